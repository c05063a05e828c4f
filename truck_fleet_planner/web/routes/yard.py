"""The yard as a whole: its map, doors, lanes, trucks and health."""

from dataclasses import replace
from typing import Annotated, Any

from fastapi import Body, Query

from truck_fleet_planner.dispatch import commands
from truck_fleet_planner.dispatch.storage.command_rows import COMMANDS, decode_command
from truck_fleet_planner.dispatch.storage.tokens import Role
from truck_fleet_planner.formats.scenario import scenario_mapping
from truck_fleet_planner.formats.times import with_seconds
from truck_fleet_planner.report.geometry import map_data
from truck_fleet_planner.web import bodies, items, models
from truck_fleet_planner.web.routes.call import (
    Id,
    Ordering,
    Pages,
    Reading,
    Routes,
    require_own,
    require_role,
)

route = Routes("yard")
_OF_SYSTEMS = (
    "SubmitMission", "SubmitFormula", "ChangeMission", "CancelMission", "ReleaseStay", "EndStay",
    "AnnounceTrailer", "ExpectTrailer", "RemoveTrailer", "CorrectTrailer", "CorrectTrailers",
)  # fmt: skip


@route("GET /me", Role.VIEWER, for_phones=True)
async def who_am_i(call: Reading) -> models.Me:
    """Say whose token this is."""
    return models.Me(name=call.holder.name, role=call.holder.role, truck=call.holder.truck)


@route("GET /yard", Role.VIEWER)
async def get_yard(call: Reading) -> models.YardItem:
    """Give the time, and what is paused, closed or held."""
    view = await call.link.view()
    return items.yard(view, call.link.clock, call.link.layout(view.scenario))


@route("PATCH /yard", Role.OPERATOR)
async def set_pause(body: bodies.YardBody, order: Ordering) -> models.Done:
    """Pause the fleet, or let it go on."""
    return await order.send(commands.SetPause(body.paused))


@route("GET /map", Role.VIEWER, for_phones=True)
async def get_map(call: Reading) -> models.MapItem:
    """Give the nodes and lanes, with what a picture needs."""
    scenario, state = call.link.scenario, call.request.app.state
    if not (state.map and state.map.layout == call.link.layout(scenario)):
        state.map = models.MapItem(layout=call.link.layout(scenario), **map_data(scenario.yard))
    call.charge(len(scenario.yard.nodes) / 100)
    drawn: models.MapItem = state.map
    return drawn


@route("GET /scenario", Role.VIEWER)
async def get_scenario(call: Reading) -> dict[str, Any]:
    """Give the scenario in force as its file has it, without its missions and events."""
    scenario = call.link.scenario
    call.charge(len(scenario.yard.nodes) / 5)
    return scenario_mapping(replace(scenario, missions=(), events=()))


@route("PUT /scenario", Role.OPERATOR)
async def edit_yard(
    body: Annotated[dict[str, Any], Body(description="A whole scenario, with its map inside.")],
    order: Ordering,
    dry_run: Annotated[bool, Query(description="Answer, and change nothing.")] = False,
) -> models.Done:
    """Put an edited map and fleet in force. The `note` lists the differences, one to a line."""
    layout = {key: value for key, value in body.items() if key not in ("missions", "events")}
    edit = {"command": "EditYard", "scenario": layout, "dry_run": dry_run}
    return await order.send(decode_command(edit))


@route("PATCH /lanes", Role.OPERATOR)
async def set_lane(body: bodies.LaneBody, order: Ordering) -> models.Done:
    """Close a lane in both directions, or open it."""
    return await order.send(commands.SetLane((body.source, body.target), body.closed))


@route("GET /doors", Role.VIEWER, response_model=models.Page[models.DoorItem])
async def list_doors(pages: Pages) -> Any:
    """List the doors, with what stands at each and what is coming."""
    return await pages.of(items.DOORS)


@route("PATCH /doors/{id}", Role.OPERATOR)
async def set_door(id: Id, body: bodies.DoorBody, order: Ordering) -> models.Done:
    """Hold a door, or free it."""
    return await order.send(commands.SetDoor(id, body.held))


@route("GET /trucks", Role.VIEWER, response_model=models.Page[models.TruckItem])
async def list_trucks(pages: Pages) -> Any:
    """List the trucks, with their place, charge and task."""
    return await pages.of(items.TRUCKS)


@route("GET /trucks/{id}/route", Role.VIEWER)
async def get_route(id: Id, call: Reading) -> models.RouteItem:
    """Give a truck's unfinished waypoints."""
    routes = {truck.id: truck.route for truck in (await call.link.view()).yard.trucks}
    commands.require("truck", id, routes)
    return items.route(routes[id], call.link.clock)


@route("GET /trucks/{id}", Role.VIEWER, response_model=models.TruckItem)
async def get_truck(id: Id, call: Reading) -> Any:
    """Describe a truck."""
    return await call.one(items.TRUCKS, "truck", id)


@route("PATCH /trucks/{id}", Role.OPERATOR)
async def set_service(id: Id, body: bodies.TruckBody, order: Ordering) -> models.Done:
    """Take a truck out of service, or bring it back."""
    return await order.send(commands.SetService(id, body.in_service))


@route("GET /alarms", Role.VIEWER, response_model=models.Page[models.AlarmItem])
async def list_alarms(pages: Pages) -> Any:
    """List what needs a person, each with what to do."""
    return await pages.of(items.ALARMS)


@route("GET /diagnostics", Role.VIEWER, response_model=models.Page[models.DiagnosticItem])
async def list_diagnostics(pages: Pages) -> Any:
    """Give the health of each part, as /diagnostics has it in ROS."""
    return await pages.of(items.DIAGNOSTICS)


@route("POST /commands", Role.DRIVER)
async def send_command(body: Annotated[dict[str, Any], Body()], order: Ordering) -> models.Done:
    """Take any command in the JSON form of the ROS service `send_command`.

    It needs the role that the command's own route does.
    """
    if (name := body.get("command")) in ("SetDuty", "ReportJob"):
        require_own(order.holder, body.get("truck"))
    else:
        of_operators = name in tuple(COMMANDS) and name not in _OF_SYSTEMS
        require_role(order.holder, Role.OPERATOR if of_operators else Role.SYSTEM)
    link = order.link
    return await order.send(decode_command(with_seconds(body, link.clock.zero, link.now_s)))
