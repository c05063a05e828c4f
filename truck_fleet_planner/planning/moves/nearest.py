"""Nearest-truck dispatch: the baseline, and the fallback when the MILP gives no answer."""

from math import inf

from truck_fleet_planner.planning.moves.board import Board, Orders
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

    plugs = board.plugs()
    free = [name for name in board.trucks if name not in tasks]
    for name in sorted(free, key=lambda name: (not _is_charging(board, name), _soc(board, name))):
        too_flat = bool(hauls) and not any(_lasts(board, name, haul) for haul in hauls)
        until_soc = _CHARGE_UNTIL_SOC if _is_charging(board, name) else _CHARGE_BELOW_SOC
        if _soc(board, name) < (1.0 if too_flat else until_soc):
            tasks |= _charge(board, name, plugs)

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


def _soc(board: Board, name: str) -> float:
    return board.trucks[name].energy_kwh / board.site.trucks[name].battery_kwh


def _is_charging(board: Board, name: str) -> bool:
    going = name in board.doing and board.doing[name].kind is Charge
    return going or board.trucks[name].node in board.site.chargers


def _charge(board: Board, name: str, plugs: dict[str, int]) -> dict[str, Task]:
    seconds = board.roads.seconds_from(board.trucks[name].node, False)
    reachable = [x for x, count in plugs.items() if count and seconds[board.roads.index[x]] < inf]
    if not reachable:
        return {}
    charger = min(reachable, key=lambda x: seconds[board.roads.index[x]])
    plugs[charger] -= 1
    missing_kwh = board.site.trucks[name].battery_kwh - board.trucks[name].energy_kwh
    return {name: Charge(charger, missing_kwh / board.site.yard.node[charger].charge_kw * 3600)}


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
