"""`init`: write a scenario to start from."""

import os
import shlex
from argparse import Namespace
from pathlib import Path
from typing import Any

from truck_fleet_planner.errors import InputError

_SCHEMA_FILE = "scenario.schema.json"


def register(commands: Any) -> None:
    """Add the command."""
    parser = commands.add_parser(
        "init",
        help="write a small commented scenario to start from",
        description=f"Write a small commented scenario, and beside it {_SCHEMA_FILE}, which gives "
        "editors completion. An existing scenario is never overwritten.",
    )
    parser.add_argument(
        "scenario",
        metavar="SCENARIO.yaml",
        nargs="?",
        type=Path,
        default=Path("scenario.yaml"),
        help="the file to write (default: %(default)s)",
    )
    parser.add_argument(
        "--yard", metavar="YARD.yaml", type=Path, help="fit the trucks and missions to this yard"
    )
    parser.set_defaults(run=run)


def run(arguments: Namespace) -> int:
    """Write the scenario and its schema."""
    from truck_fleet_planner.formats.files import write_whole
    from truck_fleet_planner.formats.schema import json_schema
    from truck_fleet_planner.formats.starter import starter, starter_for
    from truck_fleet_planner.formats.yard import load_yard

    path: Path = arguments.scenario
    if path.exists():
        raise InputError(f"{path} already exists; name another file")
    if path.suffix.lower() == ".json":
        raise InputError(f"{path}: the scenario has comments, which JSON cannot; use .yaml")
    if arguments.yard:
        from_scenario = os.path.relpath(arguments.yard.resolve(), path.parent.resolve())
        text = starter_for(load_yard(arguments.yard), from_scenario)
    else:
        text = starter()
    write_whole(path, f"# yaml-language-server: $schema={_SCHEMA_FILE}\n{text}")
    write_whole(path.with_name(_SCHEMA_FILE), json_schema())
    print(f"Wrote {path} and {_SCHEMA_FILE}.")
    print(f"Next: truck-fleet-planner simulate {shlex.quote(str(path))}")
    return 0
