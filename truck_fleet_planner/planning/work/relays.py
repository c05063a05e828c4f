"""Breaks a haul that no battery lasts for into hauls between slots."""

from collections.abc import Iterable
from math import inf

from truck_fleet_planner.core.energy import use_kwh
from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.roads import Roads

_USABLE = 0.9
"""The share of a full battery above its reserve that one haul may count on."""


def in_range(
    network: Network, roads: Roads, trucks: Iterable[str], origin: str, target: str
) -> bool:
    """Whether a truck that leaves a charger full can make a haul and get to a charger again."""
    to_origin_m = roads.metres_from(frozenset(network.chargers), False)[roads.index[origin]]
    if to_origin_m == inf:
        return True
    empty_m = to_origin_m + roads.metres_to_charger[roads.index[target]]
    loaded_m = roads.metres_from(origin, True)[roads.index[target]]
    seconds = roads.seconds_from(origin, True)[roads.index[target]]
    return any(
        use_kwh(truck, empty_m=empty_m, loaded_m=loaded_m, seconds=seconds)
        <= _USABLE * (truck.battery_kwh - truck.reserve_kwh)
        for truck in map(network.trucks.__getitem__, trucks)
    )


def relay_slot(
    network: Network,
    roads: Roads,
    trucks: Iterable[str],
    ends: tuple[str, str],
    free: Iterable[str],
) -> str | None:
    """Return the free node within range that leaves the least way to go, if any gets nearer."""
    origin, target = ends
    to_go_m = {node: roads.between_m(node, target, True) for node in free}
    nearer = (node for node in to_go_m if to_go_m[node] < roads.between_m(origin, target, True))
    ranked = sorted(nearer, key=lambda node: (to_go_m[node], node))
    return next((node for node in ranked if in_range(network, roads, trucks, origin, node)), None)
