"""Plays a scenario's `decline` and `misplace` events from what the planner publishes."""

from dataclasses import replace

from truck_fleet_planner import msg
from truck_fleet_planner.dispatch import views
from truck_fleet_planner.dispatch.commands import Command, Reply
from truck_fleet_planner.model.events import Decline, Misplace
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.ros.wire.client import PlannerClient
from truck_fleet_planner.ros.wire.driver_jobs import read_job
from truck_fleet_planner.sim.mishaps import Mishaps


class RemoteMishaps:
    """An answer takes time here, so each event is tried again until one accepts it."""

    def __init__(self, scenario: Scenario, client: PlannerClient) -> None:
        self._client = client
        events = [each for each in scenario.events if isinstance(each, Decline | Misplace)]
        self._left = [
            Mishaps(replace(scenario, events=(event,)), self._view, self._propose, seed)
            for seed, event in enumerate(events)
        ]
        self._proposed: list[Command] = []
        self._asked: tuple[Command, Mishaps] | None = None
        self._tried: msg.DriverJobs | None = None

    def due(self, now_s: float) -> list[Command]:
        """Return a report that is due and fits a job, unless another awaits its answer."""
        if self._asked or not self._left or self._jobs() is self._tried:
            return []
        for mishap in self._left:
            self._proposed = []
            mishap.play(now_s)
            if self._proposed:
                self._asked, self._tried = (self._proposed[0], mishap), self._jobs()
                return self._proposed
        return []

    def hear(self, command: Command, accepted: bool) -> bool:
        """Take the answer to a command, and say whether that was one of these."""
        if not (self._asked and self._asked[0] is command):
            return False
        if accepted:
            self._left.remove(self._asked[1])
        self._asked = None
        return True

    def _jobs(self) -> msg.DriverJobs | None:
        return self._client.heard("driver_jobs", msg.DriverJobs)

    def _propose(self, command: Command, _: float) -> Reply:
        self._proposed.append(command)
        return Reply(False, "it is not answered yet")

    def _view(self) -> views.YardView:
        """Return as much of the yard as a mishap looks at."""
        jobs, states = self._jobs(), self._client.heard("trailers", msg.TrailerStates)
        trucks = []
        for each in jobs.drivers if jobs and states else ():
            driver = views.DriverView(read_job(each), None, None, True, each.by_phone, "", 1.0)
            node = each.target or each.wait_at
            trucks.append(
                views.TruckView(each.truck, node, 0, 0, 0, 1, None, "", None, driver=driver)
            )
        trailers = tuple(
            views.TrailerView(each.id, views.TrailerPhase(each.phase), each.node, each.truck)
            for each in (states.trailers if states else ())
        )
        return views.YardView(tuple(trucks), trailers, frozenset(), frozenset(), False)
