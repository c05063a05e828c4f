"""The coarse time grid on which itineraries are planned: fine near now, and at every deadline."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from math import inf

from truck_fleet_planner.core.snapshot import Clause
from truck_fleet_planner.milp.formulas import Encoder
from truck_fleet_planner.milp.gates import Linear
from truck_fleet_planner.milp.program import Program
from truck_fleet_planner.model.formula import (
    Always,
    At,
    Atom,
    Eventually,
    Formula,
    Present,
    Until,
    parts_of,
    subformulas,
)
from truck_fleet_planner.mtl.syntax import horizon_s
from truck_fleet_planner.mtl.ticks import contains

Future = Callable[[At | Present, int, bool], Linear | bool]
"""Whether an atom holds throughout a cell or, if the flag is set, at some time in it."""
_GROWTH = 0.15
"""A cell is at most about this share of the time until it."""
_MOST_NARROW_CELLS = 45
_MOST_DEADLINES = 60


class ClauseGrid:
    """The cells on which some clauses are encoded: their past, and then those between edges."""

    def __init__(self, clauses: Collection[Clause], now: int, edges: Sequence[int]) -> None:
        self._now = now
        instants = [edge + 1 for edge in edges] if _needs_instants(clauses) else []
        self.cells = sorted({*_past_cells(clauses, now), *edges, *instants})
        """The first tick of each."""

    def ticks(self, cell: int) -> tuple[int, float]:
        """Return a cell's first and last tick."""
        return self.cells[cell], self.cells[cell + 1] - 1 if cell + 1 < len(self.cells) else inf

    def encoder(
        self,
        program: Program,
        step_s: float,
        clause: Clause,
        future: Future,
        trailers: Iterable[str],
    ) -> Encoder:
        """Return an encoder that reads a clause's past from it, and counts some trailers."""

        def past(atom: Atom, cell: int) -> bool | None:
            tick = self.cells[cell]
            return contains(clause.past.get(atom, ()), tick) if tick < self._now else None

        def read(atom: At | Present, cell: int, sometime: bool) -> Linear | bool:
            return future(atom, cell, sometime) if (held := past(atom, cell)) is None else held

        throughout, sometime = partial(read, sometime=False), partial(read, sometime=True)
        return Encoder(program, step_s, self.cells, throughout, sometime, lambda _: trailers, past)

    @staticmethod
    def open_cells(encoder: Encoder, clause: Clause) -> Iterator[tuple[int, Linear]]:
        """Yield a clause's truth in each cell where it must hold and that depends on the plan."""
        cells = encoder.throughout(clause.formula, clause.first, clause.last)
        return ((cell, holds) for cell, holds in cells.items() if holds.terms)


def deadlines(clause: Clause) -> Iterator[float]:
    """Yield the ticks at which one of a clause's intervals opens or closes."""
    yield from (clause.first, clause.last + 1)
    yield from _deadlines(clause.formula, clause.first, clause.last)


def _deadlines(formula: Formula, first: float, last: float) -> Iterator[float]:
    if isinstance(formula, Always | Eventually | Until):
        if not isinstance(formula, Always):
            yield first + formula.to_s
        if isinstance(formula, Until):
            yield from _deadlines(formula.hold, first, last + formula.to_s)
        first, last = first + formula.from_s, last + formula.to_s
        yield from (first, last + 1) if isinstance(formula, Always) else (first,)
    for part in parts_of(formula):
        yield from _deadlines(part, first, last)


def edges_for(
    clauses: Collection[Clause], now: int, haul: float, events: Iterable[float], tail: float
) -> list[int]:
    """Return the ticks at which a haul may begin or end, given a typical one's length in ticks.

    They include the `events`, and go on for `tail` ticks after the last deadline or event.
    """
    due = sorted({int(x) for each in clauses for x in deadlines(each) if now < x < inf})
    fixed = {now, *due[:_MOST_DEADLINES], *due[-1:], *(int(x) for x in events if now < x < inf)}
    rounds = [now + 2 * horizon_s(each.formula) for each in clauses if each.last == inf]
    fixed.add(int(max([*fixed, *rounds]) + tail) + 1)
    finest = max(1.0, haul / 3)
    widest = max(finest, min(_recurring_windows(clauses), default=inf) / 4)
    edges = [now]
    for low, high in pairwise(sorted(fixed)):
        while edges[-1] < high:
            width = max(finest, _GROWTH * (edges[-1] - now))
            width = min(width, widest) if len(edges) < _MOST_NARROW_CELLS else 2 * width
            # Leave room for a few hauls between any two deadlines.
            width = min(width, max(haul, (high - low) / 3))
            edges.append(edges[-1] + round(width) if edges[-1] + 1.4 * width < high else high)
    return edges


def _recurring_windows(clauses: Iterable[Clause]) -> Iterator[float]:
    """Yield the width of each `F` or `U` that is asked for at more than one tick."""
    for clause in clauses:
        inner = [clause.formula] * (clause.last > clause.first)
        inner += [x.part for x in subformulas(clause.formula) if isinstance(x, Always)]
        parts = (part for each in inner for part in subformulas(each))
        yield from (x.to_s - x.from_s for x in parts if isinstance(x, Eventually | Until))


def _needs_instants(clauses: Iterable[Clause]) -> bool:
    """Whether some `F` or `U` asks for more that is timed from the tick which it chooses."""
    for choice in (x for each in clauses for x in subformulas(each.formula)):
        if isinstance(choice, Eventually | Until):
            part = choice.goal if isinstance(choice, Until) else choice.part
            plain_stay = isinstance(choice, Eventually) and isinstance(part, Always)
            if horizon_s(part.part if plain_stay and isinstance(part, Always) else part):
                return True
    return False


def _past_cells(clauses: Iterable[Clause], now: int) -> list[int]:
    """Return the first ticks of the cells before now, in each of which no atom changes."""
    firsts = {min(each.first, now) for each in clauses}
    for clause in clauses:
        runs = (run for ticks in clause.past.values() for run in ticks)
        firsts.update(int(x) for first, last in runs for x in (first, last + 1) if x < now)
        firsts.update(int(x) for x in deadlines(clause) if x < now)
        # Cutting up a long wait lets the later part of it be met when the first no longer can.
        firsts.update(range(clause.first, now, max(1, (now - clause.first) // 6)))
    return sorted(firsts - {now})
