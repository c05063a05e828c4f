"""What a vehicle carries is held against what it should, in 2.1 and in 3.0."""

import pytest

T1, T2, NO_ID = [{"loadId": "T1"}], [{"loadId": "T2"}], [{}]


def pick(script, loads):
    script.route("P1 hitch b", released=1)
    script.act("RUNNING")
    script.act("FINISHED", loads=loads)
    script.wait(10)


def test_a_manual_unhitch_is_a_fault_and_the_planner_learns_of_it(start):
    script = start(at="P1", state={"loads": T1})
    assert script.follower.trailer == "T1"
    script.say(loads=[])
    assert (script.fault, script.follower.trailer) == ("carries nothing, but should haul T1", None)
    script.route("P1 b", hauling=True)
    script.wait(11)
    assert (script.fault, script.orders) == ("hauls nothing, but its route is for T1", [])
    script.route("P1 b")
    assert (script.fault, len(script.orders)) == ("", 1)


def test_a_trailer_lost_on_a_lane_stops_the_vehicle_until_it_is_back(start):
    script = start(state={"loads": T1})
    script.route("a P1 b", hauling=True)
    script.say(driving=True, loads=[], agvPosition=script.vehicle.state["agvPosition"] | {"x": 30})
    script.wait(20)
    assert (script.fault, len(script.orders)) == ("carries nothing, but should haul T1", 1)
    assert script.instants("cancelOrder")
    script.say(loads=T1)
    script.wait(11)
    assert (script.fault, len(script.orders)) == ("", 2)


@pytest.mark.parametrize(
    ("loads", "failure", "trailer"),
    [
        (T2, "carries T2, but should haul T1", "T2"),
        ([], "carries nothing, but should haul T1", None),
        (T1 + T2, "carries 2 loads, but should haul T1", "T1"),
    ],
)
def test_a_pick_that_the_load_belies_fails(start, loads, failure, trailer):
    script = start(at="P1")
    script.route("P1 hitch b")
    script.act("FINISHED", loads=loads)
    script.wait(3)
    assert (script.failures, script.follower.trailer) == ([failure], trailer)
    assert bool(script.fault) == bool(loads)
    assert len(script.orders) == 1


def test_a_drop_that_leaves_the_trailer_on_fails(start):
    script = start(at="P1", state={"loads": T1})
    script.route("P1 unhitch")
    script.act("FINISHED")
    script.wait(3)
    assert script.failures == ["carries T1, but should be empty"]


def test_the_load_may_show_a_moment_after_the_pick(start):
    script = start(at="P1")
    script.route("P1 hitch")
    script.act("FINISHED")
    script.wait(1)
    script.say(loads=T1)
    script.wait(10)
    assert (script.failures, script.fault, script.follower.trailer) == ([""], "", "T1")


@pytest.mark.parametrize(
    ("loads", "name"), [(NO_ID, "a load with no id"), ([{"loadId": "7"}], "7")]
)
def test_a_load_without_a_trailers_id_is_trusted_only_after_a_pick(start, loads, name):
    script = start(at="P1")
    script.say(loads=loads)
    script.route("P1 hitch")
    assert (script.fault, script.orders) == (f"carries {name}, but should be empty", [])
    script.say(loads=[])
    pick(script, loads)
    assert (script.failures, script.warnings) == ([""], [f"takes {name} to be T1"])


def test_a_load_with_no_id_at_the_start_is_a_fault_unless_the_planner_knows_it(start):
    script = start(state={"loads": NO_ID})
    assert script.fault == "carries a load with no id, but should be empty"
    script.fleet.learn_trailers({"T1": "y1"})
    script.dialogue.follower = None
    script.say()
    assert (script.fault, script.follower.trailer) == ("", "T1")


def test_a_vehicle_that_names_trailers_is_not_trusted_with_a_strange_one(start):
    script = start(at="P1", state={"loads": T2})
    script.say(loads=[])
    script.wait(11)
    pick(script, [{"loadId": "X9"}])
    assert script.failures == ["carries X9, but should haul T1"]
