"""One lane-level model of a whole scenario, and the plan that a solution of it stands for."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, fields, replace
from math import inf, isfinite
from statistics import fmean

import numpy as np
from numpy.typing import NDArray

from truck_fleet_planner.check.events import GRACE_S
from truck_fleet_planner.core.energy import drive_kwh
from truck_fleet_planner.core.reserve import needs_reserve
from truck_fleet_planner.errors import InputError
from truck_fleet_planner.milp.lane.battery import add_batteries
from truck_fleet_planner.milp.lane.flow import Act, Arc, LaneFlow
from truck_fleet_planner.milp.lane.problem import Crew, LaneProblem, Resource, TruckFlow
from truck_fleet_planner.model.plan import Action, Do, Plan, Presence, Status
from truck_fleet_planner.mtl.syntax import TOLERANCE_S
from truck_fleet_planner.planning.one_shot.demands import DemandRows
from truck_fleet_planner.planning.one_shot.scope import Demand, Estimates, Scope

_DO = {Act.DRIVE: Do.DRIVE, Act.HITCH: Do.HITCH, Act.UNHITCH: Do.UNHITCH, Act.CHARGE: Do.CHARGE}
_EFFORT, _DAWDLING, _LEFT_HITCHED = 0.01, 0.002, 20.0
"""Costs that keep a plan tidy, against at most 1 for a tick of a weighted term."""


@dataclass(frozen=True, kw_only=True)
class Weights:
    """What decides between plans that serve the same weight of requests. These are the paper's."""

    energy: float = 0.5
    moves: float = 0.1
    progress: float = 1.0
    """Used only by the method with progress."""

    def __post_init__(self) -> None:
        for field in fields(self):
            if not (isfinite(value := getattr(self, field.name)) and 0 <= value <= 1):
                raise InputError(f"the {field.name} weight must be from 0 to 1, not {value!r}")


PAPER_WEIGHTS = Weights()


class ScenarioModel:
    """The flow, the batteries that may bind, and a variable for each demand."""

    def __init__(
        self, estimates: Estimates, scope: Scope, demands: Collection[Demand], *, metered: bool
    ) -> None:
        self._estimates, self._scenario = estimates, estimates.scenario
        self.scope, self.metered = scope, metered
        trailer_flows = tuple(estimates.trailer_flows(scope, demands))
        present: Counter[tuple[Resource, int]] = Counter(
            (room, -1)
            for flow in trailer_flows
            if flow.node and flow.enters_from is None
            for room in estimates.network.room[flow.node]
        )
        crews = self._crews(scope.horizon if metered else 0)
        self.flow = LaneFlow(
            LaneProblem(estimates.network, crews, trailer_flows, scope.horizon, present)
        )
        self.program = self.flow.program
        add_batteries(self.flow)
        self._keep_breaks()
        self._rows = DemandRows(estimates, self.flow, demands)
        self.met = self._rows.met

    def _crews(self, ticks: int) -> tuple[Crew, ...]:
        """Pool the trucks that are alike and whose battery lasts so many ticks."""
        pools, crews = defaultdict(list), []
        for truck in self._scenario.trucks:
            level_kwh = truck.soc * truck.battery_kwh
            on_reserve = needs_reserve(self._scenario.yard, truck, truck.at, level_kwh)
            start = TruckFlow(truck, truck.at, level_kwh, on_reserve=on_reserve)
            hauls = frozenset(self._estimates.classes.members(truck.hauls))
            if ticks and self._estimates.may_run_down(truck, ticks):
                crews.append(Crew((start,), hauls, metered=True))
            else:
                pools[self._estimates.pool_of(truck), hauls].append(start)
        return (*(Crew(tuple(starts), hauls) for (_, hauls), starts in pools.items()), *crews)

    def _keep_breaks(self) -> None:
        for arc in self.flow.select(Act.HITCH):
            truck = self.flow.problem.crews[arc.tail.crew or 0].starts[0].truck
            time_s = arc.tail.tick * self._scenario.step_s + TOLERANCE_S
            if any(each.from_s + GRACE_S <= time_s < each.until_s for each in truck.breaks):
                self.program.upper[arc.variable] = 0

    def tie_break(self, weights: Weights) -> tuple[NDArray[np.float64], float]:
        """Return each variable's cost among plans that serve as much, and a bound on their sum."""
        costs = np.zeros(len(self.program.cost))
        for variable, cost in (*self._thrift(weights), *self._progress(weights.progress)):
            costs[variable] += cost
        for value, price in self._rows.costs:
            for variable, weight in value.terms:
                costs[variable] += price * weight
        choices = sum(price for _, price in self._rows.costs)
        problem, (trucks, trailers) = self.flow.problem, self._counts()
        per_tick = trucks * (weights.energy + weights.moves * trucks / trailers + 4 * _EFFORT)
        per_tick += trailers * (weights.progress * trucks / trailers + 4 * _EFFORT)
        return costs, (problem.horizon + 1) * per_tick + _LEFT_HITCHED * trucks + choices

    def _counts(self) -> tuple[int, int]:
        return max(1, len(self._scenario.trucks)), max(1, len(self._scenario.trailers))

    def _thrift(self, weights: Weights) -> Iterator[tuple[int, float]]:
        """Price energy, as a share of the battery, and trailer moves, averaged as in the paper."""
        horizon, (trucks, trailers) = self.flow.problem.horizon, self._counts()
        drives = {arc: self._drain(arc) for arc in self.flow.select(Act.DRIVE)}
        steepest = max((drain / arc.ticks for arc, drain in drives.items()), default=0.0) or 1.0
        for arc, drain in drives.items():
            hauled = weights.moves * trucks / trailers * arc.ticks * (arc.trailer is not None)
            yield arc.variable, weights.energy * drain / steepest + hauled
        for arc in self.flow.arcs:
            if arc.act in _DO:
                yield arc.variable, _EFFORT + _DAWDLING * arc.tail.tick / horizon
            elif arc.act is Act.ENTER:
                yield arc.variable, -_EFFORT * (1 - arc.head.tick / (horizon + 1))
            elif arc.act is Act.END and arc.tail.crew is not None and arc.trailer:
                yield arc.variable, _LEFT_HITCHED

    def _drain(self, drive: Arc) -> float:
        starts = self.flow.problem.crews[drive.tail.crew or 0].starts
        loaded = drive.trailer is not None
        return fmean(
            drive_kwh(each.truck, drive.length_m, loaded) / each.truck.battery_kwh
            for each in starts
        )

    def _progress(self, weight: float) -> Iterator[tuple[int, float]]:
        """Price how far each trailer is from its last stop, at every tick."""
        trucks, trailers = self._counts()
        places = {
            r.trailer: self._estimates.place_of(r) for r in self._estimates.requests if r.trailer
        }
        ahead = {name: self._estimates.ticks_to(place) for name, place in places.items() if weight}
        far = max((s for each in ahead.values() for s in each.values() if s < inf), default=0) or 1
        for arc in self.flow.arcs:
            if arc.trailer in ahead:
                share = min(1.0, ahead[arc.trailer or ""][arc.head.node] / far)
                yield arc.variable, weight * trucks / trailers * share * arc.ticks

    def plan(self, values: NDArray[np.float64]) -> Plan:
        """Read the trucks' actions and the gate's times from a solution."""
        step_s = self._scenario.step_s
        actions: dict[str, list[Action]] = {truck.id: [] for truck in self._scenario.trucks}
        for truck, arc in self.flow.itineraries(values):
            if arc.act in _DO:
                handled = None if arc.act is Act.DRIVE else arc.trailer
                times = arc.tail.tick * step_s, arc.head.tick * step_s
                action = Action(_DO[arc.act], arc.tail.node, arc.head.node, *times, handled)
                _append(actions[truck], action)
        enters, leaves = (
            {
                a.trailer: a.head.tick * step_s
                for a in self.flow.select(act)
                if values[a.variable] > 0.5
            }
            for act in (Act.ENTER, Act.LEAVE)
        )
        gate = {
            trailer.id: Presence(enters.get(trailer.id), leaves.get(trailer.id))
            for trailer in self._scenario.trailers
            if trailer.id in enters or trailer.id in leaves
        }
        trucks = {name: tuple(each) for name, each in actions.items()}
        chosen = self._rows.chosen(values)
        return Plan(Status.FEASIBLE, trucks, gate, extra={"chosen": chosen} if chosen else {})


def _append(actions: list[Action], action: Action) -> None:
    """Add an action, joining the ticks of one charge."""
    last = actions[-1] if actions else None
    if last and last.do is action.do is Do.CHARGE and last.end_s == action.start_s:
        action = replace(action, start_s=actions.pop().start_s)
    actions.append(action)
