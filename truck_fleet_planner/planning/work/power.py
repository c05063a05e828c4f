"""Shares the site's power among the trucks that charge, and prices it by the tariff."""

from collections.abc import Mapping
from math import ceil, floor, inf

from truck_fleet_planner.core.energy import price_at
from truck_fleet_planner.planning.work.tasks import Charge, Task
from truck_fleet_planner.planning.work.work import Work

_LEAST_SHARE = 0.25
"""A truck is not kept at a plug for less than this share of what the site could give it."""
_BUSY_SHARE = 0.7
"""The share of its time for which a truck is taken to haul, when its range is estimated."""


def most_kw(work: Work, name: str, charger: str) -> float:
    """Return the power that a truck could have at a charger if no other truck charged."""
    full_kw, site_kw = work.network.yard.node[charger].charge_kw, work.network.yard.power_kw
    if site_kw is None or full_kw <= site_kw:
        return full_kw
    return site_kw if work.yard.trucks[name].takes_power else 0.0


def most_sessions(work: Work) -> float:
    """Return how many trucks are worth charging at once."""
    yard = work.network.yard
    if yard.power_kw is None or not work.network.chargers:
        return inf
    sessions = yard.power_kw / min(yard.node[name].charge_kw for name in work.network.chargers)
    if any(truck.takes_power for truck in work.yard.trucks.values()):
        return max(1, ceil(sessions - _LEAST_SHARE))
    return floor(sessions + 1e-9)


def with_power(work: Work, tasks: Mapping[str, Task]) -> dict[str, Task]:
    """Return the tasks with a power for each charge, less the charges for which none is left.

    A truck that is plugged in keeps what it has, since waiting for more would end its session.
    """
    left_kw, trucks, powered = work.network.yard.power_kw, work.yard.trucks, dict(tasks)
    if left_kw is None:
        return powered
    charges = {name: task for name, task in tasks.items() if isinstance(task, Charge)}
    has_kw = {x: trucks[x].kw * (trucks[x].node == task.target) for x, task in charges.items()}
    left_kw -= sum(has_kw.values())
    leaving_kw = sum(truck.kw for name, truck in trucks.items() if not has_kw.get(name))
    for name in sorted(charges, key=lambda name: (not has_kw[name], work.soc(name))):
        charge = charges[name]
        wanted_kw = most_kw(work, name, charge.target)
        kw = min(wanted_kw, has_kw[name] + max(0.0, left_kw - leaving_kw * bool(has_kw[name])))
        least_kw = wanted_kw * (_LEAST_SHARE if trucks[name].takes_power else 1.0)
        if not kw or (kw < least_kw - 1e-9 and not has_kw[name]):
            del powered[name]
            continue
        left_kw -= kw - has_kw[name]
        full = kw >= work.network.yard.node[charge.target].charge_kw
        powered[name] = charge._replace(kw=None if full else kw)
    return powered


def tariff_gain_s(work: Work, name: str, spare_kwh: float) -> float:
    """Return what a truck saves on a kWh that it takes now, in seconds of waiting.

    It would otherwise buy it at the lowest price before it runs down. A price that ends before
    the fleet could fill up does not count, so trucks fill up ahead of a peak.
    """
    tariff, now_s, weights = work.network.tariff, work.yard.now_s, work.weights
    if not tariff:
        return 0.0
    lasts_s = max(0.0, spare_kwh) / work.typical_haul_kwh(name) * work.typical_haul_s / _BUSY_SHARE
    from_s = now_s + min(lasts_s, weights.fill_up_s)
    later = [each.per_kwh for each in tariff if from_s < each.from_s <= now_s + lasts_s]
    saved = min([price_at(tariff, from_s), *later]) - price_at(tariff, now_s)
    return saved / weights.waiting_minute * 60
