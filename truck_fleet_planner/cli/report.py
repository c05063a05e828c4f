"""The `report` command: a replay page for a plan or the record of a run."""

import argparse
from pathlib import Path
from typing import Any

from truck_fleet_planner.cli.inputs import add_scenario_arguments, read_scenario
from truck_fleet_planner.errors import InputError


def register(commands: Any) -> None:
    """Add the command to the parser."""
    parser = commands.add_parser(
        "report",
        help="write a replay page",
        description="Write one HTML file that replays a plan or a run and needs no network.",
    )
    add_scenario_arguments(parser)
    parser.add_argument("plan", type=Path, metavar="PLAN", help="a plan or the record of a run")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="PAGE.html",
        help="where to write the page (default: beside PLAN)",
    )
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    from truck_fleet_planner.check.judge import check
    from truck_fleet_planner.formats.plan import load_plan
    from truck_fleet_planner.report.page import write_page

    scenario, plan = read_scenario(arguments), load_plan(arguments.plan)
    page = arguments.output or arguments.plan.with_suffix(".html")
    if page.resolve() in (arguments.plan.resolve(), Path(arguments.scenario).resolve()):
        raise InputError(f"{page}: the page would overwrite an input; name another with -o")
    verdict = check(scenario, plan)
    write_page(scenario, plan, page, title=Path(arguments.scenario).stem, verdict=verdict)
    print(f"Replay: {page}")
    if not verdict.ok:
        print(f"Broken rules: {len(verdict.faults)}, marked on the page.")
    return 0
