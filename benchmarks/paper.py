"""Reproduces the paper's study: `python -m benchmarks.paper`, about seven minutes.

Five of those are the printed model running into its limit.
"""

import json
import subprocess
import sys
from argparse import ArgumentParser
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import product
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter

from benchmarks import paper_figures
from benchmarks.machine import describe
from benchmarks.paper_reference import Result, as_printed, layered_flow
from benchmarks.tables import print_table
from truck_fleet_planner.api import plan
from truck_fleet_planner.check.judge import check
from truck_fleet_planner.formats.scenario import load_scenario, save_scenario
from truck_fleet_planner.model.plan import Plan, Status
from truck_fleet_planner.model.scenario import Scenario

_TOP = Path(__file__).parent.parent
_CASES = (1, 2)
_LIMIT_S = 300.0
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
    plans, rows = {}, []
    for number, (name, method) in product(_CASES, _METHODS.items()):
        scenario = case(number, method)
        found = plans[number, name] = plan(scenario, method=method, **_patience(method))
        rows.append((number, name, _PAPER.get((number, name), ""), _achievement(scenario, found)))
    print_table(("Case", "Method", "Paper", "Ours"), rows)

    title, path = "Case 1, full satisfaction", images / "paper_case1.png"
    paper_figures.snapshots(case(1), plans[1, "FS"], (0, 6, 12, 18), title, path)
    lifted, run = case(2, "receding"), plans[2, "RH+PS+progress"]
    steps = [steps_to_finish(lifted, run) * third // 3 for third in range(4)]
    title, path = "Case 2, receding horizon with progress", images / "paper_case2.png"
    paper_figures.snapshots(lifted, run, steps, title, path)
    runs = {"with progress": run, "without": plans[2, "RH+PS"]}
    paper_figures.satisfaction(lifted, runs, images / "paper_satisfaction.png")


def method_times(images: Path) -> None:
    """Print the time of each method's command, and draw figure 5."""
    seconds: dict[str, dict[str, float]] = {f"case {number}": {} for number in _CASES}
    rows = []
    for number, (name, method) in product(_CASES, _METHODS.items()):
        command_s, stats = timed_command(case(number, method), method)
        windows_s = stats.get("replan_s", [])
        planning_s = seconds[f"case {number}"][name] = stats.get("solve_s", sum(windows_s))
        window = f"{median(windows_s):.3f} s" if windows_s else ""
        rows.append((number, name, f"{command_s:.1f} s", f"{planning_s:.1f} s", window))
    print_table(("Case", "Method", "Whole command", "Planning", "Median window"), rows)
    paper_figures.times(seconds, images / "paper_times.png")


def model_times(reference_limit_s: float) -> None:
    """Print how long each model takes to prove the best number of requests."""
    contenders = {"ours": _ours, "layered flow, one solve": layered_flow}
    runs = [(number, *each, _LIMIT_S) for number, each in product(_CASES, contenders.items())]
    runs += [(1, "as printed", as_printed, reference_limit_s)] if reference_limit_s else []
    rows, measured = [], {}
    for number, name, solver, limit_s in runs:
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            result, megabytes = pool.submit(_measure, solver, number, limit_s).result()
        found = "no plan" if result.on_time is None else f"{result.on_time} of 7"
        proved = result.status is Status.OPTIMAL
        time = f"{result.seconds:.2f} s" if proved else f"not in {result.seconds:.0f} s"
        rows.append((number, name, found, time, f"{megabytes:.0f} MB"))
        measured[number, name] = result
    print_table(("Case", "Model", "Result", "Time to the proved number", "Peak memory"), rows)
    if printed := measured.get((1, "as printed")):
        least = "" if printed.status is Status.OPTIMAL else "more than "
        ratio = printed.seconds / measured[1, "ours"].seconds
        print(f"On case 1 the printed model takes {least}{ratio:.0f} times as long as ours.")


def _patience(method: str) -> dict[str, float]:
    """These runs are not timed, so no limit should make them depend on the machine."""
    return {"time_limit_s": _LIMIT_S, "tie_break_s": 10.0 if method == "full" else 0.0}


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


def timed_command(scenario: Scenario, method: str) -> tuple[float, dict]:
    """Run `plan` as a user would, and return its seconds and the plan's stats."""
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
    solver: Callable[[Scenario, float], Result], number: int, limit_s: float
) -> tuple[Result, float]:
    result = solver(case(number), limit_s)
    # getrusage would report the parent's peak, which a new process inherits.
    status = Path("/proc/self/status").read_text()
    return result, int(status.partition("VmHWM:")[2].split()[0]) / 1024


def main() -> None:
    """Run the study, or one part of it."""
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("results", "timings"), help="run one part")
    parser.add_argument(
        "--reference-limit",
        metavar="S",
        type=float,
        default=_LIMIT_S,
        help="when to stop the printed model; 0 leaves it out (default: 300)",
    )
    parser.add_argument("--images", metavar="FOLDER", type=Path, default=_TOP / "docs" / "images")
    arguments = parser.parse_args()
    print(f"{describe()}\nThe map and the start positions are a reconstruction.\n")
    if arguments.only != "timings":
        results(arguments.images)
    if arguments.only != "results":
        method_times(arguments.images)
        model_times(arguments.reference_limit)


if __name__ == "__main__":
    main()
