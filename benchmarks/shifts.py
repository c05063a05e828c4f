"""Whole shifts in `simulate`: waits against the best simple rule, replan times and memory."""

import argparse
import resource
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from multiprocessing import get_context
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from benchmarks.machine import describe
from benchmarks.tables import print_table
from truck_fleet_planner import (
    RollingOptions,
    RollingWeights,
    Scenario,
    check_plan,
    load_scenario,
    simulate,
)
from truck_fleet_planner.formats.bundled import find_scenario
from truck_fleet_planner.generator.scenario import generate
from truck_fleet_planner.planning.tours.simple_rules import RULES, Rule, nearest_first, oldest_first
from truck_fleet_planner.planning.work.tasks import Haul

BASELINE = RollingOptions(policy="baseline")


class Run(NamedTuple):
    """A scenario and a planner."""

    name: str
    scenario: Callable[[], Scenario]
    options: RollingOptions = RollingOptions()
    rule: Rule = nearest_first
    """What stands for the `baseline` policy."""


class Figures(NamedTuple):
    """What one run measured."""

    run: Run
    stops: int
    wait_s: float
    late: int
    replans_s: list[float]
    wall_s: float
    megabytes: list[float]
    """The peak so far, after each replan and at the end."""
    fallbacks: int


def measure(run: Run) -> Figures:
    """Simulate in this process, which must be fresh for its peak memory to mean anything."""
    scenario, megabytes = run.scenario(), []

    def note_memory(*_: object) -> None:
        megabytes.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)

    RULES["baseline"] = run.rule
    started = perf_counter()
    record = simulate(scenario, options=run.options, progress=note_memory)
    wall_s = perf_counter() - started
    verdict = check_plan(scenario, record)
    if not verdict.passed:
        raise RuntimeError(f"{run.name}: {record.extra.get('stalled', '')}\n{verdict.summary()}")
    return Figures(
        run,
        len(verdict.stops),
        verdict.mean_wait_s,
        verdict.late_stops,
        record.stats["replan_s"],
        wall_s,
        megabytes[:: max(1, len(megabytes) // 1000)] + megabytes[-1:],
        sum(record.stats["fallbacks"].values()),
    )


def measure_all(runs: Iterable[Run], jobs: int) -> Iterator[Figures]:
    """Measure each run in a process of its own."""
    with get_context("spawn").Pool(jobs, maxtasksperchild=1) as pool:
        yield from pool.imap(measure, runs)


def bundled(name: str) -> Scenario:
    """Load one of the package's scenarios."""
    return load_scenario(find_scenario(name))


def both_policies(name: str, scenario: Callable[[], Scenario]) -> list[Run]:
    """Pair a run of the planner with one of the baseline."""
    return [Run(name, scenario), Run(name, scenario, BASELINE)]


def print_runs(runs: Iterable[Run], jobs: int) -> None:
    """Print a row of every figure for each run."""
    titles = ["Yard", "Policy", "Stops", "Mean wait", "Late", "Replan: median, p95, worst"]
    rows = (
        [
            each.run.name,
            each.run.options.policy,
            each.stops,
            f"{each.wait_s:.0f} s",
            each.late,
            ", ".join(f"{x:.3f}" for x in np.percentile(each.replans_s, [50, 95, 100])) + " s",
            f"{each.wall_s:.1f} s",
            f"{each.megabytes[-1]:.0f} MB",
            each.fallbacks,
        ]
        for each in measure_all(runs, jobs)
    )
    print_table([*titles, "Run", "Memory", "Fallbacks"], rows)


def paper(jobs: int) -> None:
    """The paper's two cases, as a rolling run."""
    print_runs([Run(x, partial(bundled, x)) for x in ("paper_case1", "paper_case2")], jobs)


def headline(jobs: int) -> None:
    """The depot and the hub."""
    names = ("depot", "hub")
    print_runs([run for x in names for run in both_policies(x, partial(bundled, x))], jobs)


def large(jobs: int) -> None:
    """An hour of 100 trucks, 450 doors and 5,000 slots."""
    print_runs([Run("large", partial(generate, doors=450, slots=5000, trucks=100, hours=1))], jobs)


def generated(jobs: int) -> None:
    """Ten generated yards of 15 to 60 doors, four hours each, with seeds that tuning never saw."""
    for demand in (1.0, 1.3):
        print(f"Demand {demand}:\n")
        sizes = [{"doors": 15 + 5 * n, "seed": 1000 + n} for n in range(10)]
        compare([partial(generate, hours=4, demand=demand, **each) for each in sizes], jobs)


def compare(yards: list[partial[Scenario]], jobs: int) -> None:
    """Print the waits and late stops of both policies on each yard, and on all together."""
    runs = [run for yard in yards for run in both_policies(str(yard.keywords["doors"]), yard)]
    figures = list(measure_all(runs, jobs))
    ours, baseline = figures[::2], figures[1::2]

    def row(name: str, ours: list[Figures], baseline: list[Figures]) -> list[object]:
        stops = sum(each.stops for each in ours)
        waits_s = [sum(x.wait_s * x.stops for x in each) / stops for each in (baseline, ours)]
        late = [sum(x.late for x in each) for each in (baseline, ours)]
        return [
            name,
            stops,
            *(f"{x:.0f} s" for x in waits_s),
            f"{waits_s[1] / waits_s[0]:.2f}",
            *late,
        ]

    rows = [row(one.run.name, [one], [other]) for one, other in zip(ours, baseline, strict=True)]
    titles = [
        "Doors",
        "Stops",
        "Wait, baseline",
        "Wait, MILP",
        "Ratio",
        "Late, baseline",
        "Late, MILP",
    ]
    print_table(titles, [*rows, row("all", ours, baseline)])


def ablation(jobs: int) -> None:
    """The planner with one part at a time taken out, on the largest of those at demand 1.3."""
    yard = partial(generate, doors=60, hours=4, demand=1.3, seed=1009)
    parts: dict[str, dict[str, Any]] = {
        "nothing": {},
        "tours: one haul for each truck": {"tour_length": 1},
        "looking ahead to stays that will end": {"lookahead_hauls": 0.0},
        "waiting at busy gates": {"stand_by_saves_hauls": 0.0},
        "charging in lulls": {"top_up_below_soc": 0.25},
    }
    runs = [Run(x, yard, RollingOptions(weights=RollingWeights(**y))) for x, y in parts.items()]
    greedy = RollingOptions(policy="greedy")
    runs.append(Run("the MILP: the same tours, packed greedily", yard, greedy))
    runs.append(Run("all of it: the baseline", yard, BASELINE))
    rows = ([x.run.name, f"{x.wait_s:.0f} s", x.late] for x in measure_all(runs, jobs))
    print_table(["Taken out", "Mean wait", "Late"], rows)


def earliest_deadline(haul: Haul, away_s: float) -> tuple[float, ...]:
    """Rank a haul by when it must begin."""
    return haul.latest_s - haul.work_s, *oldest_first(haul, away_s)


def rules(jobs: int) -> None:
    """Three simple rules, of which the best is the baseline."""
    yards = {
        "depot": partial(bundled, "depot"),
        "30 doors, demand 1.3": partial(generate, doors=30, hours=3, demand=1.3, seed=5),
        "25 doors, demand 1.7": partial(generate, doors=25, hours=3, demand=1.7, seed=6),
    }
    each_rule = (oldest_first, nearest_first, earliest_deadline)
    runs = [Run(name, yard, BASELINE, rule) for name, yard in yards.items() for rule in each_rule]
    rows = (
        [x.run.name, x.run.rule.__name__, f"{x.wait_s:.0f} s", x.late]
        for x in measure_all(runs, jobs)
    )
    print_table(["Yard", "Rule", "Mean wait", "Late"], rows)


def long(jobs: int) -> None:
    """Eighty hours of a generated yard of 30 doors, by fifths of the run."""
    [figures] = measure_all([Run("long", partial(generate, doors=30, hours=80))], jobs)
    fifths = zip(
        *(np.array_split(x, 5) for x in (figures.replans_s, figures.megabytes)), strict=True
    )
    rows = (
        [
            number,
            *(f"{x * 1000:.0f} ms" for x in np.percentile(times_s, [50, 95])),
            f"{peak[-1]:.0f} MB",
        ]
        for number, (times_s, peak) in enumerate(fifths, 1)
    )
    print_table(["Fifth", "Median replan", "p95", "Peak memory"], rows)


def main() -> None:
    """Print the tables asked for. A run that breaks a rule or misses a stop is an error."""
    parts = {
        part.__name__: part for part in (paper, headline, generated, ablation, rules, large, long)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--jobs", type=int, default=1, help="runs at once; more distort times")
    arguments = parser.parse_args()
    print(f"{describe()}\n")
    for name in arguments.parts:
        print(f"{parts[name].__doc__}\n")
        parts[name](arguments.jobs)


if __name__ == "__main__":
    main()
