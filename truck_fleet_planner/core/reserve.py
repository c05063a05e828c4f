"""Says when a truck that is above its reserve may spend it."""

from collections.abc import Set
from math import inf

from truck_fleet_planner.core.energy import use_kwh
from truck_fleet_planner.core.roads import ShortestWays
from truck_fleet_planner.model.fleet import Truck
from truck_fleet_planner.model.yard import Kind, Yard


def needs_reserve(
    yard: Yard, truck: Truck, node: str, level_kwh: float, dead: Set[str] = frozenset()
) -> bool:
    """Whether lanes lead to a charger, but the shortest drive to one ends below the reserve."""
    arcs = (
        (*ends, use_kwh(truck, empty_m=lane.length_m, seconds=lane.travel_s))
        for ends, lane in yard.lane.items()
        if {lane.only, yard.node[ends[1]].only} <= {None, truck.among}
    )
    chargers = yard.places.get(Kind.CHARGER.value, frozenset()).difference(dead)
    homeward_kwh = ShortestWays(yard.node, arcs).by_node(chargers, backward=True)[node]
    return homeward_kwh < inf and level_kwh - homeward_kwh < truck.reserve_kwh - 1e-6
