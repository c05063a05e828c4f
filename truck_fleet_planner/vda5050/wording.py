"""The nodes, edges and actions of an order, with only the optional fields that a vehicle takes."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import dist, pi, remainder, tau
from typing import Any

from truck_fleet_planner.geometry import curves
from truck_fleet_planner.geometry.curves import Path
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.model.yard import Yard
from truck_fleet_planner.protocol.messages import Waypoint
from truck_fleet_planner.vda5050.edges import EdgeMaker, OrderEdge
from truck_fleet_planner.vda5050.factsheet import Factsheet, within
from truck_fleet_planner.vda5050.settings import OMISSIBLE, VehicleSettings
from truck_fleet_planner.vda5050.state import Position

Json = dict[str, Any]

ACTION_TYPES = {Do.HITCH: "pick", Do.UNHITCH: "drop", Do.CHARGE: "startCharging"}
SENT_FIELDS = {
    name.lower()
    for name in (
        *OMISSIBLE,
        *("nodePosition", "x", "y", "mapId", "a", "b", "orientationType", "actionParameters"),
        *("degree", "knotVector", "controlPoints", "weight"),
    )
}
"""The optional fields and their parts that a factsheet may require."""


@dataclass(frozen=True)
class Wording:
    """Words the parts of an order for one version and factsheet."""

    yard: Yard
    settings: VehicleSettings
    version: str
    factsheet: Factsheet

    @property
    def edge_maker(self) -> EdgeMaker:
        """What makes the edges that are worded here."""
        return EdgeMaker(self.yard, self.factsheet, self.settings.tolerance_m)

    def first_node(
        self, origin: str, edges: Sequence[OrderEdge], position: Position | None
    ) -> Json:
        """Word the node that an order starts from, such that the vehicle counts as being on it."""
        node, tolerance_m = self.yard.node[origin], self.settings.tolerance_m
        name, x, y = origin, node.x, node.y
        if edges and edges[0].start_id != origin:
            name, (x, y, _) = edges[0].start_id, edges[0].trajectory[0]
        off_m = dist((position.x, position.y), (x, y)) if position else 0.0
        if position and off_m > tolerance_m and not self._sends("allowedDeviationXY"):
            name, x, y = self.edge_maker.beyond(origin), position.x, position.y
        return self._node(name, 0, True, {"x": x, "y": y} | self._deviation(off_m + tolerance_m))

    def node(self, edge: OrderEdge, sequence_id: int, released: bool) -> Json:
        """Word the node at the end of an edge."""
        manoeuvre = edge.manoeuvre
        end = manoeuvre.end
        place = {"x": end.x, "y": end.y} | self._optional(theta=remainder(end.yaw, tau))
        if "theta" in place:
            place |= self._optional(allowedDeviationTheta=manoeuvre.tolerance_rad)
        place |= self._deviation(min(manoeuvre.tolerance_m, self.settings.tolerance_m))
        return self._node(edge.end_id, sequence_id, released, place)

    def edge(self, edge: OrderEdge, start_id: str, sequence_id: int, released: bool) -> Json:
        """Word an edge from the order's node `start_id`."""
        manoeuvre, path = edge.manoeuvre, edge.trajectory
        lane = self.yard.lane[edge.drive.source, edge.drive.target]
        words = {"edgeId": edge.id, "sequenceId": sequence_id, "released": released, "actions": []}
        words |= self._optional(
            maxSpeed=min(leg.speed_mps for leg in manoeuvre.legs),
            length=curves.length_m(path) if path else lane.length_m,
            orientation=pi if manoeuvre.reverse else 0.0,
            trajectory=_curve(path) if path else None,
        )
        if "orientation" in words and self.version != "2.0.0":
            words |= self._optional(orientationType="TANGENTIAL")
        if self.version < "3":
            words |= {"startNodeId": start_id, "endNodeId": edge.end_id}
        elif "maxSpeed" in words:
            words["maximumSpeed"] = words.pop("maxSpeed")
        return words

    def takes(self, trajectory: Path) -> bool:
        """Whether the vehicle can be sent a path."""
        count, limits = len(trajectory), self.factsheet.limits.arrays
        fits = within(count, limits.control_points) and within(count + 2, limits.knots)
        return count > 1 and fits and self._sends("trajectory")

    def action(self, waypoint: Waypoint, action_id: str) -> Json:
        """Word a hitch, unhitch or charge."""
        action: Json = {
            "actionId": action_id,
            "actionType": ACTION_TYPES[waypoint.do],
            "blockingType": "HARD",
        }
        if parameters := self.parameters(waypoint):
            action["actionParameters"] = [{"key": x, "value": parameters[x]} for x in parameters]
        return action

    def parameters(self, waypoint: Waypoint) -> dict[str, str]:
        """Give those parameters of an action that the vehicle takes."""
        if waypoint.do is Do.CHARGE:
            return {}
        factsheet, limits = self.factsheet, self.factsheet.limits
        values = {
            "stationType": self.settings.station_type or "floor",
            "loadType": self.settings.load_type or factsheet.load_type or "trailer",
            "loadId": waypoint.trailer or "",
            "stationName": waypoint.target,
        }
        if not within(len(values["loadId"]), limits.strings.load_id):
            del values["loadId"]
        keys = list(values)
        if known := factsheet.action(ACTION_TYPES[waypoint.do]):
            optional = {each.key: each.is_optional for each in known.action_parameters}
            keys = sorted((key for key in keys if key in optional), key=optional.__getitem__)
        return {key: values[key] for key in keys[: limits.arrays.parameters or None]}

    def _sends(self, field: str) -> bool:
        return self.factsheet.supports(field) and field not in self.settings.omitted

    def _optional(self, **fields: Any) -> Json:
        return {x: value for x, value in fields.items() if value is not None and self._sends(x)}

    def _node(self, node_id: str, sequence_id: int, released: bool, place: Json) -> Json:
        node = {"nodeId": node_id, "sequenceId": sequence_id, "released": released, "actions": []}
        return node | self._optional(nodePosition=place | {"mapId": self.settings.map_id})

    def _deviation(self, radius_m: float) -> Json:
        if self.version >= "3":
            return self._optional(allowedDeviationXY={"a": radius_m, "b": radius_m, "theta": 0.0})
        fields = self._optional(allowedDeviationXY=radius_m)
        if fields and self.version == "2.0.0":
            # As the schemas and libraries of 2.0 spell it.
            fields["allowedDeviationXy"] = radius_m
        return fields


def _curve(path: Path) -> Json:
    """Word a path as a curve of degree 1."""
    last = len(path) - 1
    return {
        "degree": 1,
        "knotVector": [0.0, *(round(x / last, 6) for x in range(last + 1)), 1.0],
        "controlPoints": [{"x": round(x, 4), "y": round(y, 4)} for x, y, _ in path],
    }
