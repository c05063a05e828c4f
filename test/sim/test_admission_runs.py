"""Whole simulated runs in which a trailer must wait outside, or until a break is over."""

import pytest

from truck_fleet_planner.check.judge import check
from truck_fleet_planner.model.duty import Break
from truck_fleet_planner.model.fleet import Trailer
from truck_fleet_planner.model.missions import Stop
from truck_fleet_planner.model.rules import SiteRule
from truck_fleet_planner.model.scenario import Handling
from truck_fleet_planner.mtl.parser import parse_formula
from truck_fleet_planner.planning.options import RollingOptions
from truck_fleet_planner.sim.run import simulate
from yards import mission, scenario, truck

SLOW = {"step_s": 5.0, "handling": Handling(20, 20)}


def finish(given):
    record = simulate(given, options=RollingOptions(policy="greedy"))
    assert (record.status, check(given, record).faults) == ("finished", ())
    return record


def visit(name, way_out, stay_s=100):
    return mission(name, Stop("D1", stay_s=stay_s), way_out, leaves=True)


@pytest.mark.parametrize(
    ("layout", "way_out"),
    [
        ("I-a-D1 a-C", "I"),
        ("I-a-D1 a-P1 a-C", "I"),
        ("I-a-D1 a-O a-C", "O"),
        ("a>I>b>O>a b-D1 b-P1 a-C", "O"),
    ],
)
def test_more_trailers_than_places_do_not_lock_the_yard_up(layout, way_out):
    trailers = [Trailer(f"T{number}", "I", 0.0) for number in range(5)]
    missions = [visit(each.id, way_out) for each in trailers]
    finish(scenario(layout, "y@C", trailers, missions, step_s=5.0))


def test_a_lone_truck_keeps_a_place_for_missions_that_are_not_known_yet():
    missions = [mission("T1", "I", release_s=100, leaves=True), mission("T2", "D1", release_s=100)]
    record = finish(
        scenario("I-a-D1", "y@a", [Trailer("T1", "D1"), Trailer("T2", "I", 0.0)], missions)
    )
    assert record.trailers["T2"].enters_s > record.trailers["T1"].leaves_s


def test_a_trailer_enters_at_once_while_another_door_can_take_what_is_in_its_way():
    trailers = [Trailer("idle", "D1"), Trailer("long", "D2"), Trailer("T", "I", 5.0)]
    missions = [mission("long", Stop("D2", stay_s=900), "I", leaves=True), mission("T", "D1")]
    record = finish(scenario("I-a-D1 a-D2 a-D3", "y@a", trailers, missions, step_s=5.0))
    assert record.trailers["T"].enters_s == 5


def test_a_trailer_that_nobody_can_fetch_leaves_the_gate_to_road_trucks():
    trailers = [Trailer("R", "I", 0.0, self_driven=True), Trailer("T", "I", 20.0)]
    resting = truck("y", "P2", breaks=(Break(0, 900),))
    missions = [visit("R", "I"), visit("T", "I")]
    record = finish(scenario("I-a-D1 a-P1 a-P2", [resting], trailers, missions, **SLOW))
    assert record.trailers["R"].leaves_s < min(200, record.trailers["T"].enters_s)


@pytest.mark.parametrize(("arrives_s", "enters_s"), [(0.0, 0), (199.0, 900), (300.0, 900)])
def test_a_trailer_waits_outside_over_a_break_that_would_breach_a_rule(arrives_s, enters_s):
    rules = (SiteRule("clear", parse_formula("F[0,300] !at(it, I)"), each={}),)
    trucks, trailers = [truck("y", "P1", breaks=(Break(200, 900),))], [Trailer("T", "I", arrives_s)]
    given = scenario("I-a-D1 a-P1", trucks, trailers, [mission("T", "D1")], rules=rules, **SLOW)
    assert finish(given).trailers["T"].enters_s == enters_s


def test_a_trailer_is_not_brought_to_a_door_that_a_rule_wants_cleared_during_a_break():
    rules = (SiteRule("clear", parse_formula("F[0,400] !at(it, dock)"), each={}),)
    trucks, missions = [truck("y", "a", breaks=(Break(150, 900),))], [visit("T", "O", 200)]
    record = finish(scenario("P1-a-D1 a-O a-P2", trucks, "T@P1", missions, rules=rules, **SLOW))
    assert record.trailers["T"].leaves_s < 1400
