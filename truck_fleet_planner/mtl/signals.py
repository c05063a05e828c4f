"""The ticks at which each atom holds, read from where the trailers were and what they were."""

from collections.abc import Callable, Mapping, Sequence
from math import inf
from typing import NamedTuple

from truck_fleet_planner.model.attributes import Attributes, Selector
from truck_fleet_planner.model.formula import At, Atom, Present
from truck_fleet_planner.model.yard import Yard
from truck_fleet_planner.mtl.syntax import first_tick, last_tick
from truck_fleet_planner.mtl.ticks import Ticks, at_least, complement, intersection, union

Signal = Callable[[Atom], Ticks]


class Stand(NamedTuple):
    """A trailer stands at a node, both instants included. `to_s` is infinite if it stays."""

    node: str
    from_s: float
    to_s: float


class Visit(NamedTuple):
    """A trailer's time in the yard."""

    attributes: Sequence[tuple[float, Attributes]]
    """What it is from each time on, in order. The first time is that of its entry."""
    leaves_s: float = inf


def signal_of(
    stands: Mapping[str, Sequence[Stand]],
    yard: Yard,
    step_s: float,
    visits: Mapping[str, Sequence[Visit]] | None = None,
) -> Signal:
    """Read the trailers' stands and visits at the multiples of `step_s`."""
    visits = visits or {}

    def until(time_s: float) -> float:
        return last_tick(time_s, step_s) if time_s < inf else inf

    def standing(trailer: str, place: str) -> Ticks:
        nodes = yard.places.get(place, frozenset())
        there = (each for each in stands.get(trailer, ()) if each.node in nodes)
        return union((first_tick(from_s, step_s), until(to_s)) for _, from_s, to_s in there)

    def matching(trailer: str, selector: Selector) -> Ticks:
        runs = []
        for changes, leaves_s in visits.get(trailer, ()):
            firsts = [first_tick(from_s, step_s) for from_s, _ in changes]
            lasts = [*(min(first - 1, until(leaves_s)) for first in firsts[1:]), until(leaves_s)]
            phases = zip(firsts, lasts, changes, strict=True)
            runs += [(first, last) for first, last, (_, x) in phases if selector.matches(x)]
        return union(runs)

    def signal(atom: Atom) -> Ticks:
        if isinstance(atom, At):
            return standing(atom.trailer, atom.place)
        if isinstance(atom, Present):
            return matching(atom.trailer, atom.selector)
        there = ((name, ticks) for name in stands if (ticks := standing(name, atom.place)))
        counted = [intersection(ticks, matching(name, atom.selector)) for name, ticks in there]
        if atom.comparison == ">=":
            return at_least(atom.bound, counted)
        return complement(at_least(atom.bound + 1, counted))

    return signal
