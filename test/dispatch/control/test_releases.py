"""Steps reach trucks in the plan's order, and can be taken back."""

from dataclasses import replace
from math import inf

import pytest

from by_hand import Rig, steps
from truck_fleet_planner.core.snapshot import Schedule
from truck_fleet_planner.dispatch.commands import CorrectTrailer, SetDoor, SetLane, SetPause
from truck_fleet_planner.dispatch.views import Level
from yards import mission, scenario, yard

CROSSING = scenario("a-x-b c-x-d", "y1@a y2@c")
LINE = scenario("a-b-c-d-e", "y1@a")


def test_a_late_truck_keeps_its_turn_at_a_crossing():
    rig = Rig(CROSSING)
    rig.plan("y1 a x b", "y2 c x d")
    rig.wait(1000)
    assert rig.cleared("y2") == []
    rig.run("y1")
    assert rig.cleared("y2") == []
    rig.begin("y1")
    assert rig.cleared("y2") == ["x"]


def test_a_free_node_is_kept_for_the_truck_that_is_first_in_the_plan():
    rig = Rig(scenario("s-a-x-b c-x", "y1@s y2@c"))
    rig.plan("y1 s a x b", "y2 c x")
    assert (rig.cleared("y1"), rig.cleared("y2")) == (["a"], [])


def test_a_docking_haul_has_its_whole_apron():
    rig = Rig(scenario(yard("P-x-D c-x", capacity={"x": 2}), "y1@P y2@c", "T@P"))
    rig.plan("y1 P +T x D", "y2 c x")
    rig.run("y1", 2)
    rig.begin("y1")
    assert rig.cleared("y2") == []
    rig.finish("y1")
    assert rig.cleared("y2") == ["x"]


def test_a_headway_holds_the_next_truck_back():
    rig = Rig(replace(CROSSING, yard=replace(CROSSING.yard, headway_s=7)))
    rig.plan("y1 a x b", "y2 c x")
    rig.run("y1")
    rig.begin("y1")
    rig.wait(7)
    assert rig.cleared("y2") == []
    rig.wait(0.01)
    assert rig.cleared("y2") == ["x"]


def test_a_deliberate_wait_is_kept():
    rig = Rig(LINE)
    rig.coordinator.take_snapshot(0)
    later = next(steps("y1 a b"))._replace(not_before_s=30)
    rig.coordinator.adopt(Schedule((later,), inf, "by hand"), 0, 0)
    rig.wait(29)
    assert (rig.cleared("y1"), rig.coordinator.wake_s) == ([], 30)
    rig.wait(1)
    assert rig.cleared("y1") == ["b"]


@pytest.mark.parametrize(("look_ahead_s", "cleared"), [(0, "b"), (1.5, "bc"), (60, "bcde")])
def test_only_the_look_ahead_is_released(look_ahead_s, cleared):
    rig = Rig(LINE, look_ahead_s=look_ahead_s)
    rig.plan("y1 a b c d e")
    assert rig.cleared("y1") == list(cleared)


def test_a_closure_takes_back_what_the_truck_confirms_it_has_not_begun():
    rig = Rig(LINE, look_ahead_s=60)
    rig.plan("y1 a b c d")
    rig.command(SetLane(("c", "b"), closed=True))
    assert rig.cleared("y1") == ["b"]
    assert len(rig.peek().committed) == 3
    rig.report("y1")
    assert len(rig.peek().committed) == 1
    rig.command(SetLane(("b", "c"), closed=False))
    assert rig.cleared("y1") == ["b", "c", "d"]


def test_a_drive_begun_before_the_truck_heard_of_a_closure_stays_reserved():
    rig = Rig(CROSSING)
    rig.plan("y1 a x b", "y2 c x")
    rig.trucks["y1"].begin(0)
    rig.command(SetLane(("a", "x"), closed=True))
    rig.report("y1")
    assert [step.target for step in rig.plan("y2 c x").committed] == ["x"]
    assert rig.cleared("y2") == []


def test_a_held_door_lets_an_empty_truck_in_but_not_hitch():
    rig = Rig(scenario("D-a-P", "y1@a", "T@D", [mission("T", "P")]))
    rig.command(SetDoor("D", held=True))
    rig.plan("y1 a D +T a P -T")
    rig.run("y1")
    assert (rig.cleared("y1"), rig.mission("mT").reason) == ([], "door D is held")
    rig.command(SetDoor("D", held=False))
    assert rig.cleared("y1") == ["hitch"]


def test_a_pause_stops_trucks_after_their_action():
    rig = Rig(LINE, look_ahead_s=60)
    rig.plan("y1 a b c")
    rig.begin("y1")
    rig.command(SetPause(True))
    rig.finish("y1")
    assert rig.cleared("y1") == []
    assert not rig.coordinator.wants_plan(rig.now_s)
    rig.command(SetPause(False))
    assert rig.cleared("y1") == ["c"]


def test_promised_steps_go_on_during_a_solve_and_the_new_plan_follows_them():
    rig = Rig(LINE, promise_s=1.5)
    rig.plan("y1 a b c d e")
    snapshot = rig.coordinator.take_snapshot(0)
    assert [step.target for step in snapshot.committed] == ["b", "c"]
    rig.run("y1", 2)
    assert rig.cleared("y1") == []
    rig.adopt("y1 c b")
    assert rig.cleared("y1") == ["b"]


def test_nothing_that_waits_for_a_stopped_truck_is_promised():
    rig = Rig(CROSSING, promise_s=60)
    rig.plan("y1 a x b", "y2 c x d")
    rig.begin("y1")
    rig.trucks["y1"].fault = "flat tyre"
    rig.report("y1")
    assert [step.truck for step in rig.peek().committed] == ["y1"]


def test_trucks_keep_their_plan_when_the_planner_fails():
    rig = Rig(LINE)
    rig.plan("y1 a b c")
    rig.coordinator.take_snapshot(0)
    rig.coordinator.planning_failed("out of memory", 0, 0.5)
    rig.run("y1")
    assert rig.cleared("y1") == ["c"]
    assert rig.health("planning").level is Level.ERROR
    assert rig.record().stats["fallbacks"] == {"kept the last plan: out of memory": 1}


def test_a_plan_that_starts_elsewhere_is_not_followed():
    rig = Rig(LINE)
    rig.plan("y1 c d")
    assert rig.cleared("y1") == []
    assert "does not start where y1 will be" in rig.health("planning").message


def test_a_plan_is_dropped_when_a_trailer_turns_out_to_be_elsewhere_meanwhile():
    rig = Rig(scenario("P1-a-P2", "y1@P1", "T@P1"))
    rig.coordinator.take_snapshot(0)
    rig.command(CorrectTrailer("T", "P2"))
    rig.adopt("y1 P1 +T a")
    assert rig.cleared("y1") == []
    assert rig.coordinator.wants_plan(0)
    assert rig.peek().trailers["T"].node == "P2"
