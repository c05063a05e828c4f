"""The rules of the yard as resources, no stricter than they are stated.

A resource that is held in tick k stands for the instant k + 1 if it is a place at a node, and for
the time between k and k + 1 if it is a stretch of lane.
"""

from collections.abc import Iterator

from truck_fleet_planner.milp.lane.problem import Drive, Hold, Resource, TickNetwork
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.model.yard import Kind, Lane, Node, lane_key
from truck_fleet_planner.mtl.syntax import first_tick


def network_of(scenario: Scenario) -> TickNetwork:
    """Return the yard in whole ticks."""
    return _TickNetworkBuilder(scenario).network()


class _TickNetworkBuilder:
    def __init__(self, scenario: Scenario) -> None:
        self._yard, self._handling, self._step_s = scenario.yard, scenario.handling, scenario.step_s
        self._open_to = {None, *(truck.among for truck in scenario.trucks)}
        self._capacity: dict[Resource, int] = {}
        self._berth = {node.id: tuple(self._berth_of(node)) for node in self._yard.nodes}
        self._room = {
            node.id: (self._resource("trailers", node.id, capacity=node.capacity),)
            if node.stores_trailers
            else ()
            for node in self._yard.nodes
        }

    def network(self) -> TickNetwork:
        nodes = self._yard.node
        moves: dict[bool, dict[str, list[Drive]]] = {
            loaded: {node: [] for node in nodes} for loaded in (False, True)
        }
        for (source, target), lane in self._yard.lane.items():
            if not {lane.only, nodes[target].only} <= self._open_to:
                continue
            for loaded in (False,) if nodes[target].kind is Kind.CHARGER else (False, True):
                moves[loaded][source].append(self._move(lane, source, target, loaded))
        return TickNetwork(
            self._step_s,
            moves,
            self._berth,
            self._room,
            self._capacity,
            self._ticks(self._handling.hitch_s),
            self._ticks(self._handling.unhitch_s),
            {name: node.charge_kw for name, node in nodes.items() if node.kind is Kind.CHARGER},
        )

    def _ticks(self, seconds: float) -> int:
        return first_tick(seconds, self._step_s)

    def _resource(self, *name: object, capacity: int = 1) -> Resource:
        self._capacity[name] = capacity
        return name

    def _berth_of(self, node: Node) -> Iterator[Resource]:
        yield self._resource("trucks", node.id, capacity=node.capacity)
        for dock in self._yard.places.get(Kind.DOCK, ()) if node.capacity > 1 else ():
            if (node.id, dock) in self._yard.lane:
                yield self._apron(node, dock)
        for group in self._yard.exclusive:
            if node.id in group.nodes:
                yield self._resource("group at", group.id)
                yield self._resource("group between", group.id)

    def _apron(self, node: Node, dock: str) -> Resource:
        """Two trucks may dock from one node at once, so each door has its own count of it."""
        name = ("trucks", node.id) if node.capacity == 1 else ("apron", node.id, dock)
        return self._resource(*name, capacity=node.capacity)

    def _move(self, lane: Lane, source: str, target: str, loaded: bool) -> Drive:
        docking = loaded and self._yard.node[target].kind is Kind.DOCK
        ticks = max(1, self._ticks(lane.travel_s + docking * self._handling.docking_s))
        holds = {
            *self._arrival(target, ticks, loaded),
            *self._passage(lane, source, ticks),
            *self._groups(lane, ticks),
            *self._wake(lane, source, ticks),
        }
        if docking:
            apron = self._yard.node[source]
            holds |= {Hold(self._apron(apron, target), k, apron.capacity) for k in range(ticks)}
        return Drive(target, ticks, lane.length_m, tuple(sorted(holds, key=repr)))

    def _arrival(self, node: str, ticks: int, loaded: bool) -> Iterator[Hold]:
        between = {("group between", group.id) for group in self._yard.exclusive}
        for resource in self._berth[node] + (self._room[node] if loaded else ()):
            if resource not in between:
                yield Hold(resource, ticks - 1)

    def _passage(self, lane: Lane, source: str, ticks: int) -> Iterator[Hold]:
        """Trucks that meet head on share a stretch or a point between two; followers never do."""
        ends = (lane.source, lane.target)
        last = 0 if lane.oneway else 2 * (max(1, self._ticks(lane.travel_s)) - 1)
        for half_tick in range(1 if lane.oneway else 2 * ticks - 1):
            if half_tick <= last or half_tick % 2 == 0:
                cell = min(half_tick, last)
                cell = cell if source == lane.source else last - cell
                yield Hold(self._resource("cell", ends, cell), half_tick // 2)
        for offset in range(ticks if lane.capacity else 0):
            yield Hold(self._resource("lane", ends, capacity=lane.capacity or 1), offset)

    def _groups(self, lane: Lane, ticks: int) -> Iterator[Hold]:
        for group in self._yard.exclusive:
            if lane_key(lane.source, lane.target) in {lane_key(*ends) for ends in group.lanes}:
                yield from (
                    Hold(self._resource("group between", group.id), k) for k in range(ticks)
                )
                yield from (Hold(self._resource("group at", group.id), k) for k in range(ticks - 1))

    def _wake(self, lane: Lane, source: str, ticks: int) -> Iterator[Hold]:
        """The place that a truck leaves stays taken for the headway, and until its tail is out."""
        share = min(1.0, self._yard.vehicle_length_m / lane.length_m) if lane.length_m else 0.0
        clear_s = max(self._yard.headway_s, share * ticks * self._step_s)
        for offset in range(self._ticks(clear_s) - 1):
            yield Hold(self._berth[source][0], offset)
