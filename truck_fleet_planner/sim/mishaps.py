"""Has simulated drivers decline jobs and put trailers in wrong slots, as events say."""

from collections.abc import Callable
from operator import attrgetter
from random import Random

from truck_fleet_planner.dispatch.commands import Command, JobEvent, Reply, ReportJob
from truck_fleet_planner.dispatch.views import YardView
from truck_fleet_planner.model.events import Decline, Misplace
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.model.yard import Kind


class Mishaps:
    """Each event waits for the first job that it fits."""

    def __init__(
        self,
        scenario: Scenario,
        view: Callable[[], YardView],
        send: Callable[[Command, float], Reply],
        seed: int,
    ) -> None:
        self._view, self._send, self._random = view, send, Random(f"mishaps {seed}")
        self._slots = sorted(scenario.yard.places.get(Kind.PARKING.value, ()))
        due = (each for each in scenario.events if isinstance(each, Decline | Misplace))
        self._events = sorted(due, key=attrgetter("at_s"))

    def play(self, now_s: float) -> None:
        """Report what is due and fits a job."""
        for event in [each for each in self._events if each.at_s <= now_s]:
            report = self._report(event, self._view())
            if report and self._send(report, now_s).accepted:
                self._events.remove(event)

    def _report(self, event: Decline | Misplace, view: YardView) -> ReportJob | None:
        driver = next((x.driver for x in view.trucks if x.id == event.truck), None)
        if not (driver and (job := driver.job)):
            return None
        if isinstance(event, Decline):
            fits = job.awaits is JobEvent.HITCHED
            return ReportJob(event.truck, job.number, JobEvent.DECLINED) if fits else None
        if job.awaits is not JobEvent.DROPPED or job.target not in self._slots:
            return None
        taken = {job.target, *(each.node for each in view.trailers)}
        taken |= {each.node for each in view.trucks}
        taken |= {each.task.target for each in (*view.trucks, *view.road_trucks) if each.task}
        free = [slot for slot in self._slots if slot not in taken]
        return (
            ReportJob(event.truck, job.number, JobEvent.DROPPED, self._random.choice(free))
            if free
            else None
        )
