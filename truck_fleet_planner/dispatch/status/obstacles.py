"""Finds the closure, or the truck that will not move, which bars every way to somewhere."""

from collections import defaultdict
from functools import lru_cache
from itertools import pairwise
from math import inf

from truck_fleet_planner.core.network import Way
from truck_fleet_planner.core.reasons import Cause, Reason
from truck_fleet_planner.core.roads import Floats, ShortestWays
from truck_fleet_planner.dispatch.state.locks import Resource
from truck_fleet_planner.dispatch.state.trucks import LiveTruck
from truck_fleet_planner.dispatch.state.yard import YardState
from truck_fleet_planner.model.yard import lane_key

_CACHED_SEARCHES = 2048
_UNCONFIRMED = "its driver has yet to confirm"


class Obstacles:
    """Keeps its searches for as long as the same things are in the way."""

    def __init__(self, state: YardState) -> None:
        self._state = state
        self._known: object = None
        self._held: dict[Resource, dict[str, int]] = {}
        self._standing: dict[str, str] = {}
        """By node, the truck that a driver has left there."""
        self._ways: dict[bool, ShortestWays] = {}
        self._search = lru_cache(_CACHED_SEARCHES)(self._metres)

    def catch_up(self) -> None:
        """Look at what is closed, and at what the trucks that cannot move hold."""
        state, held = self._state, defaultdict[Resource, dict[str, int]](dict)
        for truck in filter(_is_fixed, state.trucks.values()):
            for resource, amount in state.locks.held_by(truck.holder).items():
                held[resource][truck.id] = amount
        known: tuple[object, ...] = (
            state.network,
            held,
            {*state.closed_lanes},
            {*state.held_doors},
            state.blocked_nodes,
        )
        self._standing = {
            x: name for name, y in state.sightings.items() if y.stands for x in y.nodes
        }
        if (known := (*known, self._standing)) != self._known:
            self._known, self._held, self._ways = known, dict(held), {}
            self._search.cache_clear()

    def between(self, source: str, targets: frozenset[str], loaded: bool) -> Reason | None:
        """Return the first obstacle on the shortest way, if no way to any target is open."""
        state, roads = self._state, self._state.roads
        if source in targets:
            return None
        if self._search(targets, loaded, True)[roads.index[source]] < inf:
            return None
        seconds = roads.seconds_from(source, loaded)
        nearest = min(sorted(targets), key=lambda node: seconds[roads.index[node]])
        for here, there in pairwise(roads.path(source, nearest, loaded)):
            if reason := self._on(here, state.network.ways[loaded][here][there], loaded):
                return reason
        return Reason(Cause.CLOSURE, f"no lanes lead from {source} to {nearest}")

    def open_to(self, source: str, nodes: frozenset[str]) -> frozenset[str]:
        """Return those of some nodes to which a trailer can be hauled."""
        state = self._state
        if not (
            self._held or state.closed_lanes or state.held_doors or state.strays or self._standing
        ):
            return nodes
        metres = self._search(frozenset([source]), True, False)
        return frozenset(node for node in nodes if metres[state.roads.index[node]] < inf)

    def _metres(self, ends: frozenset[str], loaded: bool, backward: bool) -> Floats:
        if loaded not in self._ways:
            arcs = (
                (source, way.target, way.length_m)
                for source, ways in self._state.network.ways[loaded].items()
                for way in ways.values()
                if not self._on(source, way, loaded)
            )
            self._ways[loaded] = ShortestWays(self._state.roads.names, arcs)
        return self._ways[loaded].search(ends, backward)

    def _on(self, source: str, way: Way, loaded: bool) -> Reason | None:
        state, target = self._state, way.target
        if lane_key(source, target) in state.closed_lanes:
            return Reason(Cause.CLOSURE, f"the lane from {source} to {target} is closed")
        if loaded and target in state.held_doors:
            return Reason(Cause.HOLD, f"door {target} is held")
        if target in self._standing:
            return Reason(Cause.TRAFFIC, f"{self._standing[target]} is reported at {target}")
        for (name, _), nodes in state.strays.items():
            if target in nodes:
                return Reason(Cause.TRAFFIC, f"{name} is off its route, and may be at {target}")
        for resource, amount in way.claims.items():
            holders = self._held.get(resource)
            if holders and sum(holders.values()) + amount > state.network.capacity[resource]:
                truck = state.trucks[min(holders)]
                text = f"{truck.id} blocks the way to {target}, and {truck.problem or _UNCONFIRMED}"
                return Reason(Cause.TRAFFIC, text)
        return None


def _is_fixed(truck: LiveTruck) -> bool:
    if truck.driver and truck.driver.late:
        return True
    return bool(truck.troubles) or not (truck.in_service or truck.trailer or truck.released)
