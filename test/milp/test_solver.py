from random import Random

import pytest

from truck_fleet_planner.errors import InputError
from truck_fleet_planner.milp.program import Program
from truck_fleet_planner.milp.solver import LIMITS, require_solver, solve
from truck_fleet_planner.model.plan import Status


@pytest.fixture(params=["HIGHS", "SCIP", "SCIPY", "XPRESS"])
def solver(request):
    if module := {"SCIP": "pyscipopt", "XPRESS": "xpress"}.get(request.param):
        pytest.importorskip(module)
    return request.param


def knapsack():
    program = Program()
    items = [program.variable(-worth) for worth in (6, 5, 4)]
    program.require(zip(items, (4, 3, 3), strict=True), upper=6)
    return program


def market_split(slack):
    """Cornuéjols and Dawande's small problem that no solver settles in seconds."""
    program, dice = Program(), Random(1)
    items = [program.variable() for _ in range(50)]
    for _ in range(6):
        terms = [(item, dice.randrange(100)) for item in items]
        half = sum(size for _, size in terms) // 2
        for sign in (1, -1) if slack else ():
            terms.append((program.variable(1.0, upper=half, integer=False), sign))
        program.require(terms, lower=half, upper=half)
    return program


@pytest.mark.parametrize("lean", [False, True])
def test_finds_the_optimum(solver, lean):
    solution = solve(knapsack(), solver=solver, time_limit_s=60, lean=lean)
    assert solution.status is Status.OPTIMAL
    assert solution.values == pytest.approx([0, 1, 1])
    assert solution.bound == pytest.approx(-9)


def test_the_relaxation_is_a_bound(solver):
    assert solve(knapsack(), solver=solver, time_limit_s=60, relaxed=True).bound == pytest.approx(
        -9.5
    )


def test_a_solve_that_stops_at_its_gap_is_optimal(solver):
    assert solve(knapsack(), solver=solver, time_limit_s=60, gap=0.9).status is Status.OPTIMAL


@pytest.mark.parametrize("terms", [[(0, 2.0)], [], [(0, 1.0), (0, -1.0)]])
def test_proves_infeasibility(solver, terms):
    program = knapsack()
    program.require(terms, lower=1, upper=1)
    solution = solve(program, solver=solver, time_limit_s=60)
    assert (solution.status, solution.values) == (Status.INFEASIBLE, None)


def test_takes_programs_without_rows_or_variables(solver):
    program = Program()
    assert solve(program, solver=solver, time_limit_s=60).status is Status.OPTIMAL
    program.variable(-1.0, upper=3)
    assert solve(program, solver=solver, time_limit_s=60).values == pytest.approx([3])


def test_a_time_out_without_a_plan_gives_no_values(solver):
    solution = solve(market_split(slack=False), solver=solver, time_limit_s=0.2)
    assert (solution.status, solution.values) == (Status.TIMED_OUT, None)


def test_a_time_out_with_a_plan_gives_its_gap(solver):
    solutions = (
        solve(market_split(slack=True), solver=solver, time_limit_s=s) for s in (0.2, 2, 20)
    )
    solution = next(each for each in solutions if each.values is not None)
    assert solution.status is Status.FEASIBLE
    assert solution.gap > 0


def test_names_are_read_in_any_case():
    assert require_solver("highs") == "HIGHS"


def test_an_unknown_solver_gets_the_near_name():
    with pytest.raises(InputError, match="did you mean 'GUROBI'"):
        require_solver("gurobbi")


def test_a_missing_solver_is_named():
    import cvxpy

    missing = sorted(LIMITS.keys() - set(cvxpy.installed_solvers()))[0]
    with pytest.raises(InputError, match=f"{missing} is not installed"):
        solve(knapsack(), solver=missing, time_limit_s=1)


def test_every_mixed_integer_solver_of_cvxpy_has_its_limits():
    from cvxpy.reductions.solvers.defines import MI_SOLVERS

    assert set(MI_SOLVERS) - {"ECOS_BB"} <= LIMITS.keys()
