"""Runs a scenario through the coordinator and simulated trucks, as fast as it can."""

import logging
import sys
from collections.abc import Callable
from dataclasses import replace
from heapq import heappop, heappush
from math import inf, isfinite
from time import perf_counter

from truck_fleet_planner.core.snapshot import Schedule, Snapshot
from truck_fleet_planner.dispatch.commands import EndStay
from truck_fleet_planner.dispatch.coordinator import Coordinator
from truck_fleet_planner.dispatch.settings import Settings
from truck_fleet_planner.errors import InputError
from truck_fleet_planner.model.events import Breakdown
from truck_fleet_planner.model.plan import Plan, Status
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.model.validation import validate
from truck_fleet_planner.planning.options import RollingOptions
from truck_fleet_planner.planning.rolling import RollingPlanner
from truck_fleet_planner.sim.script import Script
from truck_fleet_planner.sim.truck import SimulatedTruck

Progress = Callable[[float, int], None]
"""Is told the scenario time, and how many missions have ended."""

_log = logging.getLogger(__name__)


def simulate(
    scenario: Scenario,
    *,
    options: RollingOptions | None = None,
    delay: float = 0.0,
    seed: int = 0,
    progress: Progress | None = None,
) -> Plan:
    """Return the record of a rolling run. Each action takes 1 to 1 + `delay` times its time.

    A run that stops making progress is `unfinished`, with the reason in `extra["stalled"]`.
    """
    if not (isfinite(delay) and delay >= 0):
        raise InputError(f"delay must be a finite number, 0 or more, not {delay!r}")
    validate(scenario)
    planner = RollingPlanner(scenario, options)
    return Simulation(scenario, planner.replan, delay=delay, seed=seed).run(progress)


class Simulation:
    """Jumps from event to event. Messages and plans take no scenario time."""

    def __init__(
        self,
        scenario: Scenario,
        replan: Callable[[Snapshot], Schedule],
        *,
        delay: float = 0.0,
        seed: int = 0,
    ) -> None:
        settings = Settings(
            look_ahead_s=0.0,
            promise_s=0.0,
            silence_s=inf,
            patience=1 + delay,
            queue_limit=sys.maxsize,
            preview=False,
        )
        self.coordinator = Coordinator(scenario, settings)
        self.vehicles = {
            truck.id: SimulatedTruck(scenario, truck.id, delay=delay, seed=seed)
            for truck in scenario.trucks
        }
        self.now_s = 0.0
        self._replan, self._script = replan, Script(scenario)
        self._early_releases: list[EndStay] = []
        self._alarms: list[tuple[float, str]] = []
        self._alarm_s: dict[str, float] = {}
        breakdowns = [event for event in scenario.events if isinstance(event, Breakdown)]
        self._repairs_until_s = max((e.at_s + e.for_s for e in breakdowns if e.for_s), default=0.0)

    def run(self, progress: Progress | None = None) -> Plan:
        """Run until the work is done or stalls, and every truck has ended its action."""
        for name in self.vehicles:
            self._report(name)
        stalled = ""
        while True:
            self._settle()
            if progress:
                progress(self.now_s, self.coordinator.missions_ended)
            if self._is_over():
                break
            next_s = min(self._script.next_s, self._next_alarm_s(), self.coordinator.wake_s)
            stalled = "" if self._expects_events() else self.coordinator.stall(self.now_s)
            if stalled or next_s == inf:
                break
            self.now_s = next_s
        self._wind_down()
        record = self.coordinator.record(self.now_s)
        if stalled and record.status is Status.UNFINISHED:
            return replace(record, extra={**record.extra, "stalled": stalled})
        return record

    def _is_over(self) -> bool:
        more_to_come = self.now_s < self._script.work_until_s
        # The others must still be kept charged while a truck is broken in mid-action.
        return not (more_to_come or self.coordinator.has_work or self._is_interrupted())

    def _is_interrupted(self) -> bool:
        followers = (vehicle.follower for vehicle in self.vehicles.values())
        return any(follower.fault and follower.active for follower in followers)

    def _expects_events(self) -> bool:
        repairing = self.now_s < self._repairs_until_s
        return self._script.next_s < inf or repairing or self._is_interrupted()

    def _settle(self) -> None:
        """Play out all that happens at this instant, planning before anything is released."""
        coordinator, now_s = self.coordinator, self.now_s
        while True:
            self._wake_vehicles()
            self._play_script()
            if coordinator.wants_plan(now_s):
                self._plan()
            for name, route in coordinator.advance(now_s).items():
                if self.vehicles[name].accept(route, now_s):
                    self._report(name)
            if min(coordinator.wake_s, self._next_alarm_s()) > now_s:
                return

    def _wind_down(self) -> None:
        """Let the actions under way end, as a record lists only whole ones."""
        while any(vehicle.follower.active for vehicle in self.vehicles.values()):
            self.now_s = self._next_alarm_s()
            self._wake_vehicles()

    def _wake_vehicles(self) -> None:
        while self._next_alarm_s() <= self.now_s:
            name = heappop(self._alarms)[1]
            del self._alarm_s[name]
            self.vehicles[name].advance(self.now_s)
            self._read_battery(name)
            self._report(name)

    def _play_script(self) -> None:
        # A release that comes while the one before it is still unused counts for the next stay.
        due, self._early_releases = [*self._early_releases, *self._script.due(self.now_s)], []
        for command in due:
            reply = self.coordinator.command(command, self.now_s)
            if isinstance(command, EndStay) and not reply.accepted:
                self._early_releases.append(command)

    def _plan(self) -> None:
        for name in self.vehicles:
            self._read_battery(name)
        started = perf_counter()
        snapshot = self.coordinator.take_snapshot(self.now_s)
        try:
            schedule = self._replan(snapshot)
        except InputError:
            raise
        except Exception as error:
            _log.debug("planning failed at %s s", self.now_s, exc_info=True)
            reason = f"{type(error).__name__}: {error}"
            self.coordinator.planning_failed(reason, self.now_s, perf_counter() - started)
        else:
            self.coordinator.adopt(schedule, self.now_s, perf_counter() - started)

    def _read_battery(self, name: str) -> None:
        now_s = self.now_s
        self.coordinator.hear_battery(name, self.vehicles[name].soc(now_s), now_s, now_s)

    def _report(self, name: str) -> None:
        vehicle = self.vehicles[name]
        self.coordinator.hear_status(name, vehicle.status(self.now_s), self.now_s)
        if self._alarm_s.get(name) != (wake_s := vehicle.wake_s) and wake_s < inf:
            self._alarm_s[name] = wake_s
            heappush(self._alarms, (wake_s, name))

    def _next_alarm_s(self) -> float:
        while self._alarms and self._alarm_s.get(self._alarms[0][1]) != self._alarms[0][0]:
            heappop(self._alarms)
        return self._alarms[0][0] if self._alarms else inf
