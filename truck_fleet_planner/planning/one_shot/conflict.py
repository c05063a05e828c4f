"""Names a smallest set of demands that no plan can meet together."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf
from time import monotonic

from truck_fleet_planner.check.judge import check
from truck_fleet_planner.milp.program import Program
from truck_fleet_planner.milp.solver import solve
from truck_fleet_planner.model.plan import Status
from truck_fleet_planner.model.rules import SiteRule
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.mtl.missions import Request
from truck_fleet_planner.planning.one_shot.scope import Demand
from truck_fleet_planner.planning.one_shot.search import CheckedPlan, PlanObjective, PlanSearch


def smallest_conflict(
    search: PlanSearch, demands: Sequence[Demand]
) -> tuple[Sequence[Demand], bool]:
    """Shrink demands that are known to conflict, and say whether there was time to finish.

    Every conflict holds something that each plan misses. So the smallest set that does this for
    all plans seen so far is tried: either it conflicts, or it gives another plan.
    """
    missed: list[set[Demand]] = [set(demands)]
    for each in demands:
        if isinstance(each, Request) and not search.estimates.is_possible(each):
            return [each], True
    while (suspects := _smallest_hitting_set(search, demands, missed)) is not None:
        if len(suspects) == len(demands):
            return demands, True
        result = search.best(PlanObjective(tuple(suspects), {}))
        if result.best is None:
            return (suspects, True) if result.bound == -inf else (demands, False)
        missed.append(_missed(search, demands, _extended(search, demands, suspects, result.best)))
    return demands, False


def _extended(
    search: PlanSearch, demands: Sequence[Demand], suspects: Sequence[Demand], found: CheckedPlan
) -> CheckedPlan:
    """The more that a plan meets, the more sets it rules out."""
    others = {each: 1.0 for each in demands if isinstance(each, Request) and each not in suspects}
    return search.quick(PlanObjective(tuple(suspects), others)) or found


def _missed(search: PlanSearch, demands: Sequence[Demand], found: CheckedPlan) -> set[Demand]:
    return {each for each in demands if not _meets(search.estimates.scenario, found, each)}


def _meets(scenario: Scenario, found: CheckedPlan, demand: Demand) -> bool:
    if isinstance(demand, Request):
        return found.meets(demand)
    if isinstance(demand, SiteRule):
        return check(replace(scenario, spec=None, rules=(demand,)), found.plan).ok
    return check(replace(scenario, spec=demand, rules=()), found.plan).ok


def _smallest_hitting_set(
    search: PlanSearch, demands: Sequence[Demand], missed: Sequence[set[Demand]]
) -> list[Demand] | None:
    program, seconds = Program(), search.deadline - monotonic()
    picks = {each: program.variable(1.0) for each in demands}
    for group in missed:
        program.require([(picks[each], 1.0) for each in picks if each in group], lower=1)
    if seconds <= 0:
        return None
    solution = solve(program, solver=search.solver, time_limit_s=seconds)
    if solution.status is not Status.OPTIMAL or solution.values is None:
        return None
    return [each for each, pick in picks.items() if solution.values[pick] > 0.5]
