"""The one JSON form of every command, in which it is sent, stored and recorded."""

import json
from collections.abc import Callable, Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, ValidationError
from pydantic import FiniteFloat as Finite
from pydantic import NonNegativeInt as Count

from truck_fleet_planner.dispatch import commands
from truck_fleet_planner.dispatch.storage.row import Row, explained, read_row, row_type
from truck_fleet_planner.errors import InputError
from truck_fleet_planner.formats.scenario import parse_scenario, scenario_mapping
from truck_fleet_planner.model.attributes import Attributes, Selector
from truck_fleet_planner.model.fleet import Return
from truck_fleet_planner.model.missions import Mission, Stop
from truck_fleet_planner.model.rules import SiteRule
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.mtl.parser import format_formula, parse_formula


def _plain(value: Any) -> Any:
    return value.plain() if isinstance(value, Selector) else value


_Selector = dict[str, str | list[str]]
_Plain = BeforeValidator(_plain)
_LONGEST_KEY = 500


class StopRow(Row):
    to: str
    earliest_s: Finite = 0.0
    latest_s: Finite | None = None
    stay_s: Finite = 0.0
    until_released: bool = False
    sets: Annotated[dict[str, str] | None, BeforeValidator(lambda sets: sets or None)] = None

    def live(self) -> Stop:
        return Stop(**self.without("sets"), sets=Attributes(self.sets))


class RequestRow(Row):
    id: str
    trailer: Annotated[str | _Selector, _Plain]
    stops: list[StopRow]
    release_s: Finite = 0.0
    priority: Finite = 1.0
    leaves: bool = False
    truck: str | None = None

    def live(self) -> Mission:
        return Mission(**self.without("stops"), stops=tuple(stop.live() for stop in self.stops))


class ReturnRow(Row):
    at: str
    arrives_s: Finite = 0.0
    attributes: dict[str, str] = Field(default={})


class RuleRow(Row):
    id: str
    always: str
    each: Annotated[_Selector | None, _Plain] = None

    def live(self) -> SiteRule:
        each = None if self.each is None else Selector(self.each)
        return SiteRule(self.id, parse_formula(self.always), each)


class CommandEntry(Row, extra="allow"):
    """A command's JSON form, with when it was accepted and who sent it."""

    at_s: Finite
    by: str = ""

    def live(self) -> commands.Command:
        return decode_command(self.without("at_s", "by"))


_COMMAND_KEYS: dict[str, tuple[type[commands.Command], dict[str, Any]]] = {
    "SubmitMission": (commands.SubmitMission, {"mission": RequestRow}),
    "SubmitFormula": (commands.SubmitFormula, {"id": str, "formula": str}),
    "WithdrawRule": (commands.WithdrawRule, {"id": str}),
    "CancelMission": (commands.CancelMission, {"id": str}),
    "ChangeMission": (
        commands.ChangeMission,
        {"id": str, "priority": Finite | None, "latest_s": Finite | None, "stop": Count | None}
        | {"stops": list[StopRow] | None},
    ),
    "SetLane": (commands.SetLane, {"lane": tuple[str, str], "closed": bool}),
    "SetDoor": (commands.SetDoor, {"door": str, "held": bool}),
    "SetService": (commands.SetService, {"truck": str, "in_service": bool}),
    "SetDuty": (
        commands.SetDuty,
        {"truck": str, "on_duty": bool, "until_s": Finite | None, "from_s": Finite | None},
    ),
    "ReportJob": (
        commands.ReportJob,
        {"truck": str, "job": Count, "event": commands.JobEvent, "at": str | None}
        | {"reason": str | None},
    ),
    "AnnounceTrailer": (
        commands.AnnounceTrailer,
        {"trailer": str, "at": str, "attributes": dict[str, str] | None, "returning": bool | None}
        | {"arrives_s": Finite | None, "returns": list[ReturnRow] | None}
        | {"self_driven": bool | None},
    ),
    "ExpectTrailer": (commands.ExpectTrailer, {"trailer": str, "visits": Count | None}),
    "RemoveTrailer": (commands.RemoveTrailer, {"trailer": str}),
    "CorrectTrailers": (commands.CorrectTrailers, {"places": list[tuple[str, str]]}),
    "ReleaseStay": (commands.ReleaseStay, {"mission": str, "stop": Count}),
    "EditYard": (commands.EditYard, {"scenario": dict[str, Any], "dry_run": bool | None}),
    "CorrectTrailer": (commands.CorrectTrailer, {"trailer": str, "at": str}),
    "EndStay": (commands.EndStay, {"trailer": str}),
    "SetPause": (commands.SetPause, {"paused": bool}),
}
"""By stored name, each command's class and the types of its fields."""
COMMANDS = {name: row_type(name, keys) for name, (_, keys) in _COMMAND_KEYS.items()}
COMMANDS["AddRule"] = RuleRow
_COMMAND_NAMES = {kind: name for name, (kind, _) in _COMMAND_KEYS.items()}


def encode_command(command: commands.Command) -> dict[str, Any]:
    """Return a command's JSON form, or raise an `InputError` if a value has the wrong type."""
    if isinstance(command, commands.AddRule):
        name, data = "AddRule", dict(vars(command.rule))
    else:
        name = _COMMAND_NAMES[type(command)]
        data = {key: getattr(command, key) for key in _COMMAND_KEYS[name][1]}
    for key in data.keys() & {"formula", "always"}:
        data[key] = format_formula(data[key])
    for key in data.keys() & {"attributes", "returning", "returns", "self_driven", "reason"}:
        data[key] = data[key] or None
    if "scenario" in data:
        data["scenario"] = scenario_mapping(data["scenario"])
    try:
        row = COMMANDS[name](**data)
    except ValidationError as error:
        raise explained(error) from None
    keyed = {"key": _checked_key(command.key)} if command.key else {}
    return {"command": name} | row.model_dump(mode="json", exclude_none=True) | keyed


def decode_command(data: Mapping[str, Any]) -> commands.Command:
    """Read a command from its JSON form, or raise an `InputError` with key and cause."""
    rest = {name: value for name, value in data.items() if name not in ("command", "key")}
    row = read_row(COMMANDS, "command", data.get("command"), json.dumps(rest))
    key = _checked_key(data.get("key", ""))
    if isinstance(row, RuleRow):
        return commands.AddRule(row.live(), key=key)
    readers: dict[str, Callable[[Any], Any]] = {
        "mission": lambda mission: mission if isinstance(mission, str) else mission.live(),
        "formula": parse_formula,
        "places": tuple,
        "returns": lambda visits: tuple(Return(**each.without()) for each in visits),
        "stops": lambda stops: tuple(stop.live() for stop in stops),
        "scenario": _whole_scenario,
    }
    values = {name: readers[name](x) if name in readers else x for name, x in row if x is not None}
    return _COMMAND_KEYS[data["command"]][0](**values, key=key)


def _whole_scenario(mapping: Mapping[str, Any]) -> Scenario:
    # A caller must not be able to have the planner read its files.
    if isinstance(mapping.get("yard"), str):
        raise InputError("scenario.yard: must be the map itself, not the path of a file")
    return parse_scenario(mapping)


def _checked_key(key: object) -> str:
    if not isinstance(key, str) or len(key) > _LONGEST_KEY:
        raise InputError(f"key: must be text of at most {_LONGEST_KEY} characters")
    return key
