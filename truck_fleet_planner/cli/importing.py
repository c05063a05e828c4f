"""`import`: another tool's map as a yard file."""

import shlex
from argparse import ArgumentTypeError, Namespace
from collections import Counter
from math import inf
from pathlib import Path
from typing import Any

from truck_fleet_planner.errors import InputError
from truck_fleet_planner.model.yard import Yard


def register(commands: Any) -> None:
    """Add the command."""
    parser = commands.add_parser(
        "import",
        help="turn a Nav2, Open-RMF or LIF map into a yard file",
        description="Turn a Nav2 route graph, an Open-RMF building or navigation graph, or a VDMA "
        "LIF file into a yard file, and report what was dropped or guessed.",
    )
    add = parser.add_argument
    add("layout", metavar="LAYOUT", type=Path, help="the map; its content tells its format")
    add("-o", "--output", metavar="YARD.yaml", type=Path, required=True, help="the file to write")
    add(
        "--level", "--layout", dest="level", metavar="NAME", help="the Open-RMF level or LIF layout"
    )
    add("--graph", "--vehicle-type", metavar="ID", help="the Open-RMF graph or LIF vehicle type")
    add(
        "--kind",
        metavar="PATTERN=KIND",
        action="append",
        default=[],
        help="give a kind to the nodes whose name matches, such as 'door*=dock'; may be repeated",
    )
    add("--kinds", metavar="TABLE", type=Path, help="a CSV or xlsx table of names and kinds")
    add("--speed", metavar="MPS", type=_positive, help="the speed on lanes without a limit")
    add("--charge-kw", metavar="KW", type=_positive, help="the power of the chargers")
    add("--scale", metavar="METRES", type=_positive, help="metres per pixel or other unit")
    parser.set_defaults(run=run)


def run(arguments: Namespace) -> int:
    """Import a map, write the yard and say what to do next."""
    from truck_fleet_planner.check.advice import advise_on_yard
    from truck_fleet_planner.formats.layouts.draft import ImportOptions
    from truck_fleet_planner.formats.layouts.importer import import_layout
    from truck_fleet_planner.formats.layouts.kinds import load_rules, parse_rule
    from truck_fleet_planner.formats.yard import save_yard

    if arguments.output.resolve() == arguments.layout.resolve():
        raise InputError(f"{arguments.output}: the yard would overwrite the map; choose another -o")
    rules = load_rules(arguments.kinds) if arguments.kinds else []
    options = ImportOptions(
        level=arguments.level,
        graph=arguments.graph,
        scale=arguments.scale,
        speed_mps=arguments.speed,
        charge_kw=arguments.charge_kw,
        kinds=[*rules, *map(parse_rule, arguments.kind)],
    )
    imported = import_layout(arguments.layout, options)
    save_yard(imported.yard, arguments.output)
    print(f"{imported.source_format}: {_counts(imported.yard)}")
    for note in imported.notes:
        print(f"note: {note}")
    for warning in advise_on_yard(imported.yard):
        print(f"warning: {warning}")
    output = shlex.quote(str(arguments.output))
    print(f"Wrote {output}. Next: truck-fleet-planner init --yard {output}")
    return 0


def _counts(yard: Yard) -> str:
    kinds = Counter(node.kind for node in yard.nodes).most_common()
    by_kind = ", ".join(f"{count} {kind}" for kind, count in kinds)
    two_way = sum(not lane.oneway for lane in yard.lanes)
    return f"{len(yard.nodes)} nodes ({by_kind}), {len(yard.lanes)} lanes ({two_way} two-way)"


def _positive(text: str) -> float:
    try:
        if 0 < float(text) < inf:
            return float(text)
    except ValueError:
        pass
    raise ArgumentTypeError(f"must be a number above 0, not {text!r}")
