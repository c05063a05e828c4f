"""Judges a formula that must hold at every tick of a range, without visiting each tick."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping
from math import inf
from typing import NamedTuple

from truck_fleet_planner.core.snapshot import Clause
from truck_fleet_planner.model.formula import And, Atom, Formula, Present, atoms
from truck_fleet_planner.mtl.monitor import truth
from truck_fleet_planner.mtl.signals import Signal
from truck_fleet_planner.mtl.syntax import horizon_s
from truck_fleet_planner.mtl.ticks import Ticks, contains, difference, intersection, union

Run = tuple[float, float]


class WatchedPart(NamedTuple):
    """One clause of a watch."""

    text: str
    formula: Formula
    """In normal form."""


def span(first: float, last: float) -> Ticks:
    """Return the ticks from one to another, which may be none."""
    return ((first, last),) if first <= last else ()


def bounds(signal: Signal, known: Callable[[Atom], float]) -> tuple[Signal, Signal]:
    """Return when atoms may hold and when they must, each being known only before some tick."""

    def may(atom: Atom) -> Ticks:
        return union([*signal(atom), (known(atom), inf)])

    def must(atom: Atom) -> Ticks:
        last = known(atom) - 1
        return tuple((a, min(b, last)) for a, b in signal(atom) if a <= last)

    return may, must


def judged(formula: Formula, signal: Signal, known: float, ticks: Ticks) -> tuple[Ticks, Ticks]:
    """Return which of the ticks are surely false and which undecided, from those before `known`."""
    may, must = bounds(signal, lambda _: known)
    doubtful = difference(ticks, truth(formula, must, may))
    if not doubtful:
        return (), ()
    possible = truth(formula, may, must)
    return difference(doubtful, possible), intersection(doubtful, possible)


class Watch:
    """A rule, a rule for one trailer, or a formula's outermost `G`. A breach never ends it."""

    def __init__(
        self,
        owner: str,
        parts: Mapping[str, WatchedPart],
        first: int,
        last: float = inf,
        subject: Present | None = None,
    ) -> None:
        self.owner, self.parts, self.last = owner, parts, last
        self.key = next(iter(parts))
        self.subject = subject
        """For a rule with `each`, what must be true for the watch to ask anything."""
        self.trailer = subject.trailer if subject else None
        self.first = first
        """The oldest tick that was undecided at the last review."""
        self.false: Ticks = ()
        """The ticks that are surely false, of the breaches whose extent may still grow."""
        self.doomed: Ticks = ()
        """The other ticks that are false if nothing moves again."""
        self.body = And(tuple(part.formula for part in parts.values()))
        self.atoms = atoms(self.body)
        self.steady = False
        """Whether each tick is decided as it passes, for as long as no atom changes."""
        self._atoms_of = {key: atoms(part.formula) for key, part in parts.items()}
        self._horizon = int(horizon_s(self.body))
        self._end = last

    @property
    def over(self) -> bool:
        """Whether every tick that it asks about is decided."""
        return self.first > self._end

    def review(self, signal: Signal, known: int) -> tuple[list[Run], list[Run]]:
        """Judge the ticks before `known`. Return the breaches that are new, and those now final."""
        if self.subject:
            self._end = max((last for _, last in signal(self.subject)), default=-1)
        passed = span(self.first, min(self._end, known - 1))
        false, undecided = judged(self.body, signal, known, passed)
        before, self.false = self.false, union([*self.false, *false])
        self.first = int(undecided[0][0]) if undecided else max(self.first, known)
        new = [run for run in self.false if not intersection((run,), before)]
        final = [run for run in self.false if self.over or run[1] + 1 < self.first]
        self.false = self.false[len(final) :]
        ahead = difference(span(self.first, self._end), self.false)
        self.doomed = difference(ahead, truth(self.body, signal))
        return new, final

    def breaches(self) -> Iterator[tuple[Run, bool]]:
        """Yield how far each open breach is sure, and whether it goes on if nothing moves."""
        for run in union([*self.false, *self.doomed]) if self.false else ():
            if sure := intersection((run,), self.false):
                yield (sure[0][0], sure[-1][1]), run[1] > sure[-1][1]

    def due(self, signal: Signal) -> float:
        """Return how many ticks must be over before a review finds news, if no atom changes."""
        runs = union([*self.false, *self.doomed])
        fresh = tuple(run for run in runs if not intersection((run,), self.false))
        settled = min([self._end, *(run[1] + 1 for run in runs if run not in fresh)])
        if (earliest := min([settled, *(first for first, _ in fresh)])) == inf:
            return inf

        def has_news(known: int) -> bool:
            false, undecided = judged(self.body, signal, known, span(self.first, known - 1))
            decided = undecided[0][0] if undecided else known
            return decided > settled or bool(intersection(false, fresh))

        soonest = int(earliest) + 1
        return soonest + bisect_left(range(soonest, soonest + self._horizon), True, key=has_news)

    def culprit(self, signal: Signal, tick: float) -> str:
        """Return the text of a clause that is false at a tick."""
        parts = self.parts.values()
        return min(parts, key=lambda part: contains(truth(part.formula, signal), tick)).text

    def clauses(self, signal: Signal, tick: int) -> Iterator[tuple[str, Clause]]:
        """Yield by key what a planner must still see to, given the ticks before `tick`."""
        passed = () if self.steady else span(self.first, min(self._end, tick - 1))
        pending = False
        for key, (text, formula) in self.parts.items():
            undecided = judged(formula, signal, tick, passed)[1] if passed else ()
            first = int(undecided[0][0]) if undecided else max(self.first, tick)
            pending |= bool(undecided)
            if first <= self._end:
                since = span(first, tick - 1)
                past = {x: since and intersection(signal(x), since) for x in self._atoms_of[key]}
                yield key, Clause(self.owner, text, formula, first, self._end, past)
        if passed and not pending:
            runs = (run for atom in self.atoms for run in signal(atom))
            self.steady = all(a < tick and (b == inf or b < tick - 1) for a, b in runs)
