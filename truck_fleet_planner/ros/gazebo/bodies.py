"""The size and shape of a terminal tractor and a 13.6 m trailer, and when two of them touch.

A tractor's origin is on the ground under its fifth wheel, which sits over its rear axle. A
trailer's is under its kingpin. So the two origins coincide while they are hitched.
"""

from collections.abc import Iterator, Mapping
from itertools import combinations, product
from math import cos, sin
from typing import NamedTuple

from truck_fleet_planner.geometry.poses import GroundPose

WIDTH_M = 2.5
TRACK_M = 2.1
WHEEL_RADIUS_M = 0.5
WHEELBASE_M = 3.2
KINGPIN_TO_AXLE_M = 9.0


class Part(NamedTuple):
    """A box as wide as its body, in metres ahead of its origin and above the ground."""

    rear: float
    front: float
    bottom: float
    top: float

    @property
    def middle(self) -> float:
        """How far its centre is ahead of its body's origin."""
        return (self.rear + self.front) / 2

    @property
    def length(self) -> float:
        """Its extent along its body."""
        return self.front - self.rear


CHASSIS = Part(-0.8, 4.4, 0.0, 1.1)
CAB = Part(2.3, 4.4, 1.1, 3.2)
VAN = Part(-12.4, 1.2, 1.2, 4.0)
UNDERCARRIAGE = Part(-12.4, -2.4, 0.0, 1.2)
TRACTOR = (CHASSIS, CAB)
TRAILER = (VAN, UNDERCARRIAGE)
RIG_LENGTH_M = CHASSIS.front - VAN.rear


class Body(NamedTuple):
    """A tractor's or a trailer's parts and where its origin is."""

    parts: tuple[Part, ...]
    pose: GroundPose


def touch(one: Body, other: Body) -> bool:
    """Tell whether two bodies overlap. A tractor's chassis fits under a trailer's nose."""
    if one.pose.distance(other.pose) > 2 * RIG_LENGTH_M:
        return False
    for own, theirs in product(one.parts, other.parts):
        if own.bottom < theirs.top and theirs.bottom < own.top:
            here, there = one.pose.moved(own.middle), other.pose.moved(theirs.middle)
            if not _beyond(own, theirs, there.seen_from(here)) and not _beyond(
                theirs, own, here.seen_from(there)
            ):
                return True
    return False


def touching(bodies: Mapping[str, Body]) -> Iterator[tuple[str, str]]:
    """Yield the names of each two bodies that overlap."""
    return (pair for pair in combinations(bodies, 2) if touch(bodies[pair[0]], bodies[pair[1]]))


def _beyond(own: Part, theirs: Part, offset: GroundPose) -> bool:
    """Tell whether one of a part's own sides separates it from another, by their centres."""
    c, s = abs(cos(offset.yaw)), abs(sin(offset.yaw))
    return (
        2 * abs(offset.x) > own.length + theirs.length * c + WIDTH_M * s
        or 2 * abs(offset.y) > WIDTH_M + theirs.length * s + WIDTH_M * c
    )
