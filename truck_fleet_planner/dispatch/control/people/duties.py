"""Follows each truck into and out of its time off."""

from math import inf

from truck_fleet_planner.core.timers import Timers
from truck_fleet_planner.dispatch.commands import Code, SetDuty, UnwantedError, require
from truck_fleet_planner.dispatch.control.releases import Releases
from truck_fleet_planner.dispatch.state.trucks import LiveTruck
from truck_fleet_planner.dispatch.state.yard import YardState
from truck_fleet_planner.errors import InputError
from truck_fleet_planner.model.duty import Break, time_off


class Duties:
    """Joins a truck's breaks, its shifts and what it has been told into one time off at a time."""

    def __init__(self, state: YardState, releases: Releases) -> None:
        self._state, self._releases = state, releases
        self.timers = Timers()
        for name in state.network.trucks:
            self.timers.set(name, state.now_s)

    def catch_up(self) -> None:
        """Begin and end the time off that is due."""
        for name in list(self.timers.due(self._state.now_s)):
            self._review(self._state.trucks[name])

    def vet(self, command: SetDuty) -> str:
        """Raise an `InputError` unless a command is to be carried out. Return any remark."""
        require("truck", command.truck, self._state.network.trucks)
        truck = self._state.trucks[command.truck]
        if not command.on_duty:
            return self._vet_time_off(truck, command)
        if (command.from_s, command.until_s) != (None, None):
            raise InputError("only time off has a from_s or an until_s")
        if (job := truck.driver and truck.driver.unfinished) and self._is_missing(job.trailer):
            cause = (
                f"{truck.id} has yet to put {job.trailer} down: confirm that, or correct its place"
            )
            raise UnwantedError(Code.CONFLICT, cause)
        off = self._next_off(truck, None)
        is_off = off is not None and off.from_s <= self._state.now_s
        remark = (
            f"its calendar has {truck.id} off until {off.until_s:.0f} s" if off and is_off else ""
        )
        driver = truck.driver
        if not (truck.off_duty or (driver and (driver.absent or _is_unheard(truck)))):
            raise UnwantedError(Code.REPEATED, remark or f"{truck.id} is on duty already")
        return remark

    def apply(self, command: SetDuty) -> None:
        """Carry out a command that `vet` has let through."""
        state, truck = self._state, self._state.trucks[command.truck]
        signs_on = truck.driver is not None and bool(truck.driver.absent or _is_unheard(truck))
        if not command.on_duty:
            truck.off_duty = self._asked(truck, command)
        elif truck.off_duty and not (signs_on and truck.off_duty.from_s > state.now_s):
            truck.off_duty = None
        if truck.driver and command.on_duty:
            truck.driver.absent = ""
            if job := truck.driver.unfinished:
                truck.driver.lapsed.remove(job)
            if _is_unheard(truck):
                truck.driver.by_phone, truck.session, truck.route = True, None, None
                truck.troubles.clear()
        self._review(truck)
        state.touch(truck)

    def _asked(self, truck: LiveTruck, command: SetDuty) -> Break:
        """Time off that has begun keeps its beginning."""
        now_s, told = self._state.now_s, truck.off_duty
        from_s = max(command.from_s or now_s, now_s)
        if told and told.from_s <= from_s == now_s:
            from_s = told.from_s
        return Break(from_s, inf if command.until_s is None else command.until_s)

    def _vet_time_off(self, truck: LiveTruck, command: SetDuty) -> str:
        now_s, told, asked = self._state.now_s, truck.off_duty, self._asked(truck, command)
        if not asked.until_s > now_s:
            raise InputError(f"until_s: {asked.until_s:g} s has passed; it is {now_s:.0f} s")
        if not asked.until_s > asked.from_s:
            raise InputError(f"until_s: must be after from_s, {asked.from_s:g} s")
        if asked == told:
            raise UnwantedError(Code.REPEATED, f"{truck.id} has that time off already")
        if told and told.from_s <= now_s < asked.from_s:
            cause = f"{truck.id} is off duty now: put it on duty before giving it a later break"
            raise UnwantedError(Code.CONFLICT, cause)
        if told and told.from_s > now_s:
            return f"this replaces its time off from {told.from_s:.0f} s"
        is_hauling = truck.trailer and asked.from_s <= now_s
        return f"{truck.id} first puts {truck.trailer} down" if is_hauling else ""

    def _is_missing(self, trailer: str | None) -> bool:
        state = self._state.missions.states.get(trailer or "")
        return state is not None and not state.movable

    def _review(self, truck: LiveTruck) -> None:
        state, before = self._state, (truck.time_off, truck.is_resting)
        if truck.off_duty and truck.off_duty.until_s <= state.now_s:
            truck.off_duty = None
        off = truck.time_off = self._next_off(truck, truck.off_duty)
        truck.is_resting = off is not None and off.from_s <= state.now_s
        due_s = inf if off is None else off.until_s if truck.is_resting else off.from_s
        self.timers.set(truck.id, due_s)
        if before != (truck.time_off, truck.is_resting):
            state.note_change()
            self._releases.enforce()

    def _next_off(self, truck: LiveTruck, told: Break | None) -> Break | None:
        rating, state = truck.rating, self._state
        breaks = [*rating.breaks, *filter(None, [told])]
        return next(time_off(breaks, rating.shifts, state.start, state.now_s), None)


def _is_unheard(truck: LiveTruck) -> bool:
    """Whether neither a phone nor software on the truck speaks for it."""
    return not truck.by_phone and truck.session is None
