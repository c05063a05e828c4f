"""What a policy can ask one truck to do next."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

from truck_fleet_planner.core.snapshot import Purpose, TaskKind


class Haul(NamedTuple):
    """Fetch a trailer and drop it at one of the nodes where it is wanted, or out of the way."""

    trailer: str
    origin: str
    target: str
    work_s: float
    """From the start of the hitch to the end of the unhitch, without traffic."""
    hitch_from_s: float
    ready_s: float
    """Dropping it sooner gains nothing."""
    latest_s: float = inf
    weight: float = 1.0
    firm: bool = False
    """Being late is failing."""
    mission: str | None = None
    shunt: bool = False
    trucks: frozenset[str] = frozenset()
    """Those that may make it."""
    call: bool = False
    """It is one of several for a mission whose trailer is to be chosen."""
    waits_from_s: float = inf
    """Since when a stop has waited for it."""
    bonus: float = 0.0
    """What it gains over its equals, in seconds of waiting."""

    @property
    def purpose(self) -> Purpose:
        """What its steps are for."""
        kind = TaskKind.SHUNT if self.shunt else TaskKind.HAUL
        return Purpose(kind, self.target, self.trailer, self.mission)


class Charge(NamedTuple):
    """Go to a charger and charge."""

    target: str
    for_s: float
    """How long energy flows, after any plugging in."""
    kw: float | None = None
    """Its power, if not the charger's."""

    @property
    def purpose(self) -> Purpose:
        """What its steps are for."""
        return Purpose(TaskKind.CHARGE, self.target)


class StandBy(NamedTuple):
    """Go where work is expected, and wait."""

    target: str

    @property
    def purpose(self) -> Purpose:
        """What its steps are for."""
        return Purpose(TaskKind.STAND_BY, self.target)


Task = Haul | Charge | StandBy


@dataclass(frozen=True)
class Assignment:
    """Each truck's next task. A truck without one parks."""

    tasks: Mapping[str, Task] = field(default_factory=dict)
    queued: Mapping[Haul, str] = field(default_factory=dict)
    """The truck that will make each haul, as its next task or later."""
    cut_short: bool = False
    fallback: str = ""
    review_s: float = inf
    """When the tasks would change even though nothing else has."""
