"""Missions as requests and formulas: the paper's `F[earliest, latest] r(trailer, stay, place)`."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache

from truck_fleet_planner.model.formula import Always, And, At, Eventually, Formula, Or
from truck_fleet_planner.model.missions import Mission, Stop
from truck_fleet_planner.mtl.syntax import first_tick, last_tick


@dataclass(frozen=True, eq=False)
class Request:
    """One stop. It can be served only after the stay of the request that it follows."""

    mission: Mission
    index: int
    earliest_s: float
    """No plan can make it ready sooner."""
    follows: "Request | None" = field(repr=False)
    """The stop before it, in this mission or in the previous one that names its trailer."""

    @property
    def stop(self) -> Stop:
        """The stop as its mission states it."""
        return self.mission.stops[self.index]

    @property
    def trailer(self) -> str | None:
        """Its trailer, or None if that is still to be chosen."""
        return self.mission.trailer if isinstance(self.mission.trailer, str) else None

    @property
    def atom(self) -> At:
        """Where the trailer must stand. A call has no such atom until its trailer is chosen."""
        if self.trailer is None:
            raise ValueError(f"the trailer of {self.mission.id} is still to be chosen")
        return At(self.trailer, self.stop.to)

    @property
    def stay_s(self) -> float:
        """How long it must stand there."""
        return self.stop.stay_s

    @property
    def latest_s(self) -> float | None:
        """Its deadline, if it has one."""
        return self.stop.latest_s


def requests(missions: Iterable[Mission]) -> list[Request]:
    """Return a request for every stop, each after the one that it follows."""
    found: list[Request] = []
    newest: dict[str | None, Request] = {}
    for mission in sorted(missions, key=lambda mission: mission.release_s):
        newest.pop(None, None)
        trailer = mission.trailer if isinstance(mission.trailer, str) else None
        for index, stop in enumerate(mission.stops):
            before = newest.get(trailer)
            free_s = before.earliest_s + before.stay_s if before else 0.0
            earliest_s = max(mission.release_s, stop.earliest_s, free_s)
            found.append(Request(mission, index, earliest_s, before))
            newest[trailer] = found[-1]
    return found


def request_formula(request: Request, step_s: float, until_s: float) -> Formula:
    """Return the formula that holds if a stop is on time, or served by `until_s` if never late.

    A first stop is the paper's `F[earliest, latest] r(trailer, stay, place)`. Windows are absolute
    and MTL has no clock, so a later stop has one alternative for each tick at which its stay may
    begin, joined with the formula of the stop before it being over by then. Times are rounded to
    ticks against the trailer. For a call, compile the mission with its chosen trailer.
    """

    @cache
    def served_by(each: Request, last: int) -> Formula:
        first = first_tick(each.earliest_s, step_s)
        stay = Always(0, first_tick(each.stay_s, step_s) * step_s, each.atom)
        if first > last:
            return Or(())
        if each.follows is None:
            return Eventually(first * step_s, last * step_s, stay)
        before, ticks = each.follows, first_tick(each.follows.stay_s, step_s)
        return Or(
            tuple(
                Eventually(tick * step_s, tick * step_s, stay) & served_by(before, tick - ticks)
                for tick in range(first, last + 1)
            )
        )

    due_s = until_s if request.latest_s is None else request.latest_s
    return served_by(request, last_tick(due_s, step_s))


def mission_formula(mission: Mission, step_s: float, until_s: float) -> Formula:
    """Return the formula that holds if every stop of a mission on its own is on time."""
    return And(tuple(request_formula(each, step_s, until_s) for each in requests([mission])))
