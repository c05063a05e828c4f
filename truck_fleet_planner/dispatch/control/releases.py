"""Releases the plan's steps in their order, and takes back those that must not run."""

from collections import deque
from collections.abc import Callable, Iterable
from itertools import dropwhile, takewhile
from math import inf
from operator import attrgetter

from truck_fleet_planner.core.energy import above_floor_kwh, drive_kwh, use_kwh
from truck_fleet_planner.core.network import HANDOVER_S
from truck_fleet_planner.core.snapshot import Step
from truck_fleet_planner.core.timers import Timers
from truck_fleet_planner.dispatch.control.closures import closure
from truck_fleet_planner.dispatch.control.power import Power
from truck_fleet_planner.dispatch.state.locks import Resource, Ticket
from truck_fleet_planner.dispatch.state.trucks import LiveTruck
from truck_fleet_planner.dispatch.state.yard import YardState
from truck_fleet_planner.model.plan import SESSION_GAP_S, Do

by_order = attrgetter("order")

Shield = Callable[[LiveTruck, Step], tuple[float, str]]
"""Says from when the formulas allow a step to be released, and why not sooner."""


class Releases:
    """Owns the order of steps. Nothing reaches a truck except through `release`."""

    def __init__(self, state: YardState, shield: Shield) -> None:
        self._state, self._locks, self._shield = state, state.locks, shield
        self.issued = 0
        """How many steps have been given a place in the order."""
        self.promised: set[Ticket] | None = None
        """While a planner works, these are the only steps that may be released."""
        self.voided = False
        """Whether the plan was thrown away since the last promise."""
        self.power, self.chargers = Power(state), state.chargers
        self.planned_s = -inf
        """When the snapshot was taken from which the plan was made."""
        self._unpowered: dict[str, None] = {}
        """The trucks that waited for power when last looked at, as an ordered set."""
        self._timers = Timers()
        self._last_out: dict[tuple[str, str], tuple[str, float]] = {}

    @property
    def wake_s(self) -> float:
        """When a step that waits only for the time can be released, or a charger be tried."""
        return min(self._timers.next_s, self.chargers.wake_s)

    def release(self) -> None:
        """Release every step that has become possible."""
        state, stirred = self._state, self._locks.stirred
        for name in self._timers.due(state.now_s):
            stirred[name] = None
        if self.chargers.wake_s <= state.now_s:
            self.chargers.catch_up(state.now_s)
            state.note_change()
        self._stir_unpowered()
        while stirred:
            name = next(iter(stirred))
            del stirred[name]
            if (truck := state.trucks.get(name)) is None:
                continue  # A road truck has left.
            due_s = self._release_s(truck) if truck.planned else inf
            if due_s > state.now_s:
                self._timers.set(name, due_s)
                continue
            step = truck.planned[0].step
            if state.calls.is_stale(step, state.now_s) or self._leaves_short(truck, step):
                self.void()
            elif step.do is Do.CHARGE:
                self._grant_charge(truck)
            else:
                self._grant(truck)

    def hitch_s(self, step: Step) -> float:
        """Return from when a hitch cuts no stay short; infinite while that is not known."""
        state = self._state
        trailer = state.missions.trailers[step.trailer or ""]
        is_there = trailer.node == step.source and not trailer.outside
        if not is_there or trailer.stuck or state.missions.claimed(trailer):
            return inf
        call = state.calls.chosen_by(step)
        free_s = call.release_s if call else -inf
        # A released hitch begins a little later, by when a stay that is nearly due has begun.
        stay = state.missions.stay(trailer)
        soon_s = state.now_s + 2 * state.settings.look_ahead_s + HANDOVER_S
        return max(free_s, stay.end_s) if stay and stay.start_s <= soon_s else free_s

    def note_arrival(self, drive: Step) -> None:
        """Keep oncoming trucks off a lane at the very instant that a drive along it ends."""
        self._last_out[drive.target, drive.source] = (drive.truck, self._state.now_s + HANDOVER_S)

    def withdraw(self, unwanted: Callable[[LiveTruck, Step], object]) -> None:
        """Tell each truck not to begin its first unwanted step, nor any after it."""
        for truck in self._state.trucks.values():
            first = 0 if truck.begun_s is None else 1
            for index in range(first, len(truck.released) - truck.withdrawn):
                if unwanted(truck, truck.released[index].step):
                    truck.withdrawn = len(truck.released) - index
                    truck.withdrawn_in = truck.revision + 1
                    self._state.touch(truck)
                    break

    def enforce(self) -> None:
        """Withdraw the steps that a closure, a stay or a truck's trouble now forbids."""
        self.withdraw(self._is_forbidden)
        self._state.stir_all()

    def take_back(self, truck: LiveTruck, count: int) -> None:
        """Make a truck's last released steps planned again, once it is sure not to run them."""
        state = self._state
        tickets = [truck.released.pop() for _ in range(count)]
        truck.withdrawn = 0
        truck.planned.extendleft(tickets)
        self._locks.line_up(self.waiting())
        state.touch(truck)
        for ticket in tickets:
            if (call := state.calls.chosen_by(ticket.step)) and call.chosen == ticket.step.trailer:
                state.missions.unbind(call, state.now_s)
            if ticket.step.do is Do.HITCH and ticket.step.trailer:
                state.missions.review(state.missions.trailers[ticket.step.trailer], state.now_s)
        state.note_change()
        state.stir_all()

    def recall(self, truck: LiveTruck) -> None:
        """Take back all of a driver's steps but a drive under way, and plan without them."""
        if truck.by_phone and truck.active and truck.active.do is not Do.DRIVE:
            truck.begun_s = None
        if truck.driver:
            truck.driver.late = False
        self.withdraw(lambda each, _: each is truck)
        if truck.by_phone:
            self.take_back(truck, truck.withdrawn)
        self.void()

    def void(self) -> None:
        """Throw away every unreleased step, as the yard is not what the plan took it for."""
        self.adopt((), keep=set())
        self.voided = True
        self._state.note_change()

    def waiting(self) -> list[Ticket]:
        """List the unreleased steps in order."""
        trucks = self._state.trucks.values()
        return sorted((ticket for each in trucks for ticket in each.planned), key=by_order)

    def promise(self, waiting: list[Ticket], for_s: float) -> set[Ticket]:
        """Choose the steps that no new plan may change: those released, and those due soon."""
        state = self._state
        promised = {ticket for each in state.trucks.values() for ticket in each.released}
        if for_s:
            promised.update(self._due_soon(waiting, state.now_s + for_s))
        self.promised, self.voided = promised, False
        return promised

    def adopt(self, steps: Iterable[Step], keep: set[Ticket]) -> None:
        """Replace the unreleased steps, other than those to keep, by new ones that follow."""
        state, claims = self._state, self._locks.claims
        tickets = [ticket for each in state.trucks.values() for ticket in each.planned]
        tickets = sorted((ticket for ticket in tickets if ticket in keep), key=by_order)
        fresh = [Ticket(step, order, claims(step)) for order, step in enumerate(steps, self.issued)]
        self.issued += len(fresh)
        tickets += fresh
        for truck in state.trucks.values():
            truck.planned = deque()
            state.touched[truck.id] = truck
        for ticket in tickets:
            state.trucks[ticket.step.truck].planned.append(ticket)
        self._locks.line_up(tickets)
        state.stir_all()

    def _release_s(self, truck: LiveTruck) -> float:
        """Return when a truck's next step can be released; infinite if it waits for an event."""
        state, ticket = self._state, truck.planned[0]
        step = ticket.step
        if truck.released:
            ahead_s = truck.look_ahead_s(state.settings)
            if truck.withdrawn or not ahead_s or truck.awaits_driver:
                return inf
            if self._leaves_short(truck, step):
                return inf
            needed_s = truck.busy_until_s(state.now_s) - ahead_s
            if needed_s > state.now_s + HANDOVER_S:
                return max(needed_s, state.now_s + ahead_s / 10)
        due_s = self._possible_s(truck, ticket)
        if truck.is_road_truck and len(truck.planned) > 1:
            # It stands from the end of one drive to the start of the next, so each is paired.
            if step.do is Do.HITCH:
                due_s = max(due_s, self._possible_s(truck, truck.planned[1]))
            elif (drop := truck.planned[1].step).do is Do.UNHITCH:
                due_s = max(
                    due_s, drop.not_before_s - truck.least_s(step), self._shield(truck, drop)[0]
                )
        return due_s

    def _possible_s(self, truck: LiveTruck, ticket: Ticket) -> float:
        state, step, due_s = self._state, ticket.step, ticket.step.not_before_s
        # One more charge leaves the truck where the plan that is being made expects it.
        is_open = self.promised is None or ticket in self.promised
        if (
            truck.troubles
            or not (is_open or truck.goes_on(step, state.now_s))
            or self._locks.rival(truck.holder, ticket.claims, ticket)
            or closure(self._state, step)
        ):
            return inf
        if step.do is Do.DRIVE:
            last, clear_s = self._last_out.get((step.source, step.target), (step.truck, -inf))
            due_s = max(due_s, self._locks.clear_s(truck.holder, ticket.claims))
            return due_s if last == step.truck else max(due_s, clear_s)
        if step.do is Do.HITCH:
            due_s = max(due_s, self.hitch_s(step))
        return max(due_s, self._shield(truck, step)[0]) if step.trailer else due_s

    def _grant_charge(self, truck: LiveTruck) -> None:
        """Release a charge if there is power. If not, skip it rather than hold up drives."""
        state, ticket = self._state, truck.planned[0]
        if charge := self.power.offer(truck, ticket):
            ticket.step = charge
            self._grant(truck)
        elif self.promised is None and not truck.released and self._lasts(truck):
            while truck.planned[0].step.do is Do.CHARGE:
                truck.planned.popleft()
            state.touch(truck)
            state.note_change()
        else:
            self._unpowered[truck.id] = None
            if truck.charging and (over_s := truck.charging.end_s + SESSION_GAP_S) > state.now_s:
                # It loses its place at the head of the line then.
                self._timers.set(truck.id, over_s)
            return
        self._stir_unpowered()

    def _leaves_short(self, truck: LiveTruck, step: Step) -> bool:
        """Whether a step leaves a charger on a plan that counts on more than has been measured."""
        if step.do is Do.CHARGE:
            return False
        if truck.released:
            unproved = truck.released[-1].step.do is Do.CHARGE
        else:
            unproved = truck.charging is not None and truck.charging.end_s > self.planned_s
        return unproved and not self._lasts(truck)

    def _lasts(self, truck: LiveTruck) -> bool:
        """Whether a truck has steps after its next charges, and the energy for them as it is."""
        state, rating = self._state, truck.rating
        onward = dropwhile(lambda x: x.do is Do.CHARGE, (ticket.step for ticket in truck.planned))
        if not (steps := list(takewhile(lambda x: x.do is not Do.CHARGE, onward))):
            return False
        homeward_m = state.roads.metres_to_charger[state.roads.index[steps[-1].target]]
        seconds = max(steps[-1].end_s - state.now_s, sum(map(truck.least_s, steps)))
        needed_kwh = sum(map(truck.drive_kwh, steps)) + use_kwh(rating, seconds=seconds)
        needed_kwh += drive_kwh(rating, homeward_m, loaded=False)
        spare_kwh = above_floor_kwh(rating, truck.level_kwh(state.now_s), truck.on_reserve)
        return bool(needed_kwh * truck.gauge.drain <= spare_kwh)

    def _stir_unpowered(self) -> None:
        self._locks.stirred.update(self._unpowered)
        self._unpowered.clear()

    def _grant(self, truck: LiveTruck) -> None:
        state, ticket = self._state, truck.planned.popleft()
        if not truck.released:
            truck.released_s = state.now_s
        truck.released.append(ticket)
        self._locks.leave_line(ticket)
        state.touch(truck)
        if call := state.calls.chosen_by(ticket.step):
            trailer = state.missions.trailers[ticket.step.trailer or ""]
            state.missions.bind(call, trailer, state.now_s, stands=False)

    def _is_forbidden(self, truck: LiveTruck, step: Step) -> bool:
        if truck.troubles or closure(self._state, step):
            return True
        if step.do is not Do.HITCH:
            return False
        if self._state.calls.is_stale(step, self._state.now_s):
            return True
        missions = self._state.missions
        stay = missions.stay(missions.trailers[step.trailer or ""])
        return stay is not None and stay.start_s <= self._state.now_s

    def _due_soon(self, waiting: list[Ticket], until_s: float) -> Iterable[Ticket]:
        """Yield steps that can begin by then and wait for nothing but others that can."""
        state, trucks = self._state, self._state.trucks
        free_s = {name: each.busy_until_s(state.now_s) for name, each in trucks.items()}
        doubtful: set[Resource] = set()
        for truck in trucks.values():
            if truck.troubles or truck.withdrawn or truck.awaits_driver:
                free_s[truck.id] = inf
                doubtful.update(self._locks.held_by(truck.holder))
        charges: set[str] = set()
        for ticket in waiting:
            step, truck = ticket.step, trucks[ticket.step.truck]
            start_s = max(free_s[step.truck], step.not_before_s)
            if step.do is Do.CHARGE:
                charges.add(truck.id)
            elif start_s <= until_s and (truck.id in charges or self._leaves_short(truck, step)):
                start_s = inf
            if start_s <= until_s and step.do is Do.HITCH:
                # The planner may change its choice of a trailer until the hitch is released.
                start_s = inf if state.calls.chosen_by(step) else max(start_s, self.hitch_s(step))
            if start_s <= until_s and step.trailer and step.do is not Do.DRIVE:
                start_s = max(start_s, self._shield(truck, step)[0])
            if start_s <= until_s and step.do is Do.CHARGE and not self.power.offer(truck, ticket):
                start_s = inf
            if (
                start_s <= until_s
                and doubtful.isdisjoint(ticket.claims)
                and not closure(self._state, step)
            ):
                free_s[step.truck] = start_s + truck.least_s(step)
                if truck.is_milestone(step) and not truck.is_road_truck:
                    free_s[step.truck] = inf
                yield ticket
            else:
                free_s[step.truck] = inf
                doubtful.update(ticket.claims, self._locks.footprint(step.source, step.trailer))
