"""Reproduces the paper's study: `python -m benchmarks.paper`, about seven minutes.

Five of those are the printed model running into its limit.
"""

import json
import resource
import subprocess
import sys
from argparse import ArgumentParser
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter

from benchmarks import paper_figures
from benchmarks.machine import describe
from benchmarks.paper_reference import Result, as_printed, layered_flow
from truck_fleet_planner.check.judge import check
from truck_fleet_planner.formats.scenario import load_scenario, save_scenario
from truck_fleet_planner.model.plan import Plan, Status
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.sim.methods import plan

_TOP = Path(__file__).parent.parent
_CASES = (1, 2)
_METHODS = {
    "FS": "full",
    "PS": "partial",
    "PS+progress": "partial-progress",
    "RH+PS": "receding",
    "RH+PS+progress": "receding-progress",
}
_PAPER = {
    (1, "FS"): "7 of 7",
    (1, "PS"): "7 of 7",
    (1, "RH+PS+progress"): "done in 24 steps",
    (2, "FS"): "infeasible",
    (2, "PS"): "6 of 7",
    (2, "RH+PS"): "done in 88 steps",
    (2, "RH+PS+progress"): "done in 32 steps",
}


def case(number: int, method: str = "partial") -> Scenario:
    """Load a case. Receding methods get it with its windows lifted, as in section VI."""
    scenario = load_scenario(_TOP / "scenarios" / f"paper_case{number}.yaml")
    if not method.startswith("receding"):
        return scenario
    missions = tuple(
        replace(
            mission, stops=tuple(replace(s, earliest_s=0.0, latest_s=None) for s in mission.stops)
        )
        for mission in scenario.missions
    )
    return replace(scenario, missions=missions)


def steps_to_finish(scenario: Scenario, run: Plan) -> int:
    """Return the step by which the last stay is over."""
    return round(max(stop.ends_s or 0.0 for stop in check(scenario, run).stops) / scenario.step_s)


def results(images: Path) -> None:
    """Print what each method achieves, and draw figures 2 to 4."""
    _row("Case", "Method", "Paper", "Ours", header=True)
    plans = {}
    for number in _CASES:
        for name, method in _METHODS.items():
            scenario = case(number, method)
            found = plans[number, name] = plan(
                scenario, method=method, time_limit_s=_limit_s(method)
            )
            _row(number, name, _PAPER.get((number, name), ""), _achievement(scenario, found))
    title = "Case 1, full satisfaction"
    paper_figures.snapshots(
        case(1), plans[1, "FS"], (0, 6, 12, 18), title, images / "paper_case1.png"
    )
    lifted, run = case(2, "receding"), plans[2, "RH+PS+progress"]
    steps = [steps_to_finish(lifted, run) * third // 3 for third in range(4)]
    title = "Case 2, receding horizon with progress"
    paper_figures.snapshots(lifted, run, steps, title, images / "paper_case2.png")
    runs = {"with progress": run, "without": plans[2, "RH+PS"]}
    paper_figures.satisfaction(lifted, runs, images / "paper_satisfaction.png")


def timings(images: Path, reference_limit_s: float) -> None:
    """Print the time of each method and of the two baselines, and draw figure 5."""
    _row("Case", "Method", "Whole command", "Planning", "Median window", header=True)
    seconds: dict[str, dict[str, float]] = {f"case {number}": {} for number in _CASES}
    for number in _CASES:
        for name, method in _METHODS.items():
            command_s, stats = _command(case(number, method), method)
            windows_s = stats.get("replan_s", [])
            planning_s = seconds[f"case {number}"][name] = stats.get("solve_s", sum(windows_s))
            window = f"{median(windows_s):.3f} s" if windows_s else ""
            _row(number, name, f"{command_s:.1f} s", f"{planning_s:.1f} s", window)
    paper_figures.times(seconds, images / "paper_times.png")

    print()
    _row("Case", "Model", "Result", "Time to the proved number", "Peak memory", header=True)
    contenders = {"ours": _ours, "layered flow, one solve": layered_flow, "as printed": as_printed}
    times_s = {}
    for number in _CASES:
        for name, solver in contenders.items():
            if solver is as_printed and (number != 1 or not reference_limit_s):
                continue
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                result, megabytes = pool.submit(
                    _measure, solver, number, reference_limit_s
                ).result()
            found = "no plan" if result.on_time is None else f"{result.on_time} of 7"
            proved = result.status is Status.OPTIMAL
            time = f"{result.seconds:.2f} s" if proved else f"not in {result.seconds:.0f} s"
            _row(number, name, found, time, f"{megabytes:.0f} MB")
            times_s[number, name] = result.seconds, proved
    if reference := times_s.get((1, "as printed")):
        ratio = f"{'' if reference[1] else 'more than '}{reference[0] / times_s[1, 'ours'][0]:.0f}"
        print(f"\nOn case 1 the printed model takes {ratio} times as long as ours.")


def _limit_s(method: str) -> float:
    return 2.0 if method.startswith("receding") else 60.0


def _achievement(scenario: Scenario, found: Plan) -> str:
    if found.status is Status.INFEASIBLE:
        conflict = " and ".join(name.partition(",")[0] for name in found.stats["conflict"])
        return f"proved infeasible: {conflict} conflict"
    verdict = check(scenario, found)
    if not verdict.ok:
        raise AssertionError(verdict.summary())
    if found.status is Status.FINISHED:
        fallbacks = sum(found.stats["fallbacks"].values())
        helped = f", {fallbacks} replans by the move-level model" if fallbacks else ""
        return f"done in {steps_to_finish(scenario, found)} steps{helped}"
    proof = "proved optimal" if found.status is Status.OPTIMAL else found.status.value
    return f"{verdict.on_time_stops} of {len(verdict.stops)}, {proof}"


def _command(scenario: Scenario, method: str) -> tuple[float, dict]:
    with TemporaryDirectory() as folder:
        given, written = Path(folder, "case.yaml"), Path(folder, "plan.json")
        save_scenario(scenario, given)
        command = [sys.executable, "-m", "truck_fleet_planner", "plan", given, "--method", method]
        started = perf_counter()
        subprocess.run([*command, "-o", written], stdout=subprocess.DEVNULL, check=False)
        return perf_counter() - started, json.loads(written.read_text())["stats"]


def _ours(scenario: Scenario, time_limit_s: float) -> Result:
    started = perf_counter()
    found = plan(scenario, time_limit_s=time_limit_s, tie_break_s=0.0)
    seconds = perf_counter() - started
    return Result(found.status, check(scenario, found).on_time_stops, seconds)


def _measure(
    solver: Callable[[Scenario, float], Result], number: int, reference_limit_s: float
) -> tuple[Result, float]:
    result = solver(case(number), reference_limit_s if solver is as_printed else 300.0)
    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def _row(*cells: object, header: bool = False) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
    if header:
        print("|---" * len(cells) + "|")


def main() -> None:
    """Run the study, or one part of it."""
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("results", "timings"), help="run one part")
    parser.add_argument(
        "--reference-limit",
        metavar="S",
        type=float,
        default=300.0,
        help="when to stop the printed model; 0 leaves it out (default: 300)",
    )
    parser.add_argument("--images", metavar="FOLDER", type=Path, default=_TOP / "docs" / "images")
    arguments = parser.parse_args()
    print(f"{describe()}\nThe map and the start positions are a reconstruction.\n")
    if arguments.only != "timings":
        results(arguments.images)
        print()
    if arguments.only != "results":
        timings(arguments.images, arguments.reference_limit)


if __name__ == "__main__":
    main()
