"""Warns of what is legal in a scenario but will hurt in a run."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from math import inf

import networkx as nx

from truck_fleet_planner.check.selector_advice import selector_advice
from truck_fleet_planner.model.attributes import Selector
from truck_fleet_planner.model.events import Cancel, ReleaseStop, ReleaseTrailer
from truck_fleet_planner.model.flaws import listed
from truck_fleet_planner.model.fleet import Return, Truck
from truck_fleet_planner.model.missions import Mission
from truck_fleet_planner.model.scenario import Scenario, trailer_ids_of
from truck_fleet_planner.model.yard import Kind, Only, Yard


def advise(scenario: Scenario) -> list[str]:
    """Return warnings about a valid scenario, each a sentence that names what it is about."""
    roads = _Reach(scenario.yard)
    cancelled = {event.mission for event in scenario.events if isinstance(event, Cancel)}
    missions = [mission for mission in scenario.missions if mission.id not in cancelled]
    unlisted = trailer_ids_of(scenario) - {trailer.id for trailer in scenario.trailers}
    missions = [mission for mission in missions if mission.trailer not in unlisted]
    missions.sort(key=lambda mission: mission.release_s)
    return [
        *_map_advice(roads),
        *_fleet_advice(scenario, roads),
        *_battery_advice(scenario, roads),
        *_power_advice(scenario.yard),
        *_mission_advice(scenario, missions, roads),
        *_reserved_advice(scenario, missions, roads),
        *selector_advice(scenario, missions),
        *_step_advice(scenario),
    ]


def advise_on_yard(yard: Yard) -> list[str]:
    """Return the warnings that hold whatever the fleet."""
    return list(_map_advice(_Reach(yard)))


def hauling_area(yard: Yard) -> set[str]:
    """Return the most nodes between any two of which a trailer can be hauled."""
    return _largest_part(_graph(yard, hauling=True))


def room_to_pass(yard: Yard) -> bool:
    """Tell whether the main part of a yard has a loop, a siding or a node for two trucks."""
    graph = _graph(yard, hauling=False)
    main = nx.Graph(graph.subgraph(_largest_part(graph)))
    wide = any(main.degree(name) > 2 or yard.node[name].capacity > 1 for name in main)
    return wide or not nx.is_tree(main)


def _graph(yard: Yard, hauling: bool, among: Only | None = None) -> "nx.DiGraph[str]":
    graph: nx.DiGraph[str] = nx.DiGraph()
    graph.add_nodes_from(yard.node)
    graph.add_weighted_edges_from(
        (*ends, lane.length_m)
        for ends, lane in yard.lane.items()
        if among is None or {lane.only, yard.node[ends[1]].only} <= {None, among}
    )
    if hauling:
        graph.remove_nodes_from(node.id for node in yard.nodes if node.kind is Kind.CHARGER)
    return graph


def _largest_part(graph: "nx.DiGraph[str]") -> set[str]:
    return max(nx.strongly_connected_components(graph), key=len, default=set())


class _Reach:
    """Where a truck can go, empty and hauling."""

    def __init__(self, yard: Yard, among: Only | None = None) -> None:
        self.yard = yard
        self.empty, self.hauling = _graph(yard, False, among), _graph(yard, True, among)
        self.main = _largest_part(self.empty)
        self._parts = nx.condensation(self.hauling)
        self._part_of: Mapping[str, int] = self._parts.graph.get("mapping", {})
        self._ends: dict[str, set[int]] = {}
        self._onward: dict[int, set[int]] = {}

    def haul(self, parts: set[int], place: str) -> set[int]:
        """Return the strongly connected parts in which a haul from `parts` can end at a place."""
        if place not in self._ends:
            nodes = (self.yard.node[name] for name in self.yard.places[place])
            self._ends[place] = {self._part_of[node.id] for node in nodes if node.stores_trailers}
        for part in parts - self._onward.keys():
            self._onward[part] = {part, *nx.descendants(self._parts, part)}
        return {end for part in parts for end in self._ends[place] & self._onward[part]}

    def part(self, node: str) -> set[int]:
        """Return where a trailer at a node is, in the terms of `haul`."""
        return {self._part_of[node]}

    def others(self, names: set[str]) -> list[str]:
        """Return the nodes that are not named, in the yard's order."""
        return [name for name in self.yard.node if name not in names]


def _warn(what: str, names: Iterable[str]) -> Iterator[str]:
    if names := list(dict.fromkeys(names)):
        yield f"{what}: {listed(names)}"


def _map_advice(roads: _Reach) -> Iterator[str]:
    yard, anchor = roads.yard, min(roads.main)
    reachable = roads.main | nx.descendants(roads.empty, anchor)
    returning = roads.main | nx.ancestors(roads.empty, anchor)
    yield from _warn("unreachable from the main part of the yard", roads.others(reachable))
    traps = [name for name in roads.others(returning) if name in reachable]
    yield from _warn("one-way dead ends, which a truck can enter but never return from", traps)
    hauled = _largest_part(roads.hauling.subgraph(roads.main))
    cut_off = [name for name in roads.others(hauled) if name in roads.main]
    yield from _warn(
        "reached only through a charger, which no trailer may enter",
        (name for name in cut_off if yard.node[name].stores_trailers),
    )
    if not any(node.stores_trailers for node in yard.nodes):
        yield "nowhere to set a trailer down: every node is a road or a charger"
    yield from _warn(
        "ids that are also the kind or label of other nodes, so that a stop there may end at any",
        (node.id for node in yard.nodes if len(yard.places[node.id]) > 1),
    )


def _fleet_advice(scenario: Scenario, roads: _Reach) -> Iterator[str]:
    yard, trucks = scenario.yard, scenario.trucks
    if not trucks:
        yield "there are no trucks"
        return
    reached = nx.multi_source_dijkstra_path_length(roads.empty, {truck.at for truck in trucks})
    stranded = (x.id for x in scenario.trailers if x.at not in reached and not x.self_driven)
    yield from _warn("trailers that no truck can reach", stranded)
    if len(trucks) < 2:
        return
    if not room_to_pass(yard):
        yield "nowhere to pass: the yard is one lane with no loop, siding or node for two trucks"
    through = set(nx.articulation_points(roads.empty.to_undirected(as_view=True)))
    area = [yard.node[name] for name in roads.main]
    bays = {node.id for node in area if node.kind in (Kind.PARKING, Kind.CHARGER)} - through
    spare = sum(node.capacity - (node.id not in bays) for node in area)
    if spare < len(trucks) - 1:
        yield (
            f"nowhere to park idle trucks: {len(trucks)} trucks share {spare} places off the "
            "through lanes, so they will stand in each other's way; add parking nodes"
        )


def _battery_advice(scenario: Scenario, roads: _Reach) -> Iterator[str]:
    trucks = [truck for truck in scenario.trucks if truck.empty_kwh_per_km or truck.aux_kw]
    chargers = {node.id for node in scenario.yard.nodes if node.charge_kw > 0}
    if not chargers:
        if trucks:
            yield "there is no charger: each truck stops for good when it reaches its reserve"
        return
    metres = nx.multi_source_dijkstra_path_length(roads.empty.reverse(copy=False), chargers)
    yield from _warn(
        "trucks with no way to a charger", (truck.id for truck in trucks if truck.at not in metres)
    )
    yield from _warn("no way to a charger from", roads.others(set(metres)))
    yield from _warn(
        "trucks that start with too little charge to reach a charger",
        (
            truck.id
            for truck in trucks
            if _usable_kwh(truck) < metres.get(truck.at, -inf) / 1000 * truck.empty_kwh_per_km
        ),
    )


def _power_advice(yard: Yard) -> Iterator[str]:
    if yard.power_kw is not None:
        yield from _warn(
            f"chargers whose charge_kw is above the yard's power_kw of {yard.power_kw:g}, "
            "so that only a truck which obeys a lower power can use them",
            (node.id for node in yard.nodes if node.charge_kw > yard.power_kw),
        )


def _usable_kwh(truck: Truck) -> float:
    floor = truck.reserve_soc if truck.soc >= truck.reserve_soc else 0.0
    return (truck.soc - floor) * truck.battery_kwh


def _mission_advice(scenario: Scenario, missions: list[Mission], roads: _Reach) -> Iterator[str]:
    where: dict[str | Selector, set[int]] = {x.id: roads.part(x.at) for x in scenario.trailers}
    anywhere = set().union(*map(roads.part, roads.hauling))
    returns: dict[str | Selector, list[Return]] = {x.id: [*x.returns] for x in scenario.trailers}
    impossible, too_late = [], []
    for mission in missions:
        if isinstance(mission.trailer, Selector):
            where[mission.trailer] = anywhere
        if mission.trailer not in where:
            too_late.append(mission.id)
            continue
        for stop in mission.stops:
            if not (parts := roads.haul(where[mission.trailer], stop.to)):
                impossible.append(f"{mission.id} to {stop.to}")
                break
            where[mission.trailer] = parts
        else:
            if mission.leaves and returns.get(mission.trailer):
                where[mission.trailer] = roads.part(returns[mission.trailer].pop(0).at)
            elif mission.leaves:
                del where[mission.trailer]
    yield from _warn("missions to a place where their trailer can never stand", impossible)
    yield from _warn("missions whose trailer will have left the yard", too_late)
    if not any(isinstance(each.trailer, Selector) and each.leaves for each in missions):
        staying = (str(name) for name, left in returns.items() if left)
        yield from _warn("trailers with more returns than missions that leave", staying)
    arrives_s: dict[str | Selector, float] = {x.id: x.arrives_s or 0.0 for x in scenario.trailers}
    yield from _warn(
        "missions with a stop whose latest_s comes before it can be ready",
        (each.id for each in missions if _must_be_late(each, arrives_s.get(each.trailer, 0.0))),
    )
    released = {(x.mission, x.stop) for x in scenario.events if isinstance(x, ReleaseStop)}
    held = Counter(
        each.trailer
        for each in missions
        for index, stop in enumerate(each.stops)
        if isinstance(each.trailer, str) and stop.until_released
        if (each.id, index) not in released
    )
    held -= Counter(each.trailer for each in scenario.events if isinstance(each, ReleaseTrailer))
    yield from _warn("trailers that wait for a release which no event gives in a simulation", held)


def _reserved_advice(scenario: Scenario, missions: list[Mission], roads: _Reach) -> Iterator[str]:
    """Warn of what would be in reach but for the nodes and lanes that are reserved."""
    yard = scenario.yard
    if not (any(node.only for node in yard.nodes) or any(lane.only for lane in yard.lanes)):
        return
    ways = {among: _Reach(yard, among) for among in Only}
    reached = {x.id: {x.at, *nx.descendants(ways[x.among].empty, x.at)} for x in scenario.trucks}
    chargers = {node.id for node in yard.nodes if node.charge_kw > 0}
    yield from _warn(
        "trucks that may drive to no charger",
        (name for name, nodes in reached.items() if chargers and not chargers & nodes),
    )
    trailers, barred = {trailer.id: trailer for trailer in scenario.trailers}, []
    in_reach = set().union(*reached.values())
    for mission in missions:
        trailer = trailers.get(mission.trailer) if isinstance(mission.trailer, str) else None
        for stop in mission.stops:
            place = yard.places[stop.to]
            if trailer and (trailer.at in place or not roads.haul(roads.part(trailer.at), stop.to)):
                continue
            if trailer and trailer.self_driven:
                people, gates = ways[Only.PEOPLE], [trailer.at, *(x.at for x in trailer.returns)]
                possible = any(people.haul(people.part(gate), stop.to) for gate in gates)
            else:
                nodes = reached[mission.truck] if mission.truck else in_reach
                fetched = not trailer or bool(trailer.returns) or trailer.at in in_reach
                possible = fetched and not place.isdisjoint(nodes)
            barred += [f"{mission.id} to {stop.to}"] * (not possible)
    yield from _warn("stops that reserved nodes and lanes put out of every vehicle's reach", barred)


def _must_be_late(mission: Mission, arrives_s: float) -> bool:
    ready_s = max(mission.release_s, arrives_s)
    for stop in mission.stops:
        ready_s = max(ready_s, stop.earliest_s)
        if stop.latest_s is not None and stop.latest_s < ready_s:
            return True
        ready_s += 0.0 if stop.until_released else stop.stay_s
    return False


def _step_advice(scenario: Scenario) -> Iterator[str]:
    times_s = sorted(lane.travel_s for lane in scenario.yard.lanes)
    if times_s and scenario.step_s > 3 * (usual_s := times_s[len(times_s) // 2]):
        yield (
            f"step_s is {scenario.step_s:g} but half the lanes take {usual_s:.2g} s or less: "
            "each is planned as a whole step, so use a smaller one"
        )
