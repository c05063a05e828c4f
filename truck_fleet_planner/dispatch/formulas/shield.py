"""Judges whether picking up or putting down a trailer now could break a formula or a rule."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import product
from math import inf
from typing import NamedTuple

from truck_fleet_planner.core.snapshot import Step
from truck_fleet_planner.dispatch.formulas.history import AtomHistory, Trace, Traces, source_of
from truck_fleet_planner.dispatch.formulas.watch import bounds, span
from truck_fleet_planner.dispatch.state.trucks import LiveTruck
from truck_fleet_planner.dispatch.state.yard import YardState
from truck_fleet_planner.model.formula import Atom, Count, Formula, atoms, with_atoms
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.mtl.monitor import truth
from truck_fleet_planner.mtl.signals import Stand, Visit
from truck_fleet_planner.mtl.syntax import TOLERANCE_S, first_tick, last_tick
from truck_fleet_planner.mtl.ticks import Ticks, difference, intersection

_DOUBTS = 4


class Obligation(NamedTuple):
    """A clause in normal form, and the ticks at which it must hold."""

    name: str
    formula: Formula
    ticks: Ticks


Obligations = Callable[[Sequence[Atom], str | None], Iterable[Obligation]]
"""Lists the clauses that read some sources, given the trailer if it is about to enter."""


class Change(NamedTuple):
    """A trailer begins or ceases to stand at a node."""

    trailer: str
    node: str
    arrives: bool
    at_s: float
    """The earliest time at which it can happen."""
    slip_s: float = 0.0
    """How much later it may well be."""


class _Fixed(NamedTuple):
    """The last tick that nothing can change: for the yard, and for the trailer that moves."""

    tick: int
    trailer: str
    own_tick: int

    def known(self, atom: Atom) -> int:
        is_own = not isinstance(atom, Count) and atom.trailer == self.trailer
        return (max(self.tick, self.own_tick) if is_own else self.tick) + 1


class Shield:
    """Judges changes as if only released steps happen at first, and later all goes well.

    A change is unsafe if a clause is surely false at more ticks with it than without. So it never
    relies on another truck being on time, nor on being undone faster than a trailer can be
    handled, and it never stands in the way of mending a breach.
    """

    def __init__(self, state: YardState, history: AtomHistory, obligations: Obligations) -> None:
        self._state, self._history, self._obligations = state, history, obligations
        self._step_s = state.network.step_s
        self._undo = first_tick(state.network.hitch_s + state.network.unhitch_s, self._step_s)

    def against_step(self, truck: LiveTruck, step: Step) -> str:
        """Name a clause that a hitch or an unhitch could break if it were released now."""
        change = _change(truck, step, truck.busy_until_s(self._state.now_s))
        return self._endangered(change, entering=False)

    def against_entry(self, trailer: str, node: str) -> str:
        """Name a clause that a trailer could break by entering now."""
        return self._endangered(Change(trailer, node, True, self._state.now_s), entering=True)

    def _endangered(self, change: Change, entering: bool) -> str:
        history = self._history
        if not (sources := history.affected(change.trailer, change.node, entering)):
            return ""
        clauses = [
            each
            for each in self._obligations(sources, change.trailer if entering else None)
            if any(source_of(atom) in sources for atom in atoms(each.formula))
        ]
        read = {source_of(atom) for each in clauses for atom in atoms(each.formula)}
        released = [x for x in self._released() if read.intersection(history.affected(*x[:2]))]
        certain = [each for each in released if each.trailer == change.trailer]
        doubtful = [each for each in released if each.trailer != change.trailer]
        for done, slip_s in product(_outcomes(doubtful), {0.0, change.slip_s}):
            late = change._replace(at_s=change.at_s + slip_s)
            without = self._after({}, [*certain, *done])
            changed = self._after(without, [late])
            felt = max(map(self._felt, [late, *done]))
            fixed = _Fixed(felt, change.trailer, self._stays_until(late))
            if name := self._worsened(clauses, without, changed, fixed):
                return name
        return ""

    def _worsened(
        self, clauses: list[Obligation], without: Traces, changed: Traces, fixed: _Fixed
    ) -> str:
        undone = fixed._replace(tick=fixed.tick + self._undo)
        if not any(self._lost(clauses, changed, undone)):
            return ""
        before = self._lost(clauses, without, fixed)
        # A count that is beyond its bound already must not get further from it.
        beyond = (x for x, ticks in zip(clauses, before, strict=True) if ticks)
        eased = [y for x in beyond if (y := self._eased(x, without, fixed.tick)) != x]
        trials = [(clauses, before, fixed), (eased, self._lost(eased, without, fixed), fixed)]
        # If waiting is harmful too, acting promptly is the only hope.
        if self._lost(clauses, without, undone) == before:
            trials.append((clauses, before, undone))
        for tried, lost, until in trials:
            for clause, old, new in zip(
                tried, lost, self._lost(tried, changed, until), strict=True
            ):
                if new > old:
                    return clause.name
        return ""

    def _lost(self, clauses: list[Obligation], traces: Traces, fixed: _Fixed) -> list[float]:
        """Count for each clause the ticks at which it is surely false."""
        may, must = bounds(self._history.signal(traces), fixed.known)
        near = span(0, max(fixed.tick, fixed.own_tick))
        lost = (
            difference(intersection(x.ticks, near), truth(x.formula, may, must)) for x in clauses
        )
        return [sum(last - first + 1 for first, last in ticks) for ticks in lost]

    def _eased(self, clause: Obligation, traces: Traces, tick: int) -> Obligation:
        def eased(atom: Atom) -> Atom:
            if not isinstance(atom, Count):
                return atom
            nearest = max if atom.comparison == "<=" else min
            return replace(atom, bound=nearest(atom.bound, self._history.count(atom, traces, tick)))

        return clause._replace(formula=with_atoms(clause.formula, eased))

    def _felt(self, change: Change) -> int:
        """Return the first tick at which a change shows."""
        if change.arrives:
            return first_tick(change.at_s, self._step_s)
        return last_tick(change.at_s, self._step_s) + 1

    def _stays_until(self, change: Change) -> int:
        """Return the last tick of a stay that the change would begin, or 0 if there is none."""
        goals = self._state.missions.trailers[change.trailer].goals if change.arrives else ()
        if goals and change.node in goals[0].nodes and goals[0].ready_s <= change.at_s:
            return last_tick(change.at_s + goals[0].stay_s, self._step_s)
        return 0

    def _released(self) -> Iterator[Change]:
        now_s = self._state.now_s
        for truck in self._state.trucks.values():
            start_s = now_s if truck.begun_s is None else truck.begun_s
            for step in (ticket.step for ticket in truck.released):
                start_s = max(start_s, now_s - truck.least_s(step))
                if step.do is not Do.DRIVE and step.trailer:
                    yield _change(truck, step, start_s)
                start_s += truck.least_s(step)

    def _after(self, traces: Traces, changes: list[Change]) -> Traces:
        result = dict(traces)
        for name, node, arrives, at_s, _ in changes:
            stands, visits = result.get(name) or self._history.traces.get(name, Trace())
            begun = (each for each in stands if each.from_s <= at_s + TOLERANCE_S)
            stands = tuple(each._replace(to_s=min(each.to_s, at_s)) for each in begun)
            if not (trailer := self._state.missions.trailers[name]).inside:
                visits = (*visits, Visit([(at_s, trailer.attributes)]))
            result[name] = Trace(stands + (Stand(node, at_s, inf),) * arrives, visits)
        return result


def _change(truck: LiveTruck, step: Step, start_s: float) -> Change:
    if step.do is Do.HITCH:
        return Change(step.trailer or "", step.source, False, start_s)
    least_s = truck.least_s(step)
    return Change(step.trailer or "", step.target, True, start_s + least_s, slip_s=least_s)


def _outcomes(doubtful: list[Change]) -> Iterator[list[Change]]:
    """Yield choices of which changes happen: all of few, and of many also the worst for a count."""
    for happens in product((True, False), repeat=min(len(doubtful), _DOUBTS)):
        yield [each for n, each in enumerate(doubtful) if happens[n % _DOUBTS]]
    for arrives in (True, False) if len(doubtful) > _DOUBTS else ():
        yield [each for each in doubtful if each.arrives == arrives]
