"""Finds the missions that can never be done, whatever is opened, repaired or moved."""

from collections.abc import Collection, Iterable, Mapping
from functools import reduce
from math import inf
from operator import or_

import networkx as nx

from truck_fleet_planner.core.energy import drive_kwh, floor_kwh
from truck_fleet_planner.core.network import Way
from truck_fleet_planner.dispatch.state.trucks import LiveTruck
from truck_fleet_planner.dispatch.state.yard import YardState
from truck_fleet_planner.model.missions import Stop


class Feasibility:
    """Bounds that err on the side of trying."""

    def __init__(self, state: YardState) -> None:
        self._state, self._network = state, state.network
        self._driving, self._hauling = (_Network(state.network.ways[x]) for x in (False, True))
        self._from_charger = _distances(self._driving.graph, state.network.chargers)

    def obstacle(
        self, trailer: str, starts: Collection[str], stops: Iterable[Stop], *, energy: bool
    ) -> str:
        """Say why a trailer at one of `starts`, or anywhere if none, cannot make these stops."""
        here = frozenset(starts)
        for stop in stops:
            nodes = self._state.missions.nodes_for(stop.to)
            if not nodes:
                return f"a trailer cannot be left at {stop.to}, which has only roads and chargers"
            there = nodes & self._hauling.onward(here) if here else nodes
            if not there:
                return f"no lanes lead a trailer from {_either(here)} to {stop.to}"
            if here and here.isdisjoint(there):
                able = [each for each in self._state.trucks.values() if self._gets(each, here)]
                if not able:
                    return f"no truck can reach {trailer} at {_either(here)}"
                if energy and not self._have_energy(able, here, there):
                    return f"no truck has the energy to haul {trailer} to {stop.to}"
            here = there
        return ""

    def _gets(self, truck: LiveTruck, nodes: Iterable[str]) -> bool:
        return not self._driving.onward([truck.node]).isdisjoint(nodes)

    def _have_energy(
        self, trucks: list[LiveTruck], here: frozenset[str], there: frozenset[str]
    ) -> bool:
        """Whether the trucks could haul a trailer that far between them, in relays if need be."""
        charging = [each for each in trucks if self._gets(each, self._network.chargers)]
        near_m = min(self._from_charger.get(node, inf) for node in here)
        if any(self._spare_kwh(each, near_m, full=True) >= 0 for each in charging):
            return True
        to_trailer = _distances(self._driving.graph.reverse(copy=False), here)
        fetching = [each for each in trucks if self._spare_kwh(each, to_trailer[each.node]) >= 0]
        if charging:  # The trailer may yet be brought within reach of a charger.
            return bool(fetching)
        # Only the first truck of a relay need go all the way to where the trailer stands.
        first_m = to_trailer[trucks[0].node] if len(trucks) == 1 else 0.0
        haul_m = min(
            m for node, m in _distances(self._hauling.graph, here).items() if node in there
        )
        spare_kwh = sum(max(0.0, self._spare_kwh(each, first_m)) for each in trucks)
        needed_kwh = min(drive_kwh(self._network.trucks[each.id], haul_m, True) for each in trucks)
        return bool(fetching) and spare_kwh >= needed_kwh

    def _spare_kwh(self, truck: LiveTruck, empty_m: float, full: bool = False) -> float:
        """Return what a truck has left above its floor after driving so far."""
        level_kwh = truck.rating.battery_kwh if full else truck.level_kwh(self._state.now_s)
        used_kwh = (
            drive_kwh(self._network.trucks[truck.id], empty_m, False) if empty_m < inf else inf
        )
        return level_kwh - floor_kwh(self._network.trucks[truck.id], level_kwh) - used_kwh + 1e-9


class _Network:
    """The lanes that an empty or a loaded truck may drive."""

    def __init__(self, ways: Mapping[str, Mapping[str, Way]]) -> None:
        self.graph: nx.DiGraph[str] = nx.DiGraph()
        for source, targets in ways.items():
            self.graph.add_node(source)
            self.graph.add_weighted_edges_from(
                (source, x, way.length_m) for x, way in targets.items()
            )
        self._parts = nx.condensation(self.graph)
        self._onward: dict[int, frozenset[str]] = {}

    def onward(self, nodes: Iterable[str]) -> frozenset[str]:
        """Return every node that can be reached from one of these."""
        parts = self._parts
        starts = {parts.graph["mapping"][node] for node in nodes}
        for start in starts - self._onward.keys():
            reached = {start, *nx.descendants(parts, start)}
            self._onward[start] = frozenset().union(*(parts.nodes[n]["members"] for n in reached))
        return reduce(or_, (self._onward[start] for start in starts))


def _distances(graph: "nx.DiGraph[str]", sources: Collection[str]) -> dict[str, float]:
    return nx.multi_source_dijkstra_path_length(graph, sources) if sources else {}


def _either(nodes: frozenset[str]) -> str:
    return min(nodes) if len(nodes) == 1 else f"{min(nodes)} or {len(nodes) - 1} more"
