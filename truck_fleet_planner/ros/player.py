"""Plays a scenario's missions, arrivals and events into a running planner, each at its time."""

import sys
from collections import deque
from collections.abc import Callable
from math import inf
from pathlib import Path
from time import monotonic

from rclpy.node import Node

from truck_fleet_planner import msg
from truck_fleet_planner.check.judge import check
from truck_fleet_planner.check.printing import print_verdict
from truck_fleet_planner.dispatch.commands import Command, SubmitMission
from truck_fleet_planner.dispatch.storage.intake import SEND_AGAIN
from truck_fleet_planner.errors import InputError, PlannerError
from truck_fleet_planner.formats.files import check_writable
from truck_fleet_planner.formats.plan import save_plan
from truck_fleet_planner.model.plan import Status
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.ros.common.running import declare, declare_scenario, run
from truck_fleet_planner.ros.common.timeline import create_wall_timer
from truck_fleet_planner.ros.simulation.fast_clock import FastClock
from truck_fleet_planner.ros.simulation.joining import Joining
from truck_fleet_planner.ros.simulation.mishaps import RemoteMishaps
from truck_fleet_planner.ros.simulation.progress import MissionLines
from truck_fleet_planner.ros.wire import qos
from truck_fleet_planner.ros.wire.client import PlannerClient, RepeatedRequest
from truck_fleet_planner.ros.wire.services import read_reply
from truck_fleet_planner.sim.script import Script, is_early

_POLL_S = 0.02
_AGAIN_S = 0.5
_STALL_S = 2.0
"""Wall time for which a stall must last while every truck is in reach."""
_LEAD_S = 5.0
"""How far the clock may hurry past the last instant that the planner has dealt with."""


class Player:
    """Stands in for the warehouse system. It keeps to the planner's own yard time."""

    def __init__(
        self,
        node: Node,
        scenario: Scenario,
        speed: float | None,
        warn: Callable[[str], object],
        from_s: float = 0.0,
        mishaps: bool = True,
    ) -> None:
        """With a `speed`, publish /clock too. `warn` is told of each refused command.

        `from_s` is how far the scenario has been played before. Real drivers have no `mishaps`.
        """
        self.client = PlannerClient(node, timeout_s=60.0)
        self.started = False
        self.now_s = 0.0
        self._script = Script(scenario)
        self._script.due(from_s - _LEAD_S)
        self._mishaps = RemoteMishaps(scenario, self.client) if mishaps else None
        self._warn = warn
        self._due: deque[Command] = deque()
        self._call: RepeatedRequest | None = None
        self._early: list[Command] = []
        self._answered_s = self._retry_s = -inf
        self._progress_at = self._again_at = monotonic()
        self._clock = FastClock(node, speed, len(scenario.trucks), from_s) if speed else None
        self._joining = Joining(node, scenario.trucks if speed else ())
        node.create_subscription(msg.PlannerState, "planner_state", self._hear, qos.TELEMETRY)
        create_wall_timer(node, _POLL_S, self._deliver)

    @property
    def over(self) -> bool:
        """Whether all the work is given, and the yard has since come to rest or stalled."""
        states = self.client.states
        if self._due or states is None or states.now_s <= self._answered_s + _LEAD_S:
            return False
        if states.settled:
            return self.started and self.now_s >= self._script.work_until_s
        return monotonic() > self._progress_at + _STALL_S and bool(states.stall)

    def send(self, command: Command) -> None:
        """Play a command that the scenario does not have."""
        self._due.append(command)

    def _hear(self, planner: msg.PlannerState) -> None:
        self.now_s = planner.now_s
        if self._early and self.now_s > self._retry_s:
            self._due.extend(self._early)
            self._early.clear()
        self._due.extend(self._script.due(self.now_s))
        self._due.extend(self._mishaps.due(self.now_s) if self._mishaps else ())
        self._deliver()
        self.started |= planner.ready and not (self._due or planner.solving)
        foreseen = self._script.foresees_change(self.now_s)
        if foreseen or not (planner.ready and self.client.states and self.client.states.stall):
            self._progress_at = monotonic()
        if self._clock and not self.started and self._joining.waits_for_clock():
            self._clock.hurry_until_s = 0.0  # It runs, but only in real time.
        if self._clock and self.started:
            self._joining.close()
            dealt_with_s = planner.solving_since_s if planner.solving else planner.now_s
            next_s = planner.now_s if self._due else self._script.next_s
            self._clock.hurry_until_s = min(dealt_with_s + _LEAD_S, next_s)

    def _deliver(self) -> None:
        """Send one command at a time, since a mission must not overtake its trailer."""
        while self._due and monotonic() >= self._again_at:
            self._call = self._call or self.client.begin(self._due[0])
            if (response := self._call.poll()) is None:
                return
            if not response.accepted and response.reason.endswith(SEND_AGAIN):
                self._call, self._again_at = None, monotonic() + _AGAIN_S
                return
            command = self._due.popleft()
            self._call = None
            if self._mishaps and self._mishaps.hear(command, response.accepted):
                continue
            if response.accepted:
                self._answered_s = self.now_s
            elif is_early(command, read_reply(response)):
                # It came before the last release was used, so it counts for the next stay.
                self._early.append(command)
                self._retry_s = self.now_s + _LEAD_S
            else:
                name = command.mission.id if isinstance(command, SubmitMission) else command
                self._warn(f"{name} is refused: {response.reason}")


class PlayerNode(Node):
    """A player by itself, for launch files."""

    def __init__(self) -> None:
        super().__init__("scenario_player")
        speed = declare(self, "speed", 0.0, "Publish /clock at this speed; 0 to publish none.")
        if not 0 <= speed < inf:
            raise InputError(f"speed must be at least 0, not {speed!r}")
        self._record = declare(
            self, "record", "", "Where to write the record of the run, if at all."
        )
        if self._record:
            check_writable(self._record)
        scenario = declare_scenario(self)
        self._progress = MissionLines(len(scenario.missions))
        self._player = Player(self, scenario, speed, self.get_logger().warning)

    def finish_when_over(self) -> bool:
        """Show the progress and, once the run is over, its verdict. Raise if that is bad."""
        self._progress.show(self._player.client, self._player.now_s)
        if not self._player.over:
            return False
        self._progress.close()
        as_run, record = self._player.client.export()
        if self._record:
            save_plan(record, Path(self._record))
        verdict = check(as_run, record)
        print_verdict(as_run, verdict)
        sys.stdout.flush()
        if record.status is not Status.FINISHED:
            raise PlannerError(self._player.client.missions().stall or "a mission has failed")
        if not verdict.passed:
            raise PlannerError("the run does not pass the check above")
        self.get_logger().info(f"every mission is done after {record.end_s:.0f} s")
        return True


def main() -> int:
    """Play a scenario to its end."""
    return run(PlayerNode, PlayerNode.finish_when_over)


if __name__ == "__main__":
    sys.exit(main())
