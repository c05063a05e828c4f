"""Errors, operating modes and charges, in 2.1 and in 3.0."""

import pytest

from vda5050.rig import assert_official
from vda5050.scripted import warning

T1 = [{"loadId": "T1"}]
CHARGING = {"batteryCharge": 50, "charging": True}
only_3 = pytest.mark.parametrize("version", ["3.0.0"])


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
