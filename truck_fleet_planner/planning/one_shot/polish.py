"""Saves energy and moves, and breaks up rings of trucks, with the same weight on time."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from math import inf
from time import monotonic

import networkx as nx

from truck_fleet_planner.check.judge import check
from truck_fleet_planner.milp.lane.flow import Act
from truck_fleet_planner.model.plan import Do, Plan
from truck_fleet_planner.model.yard import Yard
from truck_fleet_planner.planning.one_shot.model import ScenarioModel
from truck_fleet_planner.planning.one_shot.scope import Scope
from truck_fleet_planner.planning.one_shot.search import CheckedPlan, PlanObjective, PlanSearch

_GAP, _GAP_WITH_CALLS = 0.005, 1e-6
_Ring = frozenset[tuple[str, str]]


def polish(
    search: PlanSearch, objective: PlanObjective, found: CheckedPlan, seconds: float
) -> tuple[CheckedPlan, float]:
    """Return a plan of the same weight, and the gap that is left in its energy and moves."""
    polisher = _Polisher(search, objective, found)
    if seconds > 0:
        polisher.economise(min(search.deadline, monotonic() + seconds))
    polisher.break_rings(monotonic() + (search.deadline - monotonic()) / 4)
    polisher.trim()
    return polisher.best, polisher.gap


class _Polisher:
    def __init__(self, search: PlanSearch, objective: PlanObjective, found: CheckedPlan) -> None:
        self.best, self._search, self._objective = found, search, objective
        self._scopes = list(dict.fromkeys((found.scope, found.scope._replace(direct=False))))
        self._lowest = -inf
        # What tells equal trailers apart for a call is far less than the usual gap.
        calls = any(request.trailer is None for request in search.estimates.requests)
        self._enough = _GAP_WITH_CALLS if calls else _GAP

    @property
    def gap(self) -> float:
        if self.best.cost == inf:
            return 1.0
        excess = self.best.cost - self._lowest
        return 0.0 if excess < 1e-6 else min(1.0, excess / max(abs(self.best.cost), 1e-9))

    def economise(self, until: float) -> None:
        """First retime the plan along its own lanes, which is quick, then search ever wider."""
        self._keep(self._solve(self.best.scope, until, partial(_keep_to_lanes, self.best.plan)))
        whole = self._scopes[-1]
        if self._search.fits(self._objective, whole, False, until):
            model = self._model(whole, metered=False)
            self._lowest = self._search.solve(model.program, until, 0.0, relaxed=True).bound
        for scope in self._scopes:
            if self.gap > self._enough:
                self._keep(self._solve(scope, until))

    def break_rings(self, until: float) -> None:
        """Trucks that each wait for the next are legal on paper, and stuck when they are late."""
        yard, rings = self._search.estimates.scenario.yard, set[_Ring]()
        found: CheckedPlan | None = self.best
        while found and (new := set(_rings(yard, found.plan)) - rings):
            rings |= new
            tries = (self._solve(each, until, partial(_forbid, rings)) for each in self._scopes)
            found = next(filter(None, tries), None)
        self.best = found or self.best

    def trim(self) -> None:
        """Drop what trucks do after their last delivery, unless the checker or a stop needs it."""
        scenario = self._search.estimates.scenario
        for truck in [*self.best.plan.trucks] * 2:
            plan, actions = self.best.plan, self.best.plan.trucks[truck]
            ends = [index + 1 for index, action in enumerate(actions) if action.do is Do.UNHITCH]
            if (end := max(ends, default=0)) < len(actions):
                plan = replace(plan, trucks={**plan.trucks, truck: actions[:end]})
                verdict = check(scenario, plan)
                if verdict.ok and verdict.stops == self.best.verdict.stops:
                    self.best = replace(self.best, plan=plan, verdict=verdict)

    def _keep(self, found: CheckedPlan | None) -> None:
        if found is None or found.cost >= self.best.cost - 1e-9:
            return
        if self.best.cost < inf or _driven_m(found) <= _driven_m(self.best):
            self.best = found

    def _model(self, scope: Scope, metered: bool) -> ScenarioModel:
        model = ScenarioModel(
            self._search.estimates, scope, self._objective.demands, metered=metered
        )
        model.program.cost = model.tie_break(self._search.weights)[0].tolist()
        self._search.demand(model, self._objective, self.best.weight)
        return model

    def _solve(
        self, scope: Scope, until: float, restrict: Callable[[ScenarioModel], None] | None = None
    ) -> CheckedPlan | None:
        for metered in (True,) if self.best.metered else (False, True):
            if not self._search.fits(self._objective, scope, metered, until):
                break
            model = self._model(scope, metered)
            if restrict:
                restrict(model)
            solution = self._search.solve(model.program, until, self._enough)
            if not (restrict or scope.direct):
                self._lowest = max(self._lowest, solution.bound)
            found = self._search.judge(model, solution, self._objective)
            if found or solution.values is None:
                return found
        return None


def _driven_m(found: CheckedPlan) -> float:
    return found.verdict.empty_m + found.verdict.loaded_m


def _keep_to_lanes(plan: Plan, model: ScenarioModel) -> None:
    driven: set[tuple[str, str, str | None]] = set()
    for actions in plan.trucks.values():
        hauled = None
        for action in actions:
            if action.do is Do.DRIVE:
                driven.add((action.source, action.target, hauled))
            else:
                hauled = action.trailer if action.do is Do.HITCH else None
    for arc in model.flow.select(Act.DRIVE):
        if (arc.tail.node, arc.head.node, arc.trailer) not in driven:
            model.program.upper[arc.variable] = 0


def _forbid(rings: set[_Ring], model: ScenarioModel) -> None:
    for ring in sorted(rings, key=sorted):
        model.flow.forbid_together(ring)


def _rings(yard: Yard, plan: Plan) -> Iterator[_Ring]:
    """Find drives that start together, each to a single place that another of them leaves."""
    graphs: dict[float, nx.DiGraph] = {}
    for actions in plan.trucks.values():
        for drive in actions:
            if drive.do is Do.DRIVE and yard.node[drive.target].capacity == 1:
                graphs.setdefault(drive.start_s, nx.DiGraph()).add_edge(drive.source, drive.target)
    for graph in graphs.values():
        for cycle in nx.simple_cycles(graph):
            yield frozenset(zip(cycle, cycle[1:] + cycle[:1], strict=True))
