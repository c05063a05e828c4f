"""Checks the poses and battery readings of trucks."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from math import dist, inf, isfinite
from typing import NamedTuple

from truck_fleet_planner.geometry import curves
from truck_fleet_planner.geometry.manoeuvre import Manoeuvre
from truck_fleet_planner.geometry.yard import geometry_of
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.model.yard import Node, Yard


class Pose(NamedTuple):
    """Where a truck says that it is. An empty frame is taken to be the yard's."""

    stamp_s: float
    x: float
    y: float
    yaw: float = 0.0
    frame: str = ""


class Sighting(NamedTuple):
    """The nodes that a driver's reported position obstructs."""

    nodes: frozenset[str]
    since_s: float
    last_s: float
    stands: bool = False
    """It has lasted so long that plans go round it."""


@dataclass
class Complaints:
    """What was wrong with a truck's messages."""

    counts: Counter[str] = field(default_factory=Counter)
    latest: str = ""
    latest_s: float = -inf

    def note(self, complaint: str, now_s: float) -> None:
        """Count one more of a kind."""
        self.counts[complaint] += 1
        self.latest, self.latest_s = complaint, now_s


def reading_flaw(percentage: float, stamp_s: float, last_stamp_s: float) -> str:
    """Say why a battery reading is of no use; empty if it is."""
    if not (isfinite(stamp_s) and 0 <= percentage <= 100):
        return "battery reading that is NaN or out of range"
    return "battery reading out of order" if stamp_s < last_stamp_s else ""


def pose_flaw(pose: Pose, last: Pose | None, frame: str) -> str:
    """Say why a pose is of no use; empty if it is."""
    if not all(map(isfinite, (pose.stamp_s, pose.x, pose.y, pose.yaw))):
        return "pose with NaN"
    if pose.frame and pose.frame.lstrip("/") != frame.lstrip("/"):
        return f"pose in a frame other than {frame}"
    return "pose out of order" if last and pose.stamp_s < last.stamp_s else ""


def distance_m(yard: Yard, pose: Pose, source: str, target: str) -> float:
    """Return how far a pose is from a lane or, if both ends are one, from a node."""
    if source == target:
        return dist((pose.x, pose.y), (yard.node[source].x, yard.node[source].y))
    lane, points = yard.lane[source, target], yard.points(source, target)
    # A lane without a shape that is longer than the distance between its ends bends by this much.
    bend_m = 0.0 if lane.shape else max(0.0, lane.length_m**2 - dist(*points) ** 2) ** 0.5 / 2
    return max(0.0, curves.distance_m(points, pose.x, pose.y) - bend_m)


def manoeuvre_distance_m(yard: Yard, pose: Pose, source: str, target: str) -> float:
    """Return how far a pose is from the paths that a drive may be sent, pull-ups included."""
    drives = _manoeuvres(yard, source, target)
    return min(curves.distance_m(drive.path, pose.x, pose.y) for drive in drives)


def manoeuvre_s(yard: Yard, source: str, target: str) -> float:
    """Return the time, at its speed limits, of the slowest path that a drive may be sent."""
    drives = _manoeuvres(yard, source, target)
    return max(sum(leg.length_m / leg.speed_mps for leg in drive.legs) for drive in drives)


def _manoeuvres(yard: Yard, source: str, target: str) -> Iterable[Manoeuvre]:
    geometry, ways_in = geometry_of(yard), (None, *yard.neighbours[source])
    return (geometry.manoeuvre(Do.DRIVE, source, target, True, x) for x in ways_in)


def nearest_node(nodes: Iterable[Node], pose: Pose, within_m: float) -> str | None:
    """Return the node at which a pose is, if any."""
    away_m, name = min((dist((pose.x, pose.y), (node.x, node.y)), node.id) for node in nodes)
    return name if away_m <= within_m else None


def obstructed_nodes(yard: Yard, pose: Pose, within_m: float) -> frozenset[str]:
    """Return the node at which a stray truck is, or else the ends of the lane that it is on."""
    if node := nearest_node(yard.nodes, pose, within_m):
        return frozenset({node})
    lanes = ((distance_m(yard, pose, *ends), ends) for ends in yard.lane)
    away_m, ends = min(lanes, default=(inf, ()))
    return frozenset(ends if away_m <= within_m else ())
