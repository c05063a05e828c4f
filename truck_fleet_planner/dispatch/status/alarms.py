"""What a person should see to, and what to do about it."""

from collections.abc import Iterable, Iterator
from math import ceil

from truck_fleet_planner.dispatch.formulas.rules import describe_breach
from truck_fleet_planner.dispatch.formulas.tracker import FormulaTracker
from truck_fleet_planner.dispatch.state.chargers import Chargers
from truck_fleet_planner.dispatch.state.trucks import LiveTruck
from truck_fleet_planner.dispatch.state.yard import YardState
from truck_fleet_planner.dispatch.views import Alarm, AlarmKind, Level, MissionView, Phase

YARD = "yard"
"""The subject of the alarms that are about no one thing."""
_LOCATE = "Bring it to a free node, and have it report that node and its trailer."
_TROUBLES = {
    "silent": (AlarmKind.SILENT, "Check its computer and its link. Others keep off its route."),
    "fault": (AlarmKind.FAULT, "Repair it. It gets work again when it stops reporting the fault."),
    "failure": (AlarmKind.FAULT, "Remove the cause, then put it back in service."),
    "overdue": (AlarmKind.OVERDUE, "See what holds it up. It gets work again once it goes on."),
    "place": (AlarmKind.ASTRAY, _LOCATE),
    "pose": (AlarmKind.ASTRAY, _LOCATE),
}


def alarms(
    state: YardState, chargers: Chargers, formulas: FormulaTracker, stall: str, failure: str
) -> list[Alarm]:
    """List the alarms, given why the work has stalled and the last replan failed, if they have."""
    found = [alarm for truck in state.trucks.values() for alarm in _of_truck(state, truck)]
    found += _of_chargers(chargers)
    if stall:
        remedy = "Lift what the missions wait for, or cancel them."
        found.append(Alarm(AlarmKind.STALL, YARD, Level.ERROR, stall, remedy))
    for name, each in state.missions.states.items():
        if not each.movable:
            text = state.missions.trailers[name].stuck
            remedy = "Look at the trailer, then confirm its place with a correction."
            found.append(Alarm(AlarmKind.STUCK_TRAILER, name, Level.ERROR, text, remedy))
    for breach in formulas.open_breaches():
        if breach.until_s is None:
            text = f"{breach.rule} is {describe_breach(breach)}"
            remedy = "Make the room or the trucks that it needs free, or withdraw it."
            found.append(Alarm(AlarmKind.BREACH, breach.rule, Level.ERROR, text, remedy))
    if failure:
        text = f"trucks keep their last plan: {failure}"
        remedy = "If it lasts, read the planner's log, or choose the policy greedy."
        found.append(Alarm(AlarmKind.PLANNING, YARD, Level.ERROR, text, remedy))
    return found


def late_alarms(missions: Iterable[MissionView]) -> Iterator[Alarm]:
    """Warn of each stop that will be late. Once its stay has begun, nothing can be done."""
    for each in missions:
        if (index := each.late_stop) is None or each.phase.over:
            continue
        if not (each.phase is Phase.STAYING and index == each.stops_done):
            late = f"{each.current_stops[index].to} at least {ceil(each.late_s / 60)} min late"
            text = f"{each.id} will reach {late}{each.reason and ': '}{each.reason}"
            remedy = "Raise its priority, lift what it waits for, or agree a later deadline."
            yield Alarm(AlarmKind.LATE, each.id, Level.WARN, text, remedy)


def storage_alarm(error: str) -> Alarm:
    """Say that the state cannot be written."""
    remedy = "Free its disk or bring its server back. Until then trucks get no new routes."
    return Alarm(AlarmKind.STORAGE, YARD, Level.ERROR, error, remedy)


def _of_truck(state: YardState, truck: LiveTruck) -> Iterator[Alarm]:
    if (driver := truck.driver) and driver.absent:
        remedy = "Call the driver. Confirm the job on their behalf, or put them back on duty."
        yield Alarm(AlarmKind.SILENT, truck.id, Level.WARN, f"its driver {driver.absent}", remedy)
    if driver and truck.session is None and not driver.by_phone:
        if not truck.is_resting:
            remedy = "Have the driver sign on by the truck's link, or take it off duty."
            yield Alarm(
                AlarmKind.SILENT, truck.id, Level.WARN, "its driver has not signed on", remedy
            )
        return
    for trouble, text in truck.troubles.items():
        kind, remedy = _TROUBLES[trouble]
        level = Level.STALE if kind is AlarmKind.SILENT else Level.ERROR
        yield Alarm(kind, truck.id, level, text, remedy)
    is_below = truck.level_kwh(state.now_s) < truck.rating.reserve_kwh
    if is_below or truck.on_reserve:
        text = "is below the reserve" if is_below else "needs its reserve to reach a charger"
        remedy = "Keep a charger and the way to it free, or have it towed."
        yield Alarm(AlarmKind.LOW_BATTERY, truck.id, Level.WARN, f"its battery {text}", remedy)


def _of_chargers(chargers: Chargers) -> Iterator[Alarm]:
    for name, dead in chargers.dead.items():
        avoided = name in chargers.avoided
        level = Level.ERROR if avoided else Level.WARN
        now = f"it is avoided until {dead.retry_s:.0f} s" if avoided else "it is being tried again"
        text = f"charger {name} is dead: {dead.evidence}; {now}"
        remedy = "Check its supply and its plug. The first charge that works clears this."
        yield Alarm(AlarmKind.DEAD_CHARGER, name, level, text, remedy)
