"""A map as another tool has it, and its tidying into a valid yard."""

from collections.abc import Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from math import dist

from pydantic import ConfigDict

from truck_fleet_planner.errors import did_you_mean
from truck_fleet_planner.formats.layouts.kinds import KindRule, apply_rules
from truck_fleet_planner.formats.records import Record
from truck_fleet_planner.model.flaws import Flaw, listed, refuse
from truck_fleet_planner.model.validation import yard_flaws
from truck_fleet_planner.model.yard import Kind, Lane, Node, Yard

USUAL_SPEED_MPS = 5.0
USUAL_CHARGE_KW = 120.0
_SHORTEST_LANE_M = 0.01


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
    length: float | None = None
    """Along its curve, if it is not straight."""


@dataclass
class Draft:
    """Nodes under the file's own keys. A node's id may be empty or repeat another's."""

    nodes: dict[Hashable, Node] = field(default_factory=dict)
    edges: list[Edge] = field(default_factory=list)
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
        yard = Yard(tuple(self._powered(kinded, options.charge_kw)), tuple(lanes))
        refuse(yard_flaws(yard))
        return yard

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
            length_m = dist((source.x, source.y), (target.x, target.y))
            if edge.length and edge.length * scale > length_m + _SHORTEST_LANE_M:
                length_m = round(edge.length * scale, 3)
            if not length_m:
                lengthened.append(" to ".join(ends))
            speed_mps = edge.speed_mps or speed or USUAL_SPEED_MPS
            ways[ends] = Lane(*ends, length_m or _SHORTEST_LANE_M, speed_mps, oneway=True)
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
        if back is None or (back.length_m, back.speed_mps) != (lane.length_m, lane.speed_mps):
            yield lane
        elif ends not in merged:
            merged.add(ends[::-1])
            yield replace(lane, oneway=False)
