"""What must be true between the parts of a scenario: unique ids, known names, a possible start."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from math import isfinite
from typing import NamedTuple

from truck_fleet_planner.errors import InputError, did_you_mean
from truck_fleet_planner.model.events import Breakdown, Cancel, CloseLane, HoldDock
from truck_fleet_planner.model.fleet import Trailer, Truck
from truck_fleet_planner.model.formula import atoms
from truck_fleet_planner.model.missions import Mission
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.model.yard import Kind, LaneKey, Yard

KeyPath = tuple[str | int, ...]
"""Keys and list indices, as the scenario file spells them."""

MOST_FLAWS_SHOWN = 10
_ROS_NAME = re.compile(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)
_LONGEST_ROS_NAME = 200


class Flaw(NamedTuple):
    """One thing that is wrong with an input, and where."""

    path: KeyPath
    cause: str

    def __str__(self) -> str:
        place = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in self.path)
        return f"{place.removeprefix('.')}: {self.cause}" if place else self.cause


class FlawedInputError(InputError):
    """Keeps flaws apart, so that whoever read the input can add its file and lines."""

    def __init__(self, flaws: Sequence[Flaw]) -> None:
        super().__init__(flaws)
        self.flaws = flaws

    def __str__(self) -> str:
        return "\n".join(map(str, self.flaws))


def refuse(flaws: Iterable[Flaw]) -> None:
    """Raise the first few flaws, if there are any."""
    if first := list(islice(flaws, MOST_FLAWS_SHOWN)):
        raise FlawedInputError(first)


def validate(scenario: Scenario) -> None:
    """Raise an `InputError` unless the parts of a scenario fit together."""
    refuse(under(("yard",), yard_flaws(scenario.yard)))
    refuse(_scenario_flaws(scenario))


def validate_mission(mission: Mission, yard: Yard, trailer_ids: Collection[str]) -> None:
    """Raise an `InputError` for a malformed mission. One that cannot be done is well formed."""
    refuse(mission_flaws(mission, yard, trailer_ids))


def ros_namespace(truck: Truck) -> str:
    """Return the ROS name under which a truck's topics live."""
    if truck.namespace is not None:
        return truck.namespace
    spelled = "".join(
        f"u{ord(letter):x}" if letter.isalnum() and not letter.isascii() else letter
        for letter in unicodedata.normalize("NFKD", truck.id)
        if not unicodedata.combining(letter)
    )
    name = re.sub(r"[^A-Za-z0-9]+", "_", spelled)
    # A name cannot start with a digit, and a leading underscore hides it from the ROS tools.
    return name if name[:1].isalpha() else f"truck_{name.removeprefix('_')}"


def under(path: KeyPath, flaws: Iterable[Flaw]) -> Iterator[Flaw]:
    """Place the flaws of a part within its whole."""
    return (Flaw((*path, *flaw.path), flaw.cause) for flaw in flaws)


@contextmanager
def within(*path: str | int) -> Iterator[None]:
    """Place the errors that are raised about a part within its whole."""
    try:
        yield
    except FlawedInputError as error:
        raise FlawedInputError(list(under(path, error.flaws))) from None
    except ValueError as error:
        raise FlawedInputError([Flaw(path, str(error))]) from None


def listed(names: Iterable[str], most: int = 8) -> str:
    """Join the first few names for a message."""
    names = list(names)
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def unknown(path: KeyPath, noun: str, name: str, known: Collection[str]) -> Iterator[Flaw]:
    """Yield a flaw if a name is not among the known ones."""
    if name not in known:
        yield Flaw(path, f"there is no {noun} {name!r}{did_you_mean(name, known)}")


def repeated_ids(section: str, ids: Iterable[str]) -> Iterator[Flaw]:
    """Yield a flaw for each id that an earlier entry of the section has."""
    first: dict[str, int] = {}
    for index, name in enumerate(ids):
        if first.setdefault(name, index) != index:
            cause = f"duplicate id {name!r}, already used by {section}[{first[name]}]"
            yield Flaw((section, index, "id"), cause)


def yard_flaws(yard: Yard) -> Iterator[Flaw]:
    """Yield what is wrong with a yard's nodes, lanes and exclusive groups."""
    yield from repeated_ids("nodes", (node.id for node in yard.nodes))
    for index, node in enumerate(yard.nodes):
        if node.charge_kw and node.kind is not Kind.CHARGER:
            cause = f"only a charger has power, and {node.id!r} is of kind {node.kind}"
            yield Flaw(("nodes", index, "charge_kw"), cause)
    yield from _lane_flaws(yard)
    yield from repeated_ids("exclusive", (group.id for group in yard.exclusive))
    for index, group in enumerate(yard.exclusive):
        for number, name in enumerate(group.nodes):
            yield from unknown(("exclusive", index, "nodes", number), "node", name, yard.node)
        for number, ends in enumerate(group.lanes):
            yield from _unknown_lane(("exclusive", index, "lanes", number), ends, yard)


def mission_flaws(mission: Mission, yard: Yard, trailer_ids: Collection[str]) -> Iterator[Flaw]:
    """Yield what is wrong with one mission, however it arrived."""
    if not mission.id.strip():
        yield Flaw(("id",), "must not be empty")
    yield from unknown(("trailer",), "trailer", mission.trailer, trailer_ids)
    if not mission.stops:
        yield Flaw(("stops",), "a mission needs at least one stop")
    yield from _bad_amounts(mission, "release_s", "priority")
    for index, stop in enumerate(mission.stops):
        yield from unknown(("stops", index, "to"), "place", stop.to, yard.places)
        yield from under(("stops", index), _bad_amounts(stop, "earliest_s", "latest_s", "stay_s"))


def _bad_amounts(owner: object, *names: str) -> Iterator[Flaw]:
    for name in names:
        value = getattr(owner, name)
        if value is not None and not (isfinite(value) and value >= 0):
            yield Flaw((name,), f"must be a finite number, 0 or more, not {value:g}")


def _unknown_lane(path: KeyPath, ends: LaneKey, yard: Yard) -> Iterator[Flaw]:
    for name in ends:
        yield from unknown(path, "node", name, yard.node)
    joined = ends in yard.lane or ends[::-1] in yard.lane
    if not joined and all(name in yard.node for name in ends):
        yield Flaw(path, f"there is no lane between {ends[0]!r} and {ends[1]!r}")


def _lane_flaws(yard: Yard) -> Iterator[Flaw]:
    first: dict[tuple[str, str], int] = {}
    for index, lane in enumerate(yard.lanes):
        path, ends = ("lanes", index), (lane.source, lane.target)
        name = f"the lane from {lane.source!r} to {lane.target!r}"
        directions = [ends] if lane.oneway else [ends, ends[::-1]]
        earliest = min(first.setdefault(direction, index) for direction in directions)
        if lane.source not in yard.node or lane.target not in yard.node:
            yield from unknown((*path, "from"), "node", lane.source, yard.node)
            yield from unknown((*path, "to"), "node", lane.target, yard.node)
        elif lane.source == lane.target:
            yield Flaw(path, f"{name} ends where it starts")
        elif earliest != index:
            cause = f"{name} duplicates lanes[{earliest}] (lanes are two-way unless oneway: true)"
            yield Flaw(path, cause)
        elif not lane.length_m > 0:
            yield Flaw(path, f"{name} has no length: move its ends apart or give length_m")
        elif lane.length_m < yard.vehicle_length_m:
            needed = f"vehicle_length_m, {yard.vehicle_length_m:g}"
            yield Flaw(path, f"{name} is {lane.length_m:g} m long, shorter than {needed}")


def _scenario_flaws(scenario: Scenario) -> Iterator[Flaw]:
    yard = scenario.yard
    trailer_ids = {trailer.id for trailer in scenario.trailers}
    yield from _truck_flaws(scenario.trucks, yard)
    yield from _namespace_flaws(scenario.trucks)
    yield from trailer_flaws(scenario.trailers, yard)
    yield from repeated_ids("missions", (mission.id for mission in scenario.missions))
    for index, mission in enumerate(scenario.missions):
        yield from under(("missions", index), mission_flaws(mission, yard, trailer_ids))
    for atom in atoms(scenario.spec) if scenario.spec else ():
        yield from unknown(("spec",), "trailer", atom.trailer, trailer_ids)
        yield from unknown(("spec",), "place", atom.place, yard.places)
    yield from _event_flaws(scenario, trailer_ids)


def _overfull(section: str, starts: Iterable[tuple[int, str]], yard: Yard) -> Iterator[Flaw]:
    count: Counter[str] = Counter()
    for index, at in starts:
        count[at] += 1
        if at in yard.node and count[at] > (capacity := yard.node[at].capacity):
            cause = f"{count[at]} {section} start at {at!r}, whose capacity is {capacity}"
            yield Flaw((section, index, "at"), cause)


def _truck_flaws(trucks: Sequence[Truck], yard: Yard) -> Iterator[Flaw]:
    yield from repeated_ids("trucks", (truck.id for truck in trucks))
    for index, truck in enumerate(trucks):
        yield from unknown(("trucks", index, "at"), "node", truck.at, yard.node)
    yield from _overfull("trucks", enumerate(truck.at for truck in trucks), yard)
    for group in yard.exclusive:
        inside = [index for index, truck in enumerate(trucks) if truck.at in group.nodes]
        if len(inside) > 1:
            names = " and ".join(repr(trucks[index].id) for index in inside)
            cause = f"{names} start in the exclusive group {group.id!r}, which admits one truck"
            yield Flaw(("trucks", inside[1], "at"), cause)


def _namespace_flaws(trucks: Sequence[Truck]) -> Iterator[Flaw]:
    owners: dict[str, str] = {}
    for index, truck in enumerate(trucks):
        path = ("trucks", index, "id" if truck.namespace is None else "namespace")
        name = ros_namespace(truck)
        owner = owners.setdefault(name.removeprefix("/"), truck.id)
        if not _ROS_NAME.fullmatch(name) or len(name) > _LONGEST_ROS_NAME:
            rule = f"up to {_LONGEST_ROS_NAME} letters, digits, _ and /, with no digit first"
            yield Flaw(path, f"{name!r} is not a ROS name: use {rule}")
        elif owner != truck.id:
            cause = f"{owner!r} and {truck.id!r} have the same ROS name, {name!r}"
            yield Flaw(path, f"{cause}: give one a namespace of its own")


def trailer_flaws(trailers: Sequence[Trailer], yard: Yard) -> Iterator[Flaw]:
    """Yield what is wrong with where trailers start or enter."""
    yield from repeated_ids("trailers", (trailer.id for trailer in trailers))
    for index, trailer in enumerate(trailers):
        path = ("trailers", index, "at")
        yield from unknown(path, "node", trailer.at, yard.node)
        if (node := yard.node.get(trailer.at)) and not node.stores_trailers:
            yield Flaw(path, f"trailer {trailer.id!r} cannot stand at {node.id!r}, a {node.kind}")
    present = [(index, each.at) for index, each in enumerate(trailers) if each.arrives_s is None]
    yield from _overfull("trailers", present, yard)


def _event_flaws(scenario: Scenario, trailer_ids: Collection[str]) -> Iterator[Flaw]:
    yard = scenario.yard
    truck_ids = {truck.id for truck in scenario.trucks}
    mission_ids = {mission.id for mission in scenario.missions}
    docks = {node.id for node in yard.nodes if node.kind is Kind.DOCK}
    for index, event in enumerate(scenario.events):
        match event:
            case Breakdown():
                flaws = unknown(("breakdown",), "truck", event.truck, truck_ids)
            case CloseLane():
                flaws = _unknown_lane(("close_lane",), event.lane, yard)
            case HoldDock():
                flaws = unknown(("hold_dock",), "dock", event.dock, docks)
            case Cancel():
                flaws = unknown(("cancel",), "mission", event.mission, mission_ids)
            case _:
                flaws = unknown(("release_trailer",), "trailer", event.trailer, trailer_ids)
        yield from under(("events", index), flaws)
