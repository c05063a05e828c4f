"""Checks the poses and battery readings of trucks, and estimates battery levels from them."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from math import dist, hypot, inf, isfinite
from typing import NamedTuple

from truck_fleet_planner.model.fleet import Truck
from truck_fleet_planner.model.yard import Node, Yard

_FULL_WITH_NOISE = 1.05
_LEAST_SAMPLE = 0.03
"""The share of a battery that must be used before its rate of use is believed."""
_LONGEST_SAMPLE = 0.2
_NOTABLE_DRAIN = 1.1
_NOTABLE_SHORTFALL = 0.02


class Pose(NamedTuple):
    """Where a truck says that it is. An empty frame is taken to be the yard's."""

    stamp_s: float
    x: float
    y: float
    yaw: float = 0.0
    frame: str = ""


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


class Gauge:
    """A battery's level: the last reading, less what should have been used since.

    `used_kwh` is always the truck's nominal use from the start of the run.
    """

    def __init__(self, truck: Truck) -> None:
        self.drain = 1.0
        self.stamp_s = -inf
        self.in_percent = False
        self._full_kwh = truck.battery_kwh
        self._shortfall_kwh = 0.0
        self._latest = (truck.soc * truck.battery_kwh, 0.0)
        self._sample_start: tuple[float, float] | None = None

    def level_kwh(self, used_kwh: float) -> float:
        """Estimate the level."""
        level_kwh, used_then_kwh = self._latest
        return max(0.0, level_kwh - (used_kwh - used_then_kwh) * self.drain)

    def assume(self, level_kwh: float, used_kwh: float) -> None:
        """Set the level without a reading."""
        self._latest, self._sample_start = (min(level_kwh, self._full_kwh), used_kwh), None

    def read(self, percentage: float, stamp_s: float, used_kwh: float, charging: bool) -> bool:
        """Take a valid reading, and return whether plans made so far count on too much."""
        # Once a truck has shown its scale, 0.9 means nearly flat and not nearly full.
        self.in_percent |= percentage > _FULL_WITH_NOISE
        level_kwh = min(1.0, percentage / (100 if self.in_percent else 1)) * self._full_kwh
        drain_before, self.stamp_s = self.drain, stamp_s
        self._shortfall_kwh = max(0.0, self._shortfall_kwh + self.level_kwh(used_kwh) - level_kwh)
        self._latest = (level_kwh, used_kwh)
        if charging or self._sample_start is None:
            self._sample_start = None if charging else self._latest
        else:
            self._measure_drain(*self._sample_start)
        surprise = self._shortfall_kwh > _NOTABLE_SHORTFALL * self._full_kwh
        if surprise:
            self._shortfall_kwh = 0.0
        return surprise or self.drain > drain_before * _NOTABLE_DRAIN

    def _measure_drain(self, first_level_kwh: float, first_used_kwh: float) -> None:
        level_kwh, used_kwh = self._latest
        nominal_kwh = used_kwh - first_used_kwh
        if nominal_kwh >= _LEAST_SAMPLE * self._full_kwh:
            ratio = (first_level_kwh - level_kwh) / nominal_kwh
            self.drain = ratio if ratio >= _NOTABLE_DRAIN else 1.0
        if nominal_kwh >= _LONGEST_SAMPLE * self._full_kwh:
            self._sample_start = self._latest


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
    a, b = yard.node[source], yard.node[target]
    dx, dy = b.x - a.x, b.y - a.y
    straight_m = hypot(dx, dy)
    along = ((pose.x - a.x) * dx + (pose.y - a.y) * dy) / straight_m**2 if straight_m else 0.0
    along = min(1.0, max(0.0, along))
    # A lane that is longer than the distance between its ends bends by up to this much.
    length_m = yard.lane[source, target].length_m if source != target else 0.0
    bend_m = max(0.0, length_m**2 - straight_m**2) ** 0.5 / 2
    return max(0.0, dist((pose.x, pose.y), (a.x + along * dx, a.y + along * dy)) - bend_m)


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
