"""Vehicles that go wrong, in 2.1 and in 3.0. Nothing may pass unnoticed or be awaited for ever."""

import pytest

from vda5050.rig import assert_official
from vda5050.scripted import warning

T1, T2, NO_ID = [{"loadId": "T1"}], [{"loadId": "T2"}], [{}]
CHARGING = {"batteryCharge": 50, "charging": True}
only_3 = pytest.mark.parametrize("version", ["3.0.0"])


def pick(script, loads):
    script.route("P1 hitch b", released=1)
    script.act("RUNNING")
    script.act("FINISHED", loads=loads)
    script.wait(10)


def charge(start):
    script = start(at="C")
    script.route("C charge a")
    script.act("FINISHED", batteryState=dict(CHARGING))
    return script


def test_a_haul_and_a_charge_go_by_the_book(start, version):
    script = start()
    script.route("a P1 hitch b c P2 unhitch c b P1 a C charge")
    for lanes, changes in ((1, {"loads": T1}), (3, {"loads": []}), (5, {"batteryState": CHARGING})):
        script.drive(lanes)
        script.act("FINISHED", **{key: x.copy() for key, x in changes.items()})
        script.wait(10)
    assert (script.failures, script.fault, script.warnings) == ([""] * 12, "", [])
    assert script.instants("stopCharging") and not script.instants("cancelOrder")
    assert {message["version"] for _, message in script.vehicle.heard} == {version}
    assert_official(script.vehicle.heard + script.vehicle.said[:4])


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


def test_a_warning_that_names_the_order_is_shown_and_no_rejection(start):
    script = start()
    script.route("a P1 b c", released=1)
    name = script.orders[0]["orderId"]
    script.vehicle.ignores = {"order"}
    script.route("a P1 b c", released=2)
    script.say(errors=[warning("slow", orderId=name), warning("orderError", orderId="another")])
    assert (script.fault, script.warnings[0]) == ("", "slow")
    script.say(errors=[warning("orderError", orderId=name, orderUpdateId=0)])
    script.vehicle.ignores = set()
    script.wait(2)
    script.drive(2)
    assert (script.failures, script.fault, script.instants("cancelOrder")) == (["", ""], "", [])


def test_a_rejection_is_a_fault_at_once(start):
    script = start()
    script.vehicle.ignores = {"order"}
    script.route("a P1")
    script.say(errors=[warning("orderError", orderId=script.orders[0]["orderId"])])
    assert script.fault.startswith("rejected its order: ")


@pytest.mark.parametrize("mode", ["MANUAL", "SERVICE", "TEACHIN"])
def test_nothing_is_sent_in_a_manual_mode_and_a_technician_may_charge(start, mode):
    script = start()
    script.route("a P1 hitch")
    before = len(script.vehicle.heard)
    script.vehicle.drop_order()
    script.say(operatingMode=mode, batteryState=dict(CHARGING))
    script.route("a P1 hitch", released=0)
    script.wait(70)
    assert script.fault.replace("_", "") == f"in {mode} mode"
    assert (script.follower.route.revision, script.failures) == (2, [])
    script.wait(70, reports=False)
    assert (script.fault, len(script.vehicle.heard)) == ("does not answer", before)
    script.say(operatingMode="AUTOMATIC")
    script.route("a P1 hitch")
    assert (script.fault, script.instants("stopCharging")) == ("", ["stopCharging"])
    assert len(script.orders) == 2


def test_a_vehicle_that_is_first_met_with_a_fault_tells_the_planner(start):
    script = start(state={"safetyState": {"eStop": "REMOTE", "fieldViolation": True}})
    assert (script.fault, script.follower.node) == ("emergency stop (REMOTE)", "a")
    assert script.warnings == ["protective field violated"]


@only_3
def test_a_vehicle_with_a_driver_at_the_wheel_is_sent_only_a_cancellation(start):
    script = start()
    script.route("a P1 b")
    before = len(script.instants())
    script.say(operatingMode="INTERVENED")
    script.wait(40)
    script.route("a P1 b", released=0)
    assert (script.fault, script.instants()[before:]) == ("in INTERVENED mode", ["cancelOrder"])
    assert script.follower.route.revision == 2


@only_3
def test_nothing_is_believed_of_a_vehicle_that_is_starting_up(start):
    script = start(at="P1", state={"loads": T1})
    script.say(operatingMode="STARTUP", loads=[])
    assert (script.fault, script.follower.trailer) == ("in STARTUP mode", "T1")
    script.say(operatingMode="AUTOMATIC", loads=T1)
    assert script.fault == ""


@only_3
def test_a_critical_error_ends_its_order_but_does_not_bar_the_next(start):
    script = start()
    script.route("a P1")
    script.say(errors=[warning("NODE_UNREACHABLE", "CRITICAL", nodeId="P1")])
    assert script.fault == "cannot go on with its order: NODE_UNREACHABLE"
    script.wait(11)
    script.drive()
    assert (script.fault, script.failures, len(script.orders)) == ("", [""], 2)


@only_3
def test_an_action_that_awaits_a_retry_has_failed(start):
    script = start(at="P1")
    script.route("P1 hitch")
    script.vehicle.state["actionStates"][0]["resultDescription"] = "no kingpin"
    script.act("RETRIABLE")
    assert script.failures == ["no kingpin"]
    script.wait(13)
    assert script.follower.order is None


@only_3
def test_instant_actions_are_cleared_before_they_pile_up(start):
    script = start()
    script.route("a P1")
    script.say(driving=True)
    script.wait(40)
    assert len(script.vehicle.instants) < 16 < len(script.instants("stateRequest"))


@only_3
def test_hibernation_is_a_fault(start):
    script = start()
    script.vehicle.publish("connection", {"connectionState": "HIBERNATING"})
    script.exchange()
    assert script.fault == "is hibernating"


def test_a_pick_has_the_parameters_that_it_must(start):
    script = start(at="P1", sheet=None)
    script.wait(2)
    script.route("P1 hitch")
    (action,) = script.orders[0]["nodes"][0]["actions"]
    assert {each["key"]: each["value"] for each in action["actionParameters"]} == {
        "stationType": "floor",
        "loadType": "trailer",
        "loadId": "T1",
        "stationName": "P1",
    }


@pytest.mark.parametrize(
    ("how", "fault"),
    [("fails", "failed to stop charging: it is stuck"), ("ignores", "does not stop charging")],
)
def test_a_charge_that_does_not_stop_is_a_fault_and_is_not_asked_for_ever(start, how, fault):
    script = charge(start)
    getattr(script.vehicle, how).add("stopCharging")
    script.wait(100)
    assert (script.fault, len(script.orders)) == (fault, 1)
    assert 2 <= len(script.instants("stopCharging")) <= 6
    script.say(batteryState=CHARGING | {"charging": False})
    assert (script.fault, len(script.orders)) == ("", 2)


@pytest.mark.parametrize(
    ("percent", "failure"), [(52, "the charge was cut at 52 %: fuse"), (99, "")]
)
def test_a_charge_that_is_cut_fails_unless_the_battery_is_full(start, percent, failure):
    script = charge(start)
    script.wait(3)
    script.say(batteryState={"batteryCharge": percent, "charging": False}, errors=[warning("fuse")])
    assert script.failures == ([failure] if failure else [])
    script.wait(7)
    assert script.failures == [failure]


def test_a_charge_whose_current_never_comes_fails(start):
    script = start(at="C")
    script.route("C charge")
    script.act("FINISHED")
    script.wait(9)
    assert (script.failures, len(script.orders)) == ([], 1)
    script.wait(1)
    assert script.failures == ["the charge never began at 50 %"]


def test_a_rebooted_vehicle_that_ignores_the_cancellation_is_a_fault_and_then_goes_on(start):
    script = start()
    script.route("a P1 b")
    script.drive()
    script.vehicle.reboot("P1")
    script.vehicle.ignores = {"cancelOrder"}
    script.say()
    assert script.fault == "lost its order"
    script.wait(13)
    assert script.fault == "does not answer cancelOrder"
    script.wait(10)
    script.drive()
    assert (script.fault, script.failures) == ("", ["", ""])
    assert len(script.instants("cancelOrder")) <= 6


def test_a_vehicle_that_keeps_its_order_when_told_to_cancel_stays_a_fault(start):
    script = start()
    script.route("a P1 b")
    script.vehicle.ignores = {"cancelOrder"}
    script.route("a P1 b", released=0)
    script.wait(15)
    asked = len(script.instants())
    script.wait(200)
    assert script.fault == "does not obey cancelOrder, as it has nodes or edges left"
    assert (script.follower.route.revision, len(script.instants())) == (1, asked)
    script.vehicle.ignores = set()
    script.vehicle.publish("connection", {"connectionState": "CONNECTIONBROKEN"})
    script.say()
    assert (script.fault, script.follower.route.revision) == ("", 2)


def test_a_vehicle_may_take_its_time_to_stop_at_the_next_node(start):
    script = start()
    script.route("a P1 b")
    script.say(driving=True)
    script.vehicle.ignores = {"cancelOrder"}
    script.route("a P1 b", released=1)
    (cancellation,) = script.vehicle.heard[-1][1]["actions"]
    script.vehicle.instants.append(
        {"actionId": cancellation["actionId"], "actionStatus": "RUNNING"}
    )
    script.say()
    script.wait(25)
    assert (script.fault, len(script.instants("cancelOrder"))) == ("", 1)


def test_a_vehicle_that_gives_up_with_only_a_warning_is_a_fault_and_is_sent_again(start):
    script = start()
    script.route("a P1 b")
    script.drive()
    script.say(driving=False, errors=[warning("pathBlocked")])
    script.wait(29)
    assert (script.fault, script.warnings) == ("", ["pathBlocked"])
    script.wait(4)
    assert script.fault == "stands still instead of doing the drive from P1 to b: pathBlocked"
    script.wait(10)
    script.drive()
    assert (script.fault, script.failures) == ("", ["", ""])


def test_waiting_for_a_release_or_in_a_pause_is_no_stall(start):
    script = start()
    script.route("a P1 b", released=1)
    script.drive()
    asked = len(script.instants())
    script.wait(100)
    assert len(script.instants()) == asked
    script.route("a P1 b")
    script.say(paused=True)
    asked = len(script.instants())
    script.wait(100)
    script.say(paused=False)
    assert len(script.instants()) == asked
    script.wait(20)
    assert (script.fault, script.instants("cancelOrder")) == ("", [])


def test_an_action_that_never_ends_is_a_fault_but_is_not_broken_off(start):
    script = start(at="P1")
    script.route("P1 hitch")
    script.act("RUNNING")
    script.wait(70)
    assert script.fault == "does not finish the hitch at P1, though pick is RUNNING"
    script.act("FINISHED", loads=T1)
    assert (script.fault, script.failures, script.instants("cancelOrder")) == ("", [""], [])


@pytest.mark.parametrize("for_good", [False, True])
def test_the_drop_of_a_replaced_horizon_that_stays_waiting_is_a_fault_and_no_hang(start, for_good):
    script = start(at="b", state={"loads": T1})
    script.vehicle.keeps_waiting = True
    script.route("b c P2 unhitch", released=1)
    script.route("b c b", hauling=True)
    script.drive(2)
    script.vehicle.keeps_waiting = for_good
    script.wait(13)
    assert script.fault == "does not end its order, as drop is WAITING"
    assert script.warnings == ["drop is WAITING with no order, and is ignored"] * for_good
    script.route("b P1", first=3, acknowledged=2, hauling=True)
    script.wait(10)
    script.drive()
    assert (script.fault, script.failures) == ("", [""])


def test_an_action_in_a_new_horizon_has_a_new_id(start):
    script = start(at="b", state={"loads": T1})
    script.route("b c P2 unhitch", released=1)
    script.route("b c b unhitch", released=1)
    first, second = (order["nodes"][-1]["actions"][0]["actionId"] for order in script.orders)
    assert first != second


def test_a_vehicle_that_is_busy_with_no_order_is_a_fault(start):
    script = start()
    script.say(actionStates=[{"actionId": "7", "actionType": "wash", "actionStatus": "RUNNING"}])
    script.route("a P1")
    script.wait(11)
    assert (script.fault, script.orders) == ("is busy with no order: wash is RUNNING", [])


def test_a_silent_vehicle_is_asked_for_a_while_and_again_when_it_is_back(start):
    script = start()
    script.vehicle.ignores = {"stateRequest"}
    script.wait(200, reports=False)
    assert script.fault == "does not answer"
    assert 2 <= len(script.instants("stateRequest")) <= 6
    script.vehicle.ignores = set()
    script.vehicle.publish("connection", {"connectionState": "ONLINE"})
    script.exchange()
    assert script.fault == ""


def test_a_stalled_order_from_before_a_restart_is_cancelled(start):
    ahead = [{"nodeId": "P1", "sequenceId": 2, "released": True}]
    script = start(state={"orderId": "old", "nodeStates": ahead, "driving": True})
    script.wait(40)
    script.say(driving=False)
    script.wait(29)
    assert (script.dialogue.trouble, script.instants()) == ("still has the order 'old'", [])
    script.wait(2)
    assert (script.fault, script.instants()) == ("", ["cancelOrder"])
