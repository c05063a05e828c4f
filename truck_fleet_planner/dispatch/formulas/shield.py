"""Judges whether picking up or putting down a trailer now could break a formula."""

from collections.abc import Mapping, Sequence
from itertools import product
from math import inf
from typing import NamedTuple

from truck_fleet_planner.model.formula import At, Formula
from truck_fleet_planner.model.yard import Yard
from truck_fleet_planner.mtl.monitor import truth
from truck_fleet_planner.mtl.signals import Stand, signal_of
from truck_fleet_planner.mtl.syntax import TOLERANCE_S, first_tick, last_tick
from truck_fleet_planner.mtl.ticks import Ticks, contains, difference, union

Stands = Mapping[str, Sequence[Stand]]
"""Where each trailer stands, in seconds from the tick at which the formulas are read."""

_DOUBTS = 4


class Change(NamedTuple):
    """A trailer begins to stand at a node, or with no node ceases to stand."""

    trailer: str
    node: str | None
    at_s: float
    """The earliest time at which it can happen."""
    slip_s: float = 0.0
    """How much later it may well be."""
    for_s: float = 0.0
    """How long a stay would then keep it there."""


class Shield:
    """Judges changes as if only released steps happen at first, and later all goes well.

    A change is unsafe if a formula is lost with it and not without it. So it never relies on
    another truck being on time, nor on being undone faster than a trailer can be handled.
    """

    def __init__(self, yard: Yard, step_s: float, undo_s: float) -> None:
        self._yard, self._step_s, self._undo_s = yard, step_s, undo_s

    def endangered(
        self, clauses: Mapping[str, Formula], stands: Stands, released: list[Change], change: Change
    ) -> str | None:
        """Return the name of a clause in normal form that the change could break, if any."""
        certain = [each for each in released if each.trailer == change.trailer]
        doubtful = [each for each in released if each.trailer != change.trailer]
        outcomes = product((True, False), repeat=min(len(doubtful), _DOUBTS))
        for happens, slip_s in product(outcomes, {0.0, change.slip_s}):
            done = [each for n, each in enumerate(doubtful) if happens[n % _DOUBTS]]
            without = _after(stands, [*certain, *done])
            changed = _after(without, [change._replace(at_s=change.at_s + slip_s)])
            felt_s = change.at_s + slip_s + change.for_s
            felt = first_tick(felt_s, self._step_s)
            if change.node is None:
                felt = last_tick(felt_s, self._step_s) + 1
            elif change.for_s:
                felt = max(last_tick(felt_s, self._step_s), 0)
            lost = self._lost(clauses, changed, felt) - self._lost(clauses, without, felt)
            undone = felt + first_tick(self._undo_s, self._step_s)
            # If waiting is fatal too, acting promptly is the only hope.
            if not lost and not self._lost(clauses, without, undone):
                lost = self._lost(clauses, changed, undone)
            if lost:
                return min(lost)
        return None

    def _lost(self, clauses: Mapping[str, Formula], stands: Stands, fixed_until: int) -> set[str]:
        fixed, free = signal_of(stands, self._yard, self._step_s), ((fixed_until + 1, inf),)

        def may(atom: At) -> Ticks:
            return union([*fixed(atom), *free])

        def must(atom: At) -> Ticks:
            return difference(fixed(atom), free)

        return {name for name, each in clauses.items() if not contains(truth(each, may, must), 0)}


def _after(stands: Stands, changes: list[Change]) -> Stands:
    result = dict(stands)
    for trailer, node, at_s, *_ in changes:
        kept = [
            stand._replace(to_s=min(stand.to_s, at_s))
            for stand in result.get(trailer, ())
            if stand.from_s <= at_s + TOLERANCE_S
        ]
        result[trailer] = kept if node is None else [*kept, Stand(node, at_s, inf)]
    return result
