"""Paths of lines and arcs, as poses close enough together to be joined by straight lines."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import acos, atan2, ceil, cos, dist, hypot, pi, remainder, sin, tan, tau

from truck_fleet_planner.geometry.poses import GroundPose, bearing
from truck_fleet_planner.model.yard import Point

Path = tuple[GroundPose, ...]

_TURN_STEP = pi / 18
_TINY = 1e-6


def length_m(path: Sequence[GroundPose]) -> float:
    """Return the length of a path."""
    return sum(a.distance(b) for a, b in pairwise(path))


def split(path: Path, at_m: float) -> tuple[Path, Path]:
    """Cut a path so far along it. Both parts have the pose at the cut."""
    for index, (a, b) in enumerate(pairwise(path), 1):
        step_m = a.distance(b)
        if at_m < step_m:
            cut = _between(a, b, max(0.0, at_m) / step_m) if step_m else a
            return joined(path[:index], (cut,)), joined((cut,), path[index:])
        at_m -= step_m
    return path, path[-1:]


def joined(*paths: Sequence[GroundPose]) -> Path:
    """Put paths end to end. Of two poses at one position, the later is kept."""
    poses: list[GroundPose] = []
    for pose in (pose for path in paths for pose in path):
        if poses and poses[-1].distance(pose) < _TINY:
            poses.pop()
        poses.append(pose)
    return tuple(poses)


def sampled(path: Path, step_m: float) -> Path:
    """Add poses until none are further apart than a step, as path followers want."""
    poses = [path[0]]
    for a, b in pairwise(path):
        count = ceil(a.distance(b) / step_m)
        poses += [*(_between(a, b, index / count) for index in range(1, count)), b]
    return tuple(poses)


def distance_m(points: Sequence[Sequence[float]], x: float, y: float) -> float:
    """Return how far a position is from a line through points or poses."""
    least_m = dist(points[0][:2], (x, y))
    for a, b in pairwise(points):
        dx, dy = b[0] - a[0], b[1] - a[1]
        along = ((x - a[0]) * dx + (y - a[1]) * dy) / (dx * dx + dy * dy or 1.0)
        along = min(1.0, max(0.0, along))
        least_m = min(least_m, hypot(a[0] + along * dx - x, a[1] + along * dy - y))
    return least_m


def rounded(points: Sequence[Point], radius_m: float) -> Path:
    """Follow points, and round each corner as widely as the radius and its two sides allow."""
    corners = joined([GroundPose(*point) for point in points])
    if len(corners) < 2:
        return corners
    poses = [corners[0]._replace(yaw=bearing(*corners[:2]))]
    for before, corner, after in zip(corners, corners[1:], corners[2:], strict=False):
        heading = bearing(before, corner)
        turn = remainder(bearing(corner, after) - heading, tau)
        slope = tan(abs(turn) / 2)
        cut_m = min(radius_m * slope, corner.distance(before) / 2, corner.distance(after) / 2)
        if cut_m < _TINY:
            poses.append(corner._replace(yaw=heading + turn / 2))
        else:
            poses += _arc(corner._replace(yaw=heading).moved(-cut_m), turn, cut_m / slope)
    return joined(poses, [corners[-1]._replace(yaw=bearing(*corners[-2:]))])


def shortest(start: GroundPose, end: GroundPose, radius_m: float) -> Path:
    """Return the shortest way forward by an arc, a line and an arc (Dubins, 1957)."""
    _, first, line_m, last = min(_tangents(start, end, radius_m))
    out = _arc(start, first, radius_m)
    return joined(out, _arc(out[-1].moved(line_m), last, radius_m)[:-1], [end])


def _tangents(
    start: GroundPose, end: GroundPose, radius_m: float
) -> Iterator[tuple[float, float, float, float]]:
    """Yield each way's length, first turn, line and last turn. A side of 1 is the left."""
    for first, last in ((1, 1), (-1, -1), (1, -1), (-1, 1)):
        one, other = start.moved(0, first * radius_m), end.moved(0, last * radius_m)
        line_m = apart_m = one.distance(other)
        heading = bearing(one, other) if apart_m > _TINY else start.yaw
        if first != last:
            if apart_m < 2 * radius_m:
                continue
            slant = acos(2 * radius_m / apart_m)
            line_m, heading = apart_m * sin(slant), heading + first * (pi / 2 - slant)
        turns = _turn(heading - start.yaw, first), _turn(end.yaw - heading, last)
        yield line_m + radius_m * sum(map(abs, turns)), turns[0], line_m, turns[1]


def _turn(angle: float, side: int) -> float:
    """Return the turn to one side that amounts to an angle. Rounding must not make a circle."""
    return side * max(0.0, (side * angle + _TINY) % tau - _TINY)


def _arc(start: GroundPose, turn: float, radius_m: float) -> list[GroundPose]:
    count = ceil(abs(turn) / _TURN_STEP)
    left_m = radius_m if turn > 0 else -radius_m
    centre = start.moved(0, left_m)
    yaws = (start.yaw + turn * index / count for index in range(1, count + 1))
    facing = (centre._replace(yaw=atan2(sin(yaw), cos(yaw))) for yaw in yaws)
    return [start, *(pose.moved(0, -left_m) for pose in facing)]


def _between(a: GroundPose, b: GroundPose, share: float) -> GroundPose:
    yaw = remainder(a.yaw + share * remainder(b.yaw - a.yaw, tau), tau)
    return GroundPose(a.x + share * (b.x - a.x), a.y + share * (b.y - a.y), yaw)
