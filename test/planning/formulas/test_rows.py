"""The clauses decide between timed columns."""

from math import inf

import pytest

from truck_fleet_planner import parse_formula
from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.snapshot import Clause, Snapshot, TrailerState, TruckState
from truck_fleet_planner.milp.program import Program
from truck_fleet_planner.milp.solver import solve
from truck_fleet_planner.mtl.syntax import normal_form
from truck_fleet_planner.planning.formulas.forecast import TimedHaul, forecast_of
from truck_fleet_planner.planning.formulas.rows import ClauseRows, HaulVariable
from truck_fleet_planner.planning.projection import Projection
from yards import scenario

A_FIRST, B_FIRST = {"A": (2, 6), "B": (10, 14)}, {"A": (10, 14), "B": (2, 6)}


def chosen(text, tours):
    """Return which tour is taken when each costs a little more than the one before."""
    network = Network(scenario("D1-a-b-D2 a-P1 b-P2", "y@a"))
    trailers = {"A": TrailerState("P1"), "B": TrailerState("P2")}
    plan = Projection(network, Snapshot(0.0, {"y": TruckState("a", 100.0)}, trailers, tick=1))
    clause = Clause("spec", text, normal_form(parse_formula(text), 1), 1, 1, {})
    itineraries = {
        name: [TimedHaul(frozenset([door]), door, -inf, 2.0, 6.0)]
        for name, door in (("A", "D1"), ("B", "D2"))
    }
    rows = ClauseRows([(forecast_of(plan, {"spec": clause}, "AB", 8.0), itineraries)], 8.0)
    program = Program()
    variables = [program.variable(cost=number) for number in range(len(tours))]
    program.require([(each, 1.0) for each in variables], lower=1, upper=1)
    columns = [
        HaulVariable(n, x, *times) for n, tour in enumerate(tours) for x, times in tour.items()
    ]
    rows.add(program, columns, miss_cost=100)
    return tours[int(solve(program, time_limit_s=60).values[: len(tours)].argmax())]


@pytest.mark.parametrize(
    ("text", "tour"),
    [
        ("G[0,100] (at(A, D1) -> at(B, D2))", B_FIRST),
        ("G[0,100] (at(B, D2) -> at(A, D1))", A_FIRST),
        ("F[0,8] at(B, D2)", B_FIRST),
        ("G[0,7] at(A, P1)", B_FIRST),
        ("F[0,20] at(B, D2)", A_FIRST),
    ],
)
def test_the_dearer_tour_is_taken_only_when_a_clause_needs_it(text, tour):
    assert chosen(text, [A_FIRST, B_FIRST]) == tour
