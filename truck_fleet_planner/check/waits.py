"""Splits each stop's wait by cause. docs/rules.md gives the order in which causes count."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import cache, lru_cache, partial
from itertools import pairwise
from math import inf

import networkx as nx

from truck_fleet_planner.check.figures import Wait, WaitCause
from truck_fleet_planner.check.history import RecordedHaul, RunHistory
from truck_fleet_planner.check.periods import Periods
from truck_fleet_planner.check.verdict import StopResult
from truck_fleet_planner.model.attributes import Selector
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.model.yard import Kind, LaneKey, Only, lane_key

_ALWAYS = Periods([(-inf, inf)])
_SLIGHT_S = 1e-9

Claims = Iterator[tuple[WaitCause, Periods]]
"""Causes in order. Each takes those of its instants that no cause before it has."""


class LeastHauls:
    """The least time from the start of a hitch to the end of the unhitch."""

    def __init__(
        self, scenario: Scenario, among: Only | None = None, self_driven: bool = False
    ) -> None:
        handling, yard = scenario.handling, scenario.yard
        self._handling_s = 0.0 if self_driven else handling.hitch_s + handling.unhitch_s
        self._lanes: nx.DiGraph[str] = nx.DiGraph()
        self._lanes.add_nodes_from(yard.node)
        for (source, target), lane in yard.lane.items():
            allowed = among is None or {lane.only, yard.node[target].only} <= {None, among}
            if (kind := yard.node[target].kind) is not Kind.CHARGER and allowed:
                drive_s = lane.travel_s + (kind is Kind.DOCK) * handling.docking_s
                self._lanes.add_edge(source, target, seconds=drive_s)
        self._search: Callable[..., dict[str, float]] = lru_cache(maxsize=256)(self._drives_s)

    def seconds(
        self, source: str, nodes: frozenset[str], closed: frozenset[LaneKey] = frozenset()
    ) -> float:
        """Return it for the nearest of some nodes; infinite if no open lanes lead to any."""
        drives_s = self._search(source, closed)
        drive_s = min((drives_s.get(node, inf) for node in nodes), default=inf)
        return self._handling_s + drive_s

    def _drives_s(self, source: str, closed: frozenset[LaneKey]) -> dict[str, float]:
        def weight(one: str, other: str, edge: dict[str, float]) -> float | None:
            return None if closed and lane_key(one, other) in closed else edge["seconds"]

        return dict(nx.single_source_dijkstra_path_length(self._lanes, source, weight=weight))


class WaitSplitter:
    """Explains the waits of one record, between the times that it covers."""

    def __init__(
        self, history: RunHistory, from_s: float, until_s: float, off: Mapping[str, Periods]
    ) -> None:
        self._history, self._from_s, self._until_s = history, from_s, until_s
        self._yard, self._off = history.scenario.yard, off
        self._robots = {truck.id for truck in history.scenario.trucks if not truck.is_human}
        self._least_of = cache(partial(LeastHauls, history.scenario))
        self._trailers = {trailer.id: trailer for trailer in history.scenario.trailers}
        closed = history.closed
        turns = sorted({x for each in closed.values() for period in each for x in period})
        self._closures = [
            (Periods([period]), lanes)
            for period in pairwise(turns)
            if (lanes := frozenset(lane for lane, each in closed.items() if period[0] in each))
        ]

    def split(self, stop: StopResult) -> Wait:
        """Return a stop's wait with its parts."""
        history, ready_s = self._history, inf if stop.ready_s is None else stop.ready_s
        ends_s = stop.served_s
        if ends_s is None:
            ends_s = min(self._until_s, history.service.turns[stop.mission].over_s)
        hauls = [
            x
            for x in history.hauls.get(stop.trailer, ())
            if x.to_s > ready_s and x.from_s <= ends_s
        ]
        # A hitch at the very end of the wait is for the next stop.
        hauls = [x for x in hauls if x.from_s < ends_s or x.to_s <= ends_s]
        left = Periods([(ready_s, ends_s)])
        parts: dict[WaitCause, float] = defaultdict(float)
        for cause, periods in self._claims(stop, left, hauls) if left else ():
            if taken := left & periods:
                parts[cause] += taken.total_s
                left -= taken
            if not left:
                break
        return Wait(
            *(stop.mission, stop.index, stop.trailer, hauls[-1].truck if hauls else None),
            *(stop.ready_s, stop.latest_s, stop.served_s),
            {cause: parts[cause] for cause in WaitCause if parts[cause] > _SLIGHT_S},
        )

    def _claims(self, stop: StopResult, wait: Periods, hauls: list[RecordedHaul]) -> Claims:
        history, ready_s = self._history, stop.ready_s or 0.0
        turn = history.service.turns[stop.mission]
        ruled = (wait & history.ruled["trailer", stop.trailer]) | (
            wait & history.ruled["mission", stop.mission]
        )
        yield WaitCause.EARLIER, Periods([(-inf, self._from_s)])

        begins_s = ready_s
        if isinstance(selector := turn.mission.trailer, Selector) and stop.index == 0:
            begins_s = max(ready_s, turn.begins_s, turn.free_s) if stop.trailer else inf
            unchosen = wait & Periods([(-inf, turn.begins_s if stop.trailer else inf)])
            yield WaitCause.TRAILER, unchosen - history.to_choose(selector)
            yield WaitCause.TRAILER, (wait - unchosen) & Periods([(-inf, turn.free_s)])
            hauls = [haul for haul in hauls if haul.to_s > begins_s]
        attributes = history.service.attributes_at(stop.trailer, min(begins_s, self._until_s))
        place = self._yard.places.get(stop.place, frozenset())
        stores = frozenset(name for name in place if self._yard.node[name].stores_trailers)
        accepting = (x for x in stores if self._yard.node[x].accepts.matches(attributes))
        self_driven = stop.trailer in history.replay.road_trucks
        nodes = frozenset(accepting) if stop.trailer else stores
        if self_driven and stop.node:  # Nothing binds it to a node that accepts it.
            nodes |= {stop.node}

        yield from self._outside(stop, wait & Periods([(begins_s, inf)]), ruled)
        yield from self._hitched(stop, wait, hauls, nodes, ruled)
        stands = [
            (x.node, period)
            for x in history.replay.stands.get(stop.trailer, ())
            if x.to_s >= begins_s and (period := wait & Periods([(x.from_s, x.to_s)]))
        ]
        if stands:  # Before a call has its trailer, it waits as if for the one that it will take.
            stands[0] = (stands[0][0], stands[0][1] | (wait & Periods([(-inf, begins_s)])))
        elif hauls:
            stands = [(hauls[0].source, wait)]
        yield WaitCause.HOLD, history.paused
        for node, period in stands:
            yield WaitCause.HOLD, period & history.held[node]
        yield from self._barred(wait, nodes, ruled, or_bound=True)
        for node, period in stands:
            yield (
                WaitCause.CLOSURE,
                self._longer(self._least(stop, hauls), period, node, nodes, inf),
            )
        if self_driven:  # It needs no truck, only a free way.
            yield WaitCause.TRAFFIC if nodes else WaitCause.RULE, _ALWAYS
            return
        able = [
            truck.id
            for truck in history.scenario.trucks
            if turn.mission.truck in (None, truck.id)
            and (not stop.trailer or truck.hauls.matches(attributes))
        ]
        yield WaitCause.OFF_DUTY, Periods.common([wait & self._off[truck] for truck in able])
        for haul in hauls:
            yield from self._kept([haul.truck], wait & Periods([(-inf, haul.from_s)]))
        yield WaitCause.RULE, Periods() if nodes and able else _ALWAYS
        yield from self._kept(able, wait)

    def _least(self, stop: StopResult, hauls: list[RecordedHaul]) -> LeastHauls:
        """Return the least hauls on the lanes that are open to whoever moves the trailer."""
        self_driven = stop.trailer in self._history.replay.road_trucks
        kinds = {Only.ROBOTS if x.truck in self._robots else Only.PEOPLE for x in hauls}
        among = Only.PEOPLE if self_driven else kinds.pop() if len(kinds) == 1 else None
        return self._least_of(among, self_driven)

    def _outside(self, stop: StopResult, wait: Periods, ruled: Periods) -> Claims:
        """Explain the time before the visit that can serve the stop."""
        visits, given = self._history.visits(stop.trailer), self._trailers.get(stop.trailer)
        outside, at_gate = wait - Periods(visits), Periods()
        if outside and given:
            arrivals = [given.arrives_s or 0.0, *(each.arrives_s for each in given.returns)]
            entries = [*(from_s for from_s, _ in visits), inf]
            at_gate = outside & Periods(zip(arrivals, entries, strict=False))
        yield WaitCause.RULE, at_gate & ruled
        yield WaitCause.DOOR_TAKEN, at_gate
        yield WaitCause.TRAILER, outside
        if 0 < stop.visit < len(visits):
            yield WaitCause.TRAILER, Periods([(-inf, visits[stop.visit][0])])

    def _hitched(
        self,
        stop: StopResult,
        wait: Periods,
        hauls: list[RecordedHaul],
        nodes: frozenset[str],
        ruled: Periods,
    ) -> Claims:
        """Explain the time from each hitch to its unhitch."""
        if not hauls:
            return
        history, source, last = self._history, hauls[0].source, hauls[-1]
        hitched = wait & Periods((haul.from_s, haul.to_s) for haul in hauls)
        working = Periods()
        for haul in hauls:
            broken = Periods([(haul.from_s, haul.to_s)]) & history.broken[haul.truck]
            working |= Periods((x.start_s, x.end_s) for x in haul.actions) - broken
            yield WaitCause.FAULT, broken
        working &= wait
        least = self._least(stop, hauls)
        least_s = least.seconds(source, nodes)
        yield WaitCause.HAUL, working.last(least_s)
        if stop.node and len(nodes) > 1:
            # The way to a farther node is lost to whatever barred the nearer ones.
            taken_s = least.seconds(source, frozenset([stop.node]))
            farther, began = working.last(taken_s), Periods([(last.from_s, last.from_s + 1e-3)])
            alone = (frozenset([x]) for x in nodes if taken_s > least_s)
            nearest = [x for x in alone if least.seconds(source, x) <= least_s + _SLIGHT_S]
            for cause, periods in self._barred(began, frozenset().union(*nearest), ruled, True):
                yield cause, farther if began & periods else Periods()
        yield WaitCause.HOLD, (hitched - working) & history.paused
        lost = hitched - (working & Periods([(last.from_s, inf)]))
        yield from self._barred(lost, nodes, ruled, or_bound=False)
        yield WaitCause.CLOSURE, self._longer(least, hitched, source, nodes, least_s + _SLIGHT_S)
        yield WaitCause.TRAFFIC, hitched

    def _barred(
        self, within: Periods, nodes: frozenset[str], ruled: Periods, or_bound: bool
    ) -> Claims:
        """Explain when a trailer could not have been put down at any of the nodes."""
        full = within & self._history.full(nodes, or_bound, False)
        if any(self._history.held[node] for node in nodes):
            yield WaitCause.HOLD, (within & self._history.full(nodes, or_bound, True)) - full
            yield WaitCause.HOLD, within & Periods.common([self._history.held[x] for x in nodes])
        yield WaitCause.RULE, within & ruled
        yield WaitCause.DOOR_TAKEN, full

    def _longer(
        self, least: LeastHauls, within: Periods, source: str, nodes: frozenset[str], least_s: float
    ) -> Periods:
        """Return when closed lanes made the least haul take so long, or longer."""
        found = Periods()
        for period, lanes in self._closures:
            if (part := period & within) and least.seconds(source, nodes, lanes) >= least_s:
                found |= part
        return found

    def _kept(self, trucks: list[str], within: Periods) -> Claims:
        """Explain why none of some trucks came."""
        history = self._history
        off = [within & self._off[truck] for truck in trucks]
        working = within - Periods.common(off)
        away = [(within & history.broken[truck]) | x for truck, x in zip(trucks, off, strict=True)]
        charging = [within & history.charging[truck] for truck in trucks]
        yield WaitCause.FAULT, working & Periods.common(away)
        yield (
            WaitCause.CHARGING,
            working & Periods.common(list(map(Periods.__or__, away, charging))),
        )
        yield WaitCause.TRAFFIC, Periods.common([within & history.held_up[x] for x in trucks])
        yield WaitCause.NO_TRUCK, within
