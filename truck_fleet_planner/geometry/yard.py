"""Works out from the map how trucks stand at its nodes and drive its lanes."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, lru_cache
from math import cos, pi, remainder, tau

from truck_fleet_planner.geometry import curves
from truck_fleet_planner.geometry.curves import Path
from truck_fleet_planner.geometry.manoeuvre import Manoeuvre, PathLeg
from truck_fleet_planner.geometry.poses import BAY_WIDTH_M, GroundPose, bearing
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.model.yard import Kind, Yard

_REVERSE_MPS = 2.0
_ON_ROAD, _AT_PLACE = (1.0, 0.35), (0.3, 0.09)
"""Tolerances, in metres and radians."""
_STRAIGHTENING = {False: 0.25, True: 1.5}
"""The turning radii that a rig drives straight before it backs, by whether it is loaded."""
_STRAYING = 0.25
"""The detour that is worth a metre less spent off the lane's line."""
_REMEMBERED = 20_000


class YardGeometry:
    """Which way trucks face at each node, and their manoeuvres. Nothing is computed unasked."""

    def __init__(self, yard: Yard) -> None:
        self.yard = yard
        self._drives = lru_cache(_REMEMBERED)(self._drive)

    @cached_property
    def bays(self) -> frozenset[str]:
        """The dead ends other than roads. Trucks back into them, unless `yaw` faces inwards."""
        return frozenset(x for x in self.yard.dead_ends if self.yard.node[x].kind is not Kind.ROAD)

    @cached_property
    def pose(self) -> dict[str, GroundPose]:
        """Each node, facing its `yaw`, or else square to its row of bays or along its way out."""
        return {node.id: GroundPose(node.x, node.y, self._yaw(node.id)) for node in self.yard.nodes}

    def places(self, node_id: str, scale: float = 1.0) -> list[GroundPose]:
        """List a node's places, side by side, one for each unit of its capacity."""
        capacity = self.yard.node[node_id].capacity
        offsets = (index - (capacity - 1) / 2 for index in range(capacity))
        return [self.pose[node_id].moved(0, offset * BAY_WIDTH_M * scale) for offset in offsets]

    def manoeuvre(
        self, do: Do, source: str, target: str, loaded: bool = False, came_from: str | None = None
    ) -> Manoeuvre:
        """Return a waypoint's geometry. `came_from` is where the drive to `source` began."""
        if (came_from, source) not in self.yard.lane or source in self.bays:
            came_from = None
        if do is Do.DRIVE:
            return self._drives(source, target, loaded and target in self.bays, came_from)
        end = self.standing(target, came_from)
        trailer = self.pose[target] if self.yard.node[target].yaw is not None else end
        return replace(self._ending(target, end), trailer_pose=None if do is Do.CHARGE else trailer)

    def standing(self, node: str, came_from: str | None = None) -> GroundPose:
        """Return how a truck stands at a node, after a drive from another if that is known."""
        pose = self.pose[node]
        if came_from is None or (came_from, node) not in self.yard.lane or node in self.bays:
            return pose
        end = self._line(came_from, node)[-1]
        if came_from in self.bays:
            return end if self.faces_out(came_from) else _about(end)
        if self.yard.node[node].yaw is not None and cos(pose.yaw - end.yaw) > -0.5:
            return pose
        # Where every way on bends to one side, half of the bend is driven before the node.
        turns = [
            remainder(self._line(node, onward)[0].yaw - end.yaw, tau)
            for onward in self.yard.neighbours[node]
            if onward != came_from and onward not in self.bays and (node, onward) in self.yard.lane
        ]
        if turns and min(turns) * max(turns) > 0 and self.yard.turning_radius_m:
            return end._replace(yaw=remainder(end.yaw + min(turns, key=abs) / 2, tau))
        return end

    def _drive(self, source: str, target: str, loaded: bool, came_from: str | None) -> Manoeuvre:
        lane, line = self.yard.lane[source, target], self._line(source, target)
        start, end = self.standing(source, came_from), self.standing(target, source)
        radius_m, backing_mps = self._radius_m(source, target), min(lane.speed_mps, _REVERSE_MPS)
        backs_in = target in self.bays and self.faces_out(target)
        backs_out = source in self.bays and not self.faces_out(source)
        if backs_out or (backs_in and not radius_m):
            legs = [PathLeg(curves.joined([*map(_about, line)], [end]), True, backing_mps)]
        elif backs_in:
            # A trailer cannot be backed round a bend by a plain path follower, so it is lined up.
            back = (*map(_about, line[:-1]), end) if lane.shape else (end,)
            ahead = _pull_up(start, back[0], radius_m, _STRAIGHTENING[loaded] * radius_m)
            legs = [PathLeg(ahead, False, lane.speed_mps)] if len(ahead) > 1 else []
            legs.append(PathLeg(curves.joined(ahead[-1:], back), True, backing_mps))
        else:
            if came_from is None and source not in self.bays and cos(start.yaw - line[0].yaw) < 0:
                start = line[0]  # Nothing says that it faces the other way.
            legs = [PathLeg(_along(start, line, end, radius_m), False, lane.speed_mps)]
        ending = self._ending(target, end)
        return replace(ending, legs=tuple(legs), width_m=lane.width_m, edge_id=lane.edge(source))

    def _ending(self, node: str, end: GroundPose) -> Manoeuvre:
        kind = self.yard.node[node].kind
        return Manoeuvre((), end, kind, *(_ON_ROAD if kind is Kind.ROAD else _AT_PLACE))

    def _radius_m(self, source: str, target: str) -> float:
        """A yard that is not drawn to scale gets tighter turns instead of loops."""
        line = [GroundPose(*point) for point in self.yard.points(source, target)]
        return min(self.yard.turning_radius_m, curves.length_m(line) / 3)

    def _line(self, source: str, target: str) -> Path:
        """Return a lane's middle line, facing the way that it is driven."""
        points, radius_m = self.yard.points(source, target), self._radius_m(source, target)
        if len(points) == 2 and radius_m and (source in self.bays) != (target in self.bays):
            # Straight for the half next to the bay, to keep clear of its neighbours.
            bay, road = (source, target) if source in self.bays else (target, source)
            knee = self.pose[bay].moved(self.pose[road].seen_from(self.pose[bay]).x / 2)
            points = (points[0], (knee.x, knee.y), points[1])
        return curves.rounded(points, radius_m)

    def faces_out(self, bay: str) -> bool:
        """Whether trucks back into a bay."""
        return cos(self.pose[bay].yaw - self._way_out(bay, self.yard.neighbours[bay][0])) > -0.1

    def _way_out(self, node: str, other: str) -> float:
        return curves.rounded(self.yard.points(node, other), 0.0)[0].yaw

    def _yaw(self, name: str) -> float:
        yard, node = self.yard, self.yard.node[name]
        if node.yaw is not None:
            return node.yaw
        onward = [x for x in yard.neighbours[name] if (name, x) in yard.lane]
        ways = [x for x in onward if x not in self.bays] or yard.neighbours[name]
        if not ways:
            return 0.0
        pose = GroundPose(node.x, node.y, self._way_out(name, ways[0]))
        if name not in self.bays or len(yard.points(name, ways[0])) > 2:
            return pose.yaw
        row = [yard.node[x] for x in yard.neighbours[ways[0]] if x in self.bays and x != name]
        return _squared(pose, [GroundPose(each.x, each.y) for each in row])


@lru_cache(4)
def _remembered(key: "_Same") -> YardGeometry:
    return YardGeometry(key.yard)


class _Same:
    """Keys a cache by a yard's identity, since hashing one reads all of it."""

    def __init__(self, yard: Yard) -> None:
        self.yard = yard

    def __hash__(self) -> int:
        return id(self.yard)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other.yard is self.yard


def geometry_of(yard: Yard) -> YardGeometry:
    """Return a yard's geometry, shared by all who ask, so that each path is computed once."""
    return _remembered(_Same(yard))


def _squared(bay: GroundPose, others: list[GroundPose]) -> float:
    """Turn a bay square to the row that it forms with its nearest neighbour, if one is near."""
    nearest = min(others, key=bay.distance, default=bay)
    if not 0 < bay.distance(nearest) < 3 * BAY_WIDTH_M:
        return bay.yaw
    turn = remainder(bearing(bay, nearest) + pi / 2 - bay.yaw, pi)
    return bay.yaw + turn if abs(turn) < pi / 3 else bay.yaw


def _about(pose: GroundPose) -> GroundPose:
    return pose._replace(yaw=remainder(pose.yaw + pi, tau))


def _pull_up(start: GroundPose, spot: GroundPose, radius_m: float, straight_m: float) -> Path:
    """Drive forward onto the line ahead of a spot, and along it until the trailer has followed."""
    seen = start.seen_from(spot)
    if abs(seen.y) < 1e-3 and abs(seen.yaw) < 1e-3 and seen.x > -1e-3:
        return (start,)
    aheads_m = (max(0.0, seen.x + step * radius_m / 4) for step in range(-4, 17))
    turns = (curves.shortest(start, spot.moved(ahead_m), radius_m) for ahead_m in aheads_m)
    turn = min(turns, key=curves.length_m)
    return (*turn, turn[-1].moved(straight_m))


def _along(start: GroundPose, line: Path, end: GroundPose, radius_m: float) -> Path:
    """Steer onto a line, keep to it, and leave it so as to arrive with a heading."""
    if not radius_m:
        return curves.joined(line, [end])

    def cuts(pose: GroundPose, tip: GroundPose) -> Iterator[float]:
        if abs(remainder(pose.yaw - tip.yaw, tau)) < 1e-3:
            return iter([0.0])
        return (step * radius_m / 2 for step in range(1, 9))

    total_m = curves.length_m(line)
    options = [(curves.shortest(start, end, radius_m), total_m)] if len(line) == 2 else []
    tails = [(x, curves.split(line, total_m - x)[0]) for x in cuts(end, line[-1])]
    for leave_m, kept in tails:
        leaving = curves.shortest(kept[-1], end, radius_m) if leave_m else (end,)
        for join_m in cuts(start, line[0]):
            middle = curves.split(kept, join_m)[1]
            joining = curves.shortest(start, middle[0], radius_m) if join_m else (start,)
            options.append((curves.joined(joining, middle, leaving), join_m + leave_m))
    return min(options, key=lambda each: curves.length_m(each[0]) + _STRAYING * each[1])[0]
