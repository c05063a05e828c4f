"""Chooses where one trailer is taken, and times its haul there."""

from collections.abc import Mapping
from math import inf

from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.roads import Roads
from truck_fleet_planner.core.snapshot import Goal
from truck_fleet_planner.model.yard import Kind
from truck_fleet_planner.planning.projected import ProjectedYard, allowed_from_s
from truck_fleet_planner.planning.work.tasks import Haul
from truck_fleet_planner.planning.work.trailer_space import TrailerSpace

_ANYWHERE = Goal("", frozenset(), 0.0, weight=0.0)


class Targets:
    """Makes hauls to nodes that have room, and keeps count of the room that is promised."""

    def __init__(
        self,
        network: Network,
        roads: Roads,
        yard: ProjectedYard,
        *,
        typical_haul_s: float,
        early_s: float,
        planned: Mapping[str, str],
    ) -> None:
        """`planned` has each trailer's target in the last plan, which is kept if it can be."""
        self._network, self._roads, self._trailers = network, roads, yard.trailers
        self._now_s, self._typical_haul_s, self._early_s = yard.now_s, typical_haul_s, early_s
        self._planned, self._trucks = planned, yard.trucks
        self.space = TrailerSpace(network, roads, yard)

    def best(self, name: str, origin: str, goal: Goal) -> Haul | None:
        """Return a trailer's haul to the best of a goal's nodes that has room, if any has."""
        trailer, planned = self._trailers[name], self._planned.get(name)
        nodes = goal.nodes if goal is trailer.next_goal else goal.nodes - trailer.off_limits

        def drawback(haul: Haul) -> float:
            # Where there is a choice, leave free what others need and what lies on the way to it.
            nuisance_hauls = (
                (haul.target in self.space.wanted)
                + 0.25 * (haul.target not in self._roads.leaves)
                + 0.05 * (haul.target != planned)
            )
            done_s = max(haul.hitch_from_s + haul.work_s, haul.ready_s)
            return done_s + 0.01 * haul.work_s + nuisance_hauls * self._typical_haul_s

        if goal.truck and self._network.is_segregated:
            nodes &= self.space.within_reach(
                trailer._replace(trucks=frozenset([goal.truck])), origin
            )
        targets = list(self.space.nearest(trailer, origin, nodes, planned))
        if trailer.self_driven and (through := set(targets) - self._roads.leaves):
            # Its stay begins at the first of them that it gets to, and must not be cut short.
            path = self._roads.of(name).path
            targets = [x for x in targets if through.isdisjoint(path(origin, x, True)[1:-1])]
        return min((self.haul(name, origin, x, goal) for x in targets), key=drawback, default=None)

    def shunt(self, name: str, origin: str) -> list[Haul]:
        """List a trailer's haul out of the way, if there is room for it anywhere."""
        trailer, planned = self._trailers[name], self._planned.get(name)
        slot = self.space.spare(trailer, origin, planned, self._typical_haul_s)
        return [self.aside(name, origin, slot)] if slot else []

    def near(self, name: str, origin: str, goal: Goal) -> list[Haul]:
        """List a trailer's haul to the free slot nearest its goal, if there is one."""
        slot = self.space.slot_near(self._trailers[name], origin, goal, self._planned.get(name))
        return [self.aside(name, origin, slot)] if slot else []

    def aside(self, name: str, origin: str, target: str) -> Haul:
        """Return a trailer's haul to a node for which it has no goal."""
        return self.haul(name, origin, target, _ANYWHERE)

    def hand_over(self, name: str, origin: str, goal: Goal) -> Haul | None:
        """Return a haul to a slot for the other kind of driver, if none may go the whole way."""
        if not self._network.is_segregated:
            return None
        trailer, space = self._trailers[name], self.space
        last = trailer._replace(trucks=frozenset([goal.truck])) if goal.truck else trailer
        if not goal.nodes.isdisjoint(space.within_reach(last, origin)):
            return None
        slots = self._network.yard.places.get(Kind.PARKING.value, frozenset()) - trailer.off_limits
        onward = frozenset(x for x in slots if goal.nodes & space.within_reach(last, x))
        slot = next(space.nearest(trailer, origin, onward, self._planned.get(name)), None)
        if slot is None:
            return None
        haul = self.aside(name, origin, slot)
        return haul._replace(weight=goal.weight, mission=goal.mission, waits_from_s=goal.ready_s)

    def part(self, haul: Haul, slot: str) -> Haul:
        """Return the part of a haul that ends at a slot on its way, as pressing as the whole."""
        return self.aside(haul.trailer, haul.origin, slot)._replace(
            latest_s=haul.latest_s - self.work_s(slot, haul.target),
            weight=haul.weight,
            firm=haul.firm,
            mission=haul.mission,
            trucks=haul.trucks,
            waits_from_s=haul.waits_from_s,
        )

    def promise(self, haul: Haul) -> Haul:
        """Set room aside for a haul, unless its trailer will soon leave the yard from there."""
        goals = self._trailers[haul.trailer].goals
        goal = goals[0] if goals else _ANYWHERE
        brief = goal.leaves and goal.stay_s < self._typical_haul_s and not goal.until_released
        if not (brief and haul.target in goal.nodes):
            self.space.promise(haul.target)
        return haul

    def haul(self, name: str, origin: str, target: str, goal: Goal) -> Haul:
        """Return a haul that begins as soon as its goal, the room and any formulas allow."""
        trailer, work_s = self._trailers[name], self.work_s(origin, target)
        free_s, unhitch_s = trailer.free_s if trailer.node else 0.0, self._network.unhitch_s
        if trailer.self_driven:
            work_s, unhitch_s = work_s - self._network.hitch_s - unhitch_s, 0.0
        drop_s = max(
            goal.ready_s - self._early_s,
            self.space.free_from_s(target) + unhitch_s,
            max(self._now_s, free_s) + work_s,
        )
        if trailer.bans:
            stands_s = max(0.0, goal.ready_s - drop_s) + goal.stay_s
            drop_s = allowed_from_s(trailer, target, drop_s, stands_s)
        from_s = max(drop_s - work_s, free_s)
        if trailer.node and goal is not _ANYWHERE:
            from_s = max(from_s, trailer.held_until_s)
        trucks = trailer.haulers(self._network)
        if self._network.is_segregated:
            trucks = frozenset(x for x in trucks if self._may_drive(x, origin, target))
        return Haul(
            name,
            origin,
            target,
            work_s,
            from_s,
            goal.ready_s,
            goal.latest_s,
            goal.weight,
            goal.firm,
            goal.mission or None,
            shunt=goal is _ANYWHERE,
            waits_from_s=inf if goal is _ANYWHERE else goal.ready_s,
            trucks=trucks & {goal.truck} if goal.truck else trucks,
        )

    def _may_drive(self, truck: str, origin: str, target: str) -> bool:
        roads, node = self._roads.of(truck), self._trucks[truck].node
        return roads.between_s(node, origin, False) + roads.between_s(origin, target, True) < inf

    def work_s(self, origin: str, target: str) -> float:
        """Return the time from the start of a hitch to the end of the unhitch, without traffic."""
        driving_s = self._roads.seconds_from(origin, True)[self._roads.index[target]]
        return self._network.hitch_s + float(driving_s) + self._network.unhitch_s
