"""Runs steps ahead one at a time, as early as their order allows, and drops those that cannot be.

Every planner's output goes through here, so whatever remains can be executed without deadlock.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from copy import copy
from dataclasses import replace
from math import floor, inf
from typing import NamedTuple

from truck_fleet_planner.core.energy import (
    charge_kwh,
    drive_kwh,
    floor_kwh,
    keeps_session,
    power_kw,
    use_kwh,
)
from truck_fleet_planner.core.network import HANDOVER_S, Network
from truck_fleet_planner.core.snapshot import Duty, Snapshot, Step, TaskKind
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.model.yard import lane_key
from truck_fleet_planner.planning.occupancy import Occupancy
from truck_fleet_planner.planning.projected import (
    ProjectedTrailer,
    ProjectedTruck,
    ProjectedYard,
    allowed_from_s,
    dropped,
    settle,
)

_DRIVE = Do.DRIVE
"""Looking a member up in its enumeration is slow."""


class ProjectedStep(NamedTuple):
    """A timed step, with the state in which it leaves its truck and its trailer."""

    step: Step
    truck: ProjectedTruck
    trailer: ProjectedTrailer | None


class Projection:
    """The yard after a snapshot's committed steps and any that are added."""

    def __init__(self, network: Network, snapshot: Snapshot) -> None:
        self.network = network
        self.snapshot = snapshot = _stopped_at_lane_ends(network, snapshot)
        self.now_s = now_s = snapshot.now_s
        self.trucks = {
            name: ProjectedTruck(
                each.node,
                now_s,
                each.energy_kwh,
                each.trailer,
                each.drain,
                each.duty is Duty.ON,
                each.plugging_s,
                each.takes_power,
                on_reserve=each.on_reserve,
                crew=each.crew,
            )
            for name, each in snapshot.trucks.items()
        }
        self.trailers = _trailers_now(snapshot)
        self.stopped = {name for name, each in snapshot.trucks.items() if each.duty is Duty.STOPPED}
        """Trucks that cannot be counted on to finish what they are committed to."""
        self.blocked_nodes = set(snapshot.blocked_nodes)
        self.closed_lanes = set(snapshot.closed_lanes)
        self._kept_clear = dict(snapshot.kept_clear)
        people = any(each.crew.road_truck for each in snapshot.trucks.values())
        self._is_mixed = bool(people or snapshot.kept_clear or network.is_segregated)
        self._occupancy = Occupancy(network, self.trucks, self.trailers)
        self.steps: list[ProjectedStep] = []
        self._charges: dict[str, tuple[float, float]] = {}
        """The end and the power of each truck's last charge."""
        self.seized: list[Step] = []
        """The committed steps of stopped trucks, whose claims last for an unknown time."""
        self._commit()
        self.blocked_nodes |= self._filled_for_good()
        self.committed = len(self.steps)
        """How many of the steps are committed."""
        self.start = self.yard()
        """The yard after the committed steps alone."""
        self._after_committed = self._occupancy.copy(), dict(self.trucks), dict(self._charges)

    @property
    def added(self) -> list[Step]:
        """The timed steps that follow the committed ones."""
        return [done.step for done in self.steps[self.committed :]]

    def afresh(self) -> "Projection":
        """Return a projection of the same snapshot with no steps added."""
        other, (occupancy, trucks, charges) = copy(self), self._after_committed
        other.trucks, other.trailers = dict(trucks), dict(self.start.trailers)
        other._occupancy, other._charges = occupancy.copy(), dict(charges)
        other.steps, other._kept_clear = self.steps[: self.committed], dict(self.start.kept_clear)
        return other

    def extend(self, steps: Iterable[Step]) -> set[str]:
        """Add steps in order, and return the trucks whose steps had to be cut off."""
        cut_off = set()
        for step in steps:
            run = self._drive if step.do is _DRIVE else self._work
            if step.truck in cut_off or not (self._permitted(step) and run(step)):
                cut_off.add(step.truck)
        return cut_off

    def yard(self) -> ProjectedYard:
        """Describe the yard after all steps so far."""
        at_gates = defaultdict(list)
        outside = [each for each in self.snapshot.trailers.values() if each.outside]
        for trailer in sorted(outside, key=lambda each: each.since_s):
            at_gates[trailer.node or ""].append(trailer.goals[0] if trailer.goals else None)
        return ProjectedYard(
            self.now_s,
            {name: each for name, each in self.trucks.items() if name not in self.stopped}
            | {name: self.trucks[name]._replace(free_s=inf) for name in sorted(self.stopped)},
            dict(self.trailers),
            self._occupancy.clear_s(),
            frozenset(self.closed_lanes),
            self.snapshot.held_doors,
            frozenset(self.blocked_nodes),
            dict(at_gates),
            self.snapshot.calls,
            self.snapshot.dead_chargers,
            dict(self._kept_clear),
            frozenset(each.node or "" for each in outside if each.self_driven),
        )

    def _filled_for_good(self) -> set[str]:
        """Return the nodes that have no place left beside the trucks which will not move."""
        berth, capacity = self.network.berth, self.network.capacity
        fixed = (x for name, x in self.trucks.items() if name in self.stopped or not x.can_move)
        held = Counter(resource for truck in fixed for resource in berth[truck.node])
        full = {resource for resource, count in held.items() if count >= capacity[resource]}
        return {node for node in berth if not full.isdisjoint(berth[node])} if full else set()

    def _commit(self) -> None:
        under_way = {name for name, each in self.snapshot.trucks.items() if each.under_way}
        for step in self.snapshot.committed:
            begun = step.truck in under_way
            under_way.discard(step.truck)
            run = self._drive if step.do is _DRIVE else self._work
            if step.truck in self.stopped or not run(step, committed=True, begun=begun):
                self._seize(step)

    def _seize(self, step: Step) -> None:
        self.stopped.add(step.truck)
        self.trucks[step.truck] = self.trucks[step.truck]._replace(takes_work=False)
        self.seized.append(step)
        if step.trailer in self.trailers:
            self.trailers[step.trailer] = self.trailers[step.trailer]._replace(free_s=inf)
        if step.do is Do.DRIVE:
            self._occupancy.seize(step)
            self.closed_lanes.add(lane_key(step.source, step.target))
            nodes = self.network.yard.node
            self.blocked_nodes |= {step.target} if nodes[step.target].capacity == 1 else set()
            self.blocked_nodes |= (
                {step.source} if self.network.way(step).apron is not None else set()
            )

    def _permitted(self, step: Step) -> bool:
        truck = self.trucks.get(step.truck)
        if truck is None or step.truck in self.stopped or step.source != truck.node:
            return False
        if not truck.takes_work and truck.trailer is None:
            return False
        held = step.target in self.snapshot.held_doors
        if step.do is _DRIVE:
            return truck.trailer == step.trailer and not (
                (held and step.trailer)
                or step.target in self.blocked_nodes
                or (self._is_mixed and self._is_barred(step, truck))
                or (self.closed_lanes and lane_key(step.source, step.target) in self.closed_lanes)
            )
        if truck.trailer != (None if step.do is Do.HITCH else step.trailer):
            return False
        if step.do is Do.CHARGE:
            return step.target not in self.snapshot.dead_chargers
        return not (held and step.do is Do.HITCH) and self._may_handle(step)

    def _is_barred(self, drive: Step, truck: ProjectedTruck) -> bool:
        return (
            (truck.crew.road_truck and not drive.trailer)
            or self._kept_clear.get(drive.target, drive.truck) != drive.truck
            or (drive.source, drive.target) in self.network.barred(drive.truck)
        )

    def _may_handle(self, step: Step) -> bool:
        """Whether the trailer's class and its formulas allow a hitch or an unhitch."""
        if (trailer := self.trailers.get(step.trailer or "")) is None:
            return True
        if step.do is Do.UNHITCH and step.target not in self.network.accepting(trailer.attributes):
            return False
        if step.do is Do.HITCH and step.truck not in trailer.haulers(self.network):
            return False
        if trailer.guidance is None or step.purpose is None or self.trucks[step.truck].crew.insists:
            return True
        target, goal = step.purpose.target, trailer.next_goal
        return (
            target in goal.nodes
            if goal and step.purpose.kind is TaskKind.HAUL
            else target not in trailer.off_limits
        )

    def _drive(self, step: Step, committed: bool = False, begun: bool = False) -> bool:
        """Run a drive if it can be. Most steps are drives, so this is written for speed."""
        name, _, source, target, hauled, start_s, _, not_before_s = step[:8]
        before, rating = self.trucks[name], self.network.trucks[name]
        _, free_s, level_kwh, _, drain, takes_work, _, takes_power, _, on_reserve, crew = before
        way = self.network.ways[hauled is not None][source][target]
        if not begun and (start_s := max(free_s, not_before_s, self._occupancy.open_s(way))) == inf:
            return False
        end_s, length_m = start_s + way.duration_s * crew.pace, way.length_m
        if begun:
            end_s = max(end_s, self.now_s)
            length_m *= (end_s - max(start_s, free_s)) / (end_s - start_s)
        left_kwh = level_kwh - drive_kwh(rating, length_m, hauled is not None, end_s - free_s)
        if not committed and left_kwh < floor_kwh(rating, level_kwh, on_reserve) - 1e-9:
            return False
        if start_s != step.start_s or end_s != step.end_s:
            step = Step(*step[:5], start_s, end_s, *step[7:])
        self._occupancy.drive(way, start_s, end_s)
        plugging = self.network.handling.plug_s, takes_power, 0.0
        truck = self.trucks[name] = ProjectedTruck(
            target, end_s, left_kwh, hauled, drain, takes_work, *plugging, on_reserve, crew
        )
        self.steps.append(ProjectedStep(step, truck, self.trailers.get(hauled or "")))
        return True

    def _work(self, step: Step, committed: bool = False, begun: bool = False) -> bool:
        """Run a hitch, an unhitch or a charge if it can be."""
        truck = self.trucks[step.truck]
        trailer = self.trailers.get(step.trailer) if step.trailer else None
        duration_s = self._duration_s(step)
        start_s = step.start_s if begun else self._earliest_s(step, truck, trailer, committed)
        is_off = step.do is Do.HITCH and not committed and truck.crew.is_off(start_s)
        if start_s == inf or is_off:
            return False
        end_s = max(start_s + duration_s, self.now_s)
        energy_kwh = self._energy_after(step, truck, start_s, end_s)
        if not committed and step.do is not Do.CHARGE and self._runs_flat(step, truck, energy_kwh):
            return False
        not_before_s = step.not_before_s
        if trailer and trailer.bans and step.do is Do.UNHITCH and start_s > truck.free_s:
            not_before_s = floor(start_s * 100) / 100
        if trailer and trailer.guidance and step.do is Do.HITCH and not committed:
            not_before_s = max(not_before_s, _held_until_s(step, trailer))
        step = Step(*step[:5], start_s, end_s, not_before_s, *step[8:])
        if trailer and step.trailer:
            trailer = self.trailers[step.trailer] = self._handle(step, trailer)
            if self._kept_clear.get(step.target) == step.truck:
                del self._kept_clear[step.target]
        hauled = None if step.do is Do.UNHITCH else step.trailer
        plugging_s, kw, on_reserve = self.network.handling.plug_s, 0.0, truck.on_reserve
        if step.do is Do.CHARGE:
            plugging_s = max(0.0, self._plugging_s(truck, start_s) - (end_s - start_s))
            kw = power_kw(self.network.yard.node[step.source], step.kw)
            self._charges[step.truck] = end_s, kw
            on_reserve &= energy_kwh <= self.network.trucks[step.truck].reserve_kwh
        truck = self.trucks[step.truck] = truck._replace(
            free_s=end_s,
            energy_kwh=energy_kwh,
            trailer=hauled,
            plugging_s=plugging_s,
            kw=kw,
            on_reserve=on_reserve,
        )
        self.steps.append(ProjectedStep(step, truck, trailer))
        return True

    def _duration_s(self, step: Step) -> float:
        if step.do is Do.CHARGE:
            return step.end_s - step.start_s
        return self.network.handling_s(step.truck, step.do) * self.trucks[step.truck].crew.pace

    def _earliest_s(
        self, step: Step, truck: ProjectedTruck, trailer: ProjectedTrailer | None, committed: bool
    ) -> float:
        start_s = max(truck.free_s, step.not_before_s)
        if step.do is Do.CHARGE:
            return max(start_s, self._powered_s(step))
        if trailer is None:
            return inf
        if step.do is Do.UNHITCH:
            unhitch_s = self._duration_s(step)
            allowed_s = allowed_from_s(trailer, step.target, start_s + unhitch_s)
            return start_s if allowed_s == start_s + unhitch_s else allowed_s - unhitch_s
        if trailer.node != step.source:
            return inf
        start_s = max(start_s, trailer.free_s)
        start_s = max(start_s, settle(trailer, start_s).free_s)
        # A stay that began after the hitch was planned would keep the truck from other work.
        overtaken = trailer.free_s < start_s > max(truck.free_s, step.start_s) + HANDOVER_S
        if committed:
            return start_s
        return inf if overtaken else max(start_s, _held_until_s(step, trailer))

    def _powered_s(self, charge: Step) -> float:
        """Return from when the site has the power for a charge beside those before it."""
        if (left_kw := self.network.yard.power_kw) is None:
            return -inf
        left_kw -= power_kw(self.network.yard.node[charge.source], charge.kw)
        for end_s, kw in sorted(self._charges.values(), reverse=True):
            if (left_kw := left_kw - kw) < -1e-9:
                return end_s
        return -inf if left_kw >= -1e-9 else inf

    def _plugging_s(self, truck: ProjectedTruck, start_s: float) -> float:
        if not keeps_session(pause_s := start_s - truck.free_s):
            return self.network.handling.plug_s
        # Plugging in goes on through a pause, if it has begun.
        begun = truck.plugging_s < self.network.handling.plug_s
        return max(0.0, truck.plugging_s - begun * max(0.0, pause_s))

    def _handle(self, step: Step, trailer: ProjectedTrailer) -> ProjectedTrailer:
        if step.do is Do.HITCH:
            served = settle(trailer, step.start_s)
            # A hitch that is already under way has cut off whatever stay it met.
            served = served if served.free_s <= step.start_s + HANDOVER_S else trailer
            return served._replace(node=None)
        trailer = dropped(trailer, step.target, step.end_s)
        self._occupancy.vacate(trailer)
        return trailer

    def _energy_after(
        self, step: Step, truck: ProjectedTruck, start_s: float, end_s: float
    ) -> float:
        rating = self.network.trucks[step.truck]
        busy_s = end_s - max(start_s, truck.free_s)
        if step.do is Do.CHARGE:
            level_kwh = truck.energy_kwh - use_kwh(rating, seconds=end_s - truck.free_s - busy_s)
            plugging_s = max(0.0, start_s + self._plugging_s(truck, start_s) - (end_s - busy_s))
            level_kwh += charge_kwh(
                self.network.yard.node[step.source], busy_s, step.kw, plugging_s
            )
            return min(rating.battery_kwh, level_kwh)
        return float(truck.energy_kwh - use_kwh(rating, seconds=end_s - truck.free_s))

    def _runs_flat(self, step: Step, truck: ProjectedTruck, energy_kwh: float) -> bool:
        rating = self.network.trucks[step.truck]
        return energy_kwh < floor_kwh(rating, truck.energy_kwh, truck.on_reserve) - 1e-9


def _held_until_s(hitch: Step, trailer: ProjectedTrailer) -> float:
    """Return from when its itinerary lets a trailer be lifted for its next haul."""
    shunt = hitch.purpose is not None and hitch.purpose.kind is TaskKind.SHUNT
    return trailer.guidance.from_s if trailer.guidance and not shunt else -inf


def _stopped_at_lane_ends(network: Network, snapshot: Snapshot) -> Snapshot:
    """Count a truck that stopped in mid-lane as at the lane's end, as another may follow it."""
    for name, truck in snapshot.trucks.items():
        if truck.duty is not Duty.STOPPED or not truck.under_way:
            continue
        step = next((each for each in snapshot.committed if each.truck == name), None)
        if step and step.do is Do.DRIVE and not network.way(step).keeps_source:
            arrived = truck._replace(node=step.target, under_way=False)
            snapshot = replace(
                snapshot,
                trucks={**snapshot.trucks, name: arrived},
                committed=tuple(each for each in snapshot.committed if each is not step),
                closed_lanes=snapshot.closed_lanes | {lane_key(step.source, step.target)},
            )
    return snapshot


def _trailers_now(snapshot: Snapshot) -> dict[str, ProjectedTrailer]:
    now_s = snapshot.now_s
    trailers = {}
    for name, state in snapshot.trailers.items():
        if state.outside:
            continue
        free_s = state.since_s if state.movable else inf
        standing = state.node, state.since_s, free_s, state.goals, state.bans, None, None
        own = state.attributes, state.guidance, state.entered_s, state.trucks, state.self_driven
        trailer = ProjectedTrailer(*standing, *own)
        trailers[name] = settle(trailer, now_s) if state.goals and state.movable else trailer
    return trailers
