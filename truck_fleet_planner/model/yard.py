"""The map: nodes, the lanes between them and the names of places."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from enum import StrEnum
from functools import cached_property

from truck_fleet_planner.model.attributes import ANY_TRAILER, Selector, freeze

LaneKey = tuple[str, str]
Point = tuple[float, float]

TURNING_RADIUS_M = 8.0


def lane_key(one_end: str, other_end: str) -> LaneKey:
    """Name the stretch between two nodes, whichever way it is driven."""
    return (one_end, other_end) if one_end <= other_end else (other_end, one_end)


class Kind(StrEnum):
    """What a node is for."""

    ROAD = "road"
    DOCK = "dock"
    PARKING = "parking"
    ARRIVAL = "arrival"
    DEPARTURE = "departure"
    CHARGER = "charger"


class Only(StrEnum):
    """For whom a node or a lane is reserved. The drivers of road trucks are people."""

    ROBOTS = "robots"
    PEOPLE = "people"


@dataclass(frozen=True)
class Node:
    """A spot that holds up to `capacity` trucks and as many trailers."""

    id: str
    kind: Kind
    x: float
    y: float
    capacity: int = 1
    labels: tuple[str, ...] = ()
    charge_kw: float = 0.0
    yaw: float | None = None
    """Heading of a trailer that stands here, in radians from the x axis."""
    accepts: Selector = ANY_TRAILER
    """The trailers that may be unhitched here."""
    only: Only | None = None
    """Nobody else drives here."""

    def __post_init__(self) -> None:
        freeze(self, "accepts", Selector)

    @property
    def stores_trailers(self) -> bool:
        """Whether a trailer may be unhitched here."""
        return self.kind not in (Kind.ROAD, Kind.CHARGER)


@dataclass(frozen=True)
class Lane:
    """A way between two nodes, two-way unless `oneway`."""

    source: str
    target: str
    length_m: float
    speed_mps: float
    oneway: bool = False
    capacity: int | None = None
    """The most trucks on it at once, if limited."""
    only: Only | None = None
    """Nobody else drives here."""
    shape: tuple[Point, ...] = ()
    """The points that it passes between its ends, from `source` on."""
    width_m: float | None = None
    edge_id: str | None = None
    """The name that the vehicles' own map has for it, from `source` to `target`."""
    back_edge_id: str | None = None
    """The same from `target` to `source`."""

    def edge(self, start: str) -> str | None:
        """Return the map's own name for the direction that begins at a node."""
        return self.edge_id if start == self.source else self.back_edge_id

    def turned(self) -> "Lane":
        """Return the same lane, written from its other end."""
        return replace(
            self,
            source=self.target,
            target=self.source,
            shape=self.shape[::-1],
            edge_id=self.back_edge_id,
            back_edge_id=self.edge_id,
        )

    @property
    def travel_s(self) -> float:
        """The least time that it takes."""
        return self.length_m / self.speed_mps


@dataclass(frozen=True)
class ExclusiveGroup:
    """Nodes and lanes that, together, admit one truck at a time."""

    id: str
    nodes: tuple[str, ...] = ()
    lanes: tuple[LaneKey, ...] = ()


@dataclass(frozen=True)
class Yard:
    """The map of nodes and lanes, with the spacing that real trucks need on it."""

    nodes: tuple[Node, ...]
    lanes: tuple[Lane, ...]
    headway_s: float = 0.0
    """A truck's place at a node stays taken this long after it departs."""
    vehicle_length_m: float = 0.0
    """A truck's place at a node stays taken until it has driven this far."""
    exclusive: tuple[ExclusiveGroup, ...] = ()
    power_kw: float | None = None
    """The most that all chargers together may draw, if limited."""
    turning_radius_m: float = TURNING_RADIUS_M
    """Of the paths that trucks are sent. At 0 they keep to the lanes and turn on the spot."""

    def __getstate__(self) -> dict[str, object]:
        # Another thread may fill a cached property while this one pickles.
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def points(self, start: str, end: str) -> tuple[Point, ...]:
        """Return the line of the lane between two nodes, with both ends."""
        lane = self.lane.get((start, end)) or self.lane[end, start]
        first, last = self.node[start], self.node[end]
        shape = lane.shape if lane.source == start else lane.shape[::-1]
        return ((first.x, first.y), *shape, (last.x, last.y))

    @cached_property
    def node(self) -> Mapping[str, Node]:
        """Nodes by id."""
        return {node.id: node for node in self.nodes}

    @cached_property
    def lane(self) -> Mapping[tuple[str, str], Lane]:
        """Lanes by (from, to), for each direction in which they may be driven."""
        backward = {(lane.target, lane.source): lane for lane in self.lanes if not lane.oneway}
        return backward | {(lane.source, lane.target): lane for lane in self.lanes}

    @cached_property
    def places(self) -> Mapping[str, frozenset[str]]:
        """The node ids that each place name (an id, a kind or a label) stands for."""
        members = defaultdict(set)
        for node in self.nodes:
            for name in (node.id, node.kind.value, *node.labels):
                members[name].add(node.id)
        return {name: frozenset(ids) for name, ids in members.items()}

    @cached_property
    def neighbours(self) -> Mapping[str, tuple[str, ...]]:
        """The nodes that a lane joins to each node, whichever way it may be driven."""
        joined: dict[str, list[str]] = {node.id: [] for node in self.nodes}
        for lane in self.lanes:
            joined[lane.source].append(lane.target)
            joined[lane.target].append(lane.source)
        return {name: tuple(dict.fromkeys(others)) for name, others in joined.items()}

    @cached_property
    def dead_ends(self) -> frozenset[str]:
        """The nodes that no way leads through."""
        return frozenset(name for name, others in self.neighbours.items() if len(others) == 1)
