"""Nearest-truck dispatch: the baseline, and the fallback when the MILP gives no answer."""

from math import inf

from truck_fleet_planner.planning.moves.board import Board, Orders
from truck_fleet_planner.planning.moves.plugs import Plugs
from truck_fleet_planner.planning.routing.tasks import Charge, Haul, Task

_CHARGE_BELOW_SOC = 0.25
_CHARGE_UNTIL_SOC = 0.8


def nearest_truck(board: Board) -> Orders:
    """Give each haul that can begin now, by priority and then by age, to the nearest idle truck."""
    now_s = board.outlook.now_s
    soon_s = now_s + board.site.step_s
    tasks: dict[str, Task] = {}
    for name, purpose in board.doing.items():
        if purpose.trailer and purpose.trailer in board.hauls and name in board.trucks:
            tasks[name] = board.hauls[purpose.trailer][0]
    taken = {task.trailer for task in tasks.values() if isinstance(task, Haul)}
    hauls = [each[0] for trailer, each in board.hauls.items() if trailer not in taken]
    hauls.sort(key=lambda haul: (not haul.firm, -haul.weight, haul.ready_s))

    free = [name for name in board.trucks if name not in tasks]
    tasks |= _charges(board, free, hauls)

    idle = [name for name in free if name not in tasks and board.trucks[name].free_s <= soon_s]
    for haul in hauls:
        able = [name for name in idle if haul.hitch_from_s <= soon_s and _lasts(board, name, haul)]
        if able:
            seconds = board.roads.seconds_to(haul.origin, False)
            name = min(able, key=lambda name: seconds[board.roads.index[board.trucks[name].node]])
            tasks[name] = haul
            idle.remove(name)
    later_s = [haul.hitch_from_s for haul in hauls if haul.hitch_from_s > soon_s]
    return Orders(tasks, review_s=min(later_s, default=inf))


def _charges(board: Board, trucks: list[str], hauls: list[Haul]) -> dict[str, Task]:
    plugs = Plugs(board, _CHARGE_UNTIL_SOC)
    chargers = {name: plugs.kept[name] for name in trucks if name in plugs.kept}
    for name in sorted(trucks, key=lambda name: (name not in plugs.running_flat, board.soc(name))):
        too_flat = bool(hauls) and not any(_lasts(board, name, haul) for haul in hauls)
        must = too_flat or name in plugs.running_flat
        low = board.soc(name) < (1.0 if must else _CHARGE_BELOW_SOC)
        seconds = board.roads.seconds_from(board.trucks[name].node, False)
        away_s = {x: seconds[board.roads.index[x]] for x, count in plugs.free.items() if count}
        if name not in chargers and low and min(away_s.values(), default=inf) < inf:
            chargers[name] = min(away_s, key=away_s.__getitem__)
            plugs.free[chargers[name]] -= 1
    return {name: _charge(board, name, charger) for name, charger in chargers.items()}


def _charge(board: Board, name: str, charger: str) -> Charge:
    missing_kwh = (1 - board.soc(name)) * board.site.trucks[name].battery_kwh
    return Charge(charger, missing_kwh / board.site.yard.node[charger].charge_kw * 3600)


def _lasts(board: Board, name: str, haul: Haul) -> bool:
    roads, site = board.roads, board.site
    target = roads.index[haul.target]
    empty_m = roads.metres_to(haul.origin, False)[roads.index[board.trucks[name].node]]
    if empty_m == inf:
        return False
    needed_kwh = (
        site.drive_kwh(name, empty_m + roads.metres_to_charger[target], False)
        + site.drive_kwh(name, roads.metres_from(haul.origin, True)[target], True)
        + site.trucks[name].aux_kw * (haul.work_s + board.job_s) / 3600
    )
    return bool(needed_kwh <= board.spare_kwh(name))
