"""The list of work from which every rolling planner chooses."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf

from truck_fleet_planner.core.energy import above_floor_kwh, use_kwh
from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.reasons import Reason
from truck_fleet_planner.core.roads import Roads
from truck_fleet_planner.core.snapshot import ROBOT, Purpose
from truck_fleet_planner.model.fleet import Truck
from truck_fleet_planner.model.yard import Kind
from truck_fleet_planner.planning.deadline import Deadline
from truck_fleet_planner.planning.projected import ProjectedTruck, ProjectedYard
from truck_fleet_planner.planning.weights import RollingWeights
from truck_fleet_planner.planning.work.expected import ExpectedHaul
from truck_fleet_planner.planning.work.tasks import Haul

_HAULS_SPENT_QUEUEING = 12
"""A truck keeps enough for its auxiliary load to wait this long for a plug."""


def margin_kwh(truck: Truck, typical_haul_s: float, haul_kwh: float = inf) -> float:
    """Return what a truck keeps above its reserve, for a detour and a queue at the charger."""
    queueing_kwh = use_kwh(truck, seconds=_HAULS_SPENT_QUEUEING * typical_haul_s)
    detour_kwh = min(haul_kwh, 0.02 * truck.battery_kwh)
    return float(min(queueing_kwh + detour_kwh, 0.15 * truck.battery_kwh))


@dataclass(frozen=True)
class Work:
    """The hauls that are open, and the trucks that are free for them now or after firm steps."""

    network: Network
    roads: Roads
    weights: RollingWeights
    yard: ProjectedYard
    trucks: Mapping[str, ProjectedTruck]
    hauls: Mapping[str, list[Haul]]
    """By standing trailer, the ways to make its next haul, best first."""
    deliveries: Mapping[str, list[Haul]]
    """By truck that has a trailer but no drop for it, where it could go, best first."""
    waits: Mapping[str, Reason]
    """Why a trailer that should move has no haul."""
    unserved_calls: Mapping[str, Reason]
    """Why a call has no haul, by mission."""
    more_s: float
    """When the next haul comes into view."""
    doing: Mapping[str, Purpose]
    """What each truck was to do next in the last plan."""
    typical_haul_s: float
    """How long a typical haul takes a truck in this yard, the drive to the trailer included."""
    typical_haul_m: float
    """How far its trailer is hauled."""
    pace: float
    """How much longer drives have lately taken than they would without traffic."""
    clearing: Collection[str]
    """The trailers whose room another waits for."""
    staging: Sequence[Haul]
    """Hauls that are not due, but would save time later."""
    expected: Sequence[ExpectedHaul]
    """The hauls that missions still to come are likely to need."""
    deadline: Deadline
    """When every search for a plan must end."""
    bound: Mapping[str, Haul | None]
    """The trucks that no policy chooses for, with their hauls: road trucks, drivers who have their
    job, and those who are absent."""

    @property
    def review_s(self) -> float:
        """How often the plan is made again while trucks are at work."""
        return self.network.round_up(self.weights.review_hauls * self.typical_haul_s)

    def nuisance(self, name: str, node: str) -> int:
        """Return how much a truck that rests at a node is in the way, from 0 up."""
        level, yard = self.roads.nuisance[node] + (node in self.yard.awaited), self.yard
        truck = yard.trucks[name]
        if truck.crew is ROBOT or not truck.crew.is_off(max(truck.free_s, yard.now_s)):
            return level
        # It is left for long, so it should be where no other truck has work.
        is_slot = self.network.yard.node[node].kind is Kind.PARKING
        return level + (not is_slot) + (node in self._stocked)

    @cached_property
    def _stocked(self) -> set[str | None]:
        return {trailer.node for trailer in self.yard.trailers.values()}

    def is_on_duty_for(self, name: str, haul: Haul) -> bool:
        """Whether a truck is on duty, and will be when it gets to a haul's trailer."""
        truck = self.yard.trucks[name]
        if truck.crew is ROBOT:
            return True
        away_s = self.roads.of(name).between_s(truck.node, haul.origin, False) * truck.crew.pace
        hitch_s = max(truck.free_s + away_s, haul.hitch_from_s)
        return not (truck.crew.is_off(truck.free_s) or truck.crew.is_off(hitch_s))

    def typical_haul_kwh(self, name: str) -> float:
        """Return what a typical haul takes from a truck's battery."""
        truck, length_m = self.network.trucks[name], self.typical_haul_m
        return use_kwh(truck, empty_m=length_m, loaded_m=length_m, seconds=self.typical_haul_s)

    def soc(self, name: str) -> float:
        """Return a truck's state of charge when it is free."""
        return self.yard.trucks[name].energy_kwh / self.network.trucks[name].battery_kwh

    def spare_kwh(self, name: str) -> float:
        """Return what a truck can spend on work and on the way to a charger after it."""
        rating, truck = self.network.trucks[name], self.yard.trucks[name]
        if not self.network.chargers:
            return above_floor_kwh(rating, truck.energy_kwh, truck.on_reserve)
        kept_kwh = margin_kwh(rating, self.typical_haul_s, self.typical_haul_kwh(name))
        return (truck.energy_kwh - rating.reserve_kwh - kept_kwh) / truck.drain

    def finish_kwh(self, name: str, node: str, haul: Haul | None) -> float:
        """Return what a truck needs from a node to end a haul, if any, and reach a charger."""
        roads, end = self.roads.of(name), haul.target if haul else node
        loaded_m = roads.between_m(node, end, True) if haul else 0.0
        homeward_m = roads.metres_to_charger[roads.index[end]]
        return use_kwh(self.network.trucks[name], empty_m=homeward_m, loaded_m=loaded_m)

    def can_take(self, name: str, haul: Haul) -> bool:
        """Whether a truck may make a haul, and has the energy after any that it is making."""
        node, loaded_m = self.yard.trucks[name].node, 0.0
        for delivery in self.deliveries.get(name, ())[:1]:
            node, loaded_m = delivery.target, self.roads.between_m(node, delivery.target, True)
        empty_m = self.roads.of(name).between_m(node, haul.origin, False)
        if empty_m == inf or name not in haul.trucks or not self.is_on_duty_for(name, haul):
            return False
        seconds = haul.work_s + self.typical_haul_s
        needed_kwh = self.finish_kwh(name, haul.origin, haul) + use_kwh(
            self.network.trucks[name], empty_m=empty_m, loaded_m=loaded_m, seconds=seconds
        )
        return bool(needed_kwh <= self.spare_kwh(name))
