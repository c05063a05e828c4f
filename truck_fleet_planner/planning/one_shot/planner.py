"""One optimal plan for a whole scenario."""

from dataclasses import replace
from math import inf, isfinite
from time import monotonic
from typing import Any

from truck_fleet_planner.check.judge import check
from truck_fleet_planner.errors import InputError, require_one_of
from truck_fleet_planner.milp.solver import require_solver
from truck_fleet_planner.model.flaws import listed
from truck_fleet_planner.model.plan import Plan, Presence, Status
from truck_fleet_planner.model.rules import SiteRule
from truck_fleet_planner.model.scenario import Scenario, trailer_ids_of
from truck_fleet_planner.model.validation import validate
from truck_fleet_planner.mtl.missions import Request
from truck_fleet_planner.mtl.parser import format_formula
from truck_fleet_planner.mtl.syntax import first_tick
from truck_fleet_planner.planning.one_shot.conflict import smallest_conflict
from truck_fleet_planner.planning.one_shot.draft import Rehearsal
from truck_fleet_planner.planning.one_shot.model import PAPER_WEIGHTS, Weights
from truck_fleet_planner.planning.one_shot.polish import polish
from truck_fleet_planner.planning.one_shot.scope import Demand, Estimates
from truck_fleet_planner.planning.one_shot.search import (
    MOST_VARIABLES,
    CheckedPlan,
    PlanObjective,
    PlanSearch,
    unmodelled_keys,
)

METHODS = ("full", "partial", "partial-progress")
TIME_LIMIT_S = 60.0
_LEAST_TIE_BREAK_S = 0.8


def plan(
    scenario: Scenario,
    *,
    method: str = "partial",
    time_limit_s: float = TIME_LIMIT_S,
    tie_break_s: float | None = None,
    solver: str = "HIGHS",
    horizon_steps: int | None = None,
    weights: Weights = PAPER_WEIGHTS,
    rehearse: Rehearsal | None = None,
) -> Plan:
    """Return a checked plan that puts every stop (`full`) or the greatest weight of them on time.

    The status says whether that is proved, and `stats` has the horizon, the gaps and, when there is
    no plan, a smallest conflict. `tie_break_s` of the time may go to saving energy and moves; by
    default that is half as long as the search took, and at least 0.8 s. `rehearse` supplies
    rolling runs, which a search that proves hard starts from.
    """
    started = monotonic()
    _check_options(method, time_limit_s, tie_break_s or 0.0, horizon_steps)
    validate(scenario)
    _refuse_later_visits(scenario)
    _refuse_mixed_traffic(scenario)
    estimates = Estimates(scenario, horizon_steps)
    weights = weights if method == "partial-progress" else replace(weights, progress=0.0)
    search = PlanSearch(estimates, weights, require_solver(solver), started + time_limit_s)
    objective = _objective_of(estimates, method)
    _refuse_if_too_large(estimates, objective)

    searched = search.best(objective, rehearse)
    if search.lacked_batteries and not searched.proved:
        raise InputError(
            f"{' and '.join(unmodelled_keys(scenario))}: a truck may have to charge, and one "
            "optimal plan models neither plugging in nor shared power. Use `simulate`, which "
            "does, or leave that out, or start the trucks with more charge."
        )
    stats: dict[str, Any] = {"method": method, "solver": search.solver}
    stats |= {"horizon_s": _horizon_s(estimates, objective), "search_s": monotonic() - started}
    if searched.best is not None:
        if tie_break_s is None:
            tie_break_s = max(_LEAST_TIE_BREAK_S, stats["search_s"] / 2)
        found, tie_break_gap = polish(search, objective, searched.best, tie_break_s)
        status = Status.OPTIMAL if searched.proved else Status.FEASIBLE
        weight = found.verdict.on_time_weight
        bound = weight if searched.proved else max(weight, searched.bound)
        stats |= {"weight": weight, "bound": bound, "gap": 1 - weight / bound if bound else 0.0}
        stats["tie_break_gap"] = tie_break_gap
        result = replace(_with_gate_times(scenario, found), status=status)
    elif searched.bound == -inf:
        conflict, smallest = smallest_conflict(search, objective.required)
        stats |= {"conflict": [_name(each) for each in conflict], "conflict_is_smallest": smallest}
        result = Plan(Status.INFEASIBLE)
    else:
        result = Plan(Status.TIMED_OUT)
    return replace(result, stats=stats | {"solve_s": monotonic() - started})


def _check_options(method: str, time_limit_s: float, tie_break_s: float, ticks: int | None) -> None:
    require_one_of("method", method, METHODS)
    if not (isfinite(time_limit_s) and time_limit_s > 0):
        raise InputError(f"the time limit must be above 0 seconds, not {time_limit_s!r}")
    if not tie_break_s >= 0:
        raise InputError(f"the time for tie-breaks must be 0 seconds or more, not {tie_break_s!r}")
    if ticks is not None and ticks < 1:
        raise InputError(f"the horizon must be at least 1 step, not {ticks!r}")


def _refuse_later_visits(scenario: Scenario) -> None:
    unlisted = trailer_ids_of(scenario) - {trailer.id for trailer in scenario.trailers}
    for key, names in (
        ("returns", [trailer.id for trailer in scenario.trailers if trailer.returns]),
        ("expect_trailer", sorted(unlisted)),
    ):
        if names:
            raise InputError(
                f"{key}: one optimal plan has one visit of each listed trailer, and so cannot "
                f"plan for {listed(names)}. Use `simulate`, which can."
            )


def _refuse_mixed_traffic(scenario: Scenario) -> None:
    """All trucks share one network, and a horizon cannot be sized for a calendar."""
    yard, trucks = scenario.yard, scenario.trucks
    reserved = [node.id for node in yard.nodes if node.only]
    reserved += [f"{lane.source} - {lane.target}" for lane in yard.lanes if lane.only]
    is_mixed = len({truck.among for truck in trucks}) > 1
    for key, lacking, names in (
        ("self_driven", "road trucks", [x.id for x in scenario.trailers if x.self_driven]),
        ("shifts", "calendar", [truck.id for truck in trucks if truck.shifts]),
        ("only", "reservations between robots and people", reserved * is_mixed),
    ):
        if names:
            raise InputError(
                f"{key}: one optimal plan knows no {lacking}, and so cannot plan for "
                f"{listed(names)}. Use `simulate`, which can."
            )


def _objective_of(estimates: Estimates, method: str) -> PlanObjective:
    clauses = (*dict.fromkeys(estimates.clauses), *estimates.scenario.rules)
    if method == "full":
        return PlanObjective((*estimates.requests, *clauses), {})
    return PlanObjective(
        clauses, {request: request.mission.priority for request in estimates.requests}
    )


def _refuse_if_too_large(estimates: Estimates, objective: PlanObjective) -> None:
    size, ticks = estimates.least_size()
    if size <= MOST_VARIABLES:
        smallest = estimates.scopes(objective.demands)[0]
        size, ticks = estimates.size(smallest, objective.demands), smallest.horizon
    if size > MOST_VARIABLES:
        scenario = estimates.scenario
        raise InputError(
            f"too large for one optimal plan: {len(scenario.yard.nodes):,} nodes, "
            f"{len(scenario.trailers):,} trailers and {ticks:,} steps make about {size:,} "
            f"variables, and the limit is {MOST_VARIABLES:,}. Use `simulate`, which plans a yard "
            "of any size as it goes, or a longer step_s."
        )


def _horizon_s(estimates: Estimates, objective: PlanObjective) -> float:
    """Trailers stay where the last tick leaves them, so stays may end after it."""
    stay_s = max((request.stay_s for request in estimates.requests), default=0.0)
    return estimates.last_horizon(objective.demands) * estimates.scenario.step_s + stay_s


def _with_gate_times(scenario: Scenario, found: CheckedPlan) -> Plan:
    """Let trailers in and out that no request depends on, wherever the checker allows it."""
    result, verdict = found.plan, found.verdict
    lasts = {stop.mission: stop for stop in verdict.stops}
    changes: list[tuple[str, str, float]] = [
        (last.trailer, "leaves_s", max(last.ends_s, verdict.stands[last.trailer][-1].from_s))
        for mission in scenario.missions
        if mission.leaves and (last := lasts.get(mission.id)) and last.ends_s is not None
    ]
    changes += [
        (trailer.id, "enters_s", max(trailer.arrives_s, result.end_s + scenario.step_s))
        for trailer in scenario.trailers
        if trailer.arrives_s is not None and not verdict.stands[trailer.id]
    ]
    for name, key, time_s in changes:
        time_s = first_tick(time_s, scenario.step_s) * scenario.step_s
        times: dict[str, Any] = {key: time_s}
        gate = replace(result.trailers.get(name, Presence()), **times)
        changed = replace(result, trailers={**result.trailers, name: gate})
        judged = check(scenario, changed)
        if judged.ok and judged.on_time_weight >= verdict.on_time_weight:
            result = changed
    return result


def _name(demand: Demand) -> str:
    if isinstance(demand, SiteRule):
        return f"rule {demand.id}: {format_formula(demand.always)}"
    if not isinstance(demand, Request):
        return f"spec: {format_formula(demand)}"
    due = "" if demand.latest_s is None else f" by {demand.latest_s:g} s"
    stop = f"{demand.mission.trailer} to {demand.stop.to}{due}"
    return f"{demand.mission.id}, stop {demand.index + 1}: {stop}"
