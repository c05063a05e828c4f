"""The last resort: a search over moves of all trucks, one at a time, for tight yards.

Routing one truck at a time cannot have two of them back out of each other's way, or carry off a
trailer that stands in another's path. This search can, but pays no heed to time.
"""

from collections import Counter, deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from heapq import heappop, heappush
from itertools import count, islice, pairwise
from math import inf
from typing import NamedTuple

from truck_fleet_planner.core.energy import above_floor_kwh, drive_kwh, floor_kwh
from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.roads import Roads
from truck_fleet_planner.core.snapshot import Purpose, Step, TaskKind
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.planning.deadline import Deadline
from truck_fleet_planner.planning.projected import ProjectedYard
from truck_fleet_planner.planning.work.people import shunned

_MOST_TRUCKS = 6
_MOST_SIDINGS = 14
_FULL_SOC, _MARGIN_SOC = 0.9, 0.02


class Destination(NamedTuple):
    """A trailer that is to stand at one of the nodes, a truck that is to be there, or both."""

    nodes: frozenset[str]
    trailer: str | None = None
    truck: str | None = None
    mission: str | None = None


class _Positions(NamedTuple):
    trucks: tuple[tuple[str, str | None], ...]
    """The node and trailer of each truck that takes part."""
    shifted: frozenset[tuple[str, str | None]]
    """The node of each trailer that is no longer where it was; None while it is hitched."""


class _Leg(NamedTuple):
    """One truck's drive along a path, and the hitch or unhitch at its end."""

    truck: int
    path: tuple[str, ...]
    hauled: str | None
    hauled_after: str | None


class _Trail(NamedTuple):
    positions: _Positions
    spare_kwh: tuple[float, ...]
    cost: float = 0.0
    move: _Leg | None = None
    before: "_Trail | None" = None


class DeadlockSearch:
    """Best-first search from the yard at rest."""

    def __init__(
        self, network: Network, roads: Roads, yard: ProjectedYard, destination: Destination
    ) -> None:
        gone = {x for x, y in yard.trailers.items() if y.self_driven and y.leaves_s is not None}
        yard = replace(yard, trucks={x: y for x, y in yard.trucks.items() if x not in gone})
        self._network, self._roads, self._yard = network, roads, yard
        self._destination = destination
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
        self._taken = Counter(self._rooms(self._standing.values()))
        """What is held by trailers where they first stand, and by trucks that take no part."""
        hauling = {each.trailer: each.node for each in yard.trucks.values()}
        if destination.trailer:
            start = self._standing[destination.trailer] or hauling[destination.trailer]
        else:
            start = yard.trucks[destination.truck or ""].node
        for truck in yard.trucks.values():
            if not truck.can_move:
                self._taken.update(network.footprint(truck.node, bool(truck.trailer)))
        self._shunned = {x: self._to_shun(x) for x, y in yard.trucks.items() if y.crew.road_truck}
        self._corridor = self._open_corridor(start)
        self._names = self._cast(start)
        for name, truck in yard.trucks.items():
            if truck.can_move and name not in self._names:
                self._taken.update(network.footprint(truck.node, bool(truck.trailer)))

        trucks = [yard.trucks[name] for name in self._names]
        first = _Trail(
            _Positions(tuple((each.node, each.trailer) for each in trucks), frozenset()),
            tuple(
                above_floor_kwh(self._network.trucks[name], each.energy_kwh, each.on_reserve)
                for name, each in zip(self._names, trucks, strict=True)
            ),
        )
        self._kept_kwh = [self._to_keep_kwh(name) for name in self._names]
        self._order = count()
        self._queue = [(0.0, next(self._order), first)] if self._corridor else []
        self._seen = {first.positions}

    @property
    def exhausted(self) -> bool:
        """Whether every move has been tried."""
        return not self._queue

    def steps(self, most_states: int, deadline: Deadline) -> list[Step] | None:
        """Return untimed steps, in order, that reach the destination, or none if it finds none.

        None means that the deadline came first. Another call, with more time or states, goes on.
        """
        while self._queue and len(self._seen) < most_states:
            *_, trail = heappop(self._queue)
            for new in self._successors(trail):
                if new.positions not in self._seen:
                    self._seen.add(new.positions)
                    if self._has_arrived(new.positions):
                        return self._steps(new)
                    estimate = new.cost + 2 * self._obstacles(new.positions)
                    heappush(self._queue, (estimate, next(self._order), new))
            if deadline.passed:
                return None
        return []

    def _to_shun(self, name: str) -> set[str]:
        goals = self._yard.trailers[name].goals
        own = goals[0].nodes if goals else frozenset()
        targets = self._destination.nodes if name == self._destination.trailer else own
        return shunned(self._roads.of(name), self._yard, name, targets)

    def _to_keep_kwh(self, name: str) -> float:
        """Return what a haul must leave a truck above its floor, once it is back at a charger.

        Only a truck that is hitched already, or that a charge would not help, may be stranded.
        """
        truck, rating = self._yard.trucks[name], self._network.trucks[name]
        if truck.trailer or truck.energy_kwh >= _FULL_SOC * rating.battery_kwh:
            return -inf
        lowered_kwh = rating.reserve_kwh - floor_kwh(rating, truck.energy_kwh, truck.on_reserve)
        return lowered_kwh + _MARGIN_SOC * rating.battery_kwh

    def _open_corridor(self, start: str) -> set[str]:
        """Return a shortest way with all that can be moved gone. Without one there is no hope."""
        gone: Counter[int] = Counter()
        gone.subtract(self._rooms(self._movable.values()))
        paths = self._paths(None, start, bool(self._destination.trailer), gone)
        held = (
            self._standing.get(self._destination.trailer or "")
            and self._destination.trailer not in self._movable
        )
        ends = set() if held else set(filter(self._may_enter, self._destination.nodes))
        return next((set(path) for path in paths if path[-1] in ends), set())

    def _may_enter(self, node: str) -> bool:
        """Whether a node is open to all, or kept clear for a truck that could do the deed."""
        if (owner := self._yard.kept_clear.get(node)) is None:
            return True
        truck, trailer = self._yard.trucks.get(owner), self._destination.trailer
        if truck is None or not truck.can_move:
            return False
        if trailer is None:
            return owner == self._destination.truck
        return truck.trailer == trailer or self._may_take(owner, trailer)

    def _cast(self, start: str) -> list[str]:
        """Choose the trucks to move: involved, in the way or near, if any can do the deed."""
        seconds = self._roads.seconds_to(start, False)

        def remoteness(name: str) -> tuple[bool, bool, bool, float]:
            truck = self._yard.trucks[name]
            involved = (
                name == self._destination.truck
                or (truck.trailer or "") == self._destination.trailer
                or (truck.crew.road_truck and name == self._destination.trailer)
            )
            return (
                not involved,
                truck.node not in self._corridor,
                truck.crew.road_truck,
                seconds[self._roads.index[truck.node]],
            )

        able = [name for name, truck in self._yard.trucks.items() if truck.can_move]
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
        return self._may_take(name, trailer) and seconds < inf

    def _may_hitch(self, name: str, node: str) -> bool:
        trailer = self._yard.trailers[name]
        pinned = name != self._destination.trailer and trailer.off_limits == self._network.stores
        soon = trailer.free_s <= self._at_rest_s + self._network.step_s
        able = (x for x, truck in self._yard.trucks.items() if truck.can_move)
        has_truck = any(self._may_take(truck, name) for truck in able)
        return soon and has_truck and not pinned and node not in self._yard.held_doors

    def _has_arrived(self, positions: _Positions) -> bool:
        if self._destination.trailer:
            return dict(positions.shifted).get(self._destination.trailer) in self._destination.nodes
        return any(
            name == self._destination.truck and node in self._destination.nodes
            for name, (node, _) in zip(self._names, positions.trucks, strict=True)
        )

    def _obstacles(self, positions: _Positions) -> float:
        wanted = self._destination.trailer
        others = [
            (node, hauled)
            for name, (node, hauled) in zip(self._names, positions.trucks, strict=True)
            if (hauled != wanted if wanted else name != self._destination.truck)
        ]
        obstacles = sum((node in self._corridor) + bool(hauled) / 2 for node, hauled in others)
        if wanted:
            obstacles += len(others) == len(positions.trucks)
            for name, node in positions.shifted:
                if name != wanted:
                    obstacles += 1.5 * (
                        (node in self._corridor) - (self._standing[name] in self._corridor)
                    )
        return obstacles

    def _successors(self, trail: _Trail) -> Iterator[_Trail]:
        positions = trail.positions
        shifted = dict(positions.shifted)
        rooms = Counter(self._rooms(shifted.values()))
        rooms.subtract(self._rooms(self._standing[name] for name in shifted))
        standing: dict[str | None, list[str]] = {}
        for name, node in (self._movable | shifted).items():
            standing.setdefault(node, []).append(name)
        for number, (node, hauled) in enumerate(positions.trucks):
            taken = rooms.copy()
            for there, theirs in positions.trucks[:number] + positions.trucks[number + 1 :]:
                taken.update(self._network.footprint(there, bool(theirs)))
            paths = self._paths(self._names[number], node, bool(hauled), taken)
            for move in self._moves(number, hauled, paths, standing):
                if new := self._after(trail, move, shifted):
                    yield new

    def _paths(
        self, truck: str | None, start: str, loaded: bool, taken: Counter[int]
    ) -> list[tuple[str, ...]]:
        """List a shortest path to each node that a truck, or any, can reach now, nearest first."""
        if truck and not loaded and self._yard.trucks[truck].crew.road_truck:
            return [(start,)]
        roads = self._roads.of(truck) if truck else self._roads
        shut = {x for x, owner in self._yard.kept_clear.items() if truck not in (None, owner)}
        shut.update(self._yard.held_doors if loaded else (), self._shunned.get(truck or "", ()))
        capacity, fixed = self._network.capacity, self._taken
        paths: dict[str, tuple[str, ...]] = {start: (start,)}
        frontier = deque([start])
        while frontier:
            node = frontier.popleft()
            for way in roads.ways[loaded][node]:
                if way.target in paths or way.target in shut:
                    continue
                for resource, amount in way.claims.items():
                    if (
                        fixed.get(resource, 0) + taken.get(resource, 0) + amount
                        > capacity[resource]
                    ):
                        break
                else:
                    paths[way.target] = (*paths[node], way.target)
                    frontier.append(way.target)
        return list(paths.values())

    def _rooms(self, nodes: Iterable[str | None]) -> list[int]:
        return [resource for node in nodes if node for resource in self._network.room[node]]

    def _moves(
        self,
        truck: int,
        hauled: str | None,
        paths: list[tuple[str, ...]],
        standing: dict[str | None, list[str]],
    ) -> Iterator[_Leg]:
        wanted = [path for path in paths if path[-1] in self._destination.nodes][:2]
        aside = (path for path in paths if path[-1] not in self._corridor)
        near = dict.fromkeys([*wanted, *paths[:_MOST_SIDINGS], *islice(aside, _MOST_SIDINGS // 2)])
        yield from (_Leg(truck, path, hauled, hauled) for path in near if len(path) > 1)
        if hauled:
            stores = (path for path in paths if self._may_drop(hauled, path[-1]))
            for path in dict.fromkeys([*wanted, *islice(stores, _MOST_SIDINGS // 2)]):
                if self._may_drop(hauled, path[-1]):
                    yield _Leg(truck, path, hauled, None)
        else:
            hitches = [(path, name) for path in paths for name in standing.get(path[-1], ())]
            for rank, (path, name) in enumerate(hitches):
                if self._may_take(self._names[truck], name) and (
                    rank < _MOST_SIDINGS // 2
                    or name == self._destination.trailer
                    or path[-1] in self._corridor
                ):
                    yield _Leg(truck, path, None, name)

    def _may_take(self, truck: str, name: str) -> bool:
        wanted, state = self._destination, self._yard.trucks[truck]
        if name == wanted.trailer and wanted.truck not in (None, truck):
            return False
        is_on = state.takes_work and not state.crew.is_off(self._at_rest_s)
        return is_on and truck in self._yard.trailers[name].haulers(self._network)

    def _may_drop(self, name: str, node: str) -> bool:
        trailer = self._yard.trailers[name]
        if node not in self._network.accepting(trailer.attributes):
            return False
        if name == self._destination.trailer and node in self._destination.nodes:
            return True
        if node in trailer.off_limits:
            return False
        # A drop at a trailer's own goal would begin a stay that could not be cut short.
        begins_stay = trailer.goals and node in trailer.goals[0].nodes and trailer.goals[0].stay_s
        bans = (ban for ban in trailer.bans if ban.to_s >= self._yard.now_s)
        return not begins_stay and not any(node in ban.nodes for ban in bans)

    def _after(self, trail: _Trail, move: _Leg, shifted: dict[str, str | None]) -> _Trail | None:
        name, end = self._names[move.truck], move.path[-1]
        ways = [self._network.ways[bool(move.hauled)][a][b] for a, b in pairwise(move.path)]
        spare_kwh = list(trail.spare_kwh)
        spare_kwh[move.truck] -= drive_kwh(
            self._network.trucks[name], sum(w.length_m for w in ways), bool(move.hauled)
        )
        if spare_kwh[move.truck] < 0:
            return None
        if move.hauled != move.hauled_after:
            shifted = shifted | {
                move.hauled or move.hauled_after or "": end if move.hauled else None
            }
        trucks = list(trail.positions.trucks)
        trucks[move.truck] = end, move.hauled_after
        moved = frozenset(item for item in shifted.items() if item[1] != self._standing[item[0]])
        stranding = not self._roads.leads_back(move.path[0], end)
        homeward_m = self._roads.metres_to_charger[self._roads.index[end]]
        home_kwh = spare_kwh[move.truck] - drive_kwh(self._network.trucks[name], homeward_m, False)
        if (
            (move.hauled or move.hauled_after)
            and homeward_m
            and home_kwh < self._kept_kwh[move.truck]
        ):
            return None
        stranding |= home_kwh < 0
        put_back = move.hauled and not move.hauled_after and end == self._standing[move.hauled]
        cost = trail.cost + 0.5 + 0.02 * len(ways) + 5 * (stranding + bool(put_back))
        return _Trail(_Positions(tuple(trucks), moved), tuple(spare_kwh), cost, move, trail)

    def _steps(self, trail: _Trail) -> list[Step]:
        """Read the steps from the last, as each serves the drop that its truck makes next."""
        wanted, steps = self._destination, list[Step]()
        purposes: dict[str, Purpose] = {}
        while trail.before and trail.move:
            number, path, hauled, hauled_after = trail.move
            name, end = self._names[number], path[-1]
            if hauled and not hauled_after:
                arrives = hauled == wanted.trailer and end in wanted.nodes
                kind = TaskKind.HAUL if arrives else TaskKind.SHUNT
                purposes[name] = Purpose(kind, end, hauled, wanted.mission)
            kind = (
                TaskKind.CHARGE
                if name == wanted.truck and not wanted.trailer
                else TaskKind.GIVE_WAY
            )
            purpose = purposes.setdefault(name, Purpose(kind, end, None, wanted.mission))
            step = partial(Step, name, start_s=0.0, end_s=0.0, pinned=True, purpose=purpose)
            if hauled != hauled_after:
                steps.append(
                    step(Do.UNHITCH if hauled else Do.HITCH, end, end, hauled or hauled_after)
                )
            steps += [step(Do.DRIVE, *ends, hauled) for ends in reversed(list(pairwise(path)))]
            trail = trail.before
        return steps[::-1]
