"""Whole simulated runs with drivers, time off, road trucks and reserved lanes."""

from dataclasses import replace
from datetime import UTC, datetime

import pytest

from phones import PhoneYard
from random_yards import mixed_scenario
from truck_fleet_planner.check.judge import check
from truck_fleet_planner.errors import InputError
from truck_fleet_planner.model import events
from truck_fleet_planner.model.duty import Break, Shift
from truck_fleet_planner.model.fleet import Driver, Return, Trailer
from truck_fleet_planner.model.missions import Stop
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.model.rules import SiteRule
from truck_fleet_planner.model.scenario import Handling
from truck_fleet_planner.model.yard import Only
from truck_fleet_planner.mtl.parser import parse_formula
from truck_fleet_planner.planning.options import RollingOptions
from truck_fleet_planner.sim.run import simulate
from yards import mission, scenario, truck, yard

RING = "a>b>c>d>a a-P1 a-P2 b-D1 b-D2 c-P3 c-O d-I d-C"
QUICK = RollingOptions(policy="greedy")


def finish(given, options=QUICK):
    record = simulate(given, options=options)
    verdict = check(given, record)
    assert (record.status, verdict.faults) == ("finished", ()), record.extra.get("stalled")
    assert verdict.served_stops == len(verdict.stops) and not record.stats["fallbacks"]
    return record


def hitches(record, name):
    return [each for each in record.trucks[name] if each.do is Do.HITCH]


def visit(name, door="D1", stay_s=30, **details):
    return mission(name, Stop(door, stay_s=stay_s), "O", leaves=True, **details)


@pytest.mark.parametrize("seed", [1, 3, 4])
def test_a_random_mixed_yard_is_finished_both_simulated_and_by_phone(seed):
    finish(given := mixed_scenario(seed))
    live = PhoneYard(given, QUICK, seed)
    verdict = check(*live.run())
    assert not (live.flaws or verdict.faults) and verdict.served_stops == len(verdict.stops)


@pytest.mark.parametrize("policy", ["milp", "baseline"])
def test_road_trucks_drive_themselves_and_queue_for_one_door(policy):
    trailers = [Trailer(name, "I", 0.0, self_driven=True) for name in ("R1", "R2", "R3")]
    given = scenario(
        RING, "y@I", trailers, map(visit, ("R1", "R2", "R3")), handling=Handling(5, 5, 5)
    )
    record = finish(given, RollingOptions(policy=policy))
    assert not hitches(record, "y")
    assert {x.do for name in ("R1", "R2", "R3") for x in record.trucks[name]} == {Do.DRIVE}


@pytest.mark.parametrize(
    ("layout", "way_out"),
    [("I-a-b-O a-D1 b-C", "O"), ("I-a-D1 a-P1 a-C", "I"), ("a>I>b>O>a b-D1 b-P1 a-C", "O")],
)
def test_more_road_trucks_than_places_do_not_lock_the_yard_up(layout, way_out):
    names = ("R1", "R2", "R3", "R4")
    trailers = [Trailer(name, "I", 0.0, self_driven=name != "R3") for name in names]
    missions = [mission(name, Stop("D1", stay_s=30), way_out, leaves=True) for name in names]
    finish(scenario(layout, "y@C", trailers, missions, step_s=5.0))


@pytest.mark.parametrize("always", ["!at(R, D2)", "count({}, dock) <= 1"])
def test_a_road_truck_goes_round_a_door_at_which_it_may_not_stand(always):
    trailers = [Trailer("R", "I", 0.0, self_driven=True), Trailer("T", "D1")]
    missions = [mission("T", Stop("D1", stay_s=20)), mission("R", "O", leaves=True)]
    rules = (SiteRule("rule", parse_formula(always)),)
    given = scenario("I-a-D2-b-O a-c-d-b a-D1 a-P1", "y@P1", trailers, missions, rules=rules)
    assert [each.target for each in finish(given).trucks["R"]] == ["a", "c", "d", "b", "O"]


def test_a_road_truck_stays_at_the_first_free_door_that_it_drives_into():
    trailers = [Trailer("R", "I", 0.0, self_driven=True)]
    given = scenario(
        "I-a-D2-D1 a-O a-P1", "y@P1", trailers, [visit("R", "dock")], handling=Handling(30, 30)
    )
    assert [each.target for each in finish(given).trucks["R"]] == ["a", "D2", "a", "O"]


def test_a_road_truck_cannot_start_in_a_trucks_place():
    with pytest.raises(InputError, match=r"trailers\[0\].at: .* at 'P1', which 'y' takes"):
        simulate(scenario(RING, "y@P1", [Trailer("R", "P1", self_driven=True)]))


def test_a_road_truck_comes_back_and_makes_room_for_a_trailer():
    road_truck = Trailer("R", "D1", self_driven=True, returns=(Return("I", 100.0),))
    missions = [mission("T", "D1"), mission("R", "O", release_s=60, leaves=True)]
    missions.append(replace(visit("R", "D2", release_s=100), id="again"))
    record = finish(scenario(RING, "y@P1", [road_truck, Trailer("T", "P2")], missions))
    assert record.trailers["R"].returns[0].leaves_s


def test_a_road_truck_has_the_door_before_a_trailer_that_waits_as_long():
    trailers = [Trailer("T", "P1"), Trailer("R", "P2", self_driven=True)]
    record = finish(scenario(RING, "y@P1", trailers, [visit("T"), visit("R")]))
    assert record.trailers["R"].leaves_s < record.trailers["T"].leaves_s


def test_a_call_takes_no_road_truck_and_a_rule_counts_one():
    trailers = [Trailer("R", "P1", self_driven=True), Trailer("T", "P3")]
    missions = [mission({}, Stop("D2", stay_s=100), "P3", name="call"), visit("R", release_s=70)]
    rules = (SiteRule("one", parse_formula("count({}, dock) <= 1")),)
    record = finish(scenario(RING, "y@P2", trailers, missions, rules=rules))
    assert record.extra["chosen"]["call"]["trailer"] == "T"


def test_a_truck_ends_its_haul_parks_in_a_slot_and_comes_back():
    missions = [mission("T", "D1", "D2")]
    off = (events.OffDuty(4.0, "y", 500.0),)
    record = finish(scenario(RING, "y@P1", "T@P2", missions, handling=Handling(5, 5), events=off))
    assert [round(x.start_s) > 504 for x in hitches(record, "y")] == [False, True]
    assert [x.target for x in record.trucks["y"] if x.end_s < 504][-1][0] == "P"


def test_a_known_break_is_planned_round_and_used_for_charging():
    near = truck("near", "P1", soc=0.5, breaks=(Break(1.0, 900.0),))
    record = finish(
        scenario(RING, [near, truck("far", "P3")], "T@P2", [mission("T", Stop("D1", stay_s=300))])
    )
    assert hitches(record, "far")[0].start_s < 10 and not hitches(record, "near")
    assert any(each.do is Do.CHARGE for each in record.trucks["near"])


def test_work_waits_over_a_weekend_and_what_cannot_be_done_still_stalls():
    weekdays = truck("y", "P1", shifts=(Shift((0, 1, 2, 3, 4), 6 * 3600, 14 * 3600),))
    saturday = datetime(2026, 1, 3, 6, tzinfo=UTC)
    given = scenario("P1-a-P2 a-D1", [weekdays], "T@P2", [mission("T", "D1")], start=saturday)
    assert hitches(finish(given), "y")[0].start_s == pytest.approx(48 * 3600, abs=10)
    held = simulate(replace(given, events=(events.HoldDock(0, "D1"),)), options=QUICK)
    assert "D1 is held" in held.extra["stalled"]


def test_a_simulated_driver_is_slower_than_a_robot_and_does_what_events_say():
    person = truck("h", "P1", driver=Driver.HUMAN)
    mishaps = events.Decline(0, "h"), events.Misplace(0, "h"), events.Silent(0, "h", 700)
    given = scenario(RING, [person], "T@D1", [mission("T", "P3")], events=mishaps)
    record = finish(given)
    drops = [each.target for each in record.trucks["h"] if each.do is Do.UNHITCH]
    assert drops[0] in ("P1", "P2") and drops[1:] == ["P3"]
    assert hitches(record, "h")[0].start_s > 600 and hitches(record, "h")[0].end_s == 700
    assert all(x.end_s - x.start_s > 1 for x in record.trucks["h"] if x.do is Do.DRIVE)


def test_a_trailer_is_handed_over_where_neither_kind_may_go_the_whole_way():
    layout, only = yard(RING), {"P2": Only.ROBOTS, "D1": Only.PEOPLE}
    layout = replace(layout, nodes=tuple(replace(x, only=only.get(x.id)) for x in layout.nodes))
    trucks = [truck("h", "P3", driver=Driver.HUMAN), truck("r", "I")]
    record = finish(scenario(layout, trucks, "T@P2", [mission("T", "D1")]))
    assert [x.source for name in ("r", "h") for x in hitches(record, name)] == ["P2", "P1"]


def test_a_trailer_that_its_itinerary_holds_back_leaves_the_door_to_the_one_before_it():
    layout = yard("a>b>c>O>d>e>a e-I c-D b>P>d d-C", capacity={"O": 2, "I": 2}, length_m=50.0)
    arrivals_s = {"R0": 145.0, "R1": 70.0, "R2": 130.0, "R3": 55.0, "R4": 55.0}
    trailers = [Trailer(name, "I", at_s, self_driven=True) for name, at_s in arrivals_s.items()]
    visits = zip(arrivals_s.items(), (0, 200, 30, 200, 30), strict=True)
    missions = [visit(name, "D", stay_s, release_s=at_s) for (name, at_s), stay_s in visits]
    rules = (SiteRule("one", parse_formula("count({}, dock) <= 1")),)
    finish(
        scenario(
            layout, "y@C", trailers, missions, step_s=5.0, handling=Handling(5, 5, 5), rules=rules
        )
    )
