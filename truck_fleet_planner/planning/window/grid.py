"""The yard as one window sees it: a clock, the ways that are open, and distances along them."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from itertools import pairwise
from math import ceil, inf
from statistics import median_low
from typing import NamedTuple

import networkx as nx

from truck_fleet_planner.core.network import Network, Way
from truck_fleet_planner.milp.lane.problem import Drive, Hold, Resource, TickNetwork
from truck_fleet_planner.model.yard import lane_key
from truck_fleet_planner.planning.options import RollingOptions
from truck_fleet_planner.planning.projected import ProjectedTruck, ProjectedYard

_DRIVES_PER_WINDOW = 5


class Path(NamedTuple):
    """A fastest way, from its first node to its last."""

    steps: int
    length_m: float
    nodes: tuple[str, ...]


def tick_s(network: Network) -> float:
    """Return the window's time step: a typical drive. Its steps get their true times later."""
    drives = [way.duration_s for ways in network.ways[False].values() for way in ways.values()]
    return median_low(drives or [network.step_s])


def horizon(network: Network, options: RollingOptions) -> int:
    """Return the window's length in its own steps."""
    tick = tick_s(network)
    if options.horizon_steps is not None:
        return ceil(options.horizon_steps * network.step_s / tick)
    handling = round((network.hitch_s + network.unhitch_s) / tick)
    return _DRIVES_PER_WINDOW + min(_DRIVES_PER_WINDOW, handling // 2)


def can_move(truck: ProjectedTruck) -> bool:
    """Whether the truck may be given steps."""
    return truck.free_s < inf and (truck.takes_work or truck.trailer is not None)


def held_by(network: Network, truck: ProjectedTruck) -> tuple[int, ...]:
    """Return what a truck and its trailer hold where they are."""
    return network.berth[truck.node] + (network.room[truck.node] if truck.trailer else ())


class Grid:
    """Time and space for one window, with the trucks that cannot move as fixed obstacles."""

    def __init__(self, network: Network, yard: ProjectedYard, options: RollingOptions) -> None:
        self.network, self.yard = network, yard
        self.tick_s, self.horizon = tick_s(network), horizon(network, options)
        self.trucks = {name: each for name, each in yard.trucks.items() if can_move(each)}
        self.origin_s = max(
            yard.now_s, min((each.free_s for each in self.trucks.values()), default=0.0)
        )
        self.hitch_ticks = round(network.hitch_s / self.tick_s)
        self.unhitch_ticks = round(network.unhitch_s / self.tick_s)
        self.frozen: Counter[int] = Counter()
        """What the fixed obstacles hold."""
        for truck in yard.trucks.values():
            self.frozen.update(() if can_move(truck) else held_by(network, truck))
        self.moves = {loaded: self._open_moves(loaded) for loaded in (False, True)}
        self._backwards = {loaded: _reversed(self.moves[loaded]) for loaded in (False, True)}
        self._empty_routes: dict[frozenset[str], dict[str, Path]] = {}
        self.diameter = max(
            max(lengths.values())
            for _, lengths in nx.all_pairs_dijkstra_path_length(self._backwards[False])
        )
        """The longest drive of an empty truck."""
        trip = 2 * self.diameter + self.hitch_ticks + self.unhitch_ticks + self.horizon
        self.notice_s = trip * self.tick_s + network.handling.docking_s
        """How long before it is due a haul is taken up."""

    def step_at(self, time_s: float) -> float:
        """Return a time in steps from the window's start."""
        return (time_s - self.origin_s) / self.tick_s

    def first_tick(self, time_s: float) -> int:
        """Return the first step that is not clearly before a finite time."""
        return max(0, ceil(self.step_at(time_s) - 0.25))

    def after_committed(self, time_s: float) -> int:
        """Return when committed work ends, drawn in so that the window sees what follows it."""
        return min(self.first_tick(time_s), self.horizon // 2)

    def time_at(self, step: float) -> float:
        """Return when a step begins."""
        return self.origin_s + step * self.tick_s

    def drives_to(self, nodes: Iterable[str]) -> Mapping[str, Path]:
        """Return an empty truck's route to the nearest of the nodes, from wherever it has one."""
        key = frozenset(nodes)
        if key not in self._empty_routes:
            self._empty_routes[key] = _routes(self._backwards[False], key, lambda _: 0.0)
        return self._empty_routes[key]

    def hauls_to(self, node: str, toll: Callable[[str], float]) -> Mapping[str, Path]:
        """Return a loaded truck's routes to a node. Entering a node costs its toll in steps."""
        return _routes(self._backwards[True], frozenset({node}), toll)

    def hauls_from(self, node: str, toll: Callable[[str], float]) -> Mapping[str, float]:
        """Return the steps and tolls of the best haul from a node to each that it can reach."""
        graph = self._backwards[True].reverse(copy=False)
        lengths: dict[str, float] = nx.single_source_dijkstra_path_length(
            graph, node, weight=lambda _, target, move: _tolled(move, toll(target))
        )
        return lengths

    def tick_network(self, fixed: Counter[int]) -> TickNetwork:
        """Return the model's network, less the room of trailers that stay where they are."""
        network = self.network
        moving = Counter(each for truck in self.trucks.values() for each in held_by(network, truck))
        capacity: dict[Resource, int] = {
            resource: max(places - self.frozen[resource] - fixed[resource], moving[resource])
            for resource, places in enumerate(network.capacity)
        }
        return TickNetwork(
            self.tick_s,
            self.moves,
            network.berth,
            network.room,
            capacity,
            self.hitch_ticks,
            self.unhitch_ticks,
            charge_kw={},
        )

    def _open_moves(self, loaded: bool) -> dict[str, list[Drive]]:
        yard = self.yard
        barred = yard.blocked_nodes | (yard.held_doors if loaded else frozenset())
        return {
            source: [
                move
                for target, way in ways.items()
                if target not in barred
                and lane_key(source, target) not in yard.closed_lanes
                and (move := self._move(source, way, loaded))
            ]
            for source, ways in self.network.ways[loaded].items()
        }

    def _move(self, source: str, way: Way, loaded: bool) -> Drive | None:
        """A drive holds its lane and its target from its start, as it will when it is run."""
        network = self.network
        ends = (way.target, source) if way.keeps_source else (way.target,)
        amounts = dict.fromkeys(way.passage, 1)
        for end in ends:
            amounts |= dict.fromkeys(network.berth[end] + (network.room[end] if loaded else ()), 1)
        if way.apron is not None:
            apron = network.berth[source][0]
            amounts[apron] = network.capacity[apron]
        if any(amounts[each] + self.frozen[each] > network.capacity[each] for each in amounts):
            return None
        steps = max(1, round(way.duration_s / self.tick_s))
        holds = (Hold(each, offset, amounts[each]) for each in amounts for offset in range(steps))
        taken = (
            each for each in amounts.keys() - network.berth[source] if network.capacity[each] == 1
        )
        clear_s = max((self.yard.clear_s.get(each, 0.0) for each in taken), default=0.0)
        return Drive(way.target, steps, way.length_m, tuple(holds), self.after_committed(clear_s))


def _reversed(moves: Mapping[str, list[Drive]]) -> nx.DiGraph:
    graph = nx.DiGraph()
    graph.add_nodes_from(moves)
    for source, onward in moves.items():
        for move in onward:
            graph.add_edge(move.target, source, weight=move.ticks, length_m=move.length_m)
    return graph


def _tolled(move: Mapping[str, float], toll: float) -> float | None:
    return None if toll == inf else move["weight"] + toll


def _routes(
    backwards: nx.DiGraph, ends: frozenset[str], toll: Callable[[str], float]
) -> dict[str, Path]:
    if not ends:
        return {}
    paths = nx.multi_source_dijkstra_path(
        backwards, sorted(ends), weight=lambda entered, _, move: _tolled(move, toll(entered))
    )
    routes = {}
    for node, path in paths.items():
        moves = [backwards.edges[pair] for pair in pairwise(path)]
        steps, length_m = (sum(move[key] for move in moves) for key in ("weight", "length_m"))
        routes[node] = Path(steps, length_m, tuple(reversed(path)))
    return routes
