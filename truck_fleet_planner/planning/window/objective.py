"""What a window minimises: each haul's weighted time of completion, estimated past its end."""

from collections.abc import Collection, Iterator, Mapping
from math import inf

from truck_fleet_planner.core.roads import Roads
from truck_fleet_planner.milp.lane.flow import Act, Arc, LaneFlow
from truck_fleet_planner.planning.formulas.rows import HaulVariable
from truck_fleet_planner.planning.window.grid import Grid
from truck_fleet_planner.planning.work.tasks import Charge, Haul

EFFORT = 0.02
"""The cost of one tick of any action, where a tick's delay of the lightest haul costs 1."""
_DAWDLING = 0.001
_AHEAD_OF_TIME = 0.3
"""What a tick's delay costs while the stop is not yet ready, as a share."""
_LATE_TICKS = 16
_CHARGE_WEIGHT = 0.5
_WIDEST_RATIO = 1000.0
"""Weights that differ by more would be lost in the solver's tolerances."""


class Objective:
    """Prices a window's flow."""

    def __init__(
        self,
        flow: LaneFlow,
        grid: Grid,
        roads: Roads,
        hauls: Mapping[str, Haul],
        *,
        progress: bool,
        firm: float,
    ) -> None:
        self._flow, self._grid, self._roads, self._hauls = flow, grid, roads, hauls
        self._cost, self._horizon = flow.program.cost, flow.problem.horizon
        self._progress = progress
        self._ends = list(flow.select(Act.END))
        self._diameter = roads.longest_s / grid.tick_s
        weights = [haul.weight for haul in hauls.values() if haul.weight > 0] or [1.0]
        unit = max(min(weights), max(weights) / _WIDEST_RATIO)
        self._weight = {
            name: max(1.0, (firm * max(weights) if haul.firm else haul.weight) / unit)
            for name, haul in hauls.items()
        }
        self.matches: list[tuple[int, Arc, Haul]] = []
        """Variables that send the truck of an empty END arc on to a haul after the window."""

    def price(self, charges: Mapping[str, Charge]) -> float:
        """Set the costs, and return about the most that they can add up to."""
        self._price_effort()
        self._price_deliveries()
        self._price_unfinished_hauls()
        self._price_charges(charges)
        if self._progress:
            self._price_approaches()
        idle = sum(self._delay(each, self._unattended(each)) for each in self._hauls.values())
        return 1 + idle + _CHARGE_WEIGHT * len(charges) * (self._horizon + self._diameter)

    def columns(self, trailers: Collection[str]) -> Iterator[HaulVariable]:
        """Yield when each arc would lift or drop some trailers, by estimate if after the window."""
        time_at, wanted = self._grid.time_at, {x for x in trailers if x in self._hauls}
        wanted -= {name for name in wanted if self._hauls[name].shunt}
        for arc in (arc for arc in self._flow.arcs if arc.trailer in wanted) if wanted else ():
            haul = self._hauls[arc.trailer or ""]
            if arc.act is Act.HITCH:
                yield HaulVariable(arc.variable, haul.trailer, time_at(arc.tail.tick), None)
            elif arc.act is Act.UNHITCH:
                yield HaulVariable(arc.variable, haul.trailer, None, time_at(arc.head.tick))
            elif arc.act is Act.END and arc.tail.crew is not None:
                done = self._hauled(haul, arc.tail.node, arc.tail.tick)
                yield HaulVariable(arc.variable, haul.trailer, None, time_at(done))
        for variable, arc, haul in self.matches:
            if haul.trailer in wanted:
                done = self._fetched(
                    haul, arc.tail.tick + self._ticks(arc.tail.node, haul.origin, False)
                )
                drop_s = max(time_at(done), haul.hitch_from_s + haul.work_s)
                yield HaulVariable(variable, haul.trailer, drop_s - haul.work_s, drop_s)

    def _ticks(self, source: str, target: str, loaded: bool) -> float:
        return self._roads.between_s(source, target, loaded) / self._grid.tick_s

    def _delay(self, haul: Haul, done: float) -> float:
        """Return the cost of finishing a haul at a tick."""
        grid = self._grid
        waited = max(0.0, done - max(0.0, grid.tick_at(haul.ready_s)))
        late = done > grid.tick_at(haul.latest_s) + 0.25
        ticks = _AHEAD_OF_TIME * done + (1 - _AHEAD_OF_TIME) * waited + _LATE_TICKS * late
        return self._weight[haul.trailer] * ticks

    def _hauled(self, haul: Haul, node: str, tick: float) -> float:
        """Return when a haul will be done if its trailer is on a truck at the node."""
        if not self._progress:
            return self._unattended(haul)
        if (ticks := self._ticks(node, haul.target, True)) == inf:
            return self._unattended(haul) + self._horizon
        return tick + ticks + self._grid.unhitch_ticks + 0.5

    def _fetched(self, haul: Haul, tick: float) -> float:
        """Return when a haul will be done if a truck is at its trailer by the tick."""
        free = min(self._grid.tick_at(haul.hitch_from_s), self._horizon + self._diameter)
        wait = (1 - _AHEAD_OF_TIME) * max(0.0, free - tick)
        return self._hauled(haul, haul.origin, tick + wait + self._grid.hitch_ticks) + 0.5

    def _unattended(self, haul: Haul) -> float:
        """Return a time later than any that a truck on its way could give."""
        handling = self._grid.hitch_ticks + self._grid.unhitch_ticks
        hauling = self._ticks(haul.origin, haul.target, True)
        return self._horizon + 2 * self._diameter + handling + hauling + 2

    def _price_effort(self) -> None:
        """Trucks move no more than they must, and no later."""
        for arc in self._flow.arcs:
            if arc.act in (Act.DRIVE, Act.HITCH, Act.UNHITCH):
                self._cost[arc.variable] = EFFORT * max(1, arc.ticks) + _DAWDLING * arc.tail.tick

    def _price_deliveries(self) -> None:
        for arc in self._flow.select(Act.UNHITCH):
            self._cost[arc.variable] += self._delay(self._hauls[arc.trailer or ""], arc.head.tick)

    def _price_unfinished_hauls(self) -> None:
        for arc in self._ends:
            crew, trailer, node, tick = arc.tail
            if (haul := self._hauls.get(trailer or "")) is None:
                continue
            if crew is not None:
                self._cost[arc.variable] = self._delay(haul, self._hauled(haul, node, tick))
            elif node != haul.target:
                self._cost[arc.variable] = self._delay(haul, self._unattended(haul))

    def _price_approaches(self) -> None:
        """Match the trucks that end empty with the trailers that still wait."""
        program, crews = self._flow.program, self._flow.problem.crews
        empty = [arc for arc in self._ends if arc.tail.trailer is None]
        waiting = [
            arc
            for arc in self._ends
            if arc.tail.crew is None and arc.tail.node != self._hauls[arc.trailer or ""].target
        ]
        matches: dict[Arc, list[int]] = {arc: [] for arc in (*empty, *waiting)}
        for trailer in waiting:
            haul = self._hauls[trailer.trailer or ""]
            for truck in empty:
                crew, _, node, tick = truck.tail
                approach = self._ticks(node, haul.origin, False)
                if approach < inf and haul.trailer in crews[crew or 0].hauls:
                    done = self._fetched(haul, tick + approach)
                    gain = self._cost[trailer.variable] - self._delay(haul, done)
                    match = program.variable(-gain, upper=inf, integer=False)
                    matches[truck].append(match)
                    matches[trailer].append(match)
                    self.matches.append((match, truck, haul))
        for arc, variables in matches.items():
            if variables:
                program.require([(arc.variable, -1.0), *((v, 1.0) for v in variables)], upper=0)

    def _price_charges(self, charges: Mapping[str, Charge]) -> None:
        """A truck that is to charge gets to its charger early and stays there."""
        crews = self._flow.problem.crews
        for arc in self._flow.arcs:
            crew, _, node, tick = arc.tail
            charge = None if crew is None else charges.get(crews[crew].starts[0].truck.id)
            if charge is None:
                continue
            if arc.act is Act.WAIT and node == charge.target:
                self._cost[arc.variable] -= _AHEAD_OF_TIME * _CHARGE_WEIGHT
            elif arc.act is Act.END:
                ticks = self._ticks(node, charge.target, False)
                ticks = min(ticks if self._progress or not ticks else inf, self._diameter + 1)
                self._cost[arc.variable] += _CHARGE_WEIGHT * (tick - self._horizon + ticks)
