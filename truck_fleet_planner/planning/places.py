"""Who holds each resource while steps are run one at a time, and since when the rest is free."""

from collections import Counter
from collections.abc import Iterable, Mapping
from heapq import heappop, heappush
from math import inf

from truck_fleet_planner.planning.outlook import TrailerOutlook, TruckOutlook
from truck_fleet_planner.planning.site import HANDOVER_S, Site
from truck_fleet_planner.planning.snapshot import Step


class Places:
    """Hands out the places of each resource in the order in which they are asked for."""

    def __init__(
        self,
        site: Site,
        trucks: Mapping[str, TruckOutlook],
        trailers: Mapping[str, TrailerOutlook],
    ) -> None:
        self._site = site
        self._taken: Counter[int] = Counter()
        self._free_from: dict[int, list[float]] = {}
        """For each resource in use, a heap of the times from which its unheld places are free."""
        self._last_taken_s: dict[int, float] = {}
        for truck in trucks.values():
            self._taken.update(site.berth[truck.node])
            self._taken.update(site.room[truck.node] if truck.trailer else ())
        for trailer in trailers.values():
            for resource in site.room[trailer.node] if trailer.node else ():
                self._taken[resource] += 1
        for trailer in trailers.values():
            if trailer.node and trailer.leaves_s is not None:
                self.vacate_room(trailer.node, trailer.leaves_s)

    def open_s(self, drive: Step) -> float:
        """Return when a drive can start, or infinity if a truck or trailer must move first."""
        start_s = -inf
        needs = self._site.needs(drive)
        for resource in needs.taken:
            free = self._free(resource)
            if not free:
                return inf
            start_s = max(start_s, free[0], self._last_taken_s.get(resource, -inf))
        if needs.apron is not None:
            free = self._free(needs.apron)
            if len(free) < self._site.capacity[needs.apron] - 1:
                return inf
            start_s = max([start_s, *free, self._last_taken_s.get(needs.apron, -inf)])
        return start_s

    def drive(self, drive: Step) -> None:
        """Take what a timed drive needs and give back what it leaves behind."""
        needs = self._site.needs(drive)
        self._take(needs.taken, drive.start_s)
        if needs.apron is not None:
            free = self._free(needs.apron)
            free[:] = [drive.end_s + HANDOVER_S] * len(free)
        for resource in needs.crossed:
            heappush(self._free(resource), drive.end_s + self._site.gap_s(resource))
        left_s = drive.end_s if self._site.way(drive).keeps_source else drive.start_s
        for resource in needs.left:
            heappush(self._free(resource), left_s + self._site.gap_s(resource))

    def seize(self, drive: Step) -> None:
        """Take what a drive needs and give nothing back."""
        self._take(self._site.needs(drive).taken, -inf)

    def vacate_room(self, node: str, at_s: float) -> None:
        """Give back the room of a trailer that leaves the yard."""
        for resource in self._site.room[node]:
            heappush(self._free(resource), at_s + HANDOVER_S)

    def clear_s(self) -> dict[int, float]:
        """Return when the last use of each resource ends, not counting present holders."""
        return {
            resource: max(free)
            for resource, free in self._free_from.items()
            if free and max(free) > -inf
        }

    def _take(self, resources: Iterable[int], at_s: float) -> None:
        for resource in resources:
            if free := self._free(resource):
                heappop(free)
            self._last_taken_s[resource] = at_s

    def _free(self, resource: int) -> list[float]:
        free = self._free_from.get(resource)
        if free is None:
            unheld = self._site.capacity[resource] - self._taken[resource]
            free = self._free_from[resource] = [-inf] * min(unheld, _MORE_THAN_ANY_PLAN_TAKES)
        return free


_MORE_THAN_ANY_PLAN_TAKES = 10_000
