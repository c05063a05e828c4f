"""What is wrong with drivers, their calendars, road trucks, and the nodes that are reserved."""

from collections.abc import Iterator
from math import inf

from truck_fleet_planner.model import events
from truck_fleet_planner.model.duty import DAY_S, Break, Shift
from truck_fleet_planner.model.flaws import Flaw, KeyPath, amount_flaws, under, unknown
from truck_fleet_planner.model.fleet import Driver, Truck
from truck_fleet_planner.model.missions import Mission
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.model.yard import Only, Yard

_EVENT_KEYS = {
    events.OffDuty: "off_duty",
    events.Decline: "decline",
    events.Misplace: "misplace",
    events.Silent: "silent",
}


def people_flaws(scenario: Scenario) -> Iterator[Flaw]:
    """Yield each bad calendar, and each combination of who drives what that cannot be."""
    trucks = {truck.id: truck for truck in scenario.trucks}
    road_trucks = {trailer.id for trailer in scenario.trailers if trailer.self_driven}
    for index, truck in enumerate(scenario.trucks):
        yield from under(("trucks", index), _truck_flaws(truck, scenario))
        if truck.id in road_trucks:
            cause = f"{truck.id!r} is also a self-driven trailer, whose drives go under its own id"
            yield Flaw(("trucks", index, "id"), f"{cause}: rename one")
    yield from _crowded_starts(scenario)
    for index, mission in enumerate(scenario.missions):
        if isinstance(mission.trailer, str) and mission.trailer in road_trucks:
            yield from under(("missions", index), road_mission_flaws(mission))
    for index, event in enumerate(scenario.events):
        if isinstance(event, events.OffDuty | events.Decline | events.Misplace | events.Silent):
            path = ("events", index, _EVENT_KEYS[type(event)])
            yield from unknown(path, "truck", event.truck, trucks)
            is_robot = event.truck in trucks and not trucks[event.truck].is_human
            if is_robot and not isinstance(event, events.OffDuty):
                yield Flaw(
                    path, f"only a person does this, and {event.truck!r} has no driver: human"
                )


def road_mission_flaws(mission: Mission) -> Iterator[Flaw]:
    """Yield what a mission cannot ask of a self-driven trailer."""
    if mission.truck is not None:
        cause = f"{mission.trailer!r} is self-driven, so {mission.truck!r} never hauls it"
        yield Flaw(("truck",), cause)


def reserved_flaws(path: KeyPath, name: str, among: Only, at: str, yard: Yard) -> Iterator[Flaw]:
    """Yield a flaw if a vehicle is put at a node that is reserved for the other kind."""
    if (node := yard.node.get(at)) and node.only not in (None, among):
        driven = "is driven by a person" if among is Only.PEOPLE else "is a robot"
        yield Flaw(path, f"{name!r} {driven}, and {at!r} is only for {node.only}")


def break_flaws(each: Break) -> Iterator[Flaw]:
    """Yield what keeps a break from being a span of time."""
    yield from amount_flaws(each, "from_s", *["until_s"] * (each.until_s != inf))
    if each.until_s < each.from_s:
        cause = f"the break ends at {each.until_s:g} s, before it begins at {each.from_s:g} s"
        yield Flaw(("until_s",), cause)


def _crowded_starts(scenario: Scenario) -> Iterator[Flaw]:
    """A road truck that is there from the start takes a truck's place, in a group too."""
    yard, placed = scenario.yard, {truck.id: truck.at for truck in scenario.trucks}
    for index, trailer in enumerate(scenario.trailers):
        if not (trailer.self_driven and trailer.arrives_s is None and trailer.at in yard.node):
            continue
        limits = [([trailer.at], yard.node[trailer.at].capacity)]
        limits += [(list(x.nodes), 1) for x in yard.exclusive if trailer.at in x.nodes]
        for nodes, most in limits:
            if len(others := [name for name, at in placed.items() if at in nodes]) >= most > 0:
                cause = f"the road truck {trailer.id!r} needs a truck's place at {trailer.at!r}"
                yield Flaw(("trailers", index, "at"), f"{cause}, which {others[0]!r} takes")
                break
        placed[trailer.id] = trailer.at


def _truck_flaws(truck: Truck, scenario: Scenario) -> Iterator[Flaw]:
    if truck.driver not in tuple(Driver):
        yield Flaw(("driver",), f"must be one of {', '.join(Driver)}, not {truck.driver!r}")
    yield from reserved_flaws(("at",), truck.id, truck.among, truck.at, scenario.yard)
    yield from amount_flaws(truck, "silence_s", "look_ahead_s", "off_route_m")
    for number, each in enumerate(truck.breaks):
        if isinstance(each, Break):
            yield from under(("breaks", number), break_flaws(each))
        else:
            yield Flaw(("breaks", number), f"must be a Break, not {each!r}")
    for number, shift in enumerate(truck.shifts):
        yield from under(("shifts", number), _shift_flaws(shift))
    if truck.shifts and scenario.start is None:
        cause = "go by the clock, so the scenario needs a `start`, such as 2026-03-02 06:00"
        yield Flaw(("shifts",), cause)


def _shift_flaws(shift: object) -> Iterator[Flaw]:
    if not isinstance(shift, Shift):
        yield Flaw((), f"must be a Shift, not {shift!r}")
        return
    if not shift.days or not set(shift.days) <= set(range(7)):
        yield Flaw(("days",), f"must be days from 0, Monday, to 6, not {shift.days!r}")
    if not 0 <= shift.from_s < DAY_S:
        yield Flaw(("from",), "must be from 00:00 to before 24:00")
    if not 0 <= shift.until_s <= DAY_S:
        yield Flaw(("until",), "must be from 00:00 to 24:00")
