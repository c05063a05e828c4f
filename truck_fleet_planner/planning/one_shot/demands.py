"""Stops, clauses and rules as rows on a lane-level flow, with what trailers' classes forbid."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import cached_property
from math import inf

import numpy as np
from numpy.typing import NDArray

from truck_fleet_planner.milp.formulas import Encoder
from truck_fleet_planner.milp.gates import NO, YES, Gates, Linear, total
from truck_fleet_planner.milp.lane.flow import Act, Arc, LaneFlow
from truck_fleet_planner.milp.requests import RequestEncoder
from truck_fleet_planner.model.attributes import Selector
from truck_fleet_planner.model.formula import Always, At, Eventually, Present, atoms
from truck_fleet_planner.model.rules import SiteRule
from truck_fleet_planner.mtl.missions import Request
from truck_fleet_planner.mtl.syntax import TOLERANCE_S, first_tick, normal_form
from truck_fleet_planner.planning.one_shot.reader import FlowReader
from truck_fleet_planner.planning.one_shot.scope import Demand, Estimates, with_predecessors
from truck_fleet_planner.planning.one_shot.service import TrailerService

_NEWCOMER = 0.005
"""The tie-break cost of choosing the trailer that came last. It is less than that of any move."""


class DemandRows(Gates):
    """Adds to a flow a variable for each demand, which can be 1 only if the demand is met."""

    def __init__(self, estimates: Estimates, flow: LaneFlow, demands: Collection[Demand]) -> None:
        super().__init__(flow.program)
        self._estimates, self._scenario, self._flow = estimates, estimates.scenario, flow
        self._step_s, self._classes = self._scenario.step_s, estimates.classes
        self._trailers = {trailer.id: trailer for trailer in self._scenario.trailers}
        self._reader = reader = FlowReader(flow, self._scenario.yard)
        self._services = {
            name: TrailerService(self._scenario, self._trailers[name], starts, reader)
            for name, starts in estimates.stay_starts(reader.horizon).items()
        }
        self._requests = RequestEncoder(
            flow.program, self._step_s, reader.horizon, self._atom, self._rest
        )
        self.met = {demand: self._encode(demand) for demand in demands}
        self.costs = [cost for service in self._services.values() for cost in service.costs]
        """Tie-breaks about choices: expressions from 0 to 1, each with its price."""
        self._choose_one_trailer()
        self._handle_only_what_is_admitted()
        self._leave_only_when_done()
        self._require_whole_deliveries()

    def chosen(self, values: NDArray[np.float64]) -> dict[str, dict[str, str | float]]:
        """Return the trailer that a solution chooses for each call, and when."""
        return {
            call: {"trailer": name, "at_s": time_s}
            for name, service in self._services.items()
            for call, time_s, taken in service.choices()
            if taken.value(values) > 0.5
        }

    def _encode(self, demand: Demand) -> int:
        if isinstance(demand, SiteRule):
            return self._kept(demand)
        if not isinstance(demand, Request):
            plain = all(isinstance(atom, At) for atom in atoms(demand))
            return (self._requests if plain else self._formulas).truth(demand)
        if demand.trailer is not None and demand.trailer not in self._services:
            return self._requests.on_time(demand)
        due_s = inf if demand.latest_s is None else demand.latest_s
        services = (self._services[name] for name in self._classes.trailers_for(demand))
        return self._variable(total([service.served_by(demand, due_s) for service in services]))

    def _kept(self, rule: SiteRule) -> int:
        kept = self._program.variable()
        for formula in self._estimates.instances(rule):
            cells = self._formulas.throughout(normal_form(formula, self._step_s), 0, inf)
            for value in dict.fromkeys(cells.values()):
                if value != YES:
                    self._at_most(Linear(((kept, 1.0),)), value)
        return kept

    @cached_property
    def _formulas(self) -> Encoder:
        """This looks past the flow's horizon, as a stay that ends later still sets attributes."""
        settled_s = max((service.settled_s for service in self._services.values()), default=0.0)
        last = max(self._reader.horizon + 1, first_tick(settled_s, self._step_s))
        return Encoder(
            self._program,
            self._step_s,
            range(last + 1),
            self._atom,
            counted=lambda count: self._classes.members(count.selector),
        )

    def _atom(self, atom: At | Present, tick: int) -> Linear:
        if isinstance(atom, At):
            return self._reader.stands(atom, tick)
        inside = self._reader.inside(atom.trailer, tick)
        if (service := self._services.get(atom.trailer)) is not None:
            return service.both(inside, service.matches(atom.selector, tick * self._step_s))
        return inside if atom.selector.matches(self._trailers[atom.trailer].attributes) else NO

    def _rest(self, atom: At | Present, tick: int) -> Linear:
        assert isinstance(atom, At)
        return self._reader.rests(atom, tick)

    def _choose_one_trailer(self) -> None:
        for request in self._estimates.requests:
            if request.trailer is None and not request.index:
                names = self._classes.trailers_for(request)
                chosen = [self._services[name].chosen(request.mission) for name in names]
                self._at_most(total(chosen), YES)
                self.costs += [(x, _NEWCOMER * n / len(names)) for n, x in enumerate(chosen, 1)]

    def _handle_only_what_is_admitted(self) -> None:
        """The flow has only arcs that may be allowed. Where `sets` decides, a row does."""
        for arc in self._flow.arcs if self._services else ():
            if (service := self._services.get(arc.trailer or "")) is not None:
                for selector, tick in self._conditions(arc):
                    allowed = service.matches(selector, tick * self._step_s)
                    if allowed != YES:
                        self._at_most(Linear(((arc.variable, 1.0),)), allowed)

    def _conditions(self, arc: Arc) -> Iterator[tuple[Selector, int]]:
        """Yield the class that a hitch or an unhitch asks for, and the tick at which it does."""
        if arc.act is Act.HITCH:
            yield self._flow.problem.crews[arc.tail.crew or 0].starts[0].truck.hauls, arc.tail.tick
        elif arc.act is Act.UNHITCH:
            # A stay that begins and ends with this very unhitch comes too late to admit it.
            yield self._scenario.yard.node[arc.tail.node].accepts, arc.head.tick - 1

    def _leave_only_when_done(self) -> None:
        gone: dict[str, list[tuple[int, float]]] = defaultdict(list)
        for arc in self._flow.select(Act.LEAVE):
            name, (_, _, node, tick) = arc.trailer or "", arc.tail
            if (service := self._services.get(name)) is not None:
                done = service.may_leave(node, tick * self._step_s, self._scenario.yard.places)
                self._at_most(Linear(((arc.variable, 1.0),)), done)
            else:
                last = self._estimates.exits(name)[-1]
                gone[name].append((arc.variable, -1.0))
                self._program.require(self._requests.done_by(last, tick) + gone[name], lower=0)

    def _require_whole_deliveries(self) -> None:
        """Without these rows, half a trailer that stands twice as long passes in the relaxation."""
        hauls = defaultdict(list)
        for arc in self._flow.select(Act.DRIVE):
            hauls[arc.trailer].append(arc)
        unhitch_ticks = self._estimates.network.unhitch_ticks
        for demand, met in self.met.items():
            for trailers, place, due_s in self._due_places(demand):
                nodes = self._scenario.yard.places[place]
                arrivals = [
                    (arc.variable, 1.0)
                    for trailer in trailers
                    for arc in hauls[trailer]
                    if arc.head.node in nodes
                    and arc.tail.node not in nodes
                    and (arc.head.tick + unhitch_ticks) * self._step_s <= due_s + TOLERANCE_S
                ]
                if all(self._trailers[name].at not in nodes for name in trailers):
                    self._program.require([*arrivals, (met, -1.0)], lower=0)

    def _due_places(self, demand: Demand) -> list[tuple[tuple[str, ...], str, float]]:
        """Return places where one of some trailers must have stood by a time to meet a demand."""
        match demand:
            case Request(latest_s=latest_s):
                due_s = inf if latest_s is None else latest_s
                names = tuple(self._classes.trailers_for(demand))
                places = dict.fromkeys(each.stop.to for each in with_predecessors([demand]))
                return [(names, place, due_s) for place in places]
            case Eventually(_, due_s, (At() as atom) | Always(0, _, At() as atom)):
                return [((atom.trailer,), atom.place, due_s)]
        return []
