import random

import pytest

from formulas import ATOMS, as_signal, random_formula, random_trace
from truck_fleet_planner.model.formula import And, subformulas
from truck_fleet_planner.mtl.monitor import holds
from truck_fleet_planner.mtl.parser import format_formula, parse_formula
from truck_fleet_planner.mtl.progression import clauses, progress, thin
from truck_fleet_planner.mtl.syntax import horizon_s, normal_form


@pytest.mark.parametrize("seed", range(4))
def test_what_is_left_means_the_same_on_the_rest_of_the_trace(seed):
    rng = random.Random(seed)
    for _ in range(80):
        formula, trace = random_formula(rng, 3), random_trace(rng, 40)
        expected, left = holds(formula, as_signal(trace), 1), normal_form(formula, 1)
        assert holds(And(tuple(clauses(left))), as_signal(trace), 1) == expected
        for _ in range(int(horizon_s(formula)) + 1):
            left = progress(left, {atom: values[0] for atom, values in trace.items()}.__getitem__)
            trace = {atom: values[1:] for atom, values in trace.items()}
            assert holds(left, as_signal(trace), 1) == expected, formula
        assert left.value == expected


@pytest.mark.parametrize(
    "text",
    [
        "G[0,3600] F[0,900] r(T2, 600, D2)",
        "G[0,3600] (at(T1, D1) -> F[500,900] at(T2, D2))",
        "G[0,3600] (at(T1, D1) -> F[0,900] r(T3, 60, dock))",
        "G[0,3600] (at(T1, D1) -> at(T1, D1) U[0,900] at(T2, D2))",
        "F[0,3600] G[0,3600] F[0,3600] at(T2, D2)",
        "F[0,900] at(T2, D2) U[0,3600] r(T1, 900, D1)",
        "!(F[0,900] at(T2, D2) U[0,3600] r(T1, 900, D1))",
    ],
)
def test_long_nested_intervals_leave_little(text):
    left = normal_form(parse_formula(text), 1)
    for tick in range(300):
        left = progress(left, dict(zip(ATOMS, (True, False, tick > 270), strict=True)).get)
        left = thin(left, 6)
        assert 2 < len(list(subformulas(left))) < 60


def test_an_until_between_two_long_intervals_does_not_deepen_with_every_tick():
    hold, _, goal = map(format_formula, ATOMS)
    left = normal_form(parse_formula(f"(G[0,400] {hold}) U[0,200] F[0,150] {goal}"), 1)
    for _ in range(100):
        left = thin(progress(left, lambda atom: atom == ATOMS[0]), 6)
        assert 2 < len(list(subformulas(left))) < 60


def test_thinning_never_asks_for_less():
    rng = random.Random(0)
    thinned = 0
    for _ in range(200):
        left, trace = normal_form(random_formula(rng, 3, widest=12), 1), random_trace(rng, 8)
        for tick in range(8):
            left = progress(left, {atom: values[tick] for atom, values in trace.items()}.get)
        thinned += thin(left, 1) != left
        for signal in (as_signal(random_trace(rng, 30)) for _ in range(5)):
            assert holds(thin(left, 1), signal, 1) <= holds(left, signal, 1)
    assert thinned
