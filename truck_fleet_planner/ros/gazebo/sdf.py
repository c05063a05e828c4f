"""Small builders of SDF elements."""

from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from truck_fleet_planner.geometry.poses import GroundPose

Triple = tuple[float, float, float]


class Shape(NamedTuple):
    """A geometry and its pose (x, y, z, roll, pitch, yaw) in a link."""

    geometry: dict[str, Any]
    pose: tuple[float, ...] = (0, 0, 0, 0, 0, 0)


def add(parent: Element, tag: str, content: Any = None, **attributes: str) -> Element:
    """Append an element. A dict becomes its children, a tuple a list of numbers."""
    element = SubElement(parent, tag, attributes)
    if isinstance(content, dict):
        for key, value in content.items():
            add(element, key, value)
    elif isinstance(content, tuple):
        element.text = " ".join(f"{number:.12g}" for number in content)
    elif content is not None:
        element.text = str(content).lower() if isinstance(content, bool) else str(content)
    return element


def upright(pose: GroundPose, z: float = 0.0) -> tuple[float, ...]:
    """Return the six numbers of a pose on or above the ground."""
    return (pose.x, pose.y, z, 0, 0, pose.yaw)


def box(centre: GroundPose, length: float, width: float, bottom: float, top: float) -> Shape:
    """Make an upright box."""
    size = (length, width, top - bottom)
    return Shape({"box": {"size": size}}, upright(centre, (bottom + top) / 2))


def add_visual(link: Element, shape: Shape, colour: Triple) -> None:
    """Append something to be seen."""
    material = {"ambient": (*colour, 1), "diffuse": (*colour, 1)}
    content = {"pose": shape.pose, "geometry": shape.geometry, "material": material}
    add(link, "visual", content, name=f"visual_{len(link)}")


def add_system(parent: Element, name: str, settings: dict[str, Any] | None = None) -> None:
    """Append one of Gazebo's own systems, named as in `pose-publisher`."""
    symbol = f"gz::sim::systems::{name.title().replace('-', '')}"
    add(parent, "plugin", settings, filename=f"gz-sim-{name}-system", name=symbol)


def document(content: Element) -> str:
    """Return the text of a file that holds one world or model."""
    root = Element("sdf", version="1.9")
    root.append(content)
    indent(root)
    return tostring(root, encoding="unicode")
