"""The arguments that several commands share: a scenario, its tables, and their results."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from truck_fleet_planner.model.scenario import Scenario

if TYPE_CHECKING:
    from truck_fleet_planner.check.verdict import Verdict


def add_scenario_arguments(parser: ArgumentParser, default: str | None = None) -> None:
    """Add SCENARIO and its tables. With the name of a bundled `default`, SCENARIO is optional."""
    parser.add_argument(
        "scenario",
        metavar="SCENARIO",
        nargs="?" if default else None,
        default=default,
        help="a YAML or JSON scenario file, or the name of a bundled one such as depot"
        + (f" (default: {default})" if default else ""),
    )
    for section in ("missions", "trailers"):
        parser.add_argument(
            f"--{section}",
            metavar="TABLE",
            type=Path,
            help=f"add the {section} of a CSV or xlsx table to the scenario's",
        )


def read_scenario(arguments: Namespace) -> Scenario:
    """Load the scenario that the arguments name, with its tables."""
    from truck_fleet_planner.formats.bundled import find_scenario
    from truck_fleet_planner.formats.files import check_writable
    from truck_fleet_planner.formats.scenario import load_scenario

    if getattr(arguments, "csv", None):
        check_writable(arguments.csv)
    path = find_scenario(arguments.scenario)
    return load_scenario(path, missions=arguments.missions, trailers=arguments.trailers)


def add_csv_argument(parser: ArgumentParser) -> None:
    """Add --csv."""
    parser.add_argument(
        "--csv", metavar="STOPS.csv", type=Path, help="write the result of each stop as a table"
    )


def write_csv(arguments: Namespace, scenario: Scenario, verdict: "Verdict") -> None:
    """Write the stops' results, and the other tables beside them, if --csv asks for them."""
    if arguments.csv:
        from truck_fleet_planner.formats.spreadsheets.results import save_others, save_results

        save_results(scenario, verdict, arguments.csv)
        save_others(verdict, arguments.csv)
