"""What drivers are to do, as the API gives it."""

from math import isfinite

from truck_fleet_planner.dispatch import views
from truck_fleet_planner.model.duty import Break
from truck_fleet_planner.web import models
from truck_fleet_planner.web.clock import Clock


def driver(view: views.DriverView | None, clock: Clock) -> models.DriverItem | None:
    """Describe a truck's driver, if it has one."""
    if view is None:
        return None
    return models.DriverItem(
        job=_job(view.job, clock) if view.job else None,
        next_job=models.TaskItem(**view.next_job._asdict()) if view.next_job else None,
        wait_at=view.wait_at,
        signed_on=view.signed_on,
        by_phone=view.by_phone,
        absent=view.absent or None,
        pace=round(view.pace, 2),
    )


def time_off(off: Break | None, clock: Clock) -> models.TimeOffItem | None:
    """Describe a break or a time off duty, if there is one."""
    if off is None:
        return None
    return models.TimeOffItem(**clock.both(**{"from": off.from_s}, until=whole(off.until_s)))


def whole(estimate_s: float | None) -> float | None:
    """Return a time to the second, unless it never comes."""
    return round(estimate_s) if estimate_s is not None and isfinite(estimate_s) else None


def _job(job: views.JobView, clock: Clock) -> models.JobItem:
    return models.JobItem(
        number=job.number,
        kind=job.kind,
        trailer=job.trailer,
        source=job.source,
        target=job.target,
        mission=job.mission,
        awaits=job.awaits,
        wait=job.wait or None,
        **clock.both(expected=whole(job.expected_s)),
        way=list(job.way),
    )
