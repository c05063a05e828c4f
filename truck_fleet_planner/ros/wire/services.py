"""The planner's services: each command as a request, and back."""

from dataclasses import fields
from typing import Any

from truck_fleet_planner import msg, srv
from truck_fleet_planner.dispatch import commands
from truck_fleet_planner.errors import InputError
from truck_fleet_planner.model.missions import Mission, Stop
from truck_fleet_planner.mtl.parser import format_formula, parse_formula

# The requests of these services have just the fields of their commands.
_PLAIN: dict[str, tuple[Any, Any]] = {
    "cancel_mission": (srv.CancelMission, commands.CancelMission),
    "set_door": (srv.SetDoor, commands.SetDoor),
    "set_service": (srv.SetService, commands.SetService),
    "announce_trailer": (srv.PlaceTrailer, commands.AnnounceTrailer),
    "correct_trailer": (srv.PlaceTrailer, commands.CorrectTrailer),
    "release_trailer": (srv.ReleaseTrailer, commands.EndStay),
    "set_pause": (srv.SetPause, commands.SetPause),
}
SERVICE_TYPES = {
    "submit_mission": srv.SubmitMission,
    "change_mission": srv.ChangeMission,
    "set_lane": srv.SetLane,
} | {name: service for name, (service, _) in _PLAIN.items()}
_ABSENT = -1


def read_request(service: str, request: Any) -> commands.Command:
    """Read the command that a request stands for. Raise `InputError` if it stands for none."""
    match service:
        case "submit_mission":
            return _read_submission(request)
        case "change_mission":
            changes = map(_optional, (request.priority, request.latest_s, request.stop))
            return commands.ChangeMission(request.id, *changes)
        case "set_lane":
            return commands.SetLane((request.source, request.target), request.closed)
    _, kind = _PLAIN[service]
    return kind(*(getattr(request, field.name) for field in fields(kind)))


def request_for(command: commands.Command) -> tuple[str, Any]:
    """Return the name of the service that takes a command, and the request to send it."""
    match command:
        case commands.SubmitMission(mission):
            return "submit_mission", _submission(mission)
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
    return name, SERVICE_TYPES[name].Request(**vars(command))


def _read_submission(request: srv.SubmitMission.Request) -> commands.Command:
    if request.formula:
        if request.trailer or request.stops:
            raise InputError("give either a formula or a trailer with stops, not both")
        return commands.SubmitFormula(request.id, parse_formula(request.formula))
    stops = tuple(
        Stop(stop.to, stop.earliest_s, _optional(stop.latest_s), stop.stay_s, stop.until_released)
        for stop in request.stops
    )
    return commands.SubmitMission(
        Mission(
            request.id, request.trailer, stops, request.release_s, request.priority, request.leaves
        )
    )


def _submission(mission: Mission) -> srv.SubmitMission.Request:
    return srv.SubmitMission.Request(
        id=mission.id,
        trailer=mission.trailer,
        stops=[
            msg.Stop(
                to=stop.to,
                earliest_s=float(stop.earliest_s),
                latest_s=float(_stated(stop.latest_s)),
                stay_s=float(stop.stay_s),
                until_released=stop.until_released,
            )
            for stop in mission.stops
        ],
        release_s=float(mission.release_s),
        priority=float(mission.priority),
        leaves=mission.leaves,
    )


def _optional(number: Any) -> Any:
    return None if number == _ABSENT else number


def _stated(number: Any) -> Any:
    return _ABSENT if number is None else number
