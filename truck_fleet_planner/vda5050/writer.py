"""What a vehicle is told: orders and instant actions as JSON."""

from collections import Counter
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any
from uuid import uuid4

from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.model.yard import Yard
from truck_fleet_planner.protocol.messages import Waypoint
from truck_fleet_planner.vda5050.order import Order
from truck_fleet_planner.vda5050.settings import Address, VehicleSettings

Json = dict[str, Any]

ACTION_TYPES = {Do.HITCH: "pick", Do.UNHITCH: "drop", Do.CHARGE: "startCharging"}


class MessageWriter:
    """Words one vehicle's messages and hands each to `send` with its subtopic."""

    def __init__(
        self,
        yard: Yard,
        address: Address,
        settings: VehicleSettings,
        send: Callable[[str, Json], None],
    ) -> None:
        self._yard = yard
        self._address = address
        self._settings = settings
        self._send = send
        self._header_ids: Counter[str] = Counter()
        # The schemas and libraries of 2.0 spell some fields otherwise than its text. Send both.
        self._both_spellings = settings.version == "2.0.0"

    def order(self, order: Order, off_origin_m: float) -> None:
        """Send an order's latest update. The vehicle set out `off_origin_m` from its origin."""
        if order.stitch:
            nodes = [self._node(order.base[order.stitch - 1].target, 2 * order.stitch, True)]
        else:
            nodes = [self._node(order.origin, 0, True)]
            position = nodes[0]["nodePosition"]
            position["allowedDeviationXY"] = off_origin_m + self._settings.tolerance_m
            if self._both_spellings:
                position["allowedDeviationXy"] = position["allowedDeviationXY"]
        edges = []
        for index, waypoint in list(enumerate(order.base + order.horizon))[order.stitch :]:
            released = index < len(order.base)
            if waypoint.do is Do.DRIVE:
                edges.append(self._edge(waypoint, 2 * index + 1, released))
                nodes.append(self._node(waypoint.target, 2 * index + 2, released))
            else:
                nodes[-1]["actions"].append(self._action(waypoint, order.action_id(waypoint)))
        self._publish(
            "order",
            {"orderId": order.id, "orderUpdateId": order.update_id, "nodes": nodes, "edges": edges},
        )

    def instant(self, action_type: str) -> str:
        """Send an instant action, and return its id."""
        action_id = str(uuid4())
        blocking = "NONE" if action_type == "stateRequest" else "HARD"
        action = {"actionId": action_id, "actionType": action_type, "blockingType": blocking}
        body = {"actions": [action]}
        if self._both_spellings:
            body = {"actions": [action | {"actionName": action_type}], "instantActions": [action]}
        self._publish("instantActions", body)
        return action_id

    def _publish(self, subtopic: str, body: Json) -> None:
        header = {
            "headerId": self._header_ids[subtopic],
            "timestamp": datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S.%f")[:-4] + "Z",
            "version": self._settings.version,
            "manufacturer": self._address.manufacturer,
            "serialNumber": self._address.serial,
        }
        self._header_ids[subtopic] += 1
        self._send(subtopic, header | body)

    def _node(self, node_id: str, sequence_id: int, released: bool) -> Json:
        node = self._yard.node[node_id]
        return {
            "nodeId": node_id,
            "sequenceId": sequence_id,
            "released": released,
            "nodePosition": {"x": node.x, "y": node.y, "mapId": self._settings.map_id},
            "actions": [],
        }

    def _edge(self, drive: Waypoint, sequence_id: int, released: bool) -> Json:
        lane = self._yard.lane[drive.source, drive.target]
        return {
            "edgeId": f"{drive.source}:{drive.target}",
            "sequenceId": sequence_id,
            "released": released,
            "startNodeId": drive.source,
            "endNodeId": drive.target,
            "maxSpeed": lane.speed_mps,
            "length": lane.length_m,
            "actions": [],
        }

    def _action(self, waypoint: Waypoint, action_id: str) -> Json:
        action: Json = {
            "actionId": action_id,
            "actionType": ACTION_TYPES[waypoint.do],
            "blockingType": "HARD",
        }
        if waypoint.do is not Do.CHARGE:
            parameters = {
                "loadId": waypoint.trailer,
                "stationName": waypoint.target,
                "loadType": self._settings.load_type,
                "stationType": self._settings.station_type,
            }
            action["actionParameters"] = [
                {"key": key, "value": value} for key, value in parameters.items() if value
            ]
        return action
