"""Drivers who confirm milestones by phone, beside robots."""

import pytest

from phones import PhoneYard
from truck_fleet_planner.check.judge import check
from truck_fleet_planner.dispatch import commands as do
from truck_fleet_planner.dispatch.commands import Code, JobEvent
from truck_fleet_planner.dispatch.state.telemetry import Pose
from truck_fleet_planner.model.fleet import Driver, Trailer
from truck_fleet_planner.model.missions import Stop
from truck_fleet_planner.model.scenario import Handling
from truck_fleet_planner.planning.options import RollingOptions
from yards import mission, scenario, truck

RING = "a>b>c>d>a a-P1 a-P2 b-D1 b-D2 c-P3 c-P4 d-P5 d-P6"
QUICK = RollingOptions(policy="greedy")
HITCHED, DROPPED = JobEvent.HITCHED, JobEvent.DROPPED


def started(*missions, robot=True, trailers="T@P2 U@P4", state=None, **own):
    """The driver of h is beside T, and the robot r beside U."""
    trucks = [truck("h", "P1", driver=Driver.HUMAN, **own), *[truck("r", "P3")] * robot]
    given = scenario(
        RING, trucks, trailers, missions or [mission("T", "D1")], handling=Handling(5, 5)
    )
    yard = PhoneYard(given, QUICK, state=state)
    yard.wait(0)
    return yard


def job(yard):
    return yard.truck("h").driver.job


def phase(yard, name="mT"):
    return next(x for x in yard.service.publish(yard.now_s).missions if x.id == name)


def place(yard, trailer="T"):
    return next(x.node for x in yard.service.yard_view().trailers if x.id == trailer)


def assert_legal(yard):
    verdict = check(yard.service.as_run(), yard.service.record(yard.now_s))
    assert not verdict.faults and verdict.served_stops == len(verdict.stops)


def test_a_job_is_two_taps_and_the_record_has_milestones_in_place_of_drives():
    yard = started()
    assert job(yard)[2:7] == ("T", "P2", "D1", "mT", HITCHED)
    assert job(yard).way == ("P1", "a", "P2", "a", "b", "D1")
    yard.wait(8)
    assert yard.tap("h", HITCHED).accepted and job(yard).awaits is DROPPED
    yard.wait(8)
    assert phase(yard).phase == "hauling"
    assert yard.tap("h", DROPPED).accepted and phase(yard).phase == "done"
    record = yard.service.record(yard.now_s)
    assert not record.trucks["h"]
    assert [(x["do"], x["at"]) for x in record.extra["milestones"]] == [
        ("hitch", "P2"),
        ("unhitch", "D1"),
    ]
    assert_legal(yard)


def test_a_driver_who_is_ahead_of_the_estimate_is_believed_at_once():
    yard = started()
    yard.tap("h", DROPPED)
    yard.wait(0.1)
    assert phase(yard).phase == "done"
    assert_legal(yard)


def test_a_driver_who_is_late_still_sees_the_way():
    yard = started()
    yard.wait(60)
    assert job(yard).way == ("P2", "a", "b", "D1")


def test_a_tap_that_comes_twice_counts_once():
    yard = started(mission("T", "D1", "P5"), robot=False)
    first = do.ReportJob("h", job(yard).number, DROPPED)
    assert yard.send(first).code is Code.DONE
    yard.wait(30)
    assert job(yard).target == "P5"
    assert yard.send(first).code is Code.REPEATED and job(yard).awaits is HITCHED


def test_nothing_is_given_before_the_driver_signs_on():
    given = scenario(RING, [truck("h", "P1", driver=Driver.HUMAN)], "T@P2", [mission("T", "D1")])
    yard = PhoneYard(given, QUICK, sign_on=False)
    yard.wait(5)
    assert job(yard) is None and "has not signed on" in phase(yard).reason
    yard.send(do.SetDuty("h", True))
    yard.wait(0)
    assert job(yard).trailer == "T"


def test_a_robot_keeps_out_of_the_door_to_which_a_driver_is_sent():
    later = mission("U", "D1", release_s=1, priority=50, truck="r")
    yard = started(mission("T", "D1", truck="h"), later)
    yard.wait(200)
    assert job(yard).target == "D1" and place(yard, "U") != "D1"
    assert "D1" not in {x.target for x in yard.service.record(yard.now_s).trucks["r"]}
    yard.tap("h", DROPPED)
    yard.run()
    assert phase(yard, "mU").phase == "done"
    assert_legal(yard)


@pytest.mark.parametrize("taps", [[], [HITCHED]])
def test_a_silent_driver_holds_a_robot_up_only_briefly(taps):
    shuttle = mission("U", *["D2", "P4"] * 4, truck="r")
    alone = started(shuttle)
    alone.run()
    yard = started(mission("T", "D1", truck="h"), shuttle)
    for event in taps:
        yard.tap("h", event)
    yard.wait(alone.now_s + 25)
    assert phase(yard, "mU").phase == "done"
    assert "the driver of h has yet to confirm" in phase(yard).reason


def test_an_unconfirmed_job_goes_to_another_truck_and_its_driver_gets_none_until_heard():
    yard = started(silence_s=60.0)
    assert job(yard)
    yard.wait(150)
    assert phase(yard).phase == "done" and job(yard) is None
    [alarm] = yard.service.publish(yard.now_s).alarms
    assert (alarm.subject, "has not confirmed at P2" in alarm.text) == ("h", True)
    yard.send(do.SetDuty("h", True))
    assert not yard.service.publish(yard.now_s).alarms
    assert yard.send(do.ReportJob("h", 1, HITCHED)).code is Code.CONFLICT


def test_a_trailer_that_the_driver_has_is_never_given_to_another():
    yard = started(silence_s=60.0)
    yard.tap("h", HITCHED)
    yard.wait(500)
    assert job(yard).awaits is DROPPED and not yard.truck("r").task
    yard.tap("h", DROPPED)
    assert phase(yard).phase == "done" and not yard.truck("h").driver.absent


def test_taps_that_arrive_after_the_job_was_taken_back_still_count():
    yard = started(robot=False, silence_s=60.0)
    yard.wait(150)
    assert job(yard) is None
    assert "this counts" in yard.send(do.ReportJob("h", 1, HITCHED)).reason
    assert "has yet to put T down" in yard.send(do.SetDuty("h", True)).reason
    assert job(yard).awaits is DROPPED and "has hitched it" in phase(yard).reason
    yard.tap("h", DROPPED)
    assert phase(yard).phase == "done" and not yard.truck("h").problem
    assert_legal(yard)


def test_a_job_that_is_cancelled_after_the_hitch_still_puts_the_trailer_down():
    yard = started()
    yard.tap("h", HITCHED)
    yard.send(do.CancelMission("mT"))
    yard.wait(30)
    target = job(yard).target
    yard.tap("h", DROPPED)
    assert place(yard) == target and job(yard) is None


def test_a_late_driver_gives_way_at_an_exit_that_lanes_lead_through():
    trailers = [Trailer("T", "D1"), Trailer("R", "D2", self_driven=True)]
    missions = [mission("T", "O", leaves=True), mission("R", "O", leaves=True, release_s=30)]
    trucks = [truck("h", "D1", driver=Driver.HUMAN)]
    given = scenario("a>b>O>c>a a-D1 a-D2 c-P1", trucks, trailers, missions)
    yard = PhoneYard(given, QUICK, road_trucks_confirm=False)
    yard.wait(60)
    assert phase(yard, "mR").phase == "done"
    yard.tap("h", DROPPED)
    yard.wait(20)
    assert_legal(yard)


def test_a_declined_job_goes_to_another_truck():
    yard = started()
    yard.tap("h", JobEvent.DECLINED, reason="bent legs")
    yard.wait(60)
    assert phase(yard).phase == "done"
    [note] = yard.service.record(yard.now_s).extra["jobs_taken_back"]
    assert note["reason"] == "the driver declined it: bent legs"


def test_a_job_that_nobody_else_can_do_is_offered_again():
    yard = started(robot=False)
    yard.tap("h", JobEvent.DECLINED)
    yard.wait(590)
    assert phase(yard).reason == "T was declined by h" and not yard.service.stall(yard.now_s)
    yard.wait(20)
    assert job(yard)[:3] == (2, "haul", "T")


def test_a_trailer_that_is_put_elsewhere_serves_no_stop_at_the_target():
    yard = started(robot=False)
    yard.tap("h", HITCHED)
    yard.wait(30)
    assert yard.tap("h", DROPPED, at="P6").accepted
    yard.wait(1)
    assert phase(yard).stops_done == 0 and job(yard)[2:5] == ("T", "P6", "D1")
    yard.run()
    assert_legal(yard)


def test_a_trailer_that_is_found_elsewhere_is_fetched_from_there():
    yard = started(robot=False)
    yard.wait(4)
    assert yard.tap("h", JobEvent.FOUND, at="P6").accepted
    yard.wait(1)
    assert job(yard)[2:5] == ("T", "P6", "D1")


@pytest.mark.parametrize(
    ("report", "code", "cause"),
    [
        (do.ReportJob("x", 1, HITCHED), Code.NOT_FOUND, "no truck 'x'"),
        (do.ReportJob("r", 1, HITCHED), Code.CONFLICT, "r has no human driver"),
        (do.ReportJob("h", 7, HITCHED), Code.NOT_FOUND, "no job 7"),
        (do.ReportJob("h", 1, DROPPED, "P4"), Code.CONFLICT, "P4 has no room: U is there"),
        (do.ReportJob("h", 1, DROPPED, "b"), Code.INVALID, "cannot stand at b, a road"),
        (do.ReportJob("h", 1, JobEvent.FOUND), Code.INVALID, "say where it is"),
        (do.ReportJob("h", 1, JobEvent.PLUGGED_IN), Code.CONFLICT, "job 1 is a haul"),
        (do.SetDuty("h", False, -1.0), Code.INVALID, "until_s: -1 s has passed"),
        (do.AnnounceTrailer("r", "P5", self_driven=True), Code.INVALID, "id of the truck 'r'"),
    ],
)
def test_what_cannot_be_is_refused_with_its_cause(report, code, cause):
    reply = started().send(report)
    assert (reply.accepted, reply.code, cause in reply.reason) == (False, code, True), reply


def test_a_slow_drivers_pace_is_learnt_and_shows_in_the_estimate():
    yard = started(mission("T", *["D1", "P2"] * 8), robot=False)
    errors_s = []
    for _ in range(14):
        expected_s = phase(yard).expected_s
        for event in (HITCHED, DROPPED):
            yard.wait(24)
            yard.tap("h", event)
        errors_s.append(yard.now_s - expected_s)
    assert yard.truck("h").driver.pace > 1.5
    assert sum(errors_s[-2:]) < 0.85 * sum(errors_s[:2])


def test_a_robot_waits_for_a_reported_driver_but_not_for_an_old_report():
    yard = started(mission("U", "D2", truck="r"), off_route_m=2.0)
    node = yard.scenario.yard.node["d"]
    for _ in range(40):
        yard.service.hear_pose("h", Pose(yard.now_s, node.x, node.y), yard.now_s)
        yard.wait(2)
    assert "d" not in {x.target for x in yard.service.record(yard.now_s).trucks["r"]}
    assert "h is reported at d" in phase(yard, "mU").reason
    yard.wait(60)
    assert phase(yard, "mU").phase == "done"
    assert_legal(yard)


def test_a_job_and_a_break_outlive_a_restart(tmp_path):
    yard = started(state=tmp_path / "yard.db")
    yard.wait(8)
    yard.tap("h", HITCHED)
    yard.send(do.SetDuty("h", False, 500.0))
    yard.restart()
    yard.wait(20)
    assert (job(yard).number, job(yard).awaits, job(yard).target) == (1, DROPPED, "D1")
    yard.tap("h", DROPPED)
    assert yard.truck("h").problem == "is off duty until 500 s"
    assert_legal(yard)
    yard.service.close()


def test_a_road_truck_waits_in_a_slot_is_called_to_its_door_and_leaves():
    stays = mission("T", Stop("D1", stay_s=100))
    given = scenario(f"{RING} d-I c-O", "r@P3", "T@D1", [stays])
    yard = PhoneYard(given, QUICK)
    yard.send(do.AnnounceTrailer("R", "I", self_driven=True))
    yard.send(do.SubmitMission(mission("R", Stop("D1", stay_s=20), "O", leaves=True)))
    targets = []
    while phase(yard, "mR").phase != "done":
        yard.wait(5)
        if called := yard.truck("R").driver.job:
            targets.append(called.target)
            yard.tap("R", HITCHED)
            yard.wait(10)
            yard.tap("R", DROPPED)
    assert (targets[0][0], targets[1:]) == ("P", ["D1", "O"])
    assert not yard.service.yard_view().road_trucks
    assert_legal(yard)


def test_a_break_that_is_announced_live_begins_and_ends_by_itself():
    yard = started(mission("T", Stop("D1", stay_s=100), "P5"), robot=False)
    assert yard.send(do.SetDuty("h", False, 300.0, from_s=50.0)).code is Code.DONE
    yard.tap("h", DROPPED)
    yard.wait(200)
    assert (job(yard), phase(yard).cause) == (None, "off_duty")
    yard.wait(101)
    assert job(yard).target == "P5"
    [off] = yard.service.as_run().events
    assert (off.at_s, off.for_s) == (50, 250)
