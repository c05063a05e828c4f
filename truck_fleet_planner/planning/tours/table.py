"""The starts and hauls of one replan as arrays, so that thousands of tours are valued at once.

A tour is a row of numbers: a start, and then a few hauls, padded with -1. Its gain is the waiting
that it saves against leaving those hauls for later.
"""

from collections.abc import Hashable, Sequence
from itertools import pairwise, takewhile
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from truck_fleet_planner.core.energy import Rates, use_kwh
from truck_fleet_planner.core.roads import Floats
from truck_fleet_planner.core.snapshot import ROBOT, TruckCrew
from truck_fleet_planner.planning.tours.starts import TourStarts
from truck_fleet_planner.planning.work.tasks import Charge, Haul
from truck_fleet_planner.planning.work.work import Work

Ints = NDArray[np.intp]

_LEAST_DELAY_HAULS = 1.0
"""A haul that is in no tour is taken to begin at least this much later than it could."""
_NEVER = 1e9
_INSTANT_S = 1e-9
_LEAST_WEIGHT = 0.01
"""A rolling run serves even a stop of no priority."""


class Timing(NamedTuple):
    """How each of some tours would go."""

    gain: Floats
    """Minus infinity if its truck may not make it, or has too little charge."""
    lifts_s: Floats
    """When each of its hauls begins."""


class TourTable:
    """Values tours, and says what each takes up."""

    def __init__(self, work: Work, starts: TourStarts) -> None:
        self._work, self._weights = work, work.weights
        self.starts, self._contested = starts.all, starts.contested
        due = [haul for each in work.hauls.values() for haul in each]
        self.hauls = [*due, *work.staging, *(each.haul for each in work.expected)]
        self.numbers = {(haul.trailer, haul.target): n for n, haul in enumerate(self.hauls)}
        self.due = len(due)
        """The hauls from this number on need not be made yet."""
        self.known = len(due) + len(work.staging)
        """The hauls from this number on are only expected."""
        self._trucks = {name: number for number, name in enumerate(work.trucks)}
        self.truck = np.array([self._trucks[each.truck] for each in self.starts])
        """By start."""
        self.start_gain = np.array([each.gain for each in self.starts])
        self.direct = np.flatnonzero([each.task is None for each in self.starts])
        """By truck, the start with no charge. Its other starts follow that."""
        self.first_charge = np.full(len(work.trucks), -1)
        """By truck, the shortest charge at the charger where that gains most, if it gains."""
        best = [0.0] * len(work.trucks)
        for number, (before, start) in enumerate(pairwise(self.starts), 1):
            truck = self._trucks[start.truck]
            is_shortest = start.task and not (before.task and before.node == start.node)
            if is_shortest and start.gain > best[truck]:
                self.first_charge[truck], best[truck] = number, start.gain
        self._number_things(starts)
        self._measure_starts()
        self._measure_hauls()
        self._measure_empty_drives()
        self._left_out = self._price_leaving_out()

    def time(self, tours: Ints) -> Timing:
        """Run some tours ahead, without traffic but at the pace of the day."""
        starts = tours[:, 0]
        rows, gain = np.arange(len(tours)), self.start_gain[starts]
        lifts_s = np.zeros((len(tours), tours.shape[1] - 1))
        node, free_s = self._start_row[starts], self._free_s[starts]
        spare_kwh = self._spare_kwh[starts]
        gain += self._steady_gain * (tours[:, 1] == self._doing[starts])
        for depth in range(lifts_s.shape[1]):
            goes_on = np.flatnonzero(tours[rows, depth + 1] >= 0)
            if not goes_on.size:
                break
            rows, node, free_s = rows[goes_on], node[goes_on], free_s[goes_on]
            haul, truck = tours[rows, depth + 1], self.truck[starts[rows]]
            empty_s, work_s = self._empty_s[node, haul], self.work_s[haul]
            if self._crews is None:
                lift_s = self._begins_s(haul, free_s + empty_s)
            else:
                pace, off_s, back_s = self._crews[:, truck]
                empty_s, work_s = pace * empty_s, pace * work_s
                lift_s = self._begins_s(haul, free_s + empty_s)
                lift_s = np.where(lift_s < off_s, lift_s, np.maximum(lift_s, back_s + empty_s))
            lifts_s[rows, depth] = lift_s
            done_s, rates = lift_s + work_s, Rates(*self._rates[:, truck])
            spare_kwh = spare_kwh[goes_on] - use_kwh(
                rates,
                empty_m=self._empty_m[node, haul],
                loaded_m=self._loaded_m[haul],
                seconds=done_s - free_s,
            )
            added = self._left_out[haul] - self._cost(haul, done_s)
            added -= self._weights.empty_second * empty_s
            lasts = spare_kwh >= use_kwh(rates, empty_m=self._homeward_m[haul])
            gain[rows] += np.where(lasts & self._allowed[truck, haul], added, -np.inf)
            node, free_s = self._target_row[haul], done_s
        return Timing(gain, lifts_s)

    def misfit_s(self, tours: Ints, lifts_s: Floats, places: Ints) -> Floats:
        """Estimate how ill each haul (columns) would follow the first hauls of tours (rows)."""
        rows, last = np.arange(len(tours)), tours[np.arange(len(tours)), places]
        begun = places > 0
        start, haul = np.where(begun, 0, last), np.where(begun, last, 0)
        done_s = lifts_s[rows, places - 1] + self.work_s[haul]
        free_s = np.where(begun, done_s, self._free_s[start])
        empty_s = self._empty_s[np.where(begun, self._target_row[haul], self._start_row[start])]
        late_s = empty_s + (free_s[:, None] - self._from_s)
        misfit_s = np.maximum(late_s, -0.5 * late_s) + empty_s
        return np.where(self._allowed[self.truck[tours[:, 0]]], misfit_s, np.inf)

    def like(self, direct: int, charge: Charge | None) -> int:
        """Return a truck's start that is most like an earlier charge, given its direct one."""
        others = takewhile(lambda x: self.starts[x].task, range(direct + 1, len(self.starts)))
        apart_s = {
            number: abs(task.for_s - charge.for_s)
            for number in others
            if charge and (task := self.starts[number].task) and task.target == charge.target
            if not (self._contested and self.starts[number].takes_plug)
        }
        return min(apart_s, key=apart_s.__getitem__, default=direct)

    def uses(self, tours: Ints) -> Ints:
        """Number the things that each tour takes up, padded with -1."""
        by_hauls = self.haul_uses[tours[:, 1:]].reshape(len(tours), -1)
        return np.hstack([self.start_uses[tours[:, 0]], by_hauls])

    def _number_things(self, starts: TourStarts) -> None:
        """Number the trucks, trailers, calls, chargers and the site's power, with their supply."""
        numbers: dict[Hashable, int] = {}
        self.supply: list[int] = []

        def number(thing: Hashable, supply: int = 1) -> int:
            if thing not in numbers:
                numbers[thing] = len(self.supply)
                self.supply.append(supply)
            return numbers[thing]

        self.start_uses = np.full((len(self.starts), 3), -1)
        for row, start in zip(self.start_uses, self.starts, strict=True):
            row[0] = number(("truck", start.truck))
            if start.takes_plug:
                row[1] = number(("charger", start.node), starts.plugs[start.node])
                row[2] = number("power", starts.sessions)
        by_haul = [
            (number(("trailer", x.trailer)), number(("call", x.mission)) if x.call else -1)
            for x in self.hauls[: self.known]
        ]
        by_haul += [(number(("expected", x.trailer)), -1) for x in self.hauls[self.known :]]
        self.haul_uses = np.array([*by_haul, (-1, -1)])
        """Each haul's trailer and call, with a last row for the padding."""

    def _measure_starts(self) -> None:
        work = self._work
        self._free_s = np.array([each.free_s for each in self.starts])
        self._spare_kwh = np.array([each.spare_kwh for each in self.starts])
        ratings = [work.network.trucks[name] for name in work.trucks]
        self._rates = np.array([[getattr(x, rate) for x in ratings] for rate in Rates._fields])
        doing = {
            x: self.numbers.get((y.trailer or "", y.target), -2) for x, y in work.doing.items()
        }
        self._doing = np.array([-2 if x.task else doing.get(x.truck, -2) for x in self.starts])
        self._steady_gain = self._weights.steady_hauls * work.typical_haul_s
        crews = [truck.crew for truck in work.trucks.values()]
        timing = [(crew.pace, *_time_off_s(crew)) for crew in crews]
        self._crews = np.array(timing).T if any(crew != ROBOT for crew in crews) else None
        """By truck, its pace, and when its next break begins and ends."""

    def _measure_hauls(self) -> None:
        work, roads, hauls = self._work, self._work.roads, self.hauls

        def column(field: str) -> Floats:
            return np.array([getattr(haul, field) for haul in hauls], dtype=float)

        self._target = np.array([roads.index[haul.target] for haul in hauls], dtype=np.intp)
        handling_s = work.network.hitch_s + work.network.unhitch_s
        self.work_s = handling_s + work.pace * (column("work_s") - handling_s)
        self._from_s, self._ready_s = column("hitch_from_s"), column("ready_s")
        self._waits_from_s, self._latest_s = column("waits_from_s"), column("latest_s")
        self._spread_s = np.array([_INSTANT_S] * self.known + [x.spread_s for x in work.expected])
        weight = np.maximum(column("weight"), _LEAST_WEIGHT)
        self._waiting_weight = weight**self._weights.priority_power
        self._late_weight = weight * (1 + self._weights.firm * column("firm"))
        self._loaded_m = np.array(
            [roads.metres_from(haul.origin, True)[roads.index[haul.target]] for haul in hauls]
        )
        self._homeward_m = roads.metres_to_charger[self._target]
        fleets = {haul.trucks for haul in hauls}
        may = {fleet: [name in fleet for name in work.trucks] for fleet in fleets}
        allowed = np.array([may[haul.trucks] for haul in hauls], dtype=bool)
        self._allowed = allowed.reshape(len(hauls), len(work.trucks)).T

    def _measure_empty_drives(self) -> None:
        """Tabulate the drives from wherever a truck can be free to each haul's origin."""
        roads = self._work.roads
        start_node = np.array(roads.numbers(each.node for each in self.starts))
        nodes = np.union1d(start_node, self._target)
        self._start_row = np.searchsorted(nodes, start_node)
        self._target_row = np.searchsorted(nodes, self._target)
        origins = {x: n for n, x in enumerate(dict.fromkeys(haul.origin for haul in self.hauls))}
        column = [origins[haul.origin] for haul in self.hauls]

        def table(rows: Sequence[Floats]) -> Floats:
            by_origin = np.reshape([row[nodes] for row in rows], (len(origins), len(nodes)))
            return np.ascontiguousarray(np.minimum(by_origin, _NEVER)[column].T)

        self._empty_s = table([roads.seconds_to(x, False) for x in origins]) * self._work.pace
        self._empty_m = table([roads.metres_to(x, False) for x in origins])

    def _begins_s(self, haul: Ints, there_s: Floats) -> Floats:
        """Return the mean of the later of a truck's arrival and of the haul's becoming possible."""
        from_s, spread_s = self._from_s[haul], self._spread_s[haul]
        overlap_s = np.maximum(spread_s - np.abs(there_s - from_s), 0)
        return np.maximum(there_s, from_s) + overlap_s**2 / (4 * spread_s)

    def _cost(self, haul: Ints, done_s: Floats) -> Floats:
        """Price ending hauls at some times. Only differences between times mean anything."""
        weights, typical_s = self._weights, self._work.typical_haul_s
        served_s = np.maximum(done_s, self._ready_s[haul])
        over_s = served_s - self._latest_s[haul]
        risk = np.minimum(np.maximum(1 + over_s / (weights.risk_hauls * typical_s), 0), 1)
        lateness = weights.late_hauls * typical_s * (0.7 * risk + 0.3 * (over_s > 0))
        lateness += weights.late_second * np.maximum(over_s, 0)
        waited_s = np.maximum(served_s - self._waits_from_s[haul], 0)
        waiting = self._waiting_weight[haul] * (served_s - self._work.yard.now_s)
        waiting += waited_s**2 / (2 * weights.starving_hauls * typical_s)
        return waiting + self._late_weight[haul] * lateness

    def _price_leaving_out(self) -> Floats:
        """Price each haul if no tour has it: it begins so late that fetching it always pays."""
        work, weights = self._work, self._weights
        nearest_s = self._empty_s[self._start_row[self.direct]].min(axis=0)
        fetching_s = nearest_s * (1 + weights.empty_second / self._waiting_weight)
        begins_s = np.maximum(self._from_s, self._ready_s - self.work_s)
        begins_s = np.maximum(begins_s, min(truck.free_s for truck in work.trucks.values()))
        begins_s += np.where(nearest_s < _NEVER / 2, fetching_s, 0)
        begins_s += _LEAST_DELAY_HAULS * work.typical_haul_s
        horizon_s = work.yard.now_s + weights.left_out_hauls * work.typical_haul_s
        done_s = np.maximum(horizon_s, begins_s) + self.work_s
        # Staging is worth only its bonus.
        done_s[self.due : self.known] = (self._from_s + self.work_s)[self.due : self.known]
        # What is left out is done later by its best haul, whichever that is.
        least: dict[Hashable, float] = {}
        costs = self._cost(np.arange(len(self.hauls)), done_s).tolist()
        for haul, cost in zip(self.hauls, costs, strict=True):
            least[_subject(haul)] = min(cost, least.get(_subject(haul), cost))
        return np.array([least[_subject(haul)] + haul.bonus for haul in self.hauls])


def _subject(haul: Haul) -> tuple[bool, str | None]:
    """Return what a haul is one way of doing: answering a call, or moving a trailer."""
    return haul.call, haul.mission if haul.call else haul.trailer


def _time_off_s(crew: TruckCrew) -> tuple[float, float]:
    off = crew.time_off
    return (off.from_s, min(off.until_s, _NEVER)) if off else (np.inf, 0.0)
