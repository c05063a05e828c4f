"""Nothing is awaited for ever, in 2.1 or in 3.0: each wait ends in a named fault."""

import pytest

from vda5050.scripted import warning

T1 = [{"loadId": "T1"}]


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
    assert (script.fault, script.instants("cancelOrder")) == ("", ["cancelOrder"])
