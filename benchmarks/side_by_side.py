"""Waits and replan times of this checkout against another, such as the last release."""

import argparse
import subprocess
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.machine import describe
from benchmarks.tables import print_table
from truck_fleet_planner import check_plan, load_plan, load_scenario
from truck_fleet_planner.formats.bundled import find_scenario

_TOP = Path(__file__).resolve().parents[1]


def run_both(scenario: Path, other: Path) -> list[tuple[float, int, float]]:
    """Simulate in both checkouts at once. Return each one's mean wait, late stops and p95."""
    with TemporaryDirectory() as folder:
        records = [Path(folder, name) for name in ("other.json", "this.json")]
        command = [sys.executable, "-m", "truck_fleet_planner", "simulate", str(scenario)]
        runs = [
            subprocess.Popen(
                [*command, "--no-report", "-o", record], cwd=top, stdout=subprocess.PIPE
            )
            for record, top in zip(records, (other, _TOP), strict=True)
        ]
        for run in runs:
            summary = run.communicate()[0].decode()
            if run.returncode:
                raise RuntimeError(f"{scenario.name} did not pass:\n{summary}")
        figures = []
        for record in map(load_plan, records):
            verdict = check_plan(load_scenario(scenario), record)
            p95_s = float(np.percentile(record.stats["replan_s"], 95))
            figures.append((verdict.mean_wait_s, verdict.late_stops, p95_s))
        return figures


def main() -> None:
    """Print the medians of some runs of each scenario."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, help="the top folder of the other checkout")
    parser.add_argument("scenarios", nargs="+", help="files, or names of bundled scenarios")
    parser.add_argument("--runs", type=int, default=5)
    arguments = parser.parse_args()
    print(f"{describe()}\n")

    def row(name: str) -> list[str]:
        scenario = Path(find_scenario(name)).resolve()
        runs = [run_both(scenario, arguments.other) for _ in range(arguments.runs)]
        other, this = np.median(runs, axis=0)
        ratio = median(ours[2] / theirs[2] for theirs, ours in runs)
        waits, late = f"{other[0]:.1f}, {this[0]:.1f} s", f"{other[1]:.0f}, {this[1]:.0f}"
        return [name, waits, late, f"{other[2]:.3f}, {this[2]:.3f} s", f"{ratio:.2f}"]

    titles = ["Yard", "Mean wait: other, this", "Late", "Replan p95", "Ratio"]
    print_table(titles, map(row, arguments.scenarios))


if __name__ == "__main__":
    main()
