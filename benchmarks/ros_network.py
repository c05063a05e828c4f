"""A yard across two hosts, with a 30 s partition. Takes about 4 minutes.

First the planner is cut off from its trucks, on a wire that loses 10 % of its packets. Then a
leader is cut off from its trucks, standby and database, and must end when the wire is back.
The hosts are network namespaces. Needs root, iproute2 and nftables.
"""

import re
import subprocess
import sys
from contextlib import ExitStack
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic, sleep

from benchmarks.hosts import ADDRESS, FIELD, OFFICE, forward, lose, obstacle, on, two_hosts
from benchmarks.machine import describe
from benchmarks.postgres import Postgres
from benchmarks.ros_live import require_legal
from benchmarks.ros_yards import shuttle, shuttle_yard
from benchmarks.tables import print_table
from truck_fleet_planner.formats.plan import load_plan
from truck_fleet_planner.model.plan import Plan
from truck_fleet_planner.ros.local_yard import LocalYard, private_domain
from truck_fleet_planner.runtime.processes import node_command

_TIMEOUT_S = 280.0
_STANDBY_LOADS_S = 8.0


def run_trial(
    folder: Path, missions: int, partition_s: float, silence_s: float, standby: bool = False
) -> Plan:
    """Run a yard in real time across the two hosts, and return its checked record."""
    scenario = shuttle_yard(trucks=2, lane_s=0.5, handling_s=1.0)
    scenario = replace(scenario, missions=tuple(shuttle(scenario, n) for n in range(missions)))
    state, record = str(folder / "state.db"), folder / "run.json"
    with private_domain(), two_hosts(), ExitStack() as stack:
        if standby:
            server = stack.enter_context(Postgres(on(FIELD)))
            forward(FIELD, server.port)
            state = server.url(ADDRESS[FIELD])
        yard = stack.enter_context(LocalYard(scenario, folder))
        # Every commit would wait for TCP's repeats, so a database is given a sound wire.
        loss = 0 if standby else 10
        lose(loss)
        given = {"use_sim_time": False, "silence_s": silence_s, "model": "move"}
        yard.start("planner", on(OFFICE, *yard.planner_command(state=state, **given)))
        for truck in scenario.trucks:
            yard.start(truck.id, on(FIELD, *yard.truck_command(truck, use_sim_time=False)))
        player = node_command("player", {"scenario": yard.scenario_file, "record": record})
        yard.start("player", on(FIELD if standby else OFFICE, *player))
        _await_hauling(yard)
        if standby:
            second = yard.planner_command(state=server.url(), standby=True, **given)
            yard.start("standby", on(FIELD, *second))
            sleep(_STANDBY_LOADS_S)
        lose(100)
        sleep(partition_s)
        lose(loss)
        if standby and (status := yard.processes["planner"].wait(_TIMEOUT_S)) != 1:
            raise AssertionError(f"the old leader ended with status {status}")
        yard.processes["player"].wait(_TIMEOUT_S)
    require_legal(scenario, load_plan(record))
    return load_plan(record)


def _await_hauling(yard: LocalYard) -> None:
    status = on(OFFICE, sys.executable, "-m", "truck_fleet_planner", "status", "--all")
    deadline = monotonic() + _TIMEOUT_S
    while monotonic() < deadline:
        yard.check_alive()
        if re.search("hauling|done", subprocess.run(status, capture_output=True, text=True).stdout):
            return
    raise TimeoutError("no truck has hauled")


def main() -> None:
    """Run both trials and print their figures."""
    if why := obstacle():
        raise SystemExit(why)
    rows, missions = [], 24
    for cut_off, standby in (("the planner", False), ("a leader with a standby", True)):
        with TemporaryDirectory() as folder:
            record = run_trial(Path(folder), missions, 30.0, silence_s=10.0, standby=standby)
        pause_s = max(
            later.start_s - earlier.end_s
            for actions in record.trucks.values()
            for earlier, later in pairwise(actions)
        )
        rows.append([cut_off, missions, f"{pause_s:.0f} s", f"{record.end_s:.0f} s"])
    print_table(["Cut off", "Missions, all done legally", "Longest standstill", "Run"], rows)
    print(describe())


if __name__ == "__main__":
    main()
