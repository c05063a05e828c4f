"""What an operator or a warehouse system may ask of the coordinator."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from enum import StrEnum

from truck_fleet_planner.errors import InputError, did_you_mean
from truck_fleet_planner.model.attributes import NO_ATTRIBUTES, Attributes, freeze
from truck_fleet_planner.model.flaws import Flaw
from truck_fleet_planner.model.fleet import Return
from truck_fleet_planner.model.formula import Formula
from truck_fleet_planner.model.missions import Mission, Stop
from truck_fleet_planner.model.rules import SiteRule
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.model.yard import LaneKey


@dataclass(frozen=True)
class _Keyed:
    key: str = field(default="", kw_only=True, repr=False)
    """The caller's name for this one request. A repeat with the same key changes nothing."""
    actor: str = field(default="", kw_only=True, repr=False, compare=False)
    """Who sent it, for the log. The way in says so, and never the caller."""


@dataclass(frozen=True)
class SubmitMission(_Keyed):
    """Add a mission. Sending the same one again is harmless."""

    mission: Mission


@dataclass(frozen=True)
class SubmitFormula(_Keyed):
    """Add a formula whose intervals count from the first tick at or after its acceptance."""

    id: str
    formula: Formula


@dataclass(frozen=True)
class AddRule(_Keyed):
    """Enforce a rule from the first tick at or after its acceptance. Repeating it is harmless."""

    rule: SiteRule


@dataclass(frozen=True)
class WithdrawRule(_Keyed):
    """Stop enforcing a rule."""

    id: str


@dataclass(frozen=True)
class CancelMission(_Keyed):
    """Withdraw a mission or a formula."""

    id: str


@dataclass(frozen=True)
class ChangeMission(_Keyed):
    """Give a mission another priority, one stop another deadline, or other stops from one on."""

    id: str
    priority: float | None = None
    latest_s: float | None = None
    stop: int | None = None
    """Which stop, counted from 0; by default the first that is not yet served."""
    stops: tuple[Stop, ...] | None = None


@dataclass(frozen=True)
class SetLane(_Keyed):
    """Close a lane in both directions, or open it."""

    lane: LaneKey
    closed: bool


@dataclass(frozen=True)
class SetDoor(_Keyed):
    """Hold a door, or free it."""

    door: str
    held: bool


@dataclass(frozen=True)
class SetService(_Keyed):
    """Take a truck out of service, or bring it back."""

    truck: str
    in_service: bool


@dataclass(frozen=True)
class SetDuty(_Keyed):
    """Have a truck end its haul, park and take no work, or bring it back. A driver signs on so."""

    truck: str
    on_duty: bool
    until_s: float | None = None
    """When the time off ends by itself, if that is known."""
    from_s: float | None = None
    """When it begins, if not now. A truck is told of one time off at a time."""


class JobEvent(StrEnum):
    """What a driver can say of a job. A road truck's `hitched` is its setting off."""

    HITCHED = "hitched"
    DROPPED = "dropped"
    PLUGGED_IN = "plugged_in"
    DECLINED = "declined"
    FOUND = "found"
    """The trailer is not where the job says."""


@dataclass(frozen=True)
class ReportJob(_Keyed):
    """A driver confirms a milestone of a job, declines it, or says where its trailer is."""

    truck: str
    job: int
    event: JobEvent
    at: str | None = None
    """Where the trailer was dropped or found. A drop is by default at the job's target."""
    reason: str = ""


@dataclass(frozen=True)
class AnnounceTrailer(_Keyed):
    """A trailer comes to the gate, and enters `at` as soon as there is room."""

    trailer: str
    at: str
    attributes: Attributes = NO_ATTRIBUTES
    """They update those that it is known to have."""
    returning: bool = False
    """If a visit of it is not over, this is a later one, which waits for that to leave."""
    arrives_s: float | None = None
    """When it will be at the gate, if it is not there yet."""
    returns: tuple[Return, ...] = ()
    """The visits that follow this one."""
    self_driven: bool = False
    """It is a road truck, on this visit and all later ones."""

    def __post_init__(self) -> None:
        freeze(self, "attributes", Attributes)


@dataclass(frozen=True)
class ExpectTrailer(_Keyed):
    """A trailer will be announced, so missions for it may wait, also behind one that leaves."""

    trailer: str
    visits: int = 1
    """How many of its visits are still to be announced, at least."""


@dataclass(frozen=True)
class RemoveTrailer(_Keyed):
    """End a trailer's visit, be it in the yard, at the gate or only expected."""

    trailer: str


@dataclass(frozen=True)
class CorrectTrailers(_Keyed):
    """Trailers in the yard really stand at other nodes, perhaps at each other's."""

    places: tuple[tuple[str, str], ...]
    """Each trailer with its node."""


@dataclass(frozen=True)
class CorrectTrailer(_Keyed):
    """A trailer in the yard really stands `at` another node."""

    trailer: str
    at: str


@dataclass(frozen=True)
class EndStay(_Keyed):
    """The dock releases a trailer whose stay is `until_released`."""

    trailer: str


@dataclass(frozen=True)
class ReleaseStay(_Keyed):
    """The dock ends the stay of one `until_released` stop, counted from 0."""

    mission: str
    stop: int


@dataclass(frozen=True)
class SetPause(_Keyed):
    """Stop every truck at the end of its current action, or let the fleet go on."""

    paused: bool


@dataclass(frozen=True)
class EditYard(_Keyed):
    """Put a scenario's layout in force. The reply lists the differences, one to a line."""

    scenario: Scenario
    dry_run: bool = False
    """Give the reply, and change nothing."""


Command = (
    SubmitMission
    | SubmitFormula
    | AddRule
    | WithdrawRule
    | CancelMission
    | ChangeMission
    | SetLane
    | SetDoor
    | SetService
    | SetDuty
    | ReportJob
    | AnnounceTrailer
    | ExpectTrailer
    | RemoveTrailer
    | CorrectTrailer
    | CorrectTrailers
    | EndStay
    | ReleaseStay
    | SetPause
    | EditYard
)


def needs_key(command: Command) -> bool:
    """Whether a command without a key might do something more if it came twice."""
    if isinstance(command, ChangeMission):
        return command.stop is None and (command.latest_s, command.stops) != (None, None)
    return isinstance(
        command,
        AnnounceTrailer
        | ExpectTrailer
        | RemoveTrailer
        | CorrectTrailer
        | CorrectTrailers
        | EndStay,
    )


class Code(StrEnum):
    """What became of a command."""

    DONE = "done"
    REPEATED = "repeated"
    """It had been carried out before, and nothing changed."""
    INVALID = "invalid"
    NOT_FOUND = "not_found"
    """There is no such thing as it is about."""
    CONFLICT = "conflict"
    """It is well formed, but does not fit the yard as that is now."""
    QUEUE_FULL = "queue_full"
    UNAVAILABLE = "unavailable"
    """It could not be stored, or the planner has stopped. It may be sent again."""


@dataclass(frozen=True)
class Reply:
    """The answer to a command. A refusal always has a reason, and is by default `INVALID`."""

    accepted: bool
    reason: str = ""
    code: Code = Code.DONE
    flaws: Sequence[Flaw] = field(default=(), repr=False, compare=False)
    """The reason field by field, where it is about fields."""

    def __post_init__(self) -> None:
        if not self.accepted and self.code is Code.DONE:
            object.__setattr__(self, "code", Code.INVALID)


class UnwantedError(InputError):
    """A command is not to be carried out: it is refused, or has been carried out before."""

    def __init__(self, code: Code, reason: str) -> None:
        super().__init__(reason)
        self.reply = Reply(code is Code.REPEATED, reason, code)


def require(noun: str, name: str, *known: Collection[str]) -> None:
    """Refuse a command about something that there is not."""
    if not any(name in each for each in known):
        names = (other for each in known for other in each)
        cause = f"there is no {noun} {name!r}{did_you_mean(name, names)}"
        raise UnwantedError(Code.NOT_FOUND, cause)
