"""Drivers' jobs as messages, and back."""

from math import isfinite, isnan, nan

from truck_fleet_planner import msg
from truck_fleet_planner.core.snapshot import TaskKind
from truck_fleet_planner.dispatch.commands import JobEvent
from truck_fleet_planner.dispatch.views import JobView, TruckKind, TruckView, YardView


def job_messages(view: YardView) -> list[msg.DriverJob]:
    """Describe the work of every truck that has a driver."""
    entered = {x.id: x.entered_s for x in view.trailers if x.self_driven}
    trucks = (each for each in (*view.trucks, *view.road_trucks) if each.driver)
    return [_message(truck, entered.get(truck.id)) for truck in trucks]


def read_job(message: msg.DriverJob) -> JobView | None:
    """Return a driver's job, if there is one."""
    if not message.number:
        return None
    return JobView(
        message.number,
        TaskKind(message.kind),
        message.trailer or None,
        message.source,
        message.target,
        message.mission or None,
        JobEvent(message.awaits) if message.awaits else None,
        message.wait,
        None if isnan(message.expected_s) else message.expected_s,
        tuple(message.way),
    )


def _message(truck: TruckView, entered_s: float | None) -> msg.DriverJob:
    driver, off = truck.driver, truck.time_off
    assert driver
    message = msg.DriverJob(
        truck=truck.id,
        road_truck=truck.kind is TruckKind.ROAD,
        signed_on=driver.signed_on,
        by_phone=driver.by_phone,
        absent=driver.absent,
        expected_s=_time(driver.job.expected_s if driver.job else None),
        wait_at=driver.wait_at or "",
        off_from_s=_time(off.from_s if off else None),
        off_until_s=_time(off.until_s if off else None),
        entered_s=_time(entered_s),
    )
    if job := driver.job:
        message.number, message.kind, message.way = job.number, str(job.kind), list(job.way)
        message.trailer, message.mission = job.trailer or "", job.mission or ""
        message.source, message.target = job.source, job.target
        message.awaits, message.wait = str(job.awaits or ""), job.wait
    if following := driver.next_job:
        message.next_trailer, message.next_target = following.trailer or "", following.target
    return message


def _time(seconds: float | None) -> float:
    return float(seconds) if seconds is not None and isfinite(seconds) else nan
