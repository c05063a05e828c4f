"""Moves a stand-in along the route of each driver who confirms only milestones."""

from math import inf

from truck_fleet_planner.core.snapshot import Step
from truck_fleet_planner.dispatch.control.people.jobs import Jobs
from truck_fleet_planner.dispatch.control.releases import Releases
from truck_fleet_planner.dispatch.control.truck_reports import TruckReports
from truck_fleet_planner.dispatch.state.drivers import LiveDriver
from truck_fleet_planner.dispatch.state.trucks import LiveTruck
from truck_fleet_planner.dispatch.state.yard import YardState
from truck_fleet_planner.model.plan import Do

_GRACE_S = 10.0
"""Other trucks wait for at most this long beyond the time at which a milestone was expected."""


class StandIns:
    """A stand-in takes up the road where its driver is expected, and never waits on it for them.

    It drives at the driver's pace, waits at each milestone until that is confirmed, and catches up
    as fast as its steps are released if the driver is ahead.
    """

    def __init__(
        self, state: YardState, releases: Releases, reports: TruckReports, jobs: Jobs
    ) -> None:
        self._state, self._releases, self._reports, self._jobs = state, releases, reports, jobs
        self.wake_s = inf

    def move(self) -> bool:
        """Begin and end what is due, and watch for late milestones. Say if anything changed."""
        self.wake_s, changed = inf, False
        for truck, driver in self._jobs.drivers():
            if driver.by_phone:
                changed |= self._step(truck, driver)
            changed |= self._watch(truck, driver)
        return changed

    def _step(self, truck: LiveTruck, driver: LiveDriver) -> bool:
        state = self._state
        if truck.withdrawn:
            self._releases.take_back(truck, truck.withdrawn)
            return True
        if not truck.released:
            return False
        step = truck.released[0].step
        if truck.begun_s is None:
            if step.do is Do.CHARGE and truck.is_milestone(step):
                return False
            truck.begun_s = state.now_s
            state.touch(truck)
            return True
        if (end_s := truck.begun_s + self._length_s(truck, driver, step)) > state.now_s:
            self.wake_s = min(self.wake_s, end_s)
            return False
        self._reports.complete(truck, truck.begun_s, state.now_s)
        return True

    def _length_s(self, truck: LiveTruck, driver: LiveDriver, step: Step) -> float:
        if step.do is Do.CHARGE or not self._state.is_estimated(truck):
            return truck.least_s(step)
        job = driver.job
        if job and (job.dropped if truck.trailer else job.begun):
            return 0.0
        return driver.pace * truck.least_s(step) if step.do is Do.DRIVE else inf

    def _watch(self, truck: LiveTruck, driver: LiveDriver) -> bool:
        state, job = self._state, driver.job
        if not (truck.released and truck.is_milestone(step := truck.released[0].step)):
            changed, driver.late = driver.late, False
            state.changed |= changed
            return changed
        since_s = truck.begun_s or max(truck.idle_since_s, truck.released_s)
        expected_s = since_s + driver.pace * truck.least_s(step) * (step.do is not Do.CHARGE)
        silence_s = truck.rating.silence_s or state.settings.driver_silence_s
        due_s = expected_s + (silence_s if driver.late else _GRACE_S)
        if driver.late and (driver.absent or not driver.by_phone):
            return False
        if due_s > state.now_s:
            self.wake_s = min(self.wake_s, due_s)
            return False
        if driver.late:
            # A trailer that the driver has cannot go to another truck.
            driver.absent = f"has not confirmed at {step.target} since {expected_s:.0f} s"
            if not (truck.trailer or truck.is_road_truck):
                if job:
                    self._jobs.close(truck, "the driver did not confirm it")
                self._releases.recall(truck)
            state.touch(truck)
            state.note_disturbance()
        else:
            driver.late = True
            state.note_change()
        return True
