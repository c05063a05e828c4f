"""`plan`: one optimal plan for a whole scenario, by any of the paper's methods."""

from argparse import ArgumentParser, Namespace, _SubParsersAction
from collections.abc import Iterator
from pathlib import Path

from truck_fleet_planner.check.printing import print_verdict
from truck_fleet_planner.cli.inputs import (
    add_csv_argument,
    add_scenario_arguments,
    read_scenario,
    write_csv,
)
from truck_fleet_planner.cli.rolling import finish_run
from truck_fleet_planner.model.plan import Plan, Status

_METHODS = ("full", "partial", "partial-progress", "receding", "receding-progress")
_WEIGHTS = {"energy": "0.5", "moves": "0.1", "progress": "1"}


def register(commands: "_SubParsersAction[ArgumentParser]") -> None:
    """Add the subcommand."""
    parser = commands.add_parser(
        "plan",
        help="find one optimal plan for a small yard",
        description="Find and check one optimal plan for all missions, the spec and the rules.",
    )
    add_scenario_arguments(parser)
    parser.add_argument(
        "--method",
        choices=_METHODS,
        default="partial",
        help="full: every stop on time, or a smallest conflict; partial (default): the greatest "
        "weight of stops on time; receding: window by window; -progress: with a cost-to-go",
    )
    parser.add_argument(
        "--time-limit",
        metavar="S",
        type=float,
        help="wall seconds in all (default: 60), or for each window when receding (default: 2)",
    )
    parser.add_argument(
        "--horizon",
        metavar="STEPS",
        type=int,
        help="steps in which trucks may act (default: as many as can be of use), or in each window",
    )
    parser.add_argument(
        "--solver", default="HIGHS", help="a CVXPY mixed-integer solver (default: %(default)s)"
    )
    parser.add_argument("-o", "--output", metavar="PLAN", type=Path, help="write the plan as JSON")
    add_csv_argument(parser)
    group = parser.add_argument_group("tie-breaks", "Between plans with the same weight on time.")
    for name, usual in _WEIGHTS.items():
        group.add_argument(
            f"--{name}-weight", metavar="W", type=float, help=f"from 0 to 1 (default: {usual})"
        )
    group.add_argument(
        "--tie-break-time",
        metavar="S",
        type=float,
        help="wall seconds for them (default: half the search's, and at least 0.8)",
    )
    parser.set_defaults(run=_run, report=None, no_report=True)


def _run(arguments: Namespace) -> int:
    from truck_fleet_planner.formats.files import check_writable

    if arguments.output:
        check_writable(arguments.output)
    scenario = read_scenario(arguments)

    from truck_fleet_planner.api import plan
    from truck_fleet_planner.check.judge import check
    from truck_fleet_planner.formats.plan import save_plan
    from truck_fleet_planner.planning.one_shot import Weights

    weights = {name: getattr(arguments, f"{name}_weight") for name in _WEIGHTS}
    result = plan(
        scenario,
        method=arguments.method,
        time_limit_s=arguments.time_limit,
        tie_break_s=arguments.tie_break_time,
        solver=arguments.solver,
        horizon_steps=arguments.horizon,
        weights=Weights(**{name: value for name, value in weights.items() if value is not None}),
    )
    if result.status in (Status.FINISHED, Status.UNFINISHED):
        return finish_run(arguments, scenario, result)
    if arguments.output:
        save_plan(result, arguments.output)
    found = result.status in (Status.OPTIMAL, Status.FEASIBLE)
    if found:
        verdict = check(scenario, result)
        print_verdict(scenario, verdict)
        write_csv(arguments, scenario, verdict)
    figures = list(_figures(result))
    figures += [("Note", "the scenario's events apply only to runs")] * bool(scenario.events)
    figures += [("Plan", arguments.output)] * bool(arguments.output)
    for name, value in figures:
        print(f"{name:<14} {value}")
    return 0 if found else 1


def _figures(result: Plan) -> Iterator[tuple[str, str]]:
    stats = result.stats
    if result.status is Status.INFEASIBLE:
        yield "Status", "infeasible, proved"
        smallest = stats["conflict_is_smallest"]
        kind = "a smallest set" if smallest else "a set (there was no time to find a smallest)"
        yield "Conflict", f"{kind} that no plan meets:"
        yield from (("", name) for name in stats["conflict"])
    elif result.status is Status.TIMED_OUT:
        yield "Status", "timed_out: no plan was found, and none was ruled out"
        yield "Try", "a longer --time-limit, or `simulate`"
    elif result.status is Status.OPTIMAL:
        yield "On time", f"weight {stats['weight']:g}, proved the greatest"
    else:
        limit = f"no plan exceeds {stats['bound']:g} (gap {stats['gap']:.1%})"
        yield "On time", f"weight {stats['weight']:g}; {limit}"
    if "tie_break_gap" in stats:
        yield "Tie-breaks", f"gap {stats['tie_break_gap']:.1%}"
    yield "Horizon", f"{stats['horizon_s']:g} s"
    yield "Solved", f"in {stats['solve_s']:.2f} s by {stats['solver']}"
