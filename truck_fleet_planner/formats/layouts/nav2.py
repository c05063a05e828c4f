"""Route graphs of Nav2's route server, in GeoJSON."""

from collections.abc import Iterator
from itertools import pairwise
from math import dist
from typing import Annotated, Any

from pydantic import AfterValidator, Field, model_validator

from truck_fleet_planner.formats.layouts.draft import (
    USUAL_SPEED_MPS,
    Draft,
    Edge,
    Foreign,
    ImportOptions,
)
from truck_fleet_planner.formats.values import Amount, Name, Number
from truck_fleet_planner.model.flaws import Flaw, refuse, unknown, within
from truck_fleet_planner.model.yard import Kind, Node

_Point = Annotated[list[Number], Field(min_length=2)]
# Some GIS tools write the whole number 12 as 12.0.
_Id = Annotated[Name, AfterValidator(lambda text: text.removesuffix(".0"))]
_KIND_BY_CLASS = {kind.value: kind for kind in Kind} | {"charging": Kind.CHARGER}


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

    @model_validator(mode="before")
    @classmethod
    def _lift_metadata(cls, data: Any) -> Any:
        nested = isinstance(data, dict) and isinstance(data.get("metadata"), dict)
        return data["metadata"] | data if nested else data


class _Geometry(Foreign):
    type: str = ""
    coordinates: Any = None


class _Feature(Foreign):
    properties: _Properties = Field(default_factory=_Properties)
    geometry: _Geometry = Field(default_factory=_Geometry)


class _Graph(Foreign):
    features: list[_Feature]


class _Spot(Foreign):
    coordinates: _Point


class _Line(Foreign):
    coordinates: list[_Point] = Field([])


def read_nav2(data: Any, options: ImportOptions) -> Draft:
    """Read a graph. Its coordinates are metres in the map frame, whatever its `crs` says."""
    draft, features, others = Draft(), _Graph.read(data).features, []
    for index, feature in enumerate(features):
        if feature.geometry.type == "Point":
            with within("features", index):
                _add_node(draft, feature)
    for index, feature in enumerate(features):
        if feature.properties.startid or feature.properties.endid:
            with within("features", index):
                draft.edges.append(_edge(draft, feature, options))
        elif feature.geometry.type != "Point":
            others.append(f"features[{index}]")
    draft.note("dropped features that are neither points nor edges with startid and endid", others)
    _note_losses(draft, [feature.properties for feature in features], options)
    return draft


def _add_node(draft: Draft, feature: _Feature) -> None:
    about = feature.properties
    if about.id is None or about.id in draft.nodes:
        cause = f"duplicate id {about.id!r}" if about.id else "is missing"
        refuse([Flaw(("properties", "id"), cause)])
    with within("geometry"):
        x, y, *_ = _Spot.read(vars(feature.geometry)).coordinates
    kind = _KIND_BY_CLASS.get((about.category or "road").lower())
    labels = (about.category,) if about.category and kind is None else ()
    name = about.name or str(about.id)
    draft.nodes[about.id] = Node(name, kind or Kind.ROAD, x, y, labels=labels)


def _edge(draft: Draft, feature: _Feature, options: ImportOptions) -> Edge:
    about = feature.properties
    for key, end in (("startid", about.startid), ("endid", about.endid)):
        if end not in draft.nodes:
            refuse(unknown(("properties", key), "node", end or "", list(map(str, draft.nodes))))
    with within("geometry"):
        points = _Line.read({"coordinates": list(_vertices(feature.geometry))}).coordinates
    share = (about.speed_limit or 0) / 100
    speed_mps = about.abs_speed_limit or share * (options.speed_mps or USUAL_SPEED_MPS)
    curved = sum(dist(a[:2], b[:2]) for a, b in pairwise(points)) if len(points) > 2 else None
    return Edge(about.startid, about.endid, speed_mps or None, curved)


def _vertices(geometry: _Geometry) -> Iterator[Any]:
    parts = geometry.coordinates if isinstance(geometry.coordinates, list) else []
    for part in parts:
        several = geometry.type == "MultiLineString" and isinstance(part, list)
        yield from part if several else [part]


def _note_losses(draft: Draft, features: list[_Properties], options: ImportOptions) -> None:
    draft.note("dropped the operations of", [each.id for each in features if each.operations])
    costed = [each.id for each in features if each.cost or each.penalty]
    draft.note("dropped the costs and penalties of", costed)
    relative = [each.id for each in features if each.speed_limit and not each.abs_speed_limit]
    top_mps = options.speed_mps or USUAL_SPEED_MPS
    draft.note(f"took speed_limit as a percentage of {top_mps:g} m/s (--speed) on", relative)
    frames = {each.frame for each in features if each.frame} - {"map"}
    draft.note("took coordinates in other frames as they are", sorted(frames))
