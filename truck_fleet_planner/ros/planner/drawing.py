"""What each thing in the yard looks like as markers."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from math import cos, sin
from statistics import median

from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker

from truck_fleet_planner.dispatch.views import TrailerPhase, TrailerView, TruckKind, TruckView
from truck_fleet_planner.geometry import curves
from truck_fleet_planner.geometry.poses import GroundPose
from truck_fleet_planner.geometry.yard import geometry_of
from truck_fleet_planner.model.yard import Kind, LaneKey, Yard
from truck_fleet_planner.protocol.messages import Route
from truck_fleet_planner.protocol.shaping import RouteShaper


def _colour(code: int, opacity: float = 1.0) -> ColorRGBA:
    red, green, blue = (channel / 255 for channel in code.to_bytes(3))
    return ColorRGBA(r=red, g=green, b=blue, a=opacity)


# Okabe and Ito's palette, whose colours most people can tell apart.
_BLUE, _SKY, _GREEN, _YELLOW = 0x0072B2, 0x56B4E9, 0x009E73, 0xF0E442
_ORANGE, _RED, _PINK, _GREY, _WHITE = 0xE69F00, 0xD55E00, 0xCC79A7, 0x8C8C8C, 0xFFFFFF
_PLACES = {
    Kind.DOCK: ("doors", _BLUE),
    Kind.PARKING: ("slots", _GREY),
    Kind.ARRIVAL: ("gates", _YELLOW),
    Kind.DEPARTURE: ("gates", _PINK),
    Kind.CHARGER: ("chargers", _GREEN),
}
_TRAILERS = {
    TrailerPhase.OUTSIDE: _colour(_WHITE, 0.25),
    TrailerPhase.PARKED: _colour(_GREY),
    TrailerPhase.WAITING: _colour(_YELLOW),
    TrailerPhase.HAULED: _colour(_SKY),
    TrailerPhase.STAYING: _colour(_GREEN),
}
_TRUCKS = {
    TruckKind.ROBOT: ("trucks", _colour(_ORANGE)),
    TruckKind.HUMAN: ("human-driven trucks", _colour(_PINK)),
    TruckKind.ROAD: ("road trucks", _colour(_WHITE)),
}
_ALARM, _TEXT, _INK = _colour(_RED), _colour(_WHITE), _colour(0)
_RELEASED, _PLANNED = _colour(_ORANGE, 0.6), _colour(_SKY, 0.7)
_TRACTOR_SIZE, _TRAILER_SIZE = (5.0, 2.5, 4.0), (13.6, 2.5, 2.5)
_KINGPIN_M = 5.6
"""How far ahead of its middle a trailer is hitched. That point stands on the node."""
_TRUE_TO_SIZE_LANE_M = 25.0


class Drawing:
    """Makes markers for one yard. Sizes shrink for a yard that is too small for real trucks."""

    def __init__(self, yard: Yard) -> None:
        self._geometry = geometry = geometry_of(yard)
        spans = [geometry.pose[one].distance(geometry.pose[other]) for one, other in yard.lane]
        self._scale = min(1.0, median(spans or [0]) / _TRUE_TO_SIZE_LANE_M) or 1.0
        self._shapers: dict[str, RouteShaper] = {}
        self._standing: dict[tuple[TrailerView, int], tuple[Marker, Marker]] = {}

    def yard(self, yard: Yard) -> Iterator[Marker]:
        """Draw lanes, with an arrow on each one-way lane, and the outline and name of places."""
        ends = _segments(self._line(lane.source, lane.target) for lane in yard.lanes)
        yield from self._lines("lanes", ends, 0.4, _colour(_GREY))
        arrows = [self._arrow(lane.source, lane.target) for lane in yard.lanes if lane.oneway]
        yield from self._lines("directions", _segments(arrows), 0.5, _TEXT)
        for kind, (ns, code) in _PLACES.items():
            nodes = [node.id for node in yard.nodes if node.kind is kind]
            back_m = 0.0 if kind is Kind.CHARGER else _KINGPIN_M * self._scale
            places = (place.moved(-back_m) for node in nodes for place in self._places(node))
            outlines = map(self._outline, places)
            yield from self._lines(ns, _segments(outlines), 0.4, _colour(code))
            for node in nodes:
                behind = self._geometry.pose[node].moved(-back_m - 9.5 * self._scale)
                yield self._text("place names", node, behind, 2.0)

    def closures(self, closed: tuple[frozenset[LaneKey], frozenset[str]]) -> Iterator[Marker]:
        """Cross out closed lanes and held doors."""
        lanes, doors = closed
        spots = [self._middle(*lane) for lane in lanes] + [self._geometry.pose[d] for d in doors]
        arm = 3 * self._scale
        crosses = ([at.moved(-arm, y), at.moved(arm, -y)] for at in spots for y in (-arm, arm))
        yield from self._lines("closures", _segments(crosses), 1.0, _ALARM, height=4.5)

    def standing_trailers(self, trailers: list[TrailerView]) -> Iterator[Marker]:
        """Draw trailers in the colour of their state. Those at the gate queue up behind it."""
        counts: Counter[tuple[str | None, bool]] = Counter()
        # Most of hundreds of trailers are as they were, and messages are slow to make.
        before, self._standing = self._standing, {}
        for trailer in trailers:
            queue = (trailer.node, trailer.phase is TrailerPhase.OUTSIDE)
            key = (trailer, counts[queue])
            counts[queue] += 1
            self._standing[key] = before.get(key) or self._standing_trailer(*key)
            yield from self._standing[key]

    def routes(self, routes: list[Route | None]) -> Iterator[Marker]:
        """Draw the released part of each route broad, and the rest as a thin line."""
        released: list[Point] = []
        planned: list[Point] = []
        before, self._shapers = self._shapers, {}
        for route in filter(None, routes):
            shaper = self._shapers[route.session] = before.get(route.session) or RouteShaper()
            for waypoint in shaper.shape(route, self._geometry).waypoints:
                if waypoint.manoeuvre:
                    part = released if waypoint.sequence <= route.released else planned
                    part += _segments([waypoint.manoeuvre.path])
        yield from self._lines("planned routes", planned, 0.8, _PLANNED, height=0.5)
        yield from self._lines("released routes", released, 1.8, _RELEASED, height=1.0)

    def trucks(self, trucks: list[TruckView]) -> Iterator[Marker]:
        """Draw each truck with its name, charge and trailer."""
        for truck in trucks:
            pose = GroundPose(truck.x, truck.y, truck.yaw)
            namespace, colour = _TRUCKS[truck.kind]
            yield self._box(namespace, pose, _TRACTOR_SIZE, _ALARM if truck.problem else colour)
            name = f"{truck.id} (driver)" if truck.kind is TruckKind.HUMAN else truck.id
            lines = list(filter(None, (name, f"{truck.soc:.0%}", truck.trailer, truck.problem)))
            if truck.kind is TruckKind.ROAD:
                lines = list(filter(None, (f"{truck.id} (road truck)", truck.problem)))
            beside = GroundPose(truck.x + 6 * self._scale, truck.y + 6 * self._scale)
            yield self._text("truck names", "\n".join(lines), beside, 3.0)
            if truck.trailer:
                behind = pose.moved(-_KINGPIN_M * self._scale)
                yield self._box("hauls", behind, _TRAILER_SIZE, _TRAILERS[TrailerPhase.HAULED])

    def _standing_trailer(self, trailer: TrailerView, rank: int) -> tuple[Marker, Marker]:
        places = self._places(trailer.node or "")
        pose, ink = places[rank % len(places)], _INK
        if trailer.phase is TrailerPhase.OUTSIDE:
            pose, ink = places[0].moved(-(19 + 15 * rank) * self._scale), _TEXT
        pose = pose.moved(-_KINGPIN_M * self._scale)
        return (
            self._box("trailers", pose, _TRAILER_SIZE, _TRAILERS[trailer.phase]),
            self._text("trailer names", trailer.id, pose.moved(-4 * self._scale), 2.0, ink),
        )

    def _places(self, node: str) -> list[GroundPose]:
        return self._geometry.places(node, self._scale)

    def _line(self, source: str, target: str) -> curves.Path:
        return curves.rounded(self._geometry.yard.points(source, target), 0.0)

    def _middle(self, source: str, target: str) -> GroundPose:
        line = self._line(source, target)
        return curves.split(line, curves.length_m(line) / 2)[1][0]

    def _arrow(self, source: str, target: str) -> list[GroundPose]:
        tip, size = self._middle(source, target), 2 * self._scale
        return [tip.moved(-1.5 * size, size), tip, tip.moved(-1.5 * size, -size)]

    def _outline(self, place: GroundPose) -> list[GroundPose]:
        """Return three sides of a bay; it is open towards its way out."""
        corners = ((7.5, 1.9), (-7.5, 1.9), (-7.5, -1.9), (7.5, -1.9))
        return [place.moved(x * self._scale, y * self._scale) for x, y in corners]

    def _lines(
        self, ns: str, ends: list[Point], width: float, colour: ColorRGBA, height: float = 0.0
    ) -> Iterator[Marker]:
        if ends:
            marker = self._marker(ns, Marker.LINE_LIST, GroundPose(0, 0), height, colour)
            marker.scale.x, marker.points = width * self._scale, ends
            yield marker

    def _box(
        self, ns: str, pose: GroundPose, size: tuple[float, float, float], colour: ColorRGBA
    ) -> Marker:
        marker = self._marker(ns, Marker.CUBE, pose, size[2] / 2, colour)
        marker.scale.x, marker.scale.y, marker.scale.z = (side * self._scale for side in size)
        return marker

    def _text(
        self, ns: str, text: str, pose: GroundPose, size: float, colour: ColorRGBA = _TEXT
    ) -> Marker:
        marker = self._marker(ns, Marker.TEXT_VIEW_FACING, pose, 6.0, colour)
        marker.scale.z, marker.text = size * self._scale, text
        return marker

    def _marker(
        self, ns: str, shape: int, pose: GroundPose, height: float, colour: ColorRGBA
    ) -> Marker:
        marker = Marker(ns=ns, type=shape, color=colour)
        position, orientation = marker.pose.position, marker.pose.orientation
        position.x, position.y, position.z = float(pose.x), float(pose.y), height * self._scale
        orientation.z, orientation.w = sin(pose.yaw / 2), cos(pose.yaw / 2)
        return marker


@lru_cache(100_000)  # Messages are slow to make, and routes pass the same points again.
def _point(pose: GroundPose) -> Point:
    return Point(x=float(pose.x), y=float(pose.y))


def _segments(paths: Iterable[Sequence[GroundPose]]) -> list[Point]:
    return [_point(end) for path in paths for ends in pairwise(path) for end in ends]
