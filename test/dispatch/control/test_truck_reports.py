"""Trucks that fail, fall silent, restart or send nonsense."""

from dataclasses import replace
from math import inf, nan

import pytest

from by_hand import Rig
from truck_fleet_planner.core.snapshot import Duty
from truck_fleet_planner.dispatch.commands import CorrectTrailer, SetService
from truck_fleet_planner.dispatch.state.telemetry import Pose
from truck_fleet_planner.dispatch.storage.database import Store
from truck_fleet_planner.dispatch.views import Level
from truck_fleet_planner.formats.scenario import parse_scenario
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.model.scenario import Handling
from truck_fleet_planner.protocol.follower import RouteFollower
from yards import mission, scenario, truck, yard

CROSSING = scenario("a-x-b c-x-d", "y1@a y2@c")
HAUL = scenario("P-a-D a-C", "y1@P", "T@P", [mission("T", "D")])


def pose_at(rig, node):
    spot = rig.scenario.yard.node[node]
    return Pose(rig.now_s, spot.x, spot.y)


def hitches(rig):
    return sum(action.do is Do.HITCH for action in rig.record().trucks["y1"])


def test_a_truck_that_has_not_joined_is_an_obstacle_until_it_does():
    rig = Rig(CROSSING, join=False)
    assert rig.peek().trucks["y1"].duty is Duty.STOPPED
    assert rig.health("truck y1").level is Level.STALE
    rig.report("y1")
    assert rig.coordinator.wants_plan(0)
    assert rig.peek().trucks["y1"].duty is Duty.ON


def test_a_silent_truck_keeps_every_place_that_it_could_reach():
    rig = Rig(CROSSING, silence_s=10, look_ahead_s=5)
    rig.plan("y1 a x b")
    rig.now_s = 11
    rig.report("y2")
    snapshot = rig.plan("y2 c x")
    assert snapshot.trucks["y1"].duty is Duty.STOPPED
    assert [step.target for step in snapshot.committed] == ["x", "b"]
    assert rig.cleared("y2") == []


def test_a_truck_broken_in_mid_lane_keeps_only_that_drive():
    rig = Rig(CROSSING, look_ahead_s=5)
    rig.plan("y1 a x b")
    rig.begin("y1")
    rig.trucks["y1"].fault = "flat tyre"
    rig.report("y1")
    rig.report("y1")
    snapshot = rig.peek()
    assert [step.target for step in snapshot.committed] == ["x"]
    assert snapshot.trucks["y1"].under_way
    assert "flat tyre" in rig.health("truck y1").message


def test_repeated_reordered_and_broken_statuses_change_nothing():
    rig = Rig(CROSSING)
    rig.plan("y1 a x b")
    old = rig.trucks["y1"].status(0)
    rig.run("y1")
    newest = rig.trucks["y1"].status(1)
    for status in (old, newest, newest, replace(newest, counter=99, stamp_s=nan, node="d")):
        rig.coordinator.hear_status("y1", status, 1)
    assert len(rig.record().trucks["y1"]) == 1
    assert rig.peek().trucks["y1"][:4:3] == ("x", Duty.ON)
    values = rig.health("truck y1").values
    assert (values["status repeated or out of order"], values["status with NaN"]) == ("2", "1")


def test_a_failed_hitch_is_retried_then_reported_until_someone_has_looked():
    rig = Rig(HAUL, attempts=2)
    rig.plan("y1 P +T a D -T")
    for _ in range(2):
        rig.begin("y1")
        rig.finish("y1", "kingpin not locked")
    assert rig.cleared("y1") == []
    assert not rig.peek().trailers["T"].movable
    assert "2 times at P (kingpin not locked)" in rig.mission("mT").reason
    assert rig.health("yard").level is Level.ERROR
    assert (hitches(rig), len(rig.record().extra["failed_actions"])) == (0, 2)
    rig.command(CorrectTrailer("T", "P"))
    assert rig.peek().trailers["T"].movable


def test_a_truck_that_keeps_failing_is_stopped_until_put_back_in_service():
    rig = Rig(CROSSING, attempts=1)
    rig.plan("y1 a x")
    rig.begin("y1")
    rig.finish("y1", "blocked")
    assert rig.peek().trucks["y1"][:4:3] == ("a", Duty.STOPPED)
    rig.command(SetService("y1", in_service=True))
    rig.plan("y1 a x")
    assert rig.cleared("y1") == ["x"]


@pytest.mark.parametrize(("trailer", "cleared"), [("T", ["a"]), (None, ["hitch"])])
def test_a_truck_that_restarts_in_mid_hitch_hitches_exactly_once(trailer, cleared):
    rig = Rig(HAUL)
    rig.plan("y1 P +T a D -T")
    rig.begin("y1")
    before, rig.trucks["y1"] = rig.trucks["y1"], RouteFollower("second", "P", trailer)
    rig.report("y1")
    assert rig.cleared("y1") == cleared
    rig.coordinator.hear_status("y1", before.status(0), 0)
    rig.run("y1", 3 + (trailer is None))
    assert hitches(rig) == 1
    assert rig.coordinator.settled


def test_an_unreported_hitch_is_recorded_with_no_less_than_its_time():
    rig = Rig(replace(HAUL, handling=Handling(hitch_s=6)))
    rig.plan("y1 P +T a D -T")
    rig.begin("y1")
    rig.trucks["y1"] = RouteFollower("second", "P", "T")
    for seconds in (4, 3):
        rig.wait(seconds)
        rig.report("y1")
    assert [(each.start_s, each.end_s) for each in rig.record().trucks["y1"]] == [(0, 7)]


def test_a_truck_that_restarts_in_mid_lane_is_sent_on_to_the_end_of_it():
    rig = Rig(CROSSING)
    rig.plan("y1 a x b")
    rig.begin("y1")
    rig.trucks["y1"] = RouteFollower("second")
    rig.report("y1")
    rig.run("y1", 2)
    assert [action.target for action in rig.record().trucks["y1"]] == ["x", "b"]


def test_trucks_go_on_with_a_new_planner_that_kept_no_state():
    rig = Rig(CROSSING)
    for lines in (["y1 a x b"], ["y1 b x a"], ["y1 a x d"]):
        rig.restart(None)
        rig.report("y1")
        rig.plan(*lines)
        rig.run("y1", 2)
    assert rig.peek().trucks["y1"].node == "d"


def test_a_truck_that_is_elsewhere_is_believed_if_the_place_is_free():
    rig = Rig(CROSSING)
    rig.trucks["y1"].node = "b"
    rig.report("y1")
    assert rig.peek().trucks["y1"][:4:3] == ("b", Duty.ON)


@pytest.mark.parametrize(("node", "blocked"), [("c", {"c"}), ("nowhere", set())])
def test_a_truck_that_claims_an_impossible_place_is_stopped(node, blocked):
    rig = Rig(CROSSING)
    rig.trucks["y1"].node = node
    rig.report("y1")
    snapshot = rig.peek()
    assert (snapshot.trucks["y1"].duty, snapshot.blocked_nodes) == (Duty.STOPPED, blocked)
    assert f"at {node}" in rig.health("truck y1").message


def test_a_pose_off_the_route_stops_the_truck_and_keeps_others_away():
    rig = Rig(CROSSING, off_route_m=3)
    rig.plan("y2 c x")
    rig.coordinator.hear_pose("y1", pose_at(rig, "x"), 0)
    rig.deliver()
    assert rig.cleared("y2") == []
    assert "off its route, near x" in rig.health("truck y1").message
    rig.coordinator.hear_pose("y1", pose_at(rig, "a"), 0)
    rig.report("y2")
    assert rig.cleared("y2") == ["x"]


def test_a_truck_that_does_not_know_its_node_is_found_by_its_pose():
    rig = Rig(CROSSING, join=False, off_route_m=3)
    rig.trucks["y1"].node = None
    for _ in range(2):
        rig.coordinator.hear_pose("y1", pose_at(rig, "b"), 0)
        rig.report("y1")
    assert rig.peek().trucks["y1"][:4:3] == ("b", Duty.ON)


@pytest.mark.parametrize(
    ("pose", "complaint"),
    [
        (Pose(0, nan, 0), "NaN"),
        (Pose(0, 500, 0, frame="odom"), "frame other than map"),
        (Pose(-60, 500, 0), "stale"),
    ],
)
def test_a_useless_pose_is_ignored_and_named(pose, complaint):
    rig = Rig(CROSSING, silence_s=10)
    rig.coordinator.hear_pose("y1", pose, 0)
    assert rig.peek().trucks["y1"].duty is Duty.ON
    assert complaint in rig.health("truck y1").message


def test_a_pose_off_the_graph_stops_only_that_truck():
    rig = Rig(CROSSING)
    rig.coordinator.hear_pose("y1", Pose(0, 900, 900), 0)
    assert "off the graph" in rig.health("truck y1").message
    assert rig.peek().blocked_nodes == frozenset()


@pytest.mark.parametrize(
    ("readings", "kwh"),
    [([0.5], 50), ([50], 50), ([5, 4, 3, 0.9], 0.9), ([1.01], 100), ([0.5, nan, -1, 250], 50)],
)
def test_battery_readings_reach_the_planner(readings, kwh):
    rig = Rig(CROSSING)
    for reading in readings:
        rig.coordinator.hear_battery("y1", reading, 0, 0)
    assert rig.peek().trucks["y1"].energy_kwh == pytest.approx(kwh)


def test_a_battery_that_drains_fast_is_planned_for_as_such():
    rig = Rig(scenario(yard("a-b-c", length_m=4000), "y1@a"))
    rig.coordinator.hear_battery("y1", 1.0, 0, 0)
    rig.plan("y1 a b c")
    rig.run("y1")
    rig.coordinator.hear_battery("y1", 0.92, rig.now_s, rig.now_s)
    assert rig.coordinator.wants_plan(rig.now_s)
    assert rig.peek().trucks["y1"].drain == pytest.approx(2)


def leaving_a_charger():
    layout = yard("C-a-P", length_m=1500)
    rig = Rig(scenario(layout, [truck("y1", "C", soc=0.12)]), look_ahead_s=100)
    rig.coordinator.hear_battery("y1", 0.12, 0, 0)
    rig.plan("y1 C ~ a P")
    rig.begin("y1")
    return rig


def test_a_truck_does_not_leave_on_a_charge_that_added_nothing():
    rig = leaving_a_charger()
    assert rig.cleared("y1") == []
    rig.coordinator.hear_battery("y1", 0.12, 60, 60)
    rig.finish("y1")
    assert (rig.cleared("y1"), rig.coordinator.wants_plan(rig.now_s)) == ([], True)


def test_it_leaves_once_the_level_is_measured():
    rig = leaving_a_charger()
    rig.coordinator.hear_battery("y1", 0.18, 60, 60)
    rig.finish("y1")
    assert rig.cleared("y1") == ["a"]


@pytest.mark.parametrize("restarts", [False, True])
def test_a_charge_that_keeps_failing_is_blamed_on_the_charger(restarts):
    store = Store("")
    rig = Rig(scenario("C-a-C2", [truck("y1", "C", soc=0.5)]), store, attempts=1)
    rig.plan("y1 C ~")
    rig.begin("y1")
    rig.finish("y1", "no power")
    if restarts:
        rig.restart(store)
        rig.report("y1")
    assert "(no power); it is avoided until 360 s" in rig.health("charger C").message
    snapshot = rig.peek()
    assert (snapshot.dead_chargers, snapshot.trucks["y1"].duty) == ({"C"}, Duty.ON)
    rig.wait(300)
    assert (rig.peek().dead_chargers, rig.health("charger C").level) == (set(), Level.WARN)


@pytest.mark.parametrize(("stops_s", "overdue_s"), [(0, 30), (40, 55), (inf, 132)])
def test_a_truck_that_backs_in_has_the_time_of_its_path_while_it_moves(stops_s, overdue_s):
    road, slot = {"id": "a", "kind": "road", "y": 0}, {"id": "P", "kind": "parking", "y": 25}
    nodes, lanes = [road | {"x": 0}, slot | {"x": 0}], [{"from": "a", "to": "P"}]
    rating = {"battery_kwh": 100, "empty_kwh_per_km": 1, "loaded_kwh_per_km": 2}
    site = {"version": 1, "step_s": 1, "yard": {"speed_mps": 5, "nodes": nodes, "lanes": lanes}}
    rig = Rig(parse_scenario(site | {"trucks": [{"id": "y1", "at": "a"} | rating]}))
    rig.plan("y1 a P")
    rig.begin("y1")
    while rig.health("truck y1").level is Level.OK:
        y = 2 * (min(rig.now_s, stops_s) % 2)
        rig.coordinator.hear_pose("y1", Pose(rig.now_s, 0, y), rig.now_s)
        rig.report("y1")
        rig.wait(1)
    assert rig.now_s == overdue_s
    # The lane takes 5 s, and the path with its pull-up 39 s.
    assert f"should take {39 if stops_s == inf else 5} s" in rig.health("truck y1").message


def test_a_drive_that_does_not_end_is_overdue_until_it_does():
    rig = Rig(CROSSING)
    rig.plan("y1 a x b")
    rig.begin("y1")
    rig.wait(17)
    assert rig.health("truck y1").level is Level.OK
    rig.wait(1)
    health = rig.health("truck y1")
    assert (health.level, "from a to x" in health.message) == (Level.ERROR, True)
    assert health.values["to do"].startswith("See what holds it up")
    assert rig.peek().trucks["y1"].duty is Duty.STOPPED
    rig.finish("y1")
    assert rig.peek().trucks["y1"].duty is Duty.ON


def test_a_truck_that_never_begins_loses_its_work_for_a_while():
    rig = Rig(CROSSING)
    rig.plan("y1 a x b")
    rig.report("y1")
    rig.wait(18)
    rig.report("y1")
    snapshot = rig.peek()
    assert (snapshot.trucks["y1"].duty, snapshot.committed) == (Duty.STOPPED, ())
    rig.wait(300)
    assert rig.peek().trucks["y1"].duty is Duty.ON


def test_a_stored_scale_is_kept_only_if_it_was_proved(tmp_path):
    for readings, kwh in ([0.9, 1.2, 1.2, 1.2], 90), ([5, 4, 3], 0.9):
        with Store(tmp_path / f"{kwh}.db") as store:
            rig = Rig(CROSSING, store)
            for reading in readings:
                rig.coordinator.hear_battery("y1", reading, 0, 0)
            rig.peek()
        with Store(tmp_path / f"{kwh}.db") as store:
            rig.restart(store)
            rig.coordinator.hear_battery("y1", 0.9, 0, 0)
            assert rig.peek().trucks["y1"].energy_kwh == pytest.approx(kwh)


@pytest.mark.parametrize(("reports", "kwh"), [(True, 51), (False, 56)])
def test_a_charge_counts_for_what_the_battery_reports(reports, kwh):
    rig = Rig(scenario("C-a", [truck("y1", "C", soc=0.5)]))
    rig.plan("y1 C ~ a")
    rig.begin("y1")
    if reports:
        rig.coordinator.hear_battery("y1", 0.51, 0, 0)
    rig.finish("y1")
    assert rig.coordinator.wants_plan(rig.now_s)
    assert rig.peek().trucks["y1"].energy_kwh == pytest.approx(kwh)
