"""Finds the missions that can never be done, whatever is opened, repaired or moved."""

from collections.abc import Collection, Iterable
from functools import cached_property
from math import inf

import networkx as nx

from truck_fleet_planner.dispatch.state import YardState
from truck_fleet_planner.dispatch.tractor import Tractor
from truck_fleet_planner.model.missions import Stop


class Feasibility:
    """Bounds that err on the side of trying."""

    def __init__(self, state: YardState) -> None:
        self._state, self._site = state, state.site
        self._onward: dict[int, frozenset[str]] = {}

    def obstacle(self, trailer: str, starts: Collection[str], stops: Iterable[Stop]) -> str:
        """Say why a trailer at one of `starts`, or anywhere if none, cannot make these stops."""
        here = frozenset(starts)
        for stop in stops:
            nodes = self._state.ledger.nodes_for(stop.to)
            if not nodes:
                return f"a trailer cannot be left at {stop.to}, which has only roads and chargers"
            there = nodes & self._reach(here) if here else nodes
            if not there:
                return f"no lanes lead a trailer from {_either(here)} to {stop.to}"
            must_move = here and here.isdisjoint(there)
            if must_move and (reason := self._no_truck(trailer, here, there)):
                return reason
            here = there
        return ""

    def _no_truck(self, trailer: str, here: frozenset[str], there: frozenset[str]) -> str:
        tractors = self._state.tractors.values()
        if any(self._recharges_for(tractor, here) for tractor in tractors):
            return ""
        to_trailer = nx.multi_source_dijkstra_path_length(self._empty.reverse(copy=False), here)
        if not any(tractor.node in to_trailer for tractor in tractors):
            return f"no truck can reach {trailer} at {_either(here)}"
        haul = nx.multi_source_dijkstra_path_length(self._loaded, here)
        haul_m = min(haul[node] for node in there if node in haul)
        if sum(self._range_m(tractor, to_trailer) for tractor in tractors) < haul_m - 1e-6:
            return f"no truck has the energy to haul {trailer} to {_either(there)}"
        return ""

    def _recharges_for(self, tractor: Tractor, nodes: frozenset[str]) -> bool:
        """Whether a truck can get to a charger, and from one to the nodes."""
        rating = tractor.rating
        away_m = min(self._from_charger.get(node, inf) for node in nodes)
        spare_kwh = rating.battery_kwh - rating.reserve_kwh
        return (
            self._reaches_charger(tractor)
            and away_m < inf
            and self._site.drive_kwh(tractor.id, away_m, False) <= spare_kwh
        )

    def _reaches_charger(self, tractor: Tractor) -> bool:
        away_m = self._to_charger.get(tractor.node)
        return away_m is not None and (
            self._site.drive_kwh(tractor.id, away_m, False) <= self._spare_kwh(tractor) + 1e-6
        )

    def _range_m(self, tractor: Tractor, to_trailer: dict[str, float]) -> float:
        """Bound how far a truck that cannot recharge on the way could haul the trailer."""
        if tractor.node not in to_trailer:
            return 0.0
        rate = tractor.rating.loaded_kwh_per_km
        spare_kwh = self._spare_kwh(tractor)
        if len(self._state.tractors) == 1:  # With more, another may bring the trailer closer.
            spare_kwh -= self._site.drive_kwh(tractor.id, to_trailer[tractor.node], False)
        elif self._reaches_charger(tractor):
            return inf
        return max(0.0, spare_kwh) / rate * 1000 if rate else inf

    def _spare_kwh(self, tractor: Tractor) -> float:
        level_kwh = tractor.level_kwh(self._state.now_s)
        return level_kwh - self._site.floor_kwh(tractor.id, level_kwh)

    def _reach(self, nodes: frozenset[str]) -> frozenset[str]:
        parts = self._parts
        starts = {parts.graph["mapping"][node] for node in nodes}
        for start in starts - self._onward.keys():
            onward = {start, *nx.descendants(parts, start)}
            self._onward[start] = frozenset().union(*(parts.nodes[n]["members"] for n in onward))
        return frozenset().union(*(self._onward[start] for start in starts))

    @cached_property
    def _parts(self) -> "nx.DiGraph[int]":
        return nx.condensation(self._loaded)

    @cached_property
    def _loaded(self) -> "nx.DiGraph[str]":
        return self._graph(loaded=True)

    @cached_property
    def _empty(self) -> "nx.DiGraph[str]":
        return self._graph(loaded=False)

    @cached_property
    def _from_charger(self) -> dict[str, float]:
        return self._around_chargers(self._empty)

    @cached_property
    def _to_charger(self) -> dict[str, float]:
        return self._around_chargers(self._empty.reverse(copy=False))

    def _around_chargers(self, graph: "nx.DiGraph[str]") -> dict[str, float]:
        chargers = self._site.chargers
        return nx.multi_source_dijkstra_path_length(graph, chargers) if chargers else {}

    def _graph(self, loaded: bool) -> "nx.DiGraph[str]":
        graph: nx.DiGraph[str] = nx.DiGraph()
        for source, ways in self._site.ways[loaded].items():
            graph.add_node(source)
            graph.add_weighted_edges_from((source, w.target, w.length_m) for w in ways.values())
        return graph


def _either(nodes: frozenset[str]) -> str:
    return min(nodes) if len(nodes) == 1 else f"{min(nodes)} or {len(nodes) - 1} more"
