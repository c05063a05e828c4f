"""Commands and missions as JSON values. Stored state depends on these names."""

from dataclasses import asdict, replace
from typing import Any, get_args

from truck_fleet_planner.dispatch.commands import Command, SubmitFormula
from truck_fleet_planner.dispatch.state.journal import Note
from truck_fleet_planner.model.missions import Mission, Stop
from truck_fleet_planner.mtl.parser import format_formula, parse_formula

_COMMANDS = {kind.__name__: kind for kind in get_args(Command)}


def encode_command(command: Command, at_s: float) -> Note:
    """Write down a command and when it came."""
    if isinstance(command, SubmitFormula):
        fields = {"id": command.id, "formula": format_formula(command.formula)}
    else:
        fields = {name: value for name, value in asdict(command).items() if value is not None}
    return {"command": type(command).__name__, "at_s": at_s, **fields}


def decode_command(note: Note) -> Command:
    """Read a command back."""
    readers: dict[str, Any] = {"mission": decode_mission, "formula": parse_formula, "lane": tuple}
    fields = {
        name: readers[name](value) if name in readers else value
        for name, value in note.items()
        if name not in ("command", "at_s")
    }
    command: Command = _COMMANDS[note["command"]](**fields)
    return command


def decode_mission(fields: dict[str, Any]) -> Mission:
    """Read a mission from its fields."""
    return replace(Mission(**fields), stops=tuple(Stop(**stop) for stop in fields["stops"]))
