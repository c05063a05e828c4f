"""Which models to try, from a small, quick one to the whole one that proves a plan optimal."""

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping
from functools import cache, partial
from math import ceil, inf
from typing import NamedTuple

from truck_fleet_planner.core.energy import above_floor_kwh, charge_s, drive_kwh, use_kwh
from truck_fleet_planner.core.roads import ShortestWays
from truck_fleet_planner.milp.lane.problem import TrailerFlow
from truck_fleet_planner.model.duty import time_off
from truck_fleet_planner.model.fleet import Trailer, Truck
from truck_fleet_planner.model.formula import And, Count, Formula, atoms
from truck_fleet_planner.model.rules import SiteRule
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.mtl.missions import Request, requests
from truck_fleet_planner.mtl.syntax import first_tick, for_trailer, horizon_s, last_tick
from truck_fleet_planner.planning.one_shot.classes import TrailerClasses
from truck_fleet_planner.planning.one_shot.network import network_of
from truck_fleet_planner.planning.one_shot.service import needs_service, stay_starts

Demand = Request | Formula | SiteRule
"""A stop that is to be on time, a clause of the `spec`, or a rule."""

_SHUNTS_PER_STOP = 2


class Scope(NamedTuple):
    """How much a model takes in. All stands still after its horizon, so its plans hold longer."""

    horizon: int
    direct: bool
    """Trailers go straight to their stops, and only those on a wanted place are shunted."""


class Estimates:
    """What the distances in a yard say about its requests, before any model is built."""

    def __init__(self, scenario: Scenario, horizon: int | None = None) -> None:
        self.scenario, self._fixed_horizon = scenario, horizon
        self.network = network_of(scenario)
        self.requests = requests(scenario.missions)
        self.classes = TrailerClasses(scenario, self.requests)
        self.stay_starts = cache(self._stay_starts)
        """For a horizon: when stays could begin, for each trailer that needs exact service."""
        spec = scenario.spec
        self.clauses = () if spec is None else spec.parts if isinstance(spec, And) else (spec,)
        self._places, self._step_s = scenario.yard.places, scenario.step_s
        arcs = {
            loaded: [(node, way.target, way.ticks) for node, ways in onward.items() for way in ways]
            for loaded, onward in self.network.moves.items()
        }
        self._longest_drive = max((ticks for *_, ticks in arcs[False] + arcs[True]), default=1)
        empty, loaded = (ShortestWays(scenario.yard.node, arcs[each]) for each in (False, True))
        self._empty_ticks_from, self._ticks_from = cache(empty.by_node), cache(loaded.by_node)
        self.ticks_to = cache(partial(loaded.by_node, backward=True))
        """How long a haul takes from each node to the nearest of some."""
        self._handling = self.network.hitch_ticks + self.network.unhitch_ticks
        self._trailers = {trailer.id: trailer for trailer in scenario.trailers}
        self._soonest: dict[Request, float] = {}
        self._legs: dict[Request, float] = {}

    def place_of(self, request: Request) -> frozenset[str]:
        """Return the nodes at which a request can be served."""
        nodes = self._places[request.stop.to]
        return frozenset(node for node in nodes if self.scenario.yard.node[node].stores_trailers)

    def instances(self, rule: SiteRule) -> list[Formula]:
        """Return the formulas that a rule asks for at every tick."""
        if rule.each is None:
            return [rule.always]
        return [for_trailer(rule, name) for name in self.classes.members(rule.each)]

    def pool_of(self, truck: Truck) -> Hashable:
        """Return what trucks have in common if they can take each other's work."""
        named = any(mission.truck == truck.id for mission in self.scenario.missions)
        return truck.id if named else (truck.hauls, truck.breaks)

    def _stay_starts(self, horizon: int) -> dict[str, dict[Request, list[float]]]:
        return {
            name: stay_starts(stops, self._step_s, horizon)
            for name, stops in self.classes.requests_of.items()
            if needs_service(stops)
        }

    def soonest_s(self, request: Request) -> float:
        """Return a time before which no plan serves the request; infinite if none ever does."""
        for each in () if self._soonest else self.requests:
            self._soonest[each] = self._find_soonest_s(each)
        return self._soonest[request]

    def is_possible(self, request: Request) -> bool:
        """Whether the request could be on time in a yard without traffic."""
        soonest_s = self.soonest_s(request)
        return soonest_s < inf and (
            request.latest_s is None or soonest_s <= request.latest_s + 1e-6
        )

    def _origins(self, request: Request) -> frozenset[str]:
        start = frozenset(self._trailers[name].at for name in self.classes.trailers_for(request))
        return self.place_of(request.follows) if request.follows else start

    def _find_soonest_s(self, request: Request) -> float:
        origins, before = self._origins(request), request.follows
        haul = min((self.ticks_to(self.place_of(request))[node] for node in origins), default=inf)
        trucks = frozenset(truck.at for truck in self.scenario.trucks)
        approach = min((self._empty_ticks_from(trucks)[node] for node in origins), default=inf)
        trailers = map(self._trailers.__getitem__, self.classes.trailers_for(request))
        arrives_s = min((each.arrives_s or 0.0 for each in trailers), default=inf)
        free_s = self._soonest[before] + before.stay_s if before else arrives_s
        self._legs[request] = haul + self._handling if haul else 0
        if haul:
            free_s = max(free_s, approach * self._step_s) + self._legs[request] * self._step_s
        return max(free_s, request.earliest_s)

    def least_size(self) -> tuple[int, int]:
        """Return a first estimate of the variables and ticks, quick even for a large yard."""
        horizon = first_tick(max((r.earliest_s for r in self.requests), default=0), self._step_s)
        horizon = min(horizon, self._fixed_horizon or horizon)
        wanted = {request.mission.trailer for request in self.requests}
        return horizon * (self._arcs(self.scenario.yard.node) + 4 * len(wanted)), horizon

    def size(self, scope: Scope, demands: Collection[Demand], metered: bool = False) -> int:
        """Estimate a model's number of variables."""
        trucks = self.scenario.trucks
        pools = {self.pool_of(truck) for truck in trucks}
        crews = len(pools) + sum(metered and self.may_run_down(x, scope.horizon) for x in trucks)
        layers = [self.scenario.yard.node] + [
            flow.hauled_until or self.scenario.yard.node
            for flow in self.trailer_flows(scope, demands)
            if flow.hitch_from
        ]
        services = self.stay_starts(scope.horizon).values()
        stays = sum(len(starts) * sum(map(len, starts.values())) for starts in services)
        flow = scope.horizon * sum(map(self._arcs, layers)) * max(1, min(crews, len(trucks)))
        return flow + stays

    def _arcs(self, nodes: Collection[str]) -> int:
        moves = self.network.moves[False]
        return sum(2 + sum(move.target in nodes for move in moves[node]) for node in nodes)

    def scopes(self, demands: Collection[Demand]) -> list[Scope]:
        """Return models in order of size. The last leaves out no plan."""
        last = self.last_horizon(demands)
        horizons = [min(last, self._first_horizon(demands))]
        while horizons[-1] < last:
            horizons.append(last if 3 * horizons[-1] > last else 2 * horizons[-1])
        whole = [Scope(horizon, direct=False) for horizon in horizons]
        direct = [
            scope._replace(direct=True)
            for scope in whole
            if 1.5 * self.size(scope._replace(direct=True), demands) < self.size(scope, demands)
        ]
        # Shunting is the rarer need, so direct hauls get twice the size before it is tried.
        return sorted(direct + whole, key=lambda s: self.size(s, demands) * (2 - s.direct))

    def last_horizon(self, demands: Collection[Demand]) -> int:
        """Return a horizon beyond which nothing more can be on time."""
        if self._fixed_horizon is not None:
            return self._fixed_horizon
        stops = self._possible(demands)
        rules = [each for each in demands if isinstance(each, SiteRule)]
        ends_s = [horizon_s(each) for each in demands if isinstance(each, Formula)]
        unbounded = any(request.latest_s is None for request in stops)
        if rules or (unbounded and any(map(needs_service, self.classes.requests_of.values()))):
            # Any other stop may have to be served first, for what it sets or to free its trailer.
            stops = [request for request in self.requests if self.soonest_s(request) < inf]
        ends_s += [self.soonest_s(request) for request in stops]
        ends_s += [request.latest_s for request in stops if request.latest_s is not None]
        # What is under way at the last deadline must be able to finish.
        slack = max(self._longest_drive - 1, self.network.hitch_ticks, self.network.unhitch_ticks)
        horizon = first_tick(max(ends_s, default=0.0), self._step_s) + max(1, slack)
        if unbounded:
            horizon += self._one_after_another(with_predecessors(stops))
        if rules:
            # The yard must come to rest in a state that keeps the rules for ever.
            ahead_s = max(horizon_s(rule.always) for rule in rules)
            rest = self._one_after_another(() if unbounded else stops, len(self._named(rules)))
            horizon += first_tick(ahead_s, self._step_s) + rest
        if unbounded or rules:
            breaks = (x for truck in self.scenario.trucks for x in truck.breaks if x.until_s < inf)
            for each in time_off(breaks, (), None, 0.0):
                if each.from_s < horizon * self._step_s:
                    horizon += first_tick(each.until_s - each.from_s, self._step_s)
        return horizon

    def _named(self, demands: Collection[Demand]) -> set[str]:
        """Return the trailers that clauses and rules are about."""
        formulas = [each for each in demands if isinstance(each, Formula)]
        formulas += [
            x for each in demands if isinstance(each, SiteRule) for x in self.instances(each)
        ]
        return {
            name
            for formula in formulas
            for atom in atoms(formula)
            for name in (
                self.classes.members(atom.selector) if isinstance(atom, Count) else [atom.trailer]
            )
        }

    def _possible(self, demands: Collection[Demand]) -> list[Request]:
        return [each for each in demands if isinstance(each, Request) and self.is_possible(each)]

    def _one_after_another(self, stops: Collection[Request], hauls: int = 0) -> int:
        """Return the time for one truck to do stops and more hauls, with shunts and charges."""
        nodes = self.scenario.yard.node
        spans = (ticks for node in nodes for ticks in self._empty_ticks_from(node).values())
        crossing = max(ticks for ticks in spans if ticks < inf) + self._longest_drive
        shunts = min(_SHUNTS_PER_STOP, len(self._trailers) - 1) + (len(self.scenario.trucks) > 1)
        working = (len(stops) + hauls) * (1 + shunts) * (2 * crossing + self._handling)
        stays = sum(first_tick(request.stay_s, self._step_s) for request in stops)
        return ceil(working + self._charging_ticks(working) + stays)

    def _charging_ticks(self, working: float) -> float:
        short_kwh = max(
            (
                working * self._most_kwh_per_tick(each)
                - (each.soc - each.reserve_soc) * each.battery_kwh
                for each in self.scenario.trucks
            ),
            default=0.0,
        )
        chargers = (
            self.scenario.yard.node[name] for name, kw in self.network.charge_kw.items() if kw
        )
        slowest_s = max((charge_s(each, max(0.0, short_kwh)) for each in chargers), default=0.0)
        return slowest_s / self._step_s

    def may_run_down(self, truck: Truck, ticks: int) -> bool:
        """Whether so many ticks could take the truck's battery below its floor."""
        spare_kwh = above_floor_kwh(truck, truck.soc * truck.battery_kwh)
        return ticks * self._most_kwh_per_tick(truck) > spare_kwh

    def _most_kwh_per_tick(self, truck: Truck) -> float:
        onward = self.network.moves[False].values()
        most_m = max((move.length_m / move.ticks for moves in onward for move in moves), default=0)
        driving_kwh = max(drive_kwh(truck, most_m, loaded) for loaded in (False, True))
        return driving_kwh + use_kwh(truck, seconds=self._step_s)

    def _first_horizon(self, demands: Collection[Demand]) -> int:
        stops = self._possible(demands)
        soonest = first_tick(max(map(self.soonest_s, stops), default=0.0), self._step_s)
        work = sum(self._legs[request] for request in with_predecessors(stops))
        shared = 2 * work / max(1, len(self.scenario.trucks))
        return ceil(max(soonest, shared) + min(soonest, work) / 2) + 2 * self._longest_drive + 2

    def trailer_flows(self, scope: Scope, demands: Collection[Demand]) -> list[TrailerFlow]:
        """Return every trailer, with where it may go in this model."""
        stops = defaultdict(list)
        for request in with_predecessors(self._possible(demands)):
            for name in self.classes.trailers_for(request):
                stops[name].append(request)
        free = self._named(demands) | self._in_the_way(stops) if scope.direct else self._trailers
        slots = {node.id: 0 for node in self.scenario.yard.nodes if node.stores_trailers}
        return [
            self._within_limits(
                TrailerFlow(name, trailer.at, slots | {trailer.at: 0}, slots)
                if name in free
                else self._direct_flow(trailer, stops[name]),
                trailer,
            )
            for name, trailer in self._trailers.items()
        ]

    def _in_the_way(self, stops: Mapping[str, list[Request]]) -> set[str]:
        """Return the trailers that fill a wanted place and have no free one to go to."""
        standing = Counter(each.at for each in self._trailers.values())
        nodes = self.scenario.yard.node
        full = {
            name: {
                node
                for place in map(self.place_of, each)
                if all(
                    standing[n] - (n == self._trailers[name].at) >= nodes[n].capacity for n in place
                )
                for node in place
            }
            for name, each in stops.items()
        }
        wanted = set().union(*full.values())
        return {
            name
            for name, each in self._trailers.items()
            if each.at in wanted and full.get(name, True)
        }

    def _direct_flow(self, trailer: Trailer, stops: list[Request]) -> TrailerFlow:
        hitch_from: dict[str, int] = {}
        unhitch_from: dict[str, int] = {}
        hauled_until: dict[str, float] = defaultdict(int)
        any_turn = any(request.trailer is None for request in stops)
        for request in stops:
            origins, place = self._origins(request), self.place_of(request)
            if any_turn and not request.index:
                others = (self.place_of(x) for x in stops if x.mission is not request.mission)
                origins = frozenset([trailer.at]).union(*others)
            behind, ahead = self._ticks_from(origins), self.ticks_to(place)
            hauls = [*(ahead[node] for node in origins), *(behind[node] for node in place)]
            longest = max((ticks for ticks in hauls if ticks < inf), default=-1)
            due = inf if request.latest_s is None else last_tick(request.latest_s, self._step_s)
            due = due - self.network.unhitch_ticks if request is stops[-1] and not any_turn else inf
            hitch_from |= dict.fromkeys(origins, 0)
            unhitch_from |= dict.fromkeys(place, 0)
            for node in self.scenario.yard.node:
                if behind[node] + ahead[node] <= longest:
                    hauled_until[node] = max(hauled_until[node], due - ahead[node])
        return TrailerFlow(trailer.id, trailer.at, hitch_from, unhitch_from, dict(hauled_until))

    def _within_limits(self, flow: TrailerFlow, trailer: Trailer) -> TrailerFlow:
        """Add the trailer's gates, and take out the nodes that can never accept it."""
        arrives_s, nodes, exits = trailer.arrives_s, self.scenario.yard.node, self.exits(trailer.id)
        if not needs_service(self.classes.requests_of[trailer.id]):
            exits = exits[-1:]
        return flow._replace(
            unhitch_from={
                node: tick
                for node, tick in flow.unhitch_from.items()
                if self.classes.may_match(trailer.id, nodes[node].accepts)
            },
            enters_from=None if arrives_s is None else first_tick(arrives_s, self._step_s),
            leaves_at=frozenset().union(*map(self.place_of, exits)),
        )

    def exits(self, trailer: str) -> list[Request]:
        """Return the requests after which the trailer may leave the yard."""
        return [
            request
            for request in self.classes.requests_of[trailer]
            if request.mission.leaves and request.index == len(request.mission.stops) - 1
        ]


def with_predecessors(stops: Iterable[Request]) -> list[Request]:
    """Return the requests and all that they follow, each after its predecessor."""
    found: dict[Request, None] = {}
    for last in stops:
        chain: list[Request] = []
        request: Request | None = last
        while request is not None and request not in found:
            chain.append(request)
            request = request.follows
        found |= dict.fromkeys(reversed(chain))
    return list(found)
