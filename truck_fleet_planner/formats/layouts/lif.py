"""The VDMA's Layout Interchange Format, version 1 and the draft of version 2."""

from collections import defaultdict
from dataclasses import replace
from math import pi
from typing import Any

from pydantic import AliasChoices, ConfigDict, Field
from pydantic.alias_generators import to_camel

from truck_fleet_planner.formats.layouts.draft import Draft, Edge, Foreign, ImportOptions
from truck_fleet_planner.formats.values import Amount, Name, Number, Truth
from truck_fleet_planner.formats.yard import line_m
from truck_fleet_planner.model.flaws import Flaw, refuse, unknown, within
from truck_fleet_planner.model.yard import Kind, Node, Point

_CURVE_SAMPLES = 200
_KIND_BY_WORD = {"charg": Kind.CHARGER, "park": Kind.PARKING}


class _LifEntry(Foreign):
    model_config = ConfigDict(alias_generator=to_camel)


class _LifAction(_LifEntry):
    action_type: str = ""
    requirement_type: str = ""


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
    load_set_names: Any = None

    @property
    def restricts(self) -> bool:
        return bool(self.load_set_names) or not (self.loaded and self.unloaded)


class _Corridor(_LifEntry):
    maximum_left_width: Amount = 0.0
    maximum_right_width: Amount = 0.0


class _RobotType(_LifEntry):
    manufacturer: Name = ""
    series_name: Name = ""


class _Use(_LifEntry):
    """How one type of vehicle uses a node or an edge."""

    vehicle_type_id: Name = ""
    theta: Number | None = None
    actions: list[_LifAction] = Field([])
    max_speed: Amount | None = Field(
        None, validation_alias=AliasChoices("maxSpeed", "maximumSpeed")
    )
    mobile_robot_types: list[_RobotType] = Field([])
    required_actions: list[_LifAction] = Field([])
    feasible_actions: list[_LifAction] = Field([])
    vehicle_orientation: Any = None
    mobile_robot_orientations: Any = None
    corridor: _Corridor = Field(default_factory=_Corridor)
    load_restriction: _LoadRestriction = Field(default_factory=_LoadRestriction)
    trajectory: _Trajectory | None = None

    @property
    def vehicles(self) -> list[str]:
        named = [f"{each.manufacturer}.{each.series_name}" for each in self.mobile_robot_types]
        return named or [self.vehicle_type_id]

    @property
    def action_types(self) -> set[str]:
        actions = (*self.actions, *self.required_actions, *self.feasible_actions)
        return {action.action_type for action in actions}

    @property
    def required(self) -> list[str]:
        marked = (each for each in self.actions if each.requirement_type.upper() == "REQUIRED")
        return [action.action_type for action in (*marked, *self.required_actions)]

    @property
    def turns_vehicle(self) -> bool:
        """Whether it does not let a vehicle simply face forward."""
        given = self.mobile_robot_orientations or self.vehicle_orientation or 0
        return not {"0", "0.0"} & set(map(str, given if isinstance(given, list) else [given]))


def _uses(part: str) -> Any:
    names = (f"{kind}Type{part}Properties" for kind in ("vehicle", "mobileRobot"))
    return Field([], validation_alias=AliasChoices(*names))


class _LifNode(_LifEntry):
    node_id: Name
    node_name: Name = ""
    node_position: _Point
    vehicle_type_node_properties: list[_Use] = _uses("Node")


class _LifEdge(_LifEntry):
    edge_id: Name = ""
    start_node_id: Name
    end_node_id: Name
    vehicle_type_edge_properties: list[_Use] = _uses("Edge")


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


class _Origin(_LifEntry):
    layouts: list[_Layout]


class _File(_LifEntry):
    layouts: list[_Layout] = Field([])
    origins: list[_Origin] = Field([])


def read_lif(data: Any, options: ImportOptions) -> Draft:
    """Read one layout, for one type of vehicle or for all."""
    draft, file = Draft(), _File.read(data)
    layouts = [*file.layouts, *(each for origin in file.origins for each in origin.layouts)]
    known = {node.node_id for layout in layouts for node in layout.nodes}
    _check_node_ids(file.layouts, known)
    for index, origin in enumerate(file.origins):
        with within("origins", index):
            _check_node_ids(origin.layouts, known)
    layout = _choose_layout(draft, layouts, options.level)
    uses = [use for edge in layout.edges for use in edge.vehicle_type_edge_properties]
    vehicles = sorted({name for use in uses for name in use.vehicles})
    if options.graph is not None:
        draft.choose("vehicle type", "--vehicle-type", options.graph, vehicles)
    elif len(vehicles) > 1:
        draft.note("took the edges of every vehicle type; --vehicle-type chooses one", vehicles)
    _add_nodes(draft, layout, options.graph)
    _add_edges(draft, layout, options.graph)
    _add_stations(draft, layout)
    return draft


def _check_node_ids(layouts: list[_Layout], known: set[str]) -> None:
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
    return [use for use in uses if vehicle in (None, *use.vehicles)]


def _add_nodes(draft: Draft, layout: _Layout, vehicle: str | None) -> None:
    bad_headings, other_actions = [], set()
    losses: dict[str, list[str]] = defaultdict(list)
    for node in layout.nodes:
        uses = _for_vehicle(node.vehicle_type_node_properties, vehicle)
        actions = {action for use in uses for action in use.action_types}
        _note_unkept(losses, node.node_id, uses)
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
    for what, names in losses.items():
        draft.note(f"dropped {what} of nodes", names)


def _note_unkept(losses: dict[str, list[str]], name: str, uses: list[_Use]) -> None:
    if required := sorted({action for use in uses for action in use.required}):
        losses["the REQUIRED actions"].append(f"{name} ({', '.join(required)})")
    if any(use.load_restriction.restricts for use in uses):
        losses["the load restrictions"].append(name)
    if any(use.turns_vehicle for use in uses):
        losses["the vehicle orientations"].append(name)


def _add_stations(draft: Draft, layout: _Layout) -> None:
    usable = {end for edge in draft.edges for end in (edge.source, edge.target)}
    places, shared = set(), {}
    for station in layout.stations:
        names = (station.station_id, station.station_name)
        spelled = " ".join(names).lower()
        guess = next((kind for word, kind in _KIND_BY_WORD.items() if word in spelled), Kind.DOCK)
        keys = [key for key in dict.fromkeys(station.interaction_node_ids) if key in usable]
        for key in keys[:1]:
            node = draft.nodes[key]
            labels = dict.fromkeys(name for name in (*node.labels, *names) if name not in ("", key))
            kind = node.kind if node.kind is Kind.CHARGER else guess
            draft.nodes[key] = replace(node, kind=kind, labels=tuple(labels))
            places.add(key)
        if len(keys) > 1:
            shared[station.station_id] = keys
    # A station is one place, however many sides it can be reached from.
    for name, keys in shared.items():
        draft.groups.append((name, list(keys), []))
        for key in keys:
            if key not in places and draft.nodes[key].kind is Kind.DOCK:
                draft.nodes[key] = replace(draft.nodes[key], kind=Kind.ROAD)
    draft.note("kept the first interaction node as the place, and made all exclusive, of", shared)
    for kind in (Kind.DOCK, Kind.PARKING, Kind.CHARGER):
        guessed = [key for key, node in draft.nodes.items() if node.kind is kind]
        draft.note(f"guessed kind {kind} from stations and actions (--kind)", guessed)


def _add_edges(draft: Draft, layout: _Layout, vehicle: str | None) -> None:
    leaving, bad_curves = [], []
    losses: dict[str, list[str]] = defaultdict(list)
    for edge in layout.edges:
        ends = edge.start_node_id, edge.end_node_id
        name = edge.edge_id or " to ".join(ends)
        uses = _for_vehicle(edge.vehicle_type_edge_properties, vehicle)
        if vehicle is not None and not uses:
            continue
        if edge.start_node_id not in draft.nodes or edge.end_node_id not in draft.nodes:
            leaving.append(name)
            continue
        _note_unkept(losses, name, uses)
        if any(use.action_types - set(use.required) for use in uses):
            losses["the optional actions"].append(name)
        lines = [_curve(use.trajectory) for use in uses if use.trajectory]
        if None in lines:
            bad_curves.append(name)
        speed_mps = min((use.max_speed for use in uses if use.max_speed), default=None)
        line = max((each for each in lines if each), key=lambda x: line_m(*x), default=[])
        widths = (x.corridor.maximum_left_width + x.corridor.maximum_right_width for x in uses)
        width = min(filter(None, widths), default=None)
        draft.edges.append(Edge(*ends, speed_mps, line, edge.edge_id or None, width))
    draft.note("dropped edges into other layouts", leaving)
    for what, names in losses.items():
        draft.note(f"dropped {what} of", names)
    draft.note("took edges with a malformed trajectory as straight", bad_curves)


def _curve(curve: _Trajectory) -> list[Point] | None:
    """Return points along a NURBS, or None if it is malformed."""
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
    line = samples[:, :2] / samples[:, 2:]
    return [(x, y) for x, y in line.tolist()] if np.isfinite(line).all() else None
