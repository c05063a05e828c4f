"""People: a driver's own work, the links by which phones join, and the gate's check-in."""

from dataclasses import replace
from typing import Any

import segno

from truck_fleet_planner.dispatch import commands, views
from truck_fleet_planner.dispatch.storage.tokens import LINK_LASTS_S, Role
from truck_fleet_planner.model.flaws import within
from truck_fleet_planner.runtime.views import ServiceView
from truck_fleet_planner.web import bodies, driver_items, items, models
from truck_fleet_planner.web.problems import Refusal, RefusedError
from truck_fleet_planner.web.routes.call import (
    CREATED,
    ApiCall,
    CommandCall,
    Id,
    Ordering,
    Pages,
    Reading,
    Routes,
    require_own,
    require_role,
    road_truck,
)
from truck_fleet_planner.web.settings import join_link

route = Routes("drivers")
_NOT_NOW = "that does not fit the yard as it is now; ask at the gate"


@route("GET /road-trucks", Role.VIEWER, response_model=models.Page[models.TruckItem])
async def list_road_trucks(pages: Pages) -> Any:
    """List the road trucks in the yard. Each is also a trailer, as are those at the gate."""
    return await pages.of(items.ROAD_TRUCKS)


@route("POST /check-ins", Role.SYSTEM, **CREATED)
async def check_in(body: bodies.CheckInBody, order: Ordering) -> models.MissionItem:
    """Announce a road truck with its mission: a place, a stay, and the way out.

    Sending the same one again is harmless, even once the truck has left.
    """
    link, order.key = order.link, ""
    mission = body.mission(link.scenario.yard.places)
    is_new = not (await link.mission(mission.id) or road_truck(await link.view(), body.id))
    if is_new:
        await order.send(body.announcement(), "at")
    try:
        await order.send(commands.SubmitMission(mission), "to")
    except RefusedError as refusal:
        if is_new and refusal.problem.code is not Refusal.UNAVAILABLE:
            await order.send(commands.RemoveTrailer(body.id))
        raise
    view = await link.mission(mission.id)
    assert view
    return items.mission(view, link.clock)


@route("POST /drivers/{id}/reports", Role.DRIVER, for_phones=True)
async def report_job(id: Id, body: bodies.ReportBody, order: Ordering) -> models.Done:
    """Confirm a milestone, decline a job, or say where its trailer is. It is safe to repeat."""
    return await _send_own(
        order, commands.ReportJob(id, body.job, body.event, body.at, body.reason)
    )


@route("POST /drivers/{id}/duty", Role.DRIVER, for_phones=True)
async def set_duty(id: Id, body: bodies.DutyBody, order: Ordering) -> models.Done:
    """Sign on, take a break, or come back. An operator may also give a robot time off."""
    until_s = order.link.clock.either("until", body.until_s, body.until_iso)
    return await _send_own(order, commands.SetDuty(id, body.on_duty, until_s))


@route("POST /drivers/{id}/link", Role.SYSTEM)
async def make_link(id: Id, call: Reading, body: bodies.LinkBody | None = None) -> models.LinkItem:
    """Make a link by which one phone joins, in place of any other. It works once, within an hour.

    A road truck's ends with this visit. One for a truck of the fleet needs an operator.
    """
    view = await call.link.view()
    if not (visit := road_truck(view, id)):
        _driven(view, id)
        require_role(call.holder, Role.OPERATOR)
    with within("url"):
        page = join_link((body and body.url) or str(call.request.base_url), "")
    invite, visit_s = call.link.tokens.invite, visit.arrived_s if visit else None
    url = page + await call.link.stored(invite, id, visit_s, call.holder.name)
    call.charge(10)
    picture = segno.make_qr(url).svg_data_uri(scale=6, light="white")
    return models.LinkItem(url=url, qr=picture, lasts_s=LINK_LASTS_S)


@route("GET /drivers/{id}", Role.VIEWER, for_phones=True)
async def get_work(id: Id, call: Reading) -> models.WorkItem:
    """Give all that the driver of a truck or a road truck needs, and nothing about others."""
    view, clock = await call.link.view(), call.link.clock
    if visit := road_truck(view, id):
        truck = next((each for each in view.yard.road_trucks if each.id == id), None)
    else:
        truck = _driven(view, id)
    driver = driver_items.driver(truck.driver, clock) if truck else None
    if driver and _is_visitor(call):  # These may name other trailers and their missions.
        driver.next_job = None
        if job := driver.job:
            job.wait, job.mission = job.wait and "the way is not clear yet", None
    return models.WorkItem(
        id=id,
        kind=truck.kind if truck else views.TruckKind.ROAD,
        **clock.both(now=view.now_s),
        layout=call.link.layout(view.scenario),
        pose=items.pose(truck) if truck else None,
        soc=round(truck.soc, 3) if truck and not visit else None,
        in_service=not truck or truck.in_service,
        driver=driver,
        time_off=driver_items.time_off(truck.time_off, clock) if truck else None,
        visit=_visit(call, view, visit) if visit else None,
    )


def _visit(call: ApiCall, view: ServiceView, trailer: views.TrailerView) -> models.VisitItem:
    mission = next((each for each in view.missions if each.id == trailer.mission), None)
    until_s = None
    if mission and mission.phase is views.Phase.STAYING:
        stop = mission.current_stops[mission.stops_done]
        until_s = None if stop.until_released else driver_items.whole(mission.expected_s)
    times = call.link.clock.both(until=until_s)
    return models.VisitItem(phase=trailer.phase, at=trailer.node, **times)


def _driven(view: ServiceView, name: str) -> views.TruckView:
    trucks = {each.id: each for each in view.yard.trucks if each.driver}
    commands.require("truck with a driver", name, trucks)
    return trucks[name]


def _is_visitor(call: ApiCall) -> bool:
    return call.holder.visit_s is not None


async def _send_own(
    order: CommandCall, command: commands.SetDuty | commands.ReportJob
) -> models.Done:
    require_own(order.holder, command.truck)
    if order.key and order.holder.is_phone:  # Keys are shared, and a phone may use up no other's.
        order = replace(order, key=f"{order.holder.name}: {order.key}")
    try:
        return await order.send(command)
    except RefusedError as refusal:
        if _is_visitor(order) and refusal.problem.code is Refusal.CONFLICT:
            raise RefusedError(Refusal.CONFLICT, _NOT_NOW) from None  # The cause names others.
        raise
