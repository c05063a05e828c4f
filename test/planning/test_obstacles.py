"""What cannot be done holds up nothing else, and no search outlasts the replan."""

from itertools import count

import pytest

from truck_fleet_planner import RollingOptions, check_plan, load_scenario, plan
from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.roads import Roads
from truck_fleet_planner.core.snapshot import Duty, Goal, Snapshot, TrailerState, TruckState
from truck_fleet_planner.planning import deadline
from truck_fleet_planner.planning.projection import Projection
from truck_fleet_planner.planning.rolling import RollingPlanner
from truck_fleet_planner.planning.routing.deadlock_search import DeadlockSearch, Destination
from yards import FAULTS, scenario, truck, yard


def bound_for(node, target):
    return TrailerState(node, 0.0, (Goal(f"to {target}", frozenset([target]), 0.0),))


def dropped(schedule):
    return {step.trailer for step in schedule.steps if step.do == "unhitch"}


def test_a_truck_out_of_service_on_a_wanted_trailer_holds_up_no_other():
    trucks = {"av1": TruckState("D35", 170.0, duty=Duty.OFF), "av2": TruckState("A21", 170.0)}
    trailers = {"T4": bound_for("D35", "B6"), "T5": bound_for("B5", "D2")}
    planner = RollingPlanner(load_scenario(FAULTS / "truck_in_the_way.yaml"))
    schedule = planner.replan(Snapshot(0.0, trucks, trailers))
    assert (dropped(schedule), schedule.cut_short) == ({"T5"}, False)


def test_nor_does_one_that_shares_the_node_in_front_of_a_door():
    layout = yard("D1-a-b-D2 b-P1 b-c-d-e-P2", capacity={"a": 2})
    trucks = {"off": TruckState("a", 99.0, duty=Duty.OFF), "y": TruckState("b", 99.0)}
    trailers = {"A": bound_for("P1", "D1"), "B": bound_for("P2", "D2")}
    planner = RollingPlanner(scenario(layout, "off@a y@b"), RollingOptions(model="move"))
    schedules = [planner.replan(Snapshot(now_s, trucks, trailers)) for now_s in (0.0, 1.0)]
    assert (dropped(schedules[1]), schedules[1].waits["A"].cause) == ({"B"}, "traffic")


@pytest.mark.parametrize(("duty", "hopeless"), [(Duty.STOPPED, True), (Duty.ON, False)])
def test_no_way_is_sought_to_a_door_that_is_kept_clear_for_a_silent_driver(duty, hopeless):
    network = Network(scenario("D-a-b-P1 a-P2 b-P3", "y@P3 driver@P2"))
    trucks = {"y": TruckState("P3", 99.0), "driver": TruckState("P2", 99.0, duty=duty)}
    snapshot = Snapshot(0.0, trucks, {"T": bound_for("P1", "D")}, kept_clear={"D": "driver"})
    at_rest, destination = Projection(network, snapshot).yard(), Destination(frozenset("D"), "T")
    assert DeadlockSearch(network, Roads(network), at_rest, destination).exhausted is hopeless


@pytest.mark.parametrize("model", ["lane", "move"])
def test_with_no_time_left_one_task_is_routed_and_the_rest_come_next(monkeypatch, model):
    monkeypatch.setattr(deadline, "monotonic", count(step=10).__next__)
    trucks = {"y": TruckState("a", 99.0), "z": TruckState("b", 99.0)}
    trailers = {"A": bound_for("P1", "D1"), "B": bound_for("P2", "D2")}
    case = scenario("D1-a-b-D2 a-P1 b-P2", "y@a z@b")
    planner = RollingPlanner(case, RollingOptions(model=model))
    schedule = planner.replan(Snapshot(0.0, trucks, trailers))
    assert (len(dropped(schedule)), schedule.cut_short, schedule.replan_at_s) == (1, True, 1.0)


def test_a_dead_charger_is_passed_over():
    case = scenario("C1-a-b-c-C2 a-P1 a-D1", [truck("y", "C1", soc=0.11)])
    snapshot = Snapshot(0.0, {"y": TruckState("C1", 10.06)}, {}, dead_chargers=frozenset(["C1"]))
    steps = RollingPlanner(case).replan(snapshot).steps
    assert {step.target for step in steps if step.do == "charge"} == {"C2"}


def test_one_plan_takes_a_truck_just_above_its_reserve_to_charge():
    case = load_scenario(FAULTS / "just_above_reserve.yaml")
    verdict = check_plan(case, plan(case))
    assert verdict.passed and verdict.served_stops == 1
