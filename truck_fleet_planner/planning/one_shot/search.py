"""Finds the plan that meets the most, trying small models first and proving by bounds."""

from collections.abc import Collection, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from math import ceil, floor, gcd, inf, lcm
from threading import Thread
from time import monotonic
from typing import NamedTuple

import numpy as np

from truck_fleet_planner.check.judge import check
from truck_fleet_planner.check.verdict import Rule, Verdict
from truck_fleet_planner.errors import PlannerError
from truck_fleet_planner.milp import SOLVER_THREAD
from truck_fleet_planner.milp.program import Program
from truck_fleet_planner.milp.solver import Solution, solve
from truck_fleet_planner.model.plan import Plan, Status
from truck_fleet_planner.model.rules import SiteRule
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.mtl.missions import Request
from truck_fleet_planner.mtl.syntax import first_tick
from truck_fleet_planner.planning.one_shot.draft import Rehearsal, begun_by, drafts
from truck_fleet_planner.planning.one_shot.model import ScenarioModel, Weights
from truck_fleet_planner.planning.one_shot.scope import Demand, Estimates, Scope

MOST_VARIABLES = 300_000
_VARIABLES_PER_S = 50_000
_FINEST_SHARE = 1e-7
_GRACE_S = 1.0
_FAIR_TRY_S = 4.0
_EARLY_SHARES = (0.5, 0.7)
_DRAFT_AFTER_S = 1.5
_DRAFT_ABOVE_VARIABLES = 20_000


class PlanObjective(NamedTuple):
    """What a plan must meet, and what it earns for meeting more."""

    required: tuple[Demand, ...]
    rewarded: Mapping[Request, float]

    @property
    def demands(self) -> tuple[Demand, ...]:
        """The required and the rewarded demands, each once."""
        return tuple(dict.fromkeys((*self.required, *self.rewarded)))


@dataclass(frozen=True)
class CheckedPlan:
    """A plan that has passed the checker."""

    plan: Plan
    verdict: Verdict
    weight: float
    cost: float
    """Its tie-break cost; infinite for a draft, which no model has priced."""
    scope: Scope
    metered: bool

    def meets(self, request: Request) -> bool:
        """Whether the checker finds the stop on time."""
        return (request.mission.id, request.index) in _on_time(self.verdict)


class SearchResult(NamedTuple):
    """The best plan found, and a weight that none exceeds: minus infinity if there is no plan."""

    best: CheckedPlan | None
    bound: float

    @property
    def proved(self) -> bool:
        """Whether searching on is pointless."""
        return self.bound <= (self.best.weight * (1 + _FINEST_SHARE) if self.best else -inf)


class PlanSearch:
    """Solves a scenario's models under one time limit."""

    def __init__(
        self, estimates: Estimates, weights: Weights, solver: str, deadline: float
    ) -> None:
        self.estimates, self.solver, self.deadline = estimates, solver, deadline
        self.weights = weights
        self.lacked_batteries = False
        """Whether a plan ran a battery down, and no model could have charged it by the rules."""
        self._bounds: dict[object, float] = {}

    def best(self, objective: PlanObjective, rehearse: Rehearsal | None = None) -> SearchResult:
        """Return the plan of greatest weight. A hard search starts from a rolling run's plan."""
        estimates, started = self.estimates, monotonic()
        rehearse = rehearse if started < self.deadline else None
        if not all(
            estimates.is_possible(each) for each in objective.required if isinstance(each, Request)
        ):
            return SearchResult(None, -inf)
        objective = objective._replace(
            rewarded={r: w for r, w in objective.rewarded.items() if estimates.is_possible(r)}
        )
        result = SearchResult(None, sum(objective.rewarded.values()))
        every = estimates.scopes(objective.demands)
        scopes = [
            scope for scope in every if estimates.size(scope, objective.demands) <= MOST_VARIABLES
        ]
        self.lacked_batteries = False
        for number, scope in enumerate(scopes):
            large = estimates.size(scope, objective.demands) > _DRAFT_ABOVE_VARIABLES
            if rehearse and (large or monotonic() > started + _DRAFT_AFTER_S):
                result, rehearse = self._drafted(objective, result, rehearse), None
            left_s, last = self.deadline - monotonic(), number == len(scopes) - 1
            if result.proved or left_s <= 0 or self.lacked_batteries:
                break
            share_s = max(left_s / (6 if scope.direct else 3), min(left_s, _FAIR_TRY_S))
            until = self.deadline if last else monotonic() + share_s
            best, bound = self._improve(objective, scope, result.best, until)
            if number == 0 and not SearchResult(best, bound).proved:
                best = self._improve_early(objective, scope, best, share_s)
            result = SearchResult(best, min(result.bound, bound if scope == every[-1] else inf))
            if not (last or result.proved) and not scopes[number + 1].direct:
                result = SearchResult(
                    best, min(result.bound, self._bound_by_early_stops(objective, best))
                )
        return self._drafted(objective, result, rehearse) if rehearse else result

    def _improve_early(
        self, objective: PlanObjective, scope: Scope, best: CheckedPlan | None, seconds: float
    ) -> CheckedPlan | None:
        """When even the first model is too hard, a part of its horizon may hold most of a plan."""
        for share in _EARLY_SHARES:
            until = min(self.deadline, monotonic() + seconds / len(_EARLY_SHARES))
            if monotonic() < until:
                early = scope._replace(horizon=ceil(share * scope.horizon))
                best = self._improve(objective, early, best, until).best
        return best

    def _drafted(
        self, objective: PlanObjective, result: SearchResult, rehearse: Rehearsal
    ) -> SearchResult:
        """Return the result with a retimed rolling run as its plan, if that is better."""
        scenario, left_s = self.estimates.scenario, self.deadline - monotonic()
        if result.proved or left_s <= -_GRACE_S / 2:
            return result
        horizon = self.estimates.last_horizon(objective.demands)
        for plan in drafts(scenario, rehearse, max(left_s / 6, min(left_s + _GRACE_S / 2, 2.0))):
            found = self._judge_draft(objective, plan, horizon)
            if found and (result.best is None or found.weight > result.best.weight):
                result = SearchResult(found, max(result.bound, found.weight))
            if result.proved:
                break
        return result

    def _judge_draft(
        self, objective: PlanObjective, plan: Plan, horizon: int
    ) -> CheckedPlan | None:
        scenario = self.estimates.scenario
        verdict = check(scenario, plan)
        if not verdict.ok or first_tick(plan.end_s, scenario.step_s) > horizon:
            useful_s = [stop.served_s or 0.0 for stop in verdict.stops if stop.on_time]
            plan = begun_by(plan, max(useful_s, default=0.0))
            verdict = check(scenario, plan)
        ticks, on_time = first_tick(plan.end_s, scenario.step_s), _on_time(verdict)
        due = {(r.mission.id, r.index) for r in objective.required if isinstance(r, Request)}
        if not (verdict.ok and ticks <= horizon and due <= on_time):
            return None
        scope = Scope(min(horizon, ticks + 1), direct=False)
        return CheckedPlan(plan, verdict, _weight(objective, verdict), inf, scope, metered=False)

    def quick(self, objective: PlanObjective) -> CheckedPlan | None:
        """Return the best plan of the smallest model, with no proof."""
        until = monotonic() + (self.deadline - monotonic()) / 10
        return self._improve(
            objective, self.estimates.scopes(objective.demands)[0], None, until
        ).best

    def _bound_by_early_stops(self, objective: PlanObjective, best: CheckedPlan | None) -> float:
        """Grant the stops due after those that were missed, or else only those with no deadline."""
        stops = [each for each in objective.demands if isinstance(each, Request)]
        if any(mission.truck for mission in self.estimates.scenario.missions):
            # A plan that is cut short may leave a trailer where the wrong truck has brought it.
            return inf
        weight = best.weight * (1 + _FINEST_SHARE) if best else -inf
        best = best or self.quick(PlanObjective((), dict.fromkeys(stops, 1.0)))
        missed_s = [
            r.latest_s for r in stops if r.latest_s is not None and not (best and best.meets(r))
        ]
        bound = inf
        for due_s in (max(missed_s), inf) if missed_s else ():
            granted = frozenset(r for r in stops if r.latest_s is None or r.latest_s > due_s)
            if granted and bound > weight:
                key = (objective.required, frozenset(objective.rewarded.items()), granted)
                if key not in self._bounds:
                    self._bounds[key] = self._bound_granting(objective, granted)
                bound = min(bound, self._bounds[key])
        return bound

    def _bound_granting(self, objective: PlanObjective, granted: Collection[Request]) -> float:
        """Count some stops as met: the rest end early, and so make a small model.

        Rules are granted too, as a plan that is cut short need not come to rest within them.
        """
        required = tuple(
            x for x in objective.required if x not in granted and not isinstance(x, SiteRule)
        )
        rest = PlanObjective(
            required, {r: w for r, w in objective.rewarded.items() if r not in granted}
        )
        halfway = (monotonic() + self.deadline) / 2
        bound = PlanSearch(self.estimates, self.weights, self.solver, halfway).best(rest).bound
        return bound + sum(objective.rewarded.get(request, 0.0) for request in granted)

    def _improve(
        self, objective: PlanObjective, scope: Scope, best: CheckedPlan | None, until: float
    ) -> SearchResult:
        """Look in one model for more weight. Batteries are added only if a plan runs one down."""
        unit = _unit(objective.rewarded.values())
        least = 0.0 if best is None else best.weight + unit
        bound = inf
        for metered in (False, True):
            if not self.fits(objective, scope, metered, self.deadline + _GRACE_S):
                self.lacked_batteries |= metered and bool(unmodelled_keys(self.estimates.scenario))
                break
            model = ScenarioModel(self.estimates, scope, objective.demands, metered=metered)
            costs, most = model.tie_break(self.weights)
            self.demand(model, objective, least)
            # One unit of weight is worth four times all the tie-break's costs together.
            worth = 4 * most / unit
            model.program.cost = costs.tolist()
            for request, weight in objective.rewarded.items():
                model.program.cost[model.met[request]] = -worth * weight
            total = sum(objective.rewarded.values())
            solution = self.solve(model.program, until, gap=0.25 / (total / unit + 0.25))
            if solution.status is Status.INFEASIBLE:
                return SearchResult(best, best.weight if best else -inf)
            if solution.bound > -inf:
                bound = min(bound, unit * floor((most - solution.bound) / worth / unit + 1e-9))
            if found := self.judge(model, solution, objective):
                return SearchResult(
                    found, found.weight if solution.status is Status.OPTIMAL else bound
                )
            if solution.values is None:
                break
        return SearchResult(best, max(bound, best.weight) if best else inf)

    def fits(self, objective: PlanObjective, scope: Scope, metered: bool, until: float) -> bool:
        """Whether a model is exact, and small enough, as building it cannot be cut short."""
        if metered and unmodelled_keys(self.estimates.scenario):
            return False
        most = min(MOST_VARIABLES, (until - monotonic()) * _VARIABLES_PER_S)
        return self.estimates.size(scope, objective.demands, metered) <= most

    def demand(self, model: ScenarioModel, objective: PlanObjective, least_weight: float) -> None:
        """Make a model meet what is required, and earn at least a weight."""
        program, unit = model.program, _unit(objective.rewarded.values())
        spare = sum(objective.rewarded.values()) - least_weight + unit / 2
        for each in (
            *objective.required,
            *(r for r, weight in objective.rewarded.items() if weight > spare),
        ):
            program.lower[model.met[each]] = 1.0
        terms = [
            (model.met[request], weight / unit) for request, weight in objective.rewarded.items()
        ]
        program.require(terms, lower=least_weight / unit - 1e-3)

    def judge(
        self, model: ScenarioModel, solution: Solution, objective: PlanObjective
    ) -> CheckedPlan | None:
        """Return the solution's plan, unless it runs down a battery that was not modelled."""
        if solution.values is None:
            return None
        plan = model.plan(solution.values)
        verdict = check(self._scenario_of(objective), plan)
        if not model.metered and {fault.rule for fault in verdict.faults} == {Rule.BATTERY}:
            return None
        if verdict.faults:
            raise PlannerError(f"the solver's plan was refused by the checker: {verdict.faults[0]}")
        cost = float(model.tie_break(self.weights)[0] @ np.round(solution.values))
        return CheckedPlan(
            plan, verdict, _weight(objective, verdict), cost, model.scope, model.metered
        )

    def _scenario_of(self, objective: PlanObjective) -> Scenario:
        scenario = self.estimates.scenario
        whole = all(clause in objective.required for clause in self.estimates.clauses)
        rules = tuple(rule for rule in scenario.rules if rule in objective.required)
        return replace(scenario, spec=scenario.spec if whole else None, rules=rules)

    def solve(self, program: Program, until: float, gap: float, relaxed: bool = False) -> Solution:
        """Solve in a thread, as a running solver sees neither Ctrl-C nor always its time limit."""
        seconds, answer = max(until - monotonic(), 1e-3), Future[Solution]()
        lean_solve = partial(solve, solver=self.solver, lean=True, keep_presolve=True)

        def run() -> None:
            try:
                answer.set_result(
                    lean_solve(program, time_limit_s=seconds, gap=gap, relaxed=relaxed)
                )
            except BaseException as error:
                answer.set_exception(error)

        thread = Thread(target=run, name=SOLVER_THREAD, daemon=True)
        thread.start()
        thread.join(min(max(self.deadline - monotonic(), 0.0) + _GRACE_S, 1e6))
        return answer.result() if answer.done() else Solution(Status.TIMED_OUT)


def unmodelled_keys(scenario: Scenario) -> list[str]:
    """Name the keys that restrict charging in a way that the model of a battery leaves out."""
    yard, trucks = scenario.yard, len(scenario.trucks)
    plugs_kw = [
        x.charge_kw for x in yard.nodes if x.charge_kw for _ in range(min(x.capacity, trucks))
    ]
    restricts = {
        "handling.plug_s": plugs_kw and scenario.handling.plug_s,
        "yard.power_kw": sum(sorted(plugs_kw, reverse=True)[:trucks]) > (yard.power_kw or inf),
    }
    return [key for key, does in restricts.items() if does]


def _on_time(verdict: Verdict) -> set[tuple[str, int]]:
    return {(stop.mission, stop.index) for stop in verdict.stops if stop.on_time}


def _weight(objective: PlanObjective, verdict: Verdict) -> float:
    on_time = _on_time(verdict)
    return sum(w for r, w in objective.rewarded.items() if (r.mission.id, r.index) in on_time)


def _unit(weights: Collection[float]) -> float:
    """Return the least by which two sums of the weights can differ."""
    exact = [Fraction(str(weight)) for weight in weights if weight > 0]
    if not exact:
        return 1.0
    common = gcd(*(each.numerator for each in exact)) / lcm(*(each.denominator for each in exact))
    return max(common, sum(weights) * _FINEST_SHARE)
