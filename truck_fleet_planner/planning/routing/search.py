"""Safe-interval search for one truck among the reservations of all the others.

A state is a leg, a node and a window in which that node has room. Every route ends where the truck
can rest for good, so no plan leaves a truck in the path of a later one.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from heapq import heappop, heappush
from itertools import count
from math import inf
from typing import NamedTuple

from truck_fleet_planner.core.network import HANDOVER_S, Network, Way
from truck_fleet_planner.core.roads import Roads
from truck_fleet_planner.core.snapshot import Purpose, Step, TaskKind, TruckCrew
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.planning.routing.reservations import Reservations, intersect

RestCost = Callable[[str], float]
"""How many seconds of driving it is worth to rest elsewhere than at a node."""
_SAME_TIME_S = 0.05
_LEG_RANK = 1e7


class Leg(NamedTuple):
    """Drive to a node, then do something there."""

    target: str
    purpose: Purpose
    do: Do | None = None
    duration_s: float = 0.0
    not_before_s: float = 0.0
    needs_room_until: Callable[[float], float] = lambda end_s: inf
    """For an unhitch: when the trailer will be gone, given the end of the unhitch."""
    kw: float | None = None


class _State(NamedTuple):
    leg: int
    node: str
    at_s: float
    until_s: float
    """The truck must be clear of the node by then."""
    before: "_State | None" = None
    do: Do = Do.DRIVE
    start_s: float = 0.0


class RouteSearch:
    """Finds the route that ends a truck's legs soonest."""

    def __init__(
        self,
        network: Network,
        roads: Roads,
        reservations: Reservations,
        crew: TruckCrew,
        shunned: Collection[str] = (),
    ) -> None:
        self._shunned = shunned
        self._pace, self._is_road_truck = crew.pace, crew.road_truck
        self._network = network
        self._roads = roads
        self._reservations = reservations
        self._gap_s = network.yard.headway_s + HANDOVER_S

    def route(
        self, truck: str, node: str, from_s: float, legs: Sequence[Leg], rest_cost: RestCost
    ) -> list[Step] | None:
        """Return steps through the legs and on to a place to rest, if there are any."""
        loaded = bool(legs) and legs[0].do is Do.UNHITCH
        until_s = self._clear_by_s(node, from_s, loaded)
        start = _State(0, node, from_s, until_s)
        # Turning into a slot to let another truck pass is seldom needed and costly to consider.
        for sidings in (False, True):
            if end := self._run(start, legs, rest_cost, sidings):
                return _steps(truck, end, legs)
        return None

    def _run(
        self, start: _State, legs: Sequence[Leg], rest_cost: RestCost, sidings: bool
    ) -> _State | None:
        index = self._roads.index
        to_go = [self._roads.seconds_to_list(leg.target, leg.do is Do.UNHITCH) for leg in legs]
        after = [0.0] * (len(legs) + 1)
        for number, leg in reversed(list(enumerate(legs))):
            onward = to_go[number + 1][index[leg.target]] if number + 1 < len(legs) else 0.0
            after[number] = leg.duration_s + onward + after[number + 1]
        order = count()
        queue = [(0.0, 0.0, 0.0, next(order), start, False)]
        best: dict[tuple[int, str, float], float] = {}
        while queue:
            done_s, rank, _, _, state, resting = heappop(queue)
            if resting:
                return state
            if best.get(key := (state.leg, state.node, state.until_s), inf) <= state.at_s:
                continue
            best[key] = state.at_s - _SAME_TIME_S
            may_rest = state.leg == len(legs) and state.until_s == inf
            if may_rest and (cost := rest_cost(state.node)) < inf:
                rank = state.at_s + cost - _LEG_RANK * state.leg - 2 * _SAME_TIME_S
                heappush(queue, (done_s, rank, 0.0, next(order), state, True))
            for new in self._successors(state, legs, sidings):
                if new.leg < len(legs):
                    arrival_s = new.at_s + to_go[new.leg][index[new.node]]
                    new_done_s = max(arrival_s, legs[new.leg].not_before_s) + after[new.leg]
                else:
                    arrival_s = new.at_s
                    new_done_s = done_s if new.leg == state.leg else new.at_s
                if arrival_s < inf:
                    # Rounding lets the deepest state win among routes that tie but for hand-overs.
                    rank = round(arrival_s, 1) - _LEG_RANK * new.leg
                    heappush(
                        queue, (round(new_done_s, 1), rank, -new.at_s, next(order), new, False)
                    )
        return None

    def _successors(self, state: _State, legs: Sequence[Leg], sidings: bool) -> Iterator[_State]:
        leg = legs[state.leg] if state.leg < len(legs) else None
        loaded = leg is not None and leg.do is Do.UNHITCH
        if leg is None or sidings:
            ways = self._roads.ways[loaded][state.node]
        else:
            ways = self._roads.through_ways[loaded][state.node]
            if leg.target in self._network.ways[loaded][state.node]:
                every = self._roads.ways[loaded][state.node]
                ways = [way for way in every if way.target == leg.target or way in ways]
        if leg and state.node == leg.target:
            yield from self._work(state, leg)
        if self._is_road_truck:
            ways = [way for way in ways if loaded and way.target not in self._shunned]
        for way in ways:
            yield from self._drives(state, way, loaded)

    def _work(self, state: _State, leg: Leg) -> Iterator[_State]:
        start_s = max(state.at_s, leg.not_before_s)
        end_s = start_s + leg.duration_s
        until_s = state.until_s
        if end_s > until_s:
            return
        if leg.do is Do.UNHITCH:
            rooms = self._reservations.windows(self._network.room[state.node])
            gone_s = leg.needs_room_until(end_s)
            if not any(low <= start_s and gone_s + HANDOVER_S <= high for low, high in rooms):
                return
            until_s = self._clear_by_s(state.node, start_s, loaded=False)
            # A road truck needs no place to rest once it has left the yard.
            until_s = inf if self._is_road_truck and gone_s <= until_s else until_s
        yield _State(state.leg + 1, state.node, end_s, until_s, state, leg.do or Do.DRIVE, start_s)

    def _drives(self, state: _State, way: Way, loaded: bool) -> Iterator[_State]:
        network, reservations = self._network, self._reservations
        places, duration_s = network.berth[way.target], way.duration_s * self._pace
        latest_s = state.until_s - (duration_s if way.keeps_source else 0.0)
        lanes = None
        for low, high in reservations.windows(places + network.room[way.target] * loaded):
            if low > latest_s:
                return
            high -= self._gap_s
            if high < state.at_s + duration_s:
                continue
            if lanes is None:
                lanes = reservations.windows(way.passage)
                if way.apron is not None and network.capacity[way.apron] > 1:
                    lanes = intersect(lanes, reservations.unused(way.apron))
            for lane_low, lane_high in lanes:
                start_s = max(state.at_s, low, lane_low)
                end_s = start_s + duration_s
                if start_s > latest_s or end_s > high:
                    break
                if end_s + network.gaps_s[way.passage[-1]] <= lane_high:
                    yield _State(state.leg, way.target, end_s, high, state, Do.DRIVE, start_s)
                    break

    def _clear_by_s(self, node: str, at_s: float, loaded: bool) -> float:
        places = self._network.berth[node] + self._network.room[node] * loaded
        for _, high in self._reservations.windows(places):
            if at_s < high:
                return high - self._gap_s
        return -inf


def _steps(truck: str, end: _State, legs: Sequence[Leg]) -> list[Step]:
    steps = []
    state, giving_way = end, Purpose(TaskKind.GIVE_WAY, end.node)
    while before := state.before:
        leg = legs[before.leg] if before.leg < len(legs) else None
        working = state.leg > before.leg
        trailer = leg.purpose.trailer if leg and (working or leg.do is Do.UNHITCH) else None
        if not working or (leg and leg.do):
            ends, times_s = (before.node, state.node), (state.start_s, state.at_s)
            purpose = leg.purpose if leg else giving_way
            kw = leg.kw if leg and working else None
            steps.append(Step(truck, state.do, *ends, trailer, *times_s, purpose=purpose, kw=kw))
        state = before
    return steps[::-1]
