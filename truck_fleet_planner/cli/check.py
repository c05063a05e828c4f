"""`check`: validate a scenario, or judge a plan by the rules of the yard."""

from argparse import ArgumentParser, Namespace, _SubParsersAction
from pathlib import Path

from truck_fleet_planner.check.printing import print_verdict
from truck_fleet_planner.cli.inputs import (
    add_csv_argument,
    add_scenario_arguments,
    read_scenario,
    write_csv,
)
from truck_fleet_planner.errors import InputError
from truck_fleet_planner.model.scenario import Scenario


def register(commands: "_SubParsersAction[ArgumentParser]") -> None:
    """Add the subcommand."""
    parser = commands.add_parser(
        "check",
        help="validate a scenario, or judge a plan or a run",
        description="Validate a scenario and warn of what will hurt later. With a plan or the "
        "record of a run, judge it by the rules of the yard and print its figures.",
    )
    add_scenario_arguments(parser)
    parser.add_argument("plan", metavar="PLAN", nargs="?", type=Path, help="a plan or a run")
    parser.add_argument(
        "--draw", metavar="PICTURE", type=Path, help="draw the yard with its names (PNG, SVG, PDF)"
    )
    add_csv_argument(parser)
    parser.set_defaults(run=_run)


def _run(arguments: Namespace) -> int:
    if arguments.csv and arguments.plan is None:
        raise InputError("--csv writes the results of a plan: name one after the scenario")
    scenario = read_scenario(arguments)
    if arguments.draw:
        from truck_fleet_planner.report.drawing import draw_yard

        draw_yard(scenario, arguments.draw)
        print(f"Drew the yard in {arguments.draw}")
    if arguments.plan is None:
        _describe(scenario)
        return 0

    from truck_fleet_planner.check.judge import check
    from truck_fleet_planner.formats.plan import load_plan

    verdict = check(scenario, load_plan(arguments.plan))
    print_verdict(scenario, verdict)
    write_csv(arguments, scenario, verdict)
    return 0 if verdict.passed else 1


def _describe(scenario: Scenario) -> None:
    from truck_fleet_planner.check.advice import advise

    counts = {
        "node": len(scenario.yard.nodes),
        "lane": len(scenario.yard.lanes),
        "truck": len(scenario.trucks),
        "trailer": len(scenario.trailers),
        "mission": len(scenario.missions),
    }
    counts |= {"rule": len(scenario.rules)} if scenario.rules else {}
    sizes = ", ".join(f"{count:,} {noun}{'s' * (count != 1)}" for noun, count in counts.items())
    print(f"The scenario is valid: {sizes}.")
    for warning in advise(scenario):
        print(f"warning: {warning}")
