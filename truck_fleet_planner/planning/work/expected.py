"""Learns where and how often work appears unannounced, and lists the hauls that are likely next."""

from collections import Counter, deque
from collections.abc import Iterator
from math import exp, expm1, inf, sqrt
from statistics import fmean
from typing import NamedTuple, Protocol

import numpy as np

from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.roads import Roads
from truck_fleet_planner.core.snapshot import Snapshot
from truck_fleet_planner.planning.weights import RollingWeights
from truck_fleet_planner.planning.work.tasks import Haul

_REMEMBERED = 16
"""A source is described by so many of its last hauls."""
_ROUND_TRIP_HAULS = 0.6
"""Nodes of one kind are one source if a truck gets from the first to the other and back in this."""
_SPREAD = sqrt(3)
"""Half the width of an even distribution, in standard deviations."""


class ExpectedHaul(NamedTuple):
    """A haul for a mission that has not come yet, and may never."""

    haul: Haul
    """Its `hitch_from_s` is the mean time at which it appears."""
    spread_s: float
    """It is taken to appear at any time within this of the mean."""
    places: tuple[str, ...]
    """Where a truck may wait for it, best first."""


class Expectation(Protocol):
    """Whatever says which hauls are likely next."""

    def learn(self, snapshot: Snapshot) -> None:
        """Take note of the yard, before each replan."""

    def hauls(self, most: int) -> list[ExpectedHaul]:
        """List some hauls, soonest first."""


class _Source:
    """A part of the yard, and the hauls that lately began there."""

    def __init__(self, first: str) -> None:
        self.first = first
        self.count = 0.0
        """How many there have been, the older counting less."""
        self.recent: deque[Haul] = deque(maxlen=_REMEMBERED)
        self.typical: Haul | None = None
        self.places: tuple[str, ...] = ()


class ExpectedWork:
    """Takes each source for a Poisson process, whose rate is that of the recent past."""

    def __init__(
        self, network: Network, roads: Roads, weights: RollingWeights, typical_haul_s: float
    ) -> None:
        self._network, self._roads, self._typical_haul_s = network, roads, typical_haul_s
        self._memory_s = weights.memory_hauls * typical_haul_s
        self._horizon_s = weights.anticipation_hauls * typical_haul_s
        self._sources: list[_Source] = []
        self._known: set[str] | None = None
        self._now_s = self._first_s = 0.0

    def learn(self, snapshot: Snapshot) -> None:
        """Count the missions that are new since the last snapshot and want a truck at once."""
        if self._known is None:
            self._now_s = self._first_s = snapshot.now_s
        fading = exp(min(0.0, self._now_s - snapshot.now_s) / self._memory_s)
        known, self._known, self._now_s = self._known, set(), snapshot.now_s
        for source in self._sources:
            source.count *= fading
        for trailer in snapshot.trailers.values():
            if not trailer.goals or trailer.self_driven:
                continue
            goal, origin = trailer.goals[0], trailer.node
            self._known.update(each.mission for each in trailer.goals)
            is_new = known is not None and goal.mission not in known
            is_due = is_new and goal.ready_s <= snapshot.now_s + self._typical_haul_s
            if is_due and origin and origin not in goal.nodes:
                for target in self._roads.ranked(origin, goal.nodes)[:1]:
                    self._count(origin, target, self._network.haulers(trailer.attributes))

    def hauls(self, most: int) -> list[ExpectedHaul]:
        """List the hauls that are expected within the horizon, soonest first."""
        every = (haul for source in self._sources for haul in self._next_hauls(source, most))
        return sorted(every, key=lambda each: each.haul.hitch_from_s)[:most]

    def _next_hauls(self, source: _Source, most: int) -> Iterator[ExpectedHaul]:
        # Early in a run the count covers less than the whole memory.
        watched_s = self._now_s - self._first_s + self._typical_haul_s
        rate = source.count / (-self._memory_s * expm1(-watched_s / self._memory_s))
        for turn in range(1, min(most, int(rate * self._horizon_s)) + 1):
            assert source.typical
            mean_s = turn / rate
            haul = source.typical._replace(
                trailer=f"{turn} at {source.first}",
                hitch_from_s=self._now_s + mean_s,
                waits_from_s=self._now_s + mean_s,
            )
            yield ExpectedHaul(haul, min(mean_s, _SPREAD * sqrt(turn) / rate), source.places)

    def _count(self, origin: str, target: str, trucks: frozenset[str]) -> None:
        network, roads = self._network, self._roads
        driving_s = float(roads.seconds_from(origin, True)[roads.index[target]])
        work_s = network.hitch_s + driving_s + network.unhitch_s
        source = self._source_of(origin)
        source.count += 1
        source.recent.append(Haul("", origin, target, work_s, 0.0, -inf, trucks=trucks))
        source.places = self._most_central([haul.origin for haul in source.recent])
        source.typical = source.recent[-1]._replace(
            origin=source.places[0],
            target=self._most_central([haul.target for haul in source.recent])[0],
            work_s=fmean(haul.work_s for haul in source.recent),
            trucks=Counter(haul.trucks for haul in source.recent).most_common(1)[0][0],
        )

    def _source_of(self, origin: str) -> _Source:
        nodes, roads = self._network.yard.node, self._roads
        for source in self._sources:
            if nodes[source.first].kind is nodes[origin].kind:
                number = roads.index[origin]
                round_trip_s = roads.seconds_from(source.first, False)[number]
                round_trip_s += roads.seconds_to(source.first, False)[number]
                if round_trip_s <= _ROUND_TRIP_HAULS * self._typical_haul_s:
                    return source
        self._sources.append(_Source(origin))
        return self._sources[-1]

    def _most_central(self, nodes: list[str]) -> tuple[str, ...]:
        """Order some nodes by the drives from each to all of them."""
        numbers = self._roads.numbers(nodes)
        totals_s = sum(self._roads.seconds_to(node, False)[numbers] for node in nodes)
        return tuple(dict.fromkeys(nodes[x] for x in np.argsort(totals_s, kind="stable")))
