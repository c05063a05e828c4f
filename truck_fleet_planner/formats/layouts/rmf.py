"""Open-RMF's building files, as its traffic editor saves them, and its navigation graphs."""

from collections.abc import Callable
from dataclasses import replace
from math import dist
from statistics import fmean
from typing import Any, ClassVar

from pydantic import Field, model_validator

from truck_fleet_planner.formats.layouts.draft import Draft, Edge, Foreign, ImportOptions
from truck_fleet_planner.formats.values import Name, Number, Positive, Truth
from truck_fleet_planner.model.flaws import Flaw, FlawedInputError, refuse, within
from truck_fleet_planner.model.yard import Kind, Node

_Projection = Callable[[complex], complex]
"""From a file's coordinates to the map's. Points are complex numbers, x + iy."""


class _ValueList(Foreign):
    """A list of values that may end in a mapping of parameters."""

    positions: ClassVar[tuple[str, ...]] = ()

    @model_validator(mode="before")
    @classmethod
    def _name_the_values(cls, data: Any) -> Any:
        values = data if isinstance(data, list) else [data]
        parameters = values[-1] if values and isinstance(values[-1], dict) else {}
        leading = [value for value in values if not isinstance(value, dict)]
        # A building file has each parameter as [type code, value].
        plain = {
            key: value[1] if isinstance(value, list) and len(value) == 2 else value
            for key, value in parameters.items()
        }
        named = plain | dict(zip(cls.positions, leading, strict=False))
        return {key: value for key, value in named.items() if value != ""}


class _Vertex(_ValueList):
    positions = ("x", "y", "z", "name")

    x: Number
    y: Number
    name: Name = ""
    is_charger: Truth = False
    is_parking_spot: Truth = False
    pickup_dispenser: Any = None
    dropoff_ingestor: Any = None
    workcell_name: Any = None
    mutex: Name = ""

    @property
    def kind(self) -> Kind:
        if self.is_charger or self.is_parking_spot:
            return Kind.CHARGER if self.is_charger else Kind.PARKING
        works = self.pickup_dispenser or self.dropoff_ingestor or self.workcell_name
        return Kind.DOCK if works else Kind.ROAD


class _Link(_ValueList):
    positions = ("start", "end")

    start: int
    end: int


class _RmfLane(_Link):
    bidirectional: Truth = False
    graph_idx: Name = "0"
    speed_limit: Number = 0.0
    """Open-RMF takes one that is not above 0 as none."""
    dock_name: Any = None
    door_name: Any = None
    orientation: Any = None
    orientation_constraint: Any = None
    mutex: Name = ""


class _RmfMeasurement(_Link):
    distance: Positive


class _Fiducial(_ValueList):
    positions = ("x", "y", "name")

    x: Number
    y: Number
    name: Name = ""


class _RmfLevel(Foreign):
    vertices: list[_Vertex] = Field([])
    lanes: list[_RmfLane] = Field([])
    measurements: list[_RmfMeasurement] = Field([])
    fiducials: list[_Fiducial] = Field([])
    doors: Any = None

    @model_validator(mode="before")
    @classmethod
    def _may_be_empty(cls, data: Any) -> Any:
        return data or {}


class _Parameters(_ValueList):
    generate_crs: Name = ""
    suggested_offset_x: Number = 0.0
    suggested_offset_y: Number = 0.0


class _Building(Foreign):
    levels: dict[Name, _RmfLevel]
    coordinate_system: Name = "reference_image"
    reference_level_name: Name | None = None
    parameters: _Parameters = Field(default_factory=_Parameters)
    lifts: Any = None
    offset: Any = None


def is_navigation_graph(data: dict[str, Any]) -> bool:
    """Tell a generated graph, whose vertices are [x, y, {...}], from a building file."""
    return any(
        isinstance(vertex, list) and (len(vertex) == 2 or any(type(v) is dict for v in vertex[2:3]))
        for level in data["levels"].values()
        if isinstance(level, dict) and isinstance(level.get("vertices"), list)
        for vertex in level["vertices"][:1]
    )


def read_rmf(data: Any, options: ImportOptions) -> Draft:
    """Read one graph of one level."""
    draft, building = Draft(), _Building.read(data)
    _check_links(building)
    with_lanes = [name for name, level in building.levels.items() if level.lanes]
    name = draft.choose("level", "--level", options.level, with_lanes)
    level = building.levels[name]
    graphs = sorted({lane.graph_idx for lane in level.lanes})
    graph = draft.choose("graph", "--graph", options.graph, graphs)
    for index, vertex in enumerate(level.vertices):
        draft.nodes[index] = Node(vertex.name, vertex.kind, vertex.x, vertex.y)
    lanes = [lane for lane in level.lanes if lane.graph_idx == graph]
    for lane in lanes:
        speed_mps = max(lane.speed_limit, 0.0) or None
        draft.edges.append(Edge(lane.start, lane.end, speed_mps))
        if lane.bidirectional:
            draft.edges.append(Edge(lane.end, lane.start, speed_mps))
    if not is_navigation_graph(data):
        project = _projection(draft, building, level, options)
        for key, node in draft.nodes.items():
            point = project(complex(node.x, node.y))
            draft.nodes[key] = replace(node, x=point.real, y=point.imag)
    for group in sorted(({x.mutex for x in level.vertices} | {x.mutex for x in lanes}) - {""}):
        members = [index for index, vertex in enumerate(level.vertices) if vertex.mutex == group]
        edges = [(lane.start, lane.end) for lane in lanes if lane.mutex == group]
        draft.groups.append((group, list(members), list(edges)))
    _note_losses(draft, building, level, lanes)
    return draft


def _check_links(building: _Building) -> None:
    refuse(
        Flaw(("levels", name, section, index), f"there is no vertex {end}")
        for name, level in building.levels.items()
        for section in ("lanes", "measurements")
        for index, link in enumerate(getattr(level, section))
        for end in (link.start, link.end)
        if not 0 <= end < len(level.vertices)
    )


def _projection(
    draft: Draft, building: _Building, level: _RmfLevel, options: ImportOptions
) -> _Projection:
    with within("coordinate_system"):
        match building.coordinate_system.lower():
            case "cartesian_meters":
                return lambda point: point
            case "wgs84":
                return _from_degrees(draft, building.parameters, level)
            case "reference_image":
                pass
            case other:
                known = "reference_image, cartesian_meters or wgs84"
                raise ValueError(f"must be {known}, not {other!r}")
    return _from_pixels(draft, building, level, options)


def _from_pixels(
    draft: Draft, building: _Building, level: _RmfLevel, options: ImportOptions
) -> _Projection:
    """Turn y upward, and align with the reference level where fiducials allow."""
    first = next(iter(building.levels.values()))
    reference = building.levels.get(building.reference_level_name or "", first)
    align = None if level is reference or options.scale else _alignment(level, reference)
    if align and (scale := _measured_scale(reference)):
        draft.scale = scale
        draft.notes.append("aligned the level with the reference level by their fiducials")
        return lambda point: align(point).conjugate()
    if not (scale := options.scale or _measured_scale(level)):
        cause = "the level is in pixels and has no measurement: give --scale METRES_PER_PIXEL"
        raise FlawedInputError([Flaw((), cause)])
    draft.scale = scale
    draft.notes.append(f"converted pixels at {scale:.6g} m each, with y upward")
    return complex.conjugate


def _measured_scale(level: _RmfLevel) -> float | None:
    scales = []
    for measurement in level.measurements:
        start, end = level.vertices[measurement.start], level.vertices[measurement.end]
        if pixels := dist((start.x, start.y), (end.x, end.y)):
            scales.append(measurement.distance / pixels)
    return fmean(scales) if scales else None


def _alignment(level: _RmfLevel, reference: _RmfLevel) -> _Projection | None:
    """Fit the turn, scale and shift that take one level's fiducials to the other's."""
    marks = {mark.name: complex(mark.x, mark.y) for mark in reference.fiducials}
    pairs = [
        (complex(own.x, own.y), marks[own.name]) for own in level.fiducials if own.name in marks
    ]
    if len({own for own, _ in pairs}) < 2:
        return None
    centre, target = (sum(points) / len(pairs) for points in zip(*pairs, strict=True))
    spread = sum(abs(own - centre) ** 2 for own, _ in pairs)
    turn = sum((other - target) * (own - centre).conjugate() for own, other in pairs) / spread
    return lambda point: (point - centre) * turn + target


def _from_degrees(draft: Draft, parameters: _Parameters, level: _RmfLevel) -> _Projection:
    """Project to the file's own grid if that is in true metres, else around the yard."""
    from pyproj import Proj
    from pyproj.exceptions import ProjError

    for vertex in level.vertices:
        if abs(vertex.x) > 180 or abs(vertex.y) > 90:
            raise ValueError(f"({vertex.x:g}, {vertex.y:g}) is not a longitude and a latitude")
    longitude, latitude = level.vertices[0].x, level.vertices[0].y
    origin = complex(parameters.suggested_offset_x, parameters.suggested_offset_y)
    try:
        grid = Proj(
            int(parameters.generate_crs.upper().removeprefix("EPSG:")), preserve_units=False
        )
        stretch = grid.get_factors(longitude, latitude).meridional_scale
        true_to_scale = grid.crs.is_projected and abs(stretch - 1) < 0.005
    except (ProjError, ValueError):
        true_to_scale = False
    if true_to_scale:
        frame = f"{parameters.generate_crs}, less the offset ({origin.real:g}, {origin.imag:g})"
    else:
        grid, origin = Proj(proj="aeqd", lon_0=longitude, lat_0=latitude, ellps="WGS84"), 0j
        frame = f"metres east and north of longitude {longitude:.7f}, latitude {latitude:.7f}"
    draft.notes.append(f"converted WGS84 to {frame}")
    return lambda point: complex(*grid(point.real, point.imag)) - origin


def _note_losses(
    draft: Draft, building: _Building, level: _RmfLevel, lanes: list[_RmfLane]
) -> None:
    used = {end for lane in lanes for end in (lane.start, lane.end)}
    kept = ((key, node) for key, node in draft.nodes.items() if key in used)
    docks = [node.id or f"v{key}" for key, node in kept if node.kind is Kind.DOCK]
    parts = building.offset if isinstance(building.offset, list) else [building.offset]
    if any(str(part or 0).strip("-0.") for part in parts):
        offset = ", ".join(map(str, parts))
        draft.notes.append(f"kept the graph's own frame, without its offset ({offset})")
    draft.note("guessed that workcells are docks", docks)
    present = {
        "lifts": building.lifts,
        "doors": level.doors or any(lane.door_name for lane in lanes),
        "docking manoeuvres": any(lane.dock_name for lane in lanes),
        "orientation constraints": any(
            each.orientation or each.orientation_constraint for each in lanes
        ),
    }
    draft.note("dropped what a yard does not model", [what for what in present if present[what]])
