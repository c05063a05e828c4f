"""A whole yard on this machine: the planner and its trucks, each in a process of its own."""

import os
import socket
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from truck_fleet_planner.dispatch.settings import Settings
from truck_fleet_planner.errors import PlannerError
from truck_fleet_planner.formats.scenario import save_scenario
from truck_fleet_planner.model.fleet import Truck
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.model.validation import ros_namespace
from truck_fleet_planner.runtime import processes

# Away from the low numbers that robots use, and below Linux's ephemeral ports.
_DOMAINS = range(101, 69, -1)
_ROUTES_OUT = ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_LOCALHOST_ONLY")


@contextmanager
def private_domain(domain: int | None = None) -> Iterator[int]:
    """Keep the nodes started in this block on this machine, and apart from other local yards."""
    before = dict(os.environ)
    with socket.socket() as claim:
        domain = _claim_domain(claim) if domain is None else domain
        for name in _ROUTES_OUT:
            os.environ.pop(name, None)
        os.environ.update(ROS_DOMAIN_ID=str(domain), ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST")
        try:
            yield domain
        finally:
            os.environ.clear()
            os.environ.update(before)


def _claim_domain(claim: socket.socket) -> int:
    for domain in _DOMAINS:
        # DDS uses the UDP port of this number, which leaves the TCP one free to be a lock.
        with suppress(OSError):
            claim.bind(("127.0.0.1", 7400 + 250 * domain))
            return domain
    raise PlannerError("every ROS domain for local yards is in use")


def silence_s(speed: float) -> float:
    """Stretch the planner's patience with a fast clock, or a busy computer would silence trucks."""
    return Settings().silence_s * max(1.0, speed)


def node_name(truck: Truck) -> str:
    """Name a simulated truck's node."""
    return "simulated_" + ros_namespace(truck).strip("/").replace("/", "_")


class LocalYard:
    """Starts nodes on simulated time, and stops them all when its block ends."""

    def __init__(self, scenario: Scenario, folder: Path) -> None:
        self.scenario = scenario
        self.scenario_file = folder / "scenario.json"
        self.processes: dict[str, processes.Process] = {}
        self._common = {"scenario": self.scenario_file, "use_sim_time": True}
        save_scenario(scenario, self.scenario_file)

    def __enter__(self) -> "LocalYard":
        return self

    def __exit__(self, *_: object) -> None:
        processes.stop(self.processes.values())

    def planner_command(self, **parameters: object) -> list[str]:
        """Make the command that runs the planner."""
        return processes.node_command("planner_node", self._common | parameters)

    def truck_command(self, truck: Truck, **parameters: object) -> list[str]:
        """Make the command that runs a simulated truck."""
        parameters = self._common | {"truck": truck.id} | parameters
        return processes.node_command("simulated_truck", parameters, node=node_name(truck))

    def start(self, name: str, command: Sequence[str]) -> None:
        """Start a process, which replaces any earlier one of that name."""
        self.kill(name)
        self.processes[name] = processes.start(command)

    def kill(self, name: str) -> None:
        """End a process without warning."""
        if process := self.processes.pop(name, None):
            process.kill()
            process.wait()

    def stop(self, name: str) -> int:
        """Ask a process to end, and return its exit status."""
        process = self.processes.pop(name)
        processes.stop([process])
        return process.returncode

    def check_alive(self) -> None:
        """Raise if a process has ended by itself."""
        for name, process in self.processes.items():
            if process.poll() is not None:
                raise PlannerError(f"the process of {name} ended with status {process.returncode}")
