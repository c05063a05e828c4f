"""Builds the tours that the move-level MILP chooses from, by a beam search from every truck.

A tour is a start and then a few hauls. Its gain is the waiting that it saves.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from truck_fleet_planner.core.energy import Rates, use_kwh
from truck_fleet_planner.core.roads import Floats
from truck_fleet_planner.planning.formulas.rows import HaulVariable
from truck_fleet_planner.planning.tours.starts import TourStart
from truck_fleet_planner.planning.work.tasks import Haul
from truck_fleet_planner.planning.work.work import Work

Ints = NDArray[np.intp]
_BEAM = (8, 12, 10)
"""How many tours of each length are kept for a truck; the last holds for longer ones too."""
_TAKERS = 2
"""And how many more for each haul, so that none is overlooked."""
_LEAST_DELAY_HAULS = 1.0
"""A haul that is in no tour is taken to begin at least this much later than it could."""
_NEVER = 1e9
_LEAST_WEIGHT = 0.01
"""A rolling run serves even a stop of no priority."""

Earlier = Mapping[str, Sequence[tuple[Haul, float]]]
"""Each truck's last tour, as its hauls and what each of them gained."""


class Tours(NamedTuple):
    """One row for each tour."""

    start: Ints
    hauls: Ints
    """The numbers of its hauls, padded with -1."""
    gains: Floats
    """What each of them adds."""
    lifts_s: Floats
    """When each of them begins."""
    gain: Floats


class _Ends(NamedTuple):
    """The state in which each of some tours leaves its truck."""

    tours: Tours
    node: Ints
    free_s: Floats
    spare_kwh: Floats
    merit: Floats
    """The gain beyond what the last plan got from the same trailers."""


class TourBuilder:
    """Extends all tours by all hauls at once, and keeps the promising ones."""

    def __init__(self, work: Work, starts: Sequence[TourStart], earlier: Earlier) -> None:
        self._work, self._weights = work, work.weights
        self.starts = starts
        self.hauls = hauls = [haul for each in work.hauls.values() for haul in each]
        trucks = {name: number for number, name in enumerate(work.trucks)}
        trailers = {name: number for number, name in enumerate(work.hauls)}
        self.truck = np.array([trucks[each.truck] for each in self.starts])
        """By start."""
        self.trailer = np.array([*(trailers[haul.trailer] for haul in hauls), -1])
        """By haul, and -1 for the padding."""
        calls = dict.fromkeys(haul.mission for haul in hauls if haul.call)
        self.calls = {name: number for number, name in enumerate(calls)}
        self.call = np.array([*(self.calls[x.mission] if x.call else -1 for x in hauls), -1])
        """By haul, and -1 for those that answer no call."""
        self._measure_hauls()
        self._measure_empty_drives()
        self._left_out = self._cost(self._left_out_s())
        self._answers = [np.flatnonzero(self.call[:-1] == x) for x in self.calls.values()]
        """The hauls of each call."""
        # What is left out is done later by its best haul, whichever that is.
        least: dict[tuple[bool, str | None], float] = {}
        for haul, cost in zip(hauls, self._left_out, strict=True):
            least[_subject(haul)] = min(cost, least.get(_subject(haul), cost))
        self._left_out = np.array([least[_subject(haul)] + haul.bonus for haul in hauls])
        self._recall(earlier)

    def tours(self) -> Tours:
        """List tours that gain something."""
        levels = [self._started()]
        for depth in range(self._weights.tour_length if self.hauls else 0):
            width = _BEAM[min(depth, len(_BEAM) - 1)]
            levels.append(self._extend(levels[-1], depth, width))
        by_field = zip(*(level.tours for level in levels), strict=True)
        every = Tours(*(np.concatenate(field) for field in by_field))
        return Tours(*(field[every.gain > 0] for field in every))  # type: ignore[arg-type]

    def columns(self, tours: Tours, trailers: Collection[str]) -> Iterator[HaulVariable]:
        """Yield the times at which each tour would haul some trailers on their itineraries."""
        for number, haul in enumerate(self.hauls):
            if haul.trailer in trailers and not (haul.shunt or haul.call):
                for tour, depth in np.argwhere(tours.hauls == number).tolist():
                    lift_s = tours.lifts_s[tour, depth]
                    yield HaulVariable(tour, haul.trailer, lift_s, lift_s + self._work_s[number])

    def _measure_hauls(self) -> None:
        work, roads, hauls = self._work, self._work.roads, self.hauls
        self._target = np.array([roads.index[haul.target] for haul in hauls], dtype=np.intp)
        handling_s = work.network.hitch_s + work.network.unhitch_s
        self._work_s = handling_s + work.pace * np.array([x.work_s - handling_s for x in hauls])
        self._from_s = np.array([haul.hitch_from_s for haul in hauls])
        self._ready_s = np.array([haul.ready_s for haul in hauls])
        self._waits_from_s = np.array([haul.waits_from_s for haul in hauls])
        self._latest_s = np.array([haul.latest_s for haul in hauls])
        self._weight = np.array([max(haul.weight, _LEAST_WEIGHT) for haul in hauls])
        self._firm = np.array([haul.firm for haul in hauls], dtype=float)
        self._loaded_m = np.array(
            [roads.metres_from(haul.origin, True)[roads.index[haul.target]] for haul in hauls]
        )
        allowed = [[name in haul.trucks for haul in hauls] for name in work.trucks]
        self._allowed = np.array(allowed, dtype=bool)[self.truck]
        ratings = [work.network.trucks[each.truck] for each in self.starts]
        self._rates = np.array([[getattr(x, rate) for rate in Rates._fields] for x in ratings])

    def _measure_empty_drives(self) -> None:
        """Tabulate the drives from wherever a truck can be free to each haul's origin."""
        roads, hauls = self._work.roads, self.hauls
        self._start_node = np.array([roads.index[each.node] for each in self.starts])
        nodes = np.union1d(self._start_node, self._target)
        self._row = np.zeros(len(roads.names), dtype=np.intp)
        self._row[nodes] = np.arange(len(nodes))
        shape = len(hauls), len(nodes)
        seconds = [roads.seconds_to(haul.origin, False)[nodes] for haul in hauls]
        metres = [roads.metres_to(haul.origin, False)[nodes] for haul in hauls]
        self._empty_s = np.minimum(np.reshape(seconds, shape).T * self._work.pace, _NEVER)
        self._empty_m = np.minimum(np.reshape(metres, shape).T, _NEVER)

    def _recall(self, earlier: Earlier) -> None:
        numbers = {(haul.trailer, haul.target): n for n, haul in enumerate(self.hauls)}
        self._as_before = np.full((len(self._work.trucks), self._weights.tour_length), -1)
        self._steady = np.zeros((len(self.starts), len(self.hauls)))
        for row, name in enumerate(self._work.trucks):
            keys = [(haul.trailer, haul.target) for haul, _ in earlier.get(name, ())]
            still_open = [numbers[key] for key in keys if key in numbers]
            self._as_before[row, : len(still_open)] = still_open
        for row, start in enumerate(self.starts):
            doing = None if start.task else self._work.doing.get(start.truck)
            if doing and (key := (doing.trailer or "", doing.target)) in numbers:
                self._steady[row, numbers[key]] = (
                    self._weights.steady_hauls * self._work.typical_haul_s
                )
        got = {_subject(haul): gain for tour in earlier.values() for haul, gain in tour}
        self._price = np.array([got.get(_subject(haul), 0.0) for haul in self.hauls])

    def _cost(self, start_s: Floats) -> Floats:
        """Price beginning each haul at a time. Only differences between times mean anything."""
        weights, typical_s = self._weights, self._work.typical_haul_s
        served_s = np.maximum(start_s + self._work_s, self._ready_s)
        over_s = served_s - self._latest_s
        risk = np.clip(1 + over_s / (weights.risk_hauls * typical_s), 0, 1)
        lateness = weights.late_hauls * typical_s * (0.7 * risk + 0.3 * (over_s > 0))
        lateness += weights.late_second * np.maximum(over_s, 0)
        waited_s = np.maximum(served_s - self._waits_from_s, 0)
        waiting = self._weight**weights.priority_power * (served_s - self._work.yard.now_s)
        waiting += waited_s**2 / (2 * weights.starving_hauls * typical_s)
        return waiting + self._weight * lateness * (1 + weights.firm * self._firm)

    def _left_out_s(self) -> Floats:
        """Return when each haul begins if no tour has it: so late that fetching it always pays."""
        work = self._work
        direct = [each.task is None for each in self.starts]
        nearest_s = self._empty_s[self._row[self._start_node[direct]]].min(axis=0) % _NEVER
        fetching_s = nearest_s * (
            1 + self._weights.empty_second / self._weight**self._weights.priority_power
        )
        begins_s = np.maximum(self._from_s, self._ready_s - self._work_s)
        begins_s = np.maximum(begins_s, min(truck.free_s for truck in work.trucks.values()))
        horizon_s = work.yard.now_s + self._weights.left_out_hauls * work.typical_haul_s
        return np.maximum(
            horizon_s, begins_s + fetching_s + _LEAST_DELAY_HAULS * work.typical_haul_s
        )

    def _started(self) -> _Ends:
        count = len(self.starts)
        gain = np.array([each.gain for each in self.starts])
        padding = np.full((count, self._weights.tour_length), -1)
        zeros = np.zeros(padding.shape)
        return _Ends(
            Tours(np.arange(count), padding, zeros, zeros, gain),
            self._start_node,
            np.array([each.free_s for each in self.starts]),
            np.array([each.spare_kwh for each in self.starts]),
            gain,
        )

    def _extend(self, ends: _Ends, depth: int, width: int) -> _Ends:
        tours, rows = ends.tours, self._row[ends.node]
        empty_s = self._empty_s[rows]
        start_s = np.maximum(ends.free_s[:, None] + empty_s, self._from_s)
        done_s = start_s + self._work_s
        rates = Rates(*self._rates[tours.start].T[:, :, None])
        busy_s = done_s - ends.free_s[:, None]
        used_kwh = use_kwh(
            rates, empty_m=self._empty_m[rows], loaded_m=self._loaded_m, seconds=busy_s
        )
        spare_kwh = ends.spare_kwh[:, None] - used_kwh
        added = self._left_out - self._cost(start_s) - self._weights.empty_second * empty_s
        added += self._steady if depth == 0 else 0.0
        homeward_kwh = use_kwh(rates, empty_m=self._work.roads.metres_to_charger[self._target])
        possible = (added > 0) & (spare_kwh >= homeward_kwh) & self._allowed[tours.start]
        for answered in self.call[tours.hauls[:, :depth]].T if self.calls else ():
            possible &= (answered[:, None] != self.call[:-1]) | (self.call[:-1] < 0)
        for moved in self.trailer[tours.hauls[:, :depth]].T:
            possible &= moved[:, None] != self.trailer[:-1]
        merit = np.where(possible, ends.merit[:, None] + added - self._price, -np.inf)

        parent, haul = np.nonzero(possible & self._promising(tours, merit, depth, width))
        hauls, gains, lifts_s = tours.hauls[parent], tours.gains[parent], tours.lifts_s[parent]
        lifts_s[:, depth] = start_s[parent, haul]
        hauls[:, depth], gains[:, depth] = haul, added[parent, haul]
        return _Ends(
            Tours(tours.start[parent], hauls, gains, lifts_s, tours.gain[parent] + gains[:, depth]),
            self._target[haul],
            done_s[parent, haul],
            spare_kwh[parent, haul],
            merit[parent, haul],
        )

    def _promising(self, tours: Tours, merit: Floats, depth: int, width: int) -> NDArray[np.bool_]:
        """Mark the best extensions for each truck and for each haul, and those of the last plan."""
        marked = np.zeros(merit.shape, dtype=bool)
        truck, distinct = self.truck[tours.start], merit.copy() if self._answers else merit
        for answers in self._answers:
            # Otherwise the hauls of one call, being much alike, would fill a truck's whole beam.
            among = merit[:, answers]
            distinct[:, answers] = np.where(among < among.max(axis=1)[:, None], -np.inf, among)
        for low, high in pairwise([0, *(np.flatnonzero(np.diff(truck)) + 1), len(truck)]):
            block = distinct[low:high].ravel()
            best = np.argpartition(-block, width)[:width] if block.size > width else slice(None)
            marked[low:high].reshape(-1)[best] = True
        if len(merit) > _TAKERS:
            np.put_along_axis(
                marked, np.argpartition(-merit, _TAKERS, axis=0)[:_TAKERS], True, axis=0
            )
        before = self._as_before[truck]
        same = (before[:, :depth] == tours.hauls[:, :depth]).all(axis=1) & (before[:, depth] >= 0)
        marked[same, before[same, depth]] = True
        return marked


def _subject(haul: Haul) -> tuple[bool, str | None]:
    """Return what a haul is one way of doing: answering a call, or moving a trailer."""
    return haul.call, haul.mission if haul.call else haul.trailer
