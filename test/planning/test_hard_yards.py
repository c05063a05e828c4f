"""Yards on which fleet managers hang, under each model and policy."""

import pytest

from random_yards import random_scenario
from truck_fleet_planner.check.judge import check
from truck_fleet_planner.formats.scenario import load_scenario
from truck_fleet_planner.model.missions import Stop
from truck_fleet_planner.model.plan import Do, Status
from truck_fleet_planner.model.scenario import Handling
from truck_fleet_planner.planning.options import RollingOptions
from truck_fleet_planner.sim.run import simulate
from yards import FAULTS, mission, scenario, truck, yard

PLANNERS = {
    "lane": RollingOptions(model="lane"),
    "move": RollingOptions(model="move"),
    "greedy": RollingOptions(policy="greedy"),
    "nearest": RollingOptions(policy="nearest"),
    "baseline": RollingOptions(policy="baseline"),
}


def line(prefix, count):
    return "-".join(f"{prefix}{n}" for n in range(count))


@pytest.fixture(params=PLANNERS)
def finish(request):
    def run(case):
        record = simulate(case, options=PLANNERS[request.param])
        verdict = check(case, record)
        assert not verdict.faults
        assert record.status is Status.FINISHED
        assert all(stop.served_s is not None for stop in verdict.stops)
        assert not put_back(record)
        return record

    return run


def put_back(record):
    """List the hitches whose trailer was next unhitched at the same node."""
    handled = [[a for a in each if a.trailer] for each in record.trucks.values()]
    pairs = (pair for each in handled for pair in zip(each[::2], each[1::2], strict=True))
    return [hitch for hitch, unhitch in pairs if hitch.source == unhitch.source]


def actions(record, do):
    return [each for actions in record.trucks.values() for each in actions if each.do is do]


def test_trailer_and_goal_are_many_horizons_away(finish):
    case = scenario(f"D1-{line('r', 60)}-P1", "y1@r0", "T1@P1", [mission("T1", "D1")])
    assert finish(case).end_s == pytest.approx(60 + 61, abs=1)


def test_two_trailers_trade_doors_with_one_truck(finish):
    missions = [mission("T1", "D2"), mission("T2", "D1")]
    record = finish(scenario("D1-a-b-D2 b-c-P1", "y1@a", "T1@D1 T2@D2", missions))
    assert len(actions(record, Do.HITCH)) == 3


def test_door_blocked_by_a_trailer_without_a_mission(finish):
    case = scenario("P1-a-b-D1 b-P2", "y1@a", "T1@P1 T2@D1", [mission("T1", "D1")])
    assert [each.trailer for each in actions(finish(case), Do.UNHITCH)][-1] == "T1"


def test_idle_trucks_stand_in_the_only_lane(finish):
    layout = "P1-a-b-c-d-e-D1 a-P2 a-P3"
    finish(scenario(layout, "y1@P1 y2@c y3@e", "T1@P1", [mission("T1", "D1")]))


def test_idle_trucks_must_back_out_of_a_dead_end(finish):
    layout = "P1-a-b-c-d-D1 a-e-f-g"
    finish(scenario(layout, "y1@P1 y2@d y3@D1", "T1@P1", [mission("T1", "D1")]))


def test_loaded_trucks_meet_head_on(finish):
    layout = f"P1-{line('r', 8)}-P2 r0-D2 r7-D1"
    missions = [mission("T1", "D1"), mission("T2", "D2")]
    finish(scenario(layout, "y1@P1 y2@P2", "T1@P1 T2@P2", missions))


def test_a_parked_trailer_stands_in_the_only_way(finish):
    layout = "P1-a-P2-b-D1 a-P3"
    finish(scenario(layout, "y1@a", "T1@P1 T2@P2", [mission("T1", "D1")]))


def test_trailers_queue_for_one_door_with_long_stays(finish):
    missions = [mission(f"T{n}", Stop("D1", stay_s=600)) for n in (1, 2, 3)]
    layout = "P1-a-b-D1 a-P2 b-P3 b-P4"
    case = scenario(layout, "y1@a y2@b", "T1@P1 T2@P2 T3@P3", missions, handling=Handling(2, 2, 1))
    assert finish(case).end_s < 3 * 600 + 60


def test_nearly_empty_trucks_share_one_charger(finish):
    trucks = [truck(f"y{n}", at, battery_kwh=1.0, soc=0.17) for n, at in enumerate("abc")]
    missions = [mission("T1", "D1"), mission("T2", "D2")]
    layout = yard("C1-a-b-c-d-D1 b-P1 c-P2 d-D2 a-P3", charge_kw=36.0)
    assert actions(finish(scenario(layout, trucks, "T1@P1 T2@P2", missions)), Do.CHARGE)


def test_many_short_jobs_do_not_run_a_battery_down(finish):
    shuttle = mission("T1", *["D1", "P1"] * 10)
    trucks = [truck("y1", "a", battery_kwh=0.6, aux_kw=0.5)]
    case = scenario(yard("P1-a-D1 a-b-c-C1", charge_kw=36.0), trucks, "T1@P1", [shuttle])
    assert actions(finish(case), Do.CHARGE)


def test_trailer_already_stands_where_it_is_wanted(finish):
    case = scenario("P1-a-D1", "y1@P1", "T1@D1", [mission("T1", Stop("dock", stay_s=30))])
    assert not actions(finish(case), Do.HITCH)


def test_an_early_trailer_does_not_take_the_door_from_one_that_is_due_before_it(finish):
    missions = [
        mission("T1", Stop("D1", earliest_s=200, stay_s=100)),
        mission("T2", Stop("D1", latest_s=60, stay_s=20)),
    ]
    case = scenario("P1-a-b-D1 b-P2", "y1@a", "T1@D1 T2@P1", missions)
    assert check(case, finish(case)).stops[1].served_s <= 60


def test_a_trailer_parked_two_deep_is_dug_out_with_two_shunts(finish):
    record = finish(load_scenario(FAULTS / "two_deep.yaml"))
    assert len(actions(record, Do.HITCH)) == 4
    assert record.end_s <= 370


def test_a_haul_longer_than_a_battery_is_relayed_through_a_slot(finish):
    record = finish(load_scenario(FAULTS / "haul_longer_than_battery.yaml"))
    assert [action.target for action in actions(record, Do.UNHITCH)] == ["P2", "D1"]


# The planners share the plain seeds. All have the last three.
RANDOM_RUNS = [
    (planner, seed)
    for number, planner in enumerate(PLANNERS)
    for seed in (*range(number % 3, 12, 3), 23, 29, 47)
]


@pytest.mark.parametrize(("finish", "seed"), RANDOM_RUNS, indirect=["finish"])
def test_random_small_yards_end_legally(finish, seed):
    finish(random_scenario(seed))


def test_a_trailer_goes_to_the_near_slot_if_nothing_is_gained_by_the_far_one(finish):
    case = scenario("P1-a-D1 a-b-c-d-P2 d-P3", "y1@D1", "T1@D1", [mission("T1", "parking")])
    assert [action.target for action in actions(finish(case), Do.UNHITCH)] == ["P1"]
