"""What the routes answer. Each yard time `x_s` has `x_iso` beside it. Absent is left out."""

from typing import Any, Generic, Literal, TypeVar

from pydantic import BaseModel, ConfigDict

from truck_fleet_planner.core.reasons import Cause
from truck_fleet_planner.core.snapshot import TaskKind
from truck_fleet_planner.dispatch.commands import JobEvent
from truck_fleet_planner.dispatch.storage.tokens import Role
from truck_fleet_planner.dispatch.views import AlarmKind, Phase, RulePhase, TrailerPhase, TruckKind
from truck_fleet_planner.model.plan import Do

Severity = Literal["ok", "warn", "error", "stale"]
Selection = dict[str, str | list[str]]


class Answer(BaseModel):
    model_config = ConfigDict(
        use_attribute_docstrings=True,
        extra="forbid",
        json_schema_extra=lambda schema: schema.pop("additionalProperties"),
    )


class Item(Answer):
    id: str


AnyItem = TypeVar("AnyItem", bound=Answer)


class Page(Answer, Generic[AnyItem]):
    """A part of a list."""

    items: list[AnyItem]
    next: str | None = None
    """The path and query of the next page, while there is one."""


class StopItem(Answer):
    to: str
    earliest_s: float
    earliest_iso: str | None = None
    latest_s: float | None = None
    latest_iso: str | None = None
    stay_s: float
    until_released: bool
    sets: dict[str, str]


class MissionItem(Item):
    """A mission with the scenario file's keys and its progress. A formula has no stops."""

    phase: Phase
    trailer: str | Selection | None = None
    """As it was submitted: an id or a selector."""
    truck: str | None = None
    """The only truck that may serve it, if it names one."""
    release_s: float | None = None
    release_iso: str | None = None
    priority: float
    leaves: bool = False
    stops: list[StopItem]
    stops_done: int
    assigned_trailer: str | None = None
    """The trailer that it names or has chosen."""
    assigned_truck: str | None = None
    """The truck that is fetching or hauling for it."""
    expected_s: float | None = None
    """When the current stop should be reached or, once it is, when its stay should end."""
    expected_iso: str | None = None
    late_stop: int | None = None
    """From 0: the first open stop that is or will be late; once it has ended, the most late."""
    late_by_s: float | None = None
    reason: str | None = None
    """Why it waits or failed."""
    cause: Cause | None = None


class TrailerItem(Item):
    """A trailer in the yard or at its gate."""

    phase: TrailerPhase
    at: str | None = None
    """Where it stands or waits to enter. Absent while it is hauled."""
    truck: str | None = None
    attributes: dict[str, str]
    mission: str | None = None
    """The one whose turn it is."""
    since_s: float | None = None
    """When it came to that node."""
    since_iso: str | None = None
    entered_s: float | None = None
    """When it came through the gate. Its dwell is the yard's time less this."""
    entered_iso: str | None = None
    self_driven: Literal[True] | None = None
    """It is a road truck."""
    arrived_s: float | None = None
    """When a road truck came to the gate."""
    arrived_iso: str | None = None


class TaskItem(Answer):
    kind: TaskKind
    target: str
    trailer: str | None = None
    mission: str | None = None


class JobItem(Answer):
    """A whole haul or a charge."""

    number: int
    kind: TaskKind
    trailer: str | None = None
    source: str
    target: str
    mission: str | None = None
    awaits: JobEvent | None = None
    """The milestone to confirm next."""
    wait: str | None = None
    """Why the driver is not to go into the place of that milestone yet."""
    expected_s: float | None = None
    """When the trailer should be down, or the truck at the charger."""
    expected_iso: str | None = None
    way: list[str]
    """The nodes that the plan has the truck pass."""


class DriverItem(Answer):
    job: JobItem | None = None
    next_job: TaskItem | None = None
    """What is likely to follow. It is no order yet."""
    wait_at: str | None = None
    """Where to park with no job."""
    signed_on: bool
    by_phone: bool
    """The driver confirms milestones. If not, the truck reports its own progress."""
    absent: str | None = None
    """Why the driver gets no work until heard from."""
    pace: float
    """The driver's time for a drive, as a multiple of the map's."""


class TimeOffItem(Answer):
    """The break or the time off duty that is under way, or else the next."""

    from_s: float
    from_iso: str | None = None
    until_s: float | None = None
    until_iso: str | None = None


class VisitItem(Answer):
    """How far a road truck's visit is."""

    phase: TrailerPhase
    at: str | None = None
    until_s: float | None = None
    """When its stay should end, if that is known."""
    until_iso: str | None = None


class WorkItem(Item):
    """What one driver sees."""

    kind: TruckKind
    now_s: float
    now_iso: str | None = None
    layout: str
    """Changes with an edit, after which /map should be read again."""
    pose: tuple[float, float, float] | None = None
    """The x, y and yaw at which the truck is expected. Absent outside the gate."""
    soc: float | None = None
    in_service: bool
    driver: DriverItem | None = None
    time_off: TimeOffItem | None = None
    visit: VisitItem | None = None


class LinkItem(Answer):
    url: str
    qr: str
    """The same as a QR code: an SVG picture in a `data:` URI."""
    lasts_s: float
    """For how long it can be opened."""


class TruckItem(Item):
    at: str
    """The last node that it reached."""
    x: float
    y: float
    yaw: float
    soc: float
    reserve_soc: float
    trailer: str | None = None
    in_service: bool
    stopped: bool
    """It kept failing, and stands until it is put in service again."""
    problem: str | None = None
    """Why it takes no work."""
    level: Severity
    status: str
    """Its diagnostic: busy, idle, why it waits, or what is wrong."""
    doing: Do | None = None
    task: TaskItem | None = None
    path: list[str]
    """The nodes that it is to drive to, in order."""
    released: int
    """To how many of them it may drive already."""
    kind: TruckKind
    driver: DriverItem | None = None
    time_off: TimeOffItem | None = None


class WaypointItem(Answer):
    sequence: int
    do: Do
    at: str
    """Where it ends."""
    trailer: str | None = None
    released: bool
    start_s: float
    start_iso: str | None = None
    end_s: float
    end_iso: str | None = None


class RouteItem(Answer):
    """A truck's unfinished waypoints. Their times are estimates."""

    waypoints: list[WaypointItem]


class DoorItem(Item):
    held: bool
    trailers: list[str]
    """Those that stand at it."""
    missions: list[str]
    """Theirs."""
    since_s: float | None = None
    since_iso: str | None = None
    free_s: float | None = None
    """When the stay at it should end."""
    free_iso: str | None = None
    awaits_release: bool
    coming: str | None = None
    """The next trailer that is being fetched or hauled for it."""
    coming_s: float | None = None
    coming_iso: str | None = None


class BreachItem(Answer):
    trailer: str | None = None
    from_s: float
    from_iso: str | None = None
    until_s: float | None = None
    until_iso: str | None = None


class RuleItem(Item):
    always: str
    each: str | None = None
    """Its selector, as text."""
    phase: RulePhase
    reason: str | None = None
    breaches: list[BreachItem]


class AlarmItem(Item):
    """Something that needs a person. It lasts for as long as its cause."""

    kind: AlarmKind
    subject: str
    """The id of a truck, charger, trailer, rule or mission, as its kind says; or `yard`."""
    level: Severity
    text: str
    remedy: str


class DiagnosticItem(Item):
    level: Severity
    message: str
    values: dict[str, str]


class YardItem(Answer):
    """The yard as a whole."""

    now_s: float
    now_iso: str | None = None
    zero_iso: str
    """The date and time of yard second 0."""
    paused: bool
    settled: bool
    """There is no work, and no truck moves."""
    stall: str | None = None
    """Why the work makes no progress."""
    closed_lanes: list[tuple[str, str]]
    held_doors: list[str]
    layout: str
    """Changes with an edit, after which /map and /scenario should be read again."""


class MapItem(Answer):
    """What a picture of the yard needs, in metres."""

    layout: str
    nodes: list[dict[str, Any]]
    """Each with id, kind, x, y, capacity, labels, facing, deadEnd and facesOut."""
    lanes: list[tuple[int, int, bool]]
    """The indices of the two nodes, and whether it is one-way."""
    shapes: list[dict[str, Any]]
    """For each lane that has them: its index `lane`, the `points` between its ends and `width`."""
    bay: dict[str, float]
    bounds: list[float]


class ChangeItem(Answer):
    """An accepted command, from the log."""

    number: int
    at_s: float
    at_iso: str | None = None
    by: str | None = None
    """The name of a token, or `ros`."""
    command: str
    details: dict[str, Any]


class Done(Answer):
    """A command is on disk."""

    code: Literal["done", "repeated"]
    """`repeated` if it had been carried out before, and nothing changed."""
    note: str | None = None


class RunItem(Answer):
    """Files for `check` and `report`."""

    scenario: dict[str, Any]
    record: dict[str, Any]


class Me(Answer):
    name: str
    role: Role
    truck: str | None = None


class SignedIn(Me):
    token: str
