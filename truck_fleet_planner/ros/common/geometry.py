"""Poses on the ground, and where in a yard trucks and trailers stand."""

from math import atan2, cos, hypot, pi, remainder, sin, tau
from typing import NamedTuple

from truck_fleet_planner.model.yard import Kind, Node, Yard

BAY_WIDTH_M = 4.5


class GroundPose(NamedTuple):
    """A position in metres and a heading in radians."""

    x: float
    y: float
    yaw: float = 0.0

    def moved(self, ahead: float, left: float = 0.0) -> "GroundPose":
        """Return the pose that lies so far ahead and to the left of this one."""
        c, s = cos(self.yaw), sin(self.yaw)
        return GroundPose(self.x + ahead * c - left * s, self.y + ahead * s + left * c, self.yaw)

    def seen_from(self, origin: "GroundPose") -> "GroundPose":
        """Return this pose in the frame of another: x is ahead of it and y to its left."""
        c, s = cos(origin.yaw), sin(origin.yaw)
        dx, dy = self.x - origin.x, self.y - origin.y
        return GroundPose(dx * c + dy * s, dy * c - dx * s, remainder(self.yaw - origin.yaw, tau))

    def distance(self, other: "GroundPose") -> float:
        """Return how far apart the two positions are."""
        return hypot(other.x - self.x, other.y - self.y)


def bearing(source: Node | GroundPose, target: Node | GroundPose) -> float:
    """Return the heading that leads from one position to the other."""
    return atan2(target.y - source.y, target.x - source.x)


class YardGeometry:
    """Which way trucks and trailers face at each node of a yard."""

    def __init__(self, yard: Yard) -> None:
        self.yard = yard
        way_out: dict[str, float] = {}
        for source, target in yard.lane:
            way_out.setdefault(source, bearing(yard.node[source], yard.node[target]))
        self.bays = {name for name in yard.dead_ends if yard.node[name].kind is not Kind.ROAD}
        """The dead ends, which trucks back into."""
        self.pose: dict[str, GroundPose] = {}
        """Each node, facing its `yaw`, or else square to its row of bays or along its way out."""
        for node in yard.nodes:
            pose = GroundPose(node.x, node.y, way_out.get(node.id, 0.0))
            if node.yaw is not None:
                pose = pose._replace(yaw=node.yaw)
            elif node.id in self.bays:
                (road,) = yard.neighbours[node.id]
                others = sorted(self.bays.intersection(yard.neighbours[road]) - {node.id})
                pose = _squared(
                    pose, [GroundPose(yard.node[each].x, yard.node[each].y) for each in others]
                )
            self.pose[node.id] = pose

    def places(self, node_id: str, scale: float = 1.0) -> list[GroundPose]:
        """List a node's places, side by side, one for each unit of its capacity."""
        capacity = self.yard.node[node_id].capacity
        offsets = (index - (capacity - 1) / 2 for index in range(capacity))
        return [self.pose[node_id].moved(0, offset * BAY_WIDTH_M * scale) for offset in offsets]


def _squared(bay: GroundPose, others: list[GroundPose]) -> GroundPose:
    """Turn a bay square to the row that it forms with its nearest neighbour, if one is near."""
    nearest = min(others, key=bay.distance, default=bay)
    if not 0 < bay.distance(nearest) < 3 * BAY_WIDTH_M:
        return bay
    turn = remainder(bearing(bay, nearest) + pi / 2 - bay.yaw, pi)
    return bay._replace(yaw=bay.yaw + turn) if abs(turn) < pi / 3 else bay
