"""What must be true between the parts of a scenario: unique ids, known names, a possible start."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from math import isfinite

from truck_fleet_planner.model import events
from truck_fleet_planner.model.flaws import (
    Flaw,
    KeyPath,
    amount_flaws,
    refuse,
    repeated_ids,
    under,
    unknown,
)
from truck_fleet_planner.model.fleet import Return, Trailer, Truck
from truck_fleet_planner.model.missions import Mission
from truck_fleet_planner.model.people_flaws import people_flaws, reserved_flaws
from truck_fleet_planner.model.rules import SiteRule
from truck_fleet_planner.model.scenario import Scenario, Tariff, trailer_ids_of
from truck_fleet_planner.model.work_flaws import (
    attribute_flaws,
    change_flaws,
    formula_flaws,
    mission_flaws,
    rule_flaws,
    selector_flaws,
)
from truck_fleet_planner.model.yard import Kind, LaneKey, Only, Yard

_ROS_NAME = re.compile(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)
_LONGEST_ROS_NAME = 200


def validate(scenario: Scenario) -> None:
    """Raise an `InputError` unless the parts of a scenario fit together."""
    refuse(under(("yard",), yard_flaws(scenario.yard)))
    refuse(_scenario_flaws(scenario))


def validate_mission(
    mission: Mission, yard: Yard, trailer_ids: Collection[str], truck_ids: Collection[str] = ()
) -> None:
    """Raise an `InputError` for a malformed mission. One that cannot be done is well formed."""
    refuse(mission_flaws(mission, yard, trailer_ids, truck_ids))


def validate_rule(rule: SiteRule, yard: Yard, trailer_ids: Collection[str]) -> None:
    """Raise an `InputError` for a malformed rule. One that cannot be kept is well formed."""
    refuse(rule_flaws(rule, yard, trailer_ids))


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


def yard_flaws(yard: Yard) -> Iterator[Flaw]:
    """Yield what is wrong with a yard's nodes, lanes and exclusive groups."""
    yield from repeated_ids("nodes", (node.id for node in yard.nodes))
    for index, node in enumerate(yard.nodes):
        if node.charge_kw and node.kind is not Kind.CHARGER:
            cause = f"only a charger has power, and {node.id!r} is of kind {node.kind}"
            yield Flaw(("nodes", index, "charge_kw"), cause)
        yield from under(("nodes", index, "accepts"), selector_flaws(node.accepts))
        if node.accepts and not node.stores_trailers:
            cause = f"no trailer is unhitched at {node.id!r}, which is of kind {node.kind}"
            yield Flaw(("nodes", index, "accepts"), cause)
    if yard.power_kw is not None and not (isfinite(yard.power_kw) and yard.power_kw > 0):
        yield Flaw(("power_kw",), f"must be a finite number above 0, not {yard.power_kw:g}")
    yield from _lane_flaws(yard)
    yield from repeated_ids("exclusive", (group.id for group in yard.exclusive))
    for index, group in enumerate(yard.exclusive):
        for number, name in enumerate(group.nodes):
            yield from unknown(("exclusive", index, "nodes", number), "node", name, yard.node)
        for number, ends in enumerate(group.lanes):
            yield from _unknown_lane(("exclusive", index, "lanes", number), ends, yard)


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
        elif lane.oneway and lane.back_edge_id:
            yield Flaw((*path, "back_edge_id"), f"{name} is one-way, so it has no way back")
        elif not lane.length_m > 0:
            yield Flaw(path, f"{name} has no length: move its ends apart or give length_m")
        elif lane.length_m < yard.vehicle_length_m:
            needed = f"vehicle_length_m, {yard.vehicle_length_m:g}"
            cause = f"{name} is {lane.length_m:g} m long, shorter than {needed}"
            yield Flaw(path, f"{cause}: let close doors or slots share a road node, as `rows` do")


def _scenario_flaws(scenario: Scenario) -> Iterator[Flaw]:
    yard = scenario.yard
    trailer_ids = {trailer.id for trailer in scenario.trailers}
    truck_ids = {truck.id for truck in scenario.trucks}
    yield from _truck_flaws(scenario.trucks, yard)
    yield from _namespace_flaws(scenario.trucks)
    yield from trailer_flaws(scenario.trailers, yard)
    yield from repeated_ids("missions", (mission.id for mission in scenario.missions))
    foreseen = trailer_ids_of(scenario)
    for index, mission in enumerate(scenario.missions):
        yield from under(("missions", index), mission_flaws(mission, yard, foreseen, truck_ids))
    if scenario.spec is not None:
        yield from under(("spec",), formula_flaws(scenario.spec, yard, trailer_ids))
    yield from repeated_ids("rules", (rule.id for rule in scenario.rules))
    mission_ids = {mission.id for mission in scenario.missions}
    for index, rule in enumerate(scenario.rules):
        if rule.id in mission_ids:
            yield Flaw(("rules", index, "id"), f"{rule.id!r} is already the id of a mission")
        yield from under(("rules", index), rule_flaws(rule, yard, trailer_ids))
    names = _Names(scenario)
    for index, event in enumerate(scenario.events):
        yield from under(("events", index), names.flaws(event))
    yield from people_flaws(scenario)
    yield from under(("handling",), amount_flaws(scenario.handling, "plug_s"))
    yield from under(("tariff",), _tariff_flaws(scenario.tariff))


def _tariff_flaws(tariff: Sequence[Tariff]) -> Iterator[Flaw]:
    for index, each in enumerate(tariff):
        if not isinstance(each, Tariff):
            yield Flaw((index,), f"must be a Tariff, not {each!r}")
            return
        if not isfinite(each.per_kwh):
            yield Flaw((index, "per_kwh"), f"must be a finite number, not {each.per_kwh:g}")
        if not isfinite(each.from_s):
            yield Flaw((index, "from_s"), f"must be a finite number, not {each.from_s:g}")
        elif not index and each.from_s:
            yield Flaw((index, "from_s"), f"the first tariff must start at 0, not {each.from_s:g}")
        elif index and each.from_s <= (before_s := tariff[index - 1].from_s):
            cause = f"must be later than the tariff before it, {before_s:g}, not {each.from_s:g}"
            yield Flaw((index, "from_s"), cause)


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
        yield from under(("trucks", index, "hauls"), selector_flaws(truck.hauls))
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
    """Yield what is wrong with trailers' attributes and with where they start or enter."""
    yield from repeated_ids("trailers", (trailer.id for trailer in trailers))
    for index, trailer in enumerate(trailers):
        visits: list[tuple[KeyPath, Trailer | Return]] = [(("trailers", index), trailer)]
        visits += [(("trailers", index, "returns", n), x) for n, x in enumerate(trailer.returns)]
        for path, visit in visits:
            yield from _spot_flaws((*path, "at"), trailer.id, visit.at, yard)
            yield from under((*path, "attributes"), attribute_flaws(visit.attributes))
            if trailer.self_driven:
                yield from reserved_flaws((*path, "at"), trailer.id, Only.PEOPLE, visit.at, yard)
    present = [(index, each.at) for index, each in enumerate(trailers) if each.arrives_s is None]
    yield from _overfull("trailers", present, yard)


def _spot_flaws(path: KeyPath, trailer: str, at: str, yard: Yard) -> Iterator[Flaw]:
    yield from unknown(path, "node", at, yard.node)
    if (node := yard.node.get(at)) and not node.stores_trailers:
        yield Flaw(path, f"trailer {trailer!r} cannot stand at {node.id!r}, a {node.kind}")


class _Names:
    """What a scenario's events may name."""

    def __init__(self, scenario: Scenario) -> None:
        self._yard, self._trailers = scenario.yard, trailer_ids_of(scenario)
        self._trucks = {truck.id for truck in scenario.trucks}
        self._missions = {mission.id: mission for mission in scenario.missions}
        self._formulas = {x.id for x in scenario.events if isinstance(x, events.Submit)}
        self._rules = {x.rule.id for x in scenario.events if isinstance(x, events.Enact)}
        self._rules |= {rule.id for rule in scenario.rules}
        self._restopped = {
            x.mission for x in scenario.events if isinstance(x, events.Amend) and x.stops
        }

    def flaws(self, event: events.Event) -> Iterator[Flaw]:
        yard = self._yard
        match event:
            case events.Breakdown(_, truck) | events.OutOfService(_, truck):
                key = "breakdown" if isinstance(event, events.Breakdown) else "out_of_service"
                yield from unknown((key,), "truck", truck, self._trucks)
            case events.CloseLane(_, lane):
                yield from _unknown_lane(("close_lane",), lane, yard)
            case events.HoldDock(_, dock):
                yield from unknown(("hold_dock",), "dock", dock, yard.places.get(Kind.DOCK, ()))
            case events.ReleaseTrailer(_, trailer) | events.Remove(_, trailer):
                key = "remove_trailer" if isinstance(event, events.Remove) else "release_trailer"
                yield from unknown((key,), "trailer", trailer, self._trailers)
            case events.Correct(_, places):
                for trailer, at in places:
                    yield from unknown(("correct", trailer), "trailer", trailer, self._trailers)
                    yield from _spot_flaws(("correct", trailer), trailer, at, yard)
            case _:
                yield from self._defect_flaws(event)
                yield from self._work_flaws(event)

    def _defect_flaws(self, event: events.Event) -> Iterator[Flaw]:
        match event:
            case events.Stuck(_, truck) | events.PercentReadings(_, truck):
                key = "stuck" if isinstance(event, events.Stuck) else "percent_readings"
                yield from unknown((key,), "truck", truck, self._trucks)
            case events.FalseReading(_, truck) | events.BatteryDrop(_, truck):
                key = "battery_drop" if isinstance(event, events.BatteryDrop) else "false_reading"
                yield from unknown((key, "truck"), "truck", truck, self._trucks)
            case events.DeadCharger(_, node) | events.TrippingCharger(_, node):
                dead = isinstance(event, events.DeadCharger)
                key, chargers = "dead_charger" if dead else "tripping_charger", Kind.CHARGER
                yield from unknown((key,), "charger", node, self._yard.places.get(chargers, ()))

    def _work_flaws(self, event: events.Event) -> Iterator[Flaw]:
        yard, missions = self._yard, self._missions
        match event:
            case events.Cancel(_, name) if name not in self._formulas:
                yield from unknown(("cancel",), "mission", name, missions)
            case events.ReleaseStop(_, name, index):
                yield from unknown(("release_stay", "mission"), "mission", name, missions)
                known = name in missions and name not in self._restopped
                if known and not any(x.until_released for x in missions[name].stops[index:][:1]):
                    cause = f"{name!r} has no stop {index} that is until_released; the first is 0"
                    yield Flaw(("release_stay", "stop"), cause)
            case events.Amend(_, name):
                yield from unknown(("change", "mission"), "mission", name, missions)
                yield from under(("change",), change_flaws(event, yard))
            case events.Submit(_, name, formula):
                if name in missions or name in self._rules or name == "spec":
                    yield Flaw(("formula", "id"), f"{name!r} is the id of something else")
                yield from under(("formula", "spec"), formula_flaws(formula, yard, self._trailers))
            case events.Enact(_, rule):
                if rule.id in missions:
                    yield Flaw(("add_rule", "id"), f"{rule.id!r} is already the id of a mission")
                yield from under(("add_rule",), rule_flaws(rule, yard, self._trailers))
            case events.Withdraw(_, name):
                yield from unknown(("withdraw_rule",), "rule", name, self._rules)
