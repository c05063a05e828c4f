"""The paper's MILP as printed, equations (3) to (18), and a plain solve of the layered flow.

The printed model has only the corrections that it needs to give legal plans, each marked. It takes
what the paper's study has: lanes of one step, instant handling and one stop for each trailer.
"""

from itertools import product
from time import perf_counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from truck_fleet_planner.check.judge import check
from truck_fleet_planner.milp.program import Program
from truck_fleet_planner.milp.solver import solve
from truck_fleet_planner.model.plan import Action, Do, Plan, Status
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.model.yard import Kind
from truck_fleet_planner.planning.one_shot import Weights
from truck_fleet_planner.planning.one_shot.model import ScenarioModel
from truck_fleet_planner.planning.one_shot.scope import Estimates, Scope

_ENERGY_WEIGHT, _MOVE_WEIGHT = 0.5, 0.1
_REQUEST_WORTH = 4.0
"""Correction: no amount of energy may buy a request."""


class Result(NamedTuple):
    """How a solve that may stop once the number of requests is proved has ended."""

    status: Status
    on_time: int | None
    seconds: float


def as_printed(scenario: Scenario, time_limit_s: float) -> Result:
    """Solve the printed model with partial satisfaction."""
    started = perf_counter()
    model = _Printed(scenario)
    return _solve(scenario, model, started, time_limit_s)


def layered_flow(scenario: Scenario, time_limit_s: float) -> Result:
    """Solve the layered flow once, with pooled trucks and every trailer free to go anywhere."""
    started, estimates = perf_counter(), Estimates(scenario)
    whole = Scope(estimates.last_horizon(estimates.requests), direct=False)
    model = ScenarioModel(estimates, whole, estimates.requests, metered=True)
    costs, most = model.tie_break(Weights(progress=0.0))
    costs[list(model.met.values())] = -_REQUEST_WORTH * most
    model.program.cost = costs.tolist()
    return _solve(scenario, model, started, time_limit_s)


def _solve(
    scenario: Scenario, model: "ScenarioModel | _Printed", started: float, limit_s: float
) -> Result:
    gap = 1 / (_REQUEST_WORTH * len(scenario.missions) + 1)
    solution = solve(model.program, time_limit_s=limit_s, gap=gap)
    seconds, on_time = perf_counter() - started, None
    if solution.values is not None:
        verdict = check(scenario, model.plan(solution.values))
        if not verdict.ok:
            raise AssertionError(verdict.summary())
        on_time = verdict.on_time_stops
    return Result(solution.status, on_time, seconds)


class _Printed:
    """Y and U are the trucks at nodes and on edges, T and V the trailers, E the energy."""

    def __init__(self, scenario: Scenario) -> None:
        self.program, self._scenario, self._yard = Program(), scenario, scenario.yard
        self._edges = [*self._yard.lane, *((node, node) for node in self._yard.node)]
        stops = [mission.stops[0] for mission in scenario.missions]
        self._horizon = max(self._steps((stop.latest_s or 0) + stop.stay_s) for stop in stops)
        self._trucks = {truck.id: truck.at for truck in scenario.trucks}
        self._trailers = {trailer.id: trailer.at for trailer in scenario.trailers}
        self.Y, self.U = self._flow(self._trucks)
        self.T, self.V = self._flow(self._trailers)
        self._capacities()
        self._coupling()
        self._docking()
        self._energy()
        self._requests()

    def _steps(self, seconds: float) -> int:
        return round(seconds / self._scenario.step_s)

    def _flow(self, starts: dict[str, str]) -> tuple[dict[tuple, int], dict[tuple, int]]:
        """Equations (3) and (4)."""
        program, nodes, horizon = self.program, self._yard.node, self._horizon
        at = {key: program.variable() for key in product(nodes, starts, range(horizon + 1))}
        on = {key: program.variable() for key in product(self._edges, starts, range(horizon))}
        for (node, who, step), here in at.items():
            if step == 0:
                program.lower[here] = program.upper[here] = float(starts[who] == node)
            for end, when in ((1, step - 1), (0, step)):
                if 0 <= when < horizon:
                    edges = [
                        (on[edge, who, when], 1.0) for edge in self._edges if edge[end] == node
                    ]
                    program.require([*edges, (here, -1.0)], lower=0, upper=0)
        return at, on

    def _all_trucks(self, edge: tuple[str, str], step: int, sign: float = 1) -> list:
        return [(self.U[edge, truck, step], sign) for truck in self._trucks]

    def _all_trailers(self, edge: tuple[str, str], step: int) -> list:
        return [(self.V[edge, trailer, step], 1.0) for trailer in self._trailers]

    def _capacities(self) -> None:
        """Equations (3b) and (8). Corrections: the sum is over trucks, and trailers need room."""
        for node, step in product(self._yard.nodes, range(self._horizon + 1)):
            trucks = [(self.Y[node.id, truck, step], 1.0) for truck in self._trucks]
            self.program.require(trucks, upper=node.capacity)
            trailers = [(self.T[node.id, trailer, step], 1.0) for trailer in self._trailers]
            self.program.require(trailers, upper=0 if node.kind is Kind.CHARGER else node.capacity)

    def _coupling(self) -> None:
        """Equations (5) to (7), and the cost (12)."""
        require, per_move = self.program.require, _MOVE_WEIGHT / self._horizon / len(self._trailers)
        for edge, step in product(self._edges, range(self._horizon)):
            trailers = self._all_trailers(edge, step)
            if edge[0] == edge[1]:
                # Correction: (6) is put on the self-loop, so no trailer changes trucks on a road.
                if self._yard.node[edge[0]].kind is Kind.ROAD:
                    require(trailers + self._all_trucks(edge, step, -1), upper=0)
                continue
            for term in trailers:
                require([term, *self._all_trucks(edge, step, -1)], upper=0)
                self.program.cost[term[0]] = per_move
            require(trailers + self._all_trucks(edge, step), upper=2)
            # Correction: (7) holds on every lane.
            back = self._all_trucks(edge[::-1], step) if edge[::-1] in self._yard.lane else []
            require(self._all_trucks(edge, step) + back, upper=1)

    def _docking(self) -> None:
        """Equation (9)."""
        for (apron, dock), step in product(self._yard.lane, range(self._horizon)):
            if self._yard.node[dock].kind is Kind.DOCK:
                for edge in self._yard.lane:
                    if edge[1] == apron and edge[0] != dock:
                        docking = self._all_trailers((apron, dock), step)
                        self.program.require(docking + self._all_trucks(edge, step), upper=1)

    def _energy(self) -> None:
        """Equations (10) and (13). Corrections: driving drains, and charging stops at full."""
        program, hours = self.program, self._scenario.step_s / 3600
        for truck in self._scenario.trucks:
            worth = _ENERGY_WEIGHT / self._horizon / len(self._trucks) / truck.battery_kwh
            levels = [
                program.variable(
                    -worth, lower=truck.reserve_kwh, upper=truck.battery_kwh, integer=False
                )
                for _ in range(self._horizon + 1)
            ]
            program.lower[levels[0]] = program.upper[levels[0]] = truck.soc * truck.battery_kwh
            big = 2 * truck.battery_kwh
            for edge, step in product(self._edges, range(self._horizon)):
                lane, used = self._yard.lane.get(edge), self.U[edge, truck.id, step]
                gain = self._yard.node[edge[0]].charge_kw * hours
                gain = -truck.loaded_kwh_per_km * lane.length_m / 1000 if lane else gain
                change = [(levels[step + 1], 1.0), (levels[step], -1.0)]
                program.require([*change, (used, big)], upper=gain + big)
                if gain <= 0:
                    program.require([*change, (used, -big)], lower=gain - big)

    def _requests(self) -> None:
        """Equations (11) and (15), with the satisfaction term of (18)."""
        program = self.program
        for mission in self._scenario.missions:
            stop, starts = mission.stops[0], []
            for first in range(self._steps(stop.earliest_s), self._steps(stop.latest_s or 0) + 1):
                starts.append((start := program.variable(), 1.0))
                for step in range(first, first + self._steps(stop.stay_s) + 1):
                    nodes = sorted(self._yard.places[stop.to])
                    there = [(self.T[node, mission.trailer, step], 1.0) for node in nodes]
                    program.require([*there, (start, -1.0)], lower=0)
            program.require([*starts, (program.variable(-_REQUEST_WORTH), -1.0)], lower=0)

    def plan(self, values: NDArray[np.float64]) -> Plan:
        """Give each truck the trailer that shares its edge."""
        hauled = {(e, k): name for (e, name, k), on in self.V.items() if values[on] > 0.5}
        taken = {(name, k): e for (e, name, k), on in self.U.items() if values[on] > 0.5}
        trucks = {}
        for truck in self._trucks:
            actions, load = [], None
            for step in range(self._horizon):
                source, target = edge = taken[truck, step]
                times = step * self._scenario.step_s, (step + 1) * self._scenario.step_s
                moving = source != target or self._yard.node[source].kind is Kind.ROAD
                wanted = hauled.get((edge, step)) if moving else None
                if wanted and not load:
                    actions.append(Action(Do.HITCH, source, source, times[0], times[0], wanted))
                if source != target or self._yard.node[source].kind is Kind.CHARGER:
                    actions.append(Action(Do.DRIVE if moving else Do.CHARGE, *edge, *times))
                load = wanted if self._yard.node[target].kind is Kind.ROAD else None
                if wanted and not load:
                    actions.append(Action(Do.UNHITCH, target, target, times[1], times[1], wanted))
            trucks[truck] = tuple(actions)
        return Plan(Status.FEASIBLE, trucks)
