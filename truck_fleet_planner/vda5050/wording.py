"""The nodes, edges and actions of an order, with only the optional fields that a vehicle takes."""

from dataclasses import dataclass
from typing import Any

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
        node = self.yard.node[drive.target]
        return self._node(node.id, sequence_id, released, {"x": node.x, "y": node.y})

    def edge(self, drive: Waypoint, start_id: str, sequence_id: int, released: bool) -> Json:
        """Word a drive, which starts at the order's node `start_id`."""
        lane = self.yard.lane[drive.source, drive.target]
        edge: Json = {
            "edgeId": self.factsheet.fit_id(f"{drive.source}:{drive.target}"),
            "sequenceId": sequence_id,
            "released": released,
            "actions": [],
        }
        edge |= self._optional(maxSpeed=lane.speed_mps, length=lane.length_m)
        if self.version < "3":
            edge |= {"startNodeId": start_id, "endNodeId": drive.target}
        elif "maxSpeed" in edge:
            edge["maximumSpeed"] = edge.pop("maxSpeed")
        return edge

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
