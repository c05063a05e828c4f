"""The `yard` mapping, within a scenario or in a file of its own."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import MISSING, fields
from itertools import pairwise
from math import dist
from typing import Any

from truck_fleet_planner.formats.document import dump_yaml, read_document
from truck_fleet_planner.formats.duty import shift_mapping
from truck_fleet_planner.formats.entries import YardEntry
from truck_fleet_planner.formats.files import FilePath, write_whole
from truck_fleet_planner.formats.rows import with_rows
from truck_fleet_planner.model.attributes import Attributes, Selector
from truck_fleet_planner.model.duty import Shift
from truck_fleet_planner.model.flaws import Flaw, refuse
from truck_fleet_planner.model.validation import yard_flaws
from truck_fleet_planner.model.yard import ExclusiveGroup, Kind, Lane, Node, Point, Yard


def load_yard(path: FilePath) -> Yard:
    """Read and validate a yard file."""
    document = read_document(path)
    with document.locating():
        return parse_yard(document.data)


def parse_yard(mapping: Any) -> Yard:
    """Validate a `yard` mapping."""
    entry = YardEntry.read(mapping)
    if entry.speed_mps is None and any(lane.speed_mps is None for lane in entry.lanes):
        refuse([Flaw(("speed_mps",), "is missing, and not every lane has its own")])
    position = {node.id: (node.x, node.y) for node in entry.nodes}
    lanes = [
        Lane(
            lane.source,
            lane.target,
            lane.length_m
            or line_m(
                position.get(lane.source, (0, 0)), *lane.shape, position.get(lane.target, (0, 0))
            ),
            lane.speed_mps or entry.speed_mps or 0.0,
            lane.oneway,
            lane.capacity,
            lane.only,
            shape=lane.shape,
            width_m=lane.width_m,
            edge_id=lane.edge_id,
            back_edge_id=lane.back_edge_id,
        )
        for lane in entry.lanes
    ]
    yard = Yard(
        tuple(Node(**vars(node)) for node in entry.nodes),
        tuple(lanes),
        entry.headway_s,
        entry.vehicle_length_m,
        tuple(ExclusiveGroup(**vars(group)) for group in entry.exclusive),
        entry.power_kw,
        turning_radius_m=entry.turning_radius_m,
    )
    refuse(yard_flaws(yard))
    return with_rows(yard, entry.rows)


def line_m(*points: Point) -> float:
    """Return the length of the line through points."""
    return sum(dist(*pair) for pair in pairwise(points))


def save_yard(yard: Yard, path: FilePath) -> None:
    """Write a yard file."""
    write_whole(path, dump_yaml(yard_mapping(yard)))


def yard_mapping(yard: Yard) -> dict[str, Any]:
    """Return a yard as its file holds it, without the values that go without saying."""
    speeds = Counter(lane.speed_mps for lane in yard.lanes)
    speed_mps = max(speeds, key=speeds.__getitem__, default=None)
    return {
        **({} if speed_mps is None else {"speed_mps": speed_mps}),
        **stated(yard, leave_out=("nodes", "lanes")),
        "nodes": [_node_mapping(node) for node in yard.nodes],
        "lanes": [_lane_mapping(lane, yard.node, speed_mps) for lane in yard.lanes],
    }


def stated(value: Any, leave_out: tuple[str, ...] = ()) -> Any:
    """Return model data as plain data, without the fields that have their default."""
    if isinstance(value, tuple | list):
        return [stated(part) for part in value]
    if isinstance(value, Selector):
        return value.plain()
    if isinstance(value, Shift):
        return shift_mapping(value)
    if isinstance(value, Attributes):
        return dict(value)
    if isinstance(value, str):
        return str(value)
    if isinstance(value, float):
        return float(value)
    if isinstance(value, int):
        return value
    return {
        field.name: stated(getattr(value, field.name))
        for field in fields(value)
        if field.name not in leave_out
        and (field.default is MISSING or getattr(value, field.name) != field.default)
    }


def _node_mapping(node: Node) -> dict[str, Any]:
    power = {"charge_kw": float(node.charge_kw)} if node.kind is Kind.CHARGER else {}
    return {**stated(node), **power}


def _lane_mapping(lane: Lane, nodes: Mapping[str, Node], speed_mps: float | None) -> dict[str, Any]:
    source, target = nodes[lane.source], nodes[lane.target]
    length_m = line_m((source.x, source.y), *lane.shape, (target.x, target.y))
    implied = {"length_m": length_m, "speed_mps": speed_mps}
    rest = stated(lane, leave_out=("source", "target"))
    own = {key: value for key, value in rest.items() if implied.get(key) != value}
    return {"from": lane.source, "to": lane.target, **own}
