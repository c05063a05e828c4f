"""Route graphs of Nav2's route server, in GeoJSON."""

from collections.abc import Iterator
from math import dist
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, TypeAdapter, model_validator

from truck_fleet_planner.formats.layouts.draft import (
    USUAL_SPEED_MPS,
    Draft,
    Edge,
    Foreign,
    ImportOptions,
)
from truck_fleet_planner.formats.values import Amount, Name, Number
from truck_fleet_planner.model.flaws import Flaw, FlawedInputError, refuse, unknown, within
from truck_fleet_planner.model.yard import Kind, Node, Point

_Point = Annotated[
    list[Number],
    Field(min_length=2),
    BeforeValidator(lambda values: values[:2] if isinstance(values, list) else values),
]
# Some GIS tools write the whole number 12 as 12.0.
_Id = Annotated[Name, AfterValidator(lambda text: text.removesuffix(".0"))]
_KIND_BY_CLASS = {kind.value: kind for kind in Kind} | {"charging": Kind.CHARGER}
_SHAPES = ("Point", "LineString", "MultiLineString", "")
_IDS = ("id", "startid", "endid")
_NAME, _AMOUNT = TypeAdapter[str](Name), TypeAdapter[float](Amount)
_OPTIONAL: dict[str, TypeAdapter[Any]] = {
    **dict.fromkeys(("name", "class", "frame"), _NAME),
    **dict.fromkeys(("abs_speed_limit", "speed_limit"), _AMOUNT),
}


def _reads(kind: TypeAdapter[Any], value: Any) -> bool:
    try:
        return value in (None, "", "null") or kind.validate_python(value) is not None
    except ValueError:
        return False


class _Properties(Foreign):
    id: _Id | None = None
    name: Name | None = None
    category: Name | None = Field(default=None, alias="class")
    frame: Name | None = None
    startid: _Id | None = None
    endid: _Id | None = None
    abs_speed_limit: Amount | None = None
    speed_limit: Amount | None = None
    """In percent of the vehicle's top speed."""
    operations: Any = None
    cost: Any = None
    penalty: Any = None
    unread: tuple[str, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _lift_metadata(cls, data: Any) -> Any:
        """Also set aside the values that are of no use, since Nav2 loads any metadata."""
        if not isinstance(data, dict):
            return data
        if isinstance(metadata := data.get("metadata"), dict):
            data = {key: metadata[key] for key in metadata if key not in _IDS} | data
        unread = [key for key, kind in _OPTIONAL.items() if not _reads(kind, data.get(key))]
        return {key: data[key] for key in data if key not in unread} | {"unread": unread}


class _Geometry(Foreign):
    type: str = ""
    coordinates: Any = None


class _Feature(Foreign):
    properties: _Properties = Field(default_factory=_Properties)
    geometry: _Geometry = Field(default_factory=_Geometry)

    @model_validator(mode="before")
    @classmethod
    def _skip_other_shapes(cls, data: Any) -> Any:
        """Nav2 does not look at the properties of what is neither a point nor a line."""
        match data:
            case {"geometry": {"type": str(kind)}} if kind not in _SHAPES:
                return {}
        return data


class _Graph(Foreign):
    features: list[_Feature]


class _Spot(Foreign):
    coordinates: _Point


class _Line(Foreign):
    coordinates: list[_Point] = Field([])


def read_nav2(data: Any, options: ImportOptions) -> Draft:
    """Read a graph. Its coordinates are metres in the map frame, whatever its `crs` says."""
    draft, features, others = Draft(), _Graph.read(data).features, []
    unread: list[str] = []
    repeated = []
    for index, feature in enumerate(features):
        if feature.geometry.type == "Point":
            if feature.properties.id in draft.nodes:
                repeated.append(feature.properties.id)
            with within("features", index):
                _add_node(draft, feature)
    for index, feature in enumerate(features):
        if feature.geometry.type == "Point":
            continue
        if feature.properties.startid or feature.properties.endid:
            with within("features", index):
                draft.edges.append(_edge(draft, feature, options, unread))
        else:
            others.append(f"features[{index}]")
    draft.note("dropped features that are neither points nor edges with startid and endid", others)
    draft.note("took the last of the nodes that share an id, as Nav2 does", repeated)
    draft.note("took edges with malformed or misplaced coordinates as straight", unread)
    _note_losses(draft, [feature.properties for feature in features], options)
    return draft


def _add_node(draft: Draft, feature: _Feature) -> None:
    about = feature.properties
    if about.id is None:
        refuse([Flaw(("properties", "id"), "is missing")])
    with within("geometry"):
        x, y = _Spot.read(vars(feature.geometry)).coordinates
    kind = _KIND_BY_CLASS.get((about.category or "road").lower())
    labels = (about.category,) if about.category and kind is None else ()
    name = about.name or str(about.id)
    draft.nodes[about.id] = Node(name, kind or Kind.ROAD, x, y, labels=labels)


def _edge(draft: Draft, feature: _Feature, options: ImportOptions, unread: list[str]) -> Edge:
    about = feature.properties
    for key, end in (("startid", about.startid), ("endid", about.endid)):
        if end not in draft.nodes:
            refuse(unknown(("properties", key), "node", end or "", list(map(str, draft.nodes))))
    line = _line(feature.geometry, draft.nodes[about.startid], draft.nodes[about.endid])
    if line is None:  # Nav2 never reads an edge's coordinates, so nobody has put them right.
        unread.append(about.id or f"{about.startid} to {about.endid}")
    share = (about.speed_limit or 0) / 100
    speed_mps = about.abs_speed_limit or share * (options.speed_mps or USUAL_SPEED_MPS)
    return Edge(about.startid, about.endid, speed_mps or None, line or (), about.id)


def _line(geometry: _Geometry, start: Node, end: Node) -> list[Point] | None:
    """Return the points of an edge that bends, or None if they do not join its nodes."""
    try:
        points = _Line.read({"coordinates": list(_vertices(geometry))}).coordinates
    except FlawedInputError:
        return None
    if len(line := [(x, y) for x, y in points]) <= 2:
        return []
    first, last = (start.x, start.y), (end.x, end.y)
    off_m = min(max(dist(way[0], first), dist(way[-1], last)) for way in (line, line[::-1]))
    return line if off_m <= dist(first, last) / 4 else None


def _vertices(geometry: _Geometry) -> Iterator[Any]:
    parts = geometry.coordinates or []
    for part in parts if isinstance(parts, list) else [parts]:
        several = geometry.type == "MultiLineString" and isinstance(part, list)
        yield from part if several else [part]


def _note_losses(draft: Draft, features: list[_Properties], options: ImportOptions) -> None:
    draft.note("dropped the operations of", [each.id for each in features if each.operations])
    unread = [f"{key} of {each.id}" for each in features for key in each.unread]
    draft.note("dropped malformed values", unread)
    costed = [each.id for each in features if each.cost or each.penalty]
    draft.note("dropped the costs and penalties of", costed)
    relative = [each.id for each in features if each.speed_limit and not each.abs_speed_limit]
    top_mps = options.speed_mps or USUAL_SPEED_MPS
    draft.note(f"took speed_limit as a percentage of {top_mps:g} m/s (--speed) on", relative)
    frames = {each.frame for each in features if each.frame} - {"map"}
    draft.note("took coordinates in other frames as they are", sorted(frames))
