"""Runs thirty days on one state, with returning trailers and an edit each day. Takes 15 minutes.

One process runs all the days, solver included. Each restart is of a copy of the state.
"""

import argparse
import gc
import os
import sqlite3
import sys
from contextlib import closing
from dataclasses import replace
from itertools import pairwise, product
from math import inf
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

from benchmarks.machine import describe
from benchmarks.ros_yards import shuttle_yard
from benchmarks.tables import print_table
from truck_fleet_planner.check.judge import check
from truck_fleet_planner.dispatch import commands
from truck_fleet_planner.dispatch.coordinator import Coordinator
from truck_fleet_planner.dispatch.settings import Settings
from truck_fleet_planner.dispatch.storage.database import Store
from truck_fleet_planner.model.missions import Mission, Stop
from truck_fleet_planner.model.rules import SiteRule
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.model.yard import Kind, Lane, Node
from truck_fleet_planner.mtl.parser import parse_formula
from truck_fleet_planner.planning.options import RollingOptions
from truck_fleet_planner.planning.rolling import RollingPlanner
from truck_fleet_planner.runtime.exporter import export_stored
from truck_fleet_planner.runtime.service import YardService
from truck_fleet_planner.runtime.solver import InlineSolver
from truck_fleet_planner.sim.truck import SimulatedTruck

DAY_S = 86_400.0
REGULARS = 40
"""So many trailers come again and again. Every fifth visit is a stranger's."""
_RESTARTS = 25
SETTINGS = Settings(look_ahead_s=0.0, promise_s=0.0, silence_s=inf, preview=False)


def layout(day: int) -> Scenario:
    """Make a day's yard, with a door of its own that is too far off for a truck to rest at."""
    base = shuttle_yard(2, lane_s=5.0, handling_s=10.0)
    nodes = Node("C", Kind.CHARGER, -20, 0, charge_kw=300), Node(f"E{day}", Kind.DOCK, 40, 0)
    lanes = Lane("C", "r0", 20, 4), Lane(f"E{day}", "r1", 400, 4)
    yard = replace(base.yard, nodes=base.yard.nodes + nodes, lanes=base.yard.lanes + lanes)
    trucks = tuple(replace(truck, battery_kwh=100.0) for truck in base.trucks)
    rule = SiteRule("doors", parse_formula("count({}, dock) <= 2"))
    return replace(base, yard=yard, trucks=trucks, trailers=(), rules=(rule,))


class Month:
    """The run loop with simulated trucks, jumping from event to event."""

    def __init__(self, state: Path, policy: str) -> None:
        first, options = layout(1), RollingOptions(model="move", policy=policy)
        solver = InlineSolver(RollingPlanner(first, options).replan, options)
        self.service = YardService(first, solver, SETTINGS, Store(state), on_error=sys.exit)
        self._trucks = {each.id: SimulatedTruck(first, each.id) for each in first.trucks}
        self._now_s, self._visits = 0.0, 0
        for name in self._trucks:
            self._report(name)

    def run_day(self, day: int, visits: int) -> None:
        """Edit the yard, and let each trailer go to a door and leave."""
        self._command(commands.EditYard(layout(day)))
        for visit in range(visits):
            number = self._visits = self._visits + 1
            name = f"R{number % REGULARS}" if number % 5 else f"S{number}"
            stops = Stop(f"D{number % 2}", stay_s=30), Stop(gate := f"P{number % 2}")
            self._command(commands.AnnounceTrailer(name, gate, returning=True, key=f"a{number}"))
            self._command(commands.SubmitMission(Mission(f"m{number}", name, stops, leaves=True)))
            self._run_until((day - 1 + (visit + 1) / visits) * DAY_S)

    def _command(self, command: commands.Command) -> None:
        if not (reply := self.service.command(command, self._now_s)).accepted:
            raise AssertionError(reply.reason)

    def _run_until(self, end_s: float) -> None:
        while self._now_s < end_s:
            for name, route in self.service.tick(self._now_s).items():
                if self._trucks[name].accept(route, self._now_s):
                    self._report(name)
            wakes_s = (each.wake_s for each in (self.service, *self._trucks.values()))
            self._now_s = max(self._now_s, min(end_s, *wakes_s))
            for name, truck in self._trucks.items():
                if truck.advance(self._now_s):
                    self._report(name)
        self.service.publish(self._now_s)

    def _report(self, name: str) -> None:
        truck, now_s = self._trucks[name], self._now_s
        self.service.hear_battery(name, truck.soc(now_s), now_s, now_s)
        self.service.hear_status(name, truck.status(now_s), now_s)


def _resident_mb() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def _restarts_s(states: dict[int, Path]) -> dict[int, float]:
    """Return for each day the least processor time from opening its state to being ready.

    The days take turns, so that whatever else the machine does falls on all alike.
    """
    least_s = dict.fromkeys(states, inf)
    for _, (day, state) in product(range(_RESTARTS), states.items()):
        gc.collect()
        began = process_time()
        with Store(state) as store:
            Coordinator(layout(day), SETTINGS, store)
            least_s[day] = min(least_s[day], process_time() - began)
    return least_s


def _row(month: Month, state: Path, copy: Path) -> list[object]:
    gc.collect()
    figures = f"{_resident_mb():.1f} MB", f"{len(gc.get_objects()):,}"
    with closing(sqlite3.connect(state)) as source, closing(sqlite3.connect(copy)) as target:
        source.backup(target)
    return [f"{month.service.missions_ended:,}", *figures, f"{state.stat().st_size / 1e6:.0f} MB"]


def main() -> None:
    """Run the days, print the figures of some, and check the export of each."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=30)
    parser.add_argument("--visits", type=int, default=400, help="each day")
    parser.add_argument("--policy", default="greedy")
    arguments = parser.parse_args()
    with TemporaryDirectory() as folder:
        month, rows = Month(state := Path(folder, "state.db"), arguments.policy), {}
        copies = {}
        with closing(month.service):
            for day in range(1, arguments.days + 1):
                month.run_day(day, arguments.visits)
                if day in (3, arguments.days) or day % 10 == 0:
                    copies[day] = Path(folder, f"day{day}.db")
                    rows[day] = _row(month, state, copies[day])
        table = [[day, *rows[day], f"{x * 1e3:.1f} ms"] for day, x in _restarts_s(copies).items()]
        print_table(["Day", "Missions done", "Memory", "Objects", "State file", "Restart"], table)
        # From noon to noon, so that each range spans an edit and cuts a haul.
        cuts_s = [0.0, *((day + 0.5) * DAY_S + 25 for day in range(arguments.days)), inf]
        runs = (run for span in pairwise(cuts_s) for run in export_stored(state, *span))
        verdicts = [check(*run) for run in runs]
    if failed := next((each for each in verdicts if not each.passed), None):
        raise AssertionError(failed.summary())
    print(f"All {len(verdicts)} exported parts pass check.\n\n{describe()}")


if __name__ == "__main__":
    main()
