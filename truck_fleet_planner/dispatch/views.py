"""What the coordinator shows to operators and displays."""

from collections.abc import Mapping
from enum import IntEnum, StrEnum
from typing import NamedTuple

from truck_fleet_planner.core.reasons import Cause
from truck_fleet_planner.core.snapshot import Purpose, TaskKind
from truck_fleet_planner.dispatch.commands import JobEvent
from truck_fleet_planner.model.attributes import NO_ATTRIBUTES, Attributes
from truck_fleet_planner.model.duty import Break
from truck_fleet_planner.model.missions import Mission, Stop
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.model.rules import Breach
from truck_fleet_planner.model.yard import LaneKey
from truck_fleet_planner.protocol.messages import Route


class Phase(StrEnum):
    """Where a mission is in its life."""

    WAITING = "waiting"
    FETCHING = "fetching"
    HAULING = "hauling"
    STAYING = "staying"
    DONE = "done"
    CANCELLED = "cancelled"
    FAILED = "failed"

    @property
    def over(self) -> bool:
        """Whether nothing more will happen."""
        return self in (Phase.DONE, Phase.CANCELLED, Phase.FAILED)


class MissionView(NamedTuple):
    """A mission or a formula, which has no trailer and no stops."""

    id: str
    phase: Phase
    trailer: str = ""
    """Empty while a mission with a selector has not chosen one."""
    stops_done: int = 0
    stops: int = 0
    priority: float = 1.0
    truck: str = ""
    expected_s: float | None = None
    """When the current stop should be reached or, once it is, when its stay should end."""
    reason: str = ""
    """Why it waits or failed."""
    cause: Cause | None = None
    """The kind of that reason, while it waits."""
    request: Mission | None = None
    """The mission as it was submitted."""
    current_stops: tuple[Stop, ...] = ()
    """Its stops after any changes."""
    late_stop: int | None = None
    """From 0: the first open stop that is or will be late; once it has ended, the most late."""
    late_s: float = 0.0
    """By how much, at least."""


class RulePhase(StrEnum):
    """How a rule is faring."""

    KEPT = "kept"
    AT_RISK = "at_risk"
    BREACHED = "breached"
    WITHDRAWN = "withdrawn"


class RuleView(NamedTuple):
    """A standing rule and its latest breaches."""

    id: str
    text: str
    each: str
    """Its selector as text; empty if it has none."""
    phase: RulePhase
    reason: str = ""
    breaches: tuple[Breach, ...] = ()


class Level(IntEnum):
    """How bad a diagnostic is, numbered as in diagnostic_msgs."""

    OK = 0
    WARN = 1
    ERROR = 2
    STALE = 3


class AlarmKind(StrEnum):
    """What is wrong. The subject is a truck unless it says otherwise."""

    FAULT = "fault"
    SILENT = "silent"
    OVERDUE = "overdue"
    ASTRAY = "astray"
    LOW_BATTERY = "low_battery"
    DEAD_CHARGER = "dead_charger"
    """Of a charger."""
    STUCK_TRAILER = "stuck_trailer"
    """Of a trailer."""
    BREACH = "breach"
    """Of a rule or a formula."""
    LATE = "late"
    """Of a mission."""
    STORAGE = "storage"
    """Of the yard."""
    STALL = "stall"
    """Of the yard."""
    PLANNING = "planning"
    """Of the yard."""


class Alarm(NamedTuple):
    """Something that a person should see to. It lasts for as long as its cause."""

    kind: AlarmKind
    subject: str
    level: Level
    text: str
    remedy: str
    """What to do about it."""


class Diagnostic(NamedTuple):
    """The health of one part of the yard."""

    name: str
    level: Level
    message: str
    values: Mapping[str, str]


class TruckKind(StrEnum):
    """Who drives a truck, and whose it is."""

    ROBOT = "robot"
    HUMAN = "human"
    ROAD = "road"


class JobView(NamedTuple):
    """A whole haul or a charge, as its driver is to see it."""

    number: int
    kind: TaskKind
    trailer: str | None
    source: str
    target: str
    mission: str | None
    awaits: JobEvent | None
    """The milestone to confirm next. There is none once the last has been confirmed."""
    wait: str
    """Why the driver is not to go into the place of that milestone yet; empty if they may."""
    expected_s: float | None
    """When the trailer should be down, or the truck at the charger."""
    way: tuple[str, ...]
    """The nodes that the plan has the truck pass, from where it is expected now."""


class DriverView(NamedTuple):
    """What a driver is to do."""

    job: JobView | None
    next_job: Purpose | None
    """What is likely to follow. It is no order yet."""
    wait_at: str | None
    """Where a driver with no job is to park."""
    signed_on: bool
    by_phone: bool
    """The driver confirms milestones, and no software on the truck follows the route."""
    absent: str
    """Why the driver gets no work until heard from."""
    pace: float


class TruckView(NamedTuple):
    """A truck at its last good pose, or else at its last node."""

    id: str
    node: str
    x: float
    y: float
    yaw: float
    soc: float
    trailer: str | None
    problem: str
    """Why it takes no work; empty while it is well and in service."""
    route: Route | None
    in_service: bool = True
    doing: Do | None = None
    """The action under way."""
    task: Purpose | None = None
    """What its next step is for."""
    stopped: bool = False
    """It kept failing, and stands until it is put in service again."""
    kind: TruckKind = TruckKind.ROBOT
    driver: DriverView | None = None
    time_off: Break | None = None
    """The break or the time off duty that is under way, or else the next."""


class TrailerPhase(StrEnum):
    """What a trailer is doing."""

    OUTSIDE = "outside"
    PARKED = "parked"
    WAITING = "waiting"
    HAULED = "hauled"
    STAYING = "staying"


class TrailerView(NamedTuple):
    """A trailer in the yard or at its gate. It has either a node or a truck."""

    id: str
    phase: TrailerPhase
    node: str | None
    truck: str | None
    attributes: Attributes = NO_ATTRIBUTES
    since_s: float = 0.0
    """When it last came to a node or to the gate."""
    entered_s: float | None = None
    mission: str | None = None
    """The one whose turn it is."""
    self_driven: bool = False
    arrived_s: float = 0.0
    """When a road truck came to the gate, which tells its visits apart."""


class DoorView(NamedTuple):
    """A door, what stands at it and what is on its way there."""

    id: str
    held: bool
    trailers: tuple[TrailerView, ...]
    free_s: float | None
    """When the first stay there should end."""
    awaits_release: bool
    """A stay there lasts until the dock releases it."""
    coming: str | None
    """The next trailer that is being fetched or hauled for it."""
    coming_s: float | None


class YardView(NamedTuple):
    """Everything that moves or changes in the yard."""

    trucks: tuple[TruckView, ...]
    trailers: tuple[TrailerView, ...]
    closed_lanes: frozenset[LaneKey]
    held_doors: frozenset[str]
    paused: bool
    road_trucks: tuple[TruckView, ...] = ()
    """Those in the yard. Each is also among the trailers, under the same id."""
