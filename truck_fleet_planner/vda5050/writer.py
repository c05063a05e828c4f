"""What a vehicle is told: orders and instant actions, in its version and within its limits."""

import json
from collections import Counter
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from itertools import accumulate
from typing import Any
from uuid import uuid4

from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.model.yard import Yard
from truck_fleet_planner.protocol.messages import Waypoint
from truck_fleet_planner.vda5050.factsheet import Factsheet, within
from truck_fleet_planner.vda5050.order import Order, first_leg
from truck_fleet_planner.vda5050.settings import Address, VehicleSettings
from truck_fleet_planner.vda5050.state import Position
from truck_fleet_planner.vda5050.wording import ACTION_TYPES, SENT_FIELDS, Json, Wording

_BLOCKING = ("cancelOrder", "stopCharging")
_FRAME_BYTES = 1000
"""Enough for an order's header, its first node and its action."""


class MessageWriter:
    """Words one vehicle's messages and hands each to `send` with its subtopic."""

    def __init__(
        self,
        yard: Yard,
        address: Address,
        settings: VehicleSettings,
        send: Callable[[str, Json], None],
        version: str,
    ) -> None:
        self.yard = yard
        self.settings = settings
        self.version = version
        self.factsheet = Factsheet()
        self._address = address
        self._send = send
        self._header_ids: Counter[str] = Counter()

    @property
    def resend_s(self) -> float:
        """How long an answer may take before the question is repeated."""
        return self.settings.resend_s + self.factsheet.limits.timing.state_s

    @property
    def timeout_s(self) -> float:
        """How long an answer may take at all."""
        return self.settings.timeout_s + self.factsheet.limits.timing.state_s

    @property
    def _wording(self) -> Wording:
        return Wording(self.yard, self.settings, self.version, self.factsheet)

    def word(self, order: Order, previous: Json, position: Position | None) -> Json:
        """Word an order's latest update, given the one before and where the vehicle is."""
        wording = self._wording
        if order.stitch:
            # The node that joins two updates must be the same in both.
            nodes = [node for node in previous["nodes"] if node["sequenceId"] == 2 * order.stitch]
        else:
            nodes = [wording.first_node(order.origin, position)]
        edges, came_from = [], order.came_from
        if order.stitch:
            came_from = order.base[order.stitch - 1].source
        for index, waypoint in list(enumerate(order.base + order.horizon))[order.stitch :]:
            released = index < len(order.base)
            if waypoint.do is Do.DRIVE:
                start_id = nodes[-1]["nodeId"]
                edges.append(wording.edge(waypoint, start_id, 2 * index + 1, released, came_from))
                came_from = waypoint.source
                nodes.append(wording.node(waypoint, 2 * index + 2, released))
            else:
                nodes[-1]["actions"].append(wording.action(waypoint, order.action_id))
        return {
            "orderId": order.id,
            "orderUpdateId": order.update_id,
            "nodes": nodes,
            "edges": edges,
        }

    def room(self, order: Order, following: Sequence[Waypoint]) -> int:
        """Count the drives of `following` that the next update may have."""
        limits = self.factsheet.limits
        drives = [each for each in first_leg(following) if each.do is Do.DRIVE]
        ahead = len(order.drives) - order.done
        taken = (
            (limits.arrays.nodes, 1),
            (limits.arrays.edges, 0),
            (limits.arrays.nodes_ahead, ahead + (not order.base)),
            (limits.arrays.edges_ahead, ahead),
        )
        room = min([len(drives), *(limit - used for limit, used in taken if limit > 0)])
        if limits.strings.message > 0:
            before = order.base[-1].source if order.base else order.came_from
            sizes = accumulate(map(self._bytes, drives, [before, *(x.source for x in drives)]))
            room = min(room, sum(_FRAME_BYTES + size <= limits.strings.message for size in sizes))
        return max(room, 0)

    def _bytes(self, drive: Waypoint, came_from: str | None = None) -> int:
        wording = self._wording
        parts = [
            wording.edge(drive, drive.source, 999, False, came_from),
            wording.node(drive, 999, False),
        ]
        return len(json.dumps(parts))

    def objection(self, waypoint: Waypoint) -> str:
        """Say why the factsheet rules out a waypoint; empty if it does not."""
        factsheet = self.factsheet
        for name in (waypoint.source, waypoint.target):
            if not factsheet.takes_id(name):
                return f"its factsheet does not allow the node id {name!r}"
        if waypoint.do is Do.DRIVE:
            edge_id = self.yard.lane[waypoint.source, waypoint.target].edge(waypoint.source)
            if edge_id and not factsheet.takes_id(edge_id):
                return f"its factsheet does not allow the edge id {edge_id!r}"
            arrays, most_bytes = factsheet.limits.arrays, factsheet.limits.strings.message
            too_long = most_bytes > 0 and _FRAME_BYTES + self._bytes(waypoint) > most_bytes
            if too_long or not (within(2, arrays.nodes) and within(2, arrays.nodes_ahead)):
                drive = f"{waypoint.source} to {waypoint.target}"
                return f"its factsheet allows no order as long as the drive from {drive}"
            return ""
        action_type = ACTION_TYPES[waypoint.do]
        if not factsheet.can(action_type, "NODE"):
            return f"its factsheet has no {action_type} on a node"
        if waypoint.do is Do.CHARGE and not factsheet.can("stopCharging", "INSTANT"):
            return "its factsheet has no instant stopCharging"
        if known := factsheet.action(action_type):
            sent = self._wording.parameters(waypoint)
            for each in known.action_parameters:
                if not each.is_optional and each.key not in sent:
                    return f"its factsheet requires {each.key} for {action_type}, which is not sent"
        return ""

    def unmet_requirement(self) -> str:
        """Name a field that the vehicle requires and is never sent; empty if there is none."""
        omitted = {name.lower() for name in self.settings.omitted}
        for field in self.factsheet.required:
            if field.path[-1] not in SENT_FIELDS or omitted.intersection(field.path):
                return f"its factsheet requires {field.parameter}, which is not sent"
        return ""

    def warnings(self) -> list[str]:
        """List what the factsheet keeps from the vehicle, though a yard counts on it."""
        if self.factsheet.supports("maxSpeed"):
            return []
        return ["takes no speed limits, by its factsheet"]

    def instant(self, action_type: str) -> str:
        """Send an instant action, and return its id."""
        action_id = self.factsheet.fit_id(str(uuid4()))
        blocking = "HARD" if action_type in _BLOCKING and self.version < "3" else "NONE"
        action = {"actionId": action_id, "actionType": action_type, "blockingType": blocking}
        body: dict[str, Any] = {"actions": [action]}
        if self.version == "2.0.0":
            # The schemas and libraries of 2.0 spell some fields otherwise than its text.
            body = {"actions": [action | {"actionName": action_type}], "instantActions": [action]}
        self.publish("instantActions", body)
        return action_id

    def publish(self, subtopic: str, body: Json) -> None:
        """Send a message under the next header."""
        now = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S.%f")
        header = {
            "headerId": self._header_ids[subtopic],
            "timestamp": now[: -4 if self.version < "3" else -3] + "Z",
            "version": self.version,
            "manufacturer": self._address.manufacturer,
            "serialNumber": self._address.serial,
        }
        self._header_ids[subtopic] += 1
        self._send(subtopic, header | body)
