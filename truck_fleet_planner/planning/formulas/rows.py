"""Clauses as rows of the MILPs that give out trucks: the tours, and the lane-level window.

An itinerary fixes where each trailer goes next. When it is lifted and put down depends on the
truck, so `at(T, place)` at a tick is linear in the timed columns:

    there before - the columns that lift T from it by then + those that drop T in it by then
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cache
from math import inf
from typing import NamedTuple

from truck_fleet_planner.milp.gates import Linear
from truck_fleet_planner.milp.program import Program
from truck_fleet_planner.model.formula import At, Present
from truck_fleet_planner.mtl.signals import Stand, signal_of
from truck_fleet_planner.mtl.syntax import first_tick, last_tick
from truck_fleet_planner.mtl.ticks import contains
from truck_fleet_planner.planning.formulas.cells import ClauseGrid, edges_for
from truck_fleet_planner.planning.formulas.forecast import Forecast, Itineraries, follow


class HaulVariable(NamedTuple):
    """A variable that has a trailer lifted, put down or both, for its itinerary's next haul."""

    variable: int
    trailer: str
    lift_s: float | None
    drop_s: float | None


class _Change(NamedTuple):
    """What a column adds to a trailer's standing at a node, over a range of ticks."""

    variable: int
    sign: float
    node: str
    first: int
    last: int


class ClauseRows:
    """The clauses of the groups in which the timing of the next hauls matters."""

    def __init__(
        self, groups: Sequence[tuple[Forecast, Itineraries]] = (), typical_haul_s: float = 0.0
    ) -> None:
        self._groups, self._typical_s = groups, typical_haul_s
        self.trailers = {
            x for _, itineraries in groups for x, hauls in itineraries.items() if hauls
        }
        """Those whose columns are wanted."""

    def add(self, program: Program, columns: Iterable[HaulVariable], miss_cost: float) -> None:
        """Charge a program for each clause that its choice of columns would leave false."""
        by_trailer = defaultdict(list)
        for column in columns:
            by_trailer[column.trailer].append(column)
        for forecast, itineraries in self._groups:
            if timed := {x: by_trailer[x] for x, y in itineraries.items() if y and x in by_trailer}:
                self._add_group(program, forecast, itineraries, timed, miss_cost)

    def _add_group(
        self,
        program: Program,
        forecast: Forecast,
        itineraries: Itineraries,
        timed: Mapping[str, Collection[HaulVariable]],
        miss_cost: float,
    ) -> None:
        network, step_s = forecast.network, forecast.network.step_s
        tracks = {x: follow(each, itineraries.get(x, ())) for x, each in forecast.outsets.items()}
        stands = {name: stands for name, (stands, _) in tracks.items()}
        changes = {x: self._leave_out(forecast, x, stands[x], each) for x, each in timed.items()}
        visits = {name: [visit] for name, (_, visit) in tracks.items()}
        left_out = cache(signal_of(stands, network.yard, step_s, visits))

        times_s = [time_s for each in stands.values() for x in each for time_s in x[1:]]
        times_s += [x for each in visits.values() for y in each for x, _ in y.attributes]
        events = {first_tick(x, step_s) for x in times_s if x < inf}
        events |= {last_tick(x, step_s) + 1 for x in times_s if x < inf}
        events.update(change.first for each in changes.values() for change in each)
        clauses = forecast.clauses.values()
        edges = edges_for(clauses, forecast.tick, self._typical_s / step_s, events, 1)
        grid = ClauseGrid(clauses, forecast.tick, edges)

        def value(atom: At | Present, cell: int, sometime: bool) -> Linear:
            tick, own = grid.cells[cell], changes.get(atom.trailer, ())
            nodes = network.stores_of(atom.place) if isinstance(atom, At) else ()
            terms = [
                (x.variable, x.sign) for x in own if x.node in nodes and x.first <= tick <= x.last
            ]
            return Linear(tuple(terms), float(contains(left_out(atom), tick)))

        for clause in clauses:
            encoder = grid.encoder(program, step_s, clause, value, stands)
            cells = list(grid.open_cells(encoder, clause))
            for _, holds in cells:
                encoder.penalise(holds, miss_cost / len(cells))

    def _leave_out(
        self, forecast: Forecast, name: str, stands: list[Stand], columns: Collection[HaulVariable]
    ) -> list[_Change]:
        """Put a trailer's next haul off beyond every column, and return how each hastens it."""
        step_s, outset, changes = forecast.network.step_s, forecast.outsets[name], []
        index = len(outset.stands)
        if index >= len(stands):
            return []
        times_s = (x for each in columns for x in (each.lift_s, each.drop_s) if x is not None)
        late_s, target = max(times_s) + self._typical_s, stands[index]
        end = last_tick(min(late_s, target.to_s), step_s)
        stands[index] = target._replace(from_s=(end + 1) * step_s)
        if not outset.hitched:
            stands[index - 1] = stands[index - 1]._replace(to_s=end * step_s)
        for variable, _, lift_s, drop_s in columns:
            if lift_s is not None and not outset.hitched:
                changes.append(
                    _Change(variable, -1.0, outset.node, last_tick(lift_s, step_s) + 1, end)
                )
            if drop_s is not None:
                changes.append(_Change(variable, 1.0, target.node, first_tick(drop_s, step_s), end))
        return changes
