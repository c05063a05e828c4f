"""One trailer under formulas: where it can be when, and how their demands join its missions.

Times here are whole steps from the one at which the formulas are read.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import NamedTuple

from truck_fleet_planner.core.snapshot import Ban, Goal, TrailerState
from truck_fleet_planner.mtl.ticks import Ticks, difference, union
from truck_fleet_planner.planning.formulas.origin import Nodes, Origin, Span


class Stopover(NamedTuple):
    """A goal, and where and when it is expected to be met."""

    goal: Goal
    nodes: Nodes
    from_s: float
    to_s: float


@dataclass(frozen=True)
class Itinerary:
    """A trailer with the stays and bans that have been asked of it so far."""

    origin: Origin
    stays: tuple[Span, ...] = ()
    """In order, and apart."""
    bans: tuple[Span, ...] = ()

    def with_stay(self, stay: Span) -> "Itinerary | None":
        """Add a stay, or return None if it cannot be made."""
        met = [other for other in self.stays if other.meets(stay.first, stay.last)]
        for other in met:
            first, last = min(stay.first, other.first), max(stay.last, other.last)
            late = min(stay.first + stay.late, other.first + other.late) - first
            stay = Span(stay.nodes & other.nodes, first, last, 0, late, other.clause)
        banned = (ban.nodes for ban in self.bans if ban.meets(stay.first, stay.last))
        stay = stay._replace(nodes=stay.nodes.difference(*banned))
        rest = replace(self, stays=tuple(other for other in self.stays if other not in met))
        if not any(a <= stay.first and stay.last <= b for a, b in rest.may_stand(stay.nodes)):
            return None
        return replace(self, stays=tuple(sorted((*rest.stays, stay), key=lambda each: each.first)))

    def with_ban(self, ban: Span) -> "Itinerary | None":
        """Add a ban, or return None if it cannot be kept."""
        if any(s.nodes <= ban.nodes and s.meets(ban.first, ban.last) for s in self.origin.pinned):
            return None
        met = [stay for stay in self.stays if stay.meets(ban.first, ban.last)]
        met = [stay for stay in met if not stay.nodes.isdisjoint(ban.nodes)]
        stays = tuple(stay for stay in self.stays if stay not in met)
        result: Itinerary | None = Itinerary(self.origin, stays, (*self.bans, ban))
        for stay in met:
            result = result and result.with_stay(stay)
        return result

    def may_stand(self, nodes: Nodes) -> Ticks:
        """Return the steps at which it could stand at one of the nodes."""
        origin = self.origin
        if not nodes:
            return ()
        runs = [(stand.first, stand.last) for stand in origin.stands if stand.nodes <= nodes]
        if (arrival_s := origin.arrival_s(nodes, origin.caution)) < inf:
            runs.append((origin.after(arrival_s), inf))
        barred = [(ban.first, ban.last) for ban in self.bans if nodes <= ban.nodes]
        for stay in self.stays:
            if stay.nodes.isdisjoint(nodes):
                to_s = origin.caution * origin.move_s(nodes, stay.nodes)
                from_s = origin.caution * origin.move_s(stay.nodes, nodes)
                first = origin.before(origin.time_s(stay.first) - to_s) + 1
                barred.append((first, origin.after(origin.time_s(stay.last) + from_s) - 1))
        return difference(union(runs), union(barred))

    def must_stand(self, nodes: Nodes) -> Ticks:
        """Return the steps at which it is bound to stand at one of the nodes."""
        spans = (*self.origin.pinned, *self.stays)
        return union((span.first, span.last) for span in spans if span.nodes <= nodes)

    def will_stand(self, nodes: Nodes) -> Ticks:
        """Return the steps at which it should stand there if nothing more is asked of it."""
        origin = self.origin
        spans = list(origin.stands)
        for stopover in self.stopovers:
            if spans and spans[-1].nodes.isdisjoint(stopover.nodes):
                moves_s = stopover.from_s - origin.move_s(spans[-1].nodes, stopover.nodes)
                last = origin.before(max(moves_s, origin.now_s))
                spans[-1] = spans[-1]._replace(last=min(spans[-1].last, last))
            spans.append(Span(stopover.nodes, origin.after(stopover.from_s), inf))
        runs = union((span.first, span.last) for span in spans if span.nodes <= nodes)
        barred = union((ban.first, inf) for ban in self.bans if self._evicts(ban, nodes, runs))
        stays = (
            (origin.after(v.from_s), origin.before(v.to_s))
            for v in self.stopovers
            if v.nodes <= nodes
        )
        return union([*difference(runs, barred), *self.must_stand(nodes), *stays])

    def _evicts(self, ban: Span, nodes: Nodes, runs: Ticks) -> bool:
        return nodes <= ban.nodes and any(ban.meets(*run) for run in runs)

    def wanted(self, nodes: Nodes) -> Ticks:
        """Return the steps at which a mission may well have it stay at one of the nodes."""
        origin, network = self.origin, self.origin.distances.network
        stays = []
        for goal, at, from_s, to_s in self.stopovers:
            if at <= nodes and not goal.firm:
                lead_s = max(0.0, min(origin.arrival_s(at, 1), from_s) - origin.now_s)
                slack_s = 2 * (lead_s + network.hitch_s + network.unhitch_s + network.step_s)
                stays.append((from_s, to_s + slack_s))
        if origin.state.node in nodes and origin.stay_ends_s > -inf:
            stays.append((origin.zero_s, origin.stay_ends_s))
        return union((origin.after(from_s), origin.after(to_s)) for from_s, to_s in stays)

    def state(self) -> TrailerState:
        """Return the trailer as a planner is to see it."""
        origin = self.origin
        begun = origin.state.goals[: len(origin.state.goals) - len(origin.goals)]
        return origin.state._replace(
            goals=(*begun, *(stopover.goal for stopover in self.stopovers)),
            bans=(*origin.state.bans, *self._bans()),
        )

    def _bans(self) -> Iterator[Ban]:
        """Yield the bans, less those chosen for a future that is still guesswork."""
        origin = self.origin
        for nodes in dict.fromkeys(ban.nodes for ban in self.bans):
            bans = [ban for ban in self.bans if ban.nodes == nodes]
            there = any(stand.nodes <= nodes for stand in origin.stands)
            soonest = origin.after(origin.arrival_s(nodes, 1))
            for first, last in union((ban.first, ban.last) for ban in bans):
                fixed = any(ban.meets(first, last) and not ban.chosen for ban in bans)
                if fixed or there or first <= soonest <= last:
                    yield Ban(nodes, origin.time_s(first), origin.time_s(last))

    @cached_property
    def stopovers(self) -> list[Stopover]:
        """The stays and the missions' goals in one order. A goal goes first if it safely fits."""
        stopovers: list[Stopover] = []
        goals = list(self.origin.goals)
        for stay in self._open_stays():
            while goals and self._fits(
                stopover := self._stopover(goals[0], stopovers), stay, stopovers
            ):
                stopovers.append(stopover)
                del goals[0]
            from_s, to_s = self.origin.time_s(stay.first), self.origin.time_s(stay.last)
            stopovers.append(Stopover(self._firm_goal(stay, stopovers), stay.nodes, from_s, to_s))
        for goal in goals:
            stopovers.append(self._stopover(goal, stopovers))
        return stopovers

    def _open_stays(self) -> Iterator[Span]:
        """Yield the stays, less what a mission's stay or a committed step already sees to."""
        origin = self.origin
        for stay in self.stays:
            for stand in origin.stands:
                if stand.nodes <= stay.nodes and stand.first <= stay.first and stand.last < inf:
                    stay = stay._replace(first=max(stay.first, stand.last + 1))
            if origin.state.node in stay.nodes and origin.pinned_s > -inf:
                stay = stay._replace(first=max(stay.first, origin.before(origin.pinned_s) + 1))
            if stay.first <= stay.last:
                yield stay

    def _firm_goal(self, stay: Span, before: list[Stopover]) -> Goal:
        origin = self.origin
        first_s, last_s = origin.time_s(stay.first), origin.time_s(stay.last)
        latest_s = origin.time_s(stay.first + stay.late)
        if not before and self._can_remain(stay):
            stay_s = max(
                0.0, origin.time_s(stay.last - stay.early) - max(origin.now_s, origin.pinned_s)
            )
            return Goal(stay.clause, stay.nodes, origin.now_s, latest_s, stay_s, firm=True)
        ready_s = origin.time_s(stay.first - stay.early)
        # A time that was worked out from the state of the yard would recede with each replan.
        if not before and ready_s <= origin.arrival_s(stay.nodes, 3) + 2 * origin.step_s:
            ready_s = origin.now_s
        ready_s = max(ready_s, origin.time_s(stay.opens))
        # It must stand at a step, though it may be dropped between two.
        stay_s = last_s - (first_s if stay.late or stay.early else ready_s) + origin.step_s
        return Goal(stay.clause, stay.nodes, ready_s, latest_s, stay_s, firm=True)

    def _can_remain(self, stay: Span) -> bool:
        """Return whether it makes a stay by standing on where it is."""
        node, stands = self.origin.state.node, self.origin.stands
        if node not in stay.nodes or stands[0].last < inf:
            return False
        return not any(node in ban.nodes and ban.first < stay.first for ban in self.bans)

    def _stopover(self, goal: Goal, before: list[Stopover]) -> Stopover:
        """Return the soonest that a mission's goal can be met after other visits."""
        origin, nodes = self.origin, goal.nodes
        if not before:
            from_s = max(origin.arrival_s(nodes, 1), origin.stay_ends_s, origin.now_s)
        elif before[-1].nodes.isdisjoint(nodes):
            from_s = before[-1].to_s + origin.move_s(before[-1].nodes, nodes)
        else:
            from_s = before[-1].to_s
        from_s = max(from_s, goal.ready_s)
        for ban in sorted(self.bans, key=lambda ban: ban.first):
            if ban.meets(origin.after(from_s), origin.before(from_s + goal.stay_s) + 1):
                if nodes <= ban.nodes:
                    from_s = origin.time_s(ban.last + 1)
                else:
                    nodes -= ban.nodes
        return Stopover(goal, nodes, from_s, from_s + goal.stay_s)

    def _fits(self, stopover: Stopover, stay: Span, before: list[Stopover]) -> bool:
        """Return whether there is time for a goal before a stay, even at half the speed."""
        origin, goal = self.origin, stopover.goal
        if goal.leaves or goal.until_released:
            return False
        start_s = before[-1].to_s if before else origin.now_s
        if stay.late and goal.ready_s > max(start_s, origin.time_s(stay.last)):
            return False
        spare_s = stopover.from_s - max(start_s, min(goal.ready_s, stopover.from_s))
        if stopover.nodes.isdisjoint(stay.nodes):
            spare_s += 2 * origin.move_s(stopover.nodes, stay.nodes) + origin.step_s
        return stopover.to_s + spare_s <= origin.time_s(stay.first + stay.late)
