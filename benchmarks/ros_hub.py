"""The first 20 minutes of the hub over ROS, with a node for each of its 30 trucks.

Takes about 5 minutes.
"""

import argparse
import sys
from contextlib import redirect_stdout
from time import monotonic

from numpy import percentile

from benchmarks.machine import describe
from benchmarks.ros_live import require_legal
from truck_fleet_planner.formats.bundled import find_scenario
from truck_fleet_planner.formats.scenario import load_scenario
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.ros.demo import DemoOptions, run_demo


def main() -> None:
    """Run the trial and print its figures."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--speed", type=float, default=5.0)
    parser.add_argument("--minutes", type=float, default=20.0)
    arguments = parser.parse_args()
    scenario = load_scenario(find_scenario("hub"))
    began = monotonic()
    with redirect_stdout(sys.stderr):
        options = DemoOptions(speed=arguments.speed, until_s=60 * arguments.minutes)
        record = run_demo(scenario, options)
    wall_s = monotonic() - began
    require_legal(scenario, record, finished=False)
    moves = sum(each.do is Do.UNHITCH for actions in record.trucks.values() for each in actions)
    working = sum(map(bool, record.trucks.values()))
    replans = record.stats["replan_s"]
    print("| Yard time | Wall time | Trucks that worked | Trailers moved | Rules broken ", end="")
    print("| Replans | Replan p95 |\n|---|---|---|---|---|---|---|")
    print(f"| {arguments.minutes:g} min | {wall_s:.0f} s | {working} | {moves} | 0 ", end="")
    print(f"| {len(replans)} | {percentile(replans, 95):.2f} s |\n\n{describe()}")


if __name__ == "__main__":
    main()
