"""Why something waits."""

from enum import StrEnum
from typing import NamedTuple


class Cause(StrEnum):
    """The kinds of reason, by which waits can be counted and filtered."""

    NOT_READY = "not_ready"
    """The stop's time has not come."""
    TRAILER = "trailer"
    """It has not arrived, is busy with another mission, or none matches."""
    DOCK = "dock"
    """The dock has not released the trailer."""
    DOOR_TAKEN = "door_taken"
    """Other trailers fill the door, slot or gate."""
    NO_TRUCK = "no_truck"
    OFF_DUTY = "off_duty"
    """Every truck that could do it is on a break or off duty."""
    TRAFFIC = "traffic"
    CHARGING = "charging"
    POWER = "power"
    HOLD = "hold"
    """A held door, or a pause."""
    CLOSURE = "closure"
    RULE = "rule"
    """A site rule, a formula, or what nodes accept and trucks haul."""
    FAULT = "fault"
    PLANNING = "planning"


class Reason(NamedTuple):
    """A cause, and a sentence that names what is to blame."""

    cause: Cause
    text: str
