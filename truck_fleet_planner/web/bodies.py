"""What requests hold: the scenario file's keys, with `x_iso` in place of any yard time `x_s`."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Annotated, Any

from pydantic import BeforeValidator, ConfigDict, Field

from truck_fleet_planner.dispatch import commands
from truck_fleet_planner.formats.entries import MissionEntry, ReturnEntry, RuleEntry, StopEntry
from truck_fleet_planner.formats.events import FormulaEntry
from truck_fleet_planner.formats.records import Record
from truck_fleet_planner.formats.values import Amount, AttributeValues, Name, Truth, read_number
from truck_fleet_planner.model.attributes import Attributes
from truck_fleet_planner.model.flaws import refuse, unknown, within
from truck_fleet_planner.model.fleet import Return
from truck_fleet_planner.model.missions import Mission, Stop
from truck_fleet_planner.web.clock import Clock

MOST_STOPS = 100
_Index = Annotated[int, Field(ge=0), BeforeValidator(read_number)]


class RequestBody(Record):
    model_config = ConfigDict(defer_build=False)  # FastAPI warns of a model that is built late.


class StopBody(StopEntry):
    """A place where the trailer must stand."""

    earliest_iso: str | None = None
    latest_iso: str | None = None


class MissionBody(MissionEntry, RequestBody):
    """Stops for one trailer, served in order."""

    release_iso: str | None = None
    stops: list[StopBody] = Field(min_length=1, max_length=MOST_STOPS)  # type: ignore[assignment]

    def mission(self, clock: Clock, places: Collection[str]) -> Mission:
        """Return the mission, with its times in seconds."""
        mission = Mission(**_in_seconds(self, clock, "release"))
        return replace(mission, stops=_stops(self.stops, clock, places))


class ChangeBody(RequestBody):
    """What changes about a mission."""

    priority: Amount | None = None
    stop: _Index | None = None
    """Counted from 0. Defaults to the first that is not yet served."""
    latest_s: Amount | None = None
    """The new deadline of that stop."""
    latest_iso: str | None = None
    stops: list[StopBody] | None = Field(None, max_length=MOST_STOPS)
    """They replace that stop and all after it."""

    def command(self, name: str, clock: Clock, places: Collection[str]) -> commands.ChangeMission:
        """Return the command, with its times in seconds."""
        stops = None if self.stops is None else _stops(self.stops, clock, places)
        latest_s = clock.either("latest", self.latest_s, self.latest_iso)
        return commands.ChangeMission(name, self.priority, latest_s, self.stop, stops)


class FormulaBody(FormulaEntry, RequestBody):
    """A formula, whose times count from its acceptance."""


class RuleBody(RuleEntry, RequestBody):
    """A formula that must hold at every step, for ever."""


class ReleaseBody(RequestBody):
    """The `until_released` stop whose stay ends."""

    stop: _Index
    """Counted from 0."""


class ReturnBody(ReturnEntry):
    """A later visit, which enters once the one before has left."""

    arrives_iso: str | None = None


class TrailerBody(RequestBody):
    """A trailer that is at the gate, or will be."""

    id: Name
    at: Name
    """The node where it enters as soon as there is room."""
    attributes: AttributeValues = Field(default_factory=Attributes)
    arrives_s: Amount | None = None
    """When it reaches the gate. Missions for it may be sent before that."""
    arrives_iso: str | None = None
    returning: Truth = False
    """If a visit of it is not over, this is a later one, which waits for that to leave."""
    returns: list[ReturnBody] = Field([], max_length=MOST_STOPS)
    """The visits that follow this one."""
    self_driven: Truth = False
    """It is a road truck with its own driver."""

    def command(self, clock: Clock) -> commands.AnnounceTrailer:
        """Return the command, with its times in seconds."""
        returns = []
        for index, body in enumerate(self.returns):
            with within("returns", index):
                returns.append(Return(**_in_seconds(body, clock, "arrives")))
        arrives_s = clock.either("arrives", self.arrives_s, self.arrives_iso)
        return commands.AnnounceTrailer(
            self.id,
            self.at,
            self.attributes,
            self.returning,
            arrives_s,
            tuple(returns),
            self.self_driven,
        )


class CheckInBody(RequestBody):
    """A road truck that is at the gate, and what it has come for."""

    id: Name
    visit: Name
    """A name for this one visit, such as its booking's. It becomes the id of the mission."""
    at: Name
    """The node where it enters as soon as there is room."""
    attributes: AttributeValues = Field(default_factory=Attributes)
    to: Name
    """A door, or any other place."""
    stay_s: Amount = 0.0
    until_released: Truth = False
    exit: Name = "departure"
    priority: Amount = 1.0

    def announcement(self) -> commands.AnnounceTrailer:
        """Return the command that brings it to the gate."""
        return commands.AnnounceTrailer(self.id, self.at, self.attributes, self_driven=True)

    def mission(self, places: Collection[str]) -> Mission:
        """Return its mission."""
        refuse(unknown(("to",), "place", self.to, places))
        refuse(unknown(("exit",), "place", self.exit, places))
        stay = Stop(self.to, stay_s=self.stay_s, until_released=self.until_released)
        stops = stay, Stop(self.exit)
        return Mission(self.visit, self.id, stops, priority=self.priority, leaves=True)


class ReportBody(RequestBody):
    """What a driver says of a job."""

    job: _Index
    """Its number."""
    event: commands.JobEvent = Field(strict=False)
    at: Name | None = None
    """Where the trailer was dropped or found. Always give it, as a job's target can change."""
    reason: str = ""
    """Why it is declined."""


class DutyBody(RequestBody):
    on_duty: Truth
    """Off duty, the truck ends its haul, parks and takes no work."""
    until_s: Amount | None = None
    """When the time off ends by itself."""
    until_iso: str | None = None


class LinkBody(RequestBody):
    url: str | None = None
    """The address at which the phone reaches this server. By default, that of this request."""


class ExpectationBody(RequestBody):
    """A trailer that will be announced."""

    visits: Annotated[int, Field(ge=1, le=1000), BeforeValidator(read_number)] = 1
    """How many of its visits are still to be announced, at least."""


class CorrectionBody(RequestBody):
    """Where trailers really stand."""

    places: dict[Name, Name] = Field(min_length=1)
    """The node of each trailer, such as {"T1": "P2", "T2": "P1"}."""


class LaneBody(RequestBody):
    """A lane, which is closed or opened in both directions."""

    source: Name = Field(alias="from")
    target: Name = Field(alias="to")
    closed: Truth


class DoorBody(RequestBody):
    held: Truth
    """Nothing is hitched at a held door, or brought to it."""


class TruckBody(RequestBody):
    in_service: Truth
    """Out of service, it puts its trailer down and then stands."""


class YardBody(RequestBody):
    paused: Truth
    """Every truck stops at the end of its current action."""


class SignInBody(RequestBody):
    code: Name
    """What follows `#code=` in a sign-in link."""


def _stops(bodies: Sequence[StopBody], clock: Clock, places: Collection[str]) -> tuple[Stop, ...]:
    stops = []
    for index, body in enumerate(bodies):
        with within("stops", index):
            values = _in_seconds(body, clock, "earliest", "latest")
        stops.append(StopEntry.model_construct(**values).build(places))
    return tuple(stops)


def _in_seconds(body: Record, clock: Clock, *names: str) -> dict[str, Any]:
    values = dict(vars(body))
    for name in names:
        given = values[f"{name}_s"] if f"{name}_s" in body.model_fields_set else None
        if (seconds := clock.either(name, given, values.pop(f"{name}_iso"))) is not None:
            values[f"{name}_s"] = seconds
    return values
