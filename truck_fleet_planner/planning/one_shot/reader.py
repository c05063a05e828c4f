"""What a lane-level flow says about a trailer at a tick, as terms that add up to 1 or 0."""

from collections import defaultdict
from functools import cached_property

from truck_fleet_planner.milp.gates import NO, YES, Linear, total
from truck_fleet_planner.milp.lane.flow import Act, Arc, LaneFlow
from truck_fleet_planner.model.formula import At
from truck_fleet_planner.model.yard import Yard


class FlowReader:
    """Reads a flow at any tick. After its horizon everything stands still."""

    def __init__(self, flow: LaneFlow, yard: Yard) -> None:
        self.flow, self._places, self.horizon = flow, yard.places, flow.problem.horizon
        self._rests = {
            arc.tail[1:]: arc.variable
            for arc in flow.arcs
            if arc.tail.crew is None and arc.act in (Act.WAIT, Act.END)
        }
        self._outside = {each.id for each in flow.problem.loads if each.enters_from is not None}
        self._inside: dict[str, list[Linear]] = {}

    def stands(self, atom: At, tick: int) -> Linear:
        """Whether the trailer stands in the place at a tick."""
        if tick > self.horizon:
            return self.rests(atom, tick)
        nodes = sorted(self._places[atom.place])
        variables, from_start = self.flow.stands(atom.trailer, nodes, tick)
        return YES if from_start else Linear(tuple((variable, 1.0) for variable in variables))

    def rests(self, atom: At, tick: int) -> Linear:
        """Whether it stands there all the way from this tick to the next."""
        tick = min(tick, self.horizon)
        keys = [(atom.trailer, node, tick) for node in sorted(self._places[atom.place])]
        return Linear(tuple((self._rests[key], 1.0) for key in keys if key in self._rests))

    def arcs(self, act: Act, trailer: str, tick: int) -> list[Arc]:
        """Return the hitches that begin at a tick, or the other arcs of a kind that end at it."""
        return self._timed_arcs.get((act, trailer, tick), [])

    def does(self, act: Act, trailer: str, tick: int) -> Linear:
        """Whether one of those arcs is taken."""
        return Linear(tuple((arc.variable, 1.0) for arc in self.arcs(act, trailer, tick)))

    def inside(self, trailer: str, tick: int) -> Linear:
        """Whether the trailer is in the yard, the ticks of its entry and exit included."""
        if trailer not in self._inside:
            self._inside[trailer] = self._follow_gate(trailer)
        return self._inside[trailer][min(tick, self.horizon + 1)]

    def _follow_gate(self, trailer: str) -> list[Linear]:
        program, series = self.flow.program, [NO if trailer in self._outside else YES]
        for tick in range(self.horizon + 2):
            left = self.does(Act.LEAVE, trailer, tick - 1)
            now = total([series[-1], self.does(Act.ENTER, trailer, tick), left.times(-1)])
            if len(now.terms) > 1:
                variable = program.variable(integer=False)
                program.require(
                    [*now.terms, (variable, -1.0)], lower=-now.constant, upper=-now.constant
                )
                now = Linear(((variable, 1.0),))
            series.append(now)
        return series[1:]

    @cached_property
    def _timed_arcs(self) -> dict[tuple[Act, str | None, int], list[Arc]]:
        arcs: dict[tuple[Act, str | None, int], list[Arc]] = defaultdict(list)
        for arc in self.flow.arcs:
            if arc.act in (Act.HITCH, Act.UNHITCH, Act.ENTER, Act.LEAVE):
                state = arc.tail if arc.act is Act.HITCH else arc.head
                arcs[arc.act, arc.trailer, state.tick].append(arc)
        return arcs
