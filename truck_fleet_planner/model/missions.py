"""What is asked of the fleet."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Stop:
    """A place where a trailer must stand for `stay_s`."""

    to: str
    earliest_s: float = 0.0
    latest_s: float | None = None
    stay_s: float = 0.0
    until_released: bool = False
    """The stay ends when the dock releases the trailer; `stay_s` is only an estimate."""


@dataclass(frozen=True)
class Mission:
    """Stops for one trailer, to be served in order."""

    id: str
    trailer: str
    stops: tuple[Stop, ...]
    release_s: float = 0.0
    priority: float = 1.0
    leaves: bool = False
