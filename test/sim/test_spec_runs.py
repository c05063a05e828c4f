"""Whole runs under formulas, judged by the checker."""

import pytest

from truck_fleet_planner.check.judge import check
from truck_fleet_planner.model.fleet import Trailer
from truck_fleet_planner.model.missions import Stop
from truck_fleet_planner.model.scenario import Handling
from truck_fleet_planner.mtl.parser import parse_formula
from truck_fleet_planner.planning.options import RollingOptions
from truck_fleet_planner.sim.run import simulate
from yards import mission, scenario

YARD = "a-b-c-d-a a-P1 a-P2 b-D1 c-D2 c-D3 d-P3 d-P4 b-P5 a-I"
BOTH_TO_DOORS = (mission("T1", Stop("D1", stay_s=30)), mission("T2", Stop("D2", stay_s=30)))

# Each has a formula, missions, and a time by which a sensible run has ended.
CASES = {
    "ban and choice": (
        "G[0,600] !at(T1, D2) & (F[0,300] r(T2, 60, D1) | F[0,300] r(T2, 60, D3))",
        [mission("T1", "D2")],
        700,
    ),
    "ban on one door of several": ("G[0,900] !at(T1, D1)", [mission("T1", "dock")], 100),
    "eviction": ("G[100,200] !at(T3, dock)", [], 150),
    "pinned": ("G[0,100] at(T1, P1)", BOTH_TO_DOORS, 200),
    "appointment": ("G[200,260] at(T1, D2)", BOTH_TO_DOORS[:1], 260),
    "until": ("!at(T1, D1) U[0,400] at(T2, D2)", BOTH_TO_DOORS[:1], 200),
    "stay until": ("at(T1, P1) U[0,400] at(T2, D2)", BOTH_TO_DOORS[:1], 200),
    "not until": ("!(!at(T2, D2) U[0,400] at(T1, D1))", BOTH_TO_DOORS, 500),
    "sequence": ("F[0,200] (r(T1, 20, D1) & F[0,200] (at(T1, D2) & F[0,99] at(T1, P3)))", [], 300),
    "together": ("F[0,300] G[0,30] (at(T1, D1) & at(T2, D2))", [], 200),
    "share a door": ("F[0,300] r(T1, 40, D1) & F[0,150] r(T2, 40, D1)", [], 300),
    "blocked door": ("F[0,200] at(T1, D3)", [], 200),
    "response": ("G[0,600] (at(T1, D1) -> F[0,100] at(T2, D2))", BOTH_TO_DOORS[:1], 200),
    "clear the door": ("G[0,600] (at(T1, D1) -> F[0,120] at(T1, parking))", BOTH_TO_DOORS, 250),
    "never together": ("G[0,900] !(at(T1, D1) & at(T2, D2))", BOTH_TO_DOORS, 300),
    "patrol": ("G[0,400] (F[0,200] at(T1, D1) & F[0,200] at(T1, P3))", [], 650),
    "late arrival": ("G[0,90] !at(T4, I) & F[0,300] at(T4, D1)", [], 300),
}


def case(text, missions=(), trucks="y@P4 z@P5"):
    trailers = [Trailer("T1", "P1"), Trailer("T2", "P2"), Trailer("T3", "D3")]
    trailers += [Trailer("T4", "I", 50)] * ("T4" in text)
    handling, spec = Handling(5, 5, 3), parse_formula(text)
    return scenario(YARD, trucks, trailers, missions, step_s=2.0, handling=handling, spec=spec)


@pytest.mark.parametrize("model", ["move", "lane"])
@pytest.mark.parametrize("name", CASES)
def test_a_run_with_delays_honours_the_formula(name, model):
    text, missions, end_s = CASES[name]
    run = simulate(case(text, missions), options=RollingOptions(model=model), delay=0.5)
    verdict = check(case(text, missions), run)
    assert verdict.passed, verdict.summary()
    assert run.status == "finished"
    assert run.end_s < end_s


def test_the_only_truck_clears_one_door_before_it_fills_the_other():
    given = case(*CASES["never together"][:2], trucks="y@P4")
    run = simulate(given, options=RollingOptions(model="move"), delay=0.3)
    assert (check(given, run).passed, run.end_s < 300) == (True, True)


def test_a_safety_clause_outlives_the_refusal_of_the_rest():
    given = case("F[0,4] at(T2, D1) & G[0,300] !at(T1, D1)", BOTH_TO_DOORS[:1])
    run = simulate(given, options=RollingOptions(model="move"))
    (failure,) = run.extra["failed_formulas"]
    assert run.status == "unfinished"
    assert failure["reason"].startswith("F[0,4] at(T2, D1) is refused")
    assert check(given, run).stops[0].served_s > 300
