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
from benchmarks.tables import print_figures
from truck_fleet_planner.formats.bundled import find_scenario
from truck_fleet_planner.formats.scenario import load_scenario
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.ros.simulation.demo import DemoOptions, run_demo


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
    actions = [action for each in record.trucks.values() for action in each]
    figures = {
        "Yard time, all legal": f"{arguments.minutes:g} min",
        "Wall time": f"{wall_s:.0f} s",
        "Trucks that worked": sum(map(bool, record.trucks.values())),
        "Trailers moved": sum(action.do is Do.UNHITCH for action in actions),
        "Replans": len(record.stats["replan_s"]),
        "Replan p95": f"{percentile(record.stats['replan_s'], 95):.2f} s",
    }
    print_figures(figures)
    print(describe())


if __name__ == "__main__":
    main()
