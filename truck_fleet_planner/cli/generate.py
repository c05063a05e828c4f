"""The `generate` command: a synthetic scenario of a given size."""

import argparse
from pathlib import Path
from typing import Any

_OPTIONS = {
    "doors": (int, "N", "dock doors (default: 30)"),
    "slots": (int, "N", "parking slots (default: 3 a door)"),
    "trucks": (int, "N", "trucks (default: one for 5 doors)"),
    "chargers": (int, "N", "charging plugs (default: about one for 4 trucks)"),
    "hours": (float, "H", "how long new missions keep coming (default: 8)"),
    "demand": (float, "F", "scales the number of missions (default: 1, a busy fleet)"),
    "seed": (int, "N", "picks the layout and the shift (default: 0)"),
    "plug_s": (float, "S", "seconds that plugging in takes (default: 0)"),
    "power_kw": (float, "KW", "power for all chargers together (default: no limit)"),
    "peak_price": (float, "F", "add a tariff, F times dearer in the shift's middle third"),
    "appointments": (float, "F", "share of visits that come early for a booked time (default: 0)"),
    "returns": (float, "F", "share of arrivals by a trailer that has left before (default: 0)"),
    "drivers": (int, "N", "how many of the trucks have a human driver, with breaks (default: 0)"),
    "road_trucks": (float, "SHARE", "share of arrivals that are self-driven (default: 0)"),
}


def register(commands: Any) -> None:
    """Add the command to the parser."""
    parser = commands.add_parser(
        "generate",
        help="write a synthetic scenario",
        description="Write a synthetic yard, fleet and shift. The same options give the same file.",
    )
    for name, (kind, metavar, text) in _OPTIONS.items():
        parser.add_argument(f"--{name.replace('_', '-')}", type=kind, metavar=metavar, help=text)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="SCENARIO")
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    from truck_fleet_planner.formats.scenario import save_scenario
    from truck_fleet_planner.generator.scenario import generate

    given = {name: value for name in _OPTIONS if (value := getattr(arguments, name)) is not None}
    scenario = generate(**given)
    save_scenario(scenario, arguments.output)
    print(
        f"Wrote {arguments.output}: {len(scenario.yard.nodes)} nodes, "
        f"{len(scenario.trucks)} trucks, {len(scenario.trailers)} trailers, "
        f"{len(scenario.missions)} missions."
    )
    return 0
