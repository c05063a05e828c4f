"""Builds the tours that the move-level MILP chooses from, by a beam search from every truck.

A tour is an optional charge and then up to three hauls. Its gain is the waiting that it saves.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from truck_fleet_planner.planning.moves import prices
from truck_fleet_planner.planning.moves.board import Board
from truck_fleet_planner.planning.routing.roads import Floats
from truck_fleet_planner.planning.routing.tasks import Charge, Haul, Task, purpose_of_task

Ints = NDArray[np.intp]
BEAM = (8, 12, 10)
"""How many tours of each length are kept for a truck."""
TAKERS = 2
"""And how many more for each haul, so that none is overlooked."""


class Tour(NamedTuple):
    """What one truck would do, in order."""

    truck: str
    tasks: tuple[Task, ...]
    gain: float
    gains: tuple[float, ...] = ()
    """What each task adds."""


class _Ends(NamedTuple):
    """Tours, and as arrays the state in which each leaves its truck."""

    tours: list[Tour]
    truck: Ints
    node: Ints
    free_s: Floats
    spare_kwh: Floats
    gain: Floats
    merit: Floats
    """The gain beyond what the last plan got from the same trailers."""
    moved: NDArray[np.bool_]
    """By tour and trailer."""


class TourBuilder:
    """Extends all tours by all hauls at once, and keeps the promising ones."""

    def __init__(self, board: Board, earlier: Sequence[Tour]) -> None:
        self._board = board
        self._names = list(board.trucks)
        self._hauls = hauls = [haul for each in board.hauls.values() for haul in each]
        roads = board.roads
        ratings = [board.site.trucks[name] for name in self._names]
        self._empty_kwh_per_m = np.array([each.empty_kwh_per_km / 1000 for each in ratings])
        self._loaded_kwh_per_m = np.array([each.loaded_kwh_per_km / 1000 for each in ratings])
        self._aux_kwh_per_s = np.array([each.aux_kw / 3600 for each in ratings])

        numbers = {trailer: number for number, trailer in enumerate(board.hauls)}
        self._trailer = np.array([numbers[haul.trailer] for haul in hauls], dtype=np.intp)
        self._target = np.array([roads.index[haul.target] for haul in hauls], dtype=np.intp)
        handling_s = board.site.hitch_s + board.site.unhitch_s
        fields = np.array([haul[3:] for haul in hauls], dtype=float).reshape(-1, 6).T
        work_s, self._from_s, self._ready_s, *self._terms = fields
        self._work_s = handling_s + (work_s - handling_s) * board.pace
        self._loaded_m = np.array(
            [roads.metres_from(haul.origin, True)[roads.index[haul.target]] for haul in hauls]
        )
        self._homeward_m = roads.metres_to_charger[self._target]

        places = {truck.node for truck in board.trucks.values()} | set(board.site.chargers)
        nodes = np.union1d([roads.index[node] for node in places], self._target).astype(np.intp)
        self._row = np.zeros(len(roads.names), dtype=np.intp)
        self._row[nodes] = np.arange(len(nodes))
        shape = len(hauls), len(nodes)
        seconds = [roads.seconds_to(haul.origin, False)[nodes] for haul in hauls]
        metres = [roads.metres_to(haul.origin, False)[nodes] for haul in hauls]
        self._empty_s = np.minimum(np.reshape(seconds, shape).T * board.pace, _NEVER)
        self._empty_m = np.minimum(np.reshape(metres, shape).T, _NEVER)
        self._left_out = self._cost(self._left_out_s())

        self._column: dict[tuple[str | None, str], int] = {
            (haul.trailer, haul.target): n for n, haul in enumerate(hauls)
        }
        self._earlier = {tour.truck: tour for tour in earlier}
        got = {
            task.trailer: gain
            for tour in earlier
            for task, gain in zip(tour.tasks, tour.gains, strict=True)
            if isinstance(task, Haul)
        }
        self._price = np.array([got.get(haul.trailer, 0.0) for haul in hauls])

    def tours(self) -> list[Tour]:
        """List tours that gain something."""
        ends = self._starts()
        tours = list(ends.tours)
        for width in BEAM if self._hauls else ():
            ends = self._extend(ends, width)
            tours += ends.tours
        return [tour for tour in tours if tour.gain > 0]

    def _cost(self, start_s: Floats) -> Floats:
        latest_s, weight, firm = self._terms
        served_s = np.maximum(start_s + self._work_s, self._ready_s)
        now_s = self._board.outlook.now_s
        return prices.wait_cost(served_s - now_s, weight, latest_s - now_s, firm, self._board.job_s)

    def _left_out_s(self) -> Floats:
        """Return when each haul begins if no tour has it: so late that fetching it always pays."""
        board = self._board
        rows = self._row[[board.roads.index[truck.node] for truck in board.trucks.values()]]
        empty_s = self._empty_s[rows]
        begins_s = np.maximum(self._from_s, self._ready_s - self._work_s)
        _, weight, _ = self._terms
        horizon_s = board.outlook.now_s + prices.LEFT_OUT_JOBS * board.job_s
        soonest_s = np.maximum(begins_s, min(truck.free_s for truck in board.trucks.values()))
        nearest_s = empty_s.min(axis=0) % _NEVER
        worth_s = nearest_s * (1 + prices.EMPTY_SECOND / weight**prices.PRIORITY_POWER)
        return np.maximum(horizon_s, soonest_s + worth_s + board.job_s)

    def _starts(self) -> _Ends:
        board = self._board
        starts = []
        for number, name in enumerate(self._names):
            truck = board.trucks[name]
            starts.append(
                (Tour(name, (), 0.0), number, truck.node, truck.free_s, board.spare_kwh(name))
            )
            starts += [(each[0], number, *each[1:]) for each in self._charges(name)]
        tours, truck_of, nodes, free_s, spare_kwh = zip(*starts, strict=True)
        gain = np.array([tour.gain for tour in tours])
        return _Ends(
            list(tours),
            np.array(truck_of),
            np.array([board.roads.index[node] for node in nodes]),
            np.array(free_s),
            np.array(spare_kwh),
            gain,
            gain,
            np.zeros((len(tours), len(board.hauls)), dtype=bool),
        )

    def _charges(self, name: str) -> Iterator[tuple[Tour, str, float, float]]:
        board, roads = self._board, self._board.roads
        truck, rating = board.trucks[name], board.site.trucks[name]
        here = roads.index[truck.node]
        usable_kwh = rating.battery_kwh - rating.reserve_kwh
        for charger in board.plugs():
            empty_s = roads.seconds_to(charger, False)[here] * board.pace
            used_kwh = board.site.drive_kwh(name, roads.metres_to(charger, False)[here], False)
            used_kwh += rating.aux_kw * empty_s / 3600
            level_kwh = truck.energy_kwh - used_kwh
            if not level_kwh >= board.site.floor_kwh(name, truck.energy_kwh):
                continue
            kwh_per_s = board.site.yard.node[charger].charge_kw / 3600
            full_s = (rating.battery_kwh - level_kwh) / kwh_per_s
            full_enough = 0.999 if charger == truck.node else prices.TOP_UP_BELOW_SOC
            if truck.energy_kwh >= full_enough * rating.battery_kwh:
                continue
            for for_s in dict.fromkeys(min(full_s, n * board.job_s) for n in prices.CHARGE_JOBS):
                share = (level_kwh - rating.reserve_kwh) / usable_kwh
                gain = prices.charge_worth(share, share + for_s * kwh_per_s / usable_kwh, for_s)
                task = Charge(charger, for_s)
                gain += self._steadiness(name, task) - prices.EMPTY_SECOND * empty_s
                if board.spare_kwh(name) < used_kwh + 0.05 * usable_kwh:
                    gain = max(gain, 0.0) + board.job_s * (1 - share)
                spare_kwh = board.spare_kwh(name) + for_s * kwh_per_s - used_kwh
                yield (
                    Tour(name, (task,), gain, (gain,)),
                    charger,
                    truck.free_s + empty_s + for_s,
                    spare_kwh,
                )

    def _steadiness(self, name: str, task: Task) -> float:
        steady = self._board.doing.get(name) == purpose_of_task(task)
        return steady * prices.STEADY_JOBS * self._board.job_s

    def _extend(self, ends: _Ends, width: int) -> _Ends:
        rows, truck = self._row[ends.node], ends.truck[:, None]
        empty_s = self._empty_s[rows]
        start_s = np.maximum(ends.free_s[:, None] + empty_s, self._from_s)
        done_s = start_s + self._work_s
        spare_kwh = ends.spare_kwh[:, None] - (
            self._empty_kwh_per_m[truck] * self._empty_m[rows]
            + self._loaded_kwh_per_m[truck] * self._loaded_m
            + self._aux_kwh_per_s[truck] * (done_s - ends.free_s[:, None])
        )
        added = self._left_out - self._cost(start_s) - prices.EMPTY_SECOND * empty_s
        kept = np.zeros(added.shape, dtype=bool)
        for row, tour in enumerate(ends.tours):
            doing = None if tour.tasks else self._board.doing.get(tour.truck)
            if doing and (column := self._column.get((doing.trailer, doing.target))) is not None:
                added[row, column] += prices.STEADY_JOBS * self._board.job_s
            if (column := self._next_as_before(tour)) is not None:
                kept[row, column] = True
        possible = (
            (added > 0)
            & (spare_kwh >= self._empty_kwh_per_m[truck] * self._homeward_m)
            & ~ends.moved[:, self._trailer]
        )
        merit = np.where(possible, ends.merit[:, None] + added - self._price, -np.inf)
        _mark_best(kept, merit, ends.truck, width)
        parent, haul = np.nonzero(kept & possible)
        gains = added[parent, haul]
        moved = ends.moved[parent]
        moved[np.arange(len(parent)), self._trailer[haul]] = True
        tours = [
            Tour(tour.truck, (*tour.tasks, self._hauls[n]), tour.gain + gain, (*tour.gains, gain))
            for row, n, gain in zip(parent.tolist(), haul.tolist(), gains.tolist(), strict=True)
            for tour in [ends.tours[row]]
        ]
        return _Ends(
            tours,
            ends.truck[parent],
            self._target[haul],
            done_s[parent, haul],
            spare_kwh[parent, haul],
            ends.gain[parent] + gains,
            merit[parent, haul],
            moved,
        )

    def _next_as_before(self, tour: Tour) -> int | None:
        """Return the haul that follows if the tour is the start of its truck's last one."""
        earlier = self._earlier.get(tour.truck)
        if earlier is None:
            return None
        columns = [self._column_of(task) for task in earlier.tasks]
        before = [column for column in columns if column is not None]
        now = [column for task in tour.tasks if (column := self._column_of(task)) is not None]
        return before[len(now)] if len(now) < len(before) and before[: len(now)] == now else None

    def _column_of(self, task: Task) -> int | None:
        return self._column.get((task.trailer, task.target)) if isinstance(task, Haul) else None


_NEVER = 1e9


def _mark_best(kept: NDArray[np.bool_], merit: Floats, truck: Ints, width: int) -> None:
    """Mark the best few entries of each truck's rows, and of each haul's column."""
    bounds = [0, *(np.flatnonzero(np.diff(truck)) + 1).tolist(), len(truck)]
    for low, high in pairwise(bounds):
        block = merit[low:high].ravel()
        best = np.argpartition(-block, width)[:width] if block.size > width else slice(None)
        kept[low:high].reshape(-1)[best] = True
    takers = np.argsort(-merit, axis=0)[:TAKERS]
    np.put_along_axis(kept, takers, True, axis=0)
