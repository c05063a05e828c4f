"""What a window minimises: each errand's weighted time of completion, estimated past its end."""

from collections.abc import Mapping
from math import inf

from truck_fleet_planner.milp.lane.flow import Act, Arc, LaneFlow
from truck_fleet_planner.planning.window.batteries import Refill
from truck_fleet_planner.planning.window.errands import Errand
from truck_fleet_planner.planning.window.grid import Grid

EFFORT = 0.02
"""The cost of one step of any action, where a step's delay of the lightest errand costs 1."""
_DAWDLING = 0.001
_AHEAD_OF_TIME = 0.3
"""What a step's delay costs while the stop is not yet ready, as a share."""
_LATE_STEPS = 16
_REFILL_WEIGHT = 2.0


class Objective:
    """Prices a window's flow."""

    def __init__(
        self, flow: LaneFlow, grid: Grid, errands: Mapping[str, Errand], progress: bool
    ) -> None:
        self._flow, self._grid, self._errands = flow, grid, errands
        self._cost, self._horizon = flow.program.cost, flow.problem.horizon
        self._progress = progress
        self._ends = list(flow.select(Act.END))

    def price(self, refills: Mapping[str, Refill]) -> float:
        """Set the costs, and return about the most that they can add up to."""
        self._price_effort()
        self._price_deliveries()
        self._price_unfinished_hauls()
        self._price_refills(refills)
        if self._progress:
            self._price_approaches()
        idle = sum(self._delay(each, self._unattended(each)) for each in self._errands.values())
        return 1 + idle + _REFILL_WEIGHT * len(refills) * (self._horizon + self._grid.diameter)

    def _delay(self, errand: Errand, done: float) -> float:
        """Return the cost of finishing an errand at a step."""
        grid = self._grid
        waited = max(0.0, done - max(0.0, grid.step_at(errand.ready_s)))
        late = done > grid.step_at(errand.latest_s) + 0.25
        steps = _AHEAD_OF_TIME * done + (1 - _AHEAD_OF_TIME) * waited + _LATE_STEPS * late
        return errand.weight * steps

    def _hauled(self, errand: Errand, node: str, step: float) -> float:
        """Return when an errand will be done if its trailer is on a truck at the node."""
        if not self._progress:
            return self._unattended(errand)
        if node not in errand.routes:
            return self._unattended(errand) + self._horizon
        return step + errand.routes[node].steps + self._grid.unhitch_ticks + 0.5

    def _fetched(self, errand: Errand, step: int) -> float:
        """Return when an errand will be done if a truck is at its trailer by the step."""
        grid = self._grid
        free = grid.step_at(errand.hitch_from_s) if errand.hitch_from_s < inf else 0.0
        wait = (1 - _AHEAD_OF_TIME) * max(0.0, min(free, self._horizon + grid.diameter) - step)
        return self._hauled(errand, errand.origin, step + wait + grid.hitch_ticks) + 0.5

    def _unattended(self, errand: Errand) -> float:
        """Return a time later than any that a truck on its way could give."""
        grid = self._grid
        handling = grid.hitch_ticks + grid.unhitch_ticks
        return self._horizon + 2 * grid.diameter + handling + errand.routes[errand.origin].steps + 2

    def _price_effort(self) -> None:
        """Trucks move no more than they must, and no later."""
        for arc in self._flow.arcs:
            if arc.act in (Act.DRIVE, Act.HITCH, Act.UNHITCH):
                self._cost[arc.variable] = EFFORT * max(1, arc.ticks) + _DAWDLING * arc.tail.tick

    def _price_deliveries(self) -> None:
        for arc in self._flow.select(Act.UNHITCH):
            self._cost[arc.variable] += self._delay(self._errands[arc.trailer or ""], arc.head.tick)

    def _price_unfinished_hauls(self) -> None:
        for arc in self._ends:
            crew, trailer, node, step = arc.tail
            if (errand := self._errands.get(trailer or "")) is None:
                continue
            if crew is not None:
                self._cost[arc.variable] = self._delay(errand, self._hauled(errand, node, step))
            elif node != errand.target:
                self._cost[arc.variable] = self._delay(errand, self._unattended(errand))

    def _price_approaches(self) -> None:
        """Match the trucks that end empty with the trailers that still wait."""
        program, crews = self._flow.program, self._flow.problem.crews
        empty = [arc for arc in self._ends if arc.tail.trailer is None]
        waiting = [
            arc
            for arc in self._ends
            if arc.tail.crew is None and arc.tail.node != self._errands[arc.trailer or ""].target
        ]
        matches: dict[Arc, list[int]] = {arc: [] for arc in (*empty, *waiting)}
        for trailer in waiting:
            errand = self._errands[trailer.trailer or ""]
            approaches = self._grid.drives_to([errand.origin])
            for truck in empty:
                crew, _, node, step = truck.tail
                if node in approaches and errand.trailer in crews[crew or 0].hauls:
                    done = self._fetched(errand, step + approaches[node].steps)
                    gain = self._cost[trailer.variable] - self._delay(errand, done)
                    match = program.variable(-gain, upper=inf, integer=False)
                    matches[truck].append(match)
                    matches[trailer].append(match)
        for arc, variables in matches.items():
            if variables:
                program.require([(arc.variable, -1.0), *((v, 1.0) for v in variables)], upper=0)

    def _price_refills(self, refills: Mapping[str, Refill]) -> None:
        """A truck that must charge gets to its charger early and stays there."""
        crews = self._flow.problem.crews
        for arc in self._flow.arcs:
            crew, _, node, step = arc.tail
            refill = None if crew is None else refills.get(crews[crew].starts[0].truck.id)
            if refill is None or refill.charger is None:
                continue
            if arc.act is Act.WAIT and node == refill.charger:
                self._cost[arc.variable] -= _AHEAD_OF_TIME
            elif arc.act is Act.END:
                route = self._grid.drives_to([refill.charger]).get(node)
                steps = route.steps if route and self._progress else self._grid.diameter + 1
                away = step - self._horizon + (0 if node == refill.charger else steps)
                self._cost[arc.variable] += _REFILL_WEIGHT * away
