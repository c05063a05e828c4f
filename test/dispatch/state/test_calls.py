"""Attributes, and missions whose trailer is chosen."""

from dataclasses import replace

import pytest

from by_hand import Rig
from truck_fleet_planner.core.snapshot import Purpose, TaskKind
from truck_fleet_planner.dispatch.commands import AnnounceTrailer, CancelMission, SubmitMission
from truck_fleet_planner.dispatch.storage.database import Store
from truck_fleet_planner.model.events import ReleaseTrailer
from truck_fleet_planner.model.fleet import Trailer
from truck_fleet_planner.model.missions import Stop
from truck_fleet_planner.model.scenario import Handling
from truck_fleet_planner.sim.run import simulate
from yards import mission, scenario, truck, yard

DRY, REEFER = {"type": "dry"}, {"type": "reefer"}
FOR_CALL = Purpose(TaskKind.HAUL, "D1", "T", "call")
FETCH = "y P1 +T a D1 -T"


def site(*missions, hauls=None, **rest):
    """T is a dry van at P1, under the truck, and R a reefer at P2. D2 accepts only reefers."""
    layout = yard("P1-a-D1 P2-a-D2 I1-a-I2")
    nodes = [replace(x, accepts=REEFER) if x.id == "D2" else x for x in layout.nodes]
    trailers = [Trailer("T", "P1", None, DRY), Trailer("R", "P2", None, REEFER)]
    trucks = [truck("y", "P1", hauls=hauls or {})]
    layout = replace(layout, nodes=tuple(nodes))
    return scenario(layout, trucks, trailers, missions, handling=Handling(10, 10), **rest)


def call(*stops, selector=DRY, **details):
    return mission(selector, *stops or ["D1"], name="call", **details)


def test_a_call_is_bound_by_the_release_of_its_hitch_and_dated_by_its_start():
    rig = Rig(site(call(Stop("D1", stay_s=5, sets={"load": "full"}), truck="y")))
    [goal] = rig.plan(FETCH, purpose=FOR_CALL).calls["call"].goals
    assert (goal.sets, goal.truck, rig.mission("call").trailer) == ({"load": "full"}, "y", "T")
    snapshot = rig.peek()
    assert (snapshot.calls, snapshot.trailers["T"].goals) == ({}, (goal,))
    rig.wait(3)
    rig.run("y", 4)
    assert rig.peek().trailers["T"].attributes == DRY
    rig.wait(5)
    assert rig.peek().trailers["T"].attributes == DRY | {"load": "full"}
    assert rig.record().extra["chosen"] == {"call": {"trailer": "T", "at_s": 3}}


def test_a_hitch_that_fails_for_good_undoes_the_choice():
    rig = Rig(site(call()), attempts=1)
    rig.plan(FETCH, purpose=FOR_CALL)
    rig.begin("y")
    rig.finish("y", "no kingpin")
    assert (rig.mission("call").trailer, list(rig.peek().calls)) == ("", ["call"])
    assert "chosen" not in rig.record().extra


@pytest.mark.parametrize("news", [CancelMission("call"), SubmitMission(mission("T", "I1"))])
@pytest.mark.parametrize("released", [False, True])
def test_a_hitch_does_not_run_for_a_call_that_is_gone_or_may_not_take_it(news, released):
    rig = Rig(site(call()))
    rig.coordinator.take_snapshot(0)
    if released:
        rig.adopt(FETCH, purpose=FOR_CALL)
    rig.command(news)
    rig.report("y") if released else rig.adopt(FETCH, purpose=FOR_CALL)
    assert (rig.cleared("y"), rig.mission("call").trailer) == ([], "")
    assert rig.coordinator.wants_plan(0)
    assert rig.peek().planned == ()


def test_a_mission_released_just_before_the_hitch_began_goes_first():
    rig = Rig(site(call()))
    rig.plan(FETCH, purpose=FOR_CALL)
    rig.wait(1)
    rig.coordinator.command(SubmitMission(mission("T", "I1")), 1)
    rig.now_s = 2
    rig.run("y")
    assert [goal.mission for goal in rig.peek().trailers["T"].goals] == ["mT", "call"]


def test_a_ready_call_takes_the_trailer_at_its_place_that_is_longest_in_the_yard():
    rig = Rig(site(call(Stop("arrival", earliest_s=50, stay_s=9))))
    for name, node in (("Z", "I2"), ("A", "I1")):
        rig.wait(5)
        rig.command(AnnounceTrailer(name, node, DRY))
    assert (rig.mission("call").trailer, rig.coordinator.wake_s <= 50) == ("", True)
    rig.wait(40)
    assert rig.mission("call")[1:3] == ("staying", "Z")
    assert rig.record().extra["chosen"] == {"call": {"trailer": "Z", "at_s": 50}}
    assert rig.coordinator.as_run().trailers[-1] == Trailer("A", "I1", 10, DRY)


def test_a_call_with_no_match_says_so_and_does_not_hang_a_simulation():
    given = site(call(selector={"type": "tank"}))
    reason = "no free trailer in the yard matches {type: tank}"
    assert Rig(given).mission("call").reason == reason
    run = simulate(given)
    assert (run.status, reason in run.extra["stalled"]) == ("unfinished", True)


def test_the_dock_releases_a_chosen_trailer_in_a_simulation():
    held = call(Stop("P1", earliest_s=30, until_released=True))
    assert simulate(site(held, events=(ReleaseTrailer(10, "T"),))).status == "finished"


def test_the_stay_of_a_cancelled_mission_sets_nothing():
    rig = Rig(site(mission("T", Stop("P1", stay_s=20, sets=REEFER))))
    rig.command(CancelMission("mT"))
    rig.wait(30)
    assert rig.peek().trailers["T"].attributes == DRY


def test_a_trailer_is_handled_only_where_and_by_whom_it_may_be():
    rig = Rig(site(hauls=REEFER))
    rig.plan(FETCH)
    assert (rig.cleared("y"), rig.health("truck y").level) == ([], 0)
    assert rig.health("truck y").message == "y does not haul T"
    rig = Rig(site())
    rig.plan("y P1 +T a D2 -T")
    rig.run("y", 3)
    assert (rig.cleared("y"), rig.health("truck y").message) == ([], "D2 does not accept T")


@pytest.mark.parametrize(
    ("asked", "hauls", "reason"),
    [
        (mission("T", "D2"), {}, "no node of D2 accepts T"),
        (call("D2"), {}, "no node of D2 accepts a trailer of {type: dry}"),
        (call("D2", selector={"load": "full"}), {}, ""),
        (mission("T", Stop("D1", sets=REEFER), "D2"), {}, ""),
        (mission("R", Stop("D1", sets=DRY), "D2"), {}, "no node of D2 accepts R"),
        (mission("T", "D1"), REEFER, "no truck hauls T"),
        (mission("T", "P1"), REEFER, ""),
        (mission("T", "D1", truck="y"), REEFER, "y does not haul T"),
    ],
)
def test_a_mission_that_no_node_or_truck_suits_is_refused(asked, hauls, reason):
    assert Rig(site(hauls=hauls)).command(SubmitMission(asked)).reason == reason


def test_what_an_earlier_mission_sets_counts_for_the_next():
    rig = Rig(site(mission("T", Stop("D1", sets=REEFER), name="first")))
    assert rig.command(SubmitMission(mission("T", "D2"))).accepted


def test_calls_choices_and_attributes_survive_a_restart(tmp_path):
    later = mission({"type": ["tank", "flat"]}, Stop("D1", sets=DRY), name="later", truck="y")
    with Store(tmp_path / "state.db") as store:
        rig = Rig(site(call(), later), store)
        rig.wait(4)
        rig.command(AnnounceTrailer("A", "I1", REEFER))
        rig.plan(FETCH, purpose=FOR_CALL)
        rig.begin("y")
        before = rig.peek()
        rig.restart(store)
        after = rig.peek()
        assert (after.calls, after.trailers) == (before.calls, before.trailers)
        assert rig.command(SubmitMission(later)).reason == "later was accepted before"
        rig.finish("y")
        assert rig.record().extra["chosen"] == {"call": {"trailer": "T", "at_s": 4}}
