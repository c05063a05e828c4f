"""What is left of a formula once a tick has passed. Formulas here are in normal form."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from truck_fleet_planner.model.formula import (
    Always,
    And,
    At,
    Atom,
    Constant,
    Count,
    Eventually,
    Formula,
    Not,
    Or,
    Present,
    Until,
)
from truck_fleet_planner.mtl.syntax import FALSE, TRUE, negation


def progress(formula: Formula, now: Callable[[Atom], bool]) -> Formula:
    """Return what must hold from the next tick on, given the atoms at this one."""
    match formula:
        case Constant():
            return formula
        case At() | Present() | Count():
            return Constant(now(formula))
        case Not(part):
            return negation(progress(part, now))
        case And(parts) | Or(parts):
            return _join(type(formula), [progress(part, now) for part in parts])
    if formula.from_s > 0:
        later = replace(formula, from_s=formula.from_s - 1, to_s=formula.to_s - 1)
        if isinstance(formula, Until):
            return _join(And, [progress(formula.hold, now), later])
        return later
    present = progress(formula.goal if isinstance(formula, Until) else formula.part, now)
    if formula.to_s == 0:
        return present
    rest: Formula = replace(formula, to_s=formula.to_s - 1)
    if isinstance(formula, Until):
        rest = _join(And, [progress(formula.hold, now), rest])
    return _join(And if isinstance(formula, Always) else Or, [present, rest])


def clauses(formula: Formula) -> Iterator[Formula]:
    """Yield formulas that together say the same, splitting `&` even under `G`."""
    match formula:
        case And(parts):
            for part in parts:
                yield from clauses(part)
        case Always(a, b, part):
            yield from (Always(a, b, clause) for clause in clauses(part))
        case _:
            yield formula


def thin(formula: Formula, most: int, depth: int = 0) -> Formula:
    """Strengthen what progression left, until it is not much wider or deeper than `most`.

    Only parts that differ in their intervals alone are given up, so the result asks for the same
    things, with a little less freedom as to when.
    """
    if not isinstance(formula, And | Or):
        return formula
    if depth >= most and (later := _later_chance(formula)):
        return later
    parts = [thin(part, most, depth + 1) for part in formula.parts]
    if isinstance(formula, And) and any(isinstance(part, And) for part in parts):
        return _join(And, parts)
    for index in range(len(parts) - 1, 0, -1):
        if len(parts) > most and (both := _meet(parts[index - 1], parts[index])):
            parts[index - 1 : index + 1] = [both if isinstance(formula, And) else parts[index]]
    return replace(formula, parts=tuple(parts))


def _later_chance(formula: And | Or) -> Formula | None:
    """Of the chain `goal | hold & (goal | ...)` that a `U` leaves, give up the first goal."""
    match formula:
        case Or((*goals, And((*_, Or((*next_goals, _)))) as later)):
            alike = all(any(_meet(goal, each) for each in next_goals) for goal in goals)
            return later if alike else None
    return None


def _meet(one: Formula, other: Formula) -> Formula | None:
    """Return a formula of the same shape as two others that implies both, if there is one."""
    match one, other:
        case Always(a, b, part), Always(c, d, same) if part == same:
            return Always(min(a, c), max(b, d), part)
        case Eventually(a, b, part), Eventually(c, d, same) if part == same:
            return Eventually(max(a, c), min(b, d), part) if max(a, c) <= min(b, d) else None
        case (And(parts), And(others)) | (Or(parts), Or(others)) if len(parts) == len(others):
            met = tuple(filter(None, map(_meet, parts, others)))
            junction = And if isinstance(one, And) else Or
            return junction(met) if len(met) == len(parts) else None
    return one if implies(one, other) else other if implies(other, one) else None


def implies(strong: Formula, weak: Formula) -> bool:
    """Return True only if the one implies the other. Some implications go unseen."""
    if strong in (weak, FALSE) or weak == TRUE:
        return True
    match strong, weak:
        case Or(parts), _:
            return all(implies(part, weak) for part in parts)
        case _, And(parts):
            return all(implies(strong, part) for part in parts)
        case And(parts), Or(others):
            return any(implies(part, weak) for part in parts) or any(
                implies(strong, other) for other in others
            )
        case And(parts), _:
            return any(implies(part, weak) for part in parts)
        case _, Or(parts):
            return any(implies(strong, part) for part in parts)
    return _window_implies(strong, weak)


def _window_implies(strong: Formula, weak: Formula) -> bool:
    match strong, weak:
        case Always(a, b, part), Always(c, d, other):
            return a <= c and d <= b and implies(part, other)
        case Eventually(a, b, part), Eventually(c, d, other):
            return c <= a and b <= d and implies(part, other)
        case Until(a, b, hold, goal), Until(c, d, other_hold, other_goal):
            return c <= a and b <= d and implies(hold, other_hold) and implies(goal, other_goal)
        case Not(part), Not(other):
            return implies(other, part)
    return False


def _join(junction: type[And] | type[Or], parts: Iterable[Formula]) -> Formula:
    """Join the parts, leaving out what the others make needless, so that nothing piles up."""
    neutral = Constant(junction is And)
    kept: list[Formula] = []
    for part in _flatten(junction, parts):
        if part == neutral or any(_covers(junction, other, part) for other in kept):
            continue
        if isinstance(part, Constant):
            return part
        kept = [other for other in kept if not _covers(junction, part, other)]
        _add(junction, kept, part)
    for index, part in enumerate(kept):
        if isinstance(part, And | Or):
            kept[index] = _beside(part, junction, kept[:index] + kept[index + 1 :])
    if Constant(not neutral.value) in kept:
        return Constant(not neutral.value)
    kept = [part for part in _flatten(junction, kept) if part != neutral]
    return junction(tuple(kept)) if len(kept) > 1 else (kept or [neutral])[0]


def _flatten(junction: type[And] | type[Or], parts: Iterable[Formula]) -> Iterator[Formula]:
    for part in parts:
        yield from part.parts if isinstance(part, junction) else (part,)


def _covers(junction: type[And] | type[Or], part: Formula, other: Formula) -> bool:
    return implies(part, other) if junction is And else implies(other, part)


def _add(junction: type[And] | type[Or], kept: list[Formula], part: Formula) -> None:
    """Add a part, as one with another if it is the same thing asked at the next tick."""
    window = Always if junction is And else Eventually
    first, last, core = _as_window(window, part)
    for index, other in enumerate(kept):
        begins, ends, same = _as_window(window, other)
        if same == core and begins <= last + 1 and first <= ends + 1:
            kept[index] = window(min(first, begins), max(last, ends), core)
            return
    kept.append(part)


def _as_window(
    window: type[Always] | type[Eventually], formula: Formula
) -> tuple[float, float, Formula]:
    """Write a formula as `window[first,last] core`, with all delay taken out of the core."""
    if isinstance(formula, window):
        first, last, core = _as_window(window, formula.part)
        return formula.from_s + first, formula.to_s + last, core
    if isinstance(formula, Always | Eventually) and (delay := formula.from_s):
        return delay, delay, replace(formula, from_s=0, to_s=formula.to_s - delay)
    return 0, 0, formula


def _beside(formula: Formula, junction: type[And] | type[Or], others: list[Formula]) -> Formula:
    """Simplify a part, which matters only if the others are all true (`&`) or all false (`|`)."""
    if any(_covers(junction, other, formula) for other in others):
        return Constant(junction is And)
    if not isinstance(formula, And | Or):
        return formula
    parts = tuple(_beside(part, junction, others) for part in formula.parts)
    return formula if parts == formula.parts else _join(type(formula), parts)
