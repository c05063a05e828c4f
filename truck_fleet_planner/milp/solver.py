"""Solves a program through CVXPY, and reads each solver's answer the same way."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from math import inf, isfinite
from time import monotonic
from typing import Any

import cvxpy as cp
import highspy
import numpy as np
from cvxpy.reductions.solvers.defines import SOLVER_MAP_CONIC
from numpy.typing import NDArray
from scipy.sparse import csr_matrix, vstack

from truck_fleet_planner.errors import InputError, PlannerError, did_you_mean
from truck_fleet_planner.milp.program import Program
from truck_fleet_planner.model.plan import Status

_TOLERANCE = 1e-4

LIMITS: dict[str, Callable[[float, float], dict[str, Any]]] = {
    "HIGHS": lambda seconds, gap: {"time_limit": seconds, "mip_rel_gap": gap, "threads": 1},
    "SCIP": lambda seconds, gap: {"scip_params": {"limits/time": seconds, "limits/gap": gap}},
    "SCIPY": lambda seconds, gap: {"scipy_options": {"time_limit": seconds, "mip_rel_gap": gap}},
    "GUROBI": lambda seconds, gap: {"TimeLimit": seconds, "MIPGap": gap},
    "COPT": lambda seconds, gap: {"TimeLimit": seconds, "RelGap": gap},
    "CBC": lambda seconds, gap: {"maximumSeconds": seconds, "allowableFractionGap": gap},
    "GLPK_MI": lambda seconds, gap: {"tm_lim": max(1, int(seconds * 1000)), "mip_gap": gap},
    "XPRESS": lambda seconds, gap: {"timelimit": seconds, "miprelstop": gap},
    "CUOPT": lambda seconds, gap: {"time_limit": seconds, "mip_relative_gap": gap},
    "KNITRO": lambda seconds, gap: {"maxtime": seconds, "mip_opt_gap_rel": gap},
    "CPLEX": lambda seconds, gap: {
        "cplex_params": {"timelimit": seconds, "mip.tolerances.mipgap": gap}
    },
    "MOSEK": lambda seconds, gap: {
        "mosek_params": {"MSK_DPAR_OPTIMIZER_MAX_TIME": seconds, "MSK_DPAR_MIO_TOL_REL_GAP": gap}
    },
}
"""How each mixed-integer solver of CVXPY is told a time limit and a relative gap."""

_PROBING, _ENUMERATION = 1 << 15, 1 << 16
_LEAN_HIGHS: dict[str, bool | int | str] = {
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
    "mip_pool_soft_limit": 1,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "presolve_rule_off": _PROBING | _ENUMERATION,
}


@dataclass(frozen=True)
class Solution:
    """What a solve found. `values` is None unless the status is optimal or feasible."""

    status: Status
    values: NDArray[np.float64] | None = None
    gap: float = 0.0
    bound: float = -inf
    """No solution costs less than this."""


@cache
def require_solver(name: str) -> str:
    """Return CVXPY's name for a solver, or say why it cannot be used."""
    known = name.upper()
    if known not in LIMITS:
        raise InputError(
            f"solver {name!r} is not one of CVXPY's mixed-integer solvers: "
            f"{', '.join(LIMITS)}{did_you_mean(name, LIMITS)}"
        )
    if known not in SOLVER_MAP_CONIC or not SOLVER_MAP_CONIC[known].is_installed():
        remedy = "pip install pyscipopt" if known == "SCIP" else "see CVXPY's installation guide"
        raise InputError(f"solver {known} is not installed ({remedy})")
    if known == "XPRESS":
        _mend_xpress()
    return known


def _mend_xpress() -> None:
    """CVXPY 1.7 has no status for a time-out with a plan. Give it that of later releases."""
    import xpress
    from cvxpy.reductions.solvers.conic_solvers import xpress_conif
    from cvxpy.reductions.solvers.qp_solvers import xpress_qpif

    statuses = {xpress.SolStatus.FEASIBLE: cp.OPTIMAL_INACCURATE} | xpress_conif.get_status_map()
    xpress_conif.get_status_map = xpress_qpif.get_status_map = lambda: statuses


def solve(
    program: Program,
    *,
    solver: str = "HIGHS",
    time_limit_s: float,
    gap: float = 0.0,
    relaxed: bool = False,
    lean: bool = False,
    keep_presolve: bool = False,
) -> Solution:
    """Minimise the program, or its linear relaxation, to within a relative gap.

    `lean` spares HiGHS its presolve and most cuts and heuristics, which cost a flow model several
    times more than they save. `keep_presolve` keeps the cheap rules, for many side constraints.
    """
    solver, deadline = require_solver(solver), monotonic() + time_limit_s
    arrays = _Arrays(program, relaxed)
    if arrays.is_contradictory():
        return Solution(Status.INFEASIBLE, bound=inf)
    if not program.cost:
        return Solution(Status.OPTIMAL, np.zeros(0), bound=0.0)
    problem = arrays.problem()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            data, chain, inverse = problem.get_problem_data(solver)
            options = LIMITS[solver](max(deadline - monotonic(), 1e-3), gap)
            if lean and solver == "HIGHS":
                options |= _lean_options() | {"presolve": "on" if keep_presolve else "off"}
            answer = chain.solve_via_data(problem, data, solver_opts=options)
            result = chain.invert(answer, inverse)
    except cp.SolverError as error:
        raise PlannerError(f"solver {solver} failed: {error}") from error

    if result.status in (cp.INFEASIBLE, cp.settings.INFEASIBLE_OR_UNBOUNDED):
        return Solution(Status.INFEASIBLE, bound=inf)
    bound = _bound(solver, answer) if arrays.whole.size else -inf
    values = next(iter(result.primal_vars.values()), None)
    values = None if values is None else np.asarray(values, dtype=float).ravel()
    in_time = monotonic() < deadline - 0.1 * time_limit_s and result.status != cp.USER_LIMIT
    # A solver that runs out of time may hand back zeros that look like a solution.
    if values is None or not arrays.admit(values):
        if in_time:
            raise PlannerError(f"solver {solver} failed with status {result.status}")
        return Solution(Status.TIMED_OUT, bound=bound)
    cost = float(arrays.cost @ values)
    # Some solvers call a stop at the gap inaccurate.
    if result.status == cp.OPTIMAL or (gap and in_time):
        bound = bound if isfinite(bound) else cost - gap * abs(cost)
        return Solution(Status.OPTIMAL, values, bound=bound)
    return Solution(Status.FEASIBLE, values, (cost - bound) / max(abs(cost), 1e-9), bound)


@cache
def _lean_options() -> dict[str, Any]:
    """Older releases of HiGHS lack some of the options, and refuse those that they do not know."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    return {
        name: value
        for name, value in _LEAN_HIGHS.items()
        if highs.setOptionValue(name, value) == highspy.HighsStatus.kOk
    }


def _bound(solver: str, answer: Any) -> float:
    """Return the solver's bound, where CVXPY passes it on."""
    if solver == "HIGHS":
        return float(answer["info"].mip_dual_bound)
    if solver == "SCIP" and "model" in answer:
        model = answer["model"]
        if model.getStatus() == "userinterrupt":
            raise KeyboardInterrupt
        bound = model.getDualbound()
        return -inf if model.isInfinity(-bound) else bound
    return -inf


class _Arrays:
    """A program in NumPy's terms."""

    def __init__(self, program: Program, relaxed: bool) -> None:
        self.cost = np.array(program.cost, dtype=float)
        self.lower = np.array(program.lower, dtype=float)
        self.upper = np.array(program.upper, dtype=float)
        self.whole = np.flatnonzero([] if relaxed else program.integer)
        self.matrix: csr_matrix = program.matrix()
        self.row_lower = np.array(program.row_lower, dtype=float)
        self.row_upper = np.array(program.row_upper, dtype=float)

    def is_contradictory(self) -> bool:
        """Find what CVXPY would refuse, or drop unread: crossed bounds and false empty rows."""
        empty = np.diff(self.matrix.indptr) == 0
        excludes_zero = (self.row_lower > _TOLERANCE) | (self.row_upper < -_TOLERANCE)
        return bool((self.lower > self.upper).any() or (empty & excludes_zero).any())

    def problem(self) -> cp.Problem:
        x = cp.Variable(
            self.cost.size,
            integer=(self.whole,) if self.whole.size else False,
            bounds=[self.lower, self.upper],
        )
        equal = self.row_lower == self.row_upper
        below, above = np.isfinite(self.row_upper) & ~equal, np.isfinite(self.row_lower) & ~equal
        rows = [self.matrix[equal] @ x == self.row_upper[equal]] if equal.any() else []
        if below.any() or above.any():
            sides = vstack([self.matrix[below], -self.matrix[above]], format="csr")
            rows.append(
                sides @ x <= np.concatenate([self.row_upper[below], -self.row_lower[above]])
            )
        # Some of CVXPY's interfaces cannot take a problem without rows.
        return cp.Problem(cp.Minimize(self.cost @ x), rows or [0 * x[0] <= 1])

    def admit(self, values: NDArray[np.float64]) -> bool:
        """Whether the values meet every row, bound and integrality."""
        if values.shape != self.cost.shape:
            return False
        rows, whole = self.matrix @ values, values[self.whole]
        slack = _TOLERANCE * (1 + abs(rows))
        return bool(
            ((rows >= self.row_lower - slack) & (rows <= self.row_upper + slack)).all()
            and ((values >= self.lower - _TOLERANCE) & (values <= self.upper + _TOLERANCE)).all()
            and (abs(whole - np.round(whole)) <= _TOLERANCE).all()
        )
