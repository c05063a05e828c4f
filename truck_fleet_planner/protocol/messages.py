"""The route that a truck is sent and the status that it answers with.

Each message carries its sender's whole state, so a lost or repeated one is harmless.
"""

from dataclasses import dataclass

from truck_fleet_planner.geometry.manoeuvre import Manoeuvre
from truck_fleet_planner.model.plan import Do


@dataclass(frozen=True, slots=True)
class Waypoint:
    """A drive to a node, or an action at it. Times are estimates: only the release binds."""

    sequence: int
    """Counts a truck's waypoints from 1, across all its routes."""
    do: Do
    source: str
    target: str
    x: float
    y: float
    start_s: float
    end_s: float
    duration_s: float
    """The least time that it takes; for a charge, how long to stay plugged in."""
    trailer: str | None = None
    """The trailer that is hitched, hauled or unhitched."""
    kw: float | None = None
    """The most power that a charge may draw, if less than its charger's."""
    manoeuvre: Manoeuvre | None = None
    """Its path and end pose, for a truck that has asked for geometry."""


@dataclass(frozen=True)
class Route:
    """A truck's unfinished waypoints in order, and how far it may go."""

    session: str
    """The truck session that this is meant for. A restarted truck ignores older routes."""
    revision: int
    stamp_s: float
    released: int
    """The last sequence number that the truck may begin. A later revision may lower it."""
    acknowledged: int
    """Results up to this sequence number are stored and need not be sent again."""
    waypoints: tuple[Waypoint, ...] = ()


@dataclass(frozen=True)
class Result:
    """How a waypoint ended."""

    sequence: int
    start_s: float
    end_s: float
    failure: str = ""
    """Why it failed, leaving everything as it was before; empty on success."""


@dataclass(frozen=True)
class TruckStatus:
    """A truck's progress on its route."""

    session: str
    """New each time that the truck's software starts."""
    counter: int
    """Rises with each status of a session, to expose repeated and reordered ones."""
    stamp_s: float
    revision: int
    """The newest route that the truck obeys; 0 before the first."""
    node: str | None
    """The last node reached, if known."""
    trailer: str | None = None
    active: int = 0
    """The sequence number under way; 0 while standing still."""
    active_since_s: float = 0.0
    results: tuple[Result, ...] = ()
    """Every result not yet acknowledged, oldest first."""
    fault: str = ""
    """Why the truck cannot go on; empty while it is well."""
    takes_power: bool = False
    """It keeps to the `kw` of its charges for as long as this session lasts."""
