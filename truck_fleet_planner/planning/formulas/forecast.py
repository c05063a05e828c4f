"""Where trailers will stand if some hauls are made, and what that does to the clauses."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate
from math import inf
from operator import or_
from typing import NamedTuple

from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.snapshot import Clause, Goal, TrailerState
from truck_fleet_planner.core.stays import stay_of
from truck_fleet_planner.model.attributes import Attributes
from truck_fleet_planner.model.formula import Atom, Count, atoms
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.mtl.monitor import truth
from truck_fleet_planner.mtl.signals import Signal, Stand, Visit, signal_of
from truck_fleet_planner.mtl.ticks import Ticks, difference, intersection, union
from truck_fleet_planner.planning.projection import Projection

_LONGEST_MISS = 100_000
"""How many ticks a miss that never ends counts for."""


class Outset(NamedTuple):
    """What is settled about a trailer once the committed steps and the begun stays are over."""

    node: str
    """Where it then stands, or where its truck is."""
    hitched: bool
    free_s: float
    """From when it can be hauled, or hauled on."""
    stands: tuple[Stand, ...]
    """The last is endless if it stands then."""
    visit: Visit
    goals: tuple[Goal, ...]
    self_driven: bool = False

    @property
    def attributes(self) -> Attributes:
        """What it is by then."""
        return self.visit.attributes[-1][1]


class TimedHaul(NamedTuple):
    """One haul of an itinerary."""

    nodes: frozenset[str]
    """Any of these will do as its target."""
    node: str
    """The one that its times assume."""
    from_s: float
    """The hitch is not to begin sooner."""
    lift_s: float
    drop_s: float

    def later(self, seconds: float) -> "TimedHaul":
        """Return the haul as it is after a delay."""
        return self._replace(lift_s=self.lift_s + seconds, drop_s=self.drop_s + seconds)


Itineraries = Mapping[str, Sequence[TimedHaul]]


def _outset_of(plan: Projection, name: str, patience_s: float) -> Outset:
    """Read a trailer from a projection. A dock that is late is given `patience_s` more."""
    before, after, now_s = plan.snapshot.trailers[name], plan.start.trailers[name], plan.now_s
    if after.if_released:
        free_s = after.if_released.free_s
        after = after.if_released._replace(free_s=free_s if free_s > now_s else now_s + patience_s)
    stands = [Stand(before.node, now_s, inf)] if before.node else []
    for step, *_ in plan.steps[: plan.committed]:
        if step.trailer == name and step.do is Do.HITCH and stands:
            stands[-1] = stands[-1]._replace(to_s=step.start_s)
        elif step.trailer == name and step.do is Do.UNHITCH:
            stands.append(Stand(step.target, step.end_s, inf))
    node, free_s = after.node, max(now_s, after.free_s)
    if node is None:
        trucks = (x for x in plan.start.trucks.values() if x.trailer == name)
        node, free_s = next(((x.node, x.free_s) for x in trucks), ("", inf))
    leaves_s = inf if after.leaves_s is None else after.leaves_s
    changes = [(now_s, before.attributes)]
    if after.attributes != before.attributes and free_s < inf:
        changes.append((free_s, after.attributes))
    stands[-1:] = [each._replace(to_s=min(each.to_s, leaves_s)) for each in stands[-1:]]
    return Outset(
        node,
        not after.node,
        free_s,
        tuple(stands),
        Visit(changes, leaves_s),
        after.goals,
        after.self_driven,
    )


def follow(outset: Outset, hauls: Sequence[TimedHaul]) -> tuple[list[Stand], Visit]:
    """Return a trailer's stands and its visit under some hauls, none of which cuts a stay short."""
    stands, goals, changes = list(outset.stands), list(outset.goals), list(outset.visit.attributes)
    free_s = outset.free_s
    if free_s == inf:
        return stands, outset.visit
    for haul in (*hauls, None):
        lift_s = max(free_s, haul.lift_s) if haul else inf
        here = stands[-1] if stands and stands[-1].to_s == inf else None
        while here and goals and (stay := stay_of(goals[0], here.node, free_s)):
            if stay.start_s > lift_s:
                break
            goal, free_s = goals.pop(0), stay.expected_end_s
            changes.append((free_s, changes[-1][1] | goal.sets))
            if goal.leaves:
                return [*stands[:-1], here._replace(to_s=free_s)], Visit(changes, free_s)
            lift_s = max(lift_s, free_s)
        if haul:
            stands[-1:] = [here._replace(to_s=lift_s)] if here else stands[-1:]
            free_s = max(haul.drop_s, lift_s + haul.drop_s - haul.lift_s) if here else haul.drop_s
            stands.append(Stand(haul.node, free_s, inf))
    return stands, Visit(changes)


class Forecast:
    """Judges itineraries exactly, tick by tick. A trailer without one stands still."""

    def __init__(
        self,
        network: Network,
        tick: int,
        clauses: Mapping[str, Clause],
        outsets: Mapping[str, Outset],
    ) -> None:
        self.network, self.tick, self.clauses, self.outsets = network, tick, clauses, outsets

    def signal(self, itineraries: Itineraries) -> Signal:
        """Return when each atom will hold from now on."""
        tracks = {x: follow(each, itineraries.get(x, ())) for x, each in self.outsets.items()}
        stands = {name: stands for name, (stands, _) in tracks.items()}
        visits = {name: [visit] for name, (_, visit) in tracks.items()}
        return signal_of(stands, self.network.yard, self.network.step_s, visits)

    def misses(self, itineraries: Itineraries) -> dict[str, float]:
        """Count the ticks at which each clause would be false, leaving out those that hold."""
        signal = self.signal(itineraries)
        found = {key: missed(each, self.tick, signal) for key, each in self.clauses.items()}
        return {key: _count(ticks) for key, ticks in found.items() if ticks}

    def total(self, itineraries: Itineraries) -> float:
        """Count the ticks at which any clause would be false."""
        return sum(self.misses(itineraries).values())


def forecast_of(
    plan: Projection, clauses: Mapping[str, Clause], others: Iterable[str], patience_s: float
) -> Forecast:
    """Return the forecast for some clauses, over the trailers that they can be about and others."""
    named = [atom for each in clauses.values() for atom in atoms(each.formula)]
    states, after = plan.snapshot.trailers, plan.start.trailers
    names = [*(atom.trailer for atom in named if not isinstance(atom, Count)), *others]
    for count in (atom for atom in named if isinstance(atom, Count)):
        nodes = plan.network.stores_of(count.place)
        there = (name for name in after if {after[name].node, states[name].node} & nodes)
        names += [x for x in there if any(map(count.selector.matches, phases_of(states[x])))]
    outsets = {
        x: _outset_of(plan, x, patience_s) for x in dict.fromkeys(names) if x in plan.trailers
    }
    return Forecast(plan.network, plan.snapshot.tick, clauses, outsets)


def phases_of(trailer: TrailerState | Outset) -> list[Attributes]:
    """Return what a trailer is now, and after each of its goals."""
    return list(accumulate((goal.sets for goal in trailer.goals), or_, initial=trailer.attributes))


def missed(clause: Clause, tick: int, may: Signal, sure: Signal | None = None) -> Ticks:
    """Return the ticks at which a clause is false whatever comes between `sure` and `may`."""

    def with_past(future: Signal) -> Signal:
        def signal(atom: Atom) -> Ticks:
            before = intersection(clause.past.get(atom, ()), ((0, tick - 1),))
            return union([*before, *intersection(future(atom), ((tick, inf),))])

        return signal

    held = truth(clause.formula, with_past(may), with_past(sure or may))
    return difference(((clause.first, clause.last),), held)


def _count(runs: Iterable[tuple[float, float]]) -> float:
    return sum(min(last, first + _LONGEST_MISS) - first + 1 for first, last in runs)
