"""`simulate --compare`: every variant of a run on every core, as one table."""

import os
import signal
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import replace
from functools import partial
from itertools import islice, product
from multiprocessing import get_context
from statistics import fmean
from typing import NamedTuple

from truck_fleet_planner.check.verdict import Verdict
from truck_fleet_planner.cli.rolling import print_troubles
from truck_fleet_planner.errors import InputError, PlannerError
from truck_fleet_planner.model.plan import Plan, Status
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.planning.options import RollingOptions

_SPREAD = "Mean wait by seed"
_COLUMNS = (
    "Policy", "Trucks", "Drivers", "Chargers", "Served", "Late", "Mean wait", "Longest wait",
    "Time on site", "Empty km", "Lowest charge", "Fallbacks", "Broken rules", _SPREAD,
)  # fmt: skip
_SEEDS = 3


class _Run(NamedTuple):
    scenario: Scenario
    options: RollingOptions
    delay: float
    seed: int


class _Outcome(NamedTuple):
    record: Plan
    """Without its actions, which the table does not need."""
    verdict: Verdict
    on_site_s: tuple[float, ...]


def add_comparison_arguments(parser: ArgumentParser) -> None:
    """Add the options that make a run a comparison."""
    group = parser.add_argument_group("comparison", "Run every combination and print one table.")
    group.add_argument(
        "--compare", action="store_true", help="try milp, nearest, baseline and any --policy"
    )
    group.add_argument("--trucks", metavar="N,N", type=_counts, help="fleet sizes to try")
    group.add_argument("--chargers", metavar="N,N", type=_counts, help="charging places to try")
    group.add_argument(
        "--drivers",
        metavar="N,N",
        type=partial(_counts, least=0),
        help="how many of the trucks are human-driven; the others are autonomous",
    )
    group.add_argument(
        "--seeds",
        metavar="N",
        type=_count,
        help=f"runs of each, from --seed on (default: {_SEEDS} with --compare and --delay, else 1)",
    )
    group.add_argument("--jobs", metavar="N", type=_count, help="runs at once (default: all cores)")


def is_comparison(arguments: Namespace) -> bool:
    """Whether the options ask for a table."""
    sizes = arguments.trucks or arguments.chargers or arguments.drivers
    return bool(arguments.compare or sizes or arguments.seeds)


def compare(arguments: Namespace, scenario: Scenario, options: RollingOptions) -> int:
    """Print a row for each variant as soon as its runs are done, and return the exit status."""
    from truck_fleet_planner.generator.variants import charging_places, resized

    count = arguments.seeds or (_SEEDS if arguments.compare and arguments.delay else 1)
    if count > 1 and not arguments.delay:
        raise InputError("--seeds varies only the delays, so give --delay too, such as --delay 0.2")
    sizes = product(
        arguments.trucks or [len(scenario.trucks)],
        arguments.chargers or [charging_places(scenario.yard)],
        arguments.drivers or [None],
    )
    policies = ["milp", options.policy, "nearest", "baseline"]
    policies = list(dict.fromkeys(policies)) if arguments.compare else [options.policy]
    rows = list(product([resized(scenario, *size) for size in sizes], policies))
    runs = [
        _Run(variant, replace(options, policy=policy), arguments.delay, arguments.seed + number)
        for (variant, policy), number in product(rows, range(count))
    ]
    mixed = bool(arguments.drivers) or any(truck.is_human for truck in scenario.trucks)
    on_site = any(trailer.self_driven for trailer in scenario.trailers)
    hidden = {"Drivers": not mixed, "Time on site": not on_site, _SPREAD: count == 1}
    titles = [title for title in _COLUMNS if not hidden.get(title)]
    outcomes, passed = _run_all(runs, arguments.jobs or _cores()), True
    for number, (variant, policy) in enumerate(rows):
        own = list(islice(outcomes, count))
        if not number:
            _print_row(titles, titles)
            _print_row(titles, ["-" * len(title.rjust(9)) for title in titles])
        size = len(variant.trucks), sum(truck.is_human for truck in variant.trucks)
        cells = [policy, *size, charging_places(variant.yard), *_figures(own)]
        by_title = dict(zip(_COLUMNS, cells, strict=True))
        _print_row(titles, [by_title[title] for title in titles])
        for record, verdict, _ in own:
            print_troubles(record)
            passed = passed and verdict.passed and record.status is Status.FINISHED
    return 0 if passed else 1


def _counts(text: str, least: int = 1) -> list[int]:
    words = [word.strip() for word in text.split(",")]
    if not all(word.isdecimal() and least <= int(word) <= 10_000 for word in words):
        expected = f"expected numbers from {least} to 10000, such as 4,5,6"
        raise ArgumentTypeError(f"{expected}, not {text!r}")
    return [int(word) for word in words]


def _count(text: str) -> int:
    if not (text.isdecimal() and 0 < int(text) <= 1000):
        raise ArgumentTypeError(f"expected a number from 1 to 1000, not {text!r}")
    return int(text)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _run_all(runs: Sequence[_Run], jobs: int) -> Iterator[_Outcome]:
    if min(jobs, len(runs)) == 1:
        yield from map(_run_one, runs)
        return
    # Ctrl-C reaches the workers too, which are to end at once and in silence.
    pool = ProcessPoolExecutor(
        min(jobs, len(runs)), get_context("spawn"), signal.signal, (signal.SIGINT, signal.SIG_DFL)
    )
    try:
        yield from pool.map(_run_one, runs)
    except BrokenProcessPool:
        raise PlannerError("a run was killed, perhaps for its memory; try --jobs 1") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _run_one(run: _Run) -> _Outcome:
    from truck_fleet_planner.check.judge import check
    from truck_fleet_planner.sim.run import simulate

    record = simulate(run.scenario, options=run.options, delay=run.delay, seed=run.seed)
    verdict, any_road = (
        check(run.scenario, record),
        any(x.self_driven for x in run.scenario.trailers),
    )
    on_site_s = verdict.figures.on_site_s if any_road else ()
    return _Outcome(replace(record, trucks={}), verdict, on_site_s)


def _figures(outcomes: Sequence[_Outcome]) -> list[object]:
    """Return the means of the waits, late stops and distances, and the worst of the rest."""
    verdicts = [each.verdict for each in outcomes]
    waits_s = [each.mean_wait_s for each in verdicts]
    on_site_s = [time_s for each in outcomes for time_s in each.on_site_s]
    worst = min(verdicts, key=lambda each: each.served_stops - len(each.stops))
    return [
        f"{worst.served_stops}/{len(worst.stops)}",
        round(fmean(each.late_stops for each in verdicts)),
        f"{fmean(waits_s):.0f} s",
        f"{max(each.longest_wait_s for each in verdicts):.0f} s",
        f"{fmean(on_site_s):.0f} s" if on_site_s else "",
        f"{fmean(each.empty_m for each in verdicts) / 1000:.1f}",
        f"{min(each.lowest_soc for each in verdicts):.0%}",
        max(sum(each.record.stats["fallbacks"].values()) for each in outcomes),
        max(len(each.faults) for each in verdicts),
        f"{min(waits_s):.0f} to {max(waits_s):.0f} s",
    ]


def _print_row(titles: Sequence[str], cells: Sequence[object]) -> None:
    padded = (f"{x!s:>{max(len(title), 9)}}" for title, x in zip(titles, cells, strict=False))
    print(f"| {' | '.join(padded)} |", flush=True)
