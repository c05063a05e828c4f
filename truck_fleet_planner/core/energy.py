"""What driving and standing take from a battery, and what a charger gives it."""

from math import inf
from typing import Any, NamedTuple

from truck_fleet_planner.model.fleet import Truck
from truck_fleet_planner.model.yard import Node


class Rates(NamedTuple):
    """The consumption of many trucks at once, as arrays."""

    empty_kwh_per_km: Any
    loaded_kwh_per_km: Any
    aux_kw: Any


def use_kwh(
    truck: Truck | Rates, *, empty_m: Any = 0.0, loaded_m: Any = 0.0, seconds: Any = 0.0
) -> Any:
    """Return the nominal energy for some driving and some time, given as numbers or arrays."""
    driving_kwh = (truck.empty_kwh_per_km * empty_m + truck.loaded_kwh_per_km * loaded_m) / 1000
    return driving_kwh + truck.aux_kw * seconds / 3600


def drive_kwh(truck: Truck, length_m: float, loaded: bool) -> float:
    """Return the nominal energy for one drive, without the auxiliary load."""
    return (truck.loaded_kwh_per_km if loaded else truck.empty_kwh_per_km) * length_m / 1000


def standing_s(truck: Truck, kwh: float) -> float:
    """Return how long the auxiliary load takes to use some energy."""
    return kwh / truck.aux_kw * 3600 if truck.aux_kw else inf


def floor_kwh(truck: Truck, level_kwh: float) -> float:
    """Return the level that a battery must not fall below from where it is."""
    return truck.reserve_kwh if level_kwh >= truck.reserve_kwh - 1e-9 else 0.0


def above_floor_kwh(truck: Truck, level_kwh: float) -> float:
    """Return what a battery can give before it reaches its floor."""
    return level_kwh - floor_kwh(truck, level_kwh)


def charge_kwh(charger: Node, seconds: float) -> float:
    """Return what a charger gives in some time to a battery that does not fill."""
    return charger.charge_kw * seconds / 3600


def charge_s(charger: Node, kwh: float) -> float:
    """Return how long a charger takes to give some energy."""
    return kwh / charger.charge_kw * 3600
