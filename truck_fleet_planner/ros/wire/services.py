"""The planner's services: each command as a request, and back."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

from truck_fleet_planner import msg, srv
from truck_fleet_planner.dispatch import commands
from truck_fleet_planner.dispatch.storage.command_rows import decode_command, encode_command
from truck_fleet_planner.errors import InputError
from truck_fleet_planner.formats.times import with_seconds
from truck_fleet_planner.formats.words import attributes_of, read_rule
from truck_fleet_planner.model.attributes import Attributes
from truck_fleet_planner.model.flaws import within
from truck_fleet_planner.model.missions import Mission, Stop
from truck_fleet_planner.mtl.parser import (
    format_formula,
    format_selector,
    parse_formula,
    parse_selector,
)

# The requests of these services have just fields of their commands.
_PLAIN: dict[str, tuple[Any, Any]] = {
    "cancel_mission": (srv.CancelMission, commands.CancelMission),
    "set_door": (srv.SetDoor, commands.SetDoor),
    "set_service": (srv.SetService, commands.SetService),
    "announce_trailer": (srv.PlaceTrailer, commands.AnnounceTrailer),
    "correct_trailer": (srv.PlaceTrailer, commands.CorrectTrailer),
    "release_trailer": (srv.ReleaseTrailer, commands.EndStay),
    "set_pause": (srv.SetPause, commands.SetPause),
    "withdraw_rule": (srv.WithdrawRule, commands.WithdrawRule),
    "release_stay": (srv.ReleaseStay, commands.ReleaseStay),
    "expect_trailer": (srv.NameTrailer, commands.ExpectTrailer),
    "remove_trailer": (srv.NameTrailer, commands.RemoveTrailer),
}
SERVICE_TYPES = {
    "submit_mission": srv.SubmitMission,
    "submit_detailed_mission": srv.SubmitDetailedMission,
    "announce_detailed_trailer": srv.AnnounceDetailedTrailer,
    "add_rule": srv.AddRule,
    "change_mission": srv.ChangeMission,
    "set_lane": srv.SetLane,
    "correct_trailers": srv.CorrectTrailers,
    "change_stops": srv.ChangeStops,
    "edit_yard": srv.EditYard,
    "send_command": srv.SendCommand,
} | {name: service for name, (service, _) in _PLAIN.items()}
_ABSENT = -1


def read_request(
    service: str, request: Any, start: datetime | None = None, now_s: float = 0.0
) -> commands.Command:
    """Read the command that a request stands for. Raise `InputError` if it stands for none.

    `start` and `now_s` say what a clock time means.
    """
    match service:
        case "send_command":
            return decode_command(with_seconds(_read_json(request.command), start, now_s))
        case "edit_yard":
            edit = {"scenario": _read_json(request.scenario), "dry_run": request.dry_run}
            return decode_command({"command": "EditYard", **edit})
        case "correct_trailers":
            with within("at"):
                places = tuple(_one_each(request.trailers, request.at))
            return commands.CorrectTrailers(places, key=request.key)
        case "change_stops":
            stops = _read_detailed_stops(request.stops)
            return commands.ChangeMission(request.id, stop=_optional(request.stop), stops=stops)
        case "submit_mission":
            return _read_submission(request)
        case "submit_detailed_mission":
            return commands.SubmitMission(_read_detailed_mission(request))
        case "announce_detailed_trailer":
            with within("attributes"):
                attributes = _read_attributes(request.attributes)
            return commands.AnnounceTrailer(request.trailer, request.at, attributes)
        case "add_rule":
            return commands.AddRule(read_rule(request.id, request.always, request.each))
        case "change_mission":
            changes = map(_optional, (request.priority, request.latest_s, request.stop))
            return commands.ChangeMission(request.id, *changes)
        case "set_lane":
            return commands.SetLane((request.source, request.target), request.closed)
    _, kind = _PLAIN[service]
    return kind(**{name: getattr(request, name) for name in request.get_fields_and_field_types()})


def request_for(command: commands.Command) -> tuple[str, Any]:
    """Return the name of the service that takes a command, and the request to send it.

    A newer service is used only for what the first ones cannot carry, as older planners lack it.
    """
    if command.key or _is_new(command):
        return json_request(encode_command(command))
    match command:
        case commands.SubmitMission(mission):
            return _submission(mission)
        case commands.AnnounceTrailer(trailer, at, attributes) if attributes:
            return "announce_detailed_trailer", srv.AnnounceDetailedTrailer.Request(
                trailer=trailer, at=at, attributes=attribute_messages(attributes)
            )
        case commands.AddRule(rule):
            each = "" if rule.each is None else format_selector(rule.each)
            always = format_formula(rule.always)
            return "add_rule", srv.AddRule.Request(id=rule.id, always=always, each=each)
        case commands.SubmitFormula(name, formula):
            text = format_formula(formula)
            return "submit_mission", srv.SubmitMission.Request(id=name, formula=text)
        case commands.ChangeMission(name, priority, latest_s, stop):
            return "change_mission", srv.ChangeMission.Request(
                id=name,
                priority=float(_stated(priority)),
                latest_s=float(_stated(latest_s)),
                stop=_stated(stop),
            )
        case commands.SetLane((source, target), closed):
            return "set_lane", srv.SetLane.Request(source=source, target=target, closed=closed)
    name = next(name for name, (_, kind) in _PLAIN.items() if isinstance(command, kind))
    kind = SERVICE_TYPES[name].Request
    return name, kind(**{key: getattr(command, key) for key in kind.get_fields_and_field_types()})


def json_request(command: Mapping[str, Any]) -> tuple[str, Any]:
    """Return the same for a command's JSON form, in which times may be text."""
    return "send_command", srv.SendCommand.Request(command=json.dumps(command))


def read_reply(response: Any) -> commands.Reply:
    """Read a response. Those of the first services have no code."""
    code = commands.Code(getattr(response, "code", commands.Code.DONE))
    return commands.Reply(response.accepted, response.reason, code)


def attribute_messages(attributes: Mapping[str, str]) -> list[msg.Attribute]:
    """Make a message for each attribute."""
    return [msg.Attribute(key=key, value=value) for key, value in attributes.items()]


def _is_new(command: commands.Command) -> bool:
    match command:
        case commands.AnnounceTrailer():
            return bool(
                command.returning or command.arrives_s or command.returns or command.self_driven
            )
        case commands.ChangeMission():
            return command.stops is not None
    return isinstance(
        command,
        commands.ExpectTrailer
        | commands.CorrectTrailers
        | commands.EditYard
        | commands.SetDuty
        | commands.ReportJob,
    )


def _read_json(text: str) -> dict[str, Any]:
    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not JSON: {error}") from None
    if not isinstance(data, dict):
        raise InputError("this must be a JSON object")
    return data


def _one_each(trailers: Sequence[str], nodes: Sequence[str]) -> Iterable[tuple[str, str]]:
    if len(trailers) != len(nodes):
        raise InputError(f"has {len(nodes)} nodes for {len(trailers)} trailers")
    return zip(trailers, nodes, strict=True)


def _read_submission(request: srv.SubmitMission.Request) -> commands.Command:
    if request.formula:
        if request.trailer or request.stops:
            raise InputError("give either a formula or a trailer with stops, not both")
        return commands.SubmitFormula(request.id, parse_formula(request.formula))
    stops = tuple(map(_read_stop, request.stops))
    return commands.SubmitMission(_read_mission(request, stops))


def _read_detailed_mission(request: srv.SubmitDetailedMission.Request) -> Mission:
    if bool(request.trailer) == bool(request.selector):
        raise InputError("give either a trailer or a selector; the selector {} matches any trailer")
    stops = _read_detailed_stops(request.stops)
    with within("selector"):
        trailer = request.trailer or parse_selector(request.selector)
    mission = _read_mission(request, stops)
    return replace(mission, trailer=trailer, truck=request.truck or None)


def _read_detailed_stops(messages: Iterable[msg.DetailedStop]) -> tuple[Stop, ...]:
    stops = []
    for index, detailed in enumerate(messages):
        with within("stops", index, "sets"):
            stops.append(replace(_read_stop(detailed.stop), sets=_read_attributes(detailed.sets)))
    return tuple(stops)


def _read_mission(request: Any, stops: tuple[Stop, ...]) -> Mission:
    return Mission(
        request.id, request.trailer, stops, request.release_s, request.priority, request.leaves
    )


def _read_stop(stop: msg.Stop) -> Stop:
    latest_s = _optional(stop.latest_s)
    return Stop(stop.to, stop.earliest_s, latest_s, stop.stay_s, stop.until_released)


def _read_attributes(messages: Iterable[msg.Attribute]) -> Attributes:
    return attributes_of((each.key, each.value) for each in messages)


def _submission(mission: Mission) -> tuple[str, Any]:
    common = {
        "id": mission.id,
        "release_s": float(mission.release_s),
        "priority": float(mission.priority),
        "leaves": mission.leaves,
    }
    trailer, stops = mission.trailer, mission.stops
    if isinstance(trailer, str) and mission.truck is None and not any(x.sets for x in stops):
        plain = [_stop_message(stop) for stop in stops]
        return "submit_mission", srv.SubmitMission.Request(trailer=trailer, stops=plain, **common)
    return "submit_detailed_mission", srv.SubmitDetailedMission.Request(
        trailer=trailer if isinstance(trailer, str) else "",
        selector="" if isinstance(trailer, str) else format_selector(trailer),
        truck=mission.truck or "",
        stops=[
            msg.DetailedStop(stop=_stop_message(stop), sets=attribute_messages(stop.sets))
            for stop in stops
        ],
        **common,
    )


def _stop_message(stop: Stop) -> msg.Stop:
    return msg.Stop(
        to=stop.to,
        earliest_s=float(stop.earliest_s),
        latest_s=float(_stated(stop.latest_s)),
        stay_s=float(stop.stay_s),
        until_released=stop.until_released,
    )


def _optional(number: Any) -> Any:
    return None if number == _ABSENT else number


def _stated(number: Any) -> Any:
    return _ABSENT if number is None else number
