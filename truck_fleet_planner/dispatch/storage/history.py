"""A run as files that `check` can judge: its record, and the scenario that it turned out to be."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from truck_fleet_planner.dispatch import commands
from truck_fleet_planner.dispatch.state.yard import YardState
from truck_fleet_planner.dispatch.storage.rows import encode_command
from truck_fleet_planner.dispatch.views import Breach
from truck_fleet_planner.model.attributes import NO_ATTRIBUTES
from truck_fleet_planner.model.events import Cancel, CloseLane, Event, HoldDock, ReleaseTrailer
from truck_fleet_planner.model.fleet import Trailer
from truck_fleet_planner.model.plan import Plan, Presence, Status
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.model.yard import lane_key

_SHOWN_ELSEWHERE = (commands.SubmitMission, commands.AnnounceTrailer)


def make_record(
    state: YardState, stats: Mapping[str, Any], finished: bool, open_breaches: list[Breach]
) -> Plan:
    """Return the completed actions, with everything else under keys of its own."""
    notes = {kind: list(each) for kind, each in state.journal.notes.items()}
    trailers = {note["trailer"]: Presence(note["at_s"]) for note in notes.pop("entered", ())}
    for note in notes.pop("left", ()):
        before = trailers.get(note["trailer"], Presence())
        trailers[note["trailer"]] = replace(before, leaves_s=note["at_s"])
    notes["changes"] = [
        encode_command(command) | {"at_s": at_s}
        for at_s, command in state.journal.commands
        if not isinstance(command, _SHOWN_ELSEWHERE)
    ]
    breaches = [
        {k: x for k, x in each._asdict().items() if x is not None} for each in open_breaches
    ]
    notes["breaches"] = sorted(notes.get("breaches", []) + breaches, key=lambda x: x["from_s"])
    chosen = {
        name: {"trailer": mission.chosen, "at_s": mission.chosen_s}
        for name, mission in state.missions.by_id.items()
        if mission.chosen_s is not None
    }
    notes["unfinished_actions"] = [
        {"truck": name, "do": step.do.value, "to": step.target, "start_s": truck.begun_s}
        for name, truck in state.trucks.items()
        if (step := truck.active)
    ]
    return Plan(
        Status.FINISHED if finished else Status.UNFINISHED,
        {name: tuple(state.journal.actions[name]) for name in state.trucks},
        trailers,
        stats,
        {kind: each for kind, each in (notes | {"chosen": chosen}).items() if each},
    )


def scenario_as_run(state: YardState) -> Scenario:
    """Return the scenario with the missions, trailers and events that really came."""
    trailers = {each.id: each for each in state.scenario.trailers}
    for at_s, command in state.journal.commands:
        if isinstance(command, commands.AnnounceTrailer):
            name = command.trailer
            known = trailers[name].attributes if name in trailers else NO_ATTRIBUTES
            trailers[name] = Trailer(name, command.at, at_s, known | command.attributes)
    missions = tuple(
        replace(x.request, release_s=x.release_s, priority=x.priority, stops=tuple(x.stops))
        for x in state.missions.by_id.values()
    )
    events = [*_events(state)]
    events += [Cancel(note["at_s"], note["id"]) for note in state.journal.notes["failed_missions"]]
    events.sort(key=lambda event: event.at_s)
    return replace(
        state.scenario, trailers=tuple(trailers.values()), missions=missions, events=tuple(events)
    )


def _events(state: YardState) -> Iterator[Event]:
    lasting: dict[object, CloseLane | HoldDock] = {}
    for at_s, command in state.journal.commands:
        begun: CloseLane | HoldDock | None = None
        match command:
            case commands.CancelMission(name) if name in state.missions.by_id:
                yield Cancel(at_s, name)
            case commands.EndStay(trailer):
                yield ReleaseTrailer(at_s, trailer)
            case commands.SetLane(lane, True):
                lasting.setdefault(lane_key(*lane), CloseLane(at_s, lane_key(*lane)))
            case commands.SetDoor(door, True):
                lasting.setdefault(door, HoldDock(at_s, door))
            case commands.SetLane(lane):
                begun = lasting.pop(lane_key(*lane), None)
            case commands.SetDoor(door):
                begun = lasting.pop(door, None)
        if begun and at_s > begun.at_s:
            yield replace(begun, for_s=at_s - begun.at_s)
    yield from lasting.values()
