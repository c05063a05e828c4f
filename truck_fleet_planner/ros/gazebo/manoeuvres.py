"""Path following by pure pursuit, forwards along a lane and backwards into a bay.

A manoeuvre is a generator: it looks at the rig, yields the motion for the next tick, and returns
when it is done.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import atan, copysign, radians, sin, sqrt, tan
from typing import NamedTuple

from truck_fleet_planner.geometry.poses import GroundPose
from truck_fleet_planner.ros.gazebo.bodies import KINGPIN_TO_AXLE_M, RIG_LENGTH_M, WHEELBASE_M

_FULL_LOCK = tan(radians(38)) / WHEELBASE_M
_LOADED_LOCK = 1 / 6.0
_MOST_ARTICULATION = radians(70)
_MOST_ARTICULATION_BACKING = radians(30)
_ARTICULATION_GAIN = 0.6
"""The share of an error in articulation that is steered out per metre."""
_ACCELERATION_MPS2 = 1.5
_BRAKING_MPS2 = 2.5
_CORNERING_MPS2 = 1.5
_SHUNTING_MPS = 3.0
_ARRIVED_M = 0.03
_SQUARE_M = 0.3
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


def halt(rig: Rig) -> Iterator[Motion]:
    """Come to a stand."""
    while abs(rig.speed_mps) > 1e-6:
        yield Motion()


def advance(
    rig: Rig, end: GroundPose, limit_mps: Callable[[], float], rolls_on: Callable[[], bool]
) -> Iterator[Motion]:
    """Drive forwards along the line through `end` as far as it, and stop unless `rolls_on()`."""
    while (here := rig.tractor.seen_from(end)).x < -_ARRIVED_M or abs(here.yaw) > radians(60):
        speed = limit_mps()
        if not rolls_on() and abs(here.yaw) <= radians(60):
            speed = min(speed, _stopping_speed(-here.x))
        yield _forwards(rig, end, speed)


def berth(rig: Rig, spot: GroundPose, limit_mps: float) -> Iterator[Motion]:
    """Pull up along a bay's axis until lined up, then back until the fifth wheel is on `spot`."""
    speed = min(limit_mps, _SHUNTING_MPS)
    for _ in range(_ATTEMPTS):
        if _square(rig, spot) and rig.tractor.distance(spot) < _SQUARE_M:
            break
        while not _lined_up(rig, spot):
            yield _forwards(rig, spot, speed)
        yield from halt(rig)
        while (to_go := rig.tractor.seen_from(spot).x) > _ARRIVED_M:
            yield Motion(-min(speed, _stopping_speed(to_go)), _backing_curvature(rig, spot))
    yield from halt(rig)


def _square(rig: Rig, spot: GroundPose) -> bool:
    axle, tractor = rig.last_axle.seen_from(spot), rig.tractor.seen_from(spot)
    return max(abs(axle.y), abs(tractor.y)) < _SQUARE_M / 2 and abs(axle.yaw) < radians(5)


def _lined_up(rig: Rig, spot: GroundPose) -> bool:
    """Tell whether backing from here ends up straight before the rig is between its neighbours."""
    ahead = rig.tractor.seen_from(spot).x
    if _square(rig, spot):
        return ahead > 0
    axle = rig.last_axle.seen_from(spot)
    room_m = ahead - (RIG_LENGTH_M if rig.trailer else 2 * WHEELBASE_M)
    error_m = abs(axle.y) + abs(axle.yaw) * (KINGPIN_TO_AXLE_M if rig.trailer else WHEELBASE_M)
    straight = max(abs(axle.yaw), abs(rig.articulation)) < _MOST_ARTICULATION_BACKING
    return straight and error_m < 0.3 * room_m


def _forwards(rig: Rig, line: GroundPose, speed_mps: float) -> Motion:
    goal = _goal(rig.tractor, line, max(5.0, 1.3 * rig.speed_mps))
    curvature = _curvature_to(goal) if goal.x > 0 else copysign(_FULL_LOCK, goal.y)
    if rig.trailer:
        # Ease off before the trailer's nose reaches the cab.
        least = _articulating(rig, -_MOST_ARTICULATION)
        most = _articulating(rig, _MOST_ARTICULATION)
        curvature = _clamp(min(max(curvature, least), most), _LOADED_LOCK)
    curvature = _clamp(curvature, _FULL_LOCK)
    return Motion(min(speed_mps, sqrt(_CORNERING_MPS2 / max(abs(curvature), 1e-6))), curvature)


def _backing_curvature(rig: Rig, line: GroundPose) -> float:
    curvature = _curvature_to(_goal(rig.last_axle, line, -7.0 if rig.trailer else -4.0))
    if rig.trailer:
        # A trailer is steered by its articulation, and that by the tractor.
        wanted = _clamp(atan(KINGPIN_TO_AXLE_M * curvature), _MOST_ARTICULATION_BACKING)
        curvature = _articulating(rig, wanted, direction=-1)
    return _clamp(curvature, _FULL_LOCK)


def _articulating(rig: Rig, wanted: float, direction: int = 1) -> float:
    """Return the tractor's curvature that brings the articulation towards the wanted one."""
    holding = sin(rig.articulation) / KINGPIN_TO_AXLE_M
    return holding + direction * _ARTICULATION_GAIN * (wanted - rig.articulation)


def _goal(axle: GroundPose, line: GroundPose, lookahead_m: float) -> GroundPose:
    return line.moved(axle.seen_from(line).x + lookahead_m).seen_from(axle)


def _curvature_to(goal: GroundPose) -> float:
    return 2 * goal.y / (goal.x**2 + goal.y**2)


def _stopping_speed(distance_m: float) -> float:
    return min(sqrt(_BRAKING_MPS2 * distance_m), 2 * distance_m + 0.1)


def _clamp(value: float, most: float) -> float:
    return max(-most, min(most, value))
