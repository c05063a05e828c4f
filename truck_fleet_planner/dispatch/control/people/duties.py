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
        truck, until_s = self._state.trucks[command.truck], command.until_s
        if command.on_duty and until_s is not None:
            raise InputError("until_s: only time off has an end")
        if until_s is not None and not until_s > self._state.now_s:
            raise InputError(f"until_s: {until_s:g} s has passed; it is {self._state.now_s:.0f} s")
        if not command.on_duty:
            if truck.off_duty and truck.off_duty.until_s == (until_s or inf):
                raise UnwantedError(Code.REPEATED, f"{truck.id} is off duty already")
            return f"{truck.id} first puts {truck.trailer} down" if truck.trailer else ""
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
        from_s = truck.off_duty.from_s if truck.off_duty else state.now_s
        truck.off_duty = None if command.on_duty else Break(from_s, command.until_s or inf)
        if truck.driver and command.on_duty:
            truck.driver.absent = ""
            if job := truck.driver.unfinished:
                truck.driver.lapsed.remove(job)
            if _is_unheard(truck):
                truck.driver.by_phone, truck.session, truck.route = True, None, None
                truck.troubles.clear()
        self._review(truck)
        state.touch(truck)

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
