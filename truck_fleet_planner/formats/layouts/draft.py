"""A map as another tool has it, and its tidying into a valid yard."""

from collections.abc import Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from math import dist

from pydantic import ConfigDict

from truck_fleet_planner.errors import did_you_mean
from truck_fleet_planner.formats.entries import MOST_POINTS
from truck_fleet_planner.formats.layouts.kinds import KindRule, apply_rules
from truck_fleet_planner.formats.records import Record
from truck_fleet_planner.formats.yard import line_m
from truck_fleet_planner.geometry.curves import distance_m
from truck_fleet_planner.model.flaws import Flaw, listed, refuse
from truck_fleet_planner.model.validation import yard_flaws
from truck_fleet_planner.model.yard import ExclusiveGroup, Kind, Lane, Node, Point, Yard, lane_key

USUAL_SPEED_MPS = 5.0
USUAL_CHARGE_KW = 120.0
_SHORTEST_LANE_M = 0.01
_TRUE_WITHIN_M = 0.002


class Foreign(Record):
    """A mapping in another tool's file, which may hold keys that mean nothing here."""

    model_config = ConfigDict(extra="ignore")


@dataclass(frozen=True)
class ImportOptions:
    """Which part of a map to take, and what the map does not say."""

    level: str | None = None
    graph: str | None = None
    """An Open-RMF graph index, or a LIF vehicle type."""
    scale: float | None = None
    """Metres per unit of the file."""
    speed_mps: float | None = None
    charge_kw: float | None = None
    kinds: Sequence[KindRule] = ()


@dataclass(frozen=True)
class Edge:
    """One direction of travel between two of a draft's nodes."""

    source: Hashable
    target: Hashable
    speed_mps: float | None = None
    line: Sequence[Point] = ()
    """Its curve with both ends, if it is not straight."""
    id: str | None = None
    width: float | None = None


@dataclass
class Draft:
    """Nodes under the file's own keys. A node's id may be empty or repeat another's."""

    nodes: dict[Hashable, Node] = field(default_factory=dict)
    edges: list[Edge] = field(default_factory=list)
    groups: list[tuple[str, list[Hashable], list[tuple[Hashable, Hashable]]]] = field(
        default_factory=list
    )
    """The name, nodes and edges of each part that admits one vehicle at a time."""
    scale: float = 1.0
    """Metres per unit of the coordinates and lengths."""
    notes: list[str] = field(default_factory=list)
    """What was dropped or guessed."""

    def note(self, what: str, names: Collection[object]) -> None:
        """Report something about the named things, if there are any."""
        if names:
            self.notes.append(f"{what}: {listed(map(str, names))}")

    def choose(self, noun: str, option: str, wanted: str | None, names: Sequence[str]) -> str:
        """Return the wanted one of a file's parts, or else the first."""
        if not names:
            refuse([Flaw((), "the map has no lanes")])
        if wanted is None:
            self.note(f"took {noun} {names[0]}; {option} chooses another", names[1:])
            return names[0]
        if wanted not in names:
            cause = f"there is no {noun} {wanted!r} with lanes{did_you_mean(wanted, names)}"
            refuse([Flaw((), f"{cause}; {option} may be {listed(names)}")])
        return wanted

    def finish(self, options: ImportOptions) -> Yard:
        """Return the yard, in metres and with unique ids."""
        scale = options.scale or self.scale
        nodes = {
            key: replace(node, x=round(node.x * scale, 3), y=round(node.y * scale, 3))
            for key, node in self._named(self._on_lanes()).items()
        }
        lanes = self._lanes(nodes, scale, options.speed_mps)
        if not lanes:
            refuse([Flaw((), "the map has no lanes")])
        kinded = apply_rules(options.kinds, list(nodes.values()), self.notes)
        if not options.kinds:
            kinded = self._with_room_for_trailers(kinded, lanes)
        yard = Yard(
            tuple(self._powered(kinded, options.charge_kw)),
            tuple(lanes),
            exclusive=tuple(self._exclusive(nodes)),
            turning_radius_m=0.0,  # The map was drawn for its vehicles.
        )
        refuse(yard_flaws(yard))
        return yard

    def _exclusive(self, nodes: dict[Hashable, Node]) -> Iterator[ExclusiveGroup]:
        for name, members, edges in self.groups:
            ids = tuple(nodes[key].id for key in members if key in nodes)
            lanes = {lane_key(nodes[a].id, nodes[b].id): 0 for a, b in edges if a != b}
            if ids or lanes:
                yield ExclusiveGroup(name, ids, tuple(lanes))

    def _on_lanes(self) -> dict[Hashable, Node]:
        used = {end for edge in self.edges for end in (edge.source, edge.target)}
        unused = [node.id or f"v{key}" for key, node in self.nodes.items() if key not in used]
        self.note("dropped nodes that are on no lane", unused)
        return {key: node for key, node in self.nodes.items() if key in used}

    def _named(self, nodes: dict[Hashable, Node]) -> dict[Hashable, Node]:
        reserved = {node.id for node in nodes.values()}
        named: dict[Hashable, Node] = {}
        seen, renamed = set(), []
        for key, node in nodes.items():
            name = node.id
            if not name or name in seen:
                name = next(free for free in _spellings(name, key) if free not in reserved)
                reserved.add(name)
                renamed += [name] if node.id else []
            seen.add(name)
            named[key] = replace(node, id=name)
        self.note("renamed nodes whose name was taken", renamed)
        return named

    def _lanes(self, nodes: dict[Hashable, Node], scale: float, speed: float | None) -> list[Lane]:
        ways: dict[tuple[str, str], Lane] = {}
        spare, lengthened = [], []
        for edge in self.edges:
            source, target = nodes[edge.source], nodes[edge.target]
            ends = source.id, target.id
            if source is target or ends in ways:
                spare.append(" to ".join(ends))
                continue
            first, last = (source.x, source.y), (target.x, target.y)
            line = [(round(x * scale, 3), round(y * scale, 3)) for x, y in edge.line]
            if line and dist(line[0], first) > dist(line[0], last):
                line.reverse()
            shape = tuple(_simplified([first, *line[1:-1], last])[1:-1])
            if len(shape) > MOST_POINTS:
                shape = shape[:: len(shape) // MOST_POINTS + 1]
            length_m = line_m(first, *shape, last)
            if not length_m:
                lengthened.append(" to ".join(ends))
            speed_mps = edge.speed_mps or speed or USUAL_SPEED_MPS
            ways[ends] = Lane(
                *ends,
                length_m or _SHORTEST_LANE_M,
                speed_mps,
                oneway=True,
                shape=shape,
                width_m=round(edge.width * scale, 3) or None if edge.width else None,
                edge_id=edge.id,
            )
        self.note("dropped lanes that repeat another or end where they start", spare)
        self.note(f"gave {_SHORTEST_LANE_M} m to lanes whose ends coincide", lengthened)
        if speed is None and not all(edge.speed_mps for edge in self.edges):
            self.notes.append(f"guessed {USUAL_SPEED_MPS:g} m/s where there is no limit (--speed)")
        return list(_two_way_where_alike(ways))

    def _with_room_for_trailers(self, nodes: list[Node], lanes: list[Lane]) -> list[Node]:
        if any(node.stores_trailers for node in nodes):
            return nodes
        dead_ends = Yard(tuple(nodes), tuple(lanes)).dead_ends
        ends = {node.id: 0 for node in nodes if node.kind is Kind.ROAD and node.id in dead_ends}
        self.note(
            "found no place for trailers (--kind), so guessed that dead ends are parking", ends
        )
        return [replace(node, kind=Kind.PARKING) if node.id in ends else node for node in nodes]

    def _powered(self, nodes: list[Node], charge_kw: float | None) -> list[Node]:
        unknown = {node.id: 0 for node in nodes if node.kind is Kind.CHARGER and not node.charge_kw}
        if charge_kw is None:
            self.note(f"guessed {USUAL_CHARGE_KW:g} kW for chargers (--charge-kw)", unknown)
        power = charge_kw or USUAL_CHARGE_KW
        return [replace(node, charge_kw=power) if node.id in unknown else node for node in nodes]


def _spellings(name: str, key: Hashable) -> Iterator[str]:
    first = f"{name}_{key}" if name else f"v{key}"
    yield first
    yield from (f"{first}_{number}" for number in count(2))


def _two_way_where_alike(ways: dict[tuple[str, str], Lane]) -> Iterator[Lane]:
    merged = set()
    for ends, lane in ways.items():
        back = ways.get(ends[::-1])
        if back is None or not _alike(lane, back.turned()):
            yield lane
        elif ends not in merged:
            merged.add(ends[::-1])
            yield replace(lane, oneway=False, back_edge_id=back.edge_id)


def _alike(lane: Lane, other: Lane) -> bool:
    return (
        (lane.speed_mps, lane.width_m) == (other.speed_mps, other.width_m)
        and len(lane.shape) == len(other.shape)
        and all(
            dist(*pair) < _SHORTEST_LANE_M for pair in zip(lane.shape, other.shape, strict=True)
        )
    )


def _simplified(line: list[Point]) -> list[Point]:
    """Keep the points that a line needs to stay true (Douglas and Peucker, 1973)."""
    kept, spans = {0, len(line) - 1}, [(0, len(line) - 1)]
    while spans:
        first, last = spans.pop()
        chord = line[first], line[last]
        gaps = ((distance_m(chord, *line[index]), index) for index in range(first + 1, last))
        gap_m, index = max(gaps, default=(0.0, first))
        if gap_m > _TRUE_WITHIN_M:
            kept.add(index)
            spans += [(first, index), (index, last)]
    return [line[index] for index in sorted(kept)]
