"""Missions as requests: the paper's `F[earliest, latest] r(trailer, stay, place)`, in order."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from truck_fleet_planner.model.formula import At
from truck_fleet_planner.model.missions import Mission


@dataclass(frozen=True, eq=False)
class Request:
    """One stop. It can be served only after the stay of the request that it follows."""

    mission: Mission
    index: int
    earliest_s: float
    """No plan can make it ready sooner."""
    follows: "Request | None" = field(repr=False)
    """The stop before it, in this mission or in the trailer's previous one."""

    @property
    def atom(self) -> At:
        """Where the trailer must stand."""
        return At(self.mission.trailer, self.mission.stops[self.index].to)

    @property
    def stay_s(self) -> float:
        """How long it must stand there."""
        return self.mission.stops[self.index].stay_s

    @property
    def latest_s(self) -> float | None:
        """Its deadline, if it has one."""
        return self.mission.stops[self.index].latest_s


def requests(missions: Iterable[Mission]) -> list[Request]:
    """Return a request for every stop, each after the one that it follows."""
    found: list[Request] = []
    newest: dict[str, Request] = {}
    for mission in sorted(missions, key=lambda mission: mission.release_s):
        for index, stop in enumerate(mission.stops):
            before = newest.get(mission.trailer)
            free_s = before.earliest_s + before.stay_s if before else 0.0
            earliest_s = max(mission.release_s, stop.earliest_s, free_s)
            found.append(Request(mission, index, earliest_s, before))
            newest[mission.trailer] = found[-1]
    return found
