"""The same yard and demand with another number of trucks, drivers or charging places."""

from collections import Counter
from dataclasses import replace
from itertools import count, cycle, islice
from typing import Any

from truck_fleet_planner.errors import InputError
from truck_fleet_planner.model.events import Decline, Misplace, Silent
from truck_fleet_planner.model.fleet import Driver, Truck
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.model.yard import Kind, Node, Yard


def charging_places(yard: Yard) -> int:
    """Return how many trucks can charge at once."""
    return sum(node.capacity for node in yard.nodes if node.kind is Kind.CHARGER)


def resized(scenario: Scenario, trucks: int, chargers: int, drivers: int | None = None) -> Scenario:
    """Return a scenario with the first trucks or copies of them, and so many charging places.

    The places are shared out among the yard's chargers, and a charger left with none is a road.
    `drivers` is how many of the trucks are to be driven by people.
    """
    yard = scenario.yard
    if chargers != charging_places(yard):
        yard = _with_charging_places(yard, chargers)
    taken = {truck.id for truck in scenario.trucks}
    used = taken | {trailer.id for trailer in scenario.trailers}
    names = (name for number in count(1) if (name := f"extra{number}") not in used)
    fleet = list(scenario.trucks[:trucks])
    fleet += [
        replace(truck, id=next(names), namespace=None)
        for truck in islice(cycle(scenario.trucks), trucks - len(fleet))
    ]
    if drivers is not None:
        fleet = _with_drivers(fleet, drivers, [x for x in scenario.trucks if x.is_human])
    dropped = taken - {truck.id for truck in fleet}
    robots = {truck.id for truck in fleet if not truck.is_human}
    events = tuple(
        event
        for event in scenario.events
        if getattr(event, "truck", None) not in dropped
        and not (isinstance(event, Decline | Misplace | Silent) and event.truck in robots)
    )
    return replace(scenario, yard=yard, trucks=_placed(fleet, yard, scenario), events=events)


def _with_drivers(fleet: list[Truck], drivers: int, people: list[Truck]) -> list[Truck]:
    """A truck that loses its driver loses the time off. New drivers work as `people` do."""
    if drivers > len(fleet):
        raise InputError(f"a fleet of {len(fleet)} trucks cannot have {drivers} drivers")
    by_turn = [x for is_human in (True, False) for x in reversed(fleet) if x.is_human == is_human]
    driven = {truck.id for truck in by_turn[:drivers]}
    models = cycle(people)

    def changed(truck: Truck) -> Truck:
        if truck.is_human == (truck.id in driven):
            return truck
        if truck.is_human:
            limits: dict[str, Any] = dict.fromkeys(("silence_s", "look_ahead_s", "off_route_m"))
            return replace(truck, driver=Driver.AUTOMATIC, breaks=(), shifts=(), **limits)
        model = next(models, truck)
        return replace(truck, driver=Driver.HUMAN, breaks=model.breaks, shifts=model.shifts)

    return list(map(changed, fleet))


def _with_charging_places(yard: Yard, places: int) -> Yard:
    chargers = [node.id for node in yard.nodes if node.kind is Kind.CHARGER]
    if not chargers:
        raise InputError("the yard has no charger whose places could be changed")
    shares = Counter(islice(cycle(chargers), places))

    def changed(node: Node) -> Node:
        if node.kind is not Kind.CHARGER:
            return node
        if shares[node.id]:
            return replace(node, capacity=shares[node.id])
        return replace(node, kind=Kind.ROAD, capacity=1, charge_kw=0.0)

    return replace(yard, nodes=tuple(map(changed, yard.nodes)))


def _placed(fleet: list[Truck], yard: Yard, scenario: Scenario) -> tuple[Truck, ...]:
    """Leave each truck where it starts if there is room, and else use a free slot or node."""
    with_trailer = {trailer.at for trailer in scenario.trailers}
    by_merit = sorted(yard.nodes, key=lambda n: (n.kind is not Kind.PARKING, n.id in with_trailer))
    room = {node.id: node.capacity for node in yard.nodes}
    homeless = []
    for index, truck in enumerate(fleet):
        if room[truck.at] and _may_stand(truck, yard.node[truck.at]):
            room[truck.at] -= 1
        else:
            homeless.append(index)
    placed = list(fleet)
    for index in homeless:
        spots = (node.id for node in by_merit if room[node.id] and _may_stand(fleet[index], node))
        if (spot := next(spots, None)) is None:
            raise InputError(f"the yard has no room for {len(fleet)} trucks")
        room[spot] -= 1
        placed[index] = replace(fleet[index], at=spot)
    return tuple(placed)


def _may_stand(truck: Truck, node: Node) -> bool:
    return node.only in (None, truck.among)
