"""A local yard on real nodes that a trial or a test can watch and interfere with."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from time import monotonic
from typing import Any

import rclpy
from rclpy.node import Node

from truck_fleet_planner import msg
from truck_fleet_planner.check.judge import check
from truck_fleet_planner.model.plan import Plan, Status
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.model.validation import ros_namespace
from truck_fleet_planner.ros.common.running import ros_context, spin_until
from truck_fleet_planner.ros.local_yard import LocalYard, private_domain, silence_s
from truck_fleet_planner.ros.player import Player
from truck_fleet_planner.ros.wire import qos


@contextmanager
def private_node() -> Iterator[Node]:
    """Yield a node in a domain of its own, which child processes share."""
    with private_domain(), ros_context([]):
        node = rclpy.create_node("observer")
        try:
            yield node
        finally:
            node.destroy_node()


def wait_for(node: Node, condition: Callable[[], Any], timeout_s: float = 120.0) -> Any:
    """Spin until a condition gives something true, and return that."""
    deadline = monotonic() + timeout_s
    found: list[Any] = [None]

    def done() -> bool:
        found[0] = condition()
        if not found[0] and monotonic() > deadline:
            raise TimeoutError(f"still waiting after {timeout_s} s")
        return bool(found[0])

    spin_until(node, done)
    return found[0]


def require_legal(scenario: Scenario, record: Plan, *, finished: bool = True) -> None:
    """Raise unless a record breaks no rule and, if asked, serves every stop."""
    verdict = check(scenario, record)
    served = record.status is Status.FINISHED and all(stop.served for stop in verdict.stops)
    if verdict.faults or (finished and not served):
        raise AssertionError(verdict.summary())


class LiveYard(LocalYard):
    """Plays a scenario, and keeps the newest message of the planner and of each truck."""

    def __init__(self, node: Node, scenario: Scenario, folder: Path, speed: float = 20.0) -> None:
        super().__init__(scenario, folder)
        self.node = node
        self.refusals: list[str] = []
        self.player = Player(node, scenario, speed, self.refusals.append)
        self.client = self.player.client
        self.pulse = msg.PlannerState()
        self.statuses: dict[str, msg.TruckStatus] = {}
        self.routes: dict[str, msg.Route] = {}
        self._silence_s = silence_s(speed)
        node.create_subscription(
            msg.PlannerState, "planner_state", partial(setattr, self, "pulse"), qos.TELEMETRY
        )
        for truck in scenario.trucks:
            name = ros_namespace(truck)
            hear = partial(self.hear_status, truck.id)
            node.create_subscription(msg.TruckStatus, f"{name}/status", hear, 100)
            hear = partial(self.hear_route, truck.id)
            node.create_subscription(msg.Route, f"{name}/route", hear, qos.LATCHED)

    def hear_status(self, truck: str, status: msg.TruckStatus) -> None:
        """Keep a status."""
        self.statuses[truck] = status

    def hear_route(self, truck: str, route: msg.Route) -> None:
        """Keep a route."""
        self.routes[truck] = route

    def start_planner(self, **parameters: object) -> None:
        """Start the planner, killing any earlier one."""
        self.start("planner", self.planner_command(**{"silence_s": self._silence_s} | parameters))

    def start_trucks(self, **parameters: object) -> None:
        """Start every truck."""
        for truck in self.scenario.trucks:
            self.start(truck.id, self.truck_command(truck, **parameters))

    def worker(self) -> int | None:
        """Return the process id of the planner's solver, if it has one."""
        threads = Path(f"/proc/{self.processes['planner'].pid}/task").glob("*/children")
        children = [word for thread in threads for word in _read_if_there(thread).split()]
        return int(children[0]) if children else None

    def action(self, truck: str) -> int | None:
        """Return the kind of waypoint that a truck has under way."""
        active = self.statuses[truck].active if truck in self.statuses else 0
        waypoints = self.routes[truck].waypoints if truck in self.routes else ()
        return next((each.action for each in waypoints if each.sequence == active), None)

    def until(self, condition: Callable[[], Any], timeout_s: float = 120.0) -> Any:
        """Like `wait_for`, but fail at once if a process dies."""

        def checked() -> Any:
            self.check_alive()
            return condition()

        try:
            return wait_for(self.node, checked, timeout_s)
        except TimeoutError as error:
            for last in (self.pulse, self.client.states, *self.statuses.values()):
                error.add_note(f"last heard: {last}")
            raise

    def pass_time(self, wall_s: float) -> None:
        """Let the yard run for a while."""
        end = monotonic() + wall_s
        self.until(lambda: monotonic() >= end, wall_s + 60)

    def finish(self, timeout_s: float = 200.0) -> tuple[Scenario, Plan]:
        """Run to the end, require a legal and finished run, and return it."""
        self.until(lambda: self.player.over, timeout_s)
        as_run, record = self.client.export()
        require_legal(as_run, record)
        return as_run, record


def _read_if_there(path: Path) -> str:
    try:
        return path.read_text()
    except (FileNotFoundError, ProcessLookupError):
        return ""
