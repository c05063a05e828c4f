"""The coordinator's limits and time-outs."""

from dataclasses import dataclass, fields

from truck_fleet_planner.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The defaults suit real trucks on a network. Times are scenario seconds."""

    look_ahead_s: float = 5.0
    """A truck's next waypoint is released this long before it is needed."""
    promise_s: float = 5.0
    """While a solve runs, steps due within this time are promised, so that trucks keep going."""
    silence_s: float = 10.0
    """A truck that sends no status for this long is an obstacle wherever it could be."""
    patience: float = 1.0
    """Scales the time without progress, derived from the yard, after which work is stalled."""
    off_route_m: float = 10.0
    """A pose further off its route than this and two vehicle lengths stops the truck."""
    attempts: int = 3
    """How often an action that fails is tried before it is reported."""
    queue_limit: int = 2000
    """The most missions and formulas that may be open at once."""
    retention_days: float = 0.0
    """History that is older may be dropped. With 0 it is kept for ever."""
    preview: bool = True
    """Whether routes show the planned waypoints beyond the released ones."""
    frame: str = "map"
    """The frame of the yard's coordinates. Poses in any other are ignored."""
    driver_silence_s: float = 300.0
    """A job is taken back from a driver whose confirmation is overdue by this much."""
    road_trucks_confirm: bool = True
    """Otherwise a road truck is taken to move as it is called, with no word from its driver."""

    def __post_init__(self) -> None:
        may_be_zero = ("look_ahead_s", "promise_s", "retention_days")
        for name in (field.name for field in fields(self) if field.type in (int, float)):
            value = getattr(self, name)
            if not (value >= 0 if name in may_be_zero else value > 0):
                bound = "at least 0" if name in may_be_zero else "above 0"
                raise InputError(f"{name} must be {bound}, not {value!r}")
