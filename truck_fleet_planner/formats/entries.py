"""The keys of a scenario file's parts. Their docstrings are the help that an editor shows."""

import re
from collections.abc import Collection
from dataclasses import replace
from datetime import date, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from truck_fleet_planner.formats.duty import BreakEntry, ShiftEntry
from truck_fleet_planner.formats.records import Record
from truck_fleet_planner.formats.times import TimeText, read_time
from truck_fleet_planner.formats.values import (
    Amount,
    AnyCaseDriver,
    AnyCaseKind,
    AnyCaseOnly,
    AttributeValues,
    Count,
    Fraction,
    Name,
    NameOrClass,
    Number,
    Positive,
    TrailerClass,
    Truth,
    read_name,
    read_number,
    shown,
)
from truck_fleet_planner.model.attributes import Attributes, Selector
from truck_fleet_planner.model.flaws import within
from truck_fleet_planner.model.fleet import Driver, Return, Trailer
from truck_fleet_planner.model.missions import Mission, Stop
from truck_fleet_planner.model.rules import SiteRule
from truck_fleet_planner.model.scenario import Tariff
from truck_fleet_planner.model.yard import TURNING_RADIUS_M, Kind
from truck_fleet_planner.mtl.parser import parse_formula

MOST_NODES = 30_000
MOST_LANES = 60_000
MOST_TRUCKS = 2_000
MOST_LABELS = 100
MOST_ROWS = 200
MOST_POINTS = 1_000
_NUMBER = re.compile(r"\{n(?::0(\d))?\}")
MOST_RULES = 1_000
MOST_ENTRIES = 50_000


def _two_numbers(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(f"must be a point such as [10, 25], not {shown(value)}")
    return value


def _range(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(f"must be a first and a last number, such as [1, 6], not {shown(value)}")
    return value


def _two_ends(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(f"must be the two ends of a lane, such as [r1, r2], not {shown(value)}")
    return value


Ends = Annotated[tuple[Name, Name], BeforeValidator(_two_ends)]
PointEntry = Annotated[tuple[Number, Number], BeforeValidator(_two_numbers)]
DateText = Annotated[str, BeforeValidator(lambda v: str(v) if isinstance(v, date) else v)]


class NodeEntry(Record):
    """A spot where trucks and trailers can be."""

    id: Name
    kind: AnyCaseKind
    x: Number
    """Metres in the map frame."""
    y: Number
    """Metres in the map frame."""
    capacity: Count = 1
    """The most trucks here at once, and the most trailers."""
    labels: tuple[Name, ...] = Field((), max_length=MOST_LABELS)
    """Further names by which a stop can ask for this node."""
    charge_kw: Amount = 0.0
    """A charger's power for each truck."""
    yaw: Number | None = None
    """Heading of a trailer that stands here, in radians from the x axis."""
    accepts: TrailerClass = Field(default_factory=Selector)
    """The trailers that may be unhitched here, such as {type: [reefer, dry]}."""
    only: AnyCaseOnly | None = None
    """Reserves it for robots or for people, among whom are the drivers of road trucks."""

    @model_validator(mode="after")
    def _charger_has_power(self) -> Self:
        if self.kind is Kind.CHARGER and "charge_kw" not in self.model_fields_set:
            raise ValueError(f"the charger {self.id!r} needs charge_kw")
        return self


class LaneEntry(Record):
    """A way between two nodes."""

    source: Name = Field(alias="from")
    target: Name = Field(alias="to")
    oneway: Truth = False
    length_m: Positive | None = None
    """Defaults to the distance between the ends, along the shape."""
    speed_mps: Positive | None = None
    """Defaults to the yard's."""
    capacity: Count | None = None
    """The most trucks on the lane at once."""
    only: AnyCaseOnly | None = None
    """Reserves it for robots or for people, among whom are the drivers of road trucks."""
    shape: tuple[PointEntry, ...] = Field((), max_length=MOST_POINTS)
    """The points that it passes between its ends, such as [[10, 0], [20, 5]]."""
    width_m: Positive | None = None
    edge_id: Name | None = None
    """The name that the vehicles' own map has for it, in the direction in which it is written."""
    back_edge_id: Name | None = None
    """The same in the other direction."""


class ExclusiveEntry(Record):
    """Nodes and lanes that together admit one truck at a time."""

    id: Name
    nodes: tuple[Name, ...] = ()
    lanes: tuple[Ends, ...] = ()


class RowEntry(Record):
    """Doors or slots side by side along a straight lane."""

    ids: Name
    """A name with {n} for the number, such as "D{n}", or "D{n:02}" for two digits."""
    kind: AnyCaseKind
    count: Annotated[int, Field(ge=1, le=MOST_NODES), BeforeValidator(read_number)]
    along: Ends
    """The lane's two ends. Numbers rise from the first to the second."""
    side: Annotated[Literal["left", "right"], BeforeValidator(lambda x: read_name(x).lower())]
    """As seen from the first end."""
    pitch_m: Positive
    """From one place to the next."""
    depth_m: Positive
    """From the middle of the lane to the places."""
    first: Annotated[int, Field(ge=0), BeforeValidator(read_number)] = 1
    """The first number."""
    start_m: Number | None = None
    """How far along the lane the first place is. By default the row is centred."""
    spacing_m: Positive | None = None
    """The least distance between the road nodes that cut the lane. Defaults to a vehicle."""
    speed_mps: Positive | None = None
    """Between road and place. Defaults to the lane's."""
    labels: tuple[Name, ...] = Field((), max_length=MOST_LABELS)
    label_ranges: dict[Name, Annotated[tuple[Number, Number], BeforeValidator(_range)]] = Field(
        {}, max_length=MOST_LABELS
    )
    """Labels for some of the numbers, from first to last, such as {cold: [1, 6]}."""
    accepts: TrailerClass = Field(default_factory=Selector)
    charge_kw: Amount = 0.0

    @property
    def numbers(self) -> range:
        """Those of its places."""
        return range(self.first, self.first + self.count)

    def name(self, number: int) -> str:
        """Return the id of one place."""
        return _NUMBER.sub(lambda found: str(number).zfill(int(found[1] or 0)), self.ids)

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if not _NUMBER.search(self.ids):
            raise ValueError(f'ids needs {{n}} for the number, as in "D{{n}}", not {self.ids!r}')
        if self.kind is Kind.ROAD:
            raise ValueError("a row's kind cannot be road: it makes its own road nodes")
        if self.kind is Kind.CHARGER and "charge_kw" not in self.model_fields_set:
            raise ValueError("a row of chargers needs charge_kw")
        for label, (low, high) in self.label_ranges.items():
            if not self.first <= low <= high <= self.numbers[-1]:
                span = f"{self.first} to {self.numbers[-1]}"
                raise ValueError(f"{label!r} is for {low:g} to {high:g}, but the row is {span}")
        return self


class YardEntry(Record):
    """The map."""

    speed_mps: Positive | None = None
    """The speed on lanes that give none."""
    headway_s: Amount = 0.0
    """A truck's place at a node stays taken this long after it departs."""
    vehicle_length_m: Amount = 0.0
    """A truck's place at a node stays taken until it has driven this far."""
    turning_radius_m: Amount = TURNING_RADIUS_M
    """Of the paths that trucks are sent. At 0 they keep to the lanes and turn on the spot."""
    nodes: list[NodeEntry] = Field(min_length=1, max_length=MOST_NODES)
    lanes: list[LaneEntry] = Field([], max_length=MOST_LANES)
    rows: list[RowEntry] = Field([], max_length=MOST_ROWS)
    exclusive: list[ExclusiveEntry] = Field([], max_length=MOST_NODES)
    power_kw: Positive | None = None
    """The most that all chargers together may draw."""


class HandlingEntry(Record):
    """How long the work on a trailer, and plugging in, take."""

    hitch_s: Amount = 0.0
    unhitch_s: Amount = 0.0
    docking_s: Amount = 0.0
    """Added to a haul into a dock."""
    plug_s: Amount = 0.0
    """The first part of each charging session, in which no energy flows."""


class TariffEntry(Record):
    """The price of energy until the next tariff begins."""

    from_s: TimeText
    """Seconds, a duration such as 2 h or, if the scenario has a start, a clock time or date."""
    per_kwh: Number

    def build(self, start: datetime | None) -> Tariff:
        """Return the tariff that the entry describes."""
        with within("from_s"):
            return Tariff(read_time(self.from_s, start), self.per_kwh)


class TruckDefaults(Record):
    """Values for every truck that does not give its own."""

    battery_kwh: Positive | None = None
    empty_kwh_per_km: Amount | None = None
    loaded_kwh_per_km: Amount | None = None
    soc: Fraction = 1.0
    """The charge at the start, from 0 to 1."""
    reserve_soc: Fraction = 0.1
    """The charge that is never used, from 0 to 1."""
    aux_kw: Amount = 0.0
    """The steady load of all but driving; none while charging or broken down."""
    hauls: TrailerClass = Field(default_factory=Selector)
    """The trailers that the truck may hitch, such as {type: dry}."""
    driver: AnyCaseDriver = Driver.AUTOMATIC
    """A human is given whole jobs, and confirms their milestones."""
    breaks: list[BreakEntry] = Field(default=[], max_length=MOST_ENTRIES)
    shifts: list[ShiftEntry] = Field(default=[], max_length=MOST_LABELS)
    """Its week: with any, it is off duty outside them. They need the scenario's start."""
    silence_s: Positive | None = None
    """How long it may say nothing before it counts as silent. Defaults to the planner's."""
    look_ahead_s: Amount | None = None
    """How far ahead its steps are released. Defaults to the planner's."""
    off_route_m: Amount | None = None
    """How far from its route it may be seen. Defaults to the planner's."""


class TruckEntry(TruckDefaults):
    """An electric truck."""

    id: Name
    at: Name
    """The node where it starts."""
    namespace: Name | None = None
    """Where its ROS topics live. Defaults to the id, made into a ROS name."""


class ReturnEntry(Record):
    """A later visit, which enters once the one before has left."""

    at: Name
    """The node where it enters."""
    arrives_s: Amount = 0.0
    """When it is back at the gate."""
    attributes: AttributeValues = Field(default_factory=Attributes)
    """They update the trailer's as it enters."""


class TrailerEntry(Record):
    """A trailer that is in the yard or will come."""

    id: Name
    at: Name
    """The node where it starts or enters."""
    arrives_s: Amount | None = None
    """When it reaches the gate. Without this it is there from the start."""
    attributes: AttributeValues = Field(default_factory=Attributes)
    """What selectors choose it by, in your own words, such as {type: reefer, load: empty}."""
    returns: list[ReturnEntry] = Field([], max_length=MOST_ENTRIES)
    """Its later visits. Its missions pass to the next after each one that leaves."""
    self_driven: Truth = False
    """It is a road truck, which its own driver moves and which is never hitched."""

    def build(self) -> Trailer:
        """Return the trailer that the entry describes."""
        returns = tuple(Return(**vars(each)) for each in self.returns)
        return Trailer(self.id, self.at, self.arrives_s, self.attributes, returns, self.self_driven)


class StopEntry(Record):
    """A place where the trailer must stand."""

    to: Name
    """A node id, a kind or a label."""
    earliest_s: Amount = 0.0
    latest_s: Amount | None = None
    """The stop is on time if its stay has begun by then."""
    stay_s: Amount = 0.0
    until_released: Truth = False
    """The stay ends when the dock releases the trailer, and stay_s is an estimate."""
    sets: AttributeValues = Field(default_factory=Attributes)
    """The attributes that change when the stay ends, such as {load: full}."""

    def build(self, places: Collection[str]) -> Stop:
        """Return the stop. A kind may be in any letter case, unless a place is spelled so."""
        is_kind = self.to not in places and self.to.lower() in tuple(Kind)
        return replace(Stop(**vars(self)), to=self.to.lower() if is_kind else self.to)


class MissionEntry(Record):
    """Stops for one trailer, served in order."""

    id: Name
    trailer: NameOrClass
    """A trailer's id, or a selector such as {type: dry} from which the planner chooses."""
    truck: Name | None = None
    """The only truck that may make the last haul before each stop."""
    release_s: Amount = 0.0
    """When the planner learns of the mission."""
    priority: Amount = 1.0
    """A weight: 3 counts three times as much as 1."""
    leaves: Truth = False
    """The trailer leaves the yard after its last stop."""
    stops: list[StopEntry] = Field(min_length=1)

    def build(self, places: Collection[str]) -> Mission:
        """Return the mission that the entry describes."""
        return replace(
            Mission(**vars(self)), stops=tuple(stop.build(places) for stop in self.stops)
        )


class RuleEntry(Record):
    """A formula that must hold at every step, for ever."""

    id: Name
    each: TrailerClass | None = None
    """It must hold for every such trailer, called it, while that is in the yard. {} is all."""
    always: str
    """A temporal logic formula, in seconds."""

    def build(self) -> SiteRule:
        """Return the rule that the entry describes."""
        with within("always"):
            return SiteRule(self.id, parse_formula(self.always), self.each)
