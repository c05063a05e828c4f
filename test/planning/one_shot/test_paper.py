"""The results of the paper's study."""

import pytest

from benchmarks.paper import case, steps_to_finish
from benchmarks.paper_reference import as_printed, layered_flow
from truck_fleet_planner.api import plan
from truck_fleet_planner.check.judge import check
from truck_fleet_planner.model.missions import Stop
from truck_fleet_planner.model.plan import Status
from yards import mission, scenario, truck

PATIENT = {"time_limit_s": 280, "tie_break_s": 0}


@pytest.mark.parametrize(
    ("number", "method", "on_time"), [(1, "full", 7), (1, "partial", 7), (2, "partial", 6)]
)
def test_the_best_number_of_requests_is_proved(number, method, on_time):
    result = plan(case(number), method=method, **PATIENT)
    verdict = check(case(number), result)
    assert (result.status, verdict.faults, verdict.on_time_stops) == (Status.OPTIMAL, (), on_time)


def test_case_2_cannot_be_satisfied_in_full():
    result = plan(case(2), method="full", **PATIENT)
    assert result.status is Status.INFEASIBLE
    assert [name[:2] for name in result.stats["conflict"]] == ["r0", "r1"]


@pytest.mark.parametrize(("number", "printed_steps"), [(1, 24), (2, 32)])
def test_the_receding_horizon_finishes_sooner_than_printed(number, printed_steps):
    lifted = case(number, "receding-progress")
    run = plan(lifted, method="receding-progress", **PATIENT)
    assert check(lifted, run).passed
    assert not run.stats["fallbacks"]
    assert steps_to_finish(lifted, run) < printed_steps


@pytest.mark.parametrize(("latest_s", "on_time"), [(6, 1), (12, 2)])
def test_the_baselines_agree_with_the_planner_where_a_battery_binds(latest_s, on_time):
    weak = truck("y", "a", battery_kwh=0.2, soc=0.45, loaded_kwh_per_km=1.0, reserve_soc=0.25)
    missions = [mission(a, Stop(b, 0, latest_s, 1)) for a, b in (("A", "D1"), ("B", "D2"))]
    given = scenario("D1-a-D2 P1-a-P2 a-C", [weak], "A@P1 B@P2", missions)
    assert plan(given, **PATIENT).stats["weight"] == on_time
    for baseline in (as_printed, layered_flow):
        assert baseline(given, 280)[:2] == (Status.OPTIMAL, on_time)
