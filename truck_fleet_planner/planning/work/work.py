"""What a policy sees when it hands out tasks, and what it answers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf

from truck_fleet_planner.core.energy import drive_kwh, floor_kwh
from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.roads import Roads
from truck_fleet_planner.planning.projected import ProjectedTruck, ProjectedYard
from truck_fleet_planner.planning.work.tasks import Haul, Purpose, Task

_JOBS_SPENT_QUEUEING = 12


@dataclass(frozen=True)
class Work:
    """The trucks that are free for work, now or after their firm steps, and the work."""

    network: Network
    roads: Roads
    yard: ProjectedYard
    trucks: Mapping[str, ProjectedTruck]
    hauls: Mapping[str, list[Haul]]
    """By trailer, the ways to make its next move."""
    doing: Mapping[str, Purpose]
    """What each truck has been routed to do so far."""
    typical_haul_s: float
    """How long a typical move takes a truck in this yard, the drive to it included."""
    typical_haul_m: float
    """How far its trailer is hauled."""
    pace: float
    """How much longer drives have lately taken than they would without traffic."""
    arrivals: Mapping[str, float]
    """How many trailers a second have lately come in at each gate."""

    def typical_haul_kwh(self, name: str) -> float:
        """Return what a typical move takes from a truck's battery."""
        driving_kwh = sum(
            drive_kwh(self.network.trucks[name], self.typical_haul_m, loaded)
            for loaded in (False, True)
        )
        return driving_kwh + self.network.trucks[name].aux_kw * self.typical_haul_s / 3600

    def soc(self, name: str) -> float:
        """Return a truck's state of charge when it is free."""
        return self.trucks[name].energy_kwh / self.network.trucks[name].battery_kwh

    def spare_kwh(self, name: str) -> float:
        """Return what a truck can spend on work and on the way to a charger after it."""
        rating, truck = self.network.trucks[name], self.trucks[name]
        if not self.network.chargers:
            return truck.energy_kwh - floor_kwh(self.network.trucks[name], truck.energy_kwh)
        queueing_kwh = rating.aux_kw * _JOBS_SPENT_QUEUEING * self.typical_haul_s / 3600
        detour_kwh = min(self.typical_haul_kwh(name), 0.02 * rating.battery_kwh)
        margin_kwh = min(queueing_kwh + detour_kwh, 0.15 * rating.battery_kwh)
        return (truck.energy_kwh - rating.reserve_kwh - margin_kwh) / truck.drain


@dataclass(frozen=True)
class Assignment:
    """Each truck's next task. A truck without one parks."""

    tasks: Mapping[str, Task] = field(default_factory=dict)
    queued: Mapping[str, str] = field(default_factory=dict)
    """The truck that will take each trailer after its next task."""
    cut_short: bool = False
    review_s: float = inf
    """When the orders would change even though nothing else has."""
