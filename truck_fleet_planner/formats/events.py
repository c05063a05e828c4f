"""A scenario's `events`, from and to their keys."""

from collections.abc import Collection
from dataclasses import astuple, replace
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from truck_fleet_planner.formats.entries import Ends, RuleEntry, StopEntry
from truck_fleet_planner.formats.records import Record
from truck_fleet_planner.formats.values import Amount, Fraction, Name, Truth, read_number
from truck_fleet_planner.formats.yard import stated
from truck_fleet_planner.model import events
from truck_fleet_planner.model.flaws import within
from truck_fleet_planner.model.rules import SiteRule
from truck_fleet_planner.model.yard import lane_key
from truck_fleet_planner.mtl.parser import format_formula, parse_formula

_Index = Annotated[int, Field(ge=0), BeforeValidator(read_number)]
_OUTAGES: dict[str, Any] = {
    "breakdown": events.Breakdown,
    "close_lane": events.CloseLane,
    "hold_dock": events.HoldDock,
    "out_of_service": events.OutOfService,
    "off_duty": events.OffDuty,
    "silent": events.Silent,
    "pause": events.Pause,
    "stuck": events.Stuck,
    "dead_charger": events.DeadCharger,
    "tripping_charger": events.TrippingCharger,
    "percent_readings": events.PercentReadings,
}
_KINDS = _OUTAGES | {
    "false_reading": events.FalseReading,
    "battery_drop": events.BatteryDrop,
    "decline": events.Decline,
    "misplace": events.Misplace,
    "cancel": events.Cancel,
    "release_trailer": events.ReleaseTrailer,
    "release_stay": events.ReleaseStop,
    "correct": events.Correct,
    "change": events.Amend,
    "expect_trailer": events.Expect,
    "remove_trailer": events.Remove,
    "formula": events.Submit,
    "add_rule": events.Enact,
    "withdraw_rule": events.Withdraw,
}
_KEYS = {kind: key for key, kind in _KINDS.items()}


class StayEntry(Record):
    """One stop of a mission."""

    mission: Name
    stop: _Index = 0
    """Counted from 0."""


class ChangeEntry(Record):
    """What changes about a mission."""

    mission: Name
    priority: Amount | None = None
    latest_s: Amount | None = None
    """The new deadline of the stop."""
    stop: _Index | None = None
    """Counted from 0. Defaults to the first that is not yet served."""
    stops: list[StopEntry] | None = None
    """They replace that stop and all after it."""


class FormulaEntry(Record):
    """A formula that is asked for during the run."""

    id: Name
    spec: str
    """A temporal logic formula, in seconds from the event."""


class ReadingEntry(Record):
    """What a battery reports in place of its level."""

    truck: Name
    value: Amount
    count: Annotated[int, Field(ge=1), BeforeValidator(read_number)] = 1
    """For how many readings."""


class DropEntry(Record):
    """The level to which a battery falls."""

    truck: Name
    soc: Fraction


class EventEntry(Record):
    """Something that happens during a simulated run."""

    at_s: Amount
    breakdown: Name | None = None
    """A truck that stops where it is."""
    close_lane: Ends | None = None
    """A lane that is closed in both directions."""
    hold_dock: Name | None = None
    """A door at which nothing is hitched and to which nothing is brought."""
    out_of_service: Name | None = None
    """A truck that puts down its trailer and then stands."""
    off_duty: Name | None = None
    """A truck that ends its haul, parks out of the way and takes no work."""
    decline: Name | None = None
    """A human-driven truck that turns down the job in hand, or else the next one."""
    misplace: Name | None = None
    """A human-driven truck that puts its next trailer for a slot down at another, and says so."""
    silent: Name | None = None
    """A human-driven truck that works on, but confirms nothing."""
    pause: Truth | None = None
    """Every truck stops after its current action."""
    stuck: Name | None = None
    """A truck that ends no drive, and reports nothing wrong."""
    dead_charger: Name | None = None
    """A charger whose charges add nothing."""
    tripping_charger: Name | None = None
    """A charger whose charges end early."""
    percent_readings: Name | None = None
    """A truck that reports its charge from 0 to 100."""
    false_reading: ReadingEntry | None = None
    battery_drop: DropEntry | None = None
    cancel: Name | None = None
    """A mission that is withdrawn."""
    release_trailer: Name | None = None
    """A trailer whose until_released stay ends."""
    release_stay: StayEntry | None = None
    """The until_released stop whose stay ends."""
    correct: dict[Name, Name] | None = Field(None, min_length=1)
    """Where trailers really stand, such as {T1: P2, T2: P1}."""
    change: ChangeEntry | None = None
    expect_trailer: Name | None = None
    """A trailer that will come, or come back, so that missions for it may wait."""
    remove_trailer: Name | None = None
    """A trailer whose visit ends without a mission."""
    formula: FormulaEntry | None = None
    add_rule: RuleEntry | None = None
    withdraw_rule: Name | None = None
    """A rule that is no longer in force."""
    for_s: Amount | None = None
    """How long an outage, a pause or a defect lasts. Else for good."""

    @property
    def _given(self) -> list[str]:
        return [key for key in _KINDS if getattr(self, key) is not None]

    @model_validator(mode="after")
    def _one_thing_happens(self) -> Self:
        if len(given := self._given) != 1:
            has = " and ".join(given) or "none"
            raise ValueError(f"an event needs exactly one of {', '.join(_KINDS)}; it has {has}")
        if self.for_s is not None and given[0] not in _OUTAGES:
            raise ValueError(f"for_s does not apply to {given[0]}")
        if self.pause is False:
            raise ValueError("pause must be true: for_s says when the fleet goes on")
        return self

    def build(self, places: Collection[str]) -> events.Event:
        """Return the event that the entry describes."""
        [key], at_s = self._given, self.at_s
        match subject := getattr(self, key):
            case StayEntry() | ReadingEntry() | DropEntry():
                return _KINDS[key](at_s, **vars(subject))
            case ChangeEntry(stops=stops):
                built = None if stops is None else tuple(stop.build(places) for stop in stops)
                return replace(events.Amend(at_s, **vars(subject)), stops=built)
            case FormulaEntry():
                with within(key, "spec"):
                    return events.Submit(at_s, subject.id, parse_formula(subject.spec))
            case RuleEntry():
                with within(key):
                    return events.Enact(at_s, subject.build())
            case dict():
                return events.Correct(at_s, tuple(subject.items()))
            case True:
                return events.Pause(at_s, self.for_s)
        subject = lane_key(*subject) if key == "close_lane" else subject
        return _KINDS[key](at_s, subject, *([self.for_s] if key in _OUTAGES else []))


def event_mapping(event: events.Event) -> dict[str, Any]:
    """Return an event as its file holds it."""
    subject: Any
    match event:
        case events.ReleaseStop() | events.Amend() | events.FalseReading() | events.BatteryDrop():
            subject = stated(event, leave_out=("at_s",))
        case events.Submit(_, name, formula):
            subject = {"id": name, "spec": format_formula(formula)}
        case events.Enact(_, rule):
            subject = rule_mapping(rule)
        case events.Correct(_, places):
            subject = dict(places)
        case events.Pause():
            subject = True
        case _:
            subject = stated(astuple(event)[1])
    for_s = event.for_s if isinstance(event, events.Outage | events.Defect) else None
    lasting = {} if for_s is None else {"for_s": stated(for_s)}
    return {"at_s": stated(event.at_s), _KEYS[type(event)]: subject, **lasting}


def rule_mapping(rule: SiteRule) -> dict[str, Any]:
    """Return a rule as its file holds it."""
    return {**stated(rule, leave_out=("always",)), "always": format_formula(rule.always)}
