"""Lists what disturbed a run, from the scenario's events and from the record's own notes."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from math import inf
from typing import Any, NamedTuple

from truck_fleet_planner.check.events import GRACE_S
from truck_fleet_planner.check.live import notes_of, read_faults, read_switches
from truck_fleet_planner.model import events
from truck_fleet_planner.model.yard import LaneKey, lane_key

BROKEN, STUCK, CANCELLED = "Broken down", "Stuck", "Cancelled"
ENDS_A_MISSION = (CANCELLED, "Failed", "Refused")
BARS_A_NODE = ("Door held", "Dead charger")

_SPELLS: dict[type, tuple[str, str, str]] = {
    events.Breakdown: (BROKEN, "truck", "truck"),
    events.Stuck: (STUCK, "truck", "truck"),
    events.OutOfService: ("Out of service", "truck", "truck"),
    events.OffDuty: ("Off duty", "truck", "truck"),
    events.Silent: ("Silent", "truck", "truck"),
    events.PercentReadings: ("Reports percent", "truck", "truck"),
    events.HoldDock: ("Door held", "node", "dock"),
    events.DeadCharger: ("Dead charger", "node", "charger"),
    events.TrippingCharger: ("Charger trips", "node", "charger"),
}
_MOMENTS: dict[type, tuple[str, str, str]] = {
    events.Cancel: (CANCELLED, "mission", "mission"),
    events.Decline: ("Declines a job", "truck", "truck"),
    events.Misplace: ("Misplaces a trailer", "truck", "truck"),
    events.Amend: ("Changed", "mission", "mission"),
    events.Expect: ("Expected", "trailer", "trailer"),
    events.Remove: ("Removed", "trailer", "trailer"),
    events.Submit: ("Formula added", "formula", "id"),
    events.Withdraw: ("Rule withdrawn", "rule", "rule"),
}
"""By type of event: what it is called, what it is about, and the field that names that."""

_SWITCHES = {
    "SetPause": ("Paused", "yard"),
    "SetLane": ("Lane closed", "lane"),
    "SetDoor": ("Door held", "node"),
    "SetService": ("Out of service", "truck"),
}
_NOTES = {
    "CancelMission": (CANCELLED, "mission", "id", ""),
    "ChangeMission": ("Changed", "mission", "id", ""),
    "ExpectTrailer": ("Expected", "trailer", "trailer", ""),
    "SubmitFormula": ("Formula added", "formula", "id", "{formula}"),
    "AddRule": ("Rule added", "rule", "id", "{always}"),
    "WithdrawRule": ("Rule withdrawn", "rule", "id", ""),
    "off_duty": ("Off duty", "truck", "truck", ""),
    "declined": ("Declines a job", "truck", "truck", "{reason}"),
    "corrected": ("Corrected", "trailer", "trailer", "found at {at}"),
    "removed": ("Removed", "trailer", "trailer", ""),
    "moved": ("Found elsewhere", "truck", "truck", "at {to}"),
    "dead_chargers": ("Dead charger", "node", "at", "avoided"),
    "failed_actions": ("Action failed", "truck", "truck", "{do} at {at}: {failure}"),
    "failed_missions": ("Failed", "mission", "id", "{reason}"),
    "refused_missions": ("Refused", "mission", "id", "{reason}"),
    "failed_formulas": ("Failed", "formula", "id", "{reason}"),
    "edits": ("Yard edited", "yard", "", ""),
}
"""The same by command or key of the record, with the form of any details."""


class Disturbance(NamedTuple):
    """Something that happened to a run. One that takes no time ends as it begins."""

    kind: str
    about: str
    """A truck, trailer, node, lane, mission, formula, rule, or the yard."""
    name: str | LaneKey
    from_s: float
    to_s: float
    detail: str = ""


def disturbances(given: tuple[events.Event, ...], notes: Mapping[str, Any]) -> list[Disturbance]:
    """Return them in order of time. One that both sources have is listed once, as an event."""
    reported = list(noted(notes))
    failed = {each.name for each in reported if each.kind == "Failed"}
    # An export writes a failed mission as a cancelled one.
    found = [x for e in given for x in _of_event(e) if x.kind != CANCELLED or x.name not in failed]
    known = defaultdict(list)
    for each in found:
        known[each[:3]].append(each)
    found += (
        each
        for each in reported
        if not any(x.from_s - GRACE_S <= each.from_s <= x.to_s + GRACE_S for x in known[each[:3]])
    )
    return sorted(found, key=lambda each: each.from_s)


def noted(notes: Mapping[str, Any]) -> Iterator[Disturbance]:
    """Yield those that the record itself tells of. A note with no time is passed over."""
    for truck, from_s, to_s, words in read_faults(notes):
        yield Disturbance(BROKEN, "truck", truck, from_s, to_s, words)
    for command, name, from_s, to_s in read_switches(notes):
        yield Disturbance(*_SWITCHES[command], name, from_s, to_s)
    commands = ((_key_of(note), note) for note in notes_of(notes, "changes"))
    others = ((name, note) for name in _NOTES for note in notes_of(notes, name))
    for key, note in (*commands, *others):
        at_s = note.get("at_s", note.get("end_s"))
        to_s = note.get("until_s") or at_s
        if key in _NOTES and all(isinstance(x, int | float) and 0 <= x < inf for x in (at_s, to_s)):
            kind, about, field, form = _NOTES[key]
            detail = form.format_map(defaultdict(str, note))
            yield Disturbance(kind, about, str(note.get(field, "")), at_s, to_s, detail)


def _key_of(change: Mapping[str, Any]) -> str:
    """Of what drivers say, only time off and a refusal disturb. A found trailer is `corrected`."""
    command = str(change.get("command"))
    if command == "SetDuty" and not change.get("on_duty"):
        return "off_duty"
    return "declined" if (command, change.get("event")) == ("ReportJob", "declined") else command


def _of_event(event: Any) -> Iterator[Disturbance]:
    at_s = event.at_s
    if named := _SPELLS.get(type(event)) or _MOMENTS.get(type(event)):
        to_s = events.over_s(event) if type(event) in _SPELLS else at_s
        yield Disturbance(*named[:2], getattr(event, named[2]), at_s, to_s)
    match event:
        case events.CloseLane(_, lane):
            yield Disturbance(*_SWITCHES["SetLane"], lane_key(*lane), at_s, events.over_s(event))
        case events.Pause():
            yield Disturbance(*_SWITCHES["SetPause"], "", at_s, events.over_s(event))
        case events.Correct(_, places):
            for trailer, node in places:
                yield Disturbance("Corrected", "trailer", trailer, at_s, at_s, f"found at {node}")
        case events.Enact(_, rule):
            yield Disturbance("Rule added", "rule", rule.id, at_s, at_s)
        case events.FalseReading(_, truck, value):
            yield Disturbance("False reading", "truck", truck, at_s, at_s, f"{value:g}")
        case events.BatteryDrop(_, truck, soc):
            yield Disturbance("Battery drop", "truck", truck, at_s, at_s, f"to {soc:.0%}")
