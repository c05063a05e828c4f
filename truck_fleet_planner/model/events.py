"""Disturbances of a simulated run. Without `for_s`, one lasts for good."""

from dataclasses import dataclass
from math import inf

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


Event = Breakdown | CloseLane | HoldDock | Cancel | ReleaseTrailer


def over_s(outage: Breakdown | CloseLane | HoldDock) -> float:
    """Return when an outage is over; infinite if it never is."""
    return inf if outage.for_s is None else outage.at_s + outage.for_s
