"""Expands a yard's `rows` into doors or slots, and the road nodes that they are reached from."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from math import copysign, pi, remainder, tau

from truck_fleet_planner.formats.entries import MOST_NODES, RowEntry
from truck_fleet_planner.geometry.poses import GroundPose, bearing
from truck_fleet_planner.model.flaws import Flaw, refuse, unknown, within
from truck_fleet_planner.model.validation import yard_flaws
from truck_fleet_planner.model.yard import Kind, Lane, Node, Yard, lane_key

_USUAL_SPACING_M = 20.0
_TINY = 0.01


def with_rows(yard: Yard, rows: list[RowEntry]) -> Yard:
    """Return a valid yard with its rows built. Rows along one lane share its road nodes."""
    drawn = yard
    roads: dict[tuple[str, str], list[Node]] = {}
    for index, row in enumerate(rows):
        with within("rows", index):
            refuse(_road_flaws(drawn, row))
            key = lane_key(*row.along)
            if key not in roads:
                sharing = [each for each in rows if lane_key(*each.along) == key]
                yard, roads[key] = _cut(yard, row, max(_spacing_m(yard, x) for x in sharing))
            yard = _with_places(yard, row, roads[key], drawn)
            refuse(_row_flaws(yard))
    return yard


def _spacing_m(yard: Yard, row: RowEntry) -> float:
    wanted_m = row.spacing_m or max(row.pitch_m, yard.vehicle_length_m or _USUAL_SPACING_M)
    return max(wanted_m, yard.vehicle_length_m)


def _lanes_along(yard: Yard, row: RowEntry) -> list[Lane]:
    return [lane for lane in yard.lanes if {lane.source, lane.target} == set(row.along)]


def _road_flaws(yard: Yard, row: RowEntry) -> Iterator[Flaw]:
    for name in row.along:
        yield from unknown(("along",), "node", name, yard.node)
    if not all(name in yard.node for name in row.along):
        return
    if not (lanes := _lanes_along(yard, row)):
        yield Flaw(("along",), f"there is no lane between {row.along[0]!r} and {row.along[1]!r}")
    elif any(lane.shape or lane.edge_id or lane.back_edge_id for lane in lanes):
        yield Flaw(("along",), "a row cuts its lane, which therefore can have no shape or edge id")
    elif len(set(yard.points(*row.along))) == 1:
        yield Flaw(("along",), "the ends of the lane coincide, so it has no direction")
    if row.depth_m < yard.vehicle_length_m:
        needed = f"vehicle_length_m, {yard.vehicle_length_m:g}"
        yield Flaw(("depth_m",), f"must be at least {needed}, not {row.depth_m:g}")


def _row_flaws(yard: Yard) -> Iterator[Flaw]:
    if len(yard.nodes) > MOST_NODES:
        yield Flaw(("count",), f"takes the yard past the limit of {MOST_NODES:,} nodes")
    for flaw in yard_flaws(yard):
        yield Flaw((), flaw.cause)


def _cut(yard: Yard, row: RowEntry, spacing_m: float) -> tuple[Yard, list[Node]]:
    """Cut a lane evenly with road nodes, so that trucks can work along it side by side."""
    lanes = _lanes_along(yard, row)
    first, last = yard.node[lanes[0].source], yard.node[lanes[0].target]
    start = GroundPose(first.x, first.y, bearing(first, last))
    span_m = start.distance(GroundPose(last.x, last.y))
    shortest_m = min(span_m, *(lane.length_m for lane in lanes))
    count = max(1, min(int(shortest_m / spacing_m), MOST_NODES))
    spots = ((n, start.moved(span_m * n / count)) for n in range(1, count))
    added = [_node(f"{first.id}_{last.id}_{n}", Kind.ROAD, spot) for n, spot in spots]
    road = [first, *added, last]
    steps = list(pairwise(node.id for node in road))
    pieces = [
        replace(lane, source=a, target=b, length_m=lane.length_m / count)
        for lane in lanes
        for a, b in (steps if lane.source == first.id else (step[::-1] for step in steps))
    ]
    groups = tuple(
        replace(group, nodes=(*group.nodes, *(x.id for x in added)), lanes=(*others, *steps))
        if len(others := [x for x in group.lanes if set(x) != set(row.along)]) < len(group.lanes)
        else group
        for group in yard.exclusive
    )
    kept = [lane for lane in yard.lanes if lane not in lanes]
    cut = replace(yard, nodes=(*yard.nodes, *added), lanes=(*kept, *pieces), exclusive=groups)
    return cut, road


def _with_places(yard: Yard, row: RowEntry, road: list[Node], drawn: Yard) -> Yard:
    first, last = (yard.node[name] for name in row.along)
    start = GroundPose(first.x, first.y, bearing(first, last))
    span_m = start.distance(GroundPose(last.x, last.y))
    centred_m = (span_m - (row.count - 1) * row.pitch_m) / 2
    start_m = centred_m if row.start_m is None else row.start_m
    end_m = start_m + (row.count - 1) * row.pitch_m
    if (beyond_m := max(-start_m, end_m - span_m)) > row.depth_m:
        cause = f"reaches {beyond_m:.0f} m past the end of its lane, which is {span_m:.0f} m long"
        refuse([Flaw((), f"{cause}: change count, pitch_m or start_m")])
    road = road if road[0].id == first.id else road[::-1]
    side = 1 if row.side == "left" else -1
    speed_mps = row.speed_mps or _lanes_along(drawn, row)[0].speed_mps
    nodes, lanes = [], []
    for index, number in enumerate(row.numbers):
        along_m = start_m + index * row.pitch_m
        node = replace(
            _node(row.name(number), row.kind, start.moved(along_m, side * row.depth_m)),
            yaw=round(remainder(start.yaw - side * pi / 2, tau), 6),
            labels=_labels(row, number),
            accepts=row.accepts,
            charge_kw=row.charge_kw,
        )
        entry = road[min(max(round(along_m / span_m * (len(road) - 1)), 0), len(road) - 1)]
        length_m = GroundPose(entry.x, entry.y).distance(GroundPose(node.x, node.y))
        nodes.append(node)
        lanes.append(Lane(entry.id, node.id, max(length_m, row.depth_m), speed_mps))
    refuse(_taken(yard, nodes, row.pitch_m))
    return replace(yard, nodes=(*yard.nodes, *nodes), lanes=(*yard.lanes, *lanes))


def _taken(yard: Yard, nodes: list[Node], pitch_m: float) -> Iterator[Flaw]:
    if name := next((node.id for node in nodes if node.id in yard.node), None):
        yield Flaw(("ids",), f"{name!r} is already a node: change ids or first")
        return
    first = GroundPose(nodes[0].x, nodes[0].y, nodes[0].yaw or 0.0)
    last = GroundPose(nodes[-1].x, nodes[-1].y).seen_from(first)
    for other in yard.nodes:
        seen = GroundPose(other.x, other.y, other.yaw or 0.0).seen_from(first)
        places = seen.y / copysign(pitch_m, last.y)
        # Places that face the same way need a vehicle's length between them.
        alike = other.yaw is not None and abs(seen.yaw) < _TINY
        within_m = max(alike * yard.vehicle_length_m - _TINY, _TINY)
        index = round(places)
        in_line = alike or abs(places - index) * pitch_m < _TINY
        if abs(seen.x) < within_m and in_line and 0 <= index < len(nodes):
            cause = f"{nodes[index].id!r} would lie on {other.id!r}"
            yield Flaw((), f"{cause}: change side, depth_m or start_m")
            return


def _labels(row: RowEntry, number: int) -> tuple[str, ...]:
    ranged = (label for label, (low, high) in row.label_ranges.items() if low <= number <= high)
    return tuple(dict.fromkeys((*row.labels, *ranged)))


def _node(name: str, kind: Kind, spot: GroundPose) -> Node:
    return Node(name, kind, round(spot.x, 3) + 0.0, round(spot.y, 3) + 0.0)
