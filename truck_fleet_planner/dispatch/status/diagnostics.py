"""Diagnostics and the live picture of the yard."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from math import atan2

from truck_fleet_planner.dispatch.control.releases import Releases
from truck_fleet_planner.dispatch.control.replanning import Replanning
from truck_fleet_planner.dispatch.formulas.tracker import FormulaTracker
from truck_fleet_planner.dispatch.state.live import LiveTrailer
from truck_fleet_planner.dispatch.state.trucks import LiveTruck
from truck_fleet_planner.dispatch.state.yard import YardState
from truck_fleet_planner.dispatch.status.drivers import driver_view
from truck_fleet_planner.dispatch.status.fleet import in_brief, steps_of
from truck_fleet_planner.dispatch.status.reasons import Reasons
from truck_fleet_planner.dispatch.views import (
    Alarm,
    AlarmKind,
    Diagnostic,
    DriverView,
    Level,
    RulePhase,
    TrailerPhase,
    TrailerView,
    TruckKind,
    TruckView,
    YardView,
)
from truck_fleet_planner.model.flaws import listed

_COMPLAINT_SHOWN_S = 30.0
_PARTS = {
    AlarmKind.STALL: "yard",
    AlarmKind.STUCK_TRAILER: "yard",
    AlarmKind.PLANNING: "planning",
    AlarmKind.BREACH: "rules",
    AlarmKind.DEAD_CHARGER: "charger {}",
}
"""The diagnostic that shows each kind of alarm, if it is not a truck's."""


def yard_view(state: YardState, releases: Releases, replanning: Replanning) -> YardView:
    """Return where everything is."""
    trucks = [
        _truck_view(state, truck, driver_view(state, releases, truck, replanning.next_jobs))
        for truck in state.trucks.values()
    ]
    return YardView(
        tuple(truck for truck in trucks if truck.kind is not TruckKind.ROAD),
        tuple(
            _trailer_view(state, state.missions.trailers[name]) for name in state.missions.states
        ),
        frozenset(state.closed_lanes),
        frozenset(state.held_doors),
        state.paused,
        tuple(truck for truck in trucks if truck.kind is TruckKind.ROAD),
    )


def diagnostics(
    state: YardState,
    alarms: Iterable[Alarm],
    reasons: Reasons,
    replanning: Replanning,
    formulas: FormulaTracker,
) -> list[Diagnostic]:
    """Judge each part of the yard by its alarms or, if it has none, by what it is doing."""
    parts = [_yard_health(state), _planning_health(replanning), *_rules_health(formulas)]
    parts += (_truck_health(state, truck, reasons) for truck in state.fleet)
    by_name = {part.name: part for part in parts}
    raised: dict[str, list[Alarm]] = defaultdict(list)
    for alarm in alarms:
        raised[_PARTS.get(alarm.kind, "truck {}").format(alarm.subject)].append(alarm)
    for name, own in raised.items():
        calm = by_name.get(name, Diagnostic(name, Level.OK, "", {}))
        level = max(alarm.level for alarm in own)
        texts = [alarm.text for alarm in own] + [calm.message] * (calm.level >= level)
        remedies = " ".join(dict.fromkeys(alarm.remedy for alarm in own))
        by_name[name] = Diagnostic(name, level, in_brief(texts), {**calm.values, "to do": remedies})
    return list(by_name.values())


def _truck_health(state: YardState, truck: LiveTruck, reasons: Reasons) -> Diagnostic:
    values = {
        "node": truck.node,
        "trailer": truck.trailer or "",
        "soc": f"{truck.level_kwh(state.now_s) / truck.rating.battery_kwh:.3f}",
        "drain": f"{truck.gauge.drain:.2f}",
    } | {complaint: str(count) for complaint, count in truck.complaints.counts.items()}
    name = f"truck {truck.id}"
    if warnings := "; ".join(_truck_warnings(state, truck)):
        return Diagnostic(name, Level.WARN, warnings, values)
    if reason := reasons.of_truck(truck):
        return Diagnostic(name, Level.OK, reason.text, values)
    calm = truck.problem or ("busy" if truck.released else "idle")
    return Diagnostic(name, Level.OK, calm, values)


def _planning_health(replanning: Replanning) -> Diagnostic:
    values = {
        "replans": str(replanning.replans),
        "last replan_s": f"{replanning.last_replan_s:.3f}" if replanning.replans else "",
        "solves cut short": str(replanning.cut_short),
    } | {f"fallback: {cause}": str(count) for cause, count in replanning.fallbacks.items()}
    return Diagnostic("planning", Level.OK, "solving" if replanning.busy else "ready", values)


def _rules_health(formulas: FormulaTracker) -> list[Diagnostic]:
    """Judge the rules, and the formulas that must always hold, if there are any."""
    rules = formulas.rules.views()
    if not (rules or formulas.submitted.watches.by_key):
        return []
    values = {rule.id: rule.phase.value for rule in rules}
    if risks := [f"{x.id}: {x.reason}" for x in rules if x.phase is RulePhase.AT_RISK]:
        return [Diagnostic("rules", Level.WARN, listed(risks), values)]
    return [Diagnostic("rules", Level.OK, "kept", values)]


def _yard_health(state: YardState) -> Diagnostic:
    values = {
        "open missions": str(len(state.missions.open)),
        "closed lanes": ", ".join("-".join(lane) for lane in sorted(state.closed_lanes)),
        "held doors": ", ".join(sorted(state.held_doors)),
    }
    if state.paused:
        return Diagnostic("yard", Level.WARN, "the fleet is paused", values)
    return Diagnostic("yard", Level.OK, "running", values)


def _truck_warnings(state: YardState, truck: LiveTruck) -> Iterator[str]:
    if not truck.in_service:
        yield "is out of service"
    if truck.gauge.drain > 1:
        yield f"its battery drains {truck.gauge.drain:.1f} times as fast as rated"
    if truck.gauge.in_percent:
        yield "it reports charge as 0 to 100, and is read so"
    if state.now_s - truck.gauge.stamp_s > state.settings.silence_s and not truck.by_phone:
        yield "no recent battery reading, so its level is estimated"
    if truck.pose and state.now_s - truck.pose.stamp_s > state.settings.silence_s:
        yield "no recent pose"
    if state.now_s - truck.complaints.latest_s <= _COMPLAINT_SHOWN_S:
        yield f"recently: {truck.complaints.latest}"


def _truck_view(state: YardState, truck: LiveTruck, driver: DriverView | None) -> TruckView:
    node, pose = state.network.yard.node[truck.node], truck.pose
    if pose and (not truck.by_phone or truck.id in state.sightings):
        x, y, yaw = pose.x, pose.y, pose.yaw
    else:
        ahead = state.network.yard.node[truck.active.target] if truck.active else node
        x, y, yaw = node.x, node.y, atan2(ahead.y - node.y, ahead.x - node.x)
        if truck.driver and truck.by_phone and truck.active and truck.begun_s is not None:
            length_s = truck.driver.pace * truck.least_s(truck.active)
            share = min(1.0, (state.now_s - truck.begun_s) / length_s) if length_s else 0.0
            x, y = x + share * (ahead.x - x), y + share * (ahead.y - y)
    soc = truck.level_kwh(state.now_s) / truck.rating.battery_kwh
    kind = TruckKind.HUMAN if driver else TruckKind.ROBOT
    active, following = truck.active, next(steps_of(truck), None)
    return TruckView(
        truck.id,
        node.id,
        x,
        y,
        yaw,
        soc,
        truck.trailer,
        truck.problem,
        truck.route,
        in_service=truck.in_service,
        doing=active.do if active else None,
        task=following.purpose if following else None,
        stopped="failure" in truck.troubles,
        kind=TruckKind.ROAD if truck.is_road_truck else kind,
        driver=driver,
        time_off=truck.time_off,
    )


def _trailer_view(state: YardState, trailer: LiveTrailer) -> TrailerView:
    stay = state.missions.stay(trailer)
    if trailer.outside:
        phase = TrailerPhase.OUTSIDE
    elif trailer.truck:
        phase = TrailerPhase.HAULED
    elif stay and stay.start_s <= state.now_s:
        phase = TrailerPhase.STAYING
    else:
        phase = TrailerPhase.WAITING if trailer.missions else TrailerPhase.PARKED
    return TrailerView(
        trailer.id,
        phase,
        trailer.node,
        trailer.truck,
        trailer.attributes,
        trailer.since_s,
        None if trailer.outside else trailer.entered_s,
        trailer.missions[0].id if trailer.missions else None,
        trailer.self_driven,
        trailer.arrived_s,
    )
