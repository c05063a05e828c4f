"""The MILP policy: the best set of tours, of which each truck begins the first task."""

from collections.abc import Iterator, Sequence

import numpy as np

from truck_fleet_planner.core.roads import Floats
from truck_fleet_planner.milp.packing import pack, packing_program
from truck_fleet_planner.planning.formulas.rows import ClauseRows, HaulVariable
from truck_fleet_planner.planning.options import RollingOptions
from truck_fleet_planner.planning.tours.search import TourSearch
from truck_fleet_planner.planning.tours.stand_by import stand_by
from truck_fleet_planner.planning.tours.starts import TourStarts
from truck_fleet_planner.planning.tours.table import Ints, TourTable
from truck_fleet_planner.planning.work.power import with_power
from truck_fleet_planner.planning.work.tasks import Assignment, Charge, Haul, Task
from truck_fleet_planner.planning.work.work import Work

_TIMED_OUT = "the solver found no tours in time, so they were packed greedily"


class TourAssigner:
    """Remembers its last tours, as the next ones are improvements of them."""

    def __init__(self, options: RollingOptions) -> None:
        self._options = options
        self._earlier: dict[str, tuple[Charge | None, list[Haul]]] = {}

    def assign(self, work: Work, rows: ClauseRows) -> Assignment:
        """Choose the tours, without the solver if the policy says so or it runs out of time."""
        if not work.trucks:
            return Assignment()
        table = TourTable(work, TourStarts(work))
        search = TourSearch(table, self._recall(work, table))
        search.improve(work.deadline)
        tours, cut_short, fallback = search.plan, False, ""
        if self._options.policy != "greedy":
            if packing := self._pack(work, table, search, rows):
                tours, cut_short = packing
            else:
                cut_short, fallback = True, _TIMED_OUT
        queued = {
            table.hauls[haul]: table.starts[start].truck
            for start, *hauls in tours.tolist()
            for haul in hauls
            if 0 <= haul < table.due
        }
        return Assignment(
            with_power(work, self._begin(work, table, tours)), queued, cut_short, fallback
        )

    def _pack(
        self, work: Work, table: TourTable, search: TourSearch, rows: ClauseRows
    ) -> tuple[Ints, bool] | None:
        """Return the MILP's tours and whether time cut it short, if it found any."""
        timed = [
            number
            for number, haul in enumerate(table.hauls[: table.due])
            if haul.trailer in rows.trailers and not (haul.shunt or haul.call)
        ]
        tours = search.candidates(timed)
        gains, lifts_s = table.time(tours)
        tours, gains, lifts_s = tours[gains > 0], gains[gains > 0], lifts_s[gains > 0]
        if not gains.size:
            return tours, False
        # Among equals the search's own tours win, so that trucks keep their tasks.
        gains += 0.01 * (tours == search.plan[table.truck[tours[:, 0]]]).all(axis=1)
        program = packing_program(gains, table.uses(tours), table.supply)
        columns = _columns(table, tours, lifts_s, timed)
        rows.add(program, columns, work.weights.firm * work.typical_haul_s)
        packing = pack(program, len(gains), self._options.solver, work.deadline.left_s / 2)
        return packing and (tours[packing.chosen], packing.cut_short)

    def _recall(self, work: Work, table: TourTable) -> Ints:
        """Return each truck's last tour in today's numbers, less the hauls that are not open."""
        numbers = table.numbers
        firsts = {x.trailer: n for n, x in reversed(list(enumerate(table.hauls))) if not x.call}
        tours = np.full((len(work.trucks), 1 + work.weights.tour_length), -1)
        for tour, name, direct in zip(tours, work.trucks, table.direct.tolist(), strict=True):
            charge, hauls = self._earlier.get(name, (None, []))
            still = (numbers.get((x.trailer, x.target), firsts.get(x.trailer)) for x in hauls)
            kept = [table.like(direct, charge), *(x for x in still if x is not None)]
            tour[: len(kept)] = kept
        return tours

    def _begin(self, work: Work, table: TourTable, tours: Ints) -> dict[str, Task]:
        """Remember some tours, and return the first task of each."""
        tasks: dict[str, Task] = {}
        self._earlier, waiting = {}, {}
        for number, *hauls in tours.tolist():
            start, first = table.starts[number], hauls[0]
            self._earlier[start.truck] = start.task, [table.hauls[x] for x in hauls if x >= 0]
            if start.task:
                tasks[start.truck] = start.task
            elif first >= table.known:
                waiting[start.truck] = work.expected[first - table.known]
            elif first >= 0:
                tasks[start.truck] = table.hauls[first]
        return tasks | stand_by(work, waiting)


def _columns(
    table: TourTable, tours: Ints, lifts_s: Floats, timed: Sequence[int]
) -> Iterator[HaulVariable]:
    """Yield the times at which each tour would make some hauls."""
    for number in timed:
        for tour, depth in np.argwhere(tours[:, 1:] == number).tolist():
            lift_s, trailer = lifts_s[tour, depth], table.hauls[number].trailer
            yield HaulVariable(tour, trailer, lift_s, lift_s + table.work_s[number])
