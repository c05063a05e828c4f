"""Trucks and trailers, as a scenario introduces them."""

from dataclasses import dataclass
from enum import StrEnum

from truck_fleet_planner.model.attributes import (
    ANY_TRAILER,
    NO_ATTRIBUTES,
    Attributes,
    Selector,
    freeze,
)
from truck_fleet_planner.model.duty import Break, Shift
from truck_fleet_planner.model.yard import Only


class Driver(StrEnum):
    """Who drives a truck."""

    AUTOMATIC = "automatic"
    HUMAN = "human"


@dataclass(frozen=True)
class Truck:
    """An electric truck and where it starts."""

    id: str
    at: str
    battery_kwh: float
    empty_kwh_per_km: float
    loaded_kwh_per_km: float
    soc: float = 1.0
    reserve_soc: float = 0.1
    aux_kw: float = 0.0
    namespace: str | None = None
    hauls: Selector = ANY_TRAILER
    """The trailers that it may hitch."""
    driver: Driver = Driver.AUTOMATIC
    breaks: tuple[Break, ...] = ()
    shifts: tuple[Shift, ...] = ()
    """Its week. With any, it is off duty outside them."""
    silence_s: float | None = None
    """Its own limit in place of the planner's, like the next two."""
    look_ahead_s: float | None = None
    off_route_m: float | None = None

    def __post_init__(self) -> None:
        freeze(self, "hauls", Selector)

    @property
    def is_human(self) -> bool:
        """Whether a person drives it."""
        return self.driver == Driver.HUMAN

    @property
    def among(self) -> Only:
        """Whose reserved nodes and lanes it may use."""
        return Only.PEOPLE if self.is_human else Only.ROBOTS

    @property
    def reserve_kwh(self) -> float:
        """The level that the battery must not fall below."""
        return self.reserve_soc * self.battery_kwh


@dataclass(frozen=True)
class Return:
    """A trailer's later visit. It enters from `arrives_s` on, once the one before has left."""

    at: str
    arrives_s: float = 0.0
    attributes: Attributes = NO_ATTRIBUTES
    """They update the trailer's as it enters."""

    def __post_init__(self) -> None:
        freeze(self, "attributes", Attributes)


@dataclass(frozen=True)
class Trailer:
    """A trailer and where it starts, or enters from `arrives_s` on."""

    id: str
    at: str
    arrives_s: float | None = None
    attributes: Attributes = NO_ATTRIBUTES
    returns: tuple[Return, ...] = ()
    self_driven: bool = False
    """It is a road truck, which its own driver moves and which is never hitched."""

    def __post_init__(self) -> None:
        freeze(self, "attributes", Attributes)
