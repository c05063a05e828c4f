"""Poses on the ground."""

from math import atan2, cos, hypot, remainder, sin, tau
from typing import NamedTuple

from truck_fleet_planner.model.yard import Node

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
