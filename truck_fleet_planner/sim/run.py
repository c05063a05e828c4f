"""Runs a scenario through the run loop and simulated trucks, as fast as it can."""

import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import inf, isfinite

from truck_fleet_planner.core.snapshot import Schedule, Snapshot
from truck_fleet_planner.core.timers import Timers
from truck_fleet_planner.dispatch.commands import Command
from truck_fleet_planner.dispatch.settings import Settings
from truck_fleet_planner.dispatch.state.gauge import READINGS_TO_BELIEVE
from truck_fleet_planner.dispatch.storage.database import Store
from truck_fleet_planner.errors import InputError
from truck_fleet_planner.model.events import BatteryDrop, FalseReading, PercentReadings
from truck_fleet_planner.model.plan import Plan, Status
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.model.validation import validate
from truck_fleet_planner.planning.options import RollingOptions
from truck_fleet_planner.planning.rolling import RollingPlanner
from truck_fleet_planner.runtime.service import YardService
from truck_fleet_planner.runtime.solver import InlineSolver
from truck_fleet_planner.sim.mishaps import Mishaps
from truck_fleet_planner.sim.script import Script, is_early
from truck_fleet_planner.sim.truck import SimulatedTruck

Progress = Callable[[float, int], None]
"""Is told the scenario time, and how many missions have ended."""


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
        options: RollingOptions | None = None,
        store: Store | None = None,
    ) -> None:
        """`options` are those of the planner that takes over from `replan` after an edit."""
        settings = Settings(
            look_ahead_s=0.0,
            promise_s=0.0,
            silence_s=inf,
            patience=1 + delay,
            queue_limit=sys.maxsize,
            preview=False,
            road_trucks_confirm=False,
        )
        self.service = YardService(
            scenario,
            InlineSolver(replan, options),
            settings,
            store,
            before_snapshot=self._read_batteries,
            on_edit=self._follow_edit,
        )
        self._new_truck = partial(SimulatedTruck, delay=delay, seed=seed)
        self.trucks = {truck.id: self._new_truck(scenario, truck.id) for truck in scenario.trucks}
        self.now_s = 0.0
        self._script = Script(scenario)
        self._mishaps = Mishaps(scenario, self.service.yard_view, self.service.command, seed)
        self._early_releases: list[Command] = []
        self._timers = Timers()
        odd = BatteryDrop | FalseReading | PercentReadings
        self._odd_batteries = {each.truck for each in scenario.events if isinstance(each, odd)}

    def run(self, progress: Progress | None = None) -> Plan:
        """Run until the work is done or stalls, and every truck has ended its action."""
        for name in self.trucks:
            self._report(name)
        stalled = ""
        while True:
            self._settle()
            if progress:
                progress(self.now_s, self.service.missions_ended)
            if self._is_over():
                break
            next_s = min(self._script.next_s, self._timers.next_s, self.service.wake_s)
            stalled = "" if self._expects_events() else self.service.stall(self.now_s)
            if stalled or next_s == inf:
                break
            self.now_s = next_s
        self._wind_down()
        record = self.service.record(self.now_s)
        if stalled and record.status is Status.UNFINISHED:
            return replace(record, extra={**record.extra, "stalled": stalled})
        return record

    def _follow_edit(self) -> None:
        scenario = self.service.scenario
        for name in self.trucks.keys() - {truck.id for truck in scenario.trucks}:
            del self.trucks[name]
            self._timers.set(name, inf)
        for name in (truck.id for truck in scenario.trucks):
            if name not in self.trucks:
                self.trucks[name] = self._new_truck(scenario, name, now_s=self.now_s)
                self._report(name)
            self.trucks[name].follow_edit(scenario)

    def _is_over(self) -> bool:
        more_to_come = self.now_s < self._script.work_until_s
        # The others must still be kept charged while a truck is broken in mid-action.
        return not (more_to_come or self.service.has_work or self._is_interrupted())

    def _is_interrupted(self) -> bool:
        ending = (truck.follower for truck in self.trucks.values() if truck.wake_s < inf)
        return any(follower.fault and follower.active for follower in ending)

    def _expects_events(self) -> bool:
        return self._script.foresees_change(self.now_s) or self._is_interrupted()

    def _settle(self) -> None:
        """Play out all that happens at this instant."""
        service, now_s = self.service, self.now_s
        while True:
            self._wake_trucks()
            self._play(self._script.due(now_s))
            self._mishaps.play(now_s)
            for name, route in service.tick(now_s).items():
                if self.trucks[name].accept(route, now_s):
                    self._report(name)
            if min(service.wake_s, self._timers.next_s) > now_s and not self._play([]):
                return

    def _wind_down(self) -> None:
        """Let the actions under way end, as a record lists only whole ones."""
        while any(x.follower.active and x.wake_s < inf for x in self.trucks.values()):
            self.now_s = self._timers.next_s
            self._wake_trucks()

    def _wake_trucks(self) -> None:
        for name in self._timers.due(self.now_s):
            self.trucks[name].advance(self.now_s)
            self._read_battery(name)
            self._report(name)

    def _play(self, commands: list[Command]) -> bool:
        """Send commands, after the releases that came too early. Say whether any was accepted."""
        # A release that comes while the one before it is still unused counts for the next stay.
        due, self._early_releases = [*self._early_releases, *commands], []
        for command in due:
            if is_early(command, self.service.command(command, self.now_s)):
                self._early_releases.append(command)
        return len(self._early_releases) < len(due)

    def _read_batteries(self) -> None:
        for name in self.trucks:
            self._read_battery(name)

    def _read_battery(self, name: str) -> None:
        now_s = self.now_s
        # A real battery reports many times between two events, so a jump is soon believed.
        for _ in range(READINGS_TO_BELIEVE if name in self._odd_batteries else 1):
            self.service.hear_battery(name, self.trucks[name].reading(now_s), now_s, now_s)

    def _report(self, name: str) -> None:
        truck = self.trucks[name]
        self.service.hear_status(name, truck.status(self.now_s), self.now_s)
        self._timers.set(name, truck.wake_s)
