"""Breaks a haul that no battery lasts for into hauls between slots."""

from functools import partial
from math import inf

from truck_fleet_planner.core.energy import use_kwh
from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.roads import Roads
from truck_fleet_planner.model.yard import Kind
from truck_fleet_planner.planning.projected import ProjectedTrailer
from truck_fleet_planner.planning.work.tasks import Haul
from truck_fleet_planner.planning.work.trailer_space import TrailerSpace
from truck_fleet_planner.planning.work.work import margin_kwh

_USABLE = 0.97
"""The share of a full battery above its reserve and margin that one haul may count on."""


def relay_slot(
    network: Network,
    roads: Roads,
    space: TrailerSpace,
    trailer: ProjectedTrailer,
    haul: Haul,
    typical_haul_s: float,
) -> str | None:
    """For a haul that is out of range, return the free slot in range that leaves the least way."""
    in_range = partial(_in_range, network, roads, typical_haul_s)
    if trailer.self_driven or in_range(haul):
        return None
    slots = network.yard.places.get(Kind.PARKING.value, frozenset()) - trailer.off_limits
    free = [x for x in slots & network.accepting(trailer.attributes) if space.left(x) > 0]
    to_go_m = {node: roads.between_m(node, haul.target, True) for node in [haul.origin, *free]}
    nearer = sorted((to_go_m[x], x) for x in free if to_go_m[x] < to_go_m[haul.origin])
    return next((x for _, x in nearer if in_range(haul._replace(target=x))), None)


def _in_range(network: Network, roads: Roads, typical_haul_s: float, haul: Haul) -> bool:
    """Whether a truck that leaves a charger full can make a haul and get to a charger again."""
    origin, target = roads.index[haul.origin], roads.index[haul.target]
    empty_m = roads.metres_from(roads.chargers, False)[origin]
    if empty_m == inf:
        return True
    empty_m += roads.metres_to_charger[target]
    loaded_m = roads.metres_from(haul.origin, True)[target]
    seconds = roads.seconds_from(haul.origin, True)[target]
    return any(
        use_kwh(truck, empty_m=empty_m, loaded_m=loaded_m, seconds=seconds)
        <= _USABLE * (truck.battery_kwh - truck.reserve_kwh - margin_kwh(truck, typical_haul_s))
        for truck in map(network.trucks.__getitem__, haul.trucks)
    )
