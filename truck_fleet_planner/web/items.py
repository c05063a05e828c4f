"""The run loop's views as the items of the API's lists."""

from collections import Counter
from collections.abc import Callable, Mapping
from math import ceil
from typing import Any, NamedTuple

from truck_fleet_planner.dispatch import views
from truck_fleet_planner.dispatch.status.doors import door_board
from truck_fleet_planner.formats.yard import stated
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.protocol.messages import Route
from truck_fleet_planner.runtime.views import ServiceView
from truck_fleet_planner.web import models
from truck_fleet_planner.web.clock import Clock
from truck_fleet_planner.web.driver_items import driver, time_off, whole

_TruckFacts = tuple[views.TruckView, float, views.Diagnostic]
"""A truck's view, its reserve and its health."""


class Listing(NamedTuple):
    """One list. Facts are cheap to find and to compare, so that few items need be made."""

    facts: Callable[[ServiceView], Mapping[str, Any]]
    """By id."""
    item: Callable[[Any, Clock], models.Item]


def yard(view: ServiceView, clock: Clock, layout: str) -> models.YardItem:
    """Describe the yard as a whole."""
    return models.YardItem(
        **clock.both(now=view.now_s),
        zero_iso=clock.iso(0.0) or "",
        paused=view.yard.paused,
        settled=view.settled,
        stall=view.stall or None,
        closed_lanes=sorted(view.yard.closed_lanes),
        held_doors=sorted(view.yard.held_doors),
        layout=layout,
    )


def mission(view: views.MissionView, clock: Clock) -> models.MissionItem:
    """Describe a mission or a formula."""
    asked: dict[str, Any] = {}
    if request := view.request:
        asked = {"trailer": stated(request.trailer), "truck": request.truck}
        asked |= {"leaves": request.leaves, **clock.both(release=request.release_s)}
    return models.MissionItem(
        id=view.id,
        phase=view.phase,
        **asked,
        priority=view.priority,
        stops=[
            models.StopItem(
                to=stop.to,
                **clock.both(earliest=stop.earliest_s, latest=stop.latest_s),
                stay_s=stop.stay_s,
                until_released=stop.until_released,
                sets=dict(stop.sets),
            )
            for stop in view.current_stops
        ],
        stops_done=view.stops_done,
        assigned_trailer=view.trailer or None,
        assigned_truck=view.truck or None,
        **clock.both(expected=whole(view.expected_s)),
        late_stop=view.late_stop,
        late_by_s=ceil(view.late_s) or None,
        reason=view.reason or None,
        cause=view.cause,
    )


def route(sent: Route | None, clock: Clock) -> models.RouteItem:
    """Describe what a truck was last sent."""
    waypoints = [
        models.WaypointItem(
            sequence=each.sequence,
            do=each.do,
            at=each.target,
            trailer=each.trailer,
            released=bool(sent and each.sequence <= sent.released),
            **clock.both(start=each.start_s, end=each.end_s),
        )
        for each in (sent.waypoints if sent else ())
    ]
    return models.RouteItem(waypoints=waypoints)


def pose(truck: views.TruckView) -> tuple[float, float, float]:
    """Return x, y and yaw, as exactly as a picture needs them."""
    return round(truck.x, 2), round(truck.y, 2), round(truck.yaw, 3)


def _trailer(view: views.TrailerView, clock: Clock) -> models.TrailerItem:
    return models.TrailerItem(
        id=view.id,
        phase=view.phase,
        at=view.node,
        truck=view.truck,
        attributes=dict(view.attributes),
        mission=view.mission,
        **clock.both(since=view.since_s if view.node else None, entered=view.entered_s),
        self_driven=view.self_driven or None,
        **clock.both(arrived=view.arrived_s if view.self_driven else None),
    )


def _trucks(view: ServiceView) -> dict[str, _TruckFacts]:
    health = {each.name: each for each in view.diagnostics}
    reserves = {each.id: each.reserve_soc for each in view.scenario.trucks}
    return {x.id: (x, reserves[x.id], health[f"truck {x.id}"]) for x in view.yard.trucks}


def _road_trucks(view: ServiceView) -> dict[str, _TruckFacts]:
    def health(truck: views.TruckView) -> views.Diagnostic:
        level = views.Level.WARN if truck.problem else views.Level.OK
        return views.Diagnostic("", level, truck.problem or ("busy" if truck.task else "idle"), {})

    return {x.id: (x, 0.0, health(x)) for x in view.yard.road_trucks}


def _truck(facts: _TruckFacts, clock: Clock) -> models.TruckItem:
    view, reserve_soc, health = facts
    sent = view.route or Route("", 0, 0.0, 0, 0)
    drives = [each for each in sent.waypoints if each.do is Do.DRIVE]
    x, y, yaw = pose(view)
    return models.TruckItem(
        id=view.id,
        at=view.node,
        x=x,
        y=y,
        yaw=yaw,
        soc=round(view.soc, 3),
        reserve_soc=reserve_soc,
        trailer=view.trailer,
        in_service=view.in_service,
        stopped=view.stopped,
        problem=view.problem or None,
        level=_severity(health.level),
        status=health.message,
        doing=view.doing,
        task=models.TaskItem(**view.task._asdict()) if view.task else None,
        path=[each.target for each in drives],
        released=sum(each.sequence <= sent.released for each in drives),
        kind=view.kind,
        driver=driver(view.driver, clock),
        time_off=time_off(view.time_off, clock),
    )


def _door(view: views.DoorView, clock: Clock) -> models.DoorItem:
    since_s = min((each.since_s for each in view.trailers), default=None)
    return models.DoorItem(
        id=view.id,
        held=view.held,
        trailers=[each.id for each in view.trailers],
        missions=[each.mission for each in view.trailers if each.mission],
        awaits_release=view.awaits_release,
        **clock.both(since=since_s, free=whole(view.free_s), coming=whole(view.coming_s)),
        coming=view.coming,
    )


def _rule(view: views.RuleView, clock: Clock) -> models.RuleItem:
    return models.RuleItem(
        id=view.id,
        always=view.text,
        each=view.each or None,
        phase=view.phase,
        reason=view.reason or None,
        breaches=[
            models.BreachItem(
                trailer=x.trailer, **clock.both(**{"from": x.from_s}, until=x.until_s)
            )
            for x in view.breaches
        ],
    )


def _alarms(view: ServiceView) -> dict[str, tuple[str, views.Alarm]]:
    seen: Counter[str] = Counter()
    named = {}
    for alarm in view.alarms:
        seen[name := f"{alarm.kind}:{alarm.subject}"] += 1
        name += f":{seen[name]}" * (seen[name] > 1)
        named[name] = name, alarm
    return named


def _alarm(facts: tuple[str, views.Alarm], _: Clock) -> models.AlarmItem:
    name, alarm = facts
    return models.AlarmItem(id=name, **alarm._asdict() | {"level": _severity(alarm.level)})


def _diagnostic(view: views.Diagnostic, _: Clock) -> models.DiagnosticItem:
    return models.DiagnosticItem(
        id=view.name, level=_severity(view.level), message=view.message, values=dict(view.values)
    )


def _severity(level: views.Level) -> Any:
    return level.name.lower()


MISSIONS = Listing(lambda view: {each.id: each for each in view.missions}, mission)
TRAILERS = Listing(lambda view: {each.id: each for each in view.yard.trailers}, _trailer)
TRUCKS = Listing(_trucks, _truck)
ROAD_TRUCKS = Listing(_road_trucks, _truck)
DOORS = Listing(
    lambda view: {x.id: x for x in door_board(view.scenario.yard, view.yard, view.missions)}, _door
)
RULES = Listing(lambda view: {each.id: each for each in view.rules}, _rule)
ALARMS = Listing(_alarms, _alarm)
DIAGNOSTICS = Listing(lambda view: {each.name: each for each in view.diagnostics}, _diagnostic)
