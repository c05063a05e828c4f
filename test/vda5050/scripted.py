"""A vehicle that does what a test says, behind a real broker, on a clock that the test moves."""

import json
import socket
from itertools import count
from queue import SimpleQueue

import pytest

from truck_fleet_planner.vda5050.fleet import VehicleFleet
from truck_fleet_planner.vda5050.settings import Address, BrokerSettings, VehicleSettings
from vda5050.rig import wait_until
from vda5050.routes import YARD, results, send

PREFIXES = {"2.1.0": "uagv/v2", "3.0.0": "vda5050/v3"}
IN_3 = {
    "agvPosition": "mobileRobotPosition",
    "positionInitialized": "localized",
    "batteryState": "powerSupply",
    "batteryCharge": "stateOfCharge",
    "eStop": "activeEmergencyStop",
    "resultDescription": "actionResult",
    "agvKinematic": "mobileRobotKinematics",
    "agvClass": "mobileRobotClass",
    "agvActions": "mobileRobotActions",
    "agvGeometry": "mobileRobotGeometry",
    "maxLoadMass": "maximumLoadMass",
    "speedMin": "minimumSpeed",
    "speedMax": "maximumSpeed",
    "accelerationMax": "maximumAcceleration",
    "decelerationMax": "maximumDeceleration",
    "heightMin": "minimumHeight",
    "heightMax": "maximumHeight",
    "maxStringLens": "maximumStringLengths",
    "maxArrayLens": "maximumArrayLengths",
    "msgLen": "maximumMessageLength",
    "idLen": "maximumIdLength",
    "loadIdLen": "maximumLoadIdLength",
    "minOrderInterval": "minimumOrderInterval",
    "minStateInterval": "minimumStateInterval",
    "TEACHIN": "TEACH_IN",
    "CONNECTIONBROKEN": "CONNECTION_BROKEN",
    "orderError": "INVALID_ORDER_ACTION",
    "order.edges.maxSpeed": "order.edges.maximumSpeed",
}
FIELDS = (
    *(f"nodes.nodePosition.{x}" for x in ("theta", "allowedDeviationXY", "allowedDeviationTheta")),
    *(f"edges.{x}" for x in ("maxSpeed", "length", "orientation", "orientationType", "trajectory")),
)
LOAD_KEYS = ("stationType", "loadType", "loadId", "stationName")
INSTANT = ("cancelOrder", "stateRequest", "factsheetRequest", "stopCharging", "clearInstantActions")
ACTIONS = {"pick": LOAD_KEYS, "drop": LOAD_KEYS, "startCharging": (), **dict.fromkeys(INSTANT, ())}
_SERIALS = count()


def factsheet(
    fields=FIELDS, required=(), actions=ACTIONS, strings=(), arrays=(), timing=(), **rest
):
    """Make a factsheet in the words of 2.1. A parameter that ends in ! is not optional."""
    sizes = ("speedMin", "speedMax", "accelerationMax", "decelerationMax", "heightMin", "heightMax")
    support = dict.fromkeys(fields, "SUPPORTED") | dict.fromkeys(required, "REQUIRED")
    known = [
        {
            "actionType": name,
            "actionScopes": ["INSTANT" if name in INSTANT else "NODE"],
            "actionParameters": [
                {"key": x.rstrip("!"), "valueDataType": "STRING", "isOptional": "!" not in x}
                for x in keys
            ],
            "pauseAllowed": True,
            "cancelAllowed": True,
        }
        for name, keys in actions.items()
    ]
    return {
        "typeSpecification": {
            "seriesName": "tug",
            "agvKinematic": "THREEWHEEL",
            "agvClass": "TUGGER",
            "maxLoadMass": 36000,
            "localizationTypes": ["NATURAL"],
            "navigationTypes": ["VIRTUAL_LINE_GUIDED"],
        },
        "physicalParameters": dict.fromkeys((*sizes, "width", "length"), 2.0),
        "protocolLimits": {
            "maxStringLens": dict(strings),
            "maxArrayLens": dict(arrays),
            "timing": {"minOrderInterval": 0, "minStateInterval": 0} | dict(timing),
        },
        "protocolFeatures": {
            "optionalParameters": [
                {"parameter": f"order.{name}", "support": level} for name, level in support.items()
            ],
            "agvActions": known,
        },
        "agvGeometry": {},
        "loadSpecification": {},
    } | rest


def warning(kind, level="WARNING", **about):
    references = [{"referenceKey": key, "referenceValue": str(x)} for key, x in about.items()]
    return {"errorType": kind, "errorLevel": level, "errorReferences": references}


def _in_3(value):
    if isinstance(value, dict):
        return {_in_3(key): _in_3(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_in_3(each) for each in value]
    return IN_3.get(value, value) if isinstance(value, str) else value


class Vehicle:
    """Takes orders and answers instant actions by the book, but moves only when it is told to."""

    def __init__(self, port, version, yard, at, sheet):
        mqtt = pytest.importorskip("paho.mqtt.client")
        self.version, self.serial, self.factsheet = version, f"s{next(_SERIALS)}", sheet
        self.prefix = f"{PREFIXES[version]}/acme/{self.serial}"
        self.ignores, self.fails = set(), set()
        """Action types, or "order"."""
        self.keeps_waiting = False
        """Whether an action that waits stays listed as such, whatever happens."""
        self.heard, self.said = [], []
        self.yard = yard
        self.reboot(at)
        self._inbox = SimpleQueue()
        self.client = client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        client.on_message = lambda _client, _data, message: self._inbox.put(message)
        client.connect("127.0.0.1", port)
        client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        client.subscribe([(f"{self.prefix}/{x}", 0) for x in ("order", "instantActions", "mark")])
        client.loop_start()
        if sheet:
            self.publish("factsheet", sheet, retain=True)
        self.publish("connection", {"connectionState": "ONLINE"}, retain=True)

    def reboot(self, at, **changes):
        node = self.yard.node[at]
        self.instants = []
        self.state = {
            "orderId": "",
            "orderUpdateId": 0,
            "lastNodeId": "",
            "lastNodeSequenceId": 0,
            "nodeStates": [],
            "edgeStates": [],
            "actionStates": [],
            "errors": [],
            "loads": [],
            "driving": False,
            "operatingMode": "AUTOMATIC",
            "agvPosition": _position(node.x, node.y),
            "batteryState": {"batteryCharge": 50, "charging": False},
            "safetyState": {"eStop": "NONE", "fieldViolation": False},
        } | changes

    def publish(self, subtopic, body, retain=False):
        header = {
            "headerId": len(self.said),
            "timestamp": "2025-01-01T00:00:00.00Z",
            "version": self.version,
            "manufacturer": "acme",
            "serialNumber": self.serial,
        }
        payload = json.dumps(header | (_in_3(body) if self.version >= "3" else body))
        self.said.append((subtopic, json.loads(payload)))
        self.client.publish(f"{self.prefix}/{subtopic}", payload, retain=retain)

    def report(self):
        if self.version >= "3":
            self.publish("state", self.state | {"instantActionStates": self.instants})
        else:
            actions = self.state["actionStates"] + self.instants
            self.publish("state", self.state | {"actionStates": actions})

    def answer(self):
        """Act on all that came before the next mark. Return whether there is anything to report."""
        news = False
        while (subtopic := (message := self._inbox.get(timeout=60)).topic.split("/")[-1]) != "mark":
            body = json.loads(message.payload)
            self.heard.append((subtopic, body))
            if subtopic == "order" and "order" not in self.ignores:
                self._take(body)
                news = True
            for action in body.get("actions", ()):
                if action["actionType"] not in self.ignores:
                    self._do(action)
                    news = True
        return news

    def _take(self, order):
        state = self.state
        if order["orderId"] != state["orderId"]:
            first = order["nodes"][0]
            state |= {"nodeStates": [], "edgeStates": [], "actionStates": []}
            state |= {"lastNodeId": first["nodeId"], "lastNodeSequenceId": 0}
            self.instants = self.instants if self.version >= "3" else []
        elif order["orderUpdateId"] == state["orderUpdateId"]:
            return
        state |= {"orderId": order["orderId"], "orderUpdateId": order["orderUpdateId"]}
        for key, added in (("nodeStates", order["nodes"][1:]), ("edgeStates", order["edges"])):
            state[key] = [each for each in state[key] if each["released"]] + added
        actions = [_listed(x, "WAITING") for node in order["nodes"] for x in node["actions"]]
        kept = [x for x in state["actionStates"] if self.keeps_waiting and x not in actions]
        state["actionStates"] = kept + actions

    def _do(self, action):
        kind, state = action["actionType"], self.state
        if kind in self.fails:
            self.instants.append(_listed(action, "FAILED") | {"resultDescription": "it is stuck"})
            return
        if kind == "cancelOrder":
            self.drop_order()
        elif kind == "stopCharging":
            state["batteryState"]["charging"] = False
        elif kind == "clearInstantActions":
            self.instants = []
        elif kind == "factsheetRequest" and self.factsheet:
            self.publish("factsheet", self.factsheet, retain=True)
        self.instants.append(_listed(action, "FINISHED"))

    def drop_order(self):
        self.state |= {"nodeStates": [], "edgeStates": [], "driving": False}
        for action in self.state["actionStates"]:
            if action["actionStatus"] != "FINISHED" and not self.keeps_waiting:
                action["actionStatus"] = "FAILED"

    def pass_node(self):
        state = self.state
        node, _ = state["nodeStates"].pop(0), state["edgeStates"].pop(0)
        assert node["released"]
        place = node["nodePosition"]
        state |= {"lastNodeId": node["nodeId"], "lastNodeSequenceId": node["sequenceId"]}
        state["agvPosition"] = _position(place["x"], place["y"], place.get("theta", 0.0))
        state["driving"] = any(each["released"] for each in state["nodeStates"])

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()


def _position(x, y, theta=0.0):
    return {"x": x, "y": y, "theta": theta, "mapId": "map", "positionInitialized": True}


def _listed(action, status):
    return {key: action[key] for key in ("actionId", "actionType")} | {"actionStatus": status}


class Script:
    """A bridge and one such vehicle. Each call returns when neither has more to say."""

    def __init__(self, port, version, at="a", sheet=factsheet(), yard=YARD, state=(), **settings):  # noqa: B008
        self.now_s, self._marks = 0.0, count(1000)
        self.vehicle = Vehicle(port, version, yard, at, sheet)
        addresses = {"y1": Address("acme", self.vehicle.serial)}
        self._arguments = yard, addresses, VehicleSettings(**settings), BrokerSettings(port=port)
        self._start_bridge()
        self.say(**dict(state))
        # Whether the bridge had asked for this first state is a matter of chance.
        self.vehicle.heard = [x for x in self.vehicle.heard if "stateRequest" not in str(x)]

    def _start_bridge(self):
        self.fleet = VehicleFleet(*self._arguments)
        self.fleet.learn_trailers({"T1": "", "T2": ""})
        self.dialogue = self.fleet.vehicles["y1"]
        # What is retained shows that the bridge has subscribed.
        wait_until(lambda: self.fleet.advance(self.now_s, self.now_s))

    def restart_bridge(self):
        self.fleet.close()
        self._start_bridge()
        self.say()

    @property
    def follower(self):
        return self.dialogue.follower

    @property
    def fault(self):
        """What the planner is told."""
        return self.follower.status(self.now_s).fault

    @property
    def warnings(self):
        return self.dialogue.warnings(self.now_s)

    @property
    def failures(self):
        return [result.failure for result in results(self.follower)]

    @property
    def orders(self):
        return [message for subtopic, message in self.vehicle.heard if subtopic == "order"]

    def instants(self, action_type=None):
        actions = [x for _, message in self.vehicle.heard for x in message.get("actions", ())]
        return [x["actionType"] for x in actions if action_type in (None, x["actionType"])]

    def route(self, *arguments, **keywords):
        send(self.follower, *arguments, **keywords)
        self.exchange()

    def say(self, **changes):
        self.vehicle.state |= changes
        self.vehicle.report()
        self.exchange()

    def drive(self, lanes=1):
        for _ in range(lanes):
            self.say(driving=True)
            self.now_s += 4
            self.vehicle.pass_node()
            if self.vehicle.state["lastNodeId"] not in self.vehicle.yard.node:
                self.say()
                self.vehicle.pass_node()
            self.say()

    def act(self, status, **changes):
        self.vehicle.state["actionStates"][-1]["actionStatus"] = status
        self.say(**changes)

    def wait(self, seconds, reports=True):
        """Let time pass, with the state that is due every 30 s unless `reports` is off."""
        step_s = 1 if seconds <= 60 else 5
        for _ in range(0, seconds, step_s):
            self.now_s += step_s
            if reports and self.now_s % 30 < step_s:
                self.vehicle.report()
            self.exchange()

    def exchange(self):
        while True:
            self._deliver()
            self.fleet.broker.publish(f"{self.vehicle.prefix}/mark", {})
            if not self.vehicle.answer():
                return
            self.vehicle.report()

    def _deliver(self):
        """Run the bridge until it has heard all. A broker keeps each client's messages in order."""
        mark = next(self._marks)
        payload = json.dumps({"agvPosition": _position(0, 0, mark)})
        self.vehicle.client.publish(f"{self.vehicle.prefix}/visualization", payload)

        def has_heard():
            news = self.fleet.advance(self.now_s, self.now_s).get("y1")
            return news and news.position and news.position.theta == mark

        wait_until(has_heard, pause_s=0.0002)

    def close(self):
        self.fleet.close()
        self.vehicle.close()
