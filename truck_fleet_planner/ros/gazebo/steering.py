"""Steers a rig along the legs that it is sent. It knows no map, and makes no path of its own.

Each generator looks at the rig, yields the motion for the next tick, and returns when it is done.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import atan, radians, sin, sqrt, tan
from typing import NamedTuple

from truck_fleet_planner.geometry.manoeuvre import Manoeuvre, PathLeg
from truck_fleet_planner.geometry.poses import GroundPose
from truck_fleet_planner.geometry.track import Track
from truck_fleet_planner.ros.gazebo.bodies import KINGPIN_TO_AXLE_M, RIG_LENGTH_M, WHEELBASE_M

_FULL_LOCK = tan(radians(38)) / WHEELBASE_M
_MOST_ARTICULATION = radians(85)
_MOST_ARTICULATION_BACKING = radians(30)
_GAIN = 0.6
"""The share of an error in heading or articulation that is steered out per metre."""
_CLOSING_M = 5.0
"""The way in which an offset from the path is made good."""
_ACCELERATION_MPS2 = 1.5
_BRAKING_MPS2 = 2.5
_CORNERING_MPS2 = 1.5
SHUNTING_MPS = 2.0
_ARRIVED_M = 0.03
_ATTEMPTS = 3


class Motion(NamedTuple):
    """A speed, negative when backing, and the curvature that the front wheels are set to."""

    speed_mps: float = 0.0
    curvature: float = 0.0


@dataclass
class Rig:
    """A tractor and the trailer that it hauls, as last seen."""

    tractor: GroundPose
    trailer: GroundPose | None = None
    speed_mps: float = 0.0

    @property
    def articulation(self) -> float:
        """How far the tractor is turned to the left of its trailer."""
        return self.tractor.seen_from(self.trailer).yaw if self.trailer else 0.0

    @property
    def last_axle(self) -> GroundPose:
        """The axle that leads when backing."""
        return self.trailer.moved(-KINGPIN_TO_AXLE_M) if self.trailer else self.tractor

    def throttle(self, wanted_mps: float, tick_s: float) -> None:
        """Bring the speed as near to the wanted one as motor and brakes can in a tick."""
        change = wanted_mps - self.speed_mps
        most = tick_s * (_BRAKING_MPS2 if change * self.speed_mps < 0 else _ACCELERATION_MPS2)
        self.speed_mps += _clamp(change, most)


def follow(
    rig: Rig,
    leg: PathLeg,
    pace_mps: Callable[[float], float] | None = None,
    rolls_on: Callable[[], bool] = lambda: False,
) -> Iterator[Motion]:
    """Drive a leg, and stop at its end unless `rolls_on()`. `pace_mps` is told the way left."""
    track = Track(leg)
    track.follow(rig.tractor)
    while (left_m := track.left_m) > _ARRIVED_M:
        speed = min(leg.speed_mps, pace_mps(left_m)) if pace_mps else leg.speed_mps
        if not rolls_on():
            speed = min(speed, sqrt(_BRAKING_MPS2 * left_m), 2 * left_m + 0.1)
        yield _backwards(rig, track, speed) if leg.reverse else _forwards(rig, track, speed)
        track.follow(rig.tractor)
    while abs(rig.speed_mps) > 1e-6 and not rolls_on():
        yield Motion()


def settle(rig: Rig, spot: GroundPose, manoeuvre: Manoeuvre) -> Iterator[Motion]:
    """If the rig is not on a spot within the tolerance, pull straight up from it and back again."""
    for _ in range(_ATTEMPTS):
        if is_within(rig.tractor, spot, manoeuvre):
            return
        out = spot.moved(2 * RIG_LENGTH_M if rig.trailer else RIG_LENGTH_M)
        yield from follow(rig, PathLeg((spot, out), False, SHUNTING_MPS))
        yield from follow(rig, PathLeg((out, spot), True, SHUNTING_MPS))


def is_within(pose: GroundPose, spot: GroundPose, manoeuvre: Manoeuvre) -> bool:
    """Tell whether a pose is as near to a spot as a manoeuvre asks."""
    near = pose.distance(spot) <= manoeuvre.tolerance_m
    return near and abs(pose.seen_from(spot).yaw) <= manoeuvre.tolerance_rad


def _forwards(rig: Rig, track: Track, speed_mps: float) -> Motion:
    here = rig.tractor.seen_from(track.ahead())
    curvature = _bend(track, 0.0, 1.0) - _GAIN * (here.yaw + atan(here.y / _CLOSING_M))
    if rig.trailer:
        # Ease off before the trailer's nose reaches the cab.
        least = _articulating(rig, -_MOST_ARTICULATION)
        curvature = min(max(curvature, least), _articulating(rig, _MOST_ARTICULATION))
    curvature = _clamp(curvature, _FULL_LOCK)
    sharpest = max(abs(curvature), abs(_bend(track, rig.speed_mps, 2.0)), 1e-6)
    return Motion(min(speed_mps, sqrt(_CORNERING_MPS2 / sharpest)), curvature)


def _backwards(rig: Rig, track: Track, speed_mps: float) -> Motion:
    """Keep the last axle on the path, by pure pursuit."""
    goal = track.ahead(KINGPIN_TO_AXLE_M + 7.0 if rig.trailer else 4.0).seen_from(rig.last_axle)
    curvature = 2 * goal.y / max(goal.x**2 + goal.y**2, 1e-6)
    if rig.trailer:
        # A trailer is steered by its articulation, and that by the tractor.
        wanted = _clamp(atan(KINGPIN_TO_AXLE_M * curvature), _MOST_ARTICULATION_BACKING)
        curvature = _articulating(rig, wanted, direction=-1)
    return Motion(-speed_mps, _clamp(curvature, _FULL_LOCK))


def _bend(track: Track, from_m: float, over_m: float) -> float:
    return track.ahead(from_m + over_m).seen_from(track.ahead(from_m)).yaw / over_m


def _articulating(rig: Rig, wanted: float, direction: int = 1) -> float:
    """Return the tractor's curvature that brings the articulation towards the wanted one."""
    holding = sin(rig.articulation) / KINGPIN_TO_AXLE_M
    return holding + direction * _GAIN * (wanted - rig.articulation)


def _clamp(value: float, most: float) -> float:
    return max(-most, min(most, value))
