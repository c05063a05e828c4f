"""Everything that a plan or a run starts from."""

from dataclasses import dataclass
from datetime import datetime

from truck_fleet_planner.model.events import Event
from truck_fleet_planner.model.fleet import Trailer, Truck
from truck_fleet_planner.model.formula import Formula
from truck_fleet_planner.model.missions import Mission
from truck_fleet_planner.model.rules import SiteRule
from truck_fleet_planner.model.yard import Yard


@dataclass(frozen=True)
class Handling:
    """How long the work on a trailer takes."""

    hitch_s: float = 0.0
    unhitch_s: float = 0.0
    docking_s: float = 0.0


@dataclass(frozen=True)
class Scenario:
    """A yard, its fleet and the work to do."""

    step_s: float
    yard: Yard
    trucks: tuple[Truck, ...]
    trailers: tuple[Trailer, ...] = ()
    missions: tuple[Mission, ...] = ()
    handling: Handling = Handling()
    spec: Formula | None = None
    events: tuple[Event, ...] = ()
    start: datetime | None = None
    """The date and time of second 0, in the yard's time zone if it has one."""
    rules: tuple[SiteRule, ...] = ()
