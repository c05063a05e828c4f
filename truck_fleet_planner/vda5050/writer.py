"""What a vehicle is told: orders and instant actions, in its version and within its limits."""

import json
from collections import Counter
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import Any
from uuid import uuid4

from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.model.yard import Yard
from truck_fleet_planner.protocol.messages import Waypoint
from truck_fleet_planner.vda5050.edges import OrderEdge
from truck_fleet_planner.vda5050.factsheet import Factsheet, within
from truck_fleet_planner.vda5050.order import Order, first_leg
from truck_fleet_planner.vda5050.settings import Address, VehicleSettings
from truck_fleet_planner.vda5050.state import Position, VehicleState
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
            nodes = [wording.first_node(order.origin, order.edges, position)]
        edges = []
        for index, edge in list(enumerate(order.edges))[order.stitch :]:
            released = index < order.released
            edges.append(wording.edge(edge, nodes[-1]["nodeId"], 2 * index + 1, released))
            nodes.append(wording.node(edge, 2 * index + 2, released))
        if (last := (order.base + order.horizon)[-1]).do is not Do.DRIVE:
            nodes[-1]["actions"].append(wording.action(last, order.action_id))
        return {
            "orderId": order.id,
            "orderUpdateId": order.update_id,
            "nodes": nodes,
            "edges": edges,
        }

    def lay_out(
        self,
        order: Order,
        following: Sequence[Waypoint],
        state: VehicleState,
        begun: Waypoint | None,
    ) -> list[OrderEdge]:
        """List the edges of as many whole drives of `following` as the next update may have."""
        came_from = order.base[-1].source if order.base else order.came_from
        edges: list[OrderEdge] = []
        size = 0
        for drive in (each for each in first_leg(following) if each.do is Do.DRIVE):
            added = self._edges(drive, came_from, state, drive == begun)
            size += self._bytes(added)
            count = len(edges) + len(added)
            if not self._fits(count, size, order.released - order.passed, not order.base):
                break
            edges += added
            came_from = drive.source
        return edges

    def _edges(
        self, drive: Waypoint, came_from: str | None, state: VehicleState, begun: bool
    ) -> list[OrderEdge]:
        """Give a drive its trajectories if the vehicle takes all of them in one order."""
        wording = self._wording
        maker = wording.edge_maker
        plain = maker.plain(drive, came_from)
        edges = maker.traced(plain)
        if begun and all(wording.takes(edge.trajectory) for edge in edges):
            edges = maker.remaining(edges, state)
        # A node that is not on the map is of no use to a vehicle that does not go by positions.
        by_position = state.agv_position and self.factsheet.supports("nodePosition")
        taken = all(
            wording.takes(x.trajectory) and (by_position or x.id == plain.id) for x in edges
        )
        return edges if edges and taken and self._fits(len(edges), self._bytes(edges)) else [plain]

    def _fits(self, edges: int, size: int, ahead: int = 0, is_new: bool = True) -> bool:
        """Whether a message may have so many edges and bytes, with `ahead` more still to drive."""
        arrays = self.factsheet.limits.arrays
        return (
            within(edges + 1, arrays.nodes)
            and within(edges, arrays.edges)
            and within(ahead + edges + is_new, arrays.nodes_ahead)
            and within(ahead + edges, arrays.edges_ahead)
            and within(_FRAME_BYTES + size, self.factsheet.limits.strings.message)
        )

    def _bytes(self, edges: Sequence[OrderEdge]) -> int:
        """Measure edges and their nodes, but only for a vehicle that minds."""
        if self.factsheet.limits.strings.message <= 0:
            return 0
        wording = self._wording
        parts = [
            (wording.edge(x, x.start_id, 999, False), wording.node(x, 999, False)) for x in edges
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
            if not self._fits(1, self._bytes([self._wording.edge_maker.plain(waypoint)])):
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
