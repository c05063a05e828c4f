"""What the adapter's logic asks of the planner's link, of Nav2 and of the truck."""

from dataclasses import dataclass, fields
from math import inf
from typing import Protocol, TypeVar

from truck_fleet_planner.errors import InputError
from truck_fleet_planner.geometry.curves import Path
from truck_fleet_planner.protocol.messages import Waypoint

Request = TypeVar("Request", contravariant=True)

_ERRORS = {
    101: "there is no such controller or checker: see the adapter's ids",
    102: "the truck's pose cannot be transformed to the yard's frame",
    103: "the controller refuses the path",
    104: "the controller has found no way on for too long",
    105: "the truck makes no progress",
    106: "the controller finds no way on",
    107: "the costmap is not being updated",
}
"""By the `error_code` of FollowPath's result."""


@dataclass(frozen=True)
class PilotSettings:
    """The limits of one truck. The node's parameters have the same names."""

    max_speed_mps: float = 2.0
    braking_mps2: float = 1.0
    answer_s: float = 5.0
    progress_s: float = 20.0
    overrun_s: float = 120.0
    retry_s: float = 5.0

    def __post_init__(self) -> None:
        for each in fields(self):
            if not 0 < (value := getattr(self, each.name)) < inf:
                raise InputError(f"{each.name} must be above 0, not {value!r}")


@dataclass(frozen=True)
class PathRequest:
    """A path in one gear, at whose end the truck stops."""

    path: Path
    reverse: bool
    exact: bool
    """It ends at a door, a slot or another place, and not on a road."""


@dataclass(frozen=True)
class ActionRequest:
    """A hitch, an unhitch or a charge."""

    waypoint: Waypoint
    stay_plugged: bool


@dataclass
class SentGoal:
    """What has been heard of a request. Its server fills it in."""

    accepted: bool = False
    failure: str | None = None
    """None until it ends, and then empty for a success."""


class GoalServer(Protocol[Request]):
    """An action server. A new goal replaces the one before."""

    name: str

    def is_ready(self) -> bool: ...
    def send(self, request: Request) -> SentGoal: ...
    def cancel(self) -> None: ...


def explain(error_code: int, error_msg: str) -> str:
    """Say why Nav2 gave a path up. It has no code for a goal that another client replaced."""
    cause = _ERRORS.get(error_code, "the controller failed" if error_code else "the goal was ended")
    return f"{cause} ({error_msg})" if error_msg else cause
