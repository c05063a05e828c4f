"""Kills the planner, its solver and a truck with SIGKILL in a busy yard. Takes about 6 minutes."""

import argparse
import os
import signal
from collections import Counter
from contextlib import suppress
from itertools import cycle, islice
from pathlib import Path
from random import Random
from statistics import median
from tempfile import TemporaryDirectory
from time import monotonic

from rclpy.node import Node

from benchmarks.machine import describe
from benchmarks.ros_live import LiveYard, private_node
from benchmarks.ros_yards import shuttle, shuttle_yard
from benchmarks.tables import print_figures
from truck_fleet_planner import msg
from truck_fleet_planner.dispatch.commands import SubmitMission
from truck_fleet_planner.model.plan import Do

MOMENTS = ("mid-hitch", "mid-solve", "at random")


class KillTrial(LiveYard):
    """A yard that is never out of work, and that counts the hitches which really happen."""

    def __init__(self, node: Node, folder: Path, trucks: int = 3, seed: int = 0) -> None:
        self._actions: dict[tuple[str, str, int], int] = {}
        self._done: set[tuple[str, str, int]] = set()
        super().__init__(node, shuttle_yard(trucks), folder)
        self.submitted = 0
        self._feeding = True
        self._random = Random(seed)
        self._parameters: dict[str, object] = {"state": folder / "state.db"}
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

    def _feed(self) -> None:
        states = self.client.states.missions if self.client.states else ()
        done = sum(mission.phase == msg.MissionState.DONE for mission in states)
        if self._feeding and self.submitted - done < 2 * len(self.scenario.trucks):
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


def main() -> None:
    """Run the trial and print its figures."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=50, help="of the planner")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    recoveries, others = [], 0
    with (
        TemporaryDirectory() as folder,
        private_node() as node,
        KillTrial(node, Path(folder), seed=arguments.seed) as trial,
    ):
        trial.begin()
        for number, moment in enumerate(islice(cycle(MOMENTS), arguments.kills)):
            recoveries.append(trial.kill_planner(moment))
            if number % 10 == 0:
                trial.kill_worker()
                trial.kill_truck(moment)
                others += 1
        hitches = trial.end()
    figures = {
        "Kills: planner, solver, truck": f"{arguments.kills}, {others}, {others}",
        "Missions, all done": trial.submitted,
        "Hitches, each once": hitches,
        "Restart to moving: median": f"{median(recoveries):.1f} s",
        "Worst": f"{max(recoveries):.1f} s",
    }
    print_figures(figures)
    print(describe())


if __name__ == "__main__":
    main()
