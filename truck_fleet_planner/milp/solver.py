"""Solves a program through CVXPY."""

import warnings
from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from numpy.typing import NDArray

from truck_fleet_planner.milp.program import Program
from truck_fleet_planner.model.plan import Status


@dataclass(frozen=True)
class Solution:
    """What a solve found. `values` is None unless the status is optimal or feasible."""

    status: Status
    values: NDArray[np.float64] | None = None
    gap: float = 0.0


def solve(
    program: Program,
    *,
    solver: str = "HIGHS",
    time_limit_s: float,
    gap: float = 0.0,
    relaxed: bool = False,
) -> Solution:
    """Minimise the program, or its linear relaxation, to within a relative gap."""
    whole = np.flatnonzero(program.integer)
    x = cp.Variable(
        len(program.cost),
        integer=False if relaxed or not whole.size else (whole,),
        bounds=[np.array(program.lower), np.array(program.upper)],
    )
    matrix, lower, upper = (
        program.matrix(),
        np.array(program.row_lower),
        np.array(program.row_upper),
    )
    equal = lower == upper
    below, above = np.isfinite(upper) & ~equal, np.isfinite(lower) & ~equal
    rows = [matrix[equal] @ x == upper[equal]] if equal.any() else []
    rows += [matrix[below] @ x <= upper[below]] if below.any() else []
    rows += [matrix[above] @ x >= lower[above]] if above.any() else []
    problem = cp.Problem(cp.Minimize(np.array(program.cost) @ x), rows)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        problem.solve(solver=solver, time_limit=time_limit_s, mip_rel_gap=gap, threads=1)
    if problem.status == cp.OPTIMAL:
        return Solution(Status.OPTIMAL, x.value)
    if problem.status != cp.USER_LIMIT:
        return Solution(Status.INFEASIBLE)
    info = problem.solver_stats.extra_stats
    if info.primal_solution_status != 2:
        return Solution(Status.TIMED_OUT)
    return Solution(Status.FEASIBLE, x.value, info.mip_gap)
