"""Names everything that an edited layout would strand. It changes nothing."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from math import inf

import networkx as nx

from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.roads import Roads
from truck_fleet_planner.core.snapshot import Step
from truck_fleet_planner.dispatch.control.feasibility import Feasibility
from truck_fleet_planner.dispatch.state.live import LiveMission
from truck_fleet_planner.dispatch.state.trucks import LiveTruck
from truck_fleet_planner.dispatch.state.yard import YardState
from truck_fleet_planner.model.flaws import listed
from truck_fleet_planner.model.fleet import Trailer, Truck
from truck_fleet_planner.model.formula import Formula, Present, atoms
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.model.yard import Kind, Node, Yard, lane_key


def stranded(
    state: YardState, new: Scenario, trailers: Sequence[Trailer], formulas: Mapping[str, Formula]
) -> list[str]:
    """Say what a layout with new `trailers` would strand, given the formulas in force."""
    found = [x for truck in state.trucks.values() for x in _of_truck(state, truck, new)]
    found += [*_of_trailers(state, new.yard), *_crowded(state, new, trailers)]
    found += [x for mission in _unfinished(state) for x in _of_mission(state, mission, new)]
    for name, formula in formulas.items():
        places = {atom.place for atom in atoms(formula) if not isinstance(atom, Present)}
        if lost := sorted(places - new.yard.places.keys()):
            found.append(f"{name} names {listed(lost)}, which would be gone")
    # Ways can be compared only between places that are still there.
    return list(dict.fromkeys(found)) or [*_cut_off(state, new), *_out_of_reach(state, new)]


def _of_truck(state: YardState, truck: LiveTruck, new: Scenario) -> Iterator[str]:
    name, steps = truck.id, [ticket.step for ticket in truck.released]
    rating = next((each for each in new.trucks if each.id == name), None)
    yield from _of_driver(truck, rating, new.yard)
    if (rating := truck.rating if truck.is_road_truck else rating) is None:
        if truck.trailer or steps:
            doing = f"hauls {truck.trailer}" if truck.trailer else "is under way"
            yield f"{name} would be retired, but {doing}: take it out of service first"
        return
    if (node := new.yard.node.get(truck.node)) is None:
        yield f"{name} is at {truck.node}, which would be gone"
    elif truck.trailer and node.kind is Kind.CHARGER:
        yield f"{name} has {truck.trailer} at {node.id}, which would be a charger"
    for trailer in {truck.trailer, *(step.trailer for step in steps)}:
        if trailer and not rating.hauls.matches(state.missions.trailers[trailer].attributes):
            yield f"{name} is busy with {trailer}, which it would no longer haul"
    was = truck.rating
    is_same = replace(rating, at=was.at, soc=was.soc, breaks=was.breaks, shifts=was.shifts) == was
    for step in steps:
        if what := _changed_under(step, state.scenario, new) or ("" if is_same else name):
            doing = f"{name} is released to {step.do} {'to' if step.do is Do.DRIVE else 'at'}"
            yield f"{doing} {step.target}, and {what} would change: pause the fleet first"
            return


def _of_driver(truck: LiveTruck, rating: Truck | None, yard: Yard) -> Iterator[str]:
    if truck.is_road_truck and rating:
        yield f"the new truck {truck.id} has the id of a road truck that is in the yard"
    if truck.driver and (job := truck.driver.job):
        if lost := sorted({job.source, job.target} - yard.node.keys()):
            yield f"{truck.id} has a job at {listed(lost)}, which would be gone"
        if not (truck.is_road_truck or (rating and rating.is_human)):
            yield f"{truck.id} would have no driver, but has a job: take it off duty first"


def _changed_under(step: Step, old: Scenario, new: Scenario) -> str:
    """Name what a released step counts on, and would not find."""
    for name in (step.source, step.target):
        was, node = old.yard.node[name], new.yard.node.get(name)
        if not node or replace(node, labels=was.labels, yaw=was.yaw, capacity=was.capacity) != was:
            return name
    if step.do is Do.DRIVE:
        ends = step.source, step.target
        lanes = (each.yard.lane.get(ends) for each in (old, new))
        before, after = (x and (x.length_m, x.speed_mps, x.only, {*x.shape}) for x in lanes)
        if before != after:
            return f"the lane from {step.source} to {step.target}"
    if step.do is Do.CHARGE and (new.yard.power_kw or inf) < (old.yard.power_kw or inf):
        return "power_kw"
    for key in ("headway_s", "vehicle_length_m"):
        if getattr(new.yard, key) > getattr(old.yard, key):
            return key
    if new.yard.turning_radius_m != old.yard.turning_radius_m:
        return "turning_radius_m"
    return "" if new.handling == old.handling else "handling"


def _of_trailers(state: YardState, yard: Yard) -> Iterator[str]:
    for trailer in state.missions.trailers.values():
        places = [("waits to enter at" if trailer.outside else "stands at", trailer.node)]
        places += [("is to return at", visit.at) for visit in trailer.returns]
        places += [("is reported at", state.corrections.get(trailer.id))]
        for verb, name in places:
            if name and not (name in yard.node and yard.node[name].stores_trailers):
                fate = f"a {yard.node[name].kind}" if name in yard.node else "gone"
                yield f"{trailer.id} {verb} {name}, which would be {fate}"


def _crowded(state: YardState, new: Scenario, trailers: Sequence[Trailer]) -> Iterator[str]:
    network, kept = state.network, {each.id for each in new.trucks}
    retired = {truck.holder for truck in state.fleet if truck.id not in kept}
    trucks_at: dict[str, dict[str, int]] = defaultdict(dict)
    trailers_at: dict[str, dict[str, int]] = defaultdict(dict)
    for name in network.yard.node:
        held = state.locks.holders.get(network.berth[name][0], {})
        trucks_at[name] = {holder: x for holder, x in held.items() if holder not in retired}
        for room in network.room[name]:
            trailers_at[name] = dict(state.locks.holders.get(room, {}))
    for truck in new.trucks:
        if truck.id not in state.trucks:
            trucks_at[truck.at][f"truck {truck.id}"] = 1
    for trailer in trailers:
        trailers_at[trailer.at][f"trailer {trailer.id}"] = 1
    for node in new.yard.nodes:
        yield from _too_many(node, trucks_at[node.id], "truck")
        yield from _too_many(node, trailers_at[node.id], "trailer")
    for group in new.yard.exclusive:
        lanes = {lane_key(*ends) for ends in group.lanes}
        inside = {holder for name in group.nodes for holder in trucks_at[name]}
        inside |= {
            truck.holder
            for truck in state.trucks.values()
            if any(lane_key(x.step.source, x.step.target) in lanes for x in truck.released)
        }
        if len(inside) > 1:
            yield f"the exclusive group {group.id} would hold {listed(sorted(inside))}"


def _too_many(node: Node, holders: Mapping[str, int], noun: str) -> Iterator[str]:
    if len(holders) > 1 and sum(holders.values()) > node.capacity:
        room = f"{node.capacity} {noun}{'s' * (node.capacity > 1)}"
        yield f"{node.id} would have room for {room}, but is needed by {listed(holders)}"


def _unfinished(state: YardState) -> Iterable[LiveMission]:
    """List the open missions, and the cancelled ones whose stay still runs."""
    lingering = (x for trailer in state.missions.trailers.values() for x in trailer.missions)
    return dict.fromkeys([*state.missions.open.values(), *lingering])


def _of_mission(state: YardState, mission: LiveMission, new: Scenario) -> Iterator[str]:
    name, truck, rest = mission.id, mission.request.truck, mission.stops[mission.done :]
    if truck and all(each.id != truck for each in new.trucks):
        yield f"mission {name} names {truck}, which would be retired"
    for stop in rest:
        if stop.to not in new.yard.places:
            yield f"mission {name} has a stop at {stop.to}, which would be gone"
    if state.missions.is_staying(mission, state.now_s):
        node, place = state.missions.trailer_of(mission).node, rest[0].to
        if node not in new.yard.places.get(place, (node,)):
            yield f"mission {name} has begun its stay at {node}, which would not be a {place}"


def _cut_off(state: YardState, new: Scenario) -> Iterator[str]:
    """Name the places and trucks that would lose their way to or from most of the others."""
    kept = {truck.id for truck in new.trucks}
    matter = {node.id for node in new.yard.nodes if node.kind is not Kind.ROAD}
    matter |= {truck.node for truck in state.trucks.values() if truck.id in kept}
    part_of = {name: number for number, part in enumerate(_parts(new.yard)) for name in part}
    for before in _parts(state.network.yard):
        pieces = defaultdict(list)
        for name in sorted(before & matter):
            pieces[part_of[name]].append(name)
        if lost := [x for piece in sorted(pieces.values(), key=len)[:-1] for x in piece]:
            yield f"{listed(lost)} would be cut off from the rest of the yard"


def _parts(yard: Yard) -> Iterator[set[str]]:
    graph = nx.DiGraph(list(yard.lane))
    graph.add_nodes_from(yard.node)
    yield from nx.strongly_connected_components(graph)


def _out_of_reach(state: YardState, new: Scenario) -> Iterator[str]:
    trial = copy(state)
    trial.network = network = Network(new)
    trial.roads, trial.trucks = Roads(network), {x.id: LiveTruck(network, x) for x in new.trucks}
    for name in trial.trucks.keys() & state.trucks.keys():
        trial.trucks[name].node = node = state.trucks[name].node
        if _reaches_charger(state, node) and not _reaches_charger(trial, node):
            yield f"{name} would have no way to a charger"
    before, after = Feasibility(state), Feasibility(trial)
    for mission in state.missions.open.values():
        if (reason := after.obstacle_to(mission)) and not before.obstacle_to(mission):
            yield f"mission {mission.id} could no longer be done: {reason}"


def _reaches_charger(state: YardState, node: str) -> bool:
    chargers = frozenset(state.network.chargers)
    return bool(chargers) and state.roads.between_m(node, chargers, False) < inf
