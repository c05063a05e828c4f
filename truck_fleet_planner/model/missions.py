"""What is asked of the fleet."""

from dataclasses import dataclass

from truck_fleet_planner.model.attributes import NO_ATTRIBUTES, Attributes, Selector, freeze


@dataclass(frozen=True)
class Stop:
    """A place where a trailer must stand for `stay_s`."""

    to: str
    earliest_s: float = 0.0
    latest_s: float | None = None
    stay_s: float = 0.0
    until_released: bool = False
    """The stay ends when the dock releases the trailer; `stay_s` is only an estimate."""
    sets: Attributes = NO_ATTRIBUTES
    """The attributes that change when the stay ends."""

    def __post_init__(self) -> None:
        freeze(self, "sets", Attributes)


@dataclass(frozen=True)
class Mission:
    """Stops for one trailer, to be served in order."""

    id: str
    trailer: str | Selector
    """A trailer, or the class from which the planner chooses one."""
    stops: tuple[Stop, ...]
    release_s: float = 0.0
    priority: float = 1.0
    leaves: bool = False
    truck: str | None = None
    """The only truck that may make the last haul before each stop."""

    def __post_init__(self) -> None:
        freeze(self, "trailer", Selector)
