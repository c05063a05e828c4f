"""Disturbances and commands of a simulated run. Without `for_s`, one lasts for good."""

from dataclasses import dataclass
from math import inf

from truck_fleet_planner.model.formula import Formula
from truck_fleet_planner.model.missions import Stop
from truck_fleet_planner.model.rules import SiteRule
from truck_fleet_planner.model.yard import LaneKey


@dataclass(frozen=True)
class Breakdown:
    """A truck stops where it is."""

    at_s: float
    truck: str
    for_s: float | None = None


@dataclass(frozen=True)
class CloseLane:
    """No drive may start on a lane, in either direction."""

    at_s: float
    lane: LaneKey
    for_s: float | None = None


@dataclass(frozen=True)
class HoldDock:
    """Nothing is hitched at a door or brought to it."""

    at_s: float
    dock: str
    for_s: float | None = None


@dataclass(frozen=True)
class Cancel:
    """A mission is withdrawn."""

    at_s: float
    mission: str


@dataclass(frozen=True)
class ReleaseTrailer:
    """The dock ends a stay that was marked `until_released`."""

    at_s: float
    trailer: str


@dataclass(frozen=True)
class ReleaseStop:
    """The dock ends the stay of one `until_released` stop, counted from 0."""

    at_s: float
    mission: str
    stop: int = 0


@dataclass(frozen=True)
class OutOfService:
    """A truck puts down its trailer, and then stands."""

    at_s: float
    truck: str
    for_s: float | None = None


@dataclass(frozen=True)
class OffDuty:
    """A truck ends its haul, parks out of the way and takes no work."""

    at_s: float
    truck: str
    for_s: float | None = None


@dataclass(frozen=True)
class Decline:
    """A driver turns down the job in hand, or else the next one, before hitching."""

    at_s: float
    truck: str


@dataclass(frozen=True)
class Misplace:
    """A driver puts the next trailer that is meant for a slot down at another, and says so."""

    at_s: float
    truck: str


@dataclass(frozen=True)
class Silent:
    """A driver works on, but confirms nothing."""

    at_s: float
    truck: str
    for_s: float | None = None


@dataclass(frozen=True)
class Pause:
    """Every truck stops after its current action."""

    at_s: float
    for_s: float | None = None


@dataclass(frozen=True)
class Correct:
    """Trailers are found to stand elsewhere."""

    at_s: float
    places: tuple[tuple[str, str], ...]
    """Each trailer with its node."""


@dataclass(frozen=True)
class Amend:
    """A mission gets another priority, another deadline for `stop`, or other stops from it on."""

    at_s: float
    mission: str
    priority: float | None = None
    latest_s: float | None = None
    stop: int | None = None
    """Counted from 0; by default the first that is not yet served."""
    stops: tuple[Stop, ...] | None = None


@dataclass(frozen=True)
class Expect:
    """A trailer will come, or come back, so missions for it may wait."""

    at_s: float
    trailer: str


@dataclass(frozen=True)
class Remove:
    """A trailer's visit ends without a mission."""

    at_s: float
    trailer: str


@dataclass(frozen=True)
class Submit:
    """A formula is asked for, with intervals that count from then."""

    at_s: float
    id: str
    formula: Formula


@dataclass(frozen=True)
class Enact:
    """A rule comes into force."""

    at_s: float
    rule: SiteRule


@dataclass(frozen=True)
class Withdraw:
    """A rule is no longer in force."""

    at_s: float
    rule: str


@dataclass(frozen=True)
class Stuck:
    """A truck ends no drive, and reports nothing wrong."""

    at_s: float
    truck: str
    for_s: float | None = None


@dataclass(frozen=True)
class DeadCharger:
    """Charges at a node take their time and add nothing."""

    at_s: float
    charger: str
    for_s: float | None = None


@dataclass(frozen=True)
class TrippingCharger:
    """Charges at a node end early, as if they were done."""

    at_s: float
    charger: str
    for_s: float | None = None


@dataclass(frozen=True)
class PercentReadings:
    """A truck reports its charge from 0 to 100."""

    at_s: float
    truck: str
    for_s: float | None = None


@dataclass(frozen=True)
class FalseReading:
    """A truck's next few battery readings have this value, whatever its level."""

    at_s: float
    truck: str
    value: float
    count: int = 1


@dataclass(frozen=True)
class BatteryDrop:
    """A truck's state of charge really falls to this, if it is higher."""

    at_s: float
    truck: str
    soc: float


Defect = Stuck | DeadCharger | TrippingCharger | PercentReadings | Silent
"""The planner is not told of these, and must notice them."""
Outage = Breakdown | CloseLane | HoldDock | OutOfService | OffDuty | Pause
Event = (
    Outage
    | Defect
    | FalseReading
    | BatteryDrop
    | Cancel
    | Decline
    | Misplace
    | ReleaseTrailer
    | ReleaseStop
    | Correct
    | Amend
    | Expect
    | Remove
    | Submit
    | Enact
    | Withdraw
)


def over_s(outage: Outage | Defect) -> float:
    """Return when an outage is over; infinite if it never is."""
    return inf if outage.for_s is None else outage.at_s + outage.for_s
