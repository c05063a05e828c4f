"""A yard as a Gazebo world: ground, lanes, bays, the warehouse and the chargers."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise
from math import cos, hypot, sin
from xml.etree.ElementTree import Element

from truck_fleet_planner.geometry import curves
from truck_fleet_planner.geometry.poses import BAY_WIDTH_M, GroundPose, bearing
from truck_fleet_planner.geometry.yard import YardGeometry
from truck_fleet_planner.model.yard import Kind, Node
from truck_fleet_planner.ros.gazebo import sdf
from truck_fleet_planner.ros.gazebo.bodies import CHASSIS, VAN
from truck_fleet_planner.ros.gazebo.sdf import Shape, Triple, add, box

NAME = "yard"
STEP_S = 0.05

_MARGIN_M = 200.0
_WALL_DEPTH_M = 8.0
_CONCRETE = (0.42, 0.43, 0.42)
_ASPHALT = (0.25, 0.25, 0.27)
_WHITE = (0.95, 0.95, 0.95)
_WALL = (0.72, 0.74, 0.78)
_PAINT = {
    Kind.DOCK: (0.1, 0.35, 0.7),
    Kind.PARKING: _WHITE,
    Kind.ARRIVAL: (0.95, 0.75, 0.1),
    Kind.DEPARTURE: (0.85, 0.35, 0.05),
    Kind.CHARGER: (0.0, 0.65, 0.4),
}

Painted = tuple[Shape, Triple]


def world(geometry: YardGeometry, vehicles: Iterable[Element], *, gui: bool = False) -> Element:
    """Make the world, with the given models in it."""
    root = Element("world", name=NAME)
    # Whoever steps the world also sets its pace.
    add(root, "physics", {"max_step_size": STEP_S, "real_time_factor": 0}, name="fast", type="dart")
    for system in ("physics", "user-commands"):
        sdf.add_system(root, system)
    if gui:
        sdf.add_system(root, "scene-broadcaster")
    add(root, "scene", {"ambient": (0.6, 0.6, 0.6), "background": (0.7, 0.8, 0.9), "grid": False})
    sun = {"diffuse": (0.9, 0.9, 0.85, 1), "direction": (0.4, 0.5, -0.8), "cast_shadows": True}
    add(root, "light", sun | {"visualize": False}, name="sun", type="directional")

    centre, span_m = _extent(geometry)
    link = add(add(root, "model", {"static": True}, name="site"), "link", name="ground")
    side_m = span_m + 2 * _MARGIN_M
    ground = box(centre, side_m, side_m, -1, 0)
    solid = {"pose": ground.pose, "geometry": ground.geometry}
    solid["surface"] = {"contact": {"collide_bitmask": 0xFFFF}}
    add(link, "collision", solid, name="ground")
    for shape, colour in [
        (ground, _CONCRETE),
        *_lanes(geometry),
        *_bays(geometry),
        *_walls(geometry),
    ]:
        sdf.add_visual(link, shape, colour)
    root.extend(vehicles)
    return root


def _extent(geometry: YardGeometry) -> tuple[GroundPose, float]:
    xs, ys, _ = zip(*geometry.pose.values(), strict=True)
    centre = GroundPose((min(xs) + max(xs)) / 2, (min(ys) + max(ys)) / 2)
    return centre, max(60.0, hypot(max(xs) - min(xs), max(ys) - min(ys)))


def window(geometry: YardGeometry) -> list[Element]:
    """Configure Gazebo's window: a view of the whole yard, and no tools that would disturb it."""
    centre, span_m = _extent(geometry)
    eye = centre._replace(yaw=1.15).moved(-0.8 * span_m)
    scene = {
        "engine": "ogre2",
        "scene": "scene",
        "camera_pose": (eye.x, eye.y, 0.5 * span_m, 0, 0.6, eye.yaw),
        "camera_clip": {"near": 1, "far": 10_000},
        "horizontal_fov": 60,
    }
    root = Element("gui")
    frame = add(root, "window", {"width": 1400, "height": 850, "dialog_on_exit": False})
    add(add(frame, "menus"), "plugins", from_paths="false")
    view = add(root, "plugin", scene, filename="MinimalScene", name="Yard")
    _add_properties(view, showTitleBar=("bool", False), state=("string", "docked"))
    for name in ("GzSceneManager", "InteractiveViewControl", "CameraTracking"):
        _add_properties(
            add(root, "plugin", filename=name, name=name),
            showTitleBar=("bool", False),
            state=("string", "floating"),
            width=("double", 5),
            height=("double", 5),
        )
    return list(root)


def _add_properties(plugin: Element, **properties: tuple[str, object]) -> None:
    holder = add(plugin, "gz-gui")
    for key, (kind, value) in properties.items():
        add(holder, "property", value, key=key, type=kind)


def _lanes(geometry: YardGeometry) -> Iterator[Painted]:
    for lane in geometry.yard.lanes:
        line = curves.rounded(geometry.yard.points(lane.source, lane.target), 0.0)
        for source, target in pairwise(line):
            length_m, width_m = source.distance(target), lane.width_m or 6.0
            middle = source._replace(yaw=bearing(source, target)).moved(length_m / 2)
            if geometry.bays.isdisjoint((lane.source, lane.target)):
                yield box(middle, length_m + width_m, width_m, 0, 0.02), _ASPHALT
            else:
                yield box(middle, max(length_m, 0.1), 0.15, 0, 0.01), _ASPHALT
        if lane.oneway:
            middle = curves.split(line, curves.length_m(line) / 2)[1][0]
            for turn in (-0.6, 0.6):
                barb = middle._replace(yaw=middle.yaw + turn).moved(-1.3)
                yield box(barb, 3, 0.4, 0, 0.04), _WHITE


def _bays(geometry: YardGeometry) -> Iterator[Painted]:
    for node in geometry.yard.nodes:
        if node.kind is not Kind.ROAD:
            for place in geometry.places(node.id):
                yield from _bay(node, place)


def _bay(node: Node, place: GroundPose) -> Iterator[Painted]:
    paint = _PAINT[node.kind]
    length_m = 8.0 if node.kind is Kind.CHARGER else VAN.length
    place = place.moved(CHASSIS.middle if node.kind is Kind.CHARGER else VAN.middle)
    for side in (-1, 1):
        yield box(place.moved(0, side * (BAY_WIDTH_M / 2 - 0.3)), length_m, 0.3, 0, 0.04), paint
    back = place.moved(-length_m / 2 - 0.5)
    if node.kind is Kind.DOCK:
        yield box(back, 0.3, 3.2, 1.2, 5), paint
    elif node.kind is Kind.CHARGER:
        yield box(back, 0.8, 1.2, 0, 2.4), paint


def _walls(geometry: YardGeometry) -> Iterator[Painted]:
    """Put one wall behind each row of doors."""
    rows = defaultdict(list)
    for dock in (node for node in geometry.yard.nodes if node.kind is Kind.DOCK):
        for place in geometry.places(dock.id):
            facing = (round(cos(place.yaw), 2), round(sin(place.yaw), 2))
            rows[facing, round(GroundPose(0, 0).seen_from(place).x)].append(place)
    for row in rows.values():
        sideways = [place.seen_from(row[0]).y for place in row]
        right, left = min(sideways) - BAY_WIDTH_M, max(sideways) + BAY_WIDTH_M
        middle = row[0].moved(VAN.rear - _WALL_DEPTH_M / 2 - 0.5, (left + right) / 2)
        yield box(middle, _WALL_DEPTH_M, left - right, 0, 8), _WALL
