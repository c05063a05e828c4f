"""`simulate`: a rolling run without ROS, or a table that compares several."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace, _SubParsersAction
from dataclasses import replace
from itertools import product

from truck_fleet_planner.cli.inputs import add_scenario_arguments, read_scenario
from truck_fleet_planner.cli.rolling import (
    add_ending_arguments,
    add_rolling_arguments,
    check_outputs,
    finish_run,
    print_troubles,
    rolling_options,
)
from truck_fleet_planner.errors import InputError
from truck_fleet_planner.model.plan import Plan, Status
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.planning.options import RollingOptions

_COLUMNS = (
    "Policy", "Trucks", "Chargers", "Served", "Late", "Mean wait", "Longest wait", "Empty km",
    "Lowest charge", "Fallbacks", "Broken rules",
)  # fmt: skip


def register(commands: "_SubParsersAction[ArgumentParser]") -> None:
    """Add the subcommand."""
    parser = commands.add_parser(
        "simulate",
        help="run a scenario without ROS, as fast as it can",
        description="Run a scenario through the planner and the run loop of the ROS node, with "
        "simulated trucks, and check the record.",
    )
    add_scenario_arguments(parser)
    parser.add_argument(
        "--delay",
        metavar="F",
        type=float,
        default=0.0,
        help="actions take 1 to 1+F times as long",
    )
    parser.add_argument("--seed", metavar="N", type=int, default=0, help="seeds the delays")
    add_ending_arguments(parser)
    add_rolling_arguments(parser)
    group = parser.add_argument_group("comparison", "Run every combination and print one table.")
    group.add_argument("--compare", action="store_true", help="try milp, nearest and any --policy")
    group.add_argument("--trucks", metavar="N,N", type=_counts, help="fleet sizes to try")
    group.add_argument("--chargers", metavar="N,N", type=_counts, help="charging places to try")
    parser.set_defaults(run=_run)


def _counts(text: str) -> list[int]:
    words = [word.strip() for word in text.split(",")]
    if not all(word.isdecimal() and 0 < int(word) <= 10_000 for word in words):
        raise ArgumentTypeError(f"expected numbers from 1 to 10000, such as 4,5,6, not {text!r}")
    return [int(word) for word in words]


def _run(arguments: Namespace) -> int:
    options = rolling_options(arguments)
    comparing = arguments.compare or arguments.trucks or arguments.chargers
    if comparing and (arguments.output or arguments.report or arguments.csv):
        raise InputError("a comparison only prints a table: leave out -o, --report and --csv")
    check_outputs(arguments)
    scenario = read_scenario(arguments)
    if comparing:
        return _compare(arguments, scenario, options)
    return finish_run(arguments, scenario, _simulate(arguments, scenario, options))


def _simulate(arguments: Namespace, scenario: Scenario, options: RollingOptions) -> Plan:
    from tqdm import tqdm

    from truck_fleet_planner.sim.run import simulate

    with tqdm(total=len(scenario.missions), unit="mission", leave=False, disable=None) as bar:
        bar.miniters = 0

        def show(now_s: float, ended: int) -> None:
            bar.set_description_str(f"{now_s:.0f} s", refresh=False)
            bar.update(ended - bar.n)

        progress = None if bar.disable else show
        return simulate(
            scenario, options=options, delay=arguments.delay, seed=arguments.seed, progress=progress
        )


def _compare(arguments: Namespace, scenario: Scenario, options: RollingOptions) -> int:
    from truck_fleet_planner.check.judge import check
    from truck_fleet_planner.generator.variants import charging_places, resized

    sizes = product(
        arguments.trucks or [len(scenario.trucks)],
        arguments.chargers or [charging_places(scenario.yard)],
    )
    variants = [resized(scenario, trucks, chargers) for trucks, chargers in sizes]
    policies = ["milp", options.policy, "nearest"] if arguments.compare else [options.policy]
    passed = True
    for number, (variant, policy) in enumerate(product(variants, dict.fromkeys(policies))):
        record = _simulate(arguments, variant, replace(options, policy=policy))
        verdict = check(variant, record)
        if not number:
            _print_row(*_COLUMNS)
            _print_row(*("-" * len(title.rjust(9)) for title in _COLUMNS))
        _print_row(
            policy,
            len(variant.trucks),
            charging_places(variant.yard),
            f"{verdict.served_stops}/{len(verdict.stops)}",
            verdict.late_stops,
            f"{verdict.mean_wait_s:.0f} s",
            f"{verdict.longest_wait_s:.0f} s",
            f"{verdict.empty_m / 1000:.1f}",
            f"{verdict.lowest_soc:.0%}",
            sum(record.stats["fallbacks"].values()),
            len(verdict.faults),
        )
        print_troubles(record)
        passed = passed and verdict.passed and record.status is Status.FINISHED
    return 0 if passed else 1


def _print_row(*cells: object) -> None:
    widths = (max(len(title), 9) for title in _COLUMNS)
    padded = (f"{cell!s:>{width}}" for cell, width in zip(cells, widths, strict=True))
    print(f"| {' | '.join(padded)} |", flush=True)
