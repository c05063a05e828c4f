"""The tractor and the trailer as Gazebo models, and what their joints must do to move them."""

from math import atan2, pi
from xml.etree.ElementTree import Element

from truck_fleet_planner.geometry.poses import GroundPose
from truck_fleet_planner.ros.gazebo import sdf
from truck_fleet_planner.ros.gazebo.bodies import (
    CAB,
    CHASSIS,
    KINGPIN_TO_AXLE_M,
    TRACK_M,
    UNDERCARRIAGE,
    VAN,
    WHEEL_RADIUS_M,
    WHEELBASE_M,
    WIDTH_M,
)
from truck_fleet_planner.ros.gazebo.sdf import Shape, Triple, add, add_visual

_SIDES = {"left": TRACK_M / 2, "right": -TRACK_M / 2}
_LEG_LIFT_M = 0.3
_DARK = (0.08, 0.08, 0.09)
_CABS = ((0.95, 0.55, 0.0), (0.0, 0.45, 0.75), (0.0, 0.65, 0.45), (0.8, 0.3, 0.55))
_VANS = ((0.95, 0.95, 0.95), (0.7, 0.2, 0.15), (0.55, 0.7, 0.85), (0.85, 0.8, 0.6))
_GLASS = (0.1, 0.2, 0.3)
_TYRE = Shape({"cylinder": {"radius": WHEEL_RADIUS_M, "length": 0.4}}, (0, 0, 0, pi / 2, 0, 0))
_UP, _SIDEWAYS = (0, 0, 1), (0, 1, 0)


def wheel_speeds(speed_mps: float, curvature: float) -> dict[str, float]:
    """Return the rate of each of a tractor's driven joints, as a differential would share it."""
    return {
        f"rear_{side}_axle": speed_mps * (1 - curvature * y) / WHEEL_RADIUS_M
        for side, y in _SIDES.items()
    }


def steering_angles(curvature: float) -> dict[str, float]:
    """Return the Ackermann angle of each of a tractor's steering joints."""
    return {
        f"{side}_steering": atan2(WHEELBASE_M * curvature, 1 - curvature * y)
        for side, y in _SIDES.items()
    }


def leg_position(*, raised: bool) -> dict[str, float]:
    """Return the position of a trailer's landing leg."""
    return {"landing_gear": _LEG_LIFT_M if raised else 0.0}


def tractor(name: str, number: int, pose: GroundPose) -> Element:
    """Make a tractor with driven rear wheels and steered front ones."""
    model = _model(name, pose, "body")
    colour = _CABS[number % len(_CABS)]
    body = _link(model, "body", (0, 0, 0), 7000, centre=(WHEELBASE_M / 2, 0, 0.6), size_m=1.5)
    add_visual(
        body, sdf.box(GroundPose(CHASSIS.middle, 0), CHASSIS.length, 1.6, 0.4, CHASSIS.top), _DARK
    )
    add_visual(
        body, sdf.box(GroundPose(CAB.middle, 0), CAB.length, WIDTH_M, CAB.bottom, CAB.top), colour
    )
    add_visual(
        body, sdf.box(GroundPose(CAB.middle + 0.2, 0), 1.74, WIDTH_M + 0.04, 2.1, 2.9), _GLASS
    )
    for side, y in _SIDES.items():
        _wheel(model, f"rear_{side}", "body", 0, y)
        _link(model, f"{side}_knuckle", (WHEELBASE_M, y, WHEEL_RADIUS_M), 100)
        _joint(model, f"{side}_steering", "revolute", "body", f"{side}_knuckle", _UP)
        _wheel(model, f"front_{side}", f"{side}_knuckle", WHEELBASE_M, y)
    _meet_only_the_ground(model, number)
    return model


def trailer(name: str, number: int, pose: GroundPose) -> Element:
    """Make a trailer. A hitch fixes its kingpin to a tractor, and the van swings about that."""
    model = _model(name, pose, "van")
    colour = _VANS[number % len(_VANS)]
    _link(model, "kingpin", (0, 0, VAN.bottom), 100)
    van = _link(model, "van", (0, 0, 0), 9000, centre=(-6.5, 0, 1.0), size_m=3.0)
    swivel = _joint(model, "swivel", "universal", "kingpin", "van", _UP)
    add(swivel, "axis2", {"xyz": _SIDEWAYS})
    add(swivel, "pose", (0, 0, VAN.bottom, 0, 0, 0))
    add_visual(
        van, sdf.box(GroundPose(VAN.middle, 0), VAN.length, WIDTH_M, VAN.bottom, VAN.top), colour
    )
    for side, y in _SIDES.items():
        _wheel(model, side, "van", -KINGPIN_TO_AXLE_M, y)
    leg = _link(model, "leg", (UNDERCARRIAGE.front - 0.2, 0, 0.2), 100)
    add_visual(leg, sdf.box(GroundPose(0, 0), 0.2, 1.6, -0.2, 1.0), _DARK)
    _contact(leg, 0.2)
    _joint(model, "landing_gear", "prismatic", "van", "leg", _UP)
    _meet_only_the_ground(model, number)
    return model


def _model(name: str, pose: GroundPose, main_link: str) -> Element:
    model = Element("model", name=name, canonical_link=main_link)
    add(model, "pose", sdf.upright(pose))
    reports = {"publish_link_pose": False, "publish_model_pose": True}
    # Releases before Gazebo 9 report a model only if asked for the nested ones too.
    sdf.add_system(model, "pose-publisher", reports | {"publish_nested_model_pose": True})
    return model


def _link(
    model: Element,
    name: str,
    position: Triple,
    mass_kg: float,
    centre: Triple = (0, 0, 0),
    size_m: float = 0.4,
) -> Element:
    inertia = dict.fromkeys(("ixx", "iyy", "izz"), mass_kg * size_m**2)
    inertial = {"pose": (*centre, 0, 0, 0), "mass": mass_kg, "inertia": inertia}
    return add(model, "link", {"pose": (*position, 0, 0, 0), "inertial": inertial}, name=name)


def _joint(model: Element, name: str, kind: str, parent: str, child: str, axis: Triple) -> Element:
    content = {"parent": parent, "child": child, "axis": {"xyz": axis}}
    return add(model, "joint", content, name=name, type=kind)


def _wheel(model: Element, name: str, parent: str, x: float, y: float) -> None:
    wheel = _link(model, f"{name}_wheel", (x, y, WHEEL_RADIUS_M), 150)
    add_visual(wheel, _TYRE, _DARK)
    _contact(wheel, WHEEL_RADIUS_M)
    _joint(model, f"{name}_axle", "revolute", parent, f"{name}_wheel", _SIDEWAYS)


def _contact(link: Element, radius_m: float) -> None:
    """Let a link bear on the ground. A sphere does so at one point, which keeps physics cheap."""
    add(link, "collision", {"geometry": {"sphere": {"radius": radius_m}}}, name="contact")


def _meet_only_the_ground(model: Element, number: int) -> None:
    """Give a body one of 16 collision bits, so that a touch is reported and jams nothing."""
    for collision in model.findall("link/collision"):
        add(collision, "surface", {"contact": {"collide_bitmask": 1 << number % 16}})
