"""Who holds each resource while steps are run one at a time, and since when the rest is free."""

from collections import Counter
from collections.abc import Iterable, Mapping
from heapq import heappop, heappush
from math import inf

from truck_fleet_planner.core.network import HANDOVER_S, Network
from truck_fleet_planner.core.snapshot import Step
from truck_fleet_planner.planning.projected import ProjectedTrailer, ProjectedTruck

_MORE_THAN_ANY_PLAN_TAKES = 10_000


class Occupancy:
    """Hands out the places of each resource in the order in which they are asked for."""

    def __init__(
        self,
        network: Network,
        trucks: Mapping[str, ProjectedTruck],
        trailers: Mapping[str, ProjectedTrailer],
    ) -> None:
        self._network = network
        taken = Counter(
            x for each in trailers.values() if each.node for x in network.room[each.node]
        )
        for truck in trucks.values():
            taken.update(network.footprint(truck.node, bool(truck.trailer)))
        self._free_from = _FreePlaces(network.capacity, taken)
        self._last_taken_s = [-inf] * len(network.capacity)
        for trailer in trailers.values():
            if trailer.node and trailer.leaves_s is not None:
                self.vacate_room(trailer.node, trailer.leaves_s)

    def open_s(self, drive: Step) -> float:
        """Return when a drive can start, or infinity if a truck or trailer must move first."""
        start_s = -inf
        way = self._network.way(drive)
        for resource in way.taken:
            free = self._free_from[resource]
            if not free:
                return inf
            start_s = max(start_s, free[0], self._last_taken_s[resource])
        if way.apron is not None:
            free = self._free_from[way.apron]
            if len(free) < self._network.capacity[way.apron] - 1:
                return inf
            start_s = max(start_s, self._last_taken_s[way.apron], *free)
        return start_s

    def drive(self, drive: Step) -> None:
        """Take what a timed drive needs and give back what it leaves behind."""
        way, gaps_s = self._network.way(drive), self._network.gaps_s
        self._take(way.taken, drive.start_s)
        if way.apron is not None:
            free = self._free_from[way.apron]
            free[:] = [drive.end_s + HANDOVER_S] * len(free)
        for resource in way.crossed:
            self._free_from.give(resource, drive.end_s + gaps_s[resource])
        for resource in way.left:
            self._free_from.give(resource, drive.start_s + gaps_s[resource])

    def seize(self, drive: Step) -> None:
        """Take what a drive needs and give nothing back."""
        self._take(self._network.way(drive).taken, -inf)

    def vacate_room(self, node: str, at_s: float) -> None:
        """Give back the room of a trailer that leaves the yard."""
        for resource in self._network.room[node]:
            self._free_from.give(resource, at_s + HANDOVER_S)

    def clear_s(self) -> dict[int, float]:
        """Return when the last use of each resource ends, not counting present holders."""
        return {
            resource: max(free)
            for resource, free in self._free_from.items()
            if free and max(free) > -inf
        }

    def _take(self, resources: Iterable[int], at_s: float) -> None:
        for resource in resources:
            if free := self._free_from[resource]:
                heappop(free)
            else:
                self._free_from.owed[resource] += 1
            self._last_taken_s[resource] = at_s


class _FreePlaces(dict[int, list[float]]):
    """For each resource in use, a heap of the times from which its unheld places are free."""

    def __init__(self, capacity: list[int], taken: Counter[int]) -> None:
        self._capacity, self._taken = capacity, taken
        self.owed: Counter[int] = Counter()
        """Holders beyond the capacity: a truck in mid-lane counts at the node that it has left."""

    def give(self, resource: int, from_s: float) -> None:
        free = self[resource]
        if self.owed.get(resource):
            self.owed[resource] -= 1
        else:
            heappush(free, from_s)

    def __missing__(self, resource: int) -> list[float]:
        unheld = self._capacity[resource] - self._taken.get(resource, 0)
        if unheld < 0:
            self.owed[resource] -= unheld
        free = self[resource] = [-inf] * min(unheld, _MORE_THAN_ANY_PLAN_TAKES)
        return free
