"""Whole simulated runs, judged by the checker."""

from dataclasses import replace
from itertools import cycle
from math import inf

import pytest

from benchmarks.disturbances import disturbed, small_shift
from by_hand import schedule
from random_yards import random_scenario
from truck_fleet_planner.check.judge import check
from truck_fleet_planner.errors import InputError
from truck_fleet_planner.model.events import Breakdown, Cancel, CloseLane, HoldDock, ReleaseTrailer
from truck_fleet_planner.model.fleet import Trailer
from truck_fleet_planner.model.missions import Stop
from truck_fleet_planner.model.plan import Do, Status
from truck_fleet_planner.model.scenario import Handling
from truck_fleet_planner.planning.options import RollingOptions
from truck_fleet_planner.planning.rolling import RollingPlanner
from truck_fleet_planner.sim.run import Simulation, simulate
from yards import mission, scenario, truck, yard

NEAREST = RollingOptions(policy="nearest")
HAUL = scenario(
    "P1-a-b-c-D a-x-y-c b-P2 x-P3", "y1@P1", "T@P1", [mission("T", "D")], handling=Handling(2, 2)
)


def legal_run(base, **changes):
    run = replace(base, **changes)
    record = simulate(run, options=NEAREST)
    verdict = check(run, record)
    assert verdict.ok, verdict.summary()
    assert not record.stats["fallbacks"]
    return record, verdict


def assert_finishes(run, seed, options=NEAREST):
    record = simulate(run, options=options, delay=1.0, seed=seed)
    verdict = check(run, record)
    assert verdict.passed, f"{verdict.summary()}\n{record.extra.get('stalled')}"
    assert record.status is Status.FINISHED


@pytest.mark.parametrize("seed", range(25))
def test_small_yards_finish_through_delays_and_events(seed):
    assert_finishes(disturbed(random_scenario(seed), seed, 90, 4), seed)


@pytest.mark.parametrize(("seed", "policy"), [(0, "milp"), (2, "nearest"), (3, "nearest")])
def test_generated_shifts_finish_through_delays_and_events(seed, policy):
    assert_finishes(small_shift(seed), seed, RollingOptions(policy=policy))


@pytest.mark.parametrize(("policy", "second"), [("nearest", "Old"), ("baseline", "Near")])
def test_the_simple_rules_take_the_oldest_haul_or_the_nearest(policy, second):
    missions = [mission("Busy", "D0"), mission("Old", "D1"), mission("Near", "D2", release_s=1)]
    layout = "P0-a-b-c-d-e-P2 a-D0 a-P1 b-D1 b-D2"
    case = scenario(layout, "y1@P0", "Busy@P0 Near@P1 Old@P2", missions)
    record = simulate(case, options=RollingOptions(policy=policy))
    assert [x.trailer for x in record.trucks["y1"] if x.do is Do.HITCH][1] == second


def test_a_seed_fixes_the_run_and_bounds_its_delays():
    first, again, other = (simulate(HAUL, options=NEAREST, delay=0.5, seed=n) for n in (1, 1, 2))
    assert first.trucks == again.trucks != other.trucks
    for action in first.trucks["y1"]:
        assert 1 <= (action.end_s - action.start_s) / (1 if action.do is Do.DRIVE else 2) <= 1.5


@pytest.mark.parametrize("delay", [-1, inf, float("nan")])
def test_a_senseless_delay_is_refused(delay):
    with pytest.raises(InputError, match="delay"):
        simulate(HAUL, delay=delay)


def test_the_planner_learns_nothing_before_its_time():
    run = replace(
        HAUL,
        trailers=(*HAUL.trailers, Trailer("U", "P2", arrives_s=30)),
        missions=(*HAUL.missions, mission("U", "P3", release_s=50)),
        events=(CloseLane(40, ("x", "y")),),
    )
    planner, seen = RollingPlanner(run, NEAREST), []
    Simulation(run, lambda snapshot: seen.append(snapshot) or planner.replan(snapshot)).run()
    with_trailer = [each for each in seen if "U" in each.trailers]
    assert with_trailer[0].now_s == 30
    assert next(each.now_s for each in seen if each.closed_lanes) == 40
    assert next(each.now_s for each in with_trailer if each.trailers["U"].goals) == 50


def test_a_breakdown_pauses_a_drive():
    record, verdict = legal_run(HAUL, events=(Breakdown(2.5, "y1", 100),))
    assert record.trucks["y1"][1].end_s == pytest.approx(103)
    assert verdict.passed


def test_another_truck_goes_round_one_that_is_broken_for_good_and_takes_its_work():
    trucks = (truck("y1", "P2"), truck("y2", "P3"))
    layout = yard("P1-a-b-c-D a-x-y-c y-z-P3 b-P2")
    record, verdict = legal_run(HAUL, yard=layout, trucks=trucks, events=(Breakdown(0.5, "y1"),))
    assert verdict.passed
    assert any(action.do is Do.UNHITCH for action in record.trucks["y2"])


def test_a_truck_that_breaks_for_good_in_mid_hitch_leaves_the_trailer_to_another():
    trucks = (truck("y1", "P1"), truck("y2", "P2"))
    layout = yard("P1-a-D a-P2", capacity={"P1": 2})
    record, verdict = legal_run(HAUL, yard=layout, trucks=trucks, events=(Breakdown(1, "y1"),))
    assert verdict.passed
    assert record.trucks["y1"] == ()


def test_a_haul_goes_round_a_closed_lane():
    record, verdict = legal_run(HAUL, events=(CloseLane(1, ("b", "c")),))
    assert "y" in [action.target for action in record.trucks["y1"]]
    assert verdict.passed


def test_a_haul_waits_for_a_held_door_until_the_last_hold_ends():
    _, verdict = legal_run(HAUL, events=(HoldDock(0, "D", 200), HoldDock(100, "D", 400)))
    assert 500 < verdict.stops[0].served_s < 520


def test_a_mission_cancelled_in_mid_haul_leaves_its_trailer_in_a_slot():
    record, _ = legal_run(HAUL, events=(Cancel(2.5, "mT"),))
    handled = [action for action in record.trucks["y1"] if action.trailer]
    assert (handled[-1].do, handled[-1].target[0]) == (Do.UNHITCH, "P")
    assert record.status is Status.FINISHED


@pytest.mark.parametrize("release_s", [0, 3000])
def test_a_stay_lasts_until_the_dock_releases_it(release_s):
    held = mission("T", Stop("D", stay_s=20, until_released=True), "P2", release_s=1)
    _, verdict = legal_run(HAUL, missions=(held,), events=(ReleaseTrailer(release_s, "T"),))
    assert verdict.passed
    assert verdict.stops[0].ends_s == max(release_s, verdict.stops[0].served_s)


def test_a_battery_that_drains_twice_as_fast_is_charged_in_time():
    trips = [mission("T", place, name=f"m{n}") for n, place in zip(range(24), cycle("DP"))]
    run = scenario("P-a-b-D a-C", [truck("y1", "a", battery_kwh=1.0)], "T@P", trips)
    simulation, levels = Simulation(run, RollingPlanner(run, NEAREST).replan), []
    simulated = simulation.trucks["y1"]
    simulated.truck = replace(simulated.truck, empty_kwh_per_km=2.0, loaded_kwh_per_km=4.0)
    record = simulation.run(lambda now_s, _: levels.append(simulated.soc(now_s)))
    assert record.status is Status.FINISHED
    assert min(levels) >= simulated.truck.reserve_soc


def test_an_impossible_mission_is_refused_and_the_rest_go_on():
    record, verdict = legal_run(
        HAUL,
        trailers=(*HAUL.trailers, Trailer("U", "P2")),
        missions=(mission("U", "a"), *HAUL.missions),
    )
    assert [note["id"] for note in record.extra["refused_missions"]] == ["mU"]
    assert (verdict.served_stops, record.status) == (1, Status.UNFINISHED)


@pytest.mark.parametrize(
    ("event", "reason"),
    [(HoldDock(0, "D"), "D is held"), (Breakdown(0, "y1"), "y1 reports a fault: broken down")],
)
def test_a_standstill_ends_the_run_with_its_reason(event, reason):
    record, _ = legal_run(HAUL, events=(event,))
    assert record.status is Status.UNFINISHED
    assert reason in record.extra["stalled"]


def test_a_livelock_ends_the_run():
    def to_and_fro(snapshot):
        return schedule() if snapshot.committed else schedule("y1 P1 a P1")

    record = Simulation(HAUL, to_and_fro).run()
    assert "nothing has been achieved" in record.extra["stalled"]
    assert check(HAUL, record).ok


def test_a_long_stay_is_no_stall():
    _, verdict = legal_run(HAUL, missions=(mission("T", Stop("D", stay_s=50_000), "P2"),))
    assert verdict.passed


def test_a_crashing_planner_is_counted_and_asked_again():
    planner, crashes = RollingPlanner(HAUL, NEAREST), [MemoryError("no room")] * 2

    def flaky(snapshot):
        if crashes:
            raise crashes.pop()
        return planner.replan(snapshot)

    record = Simulation(HAUL, flaky).run()
    assert record.status is Status.FINISHED
    assert record.stats["fallbacks"] == {"kept the last plan: MemoryError: no room": 2}


def test_snapshots_do_not_grow_over_a_long_shift():
    trailers = [Trailer(f"T{n}", "I", arrives_s=20 * n) for n in range(40)]
    visits = [mission(t.id, "D", "O", release_s=t.arrives_s, leaves=True) for t in trailers]
    run = scenario("I-a-D a-O a-P", "y1@P", trailers, visits)
    planner, sizes = RollingPlanner(run, NEAREST), []
    record = Simulation(run, lambda s: sizes.append(len(s.trailers)) or planner.replan(s)).run()
    assert record.status is Status.FINISHED
    assert max(sizes) == 1
