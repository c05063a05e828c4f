"""Trucks on another host, with 10 % packet loss and a 30 s partition. Takes about 2 minutes.

The hosts are two network namespaces joined only to each other. Needs root, iproute2 and nftables.
"""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic, sleep

from benchmarks.machine import describe
from benchmarks.ros_live import require_legal
from benchmarks.ros_yards import shuttle, shuttle_yard
from benchmarks.tables import print_figures
from truck_fleet_planner.formats.plan import load_plan
from truck_fleet_planner.model.plan import Plan
from truck_fleet_planner.ros.local_yard import LocalYard, private_domain
from truck_fleet_planner.runtime.processes import node_command

OFFICE, FIELD = (f"yard-{side}-{os.getpid()}" for side in ("office", "field"))
# Shared memory would carry messages round the lossy link.
_DISCOVERY = ("ROS_AUTOMATIC_DISCOVERY_RANGE=SUBNET", "FASTDDS_BUILTIN_TRANSPORTS=UDPv4")
_LOSS = """
add table ip lossy
flush table ip lossy
add chain ip lossy in {{ type filter hook input priority 0; }}
add rule ip lossy in iifname "wire" {chance} drop
"""
_TIMEOUT_S = 280.0


def obstacle() -> str:
    """Say why the trial cannot run here; empty if it can."""
    if os.geteuid() or not (shutil.which("ip") and shutil.which("nft")):
        return "network namespaces need root, iproute2 and nftables"
    try:
        with _two_hosts():
            _lose(10)
    except subprocess.CalledProcessError as error:
        return f"this machine does not allow `{' '.join(error.cmd)}`"
    return ""


def run_trial(folder: Path, missions: int, partition_s: float, silence_s: float) -> Plan:
    """Run a yard in real time across the two hosts, and return its checked record."""
    scenario = shuttle_yard(trucks=2, lane_s=0.5, handling_s=1.0)
    scenario = replace(scenario, missions=tuple(shuttle(scenario, n) for n in range(missions)))
    state, record = folder / "state.db", folder / "run.json"
    with private_domain(), _two_hosts(), LocalYard(scenario, folder) as yard:
        _lose(10)
        planner = yard.planner_command(
            use_sim_time=False, state=state, silence_s=silence_s, model="move"
        )
        yard.start("planner", _on(OFFICE, *planner))
        for truck in scenario.trucks:
            yard.start(truck.id, _on(FIELD, *yard.truck_command(truck, use_sim_time=False)))
        player = node_command("player", {"scenario": yard.scenario_file, "record": record})
        yard.start("player", _on(OFFICE, *player))
        _await_hauling(yard)
        _lose(100)
        sleep(partition_s)
        _lose(10)
        yard.processes["player"].wait(_TIMEOUT_S)
    require_legal(scenario, load_plan(record))
    return load_plan(record)


def _await_hauling(yard: LocalYard) -> None:
    status = _on(OFFICE, sys.executable, "-m", "truck_fleet_planner", "status", "--all")
    deadline = monotonic() + _TIMEOUT_S
    while monotonic() < deadline:
        yard.check_alive()
        if re.search("hauling|done", subprocess.run(status, capture_output=True, text=True).stdout):
            return
    raise TimeoutError("no truck has hauled")


@contextmanager
def _two_hosts() -> Iterator[None]:
    with ExitStack() as made:
        for host in (OFFICE, FIELD):
            _ip(f"netns add {host}")
            made.callback(_ip, f"netns delete {host}")
        _ip(f"-n {OFFICE} link add name wire type veth peer name wire netns {FIELD}")
        for number, host in enumerate((OFFICE, FIELD), 1):
            _ip(f"-n {host} address add 192.0.2.{number}/24 dev wire")
            _ip(f"-n {host} link set dev lo up")
            _ip(f"-n {host} link set dev wire up")
            _ip(f"-n {host} route add 224.0.0.0/4 dev wire")
        yield


def _lose(percent: int) -> None:
    rules = _LOSS.format(chance=f"numgen random mod 100 < {percent}" if percent < 100 else "")
    for host in (OFFICE, FIELD):
        subprocess.run(_on(host, "nft", "-f", "-"), input=rules, text=True, check=True)


def _on(host: str, *command: str) -> list[str]:
    return ["ip", "netns", "exec", host, "env", *_DISCOVERY, *command]


def _ip(words: str) -> None:
    subprocess.run(["ip", *words.split()], check=True)


def main() -> None:
    """Run the trial and print its figures."""
    if why := obstacle():
        raise SystemExit(why)
    missions = 12
    with TemporaryDirectory() as folder:
        record = run_trial(Path(folder), missions, partition_s=30.0, silence_s=10.0)
    pause_s = max(
        later.start_s - earlier.end_s
        for actions in record.trucks.values()
        for earlier, later in pairwise(actions)
    )
    figures = {
        "Loss": "10 %",
        "Partition": "30 s",
        "Missions, all done legally": missions,
        "Longest standstill": f"{pause_s:.0f} s",
        "Run": f"{record.end_s:.0f} s",
    }
    print_figures(figures)
    print(describe())


if __name__ == "__main__":
    main()
