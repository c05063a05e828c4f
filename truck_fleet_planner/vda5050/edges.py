"""The edges that a drive is sent as: one for each leg of its path, or one that has no path.

An edge has a single orientation, so a drive that pulls up and then backs needs a node at its cusp.
"""

from dataclasses import dataclass, replace
from math import pi

from truck_fleet_planner.geometry import curves
from truck_fleet_planner.geometry.curves import Path
from truck_fleet_planner.geometry.manoeuvre import Manoeuvre
from truck_fleet_planner.geometry.poses import GroundPose
from truck_fleet_planner.geometry.yard import geometry_of
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.model.yard import Yard
from truck_fleet_planner.protocol.messages import Waypoint
from truck_fleet_planner.vda5050.factsheet import Factsheet
from truck_fleet_planner.vda5050.state import VehicleState

_STEP_M = 0.1
_MOST_ASKEW = pi / 4
_MERGING = 4
"""The metres in which a vehicle gets back on its path, for each that it stands beside it."""
_ID_ATTEMPTS = 100


@dataclass(frozen=True)
class OrderEdge:
    """A drive or a part of one, up to the next node of an order."""

    drive: Waypoint
    id: str
    start_id: str
    end_id: str
    manoeuvre: Manoeuvre
    """Of this edge alone."""
    trajectory: Path = ()
    arrives: bool = True
    """Whether its drive ends with it."""


@dataclass(frozen=True)
class EdgeMaker:
    """Cuts drives into edges, with ids that one vehicle takes."""

    yard: Yard
    factsheet: Factsheet
    tolerance_m: float

    def plain(self, drive: Waypoint, came_from: str | None = None) -> OrderEdge:
        """Make the map's edge, which leaves the path to the vehicle."""
        ends = drive.source, drive.target
        whole = geometry_of(self.yard).manoeuvre(Do.DRIVE, *ends, bool(drive.trailer), came_from)
        name = whole.edge_id or self.factsheet.fit_id(":".join(ends))
        return OrderEdge(drive, name, *ends, whole)

    def traced(self, plain: OrderEdge) -> list[OrderEdge]:
        """Make an edge with a trajectory of each leg."""
        whole = plain.manoeuvre
        if len(whole.legs) == 1:
            return [replace(plain, trajectory=whole.legs[0].path)]
        ahead, back = whole.legs
        cusp = back.path[0]
        # Where a cusp is depends on the load and the way in, and an id must mean one place.
        name = self._node_id(f"{plain.end_id}.cusp:{round(100 * cusp.x)}:{round(100 * cusp.y)}")
        pulling_up, backing = replace(whole, legs=(ahead,), end=cusp), replace(whole, legs=(back,))
        first, second = (self.factsheet.fit_id(f"{plain.id}.{number}") for number in (1, 2))
        return [
            OrderEdge(
                plain.drive, first, plain.start_id, name, pulling_up, ahead.path, arrives=False
            ),
            OrderEdge(plain.drive, second, name, plain.end_id, backing, back.path),
        ]

    def remaining(self, edges: list[OrderEdge], state: VehicleState) -> list[OrderEdge]:
        """Cut traced edges down to what lies before a vehicle; none if it is not on their path."""
        if (at := state.agv_position) is None:
            return edges
        here, last = GroundPose(at.x, at.y, at.theta), edges[-1]
        # It backs over the end of its pull-up. If in doubt there, pulling up again does no harm.
        turned = state.last_node_id in (last.start_id, self.beyond(last.start_id))
        for index, edge in list(enumerate(edges))[:: -1 if turned else 1]:
            if path := self._rest(edge.trajectory, here):
                return [self._shortened(edge, path), *edges[index + 1 :]]
        return edges if here.distance(edges[0].trajectory[0]) <= self.tolerance_m else []

    def beyond(self, node_id: str) -> str:
        """Name the temporary node of a vehicle that has stopped after leaving another."""
        return self._node_id(f"{node_id}.left")

    def _shortened(self, edge: OrderEdge, path: Path) -> OrderEdge:
        if curves.length_m(edge.trajectory) - curves.length_m(path) <= self.tolerance_m:
            return edge
        name = self.factsheet.fit_id(f"{edge.id}.rest")
        return replace(edge, id=name, start_id=self.beyond(edge.start_id), trajectory=path)

    def _rest(self, path: Path, here: GroundPose) -> Path:
        """Return the way from a pose to a path's end; none if it cannot get on it before that."""
        poses = curves.sampled(path, _STEP_M)
        # A path may cross itself, so the heading counts too.
        offs = [
            (here.distance(pose), index)
            for index, pose in enumerate(poses)
            if abs(here.seen_from(pose).yaw) <= _MOST_ASKEW
        ]
        off_m, index = min(offs, default=(0.0, len(poses) - 1))
        merged_m = curves.length_m(poses[: index + 1]) + _MERGING * off_m
        if off_m > self.tolerance_m or merged_m >= curves.length_m(poses):
            return ()
        return curves.joined([here], curves.split(path, merged_m)[1])

    def _node_id(self, name: str) -> str:
        """Make up an id that is no node's of the map, as a few digits might well be."""
        for attempt in range(_ID_ATTEMPTS):
            if (fitted := self.factsheet.fit_id(name + "_" * attempt)) not in self.yard.node:
                break
        return fitted
