"""Fits one task at a time into the timetable, moving resting trucks out of its way."""

from collections.abc import Collection, Sequence
from functools import partial
from math import ceil, inf

from truck_fleet_planner.core.energy import above_floor_kwh, drive_kwh, use_kwh
from truck_fleet_planner.core.snapshot import Step
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.planning.projected import ProjectedTruck
from truck_fleet_planner.planning.routing.search import Leg, RouteSearch
from truck_fleet_planner.planning.routing.timetable import Timetable
from truck_fleet_planner.planning.work.people import shunned
from truck_fleet_planner.planning.work.tasks import Charge, Haul, Task
from truck_fleet_planner.planning.work.work import Work

_CHARGE_CHUNK_S = 30.0
"""A released charge cannot be taken back, so a long one is planned in pieces."""
_STEPS_PER_NUISANCE = 40


class Router:
    """Changes a timetable. A change that fails leaves it conflict-free."""

    def __init__(self, work: Work, timetable: Timetable) -> None:
        self._work, self._network, self._roads = work, work.network, work.roads
        self._timetable, self._yard = timetable, timetable.yard

    def assign(self, truck: str, task: Task) -> bool:
        """Replace a truck's soft steps by a task, and say whether a route was found."""
        if isinstance(task, Haul) and not self._free_trailer(truck, task.trailer):
            return False
        legs = self._legs(truck, task)
        ends = {leg.target for leg in legs}
        self._evict(truck, {node for node in ends if self._is_full_for_good(node)}, avoid=ends)
        if self._reroute(truck, legs):
            return True
        corridor = self._corridor(truck, legs)
        return self._evict(truck, corridor, avoid=corridor) and self._reroute(truck, legs)

    def park(self, truck: str) -> bool:
        """Replace an empty truck's soft steps by a way to a place where it hinders nobody."""
        return self._yard.trucks[truck].trailer is None and self._reroute(truck, [])

    def _legs(self, truck: str, task: Task) -> list[Leg]:
        if isinstance(task, Charge):
            lengths_s = charge_lengths_s(self._work, self._yard.trucks[truck], task)
            return [Leg(task.target, task.purpose, Do.CHARGE, x, kw=task.kw) for x in lengths_s]
        if not isinstance(task, Haul):
            return [Leg(task.target, task.purpose)]
        gone_s = partial(self._timetable.leaves_s, task.trailer, task.target)
        pace, handling_s = self._yard.trucks[truck].crew.pace, self._network.handling_s
        hitch_s, unhitch_s = (pace * handling_s(truck, do) for do in (Do.HITCH, Do.UNHITCH))
        drop = Leg(task.target, task.purpose, Do.UNHITCH, unhitch_s, 0.0, gone_s)
        if self._yard.trucks[truck].trailer:
            return [drop]
        return [Leg(task.origin, task.purpose, Do.HITCH, hitch_s, task.hitch_from_s), drop]

    def _reroute(self, truck: str, legs: Sequence[Leg]) -> bool:
        state = self._yard.trucks[truck]
        self._timetable.lift(truck)
        # A truck that has gone to stand by or to charge is to stay there.
        home = legs[-1].target if legs and legs[-1].do is not Do.UNHITCH else None
        rest_cost = partial(
            self._rest_cost, truck, legs[-1].target if legs else state.node, home, ()
        )
        steps = self._search(truck, legs).route(truck, state.node, state.free_s, legs, rest_cost)
        if steps is None or not self._battery_lasts(truck, steps):
            self._timetable.put(truck, self._timetable.soft[truck])
            return False
        for leg in legs:
            if leg.do is Do.HITCH and leg.not_before_s > self._yard.now_s:
                steps = [_held_back(step, leg) for step in steps]
        self._timetable.put(truck, steps)
        return True

    def _search(self, truck: str, legs: Sequence[Leg] = ()) -> RouteSearch:
        roads, crew = self._roads.of(truck), self._yard.trucks[truck].crew
        avoided = shunned(roads, self._yard, truck, [leg.target for leg in legs[-1:]])
        return RouteSearch(self._network, roads, self._timetable.reservations, crew, avoided)

    def _rest_cost(
        self, truck: str, start: str, home: str | None, avoid: Collection[str], node: str
    ) -> float:
        if node in avoid or not self._roads.of(truck).leads_back(start, node):
            return inf
        if node == home:
            return 0.0
        return self._work.nuisance(truck, node) * _STEPS_PER_NUISANCE * self._network.step_s

    def _battery_lasts(self, truck: str, steps: Sequence[Step]) -> bool:
        """Whether the truck gets through the steps, and from their end to a charger."""
        network, state = self._network, self._yard.trucks[truck]
        rating = network.trucks[truck]
        used_kwh, node, until_s = 0.0, state.node, state.free_s
        for step in steps:
            if step.do is Do.CHARGE:
                break
            if step.do is Do.DRIVE:
                used_kwh += drive_kwh(rating, network.way(step).length_m, bool(step.trailer))
            node, until_s = step.target, step.end_s
        used_kwh += use_kwh(rating, seconds=until_s - state.free_s)
        if state.trailer is None:
            used_kwh += self._work.finish_kwh(truck, node, None)
        return not steps or used_kwh <= above_floor_kwh(rating, state.energy_kwh, state.on_reserve)

    def _free_trailer(self, truck: str, trailer: str) -> bool:
        return all(
            self.park(other)
            for other, steps in self._timetable.soft.items()
            if other != truck and any(step.trailer == trailer for step in steps)
        )

    def _is_full_for_good(self, node: str) -> bool:
        windows = self._timetable.reservations.windows(self._network.berth[node])
        return not windows or windows[-1][1] < inf

    def _corridor(self, truck: str, legs: Sequence[Leg]) -> set[str]:
        node, corridor = self._yard.trucks[truck].node, set()
        for leg in legs:
            corridor.update(self._roads.of(truck).path(node, leg.target, leg.do is Do.UNHITCH))
            node = leg.target
        return corridor

    def _evict(self, truck: str, nodes: Collection[str], avoid: Collection[str]) -> bool:
        """Send away the other trucks that rest at these nodes, and say whether any went."""
        timetable = self._timetable
        wanted = {resource for node in nodes for resource in self._network.berth[node]}
        staying = [
            other
            for other, state in self._yard.trucks.items()
            if other != truck and state.takes_work and not (state.trailer or state.crew.road_truck)
            if not wanted.isdisjoint(self._network.berth[timetable.rest(other)[0]])
        ]
        everyone = len(staying)
        # One truck's leaving can open the way for another.
        while len(staying) > len(staying := [x for x in staying if not self._send_on(x, avoid)]):
            pass
        return len(staying) < everyone

    def _send_on(self, truck: str, avoid: Collection[str]) -> bool:
        timetable = self._timetable
        node, from_s = timetable.rest(truck)
        timetable.lift(truck)
        onward = self._search(truck).route(
            truck, node, from_s, [], partial(self._rest_cost, truck, node, None, avoid)
        )
        if onward and not self._battery_lasts(truck, timetable.soft[truck] + onward):
            onward = None
        timetable.put(truck, timetable.soft[truck] + (onward or []))
        return bool(onward)


def charge_lengths_s(work: Work, truck: ProjectedTruck, charge: Charge) -> list[float]:
    """Return the steps of a charge until past the next replan, which adds the rest."""
    network = work.network
    length_s = network.round_up(min(_CHARGE_CHUNK_S, charge.for_s))
    plugging_s = truck.plugs_in_s(charge.target, network.handling.plug_s)
    pieces = ceil(min(charge.for_s, work.review_s + length_s) / length_s)
    return [plugging_s + length_s] + [length_s] * (pieces - 1)


def _held_back(step: Step, hitch: Leg) -> Step:
    return step._replace(not_before_s=hitch.not_before_s) if step.do is Do.HITCH else step
