"""The last resort: a search over moves of all trucks, one at a time, for knots in tight yards.

Routing one truck at a time cannot have two of them back out of each other's way, or carry off a
trailer that stands in another's path. This search can, but pays no heed to time.
"""

from collections import Counter, deque
from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import count, islice, pairwise
from math import inf
from typing import NamedTuple

from truck_fleet_planner.core.energy import drive_kwh, floor_kwh
from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.roads import Roads
from truck_fleet_planner.core.snapshot import Step
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.planning.projected import ProjectedYard

_MOST_TRUCKS = 6
_MOST_SIDINGS = 14


class Destination(NamedTuple):
    """A trailer that is to stand at one of the nodes, or else a truck that is to be there."""

    nodes: frozenset[str]
    trailer: str | None = None
    truck: str | None = None


class _Positions(NamedTuple):
    trucks: tuple[tuple[str, str | None], ...]
    """The node and load of each truck that takes part."""
    shifted: frozenset[tuple[str, str | None]]
    """The node of each trailer that is no longer where it was; None while it is hitched."""


class _Leg(NamedTuple):
    """One truck's drive along a path, and the hitch or unhitch at its end."""

    truck: int
    path: tuple[str, ...]
    load: str | None
    new_load: str | None


class _Trail(NamedTuple):
    layout: _Positions
    spare_kwh: tuple[float, ...]
    cost: float = 0.0
    move: _Leg | None = None
    before: "_Trail | None" = None


class DeadlockSearch:
    """Best-first search from the yard at rest."""

    def __init__(
        self, network: Network, roads: Roads, yard: ProjectedYard, destination: Destination
    ) -> None:
        self._network, self._roads, self._yard, self._destination = (
            network,
            roads,
            yard,
            destination,
        )
        self._standing = {
            name: each.node for name, each in yard.trailers.items() if each.leaves_s is None
        }
        ends_s = (each.free_s for each in yard.trucks.values() if each.free_s < inf)
        self._at_rest_s = max(ends_s, default=yard.now_s)
        self._movable = {
            name: node
            for name, node in self._standing.items()
            if node and self._may_hitch(name, node)
        }
        self._trailers_at = Counter(self._standing.values())
        hauling = {each.trailer: each.node for each in yard.trucks.values()}
        if destination.trailer:
            start = self._standing[destination.trailer] or hauling[destination.trailer]
        else:
            start = yard.trucks[destination.truck or ""].node
        self._corridor = self._open_corridor(start)
        self._names = self._cast(start)
        self._berths_taken = Counter(
            resource
            for name, truck in yard.trucks.items()
            if name not in self._names
            for resource in network.berth[truck.node]
        )
        self._trailers_at.update(
            each.node for x, each in yard.trucks.items() if each.trailer and x not in self._names
        )

    def steps(self, most_states: int = 30_000) -> list[Step] | None:
        """Return untimed steps, in order, that grant the wish, if any are found."""
        trucks = [self._yard.trucks[name] for name in self._names]
        first = _Trail(
            _Positions(tuple((each.node, each.trailer) for each in trucks), frozenset()),
            tuple(
                each.energy_kwh - floor_kwh(self._network.trucks[name], each.energy_kwh)
                for name, each in zip(self._names, trucks, strict=True)
            ),
        )
        order = count()
        queue, seen = [(0.0, next(order), first)], {first.layout}
        while self._corridor and queue and len(seen) < most_states:
            *_, trail = heappop(queue)
            for new in self._successors(trail):
                if new.layout not in seen:
                    seen.add(new.layout)
                    if self._granted(new.layout):
                        return list(self._steps(new))
                    heappush(queue, (new.cost + 2 * self._obstacles(new.layout), next(order), new))
        return None

    def _open_corridor(self, start: str) -> set[str]:
        """Return a shortest way with all that can be moved gone. Without one there is no hope."""
        gone: Counter[str | None] = Counter()
        gone.subtract(self._movable.values())
        paths = self._paths(start, bool(self._destination.trailer), Counter(), gone)
        held = (
            self._standing.get(self._destination.trailer or "")
            and self._destination.trailer not in self._movable
        )
        return (
            set()
            if held
            else next((set(x) for x in paths if x[-1] in self._destination.nodes), set())
        )

    def _cast(self, start: str) -> list[str]:
        """Choose the trucks to move: involved, in the way or near, if any can do the deed."""
        seconds = self._roads.seconds_to(start, False)

        def remoteness(name: str) -> tuple[bool, bool, float]:
            truck = self._yard.trucks[name]
            involved = (
                name == self._destination.truck
                or (truck.trailer or "") == self._destination.trailer
            )
            return (
                not involved,
                truck.node not in self._corridor,
                seconds[self._roads.index[truck.node]],
            )

        able = [
            name
            for name, truck in self._yard.trucks.items()
            if truck.takes_work or (truck.trailer and truck.free_s < inf)
        ]
        ranked = sorted(able, key=remoteness)
        if not any(self._can_begin(name, start) for name in ranked):
            return []
        in_the_way = sum(self._yard.trucks[name].node in self._corridor for name in able)
        return ranked[: max(_MOST_TRUCKS, in_the_way + 2)]

    def _can_begin(self, name: str, start: str) -> bool:
        truck, trailer = self._yard.trucks[name], self._destination.trailer
        if trailer is None or self._standing[trailer] is None:
            return name == self._destination.truck or (
                trailer is not None and truck.trailer == trailer
            )
        seconds = self._roads.seconds_to(start, False)[self._roads.index[truck.node]]
        return truck.takes_work and seconds < inf

    def _may_hitch(self, name: str, node: str) -> bool:
        soon = self._yard.trailers[name].free_s <= self._at_rest_s + self._network.step_s
        return soon and node not in self._yard.held_doors

    def _granted(self, layout: _Positions) -> bool:
        if self._destination.trailer:
            return dict(layout.shifted).get(self._destination.trailer) in self._destination.nodes
        return any(
            name == self._destination.truck and node in self._destination.nodes
            for name, (node, _) in zip(self._names, layout.trucks, strict=True)
        )

    def _obstacles(self, layout: _Positions) -> float:
        wanted = self._destination.trailer
        others = [
            (node, load)
            for name, (node, load) in zip(self._names, layout.trucks, strict=True)
            if name != self._destination.truck and not (wanted and load == wanted)
        ]
        obstacles = sum((node in self._corridor) + bool(load) / 2 for node, load in others)
        if wanted:
            obstacles += len(others) == len(layout.trucks)
            for name, node in layout.shifted:
                if name != wanted:
                    obstacles += 1.5 * (
                        (node in self._corridor) - (self._standing[name] in self._corridor)
                    )
        return obstacles

    def _successors(self, trail: _Trail) -> Iterator[_Trail]:
        layout = trail.layout
        shifted = dict(layout.shifted)
        trailers_at: Counter[str | None] = Counter(node for node, load in layout.trucks if load)
        trailers_at.update(shifted.values())
        trailers_at.subtract(self._standing[name] for name in shifted)
        standing: dict[str | None, list[str]] = {}
        for name, node in (self._movable | shifted).items():
            standing.setdefault(node, []).append(name)
        for number, (node, load) in enumerate(layout.trucks):
            berths = self._berths_taken.copy()
            for other, (other_node, _) in enumerate(layout.trucks):
                berths.update(self._network.berth[other_node] if other != number else ())
            paths = self._paths(node, bool(load), berths, trailers_at)
            for move in self._moves(number, load, paths, standing):
                if new := self._after(trail, move, shifted):
                    yield new

    def _paths(
        self, start: str, loaded: bool, berths: Counter[int], trailers_at: Counter[str | None]
    ) -> list[tuple[str, ...]]:
        """List a shortest path to each node that the truck can reach now, nearest first."""
        network = self._network
        paths: dict[str, tuple[str, ...]] = {start: (start,)}
        frontier = deque([start])
        while frontier:
            node = frontier.popleft()
            for way in self._roads.ways[loaded][node]:
                target = way.target
                if target in paths or (way.apron is not None and berths[network.berth[node][0]]):
                    continue
                if any(
                    berths[x] >= network.capacity[x] for x in (*way.passage, *network.berth[target])
                ):
                    continue
                trailers = self._trailers_at[target] + trailers_at[target]
                full = trailers >= network.yard.node[target].capacity
                if not (loaded and (full or target in self._yard.held_doors)):
                    paths[target] = (*paths[node], target)
                    frontier.append(target)
        return list(paths.values())

    def _moves(
        self,
        truck: int,
        load: str | None,
        paths: list[tuple[str, ...]],
        standing: dict[str | None, list[str]],
    ) -> Iterator[_Leg]:
        wanted = [path for path in paths if path[-1] in self._destination.nodes][:2]
        aside = (path for path in paths if path[-1] not in self._corridor)
        near = dict.fromkeys([*wanted, *paths[:_MOST_SIDINGS], *islice(aside, _MOST_SIDINGS // 2)])
        yield from (_Leg(truck, path, load, load) for path in near if len(path) > 1)
        if load:
            stores = (path for path in paths if self._may_drop(load, path[-1]))
            for path in dict.fromkeys([*wanted, *islice(stores, _MOST_SIDINGS // 2)]):
                if self._may_drop(load, path[-1]):
                    yield _Leg(truck, path, load, None)
        elif self._yard.trucks[self._names[truck]].takes_work:
            hitches = [(path, name) for path in paths for name in standing.get(path[-1], ())]
            for rank, (path, name) in enumerate(hitches):
                if (
                    rank < _MOST_SIDINGS // 2
                    or name == self._destination.trailer
                    or path[-1] in self._corridor
                ):
                    yield _Leg(truck, path, None, name)

    def _may_drop(self, name: str, node: str) -> bool:
        if node not in self._network.stores:
            return False
        if name == self._destination.trailer and node in self._destination.nodes:
            return True
        trailer = self._yard.trailers[name]
        # A drop at a trailer's own goal would begin a stay that could not be cut short.
        begins_stay = trailer.goals and node in trailer.goals[0].nodes and trailer.goals[0].stay_s
        bans = (ban for ban in trailer.bans if ban.to_s >= self._yard.now_s)
        return not begins_stay and not any(node in ban.nodes for ban in bans)

    def _after(self, trail: _Trail, move: _Leg, shifted: dict[str, str | None]) -> _Trail | None:
        name, end = self._names[move.truck], move.path[-1]
        ways = [self._network.ways[bool(move.load)][a][b] for a, b in pairwise(move.path)]
        spare_kwh = list(trail.spare_kwh)
        spare_kwh[move.truck] -= drive_kwh(
            self._network.trucks[name], sum(w.length_m for w in ways), bool(move.load)
        )
        if spare_kwh[move.truck] < 0:
            return None
        if move.load != move.new_load:
            shifted = shifted | {move.load or move.new_load or "": end if move.load else None}
        trucks = list(trail.layout.trucks)
        trucks[move.truck] = end, move.new_load
        moved = frozenset(item for item in shifted.items() if item[1] != self._standing[item[0]])
        stranding = not self._roads.leads_back(move.path[0], end)
        homeward_m = self._roads.metres_to_charger[self._roads.index[end]]
        stranding |= spare_kwh[move.truck] < drive_kwh(
            self._network.trucks[name], homeward_m, False
        )
        cost = trail.cost + 0.5 + 0.02 * len(ways) + 5 * stranding
        return _Trail(_Positions(tuple(trucks), moved), tuple(spare_kwh), cost, move, trail)

    def _steps(self, trail: _Trail) -> Iterator[Step]:
        if trail.before is None or trail.move is None:
            return
        yield from self._steps(trail.before)
        number, path, load, new_load = trail.move
        name, end = self._names[number], path[-1]
        for source, target in pairwise(path):
            yield Step(name, Do.DRIVE, source, target, load, 0.0, 0.0, pinned=True)
        if load != new_load:
            do = Do.UNHITCH if load else Do.HITCH
            yield Step(name, do, end, end, load or new_load, 0.0, 0.0, pinned=True)
