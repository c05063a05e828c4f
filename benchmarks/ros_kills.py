"""Kills and freezes the leader of a busy yard, on each store. Takes about 30 minutes.

A standby takes over each time. Now and then the planner is restarted with no standby, the solver or
a truck is killed, or PostgreSQL crashes.
"""

import argparse
import os
import signal
from collections import Counter
from contextlib import nullcontext, suppress
from itertools import cycle, islice
from pathlib import Path
from random import Random
from statistics import median
from tempfile import TemporaryDirectory
from time import monotonic

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node

from benchmarks.machine import describe
from benchmarks.postgres import Postgres
from benchmarks.ros_live import LiveYard, private_node
from benchmarks.ros_yards import shuttle, shuttle_yard
from benchmarks.tables import print_figures
from truck_fleet_planner import msg
from truck_fleet_planner.dispatch.commands import SubmitMission
from truck_fleet_planner.model.plan import Do

MOMENTS = ("mid-hitch", "mid-solve", "at random")
STORES = ("sqlite", "postgres")
LEASE_S = 2.0


class KillTrial(LiveYard):
    """A yard that is never out of work, and that counts the hitches which really happen."""

    def __init__(self, node: Node, folder: Path, trucks: int = 3, seed: int = 0) -> None:
        self._actions: dict[tuple[str, str, int], int] = {}
        self._done: set[tuple[str, str, int]] = set()
        super().__init__(node, shuttle_yard(trucks), folder)
        self.submitted = 0
        self._served: set[str] = set()
        self._feeding = True
        self._random = Random(seed)
        self._parameters: dict[str, object] = {"state": folder / "state.db", "lease_s": LEASE_S}
        self._standby_waits = False
        node.create_subscription(DiagnosticArray, "/diagnostics", self._hear_diagnostics, 10)
        node.create_timer(0.2, self._feed)

    def begin(self, **parameters: object) -> None:
        """Start the nodes, and wait until a truck moves."""
        self._parameters |= parameters
        self.start_planner(**self._parameters)
        self.start_trucks(delay=0.5)
        self._until_moving()

    def kill_planner(self, moment: str) -> float:
        """Kill and restart it. Return the wall time until a truck begins newly released work."""
        self._await(moment)
        self.kill("planner")
        self.pass_time(0.2)
        restarted = monotonic()
        self.start_planner(**self._parameters)
        self._until_moving()
        return monotonic() - restarted

    def start_standby(self) -> None:
        """Start a second planner, and wait until it is ready to take over."""
        parameters = self._parameters | {"standby": True, "silence_s": self._silence_s}
        self.start("standby", self.planner_command(**parameters))
        self._standby_waits = False
        self.until(lambda: self._standby_waits)

    def fail_over(self, moment: str, freeze: bool) -> float:
        """Kill or freeze the leader. Return the wall time until a truck begins the standby's work.

        A leader that is still there is then thawed, and must end by itself.
        """
        self._await(moment)
        leader, began = self.processes.pop("planner"), monotonic()
        leader.send_signal(signal.SIGSTOP if freeze else signal.SIGKILL)
        self.processes["planner"] = self.processes.pop("standby")
        try:
            self.pass_time(0.05)  # Its last routes may still be on their way.
            self._until_moving()
            moving_s = monotonic() - began
            leader.send_signal(signal.SIGCONT)
            self.until(lambda: leader.poll() is not None, 30)
        finally:
            leader.kill()
        if leader.wait() not in (1, -signal.SIGKILL):
            raise AssertionError(f"the old leader ended with status {leader.returncode}")
        return moving_s

    def crash_database(self, server: Postgres, for_s: float = 2 * LEASE_S) -> float:
        """Crash the server. Return the wall time from its return until a truck begins new work."""
        self._await("at random")
        server.crash()
        self.pass_time(0.5)
        held = {truck: route.released for truck, route in self.routes.items()}
        self.pass_time(for_s)
        if held != {truck: route.released for truck, route in self.routes.items()}:
            raise AssertionError("a waypoint was released that is not stored")
        server.start()
        back = monotonic()
        self._until_moving()
        return monotonic() - back

    def kill_worker(self) -> None:
        """Kill the solver in mid-solve, and wait for its successor."""
        self._await("mid-solve")
        victim = self.until(self.worker)
        with suppress(ProcessLookupError):
            os.kill(victim, signal.SIGKILL)
        self.until(lambda: self.worker() not in (None, victim))
        self._until_moving()

    def kill_truck(self, moment: str) -> None:
        """Kill a truck's node, and restart it where its body is."""
        self._await(moment)
        trucks = self.scenario.trucks
        hitching = [each for each in trucks if self.action(each.id) == msg.Waypoint.HITCH]
        truck = self._random.choice(hitching or trucks)
        self.kill(truck.id)
        self.pass_time(0.5)
        last = self.statuses[truck.id]
        self.start(truck.id, self.truck_command(truck, at=last.node, trailer=last.trailer))
        self.until(lambda: self.statuses[truck.id].session != last.session)
        self._until_moving()

    def end(self) -> int:
        """Finish the work, require that none was lost or done twice, and count the hitches."""
        self._feeding = False
        as_run, record = self.finish()
        if self.refusals or len(as_run.missions) != self.submitted:
            raise AssertionError(f"{len(as_run.missions)} of {self.submitted}: {self.refusals}")
        real = Counter(key[0] for key in self._done if self._actions[key] == msg.Waypoint.HITCH)
        recorded = Counter(
            truck for truck, steps in record.trucks.items() for s in steps if s.do is Do.HITCH
        )
        if real != recorded:
            raise AssertionError(f"the trucks hitched {real}, but the record has {recorded}")
        return real.total()

    def hear_status(self, truck: str, status: msg.TruckStatus) -> None:
        """Note what was really done."""
        super().hear_status(truck, status)
        self._done |= {(truck, status.session, result.sequence) for result in status.results}

    def hear_route(self, truck: str, route: msg.Route) -> None:
        """Note what each sequence number stands for."""
        super().hear_route(truck, route)
        for waypoint in route.waypoints:
            self._actions[truck, route.session, waypoint.sequence] = waypoint.action

    def _hear_diagnostics(self, message: DiagnosticArray) -> None:
        self._standby_waits |= any("another planner leads" in x.message for x in message.status)

    def _feed(self) -> None:
        states = self.client.states.missions if self.client.states else ()
        # The planner lists only the last thousand that have ended.
        self._served.update(each.id for each in states if each.phase == msg.MissionState.DONE)
        if self._feeding and self.submitted - len(self._served) < 2 * len(self.scenario.trucks):
            self.player.send(SubmitMission(shuttle(self.scenario, self.submitted)))
            self.submitted += 1

    def _await(self, moment: str) -> None:
        self.pass_time(self._random.uniform(0.0, 2.0))
        if moment == "mid-hitch":
            self.until(lambda: msg.Waypoint.HITCH in map(self.action, self.statuses))
        elif moment == "mid-solve":
            self.until(lambda: self.pulse.solving)

    def _until_moving(self) -> None:
        released = {truck: route.released for truck, route in self.routes.items()}
        self.until(lambda: any(s.active > released.get(t, 0) for t, s in self.statuses.items()))


def _trial(state: str, server: Postgres | None, kills: int, seed: int) -> dict[str, object]:
    times_s: dict[str, list[float]] = {"kill": [], "freeze": [], "restart": [], "outage": []}
    with (
        TemporaryDirectory() as folder,
        private_node() as node,
        KillTrial(node, Path(folder), seed=seed) as trial,
    ):
        trial.begin(**{"state": state} if state else {})
        for number, moment in enumerate(islice(cycle(MOMENTS), kills)):
            if number % 10 == 0:
                times_s["restart"].append(trial.kill_planner(moment))
                trial.kill_worker()
                trial.kill_truck(moment)
            trial.start_standby()
            if server and number % 10 == 0:
                times_s["outage"].append(trial.crash_database(server))
            freeze = number % 4 == 3
            times_s["freeze" if freeze else "kill"].append(trial.fail_over(moment, freeze))
        hitches = trial.end()
    figures = {
        f"From {what} to moving: count, median, worst": (
            f"{len(each)}, {median(each):.2f} s, {max(each):.2f} s" if each else "none"
        )
        for what, each in times_s.items()
    }
    return figures | {"Missions, all done": trial.submitted, "Hitches, each once": hitches}


def main() -> None:
    """Run the trial and print its figures."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--kills", type=int, default=100, help="on each store; a fourth are freezes"
    )
    parser.add_argument("--stores", nargs="+", choices=STORES, default=STORES)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    for store in arguments.stores:
        with Postgres() if store == "postgres" else nullcontext() as server:
            state = server.new_state() if server else ""
            figures = _trial(state, server, arguments.kills, arguments.seed)
        print_figures({"Store": store} | figures)
    print(describe())


if __name__ == "__main__":
    main()
