"""The VDMA's Layout Interchange Format, version 1."""

from dataclasses import replace
from math import pi
from typing import Any

from pydantic import ConfigDict, Field
from pydantic.alias_generators import to_camel

from truck_fleet_planner.formats.layouts.draft import Draft, Edge, Foreign, ImportOptions
from truck_fleet_planner.formats.values import Amount, Name, Number, Truth
from truck_fleet_planner.model.flaws import Flaw, refuse, unknown
from truck_fleet_planner.model.yard import Kind, Node

_CURVE_SAMPLES = 200
_KIND_BY_WORD = {"charg": Kind.CHARGER, "park": Kind.PARKING}


class _LifEntry(Foreign):
    model_config = ConfigDict(alias_generator=to_camel)


class _LifAction(_LifEntry):
    action_type: str = ""


class _Point(_LifEntry):
    x: Number
    y: Number
    weight: Amount = 1.0


class _Trajectory(_LifEntry):
    degree: Amount = 1
    knot_vector: list[Number] = Field([])
    control_points: list[_Point] = Field([])


class _LoadRestriction(_LifEntry):
    loaded: Truth = True
    unloaded: Truth = True


class _Use(_LifEntry):
    """How one type of vehicle uses a node or an edge."""

    vehicle_type_id: Name = ""
    theta: Number | None = None
    actions: list[_LifAction] = Field([])
    max_speed: Amount | None = None
    load_restriction: _LoadRestriction = Field(default_factory=_LoadRestriction)
    trajectory: _Trajectory | None = None


class _LifNode(_LifEntry):
    node_id: Name
    node_name: Name = ""
    node_position: _Point
    vehicle_type_node_properties: list[_Use] = Field([])


class _LifEdge(_LifEntry):
    edge_id: Name = "an edge"
    start_node_id: Name
    end_node_id: Name
    vehicle_type_edge_properties: list[_Use] = Field([])


class _Station(_LifEntry):
    station_id: Name
    station_name: Name = ""
    interaction_node_ids: list[Name] = Field([])


class _Layout(_LifEntry):
    layout_id: Name
    layout_name: Name = ""
    layout_level_id: Name = ""
    nodes: list[_LifNode] = Field([])
    edges: list[_LifEdge] = Field([])
    stations: list[_Station] = Field([])


class _File(_LifEntry):
    layouts: list[_Layout]


def read_lif(data: Any, options: ImportOptions) -> Draft:
    """Read one layout, for one type of vehicle or for all."""
    draft, layouts = Draft(), _File.read(data).layouts
    _check_node_ids(layouts)
    layout = _choose_layout(draft, layouts, options.level)
    uses = [use for edge in layout.edges for use in edge.vehicle_type_edge_properties]
    vehicles = sorted({use.vehicle_type_id for use in uses})
    if options.graph is not None:
        draft.choose("vehicle type", "--vehicle-type", options.graph, vehicles)
    elif len(vehicles) > 1:
        draft.note("took the edges of every vehicle type; --vehicle-type chooses one", vehicles)
    _add_nodes(draft, layout, options.graph)
    _add_stations(draft, layout)
    _add_edges(draft, layout, options.graph)
    return draft


def _check_node_ids(layouts: list[_Layout]) -> None:
    known = {node.node_id for layout in layouts for node in layout.nodes}
    for number, layout in enumerate(layouts):
        seen = set()
        for index, node in enumerate(layout.nodes):
            if node.node_id in seen:
                refuse(
                    [Flaw(("layouts", number, "nodes", index), f"duplicate id {node.node_id!r}")]
                )
            seen.add(node.node_id)
        for index, edge in enumerate(layout.edges):
            for end in (edge.start_node_id, edge.end_node_id):
                refuse(unknown(("layouts", number, "edges", index), "node", end, known))


def _choose_layout(draft: Draft, layouts: list[_Layout], wanted: str | None) -> _Layout:
    usable = {layout.layout_id: layout for layout in layouts if layout.edges}
    named = [
        key for key, each in usable.items() if wanted in (each.layout_name, each.layout_level_id)
    ]
    if named and wanted not in usable:
        return usable[draft.choose("layout", "--level", None, named)]
    draft.note(
        "dropped layouts without edges", [each.layout_id for each in layouts if not each.edges]
    )
    return usable[draft.choose("layout", "--level", wanted, list(usable))]


def _for_vehicle(uses: list[_Use], vehicle: str | None) -> list[_Use]:
    return [use for use in uses if vehicle in (None, use.vehicle_type_id)]


def _add_nodes(draft: Draft, layout: _Layout, vehicle: str | None) -> None:
    bad_headings, other_actions = [], set()
    for node in layout.nodes:
        uses = _for_vehicle(node.vehicle_type_node_properties, vehicle)
        actions = {action.action_type for use in uses for action in use.actions}
        other_actions |= actions - {"startCharging", "stopCharging", "pick", "drop"}
        kind = Kind.DOCK if actions & {"pick", "drop"} else Kind.ROAD
        yaw = next((use.theta for use in uses if use.theta is not None), None)
        if yaw is not None and abs(yaw) > 2 * pi:
            bad_headings.append(node.node_id)
            yaw = None
        draft.nodes[node.node_id] = Node(
            node.node_id,
            Kind.CHARGER if "startCharging" in actions else kind,
            node.node_position.x,
            node.node_position.y,
            labels=tuple({node.node_name} - {"", node.node_id}),
            yaw=yaw,
        )
    draft.note("dropped headings that are not in radians", bad_headings)
    draft.note("dropped actions", sorted(other_actions))


def _add_stations(draft: Draft, layout: _Layout) -> None:
    for station in layout.stations:
        names = (station.station_id, station.station_name)
        spelled = " ".join(names).lower()
        guess = next((kind for word, kind in _KIND_BY_WORD.items() if word in spelled), Kind.DOCK)
        for key in station.interaction_node_ids:
            if node := draft.nodes.get(key):
                labels = dict.fromkeys(
                    name for name in (*node.labels, *names) if name not in ("", key)
                )
                kind = node.kind if node.kind is Kind.CHARGER else guess
                draft.nodes[key] = replace(node, kind=kind, labels=tuple(labels))
    for kind in (Kind.DOCK, Kind.PARKING, Kind.CHARGER):
        guessed = [key for key, node in draft.nodes.items() if node.kind is kind]
        draft.note(f"guessed kind {kind} from stations and actions (--kind)", guessed)


def _add_edges(draft: Draft, layout: _Layout, vehicle: str | None) -> None:
    leaving, restricted, bad_curves = [], [], []
    for edge in layout.edges:
        uses = _for_vehicle(edge.vehicle_type_edge_properties, vehicle)
        if vehicle is not None and not uses:
            continue
        if edge.start_node_id not in draft.nodes or edge.end_node_id not in draft.nodes:
            leaving.append(edge.edge_id)
            continue
        if not all(use.load_restriction.loaded and use.load_restriction.unloaded for use in uses):
            restricted.append(edge.edge_id)
        lengths = [_curve_length(use.trajectory) for use in uses if use.trajectory]
        if None in lengths:
            bad_curves.append(edge.edge_id)
        speed_mps = min((use.max_speed for use in uses if use.max_speed), default=None)
        length = max(filter(None, lengths), default=None)
        draft.edges.append(Edge(edge.start_node_id, edge.end_node_id, speed_mps, length))
    draft.note("dropped edges into other layouts", leaving)
    draft.note("dropped the load restrictions of", restricted)
    draft.note("took edges with a malformed trajectory as straight", bad_curves)


def _curve_length(curve: _Trajectory) -> float | None:
    """Return the length of a NURBS, or None if it is malformed."""
    import numpy as np
    from scipy.interpolate import BSpline

    degree, knots, points = int(curve.degree), curve.knot_vector, curve.control_points
    if len(knots) != len(points) + degree + 1 or not all(point.weight for point in points):
        return None
    weighted = [np.multiply((point.x, point.y, 1), point.weight) for point in points]
    try:
        spline = BSpline(knots, weighted, degree)
    except ValueError:
        return None
    along = np.union1d(
        np.linspace(knots[degree], knots[-degree - 1], _CURVE_SAMPLES), knots[degree:-degree]
    )
    samples = spline(along)
    length = np.linalg.norm(np.diff(samples[:, :2] / samples[:, 2:], axis=0), axis=1).sum()
    return float(length) if np.isfinite(length) else None
