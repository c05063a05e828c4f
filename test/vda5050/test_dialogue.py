"""What is said to a vehicle, message by message, on a clock that the test moves."""

import json

import pytest

from truck_fleet_planner.errors import InputError
from truck_fleet_planner.vda5050.factsheet import Factsheet
from truck_fleet_planner.vda5050.settings import VERSIONS, Address, VehicleSettings
from truck_fleet_planner.vda5050.state import VehicleState
from truck_fleet_planner.vda5050.vehicle import VehicleDialogue
from truck_fleet_planner.vda5050.writer import MessageWriter
from vda5050.rig import assert_official
from vda5050.routes import LANE_S, YARD, results, send

AT_REST = {
    "orderId": "",
    "orderUpdateId": 0,
    "lastNodeId": "a",
    "lastNodeSequenceId": 0,
    "nodeStates": [],
    "edgeStates": [],
    "actionStates": [],
    "errors": [],
    "driving": False,
    "operatingMode": "AUTOMATIC",
    "batteryState": {"batteryCharge": 50, "charging": False},
    "safetyState": {"eStop": "NONE", "fieldViolation": False},
}


def position(x, y=0.0, **changes):
    usual = {"x": x, "y": y, "theta": 0, "mapId": "map", "positionInitialized": True}
    return {"agvPosition": usual | changes}


class Dialogue:
    def __init__(self, first=None, version="2.1.0"):
        self.now_s = 0.0
        self.sent = []
        address, settings = Address("acme", "1"), VehicleSettings()
        self.vehicle = VehicleDialogue(
            MessageWriter(YARD, address, settings, lambda *pair: self.sent.append(pair), version)
        )
        self.vehicle.contact.hear_factsheet(Factsheet())
        self.say(**first or {})
        self.follower = self.vehicle.follower

    def wait(self, seconds=0.0):
        self.now_s += seconds
        self.vehicle.advance(self.now_s, self.now_s)

    def route(self, *arguments, **keywords):
        obeyed = send(self.follower, *arguments, **keywords)
        self.wait()
        return obeyed

    def say(self, **changes):
        self.vehicle.hear(VehicleState.parse(json.dumps(AT_REST | changes)), self.now_s)
        self.wait()

    def progress(self, passed, **changes):
        """Report the latest order, of whose nodes the one at index `passed` was reached last."""
        order = self.orders[-1]
        node = order["nodes"][passed]
        state = {
            "orderId": order["orderId"],
            "orderUpdateId": order["orderUpdateId"],
            "lastNodeId": node["nodeId"],
            "lastNodeSequenceId": node["sequenceId"],
            "nodeStates": order["nodes"][passed + 1 :],
            "edgeStates": order["edges"][passed:],
        }
        self.say(**state | changes)

    def action(self, status):
        """Make the state of the latest order's action."""
        (action,) = self.orders[-1]["nodes"][-1]["actions"]
        return {"actionStates": [{"actionId": action["actionId"], "actionStatus": status}]}

    @property
    def orders(self):
        return [message for subtopic, message in self.sent if subtopic == "order"]

    def instants(self, action_type):
        actions = [message["actions"][0] for topic, message in self.sent if topic != "order"]
        return [action["actionId"] for action in actions if action["actionType"] == action_type]

    def sketch(self):
        """Write the latest order as nodes with their sequence ids; the horizon is in brackets."""
        words = []
        for node in self.orders[-1]["nodes"]:
            actions = "".join(f"+{action['actionType']}" for action in node["actions"])
            word = f"{node['nodeId']}/{node['sequenceId']}{actions}"
            words.append(word if node["released"] else f"({word})")
        return " ".join(words)


HAUL = "a P1 b c P2 hitch c"
CANCELLED = {"nodeStates": [], "edgeStates": []}


@pytest.mark.parametrize("version", VERSIONS)
def test_the_base_is_the_release_and_updates_stitch_at_its_end(version):
    talk = Dialogue(version=version)
    talk.route(HAUL, released=0)
    assert not talk.orders
    talk.route(HAUL, released=2)
    assert talk.sketch() == "a/0 P1/2 b/4 (c/6) (P2/8+pick)"
    talk.progress(0)
    talk.route(HAUL)
    assert talk.sketch() == "b/4 c/6 P2/8+pick"
    first, second = talk.orders
    assert (second["orderId"], second["orderUpdateId"]) == (first["orderId"], 1)
    assert (second["headerId"], second["version"]) == (1, version)
    assert [edge["sequenceId"] for edge in second["edges"]] == [5, 7]
    assert {"key": "loadId", "value": "T1"} in second["nodes"][-1]["actions"][0]["actionParameters"]
    talk.route(HAUL, released=0)
    assert talk.instants("cancelOrder")
    assert_official(talk.sent)


def test_an_action_released_after_its_node_gets_an_order_of_its_own():
    talk = Dialogue()
    talk.route("a P1 hitch", released=1)
    assert talk.sketch() == "a/0 P1/2"
    talk.progress(0, driving=True)
    talk.route("a P1 hitch")
    assert len(talk.orders) == 1
    talk.progress(1)
    talk.wait(LANE_S)
    assert talk.sketch() == "P1/0+pick"


def test_a_changed_horizon_needs_no_cancellation():
    talk = Dialogue()
    talk.route("a P1 b c", released=1)
    talk.progress(0)
    assert talk.route("a P1 a C", released=1)
    assert talk.sketch() == "P1/2 (a/4) (C/6)"
    assert not talk.instants("cancelOrder")


def test_a_lost_order_is_repeated_before_any_update():
    talk = Dialogue()
    talk.route(HAUL, released=1)
    talk.route(HAUL, released=2)
    talk.wait(3)
    first, second = talk.orders
    assert (first["orderUpdateId"], first["nodes"]) == (second["orderUpdateId"], second["nodes"])


def test_an_order_that_is_never_taken_is_a_fault():
    talk = Dialogue()
    talk.route(HAUL)
    talk.wait(11)
    talk.say(errors=[{"errorType": "validationError", "errorLevel": "WARNING"}])
    assert talk.follower.fault == "does not take its order: validationError"


def test_a_lowered_release_is_confirmed_only_once_the_vehicle_has_stopped():
    talk = Dialogue(position(20))
    talk.route(HAUL)
    talk.progress(0, driving=True, **position(25))
    assert not talk.route(HAUL, released=1)
    talk.wait(LANE_S)
    assert len(talk.instants("cancelOrder")) == 2
    assert talk.follower.route.revision == 1

    # It had got on to the second lane, and the message that said so was lost.
    talk.progress(1, **CANCELLED, **position(47), **talk.action("FAILED"))
    status = talk.follower.status(talk.now_s)
    assert (status.revision, status.active, status.node) == (2, 2, "P1")
    assert [result.failure for result in status.results] == [""]
    assert talk.sketch() == "P1/0 b/2 (c/4) (P2/6+pick)"
    assert talk.orders[-1]["nodes"][0]["nodePosition"]["allowedDeviationXY"] == 8


def test_a_release_is_never_taken_back_from_a_vehicle_out_of_reach():
    talk = Dialogue()
    talk.route(HAUL)
    talk.vehicle.lose("lost its connection")
    talk.route(HAUL, released=0)
    talk.wait(100)
    assert talk.follower.route.revision == 1

    # A state that was already on its way proves nothing: the order may be right behind it.
    talk.say()
    assert talk.follower.route.revision == 1
    (cancellation,) = talk.instants("cancelOrder")
    talk.say(actionStates=[{"actionId": cancellation, "actionStatus": "FAILED"}])
    assert (talk.follower.route.revision, talk.follower.active) == (2, None)


def test_the_last_node_of_the_previous_order_is_not_progress():
    talk = Dialogue()
    talk.route("a P1 a")
    talk.progress(0, lastNodeSequenceId=4, nodeStates=talk.orders[-1]["nodes"])
    talk.wait(100)
    assert (talk.follower.active, results(talk.follower)) == (None, ())


def test_drives_that_nobody_saw_are_reported_at_once_with_their_least_times():
    talk = Dialogue()
    talk.route("a P1 b c")
    talk.progress(0, driving=True)
    talk.now_s = 30.0
    talk.progress(3)
    times = [(result.start_s, result.end_s) for result in results(talk.follower)]
    assert times == [(0, 4), (4, 8), (8, 30)]


@pytest.mark.parametrize(("loads", "picks"), [([{}], 1), ([], 2)])
def test_after_a_restart_in_mid_pick_the_load_tells_whether_to_pick_again(loads, picks):
    talk = Dialogue({"lastNodeId": "P1"})
    talk.route("P1 hitch")
    talk.progress(0, **talk.action("RUNNING"))
    talk.say(lastNodeId="P1", loads=loads)
    assert talk.follower.fault == "lost its order"
    refusal = {"actionId": talk.instants("cancelOrder")[0], "actionStatus": "FAILED"}
    talk.say(lastNodeId="P1", loads=loads, actionStates=[refusal])
    talk.wait(11)
    assert len(talk.orders) == picks
    assert talk.follower.trailer == ("T1" if loads else None)


def test_charging_goes_on_into_a_released_charge_but_no_further():
    talk = Dialogue({"lastNodeId": "C"})
    talk.route("C charge charge charge", released=2)
    charging = {"batteryCharge": 50, "charging": True}
    talk.progress(0, batteryState=charging, **talk.action("FINISHED"))
    talk.wait(10)
    assert (talk.follower.active.sequence, talk.instants("stopCharging")) == (2, [])
    talk.wait(10)
    assert (len(talk.orders), len(talk.instants("stopCharging"))) == (1, 1)


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"errors": [{"errorType": "lidar", "errorLevel": "FATAL"}]}, "lidar"),
        ({"safetyState": {"eStop": "MANUAL", "fieldViolation": False}}, "emergency stop"),
        ({"operatingMode": "MANUAL"}, "MANUAL mode"),
        ({"paused": True}, "paused"),
        (position(20, positionInitialized=False), "not initialized"),
        (position(20, mapId="hall"), "'hall'"),
        (position(20, 9), "stands at no node"),
    ],
)
def test_a_vehicle_with_a_fault_gets_no_order_until_it_is_well(changes, fault):
    talk = Dialogue()
    talk.say(**changes)
    talk.route(HAUL)
    assert fault in talk.follower.fault
    assert not talk.orders
    talk.say(errors=[{"errorType": "serviceDue", "errorLevel": "WARNING"}])
    assert (talk.follower.fault, len(talk.orders)) == ("", 1)


def test_an_idle_vehicle_is_asked_for_its_state_only_when_that_is_overdue():
    talk = Dialogue()
    talk.wait(30)
    assert not talk.instants("stateRequest")
    talk.wait(5)
    assert (len(talk.instants("stateRequest")), talk.follower.fault) == (1, "")
    talk.wait(11)
    assert talk.follower.fault == "does not answer"


def test_a_route_through_another_yard_is_a_fault():
    talk = Dialogue()
    talk.route("a P2")
    assert talk.follower.fault == "the bridge's scenario has no lane a to P2"


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        (b"\xff", "Invalid JSON"),
        (b"[]", "message"),
        (json.dumps(AT_REST | {"driving": "perhaps"}), "driving"),
        (json.dumps(AT_REST | position(float("nan"))), "agvPosition.x"),
    ],
)
def test_an_unreadable_state_is_refused_with_the_place(payload, cause):
    with pytest.raises(InputError, match=cause):
        VehicleState.parse(payload)
