"""Makes the list of work for each replan, and learns what is usual in the yard."""

from collections.abc import Callable, Iterable, Mapping
from statistics import fmean

import numpy as np

from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.roads import Floats, Roads
from truck_fleet_planner.core.snapshot import Purpose
from truck_fleet_planner.model.yard import Kind
from truck_fleet_planner.planning.deadline import Deadline
from truck_fleet_planner.planning.options import RollingOptions
from truck_fleet_planner.planning.projected import ProjectedYard, hoping_for_releases
from truck_fleet_planner.planning.work.charging import idle_review_s
from truck_fleet_planner.planning.work.expected import Expectation, ExpectedWork
from truck_fleet_planner.planning.work.hauls import Hauls
from truck_fleet_planner.planning.work.work import Work

_PACE_MEMORY = 0.02
"""The weight of the newest haul in the pace."""
_EXPECTED_PER_TRUCK = 2


class WorkFinder:
    """Keeps between replans the roads, the pace of traffic and where work appears."""

    def __init__(
        self, network: Network, options: RollingOptions, expectation: Expectation | None = None
    ) -> None:
        self._network, self._options = network, options
        self.roads = Roads(network)
        self.typical_haul_s, self._typical_haul_m = _typical_haul(network, self.roads)
        self._pace = 1.0
        self.expectation = expectation or ExpectedWork(
            network, self.roads, options.weights, self.typical_haul_s
        )

    def note_paces(self, paces: Iterable[float]) -> None:
        """Learn from routed hauls how much longer drives take than they would without traffic."""
        for pace in paces:
            self._pace += _PACE_MEMORY * (pace - self._pace)

    def roads_in(self, yard: ProjectedYard) -> Roads:
        """Bring the roads up to date with a yard's closures, and return them."""
        closures = yard.closed_lanes, yard.blocked_nodes, yard.dead_chargers
        if closures != self.roads.closures:
            self.roads = Roads(self._network, *closures)
        return self.roads

    def find(
        self,
        yard: ProjectedYard,
        doing: Mapping[str, Purpose],
        early_hauls: float,
        deadline: Deadline,
    ) -> Work:
        """List the work that is open in a yard, keeping to the last plan's targets if it can."""
        self.roads_in(yard)
        weights = self._options.weights
        ahead_s = weights.lookahead_hauls * self.typical_haul_s
        looks_ahead = self._options.looks_ahead
        hauls = Hauls(
            self._network,
            self.roads,
            hoping_for_releases(yard, ahead_s) if looks_ahead else yard,
            typical_haul_s=self.typical_haul_s,
            until_s=yard.now_s + ahead_s,
            early_s=early_hauls * self.typical_haul_s,
            staging_s=looks_ahead * weights.staging_hauls * self.typical_haul_s,
            planned=doing.values(),
        )
        bound = hauls.bound
        return Work(
            self._network,
            self.roads,
            weights,
            yard,
            trucks={
                x: each
                for x, each in yard.trucks.items()
                if each.is_free_for_work and x not in bound
            },
            hauls=hauls.by_trailer,
            deliveries=hauls.deliveries,
            waits=hauls.waits,
            unserved_calls=hauls.unserved_calls,
            more_s=hauls.next_s - ahead_s,
            doing=doing,
            typical_haul_s=self.typical_haul_s,
            typical_haul_m=self._typical_haul_m,
            pace=self._pace,
            clearing=hauls.clearing,
            staging=hauls.staging,
            expected=self.expectation.hauls(
                looks_ahead * _EXPECTED_PER_TRUCK * len(self._network.trucks)
            ),
            deadline=deadline,
            bound=bound,
        )


def _typical_haul(network: Network, roads: Roads) -> tuple[float, float]:
    """Estimate a haul's time and length from the ways between doors and other stores."""
    stores = sorted(network.stores)
    doors = [name for name in stores if network.yard.node[name].kind is Kind.DOCK] or stores
    doors = doors[:: max(1, len(doors) // 16)]
    numbers = roads.numbers(stores)

    def mean(distances: Callable[[str, bool], Floats]) -> float:
        rows = [distances(door, True)[numbers] for door in doors]
        return fmean([row[row < np.inf].mean() for row in rows] or [0.0])

    seconds = network.hitch_s + network.unhitch_s + 1.3 * mean(roads.seconds_to)
    return max(seconds, 4 * network.step_s), mean(roads.metres_to)


def idle_until_s(work: Work) -> float:
    """Return when a yard in which nothing moves may next have something to do."""
    times_s = [each[0].hitch_from_s for each in work.hauls.values()]
    times_s += [each.hitch_from_s for each in work.bound.values() if each]
    times_s += [each.free_s for each in work.yard.trailers.values()] if work.waits else []
    return min(work.more_s, idle_review_s(work), *(x for x in times_s if x > work.yard.now_s))
