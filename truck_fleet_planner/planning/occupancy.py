"""Who holds each resource while steps are run one at a time, and since when the rest is free."""

from collections import Counter
from collections.abc import Iterable, Mapping
from copy import copy
from heapq import heappop, heappush
from math import inf

from truck_fleet_planner.core.network import HANDOVER_S, Network, Way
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
            if trailer.leaves_s is not None:
                self.vacate(trailer)

    def copy(self) -> "Occupancy":
        """Return one that goes on from here by itself."""
        other = copy(self)
        other._free_from, other._last_taken_s = self._free_from.fork(), self._last_taken_s[:]
        return other

    def open_s(self, way: Way) -> float:
        """Return when a drive can start, or infinity if a truck or trailer must move first."""
        start_s, free_from, last_taken_s = -inf, self._free_from, self._last_taken_s
        for resource in way.taken:
            if not (free := free_from[resource]):
                return inf
            if free[0] > start_s:
                start_s = free[0]
            if last_taken_s[resource] > start_s:
                start_s = last_taken_s[resource]
        if way.apron is not None:
            free = self._free_from[way.apron]
            if len(free) < self._network.capacity[way.apron] - 1:
                return inf
            start_s = max(start_s, self._last_taken_s[way.apron], *free)
        return start_s

    def drive(self, way: Way, start_s: float, end_s: float) -> None:
        """Take what a timed drive needs and give back what it leaves behind."""
        give, gaps_s = self._free_from.give, self._network.gaps_s
        self._take(way.taken, start_s)
        if way.apron is not None:
            free = self._free_from[way.apron]
            free[:] = [end_s + HANDOVER_S] * len(free)
        for resource in way.crossed:
            give(resource, end_s + gaps_s[resource])
        for resource in way.left:
            give(resource, start_s + gaps_s[resource])

    def seize(self, drive: Step) -> None:
        """Take what a drive needs and give nothing back."""
        self._take(self._network.way(drive).taken, -inf)

    def vacate(self, trailer: ProjectedTrailer) -> None:
        """Give back what a trailer holds, if it is to leave the yard from where it stands."""
        if trailer.node is None or trailer.leaves_s is None:
            return
        for resource in self._network.room[trailer.node]:
            self._free_from.give(resource, trailer.leaves_s + HANDOVER_S)
        for resource in self._network.berth[trailer.node] if trailer.self_driven else ():
            self._free_from.give(resource, trailer.leaves_s + self._network.gaps_s[resource])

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

    def fork(self) -> "_FreePlaces":
        other = _FreePlaces(self._capacity, self._taken)
        other.update({resource: free[:] for resource, free in self.items()})
        other.owed = self.owed.copy()
        return other

    def give(self, resource: int, from_s: float) -> None:
        free = self[resource]
        if self.owed and self.owed.get(resource):
            self.owed[resource] -= 1
        else:
            heappush(free, from_s)

    def __missing__(self, resource: int) -> list[float]:
        unheld = self._capacity[resource] - self._taken.get(resource, 0)
        if unheld < 0:
            self.owed[resource] -= unheld
        free = self[resource] = [-inf] * min(unheld, _MORE_THAN_ANY_PLAN_TAKES)
        return free
