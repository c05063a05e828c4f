"""The yard's trailer room: who is in it, who has been promised it, and where there is some left."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import chain, islice
from math import inf

import numpy as np

from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.roads import Roads
from truck_fleet_planner.core.snapshot import Goal
from truck_fleet_planner.model.yard import Kind
from truck_fleet_planner.planning.projected import ProjectedTrailer, ProjectedYard

_COMPARED = 24
"""Of a large place, only so many of the nearest free nodes are looked at."""


class TrailerSpace:
    """Shares room out, so that hauls that were each promised some all fit."""

    def __init__(self, network: Network, roads: Roads, yard: ProjectedYard) -> None:
        self._network, self._roads, self._now_s = network, roads, yard.now_s
        self._barred, self._trucks = yard.held_doors | yard.blocked_nodes, yard.trucks
        self._leaving_s: dict[str, list[float]] = defaultdict(list)
        self._taken: Counter[str] = Counter()
        self.staying: dict[str, list[str]] = defaultdict(list)
        """The trailers at each node that will not leave the yard from there."""
        self.wanted = {gate for gate, goals in yard.at_gates.items() if any(goals)}
        """Nodes that some trailer cannot do without, or where a truck is off duty."""
        self.wanted |= {x.node for x in yard.trucks.values() if x.crew.is_off(yard.now_s)}
        for name, trailer in yard.trailers.items():
            if trailer.node and trailer.leaves_s is not None:
                self._leaving_s[trailer.node].append(trailer.leaves_s)
            elif trailer.node:
                self.staying[trailer.node].append(name)
                self._taken[trailer.node] += 1
            guided = trailer.guidance.goal if trailer.guidance else None
            for goal in (*trailer.goals, guided) if guided else trailer.goals:
                if len(goal.nodes) == 1:
                    self.wanted |= goal.nodes

    def left(self, node: str) -> int:
        """Count the places at a node that are free, or will be without a truck's help."""
        if node in self._barred or node not in self._network.stores:
            return 0
        return self._network.yard.node[node].capacity - self._taken.get(node, 0)

    def promise(self, node: str) -> None:
        """Set one place aside."""
        self._taken[node] += 1

    def free_from_s(self, node: str) -> float:
        """Return when the next place at a node is free, which may wait for a trailer to leave."""
        leaving_s, left = sorted(self._leaving_s.get(node, ())), max(1, self.left(node))
        return leaving_s[-left] if len(leaving_s) >= left else -inf

    def within_reach(self, trailer: ProjectedTrailer, origin: str) -> frozenset[str]:
        """Return the stores to which the lanes for robots or for people let a trailer be moved."""
        stores = self._network.stores
        if not self._network.is_segregated:
            return stores
        ways = {
            roads
            for name in trailer.haulers(self._network)
            if (roads := self._roads.of(name)).between_s(self._trucks[name].node, origin, False)
            < inf
        }
        return frozenset(node for roads in ways for node in roads.ranked(origin, stores))

    def nearest(
        self, trailer: ProjectedTrailer, origin: str, nodes: frozenset[str], first: str | None
    ) -> Iterator[str]:
        """Yield the nodes with room for a trailer, nearest first after the one already planned.

        Scarce slots are offered only if no other is.
        """
        accepting, scarce = self._network.accepting(trailer.attributes), self._network.scarce_slots
        nodes = nodes if accepting is self._network.stores else nodes & accepting
        nodes = nodes & self.within_reach(trailer, origin) if self._network.is_segregated else nodes
        for part in (nodes - scarce, nodes & scarce) if scarce else (nodes,):
            reachable = self._roads.ranked(origin, part)
            kept = [first] if first and first in part and first in reachable else []
            others = (node for node in reachable if node != first)
            free = (node for node in chain(kept, others) if self.left(node) > 0)
            if found := list(islice(free, _COMPARED + len(kept))):
                return iter(found)
        return iter(())

    def slot_near(
        self, trailer: ProjectedTrailer, origin: str, goal: Goal, planned: str | None
    ) -> str | None:
        """Return a plain free slot from which a trailer is soonest at its goal, or the planned."""
        roads, accepting = self._roads, self._network.accepting(trailer.attributes)
        slots = roads.slots_near(goal.nodes, True)
        if self._network.is_segregated:
            accepting &= self.within_reach(trailer, origin)
            slots = [x for x in slots if goal.nodes & self.within_reach(trailer, x)]
        fit = (
            slot
            for slot in chain([planned] * (planned in slots), slots)
            if slot and self.left(slot) > 0 and slot in accepting and slot in roads.leaves
            if slot not in self.wanted and slot not in self._network.scarce_slots
            if roads.between_s(origin, slot, True) < inf
        )
        return next(fit, None)

    def spare(
        self, trailer: ProjectedTrailer, origin: str, planned: str | None, typical_haul_s: float
    ) -> str | None:
        """Choose where a trailer that has no goal to go to is least in the way."""
        yard, roads = self._network.yard, self._roads
        banned = {trailer.node, *(trailer.goals[0].nodes if trailer.goals else ())}
        banned.update(*(ban.nodes for ban in trailer.bans if ban.to_s >= self._now_s))
        slots = yard.places.get(Kind.PARKING.value, frozenset())
        places = [slots, self._network.stores]
        places = [each - trailer.off_limits for each in places] if trailer.off_limits else places
        nodes = [x for place in places for x in self.nearest(trailer, origin, place, planned)]
        driving_s = roads.seconds_from(origin, True)
        if trailer.goals and not trailer.guidance:
            # It must be fetched again, and then every second is waited for.
            nodes += filter(None, [self.slot_near(trailer, origin, trailer.goals[0], planned)])
            onward_s = roads.seconds_to(trailer.goals[0].nodes, True)
            driving_s = driving_s / 2 + np.minimum(onward_s, 2 * typical_haul_s)

        def drawback(node: str) -> float:
            nuisance_hauls = (
                2 * (node not in slots)
                + 1.5 * (node in self._network.scarce_slots)
                + 3 * (node not in roads.leaves)
                + 4 * (node in self.wanted)
                + 20 * (not roads.leads_back(origin, node))
                - 0.2 * (node == planned)
            )
            return float(driving_s[roads.index[node]]) + nuisance_hauls * typical_haul_s

        return min((node for node in nodes if node not in banned), key=drawback, default=None)
