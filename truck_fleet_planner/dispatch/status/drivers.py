"""Describes what each driver is to do."""

from collections.abc import Mapping
from math import inf

from truck_fleet_planner.core.roads import Roads
from truck_fleet_planner.core.snapshot import Purpose, Step
from truck_fleet_planner.dispatch.commands import JobEvent
from truck_fleet_planner.dispatch.control.people.jobs import first_at
from truck_fleet_planner.dispatch.control.releases import Releases
from truck_fleet_planner.dispatch.state.drivers import Job
from truck_fleet_planner.dispatch.state.trucks import LiveTruck
from truck_fleet_planner.dispatch.state.yard import YardState
from truck_fleet_planner.dispatch.status.fleet import steps_of
from truck_fleet_planner.dispatch.views import DriverView, JobView
from truck_fleet_planner.model.plan import Do


def driver_view(
    state: YardState, releases: Releases, truck: LiveTruck, next_jobs: Mapping[str, Purpose]
) -> DriverView | None:
    """Describe a truck's driver, if it has one."""
    if (driver := truck.driver) is None:
        return None
    steps, job, following = list(steps_of(truck)), driver.job, next_jobs.get(truck.id)
    job = job or driver.unfinished
    if job and following and (following.trailer or following.target) == (job.trailer or job.target):
        following = None
    is_idle = job is None and all(step.do is Do.DRIVE for step in steps)
    return DriverView(
        _job_view(state, releases, truck, job, steps if driver.job else []) if job else None,
        following if following and following.kind in ("haul", "shunt", "charge") else None,
        (steps[-1].target if steps else truck.node) if is_idle else None,
        driver.by_phone or truck.session is not None,
        driver.by_phone,
        driver.absent,
        driver.pace,
    )


def _job_view(
    state: YardState, releases: Releases, truck: LiveTruck, job: Job, steps: list[Step]
) -> JobView:
    last = Do.UNHITCH if job.trailer else Do.CHARGE
    end = next((number for number, step in enumerate(steps) if step.do is last), None)
    steps = steps if end is None else steps[: end + 1]
    awaits: JobEvent | None = None
    if not job.begun:
        awaits = JobEvent.HITCHED if job.trailer else JobEvent.PLUGGED_IN
    elif job.trailer and not job.dropped:
        awaits = JobEvent.DROPPED
    expected_s = None
    if end is not None:
        late_s = max(0.0, state.now_s - (steps[0].end_s if truck.active else steps[0].start_s))
        expected_s = late_s + (steps[-1].end_s if job.trailer else steps[-1].start_s)
    return JobView(
        job.number,
        job.kind,
        job.trailer,
        job.source,
        job.target,
        job.mission,
        awaits,
        _why_wait(state, releases, truck, job, steps) if awaits and steps else "",
        expected_s,
        _way(state, truck, job, steps),
    )


def _way(state: YardState, truck: LiveTruck, job: Job, steps: list[Step]) -> tuple[str, ...]:
    """Nothing is planned past an overdue milestone, so the quickest way makes up the rest."""
    way = [truck.node, *(step.target for step in steps if step.do is Do.DRIVE)]
    if steps and steps[-1].do is not Do.UNHITCH and job.trailer and not job.dropped:
        closures = frozenset(state.closed_lanes)
        roads = (Roads(state.network, closures) if closures else state.roads).of(truck.id)
        if not (truck.trailer or job.source in way):
            way += roads.path(way[-1], job.source, False)[1:]
        way += roads.path(way[-1], job.target, True)[1:]
    return tuple(way)


def _why_wait(
    state: YardState, releases: Releases, truck: LiveTruck, job: Job, steps: list[Step]
) -> str:
    fetches = bool(job.trailer) and not job.begun
    node = job.source if fetches else job.target
    if node not in job.kept_clear and (first := first_at(state, truck, job, node)):
        return f"{node} is not clear yet: {first} comes first"
    if state.paused or node in state.held_doors:
        return "the fleet is paused" if state.paused else f"door {node} is held"
    hitch = next((x.step for x in truck.planned if x.step.do is Do.HITCH), None)
    if fetches and hitch and not truck.awaits_driver:
        from_s = max(hitch.not_before_s, releases.hitch_s(hitch))
        if from_s > state.now_s:
            until = f"before {from_s:.0f} s" if from_s < inf else "yet"
            return f"{job.trailer} may not be moved {until}"
    return ""
