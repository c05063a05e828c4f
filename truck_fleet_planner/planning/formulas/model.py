"""The MILP that chooses the itineraries of some trailers, with their clauses as its rows."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cache, partial
from math import inf
from typing import NamedTuple

from truck_fleet_planner.core.snapshot import Clause
from truck_fleet_planner.milp.gates import Linear
from truck_fleet_planner.milp.program import Program
from truck_fleet_planner.milp.solver import solve
from truck_fleet_planner.model.duty import Break
from truck_fleet_planner.model.formula import At, Present
from truck_fleet_planner.model.plan import Status
from truck_fleet_planner.mtl.ticks import Ticks, difference, intersection
from truck_fleet_planner.planning.formulas.cells import ClauseGrid
from truck_fleet_planner.planning.formulas.conditions import (
    ABSENT,
    Situation,
    holds_in,
    ticks_of,
    with_conditions,
)
from truck_fleet_planner.planning.formulas.flow import Setting, TrailerPath
from truck_fleet_planner.planning.formulas.forecast import Forecast, Itineraries
from truck_fleet_planner.planning.formulas.zones import Nodes, Zone, Zoning

_MISS_HAULS = 2000.0
"""What a clause that is false in a cell costs, in typical hauls of one trailer's wait."""
_KEPT = 100.0
"""How much worse it is to break a clause that standing still would keep."""
_Verdicts = dict[tuple[Situation, ...], list[bool]]
"""Whether an atom holds in each of some situations."""


class Candidate(NamedTuple):
    """A trailer that the model may have hauled."""

    zones: list[Zone]
    approach_s: float
    planned: str | None
    time_off: Break | None
    """When every truck that may haul it is next off."""


class Choice(NamedTuple):
    """A solution of the model."""

    itineraries: Itineraries
    misses: float
    """What the cells cost in which it leaves a clause false, though they depend on it."""
    cut_short: bool


class ItineraryModel:
    """Picks the side of each `|`, the time of each `F` and the helping hauls, with the missions.

    Trucks appear only as a number, and room only where it is scarce. Each clause is soft, cell by
    cell, so one that cannot be met costs no other and a breach is kept as short as it can be.
    """

    def __init__(
        self,
        setting: Setting,
        forecast: Forecast,
        candidates: Mapping[str, Candidate],
        zoning: Zoning,
        trucks: int,
    ) -> None:
        self._program, self._setting, self._forecast = Program(), setting, forecast
        self._paths = {
            name: TrailerPath(self._program, setting, forecast.outsets[name], *each)
            for name, each in candidates.items()
        }
        self._settled = cache(partial(ticks_of, signal=forecast.signal({})))
        self._verdicts: dict[At | Present, _Verdicts] = defaultdict(dict)
        self._edges = [round(time_s / setting.network.step_s) for time_s in setting.times_s]
        clauses = [with_conditions(each) for each in forecast.clauses.values()]
        self._grid = ClauseGrid(clauses, forecast.tick, self._edges)
        self._limit_trucks(trucks)
        self._limit_room(zoning)
        lost = forecast.misses({})
        self._misses = [
            miss
            for key, clause in zip(forecast.clauses, clauses, strict=True)
            for miss in self._add_clause(clause, 1 if key in lost else _KEPT)
        ]

    def solve(self, solver: str, time_limit_s: float, gap: float) -> Choice | None:
        """Return the best itineraries that are found in time, if any."""
        solution = solve(
            self._program,
            solver=solver,
            time_limit_s=time_limit_s,
            gap=gap,
            lean=True,
            keep_presolve=True,
        )
        if (values := solution.values) is None:
            return None
        return Choice(
            {name: path.itinerary(values) for name, path in self._paths.items()},
            sum(cost for cost, holds in self._misses if holds.value(values) < 0.5),
            solution.status is not Status.OPTIMAL,
        )

    def _limit_trucks(self, trucks: int) -> None:
        hauling = sum(path.outset.hitched for path in self._paths.values())
        if max(trucks, hauling) < len(self._paths) and self._setting.caution.rounds_up:
            for hauls in zip(*(path.busy for path in self._paths.values()), strict=True):
                self._program.require(
                    [x for each in hauls for x in each], upper=max(trucks, hauling)
                )

    def _limit_room(self, zoning: Zoning) -> None:
        paths, times_s = self._paths.values(), self._setting.times_s
        for nodes in dict.fromkeys(zone.nodes for path in paths for zone in path.zones):
            users = [path for path in paths if any(zone.nodes <= nodes for zone in path.zones)]
            if len(users) < 2 or zoning.room(nodes, times_s[0]) >= len(users):
                continue
            there = sum(not x.outset.hitched and x.outset.node in nodes for x in users)
            for edge, time_s in enumerate([*times_s[1:], inf]):
                terms = [x for path in users for x in _standing(path, nodes, edge)]
                waiting = sum(edge < x.first_edge and x.outset.node in nodes for x in users)
                room = max(there, zoning.room(nodes, min(time_s, times_s[-1])))
                self._program.require(terms, upper=room - waiting)

    def _add_clause(self, clause: Clause, weight: float) -> Iterator[tuple[float, Linear]]:
        """Yield the cost and the truth of a clause in each cell where that is open."""
        step_s = self._setting.network.step_s
        encoder = self._grid.encoder(
            self._program, step_s, clause, self._atom, self._forecast.outsets
        )
        haul_ticks = self._setting.typical_haul_s / step_s
        for cell, holds in self._grid.open_cells(encoder, clause):
            first, last = self._grid.ticks(cell)
            ticks = min(last, clause.last, first + 10 * haul_ticks) - max(first, clause.first)
            cost = weight * _MISS_HAULS * (1 + ticks / haul_ticks)
            encoder.penalise(holds, cost)
            yield cost, holds

    def _atom(self, atom: At | Present, cell: int, sometime: bool) -> Linear | bool:
        first, last = span = self._grid.ticks(cell)
        path, edge = self._paths.get(atom.trailer), bisect_right(self._edges, first) - 1
        if path is None or edge < path.first_edge:
            return _within(self._settled(atom), span, sometime)
        lifted_s = path.outset.stands[-1].to_s if path.outset.stands else -inf
        if path.outset.hitched and lifted_s >= first * self._setting.network.step_s:
            return _within(self._settled(atom), span, sometime)
        verdicts, test = self._verdicts[atom], any if sometime else all
        absent, terms = holds_in(self._setting.network, atom, ABSENT), []
        for variable, meanwhile, at_first in path.passages[edge]:
            situations = at_first if last == self._edges[edge] else meanwhile
            if situations not in verdicts:
                verdicts[situations] = [
                    holds_in(self._setting.network, atom, x) for x in situations
                ]
            if test(verdicts[situations]) != absent:
                terms.append((variable, -1.0 if absent else 1.0))
        return Linear(tuple(terms), float(absent))


def _within(ticks: Ticks, span: tuple[float, float], sometime: bool) -> bool:
    return bool(intersection(ticks, (span,))) if sometime else not difference((span,), ticks)


def _standing(path: TrailerPath, nodes: Nodes, edge: int) -> list[tuple[int, float]]:
    inside = {zone.node for zone in path.zones if zone.nodes <= nodes}
    return [
        (x.variable, 1.0) for x in path.passages[edge] if any(y.node in inside for y in x.meanwhile)
    ]
