"""One trailer's itinerary as a path through zones and time, with its missions' stays on the way."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import inf, log1p
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.roads import Roads
from truck_fleet_planner.milp.program import Program
from truck_fleet_planner.model.duty import Break
from truck_fleet_planner.model.yard import Kind
from truck_fleet_planner.mtl.syntax import TOLERANCE_S
from truck_fleet_planner.planning.formulas.conditions import Situation
from truck_fleet_planner.planning.formulas.forecast import Outset, TimedHaul, phases_of
from truck_fleet_planner.planning.formulas.zones import Zone
from truck_fleet_planner.planning.weights import RollingWeights

_QUICKEST = 0.8
"""The least share of its planned time that a haul takes, since planned times are rounded up."""
_EARLINESS = 0.7
"""What a haul costs for each second that it is put off at first. Slack is worth less later on."""
_LEAST_WEIGHT = 0.1
_LEFT_HITCHED = 1e5
_CHANGE_OF_MIND = 25.0
"""What it costs, in typical hauls, to take a hitched trailer elsewhere than it was lifted for."""


class Caution(NamedTuple):
    """How much time a haul is allowed."""

    stretch: float
    fetches: float
    """The empty drives that come before it, in typical ones."""
    rounds_up: bool = True


class Setting(NamedTuple):
    """What all flows of a model share."""

    network: Network
    roads: Roads
    weights: RollingWeights
    times_s: Sequence[float]
    """The grid's edges. After the last, everything stands still."""
    typical_haul_s: float
    caution: Caution


class _Position(NamedTuple):
    edge: int
    done: int
    """How many goals lie behind."""
    zone: int


class Passage(NamedTuple):
    """How an arc has the trailer spend the time from one edge to the next."""

    variable: int
    meanwhile: tuple[Situation, ...]
    """Every way that it may be."""
    at_first: tuple[Situation, ...]
    """Those at the very edge."""


class TrailerPath:
    """A unit of flow whose arcs are waits, stays and hauls.

    Costs are in seconds of waiting. Each list has an entry for the time from each edge to the next.
    """

    def __init__(
        self,
        program: Program,
        setting: Setting,
        outset: Outset,
        zones: Sequence[Zone],
        approach_s: float,
        planned: str | None,
        time_off: Break | None,
    ) -> None:
        """`approach_s` is when a truck can first be there, and `planned` its target so far."""
        self._program, self._setting, self._times_s = program, setting, setting.times_s
        self.outset, self.zones = outset, zones
        self._approach_s, self._planned, self._time_off = approach_s, planned, time_off
        self._phases = phases_of(outset)
        count = len(self._times_s)
        self.passages: list[list[Passage]] = [[] for _ in range(count)]
        self.busy: list[list[tuple[int, float]]] = [[] for _ in range(count)]
        """The share of a truck that each haul takes."""
        self._hauls: dict[int, TimedHaul] = {}
        self._balance: dict[_Position, list[tuple[int, float]]] = defaultdict(list)
        self.first_edge = 0 if outset.hitched else self._edge_from(outset.free_s)
        self._build()

    def itinerary(self, values: NDArray[np.float64]) -> list[TimedHaul]:
        """Read the hauls of a solution."""
        return [haul for variable, haul in self._hauls.items() if values[variable] > 0.5]

    def _edge_from(self, time_s: float) -> int:
        return min(bisect_left(self._times_s, time_s - TOLERANCE_S), len(self._times_s) - 1)

    def _edge_after(self, time_s: float) -> int:
        if self._setting.caution.rounds_up:
            return bisect_left(self._times_s, time_s - TOLERANCE_S)
        return bisect_right(self._times_s, time_s) - 1

    def _build(self) -> None:
        outset, setting, last = self.outset, self._setting, len(self._times_s) - 1
        here = (n for n, zone in enumerate(self.zones) if outset.node in zone.nodes)
        source = _Position(self.first_edge, 0, -1 if outset.hitched else next(here))
        self._balance[source] = []
        if outset.hitched:
            self._add_hauls(source)
            cost = self._unserved_cost(0) + _LEFT_HITCHED * setting.typical_haul_s
            kept = self._arc(source, None, cost)
            self._stand(kept, source, last + 1)
        for edge in range(self.first_edge, last + 1):
            for done in range(len(outset.goals) + 1):
                for zone in range(len(self.zones)):
                    if (position := _Position(edge, done, zone)) in self._balance:
                        self._add_onward(position)
        for position, terms in self._balance.items():
            self._program.require(terms, lower=position == source, upper=position == source)

    def _add_onward(self, position: _Position) -> None:
        edge, done, zone = position
        goal = self.outset.goals[done] if done < len(self.outset.goals) else None
        last, time_s = len(self._times_s) - 1, self._times_s[edge]
        next_s = inf if edge == last else self._times_s[edge + 1]
        if goal and self.zones[zone].nodes <= goal.nodes and goal.ready_s < next_s - TOLERANCE_S:
            # A stay begins by itself, and cannot be cut short.
            start_s = max(time_s, goal.ready_s)
            end = max(edge, min(last, self._edge_after(start_s + goal.stay_s)))
            onward = None if goal.leaves else _Position(end, done + 1, zone)
            cost = self._wait_cost(done, start_s)
            self._stand(self._arc(position, onward, cost), position, end, phases=2)
        elif edge == last:
            cost = self._unserved_cost(done)
            self._stand(self._arc(position, None, cost), position, last + 1)
        else:
            later = position._replace(edge=edge + 1)
            self._stand(self._arc(position, later, 0.0), position, edge + 1)
            self._add_hauls(position)

    def _arc(self, tail: _Position, head: _Position | None, cost: float) -> int:
        variable = self._program.variable(cost / self._setting.typical_haul_s)
        self._balance[tail].append((variable, 1.0))
        if head is not None:
            self._balance[head].append((variable, -1.0))
        return variable

    def _stand(self, variable: int, position: _Position, end: int, phases: int = 1) -> None:
        """A stay may end sooner than planned, so the attributes after it count in it too."""
        node = self.zones[position.zone].node if position.zone >= 0 else None
        classes = self._phases[position.done : position.done + phases]
        situations = tuple(dict.fromkeys(Situation(node, each) for each in classes))
        for edge in range(position.edge, end):
            self.passages[edge].append(Passage(variable, situations, situations))

    def _add_hauls(self, tail: _Position) -> None:
        setting, times_s = self._setting, self._times_s
        from_s, attributes = times_s[tail.edge], self._phases[tail.done]
        if tail.zone >= 0 and not (self.outset.self_driven or setting.network.haulers(attributes)):
            return
        origin = (Situation(self.zones[tail.zone].node, attributes),) if tail.zone >= 0 else ()
        for number, zone, work_s, needs_s in self._options(tail):
            end = max(tail.edge + 1, self._edge_after(from_s + needs_s))
            if end >= len(times_s) or zone.open_s > times_s[end]:
                continue
            drop_s, off = times_s[end], self._time_off
            lift_s = max(from_s, drop_s - work_s)
            if origin and off and from_s < off.until_s and lift_s >= off.from_s:
                continue
            cost = self._haul_cost(tail, zone, work_s)
            variable = self._arc(tail, _Position(end, tail.done, number), cost)
            self._hauls[variable] = TimedHaul(zone.targets, zone.node, from_s, lift_s, drop_s)
            hauled, target = (Situation(None, attributes),), (Situation(zone.node, attributes),)
            for edge in range(tail.edge, end):
                at_origin = times_s[edge] <= drop_s - _QUICKEST * work_s
                at_target = times_s[edge + 1] > from_s + _QUICKEST * work_s
                meanwhile = origin * at_origin + hauled + target * at_target
                at_first = origin if origin and edge == tail.edge else meanwhile
                self.passages[edge].append(Passage(variable, meanwhile, at_first))
                self.busy[edge].append((variable, min(1.0, needs_s / (drop_s - from_s))))

    def _options(self, tail: _Position) -> Iterator[tuple[int, Zone, float, float]]:
        """Yield each zone that it can be hauled to, the work, and the time to allow for it."""
        network, roads, _, times_s, typical_s, caution = self._setting
        handling_s = network.hitch_s + network.unhitch_s
        if tail.zone < 0:
            origin, handling_s = self.outset.node, network.unhitch_s
            ahead_s = max(0.0, self.outset.free_s - times_s[0])
        else:
            origin = self.zones[tail.zone].node
            fetch_s = caution.fetches * (typical_s - handling_s) * (tail.edge > self.first_edge)
            ahead_s = max(fetch_s, self._approach_s - times_s[tail.edge], 0.0)
        if self.outset.self_driven:
            handling_s, ahead_s = 0.0, ahead_s * (tail.zone < 0)
        accepting = network.accepting(self._phases[tail.done])
        for number, zone in enumerate(self.zones):
            work_s = handling_s + roads.between_s(origin, zone.node, True)
            if number != tail.zone and ahead_s + work_s < inf and zone.nodes <= accepting:
                yield number, zone, work_s, caution.stretch * (ahead_s + work_s)

    def _haul_cost(self, tail: _Position, zone: Zone, work_s: float) -> float:
        """Besides the work, count against a door or a scarce slot that no goal asks for."""
        network, goals = self._setting.network, self.outset.goals[tail.done :]
        typical_s = self._setting.typical_haul_s
        hauls = 0.5 + 0.5 * (zone.targets <= network.scarce_slots)
        hauls += _EARLINESS * log1p((self._times_s[tail.edge] - self._times_s[0]) / typical_s)
        if not (goals and zone.nodes <= goals[0].nodes):
            hauls += network.yard.node[zone.node].kind is not Kind.PARKING
        if self._planned in zone.nodes:
            hauls -= 0.45 * (tail.edge <= self.first_edge + 1)
        elif self._planned and tail.zone < 0:
            hauls += _CHANGE_OF_MIND
        return work_s + hauls * typical_s

    def _wait_cost(self, index: int, served_s: float) -> float:
        goal, weights = self.outset.goals[index], self._setting.weights
        weight, over_s = max(goal.weight, _LEAST_WEIGHT), served_s - goal.latest_s
        cost = weight**weights.priority_power * (served_s - max(goal.ready_s, self._times_s[0]))
        if over_s > 0:
            late_s = weights.late_hauls * self._setting.typical_haul_s
            cost += weight * (late_s + weights.late_second * over_s)
        return cost

    def _unserved_cost(self, done: int) -> float:
        """Price the goals that are left as dearer than any hauls that could serve them."""
        extra_s, goals = 30 * self._setting.typical_haul_s, self.outset.goals
        left = range(done, len(goals))
        return sum(
            self._wait_cost(n, max(self._times_s[-1], goals[n].ready_s)) + extra_s for n in left
        )
