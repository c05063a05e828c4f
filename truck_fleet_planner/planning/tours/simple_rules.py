"""Dispatch by a simple rule, which the planner is compared with."""

from collections.abc import Callable
from math import inf

from truck_fleet_planner.core.energy import charge_s
from truck_fleet_planner.planning.work.charging import Charging
from truck_fleet_planner.planning.work.power import with_power
from truck_fleet_planner.planning.work.tasks import Assignment, Charge, Haul, Task
from truck_fleet_planner.planning.work.work import Work

_CHARGE_BELOW_SOC = 0.25
_CHARGE_UNTIL_SOC = 0.8


Rule = Callable[[Haul, float], tuple[float, ...]]
"""Ranks a haul for an idle truck that is so many seconds from it. The least goes first."""


def oldest_first(haul: Haul, away_s: float) -> tuple[float, ...]:
    """By priority and then by age."""
    return -haul.weight, haul.ready_s, haul.call * (haul.work_s - haul.bonus)


def nearest_first(haul: Haul, away_s: float) -> tuple[float, ...]:
    """By the empty drive."""
    return (away_s + haul.call * (haul.work_s - haul.bonus),)


RULES: dict[str, Rule] = {"nearest": oldest_first, "baseline": nearest_first}
"""The rule of each policy that has one."""


def dispatch_by(rule: Rule, work: Work) -> Assignment:
    """Pair idle trucks with hauls that can begin now, in the rule's order."""
    now_s = work.yard.now_s
    soon_s = now_s + work.network.step_s
    tasks: dict[str, Task] = {}
    for name, purpose in work.doing.items():
        if purpose.trailer and purpose.trailer in work.hauls and name in work.trucks:
            options = work.hauls[purpose.trailer]
            haul = next((x for x in options if x.purpose == purpose), options[0])
            may = name in haul.trucks and work.is_on_duty_for(name, haul)
            tasks |= {name: haul} if may and not _is_taken(haul, tasks) else {}
    hauls = [x for each in work.hauls.values() for x in each if x.call or x is each[0]]
    hauls = [haul for haul in hauls if not _is_taken(haul, tasks)]

    free = [name for name in work.trucks if name not in tasks]
    tasks |= _charges(work, free, hauls)

    idle = [name for name in free if name not in tasks and work.trucks[name].free_s <= soon_s]
    pairs = []
    for number, haul in enumerate(hauls):
        for name in idle if haul.hitch_from_s <= soon_s else ():
            away_s = work.roads.between_s(work.trucks[name].node, haul.origin, False)
            pairs.append((not haul.firm, rule(haul, away_s), number, away_s, name, haul))
    for *_, name, haul in sorted(pairs, key=lambda pair: pair[:4]):
        if name not in tasks and not _is_taken(haul, tasks) and work.can_take(name, haul):
            tasks[name] = haul
    later_s = [haul.hitch_from_s for haul in hauls if haul.hitch_from_s > soon_s]
    if not all(_is_taken(haul, tasks) for haul in hauls):
        later_s += [each.free_s for each in work.trucks.values() if each.free_s > soon_s]
    return Assignment(with_power(work, tasks), review_s=min(later_s, default=inf))


def _is_taken(haul: Haul, tasks: dict[str, Task]) -> bool:
    """Whether a task already has the haul's trailer, or answers its call."""
    hauls = (task for task in tasks.values() if isinstance(task, Haul))
    return any(
        x.trailer == haul.trailer or (haul.call and x.call and x.mission == haul.mission)
        for x in hauls
    )


def _charges(work: Work, trucks: list[str], hauls: list[Haul]) -> dict[str, Task]:
    charging = Charging(work, _CHARGE_UNTIL_SOC)
    chargers = {name: charging.kept[name] for name in trucks if name in charging.kept}
    for name in sorted(
        trucks, key=lambda name: (name not in charging.running_flat, work.soc(name))
    ):
        own = [haul for haul in hauls if name in haul.trucks and work.is_on_duty_for(name, haul)]
        too_flat = bool(own) and not any(work.can_take(name, haul) for haul in own)
        must, truck = too_flat or name in charging.running_flat, work.trucks[name]
        below_soc = _CHARGE_UNTIL_SOC if truck.crew.is_off(truck.free_s) else _CHARGE_BELOW_SOC
        low = work.soc(name) < (1.0 if must else below_soc)
        seconds = work.roads.of(name).seconds_from(work.trucks[name].node, False)
        away_s = {x: seconds[work.roads.index[x]] for x, count in charging.free.items() if count}
        has_place = charging.sessions and min(away_s.values(), default=inf) < inf
        if name not in chargers and low and has_place:
            chargers[name] = min(away_s, key=away_s.__getitem__)
            charging.free[chargers[name]] -= 1
            charging.sessions -= 1
    return {name: _charge(work, name, charger) for name, charger in chargers.items()}


def _charge(work: Work, name: str, charger: str) -> Charge:
    missing_kwh = (1 - work.soc(name)) * work.network.trucks[name].battery_kwh
    return Charge(charger, charge_s(work.network.yard.node[charger], missing_kwh))
