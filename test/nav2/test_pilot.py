"""The adapter's logic, with servers that behave as Nav2's does and no ROS."""

import pytest

from kinematic import KinematicTruck
from scripted_route import Script
from truck_fleet_planner.errors import InputError
from truck_fleet_planner.formats.bundled import find_scenario
from truck_fleet_planner.formats.scenario import load_scenario
from truck_fleet_planner.geometry.yard import geometry_of
from truck_fleet_planner.nav2.pilot import Pilot
from truck_fleet_planner.nav2.ports import PilotSettings, SentGoal, explain

YARD = load_scenario(find_scenario("gazebo_yard")).yard
POSE = geometry_of(YARD).pose


class Server:
    def __init__(self, name, truck=None):
        self.name, self.truck, self.ready, self.answers = name, truck, True, True
        self.requests, self.goal, self.cancels = [], SentGoal(), 0

    def is_ready(self):
        return self.ready

    def send(self, request):
        self.goal.failure = explain(0, "")  # Nav2 aborts the goal that is replaced.
        self.goal = SentGoal(accepted=self.answers)
        self.requests.append(request)
        if self.truck and self.answers:
            self.truck.take(request.path)
        return self.goal

    def cancel(self):
        self.cancels += 1
        if self.truck:
            self.truck.track = None


class Run:
    def __init__(self, at, words, released=None):
        self.link, self.truck = Script(YARD, at, words), KinematicTruck(POSE[at])
        if released is not None:
            self.link.release(released)
        self.nav2, self.jobs = Server("follow_path", self.truck), Server("waypoint_action")
        settings = PilotSettings(max_speed_mps=4.0)
        self.pilot = Pilot(self.link, self.nav2, self.jobs, self.limit, settings)
        self.sees, self.trace = True, []

    def limit(self, speed_mps):
        self.truck.limit_mps = speed_mps

    def until(self, done):
        end_s = self.link.now_s + 300
        while not done():
            assert self.link.now_s < end_s, self.fault
            self.link.now_s += 0.1
            if self.truck.advance(0.1):
                self.nav2.goal.failure = ""
            if self.sees:
                self.pilot.pose = self.truck.pose
            self.pilot.step(self.link.now_s)
            self.trace.append((self.truck.pose, self.truck.speed_mps))

    def wait(self, seconds):
        end_s = self.link.now_s + seconds
        self.until(lambda: self.link.now_s >= end_s)

    def finish(self):
        self.until(lambda: not self.link.busy and not self.fault)
        return [result.failure for result in self.link.results]

    @property
    def fault(self):
        return self.link.follower.fault


def test_a_goal_is_extended_without_stopping_and_each_node_is_reported_as_it_is_passed():
    run = Run("n1", "n2 ne", released=1)
    run.wait(4)
    run.link.release(2)
    run.until(lambda: run.link.results)
    assert 0 <= run.truck.pose.seen_from(POSE["n2"]).x < 0.5
    assert run.truck.speed_mps == 4.0
    assert run.finish() == ["", ""]
    assert [drive.path[-1][:2] for drive in run.nav2.requests] == [(75, 0), (110, 0)]
    assert not run.nav2.cancels


def test_a_release_that_is_taken_back_shortens_the_goal():
    run = Run("n1", "n2 ne")
    run.wait(4)
    run.link.release(1)
    run.wait(30)
    assert len(run.link.results) == 1
    assert max(pose.x for pose, _ in run.trace) < 75.1
    run.link.release(2)
    assert run.finish() == ["", ""]


def test_backing_is_a_goal_of_its_own_at_its_own_speed():
    run = Run("n1", "n2 D5")
    assert run.finish() == ["", ""]
    assert [(x.reverse, x.exact) for x in run.nav2.requests] == [(False, False), (True, True)]
    assert run.truck.pose.distance(POSE["D5"]) < 0.3
    assert max(speed for pose, speed in run.trace if pose.x > 76) <= 3.0
    assert max(speed for pose, speed in run.trace if pose.y > 15) == 2.0


def test_a_goal_never_ends_where_the_truck_passes_earlier():
    run = Run("n1", "n2 ne se s2 s1 sw nw n1 n2")
    assert run.finish() == [""] * 9
    assert run.nav2.requests[0].path[-1][:2] == (0, 0)
    assert min(x.end_s - x.start_s for x in run.link.results) >= 8 - 1e-6


def test_a_drive_that_nav2_gives_up_is_a_fault_until_the_truck_moves_again():
    run = Run("n1", "n2 ne")
    run.wait(4)
    run.nav2.goal.failure = explain(105, "Failed to make progress")
    run.wait(4)
    assert run.fault.startswith("Nav2 does not drive to n2: the truck makes no progress (Failed")
    assert (run.truck.speed_mps, run.link.results) == (0, ())
    assert run.finish() == ["", ""]


@pytest.mark.parametrize(
    ("mishap", "said"),
    [
        (lambda run: setattr(run.nav2, "answers", False), "follow_path has not answered in 5 s"),
        (lambda run: setattr(run.truck, "track", None), "has not moved on for 20 s"),
        (lambda run: setattr(run, "sees", False), "from its goal|has not moved on"),
        (lambda run: run.nav2.cancel() or setattr(run.nav2.goal, "failure", ""), "1 m is allowed"),
    ],
)
def test_every_wait_of_a_drive_ends_in_a_named_fault(mishap, said):
    run = Run("n1", "n2 ne", released=1)
    run.wait(2)
    mishap(run)
    run.link.release(1 if run.nav2.answers else 2)
    run.until(lambda: run.fault)
    assert any(part in run.fault for part in said.split("|"))
    assert run.nav2.cancels
    assert not run.link.results


def test_nothing_begins_without_a_server():
    run = Run("n1", "n2")
    run.nav2.ready = False
    run.wait(1)
    assert (run.fault, run.link.follower.active) == (
        "the action server follow_path is not there",
        None,
    )
    run.nav2.ready = True
    assert run.finish() == [""]


def test_a_hitch_goes_to_the_truck_and_its_failure_to_the_planner():
    run = Run("D1", "+T n1")
    run.wait(1)
    assert run.jobs.requests[0].waypoint.manoeuvre.trailer_pose == POSE["D1"]
    run.jobs.goal.failure = "the jaws stay open"
    assert run.finish() == ["the jaws stay open"]
    assert not run.nav2.requests


def test_charges_last_their_time_and_say_whether_to_stay_plugged():
    run = Run("C1", "~ ~")
    run.until(lambda: setattr(run.jobs.goal, "failure", "") or not run.link.busy)
    assert [job.stay_plugged for job in run.jobs.requests] == [True, False]
    assert run.link.now_s >= 16


@pytest.mark.parametrize(("answers", "said"), [(True, "ended"), (False, "taken")])
def test_an_action_that_hangs_is_a_fault_until_the_truck_says_how_it_ended(answers, said):
    run = Run("D1", "+T")
    run.jobs.answers = answers
    run.until(lambda: run.fault)
    run.wait(10)
    assert f"has not {said} the hitch at D1" in run.fault
    assert (run.jobs.cancels, run.link.results) == (1, ())
    run.jobs.goal.failure = "the goal was cancelled"
    assert run.finish() == ["the goal was cancelled"]


@pytest.mark.parametrize("value", [0.0, float("nan"), float("inf")])
def test_a_limit_must_be_a_positive_number(value):
    with pytest.raises(InputError, match="max_speed_mps"):
        PilotSettings(max_speed_mps=value)
