"""The yard as it will be once the committed steps are done: where a lane-level window starts."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from truck_fleet_planner.core.snapshot import Ban, Goal
from truck_fleet_planner.model.yard import LaneKey


class ProjectedTruck(NamedTuple):
    """A truck that takes a place at `node` from now on and can act from `free_s`."""

    node: str
    free_s: float
    energy_kwh: float
    trailer: str | None
    drain: float
    takes_work: bool
    """Otherwise it only drops its trailer, and an empty one does not move."""


class ProjectedTrailer(NamedTuple):
    """A trailer with the goals that it has not begun, their `ready_s` final for the first."""

    node: str | None
    """Where it stands and takes room; None while hitched."""
    since_s: float
    free_s: float
    """It may not be hitched sooner, as a stay has begun. Infinite if it cannot be moved."""
    goals: tuple[Goal, ...]
    bans: tuple[Ban, ...]
    leaves_s: float | None = None
    """When it leaves the yard, its last stay having begun."""
    if_released: "ProjectedTrailer | None" = None
    """What it would be if the dock ended its stay at the estimated time."""


@dataclass(frozen=True)
class ProjectedYard:
    """Everything that a window of new steps must respect."""

    now_s: float
    trucks: Mapping[str, ProjectedTruck]
    trailers: Mapping[str, ProjectedTrailer]
    clear_s: Mapping[int, float]
    """When the last committed use of each of the network's resources ends."""
    closed_lanes: frozenset[LaneKey]
    """Closed by the operator or by a stopped truck."""
    held_doors: frozenset[str]
    blocked_nodes: frozenset[str]
    """No truck may enter these."""
    wanted_room: Mapping[str, float]
    """Nodes where a trailer with a mission waits to enter, with that mission's weight."""
