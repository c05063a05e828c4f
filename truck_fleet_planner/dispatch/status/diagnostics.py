"""Diagnostics and the live picture of the yard."""

from collections.abc import Iterator
from math import atan2

from truck_fleet_planner.dispatch.control.replanning import Replanning
from truck_fleet_planner.dispatch.state.missions import LiveTrailer
from truck_fleet_planner.dispatch.state.trucks import LiveTruck
from truck_fleet_planner.dispatch.state.yard import YardState
from truck_fleet_planner.dispatch.views import (
    Diagnostic,
    Level,
    TrailerPhase,
    TrailerView,
    TruckView,
    YardView,
)

_COMPLAINT_SHOWN_S = 30.0


def yard_view(state: YardState) -> YardView:
    """Return where everything is."""
    return YardView(
        tuple(_truck_view(state, tractor) for tractor in state.tractors.values()),
        tuple(_trailer_view(state, state.missions.loads[name]) for name in state.missions.states),
        frozenset(state.closed_lanes),
        frozenset(state.held_doors),
        state.paused,
    )


def truck_health(state: YardState, tractor: LiveTruck, hold_up: str) -> Diagnostic:
    """Judge a truck and its telemetry."""
    level_kwh = tractor.level_kwh(state.now_s)
    values = {
        "node": tractor.node,
        "trailer": tractor.trailer or "",
        "soc": f"{level_kwh / tractor.rating.battery_kwh:.3f}",
        "drain": f"{tractor.gauge.drain:.2f}",
    } | {complaint: str(count) for complaint, count in tractor.complaints.counts.items()}
    name = f"truck {tractor.id}"
    if tractor.troubles:
        level = Level.STALE if "silent" in tractor.troubles else Level.ERROR
        return Diagnostic(name, level, tractor.problem, values)
    if warnings := "; ".join(_truck_warnings(state, tractor, level_kwh)):
        return Diagnostic(name, Level.WARN, warnings, values)
    return Diagnostic(name, Level.OK, hold_up or ("busy" if tractor.released else "idle"), values)


def planning_health(replanning: Replanning) -> Diagnostic:
    """Judge the planner by its last answer."""
    values = {
        "replans": str(len(replanning.replan_s)),
        "last replan_s": f"{replanning.replan_s[-1]:.3f}" if replanning.replan_s else "",
        "solves cut short": str(replanning.cut_short),
    } | {f"fallback: {cause}": str(count) for cause, count in replanning.fallbacks.items()}
    if replanning.failure:
        message = f"trucks keep their last plan: {replanning.failure}"
        return Diagnostic("planning", Level.ERROR, message, values)
    return Diagnostic("planning", Level.OK, "solving" if replanning.busy else "ready", values)


def yard_health(state: YardState, stall: str, awaits_others: bool) -> Diagnostic:
    """Judge the work as a whole. Standing still is no fault while it is someone else's turn."""
    stall = "" if awaits_others or state.paused else stall
    missions = state.missions
    values = {
        "open missions": str(len(missions.open)),
        "closed lanes": ", ".join("-".join(lane) for lane in sorted(state.closed_lanes)),
        "held doors": ", ".join(sorted(state.held_doors)),
    }
    stuck = [
        missions.loads[name].stuck for name, each in missions.states.items() if not each.movable
    ]
    if errors := "; ".join(filter(None, [stall, *stuck])):
        return Diagnostic("yard", Level.ERROR, errors, values)
    if state.paused:
        return Diagnostic("yard", Level.WARN, "the fleet is paused", values)
    return Diagnostic("yard", Level.OK, "running", values)


def _truck_warnings(state: YardState, tractor: LiveTruck, level_kwh: float) -> Iterator[str]:
    if not tractor.in_service:
        yield "is out of service"
    if level_kwh < tractor.rating.reserve_kwh:
        yield "its battery is below the reserve"
    if tractor.gauge.drain > 1:
        yield f"its battery drains {tractor.gauge.drain:.1f} times as fast as rated"
    if tractor.gauge.in_percent:
        yield "it reports charge as 0 to 100, and is read so"
    if state.now_s - tractor.gauge.stamp_s > state.settings.silence_s:
        yield "no recent battery reading, so its level is estimated"
    if tractor.pose and state.now_s - tractor.pose.stamp_s > state.settings.silence_s:
        yield "no recent pose"
    if state.now_s - tractor.complaints.latest_s <= _COMPLAINT_SHOWN_S:
        yield f"recently: {tractor.complaints.latest}"


def _truck_view(state: YardState, tractor: LiveTruck) -> TruckView:
    node, pose = state.network.yard.node[tractor.node], tractor.pose
    if pose:
        x, y, yaw = pose.x, pose.y, pose.yaw
    else:
        ahead = state.network.yard.node[tractor.active.target] if tractor.active else node
        x, y, yaw = node.x, node.y, atan2(ahead.y - node.y, ahead.x - node.x)
    soc = tractor.level_kwh(state.now_s) / tractor.rating.battery_kwh
    return TruckView(
        tractor.id, node.id, x, y, yaw, soc, tractor.trailer, tractor.problem, tractor.route
    )


def _trailer_view(state: YardState, load: LiveTrailer) -> TrailerView:
    stay = state.missions.stay(load)
    if load.outside:
        phase = TrailerPhase.OUTSIDE
    elif load.truck:
        phase = TrailerPhase.HAULED
    elif stay and stay.start_s <= state.now_s:
        phase = TrailerPhase.STAYING
    else:
        phase = TrailerPhase.WAITING if load.jobs else TrailerPhase.PARKED
    return TrailerView(load.id, phase, load.node, load.truck)
