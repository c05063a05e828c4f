"""The stored form of every state row and log entry.

The names here are the file format. A new field needs a default, or a migration that fills it in.
Renaming or removing one always needs a migration.
"""

from typing import Annotated, Any

from pydantic import Field
from pydantic import FiniteFloat as Finite
from pydantic import NonNegativeInt as Count

from truck_fleet_planner.core.snapshot import Purpose, Step, TaskKind
from truck_fleet_planner.dispatch.state.drivers import Job, LiveDriver
from truck_fleet_planner.dispatch.storage.command_rows import (
    CommandEntry,
    RequestRow,
    ReturnRow,
    RuleRow,
    StopRow,
)
from truck_fleet_planner.dispatch.storage.row import Row, row_type
from truck_fleet_planner.dispatch.views import Phase
from truck_fleet_planner.model.plan import Do


class MissionRow(Row):
    request: RequestRow
    number: Count
    release_s: Finite
    priority: Finite
    stops: list[StopRow]
    done: Count
    stay_released_s: Finite | None
    outcome: Phase | None
    reason: str
    chosen: str | None = None
    chosen_s: Finite | None = None
    late: tuple[Count, Finite] | None = None


class TrailerRow(Row):
    node: str | None
    since_s: Finite
    outside: bool
    truck: str | None
    gone: bool
    stuck: str
    free_s: Finite
    missions: list[str]
    """The head of its queue. The log has only the first."""
    attributes: dict[str, str] | None = None
    """An earlier release stored none, so the scenario's hold."""
    entered_s: Finite = 0.0
    expected: Count = 0
    returns: list[ReturnRow] = Field(default=[])
    self_driven: bool = False
    arrived_s: Finite = 0.0


class PurposeRow(Row):
    kind: TaskKind
    target: str
    trailer: str | None
    mission: str | None


class StepRow(Row):
    order: Count
    truck: str
    do: Do
    source: str
    target: str
    trailer: str | None
    start_s: float
    end_s: float
    not_before_s: float
    pinned: bool
    purpose: PurposeRow | None
    kw: Finite | None = None

    def live(self) -> Step:
        purpose = Purpose(**self.purpose.without()) if self.purpose else None
        return Step(**self.without("order", "purpose"), purpose=purpose)


class JobRow(Row):
    number: Count
    kind: TaskKind
    source: str
    target: str
    trailer: str | None
    mission: str | None
    given_s: Finite
    begun: bool
    dropped: bool
    insisted: bool
    kept_clear: list[str]


class DriverRow(Row):
    by_phone: bool
    pace: Finite
    absent: str
    jobs: Count
    job: JobRow | None
    lapsed: list[JobRow]
    declined: dict[str, Finite]

    def live(self) -> LiveDriver:
        job = Job(**self.job.without()) if self.job else None
        lapsed = [Job(**each.without()) for each in self.lapsed]
        return LiveDriver(**self.without("job", "lapsed"), job=job, lapsed=lapsed)


class BreakRow(Row):
    from_s: Finite
    until_s: float


class TruckRow(Row):
    node: str
    trailer: str | None
    idle_since_s: Finite
    finished: Count
    begun_s: Finite | None
    released_s: Finite
    failures: Count
    session: str | None
    revision: Count
    driven_kwh: Finite
    in_service: bool
    released: list[StepRow]
    past_sessions: list[str]
    level_kwh: Finite
    in_percent: bool
    sure_of_percent: bool = False
    """An earlier release took one outlier for proof, so what it stored is tested anew."""
    on_reserve: bool = False
    failure: str
    charging: tuple[str, Finite, Finite] | None = None
    """The node, start and end of the session that its last action was part of."""
    takes_power: bool = False
    last_kw: Finite | None = None
    """The power of that last charge."""
    driver: DriverRow | None = None
    is_road_truck: bool = False
    off_duty: BreakRow | None = None


class PlaceRow(Row):
    """As much of a truck as an export starts from or ends with."""

    node: str
    trailer: str | None = None
    since_s: Finite
    level_kwh: Finite
    measured_s: Finite
    plugging_s: Finite | None = None
    """What is left of plugging in at `since_s`, if its last action was a charge."""
    active: tuple[Do, str, Finite] | None = None
    """The kind, target and start of the action under way."""
    handles_s: Finite | None = None
    """From when it may have hitched or unhitched without having said so yet."""
    on_reserve: bool | None = None
    is_estimated: bool | None = None
    """Its driver confirms milestones, so its drives are not in the log."""


class WatchRow(Row):
    owner: str
    parts: Annotated[list[tuple[str, str, str]], Field(min_length=1)]
    """The key, the text, and the body in ticks."""
    first: Count
    last: Count
    false: list[tuple[Count, Count]]


class StandingRuleRow(Row):
    rule: RuleRow
    first: Count | None
    """The tick from which it is in force; None once it is withdrawn."""
    watches: list[tuple[str | None, Count, list[tuple[Count, Count]]]]
    """The trailer, the oldest undecided tick, and the false ticks that are not in the log."""


class FormulasRow(Row):
    tick: Count
    submitted: dict[str, str]
    ended: dict[str, tuple[Phase, str]]
    clauses: list[tuple[str, str, str, str]]
    """The id, the formula that owns it, its text, and what is left of it in ticks."""
    stands: dict[str, list[tuple[str, Finite, Finite | None]]]
    visits: dict[str, list[tuple[list[tuple[Finite, dict[str, str]]], Finite | None]]] = Field(
        default={}
    )
    watches: list[WatchRow] = Field(default=[])
    rules: list[StandingRuleRow] = Field(default=[])
    lost: dict[str, list[str]] = Field(default={})
    """By formula, its clauses that have been noted as failed."""


class EndedFormulaRow(Row):
    text: str
    phase: Phase
    reason: str


class OutlookRow(Row):
    """What the formulas and rules have left open."""

    formulas: list[str] = Field(default=[])
    breaches: list[tuple[str, str | None, Finite, Finite | None]] = Field(default=[])
    has_work: bool = False


class ScenarioRow(Row):
    file: dict[str, Any]
    """As a scenario file has it."""


class YardRow(Row):
    now_s: Finite
    closed_lanes: set[tuple[str, str]]
    held_doors: set[str]
    paused: bool
    missions_accepted: Count
    last_mission_end_s: Finite = 0.0
    corrections: dict[str, str | None] = Field(default={})
    replaced_layouts: list[str] = Field(default=[])
    dead_chargers: dict[str, tuple[str, Finite, Finite]] = Field(default={})
    """The evidence, the length of the last rest, and when that ends."""


class KeyRow(Row):
    key: str
    digest: int
    number: Count


class EpochRow(Row):
    clock_s: Finite


class ActionEntry(Row):
    truck: str
    do: Do
    source: str
    target: str
    start_s: Finite
    end_s: Finite
    trailer: str | None = None
    kw: Finite | None = None


class InboxRow(Row):
    """Commands that are stored, but have been neither carried out nor refused."""

    commands: list[CommandEntry]


class CheckpointEntry(Row):
    new_layout: bool = False
    standing: list[CommandEntry]
    """The commands that would bring about the closures, holds and rules in force."""
    rows: Count = 0
    """How many copies of state rows follow it."""


_NOTE_KEYS: dict[str, dict[str, Any]] = {
    "entered": {"trailer": str, "at_s": Finite, "attributes": dict[str, str] | None}
    | {"at": str | None, "arrives_s": Finite | None},
    "removed": {"trailer": str, "at_s": Finite},
    "corrected": {"trailer": str, "at": str, "at_s": Finite},
    "deferred_corrections": {"trailer": str, "at": str | None, "at_s": Finite},
    "dropped_corrections": {"trailer": str, "at_s": Finite, "reason": str},
    "changed_missions": {"id": str, "at_s": Finite, "priority": Finite, "stops": list[StopRow]},
    "edits": {"at_s": Finite, "changes": list[str], "by": str | None},
    "left": {"trailer": str, "at_s": Finite},
    "moved": {"truck": str, "at_s": Finite, "to": str, "trailer": str | None},
    "faults": {"truck": str, "at_s": Finite, "fault": str | None},
    "dead_chargers": {"at": str, "at_s": Finite, "until_s": Finite},
    "measured_charge": {"truck": str, "at_s": Finite, "soc": Finite},
    "failed_actions": {"truck": str, "do": Do, "at": str, "trailer": str | None}
    | {"start_s": Finite, "end_s": Finite, "failure": str},
    "milestones": {"truck": str, "do": str, "at": str, "trailer": str | None}
    | {"start_s": Finite, "end_s": Finite, "kw": Finite | None},
    "kept_clear": {"truck": str, "at": str, "why": str, "at_s": Finite, "held": bool},
    "jobs_taken_back": {"truck": str, "trailer": str | None, "at_s": Finite, "reason": str},
    "refused_missions": {"id": str, "at_s": Finite, "reason": str},
    "failed_missions": {"id": str, "at_s": Finite, "reason": str},
    "breaches": {"rule": str, "trailer": str | None, "from_s": Finite, "until_s": Finite},
    "failed_formulas": {"id": str, "at_s": Finite, "reason": str},
    "rule_waits": {"at_s": Finite, "kept": list[tuple[str, str]]},
    "replans": {"wall_s": Finite, "model": str | None, "cut_short": bool | None}
    | {"outdated": bool | None, "fallbacks": list[str] | None},
}

LOG_ENTRIES: dict[str, type[Row]] = {"action": ActionEntry, "commands": CommandEntry}
LOG_ENTRIES |= {kind: row_type(kind, keys) for kind, keys in _NOTE_KEYS.items()}
STATE_ROWS: dict[str, type[Row]] = {
    "epoch": EpochRow,
    "yard": YardRow,
    "truck": TruckRow,
    "trailer": TrailerRow,
    "mission": MissionRow,
    "formulas": FormulasRow,
    "inbox": InboxRow,
    "key": KeyRow,
    "outlook": OutlookRow,
    "place": PlaceRow,
    "scenario": ScenarioRow,
}
LOGGED_ROWS = ("scenario", "place", "trailer", "mission", "outlook")
"""Each change of these is also logged, so that an export can begin and end at any time."""
LOG_ENTRIES |= {kind: STATE_ROWS[kind] for kind in LOGGED_ROWS} | {"checkpoint": CheckpointEntry}
ARCHIVED_ROWS: dict[str, type[Row]] = {
    "mission": MissionRow,
    "trailer": TrailerRow,
    "formula": EndedFormulaRow,
}
