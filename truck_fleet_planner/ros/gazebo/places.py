"""Keeps apart the vehicles that share a bay, to which the planner gives only one path."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from itertools import product

from truck_fleet_planner.geometry import curves
from truck_fleet_planner.geometry.manoeuvre import PathLeg
from truck_fleet_planner.geometry.poses import BAY_WIDTH_M, GroundPose
from truck_fleet_planner.geometry.yard import YardGeometry
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.protocol.messages import Waypoint
from truck_fleet_planner.ros.gazebo.steering import SHUNTING_MPS

_MARK = "\n"
"""Between a bay's id and the number of its place, to make a name that no node has."""
_SHUNTING_M = 6.0
"""How far a tractor pulls up to clear its neighbours, and its radius on the way to one of them."""


class Places:
    """Gives out places, and the paths of a yard in which each is a bay of its own."""

    def __init__(self, geometry: YardGeometry) -> None:
        yard, backed_into = geometry.yard, set(filter(geometry.faces_out, geometry.bays))
        self.wide: dict[str, list[str]] = {}
        """The names of the places of each bay that has several."""
        nodes = [node for node in yard.nodes if node.id not in backed_into]
        for bay in sorted(backed_into):
            if len(poses := geometry.places(bay)) > 1:
                self.wide[bay] = [f"{bay}{_MARK}{index}" for index in range(len(poses))]
            for name, pose in zip(self._of(bay), poses, strict=True):
                nodes.append(replace(yard.node[bay], id=name, x=pose.x, y=pose.y, yaw=pose.yaw))
        lanes = (
            replace(lane, source=source, target=target)
            for lane in yard.lanes
            for source, target in product(self._of(lane.source), self._of(lane.target))
        )
        self._rows = YardGeometry(replace(yard, nodes=tuple(nodes), lanes=tuple(lanes)))
        self._trails: dict[str, tuple[str, str]] = {}
        """By truck: the place where its last drive began, and the one it is at or bound for."""

    def nearest(self, node: str, pose: GroundPose) -> GroundPose:
        """Return the place of a node at which a vehicle stands."""
        return min((self._rows.pose[each] for each in self._of(node)), key=pose.distance)

    def park(self, truck: str, node: str) -> GroundPose:
        """Give a truck the place at which it starts."""
        place = min(self._of(node), key=self._claims(truck).count)
        self._trails[truck] = ("", place)
        return self._rows.pose[place]

    def for_trailer(
        self, node: str, standing: Iterable[GroundPose], hauling: Iterable[str]
    ) -> GroundPose:
        """Choose a place at which no trailer stands, and to which no truck is bringing one."""
        taken, brought = list(standing), [self._trails[truck][-1] for truck in hauling]
        place = min(self._of(node), key=lambda x: self._count(x, taken) + brought.count(x))
        return self._rows.pose[place]

    def fit(
        self,
        truck: str,
        waypoint: Waypoint,
        kingpin: GroundPose | None,
        standing: list[GroundPose],
        hauling: Collection[str],
    ) -> tuple[list[tuple[str, PathLeg]], Waypoint]:
        """Lead a waypoint to a free place, or to that of a `kingpin` that is to be hitched.

        Before it come the legs that tractors must first drive, in order, to change places.
        """
        (came_from, here), places = self._trails[truck], self._of(waypoint.target)
        wanted = [x for x in places if kingpin and self._count(x, [kingpin])]
        claims, drives = self._claims(truck), waypoint.do is Do.DRIVE
        rigs = [self._trails[other][-1] for other in hauling if other != truck]

        def drawbacks(place: str) -> tuple[int, ...]:
            trailers = self._count(place, standing)
            blocked = place in rigs or (trailers > 0 and truck in hauling)
            return blocked, place not in wanted, claims.count(place), trailers

        place = min(places, key=drawbacks) if drives else (wanted or [here])[0]
        self._trails[truck] = (here if drives else came_from, place)
        # The planner's map may have been edited since the world was made.
        known = (here, place) in self._rows.yard.lane if drives else place in self._rows.pose
        if not (known and any(_MARK in each for each in (came_from, here, place))):
            return [], waypoint
        moves = self._make_way(places, place, {truck, *hauling}) if place != here else []
        if not drives and place != here:
            moves.append((truck, here, place))
        pose = self._rows.pose
        shunts = [(x, leg) for x, start, end in moves for leg in _shunt(pose[start], pose[end])]
        manoeuvre = self._rows.manoeuvre(
            waypoint.do, here, place, bool(waypoint.trailer), came_from
        )
        # Both pull up before either backs, so that two can swap.
        return sorted(shunts, key=lambda x: x[1].reverse), replace(waypoint, manoeuvre=manoeuvre)

    def _make_way(
        self, places: list[str], needed: str, staying: set[str]
    ) -> list[tuple[str, str, str]]:
        """Give another place to the tractor that waits at one that is needed."""
        claimed = {place for _, place in self._trails.values()}
        free = [x for x in places if x not in claimed]
        for truck, (came_from, place) in self._trails.items():
            if free and place == needed and truck not in staying:
                self._trails[truck] = (came_from, free[0])
                return [(truck, needed, free[0])]
        return []

    def _of(self, node: str) -> list[str]:
        return self.wide.get(node, [node])

    def _claims(self, truck: str) -> list[str]:
        return [place for other, (_, place) in self._trails.items() if other != truck]

    def _count(self, place: str, kingpins: Iterable[GroundPose]) -> int:
        pose = self._rows.pose.get(place)
        return sum(pose.distance(each) < BAY_WIDTH_M / 2 for each in kingpins) if pose else 0


def _shunt(start: GroundPose, end: GroundPose) -> tuple[PathLeg, PathLeg]:
    """Take a tractor from one place to another beside it."""
    turn = curves.shortest(start.moved(_SHUNTING_M), end.moved(3 * _SHUNTING_M), _SHUNTING_M)
    cusp = end.moved(4 * _SHUNTING_M)
    return PathLeg((start, *turn, cusp), False, SHUNTING_MPS), PathLeg(
        (cusp, end), True, SHUNTING_MPS
    )
