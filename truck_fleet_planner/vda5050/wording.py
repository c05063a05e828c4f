"""The nodes, edges and actions of an order, with only the optional fields that a vehicle takes."""

from dataclasses import dataclass
from math import pi, remainder, tau
from typing import Any

from truck_fleet_planner.geometry.manoeuvre import Manoeuvre
from truck_fleet_planner.geometry.yard import geometry_of
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.model.yard import Yard
from truck_fleet_planner.protocol.messages import Waypoint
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

    def first_node(self, origin: str, position: Position | None) -> Json:
        """Word the node that an order starts from, such that the vehicle counts as being on it."""
        node, tolerance_m = self.yard.node[origin], self.settings.tolerance_m
        off_m = position.distance_to(node) if position else 0.0
        if position and off_m > tolerance_m and not self._sends("allowedDeviationXY"):
            name = self.factsheet.fit_id(f"{origin}.left")
            return self._node(name, 0, True, {"x": position.x, "y": position.y})
        place = {"x": node.x, "y": node.y} | self._deviation(off_m + tolerance_m)
        return self._node(origin, 0, True, place)

    def node(self, drive: Waypoint, sequence_id: int, released: bool) -> Json:
        """Word the node at the end of a drive."""
        manoeuvre = self._manoeuvre(drive, None)
        end = manoeuvre.end
        place = {"x": end.x, "y": end.y} | self._optional(theta=remainder(end.yaw, tau))
        if "theta" in place:
            place |= self._optional(allowedDeviationTheta=manoeuvre.tolerance_rad)
        place |= self._deviation(min(manoeuvre.tolerance_m, self.settings.tolerance_m))
        return self._node(drive.target, sequence_id, released, place)

    def edge(
        self,
        drive: Waypoint,
        start_id: str,
        sequence_id: int,
        released: bool,
        came_from: str | None = None,
    ) -> Json:
        """Word a drive from the order's node `start_id`, to which it came from `came_from`."""
        manoeuvre = self._manoeuvre(drive, came_from)
        made_up = self.factsheet.fit_id(f"{drive.source}:{drive.target}")
        edge: Json = {
            "edgeId": manoeuvre.edge_id or made_up,
            "sequenceId": sequence_id,
            "released": released,
            "actions": [],
        }
        trajectory = self._trajectory(manoeuvre) if start_id == drive.source else None
        lane = self.yard.lane[drive.source, drive.target]
        edge |= self._optional(
            maxSpeed=min(leg.speed_mps for leg in manoeuvre.legs),
            length=manoeuvre.legs[0].length_m if trajectory else lane.length_m,
            orientation=pi if manoeuvre.reverse else 0.0,
            trajectory=trajectory,
        )
        if "orientation" in edge and self.version != "2.0.0":
            edge |= self._optional(orientationType="TANGENTIAL")
        if self.version < "3":
            edge |= {"startNodeId": start_id, "endNodeId": drive.target}
        elif "maxSpeed" in edge:
            edge["maximumSpeed"] = edge.pop("maxSpeed")
        return edge

    def _manoeuvre(self, drive: Waypoint, came_from: str | None) -> Manoeuvre:
        ends = drive.source, drive.target
        return geometry_of(self.yard).manoeuvre(Do.DRIVE, *ends, bool(drive.trailer), came_from)

    def _trajectory(self, manoeuvre: Manoeuvre) -> Json | None:
        """Word the path as a curve of degree 1, unless it changes gear, as no edge can."""
        path, limits = manoeuvre.path, self.factsheet.limits.arrays
        count = len(path)
        fits = within(count, limits.control_points) and within(count + 2, limits.knots)
        if not (self._sends("trajectory") and len(manoeuvre.legs) == 1 and count > 1 and fits):
            return None
        return {
            "degree": 1,
            "knotVector": [0.0, *(round(x / (count - 1), 6) for x in range(count)), 1.0],
            "controlPoints": [{"x": round(x, 4), "y": round(y, 4)} for x, y, _ in path],
        }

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
