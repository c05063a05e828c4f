"""Shortest ways through the open part of the yard, without traffic."""

from collections.abc import Iterable, Iterator
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, dijkstra

from truck_fleet_planner.core.network import Network, Way
from truck_fleet_planner.model.yard import Kind, LaneKey, lane_key

Floats = NDArray[np.float64]
Ends = str | frozenset[str]
"""A node, or the nearest of several."""
_CACHED_NUMBERS = 8_000_000
_CACHED_DISTANCES = 48_000_000
"""Enough for the four searches from each open haul of 300 trucks, which every replan reads."""
_NEAR_SLOTS = 48


class ShortestWays:
    """The shortest ways by one measure, over arcs given as (source, target, measure)."""

    def __init__(self, nodes: Iterable[str], arcs: Iterable[tuple[str, str, float]]) -> None:
        self._index = index = {name: number for number, name in enumerate(nodes)}
        table = np.array([(index[a], index[b], measure) for a, b, measure in arcs]).reshape(-1, 3)
        sources, targets = table[:, :2].T.astype(np.int32)
        self.graph = csr_matrix((table[:, 2], (sources, targets)), (len(index),) * 2, dtype=float)
        self._reversed = self.graph.T.tocsr()

    def search(self, ends: Ends, backward: bool = False) -> Floats:
        """Return the measure from the ends to every node, or backward from every node to them."""
        numbers = [self._index[name] for name in ([ends] if isinstance(ends, str) else ends)]
        if not numbers:
            return np.full(len(self._index), np.inf)
        graph = self._reversed if backward else self.graph
        return np.asarray(dijkstra(graph, indices=numbers, min_only=True))

    def by_node(self, ends: Ends, backward: bool = False) -> dict[str, float]:
        """Return what `search` does, by the nodes' ids."""
        return dict(zip(self._index, self.search(ends, backward).tolist(), strict=True))


class Roads:
    """The lanes that are open. Arrays are indexed by `index`, and infinite where no way leads."""

    def __init__(
        self,
        network: Network,
        closed: frozenset[LaneKey] = frozenset(),
        blocked: frozenset[str] = frozenset(),
        dead_chargers: frozenset[str] = frozenset(),
        full: frozenset[str] = frozenset(),
        barred: frozenset[LaneKey] = frozenset(),
    ) -> None:
        """No truck enters the `blocked` nodes, and no loaded one those that are `full`.

        The `barred` lanes are closed in one direction.
        """
        self._network = network
        self._by_barred = {barred: self}
        self.closures = closed, blocked, dead_chargers
        self.chargers = frozenset(network.chargers) - dead_chargers
        """Those that work."""
        self.names = [node.id for node in network.yard.nodes]
        self.index = {name: number for number, name in enumerate(self.names)}
        self._slots = np.flatnonzero([node.kind is Kind.PARKING for node in network.yard.nodes])
        self.ways: dict[bool, dict[str, list[Way]]] = {
            loaded: {
                source: [
                    way
                    for way in ways.values()
                    if way.target not in blocked and lane_key(source, way.target) not in closed
                    if not (loaded and way.target in full) and (source, way.target) not in barred
                ]
                for source, ways in network.ways[loaded].items()
            }
            for loaded in (False, True)
        }
        self.leaves = network.yard.dead_ends
        """Nodes that no way leads through."""
        self.through_ways = {
            loaded: {
                source: [way for way in ways if way.target not in self.leaves]
                for source, ways in self.ways[loaded].items()
            }
            for loaded in (False, True)
        }
        self._distances = {
            (loaded, measure): ShortestWays(self.names, self._arcs(loaded, measure))
            for loaded in (False, True)
            for measure in ("duration_s", "length_m")
        }
        _, self._component = connected_components(
            self._distances[False, "duration_s"].graph, connection="strong"
        )
        self._search = lru_cache(_CACHED_DISTANCES // len(self.names))(self._dijkstra)
        self.seconds_to_list = lru_cache(_CACHED_NUMBERS // 8 // len(self.names))(self._as_list)
        """As `seconds_to`, in the form that is quickest to read one number at a time."""
        self.ranked = lru_cache(_CACHED_NUMBERS // len(self.names))(self._rank)
        """Those of some nodes that a trailer can be hauled to from an origin, nearest first."""
        self.slots_near = lru_cache(_CACHED_NUMBERS // len(self.names))(self._slots_near)
        """The few parking slots from which a truck is soonest at a target, nearest first."""
        nearest = self.metres_to(self.chargers, False)
        if network.chargers and any(self.closures):
            lanes = ((*ends, lane.length_m) for ends, lane in network.yard.lane.items())
            reopened = ShortestWays(self.names, lanes).search(frozenset(network.chargers), True)
            nearest = np.where(nearest < np.inf, nearest, reopened)
        self.metres_to_charger = np.nan_to_num(nearest, posinf=0.0)
        """Where closures bar all, as it will be once they end. Zero where no lanes lead to one."""
        nuisance = {node.id: self._nuisance(node.id, node.kind) for node in network.yard.nodes}
        least = min(nuisance.values())
        self.nuisance = {name: level - least for name, level in nuisance.items()}
        """How much a truck that rests at each node is in the way, from 0 up."""

    def of(self, truck: str) -> "Roads":
        """Return those that a truck's kind of driver may take."""
        if not self._network.is_segregated:
            return self
        if (barred := self._network.barred(truck)) not in self._by_barred:
            self._by_barred[barred] = Roads(self._network, *self.closures, barred=barred)
        return self._by_barred[barred]

    def seconds_to(self, target: Ends, loaded: bool) -> Floats:
        """Return the driving time from every node to the target."""
        return self._search(target, loaded, "duration_s", True)

    def seconds_from(self, source: Ends, loaded: bool) -> Floats:
        """Return the driving time from the source to every node."""
        return self._search(source, loaded, "duration_s", False)

    def metres_to(self, target: Ends, loaded: bool) -> Floats:
        """Return the shortest distance from every node to the target."""
        return self._search(target, loaded, "length_m", True)

    def metres_from(self, source: Ends, loaded: bool) -> Floats:
        """Return the shortest distance from the source to every node."""
        return self._search(source, loaded, "length_m", False)

    def between_s(self, source: str, target: Ends, loaded: bool) -> float:
        """Return the driving time from one node to the target."""
        return float(self.seconds_to(target, loaded)[self.index[source]])

    def between_m(self, source: str, target: Ends, loaded: bool) -> float:
        """Return the shortest distance from one node to the target."""
        return float(self.metres_to(target, loaded)[self.index[source]])

    def numbers(self, nodes: Iterable[str]) -> list[int]:
        """Return the nodes' places in the arrays."""
        return [self.index[name] for name in nodes]

    def path(self, source: str, target: str, loaded: bool) -> list[str]:
        """Return the nodes of a quickest way, or none if there is no way."""
        seconds = self.seconds_to(target, loaded)
        path = [source] if seconds[self.index[source]] < np.inf else []
        while path and path[-1] != target:
            ways = self.ways[loaded][path[-1]]
            path.append(
                min(ways, key=lambda w: w.duration_s + seconds[self.index[w.target]]).target
            )
        return path

    @cached_property
    def longest_s(self) -> float:
        """The longest drive of an empty truck between two nodes. It is slow in a large yard."""
        seconds = dijkstra(self._distances[False, "duration_s"].graph)
        return float(seconds[seconds < np.inf].max())

    def leads_back(self, source: str, target: str) -> bool:
        """Whether an empty truck can drive between two nodes in both directions."""
        return self.part_of(source) == self.part_of(target)

    def part_of(self, node: str) -> int:
        """Return a number that the nodes share which all lead to each other."""
        return int(self._component[self.index[node]])

    def _nuisance(self, name: str, kind: Kind) -> int:
        if name not in self.leaves:
            return 3 if kind is Kind.ROAD else 2
        return 1 if kind is Kind.CHARGER else 0

    def _arcs(self, loaded: bool, measure: str) -> Iterator[tuple[str, str, float]]:
        for source, ways in self.ways[loaded].items():
            yield from ((source, way.target, getattr(way, measure)) for way in ways)

    def _dijkstra(self, ends: Ends, loaded: bool, measure: str, backward: bool) -> Floats:
        return self._distances[loaded, measure].search(ends, backward)

    def _rank(self, origin: str, nodes: frozenset[str]) -> list[str]:
        seconds = self.seconds_from(origin, True)
        numbers = np.sort(self.numbers(nodes)).astype(int)
        numbers = numbers[np.argsort(seconds[numbers], kind="stable")]
        return [self.names[number] for number in numbers[seconds[numbers] < np.inf]]

    def _slots_near(self, target: Ends, loaded: bool) -> list[str]:
        seconds = self.seconds_to(target, loaded)[self._slots]
        nearest = np.argsort(seconds, kind="stable")[:_NEAR_SLOTS]
        return [self.names[x] for x in self._slots[nearest[seconds[nearest] < np.inf]]]

    def _as_list(self, target: str, loaded: bool) -> list[float]:
        return list(self.seconds_to(target, loaded).tolist())
