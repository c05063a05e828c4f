"""The fixed facts that planners and the coordinator share: durations, energy and claims."""

from collections import defaultdict
from collections.abc import Iterator
from math import ceil
from typing import NamedTuple

from truck_fleet_planner.core.snapshot import Step
from truck_fleet_planner.model.fleet import drive_kwh
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.model.yard import Kind, lane_key

HANDOVER_S = 2**-10
"""Visits include both their instants, so a place passes to the next truck only this much later."""


class Way(NamedTuple):
    """One direction of a lane, as an empty or a loaded truck drives it."""

    target: str
    duration_s: float
    """Rounded up to whole steps, docking included."""
    length_m: float
    docking: bool
    """The truck needs the node that it came from to itself until it arrives."""
    keeps_source: bool
    """Its place at that node is free only when it arrives, not as it departs."""
    passage: tuple[int, ...]
    """The resources that it holds while on the lane."""


class Needs(NamedTuple):
    """The resources that change hands in a drive, trailer room included."""

    taken: tuple[int, ...]
    """Taken as it starts."""
    crossed: tuple[int, ...]
    """Given back as it ends."""
    left: tuple[int, ...]
    """Given back as it starts."""
    apron: int | None
    """The node that a docking truck needs to itself."""


class Network:
    """A yard as numbered resources, each of which a limited number of trucks can hold.

    A truck holds a node's `berth` from the start of its drive there until it has left, and a
    lane's `passage` for the whole drive. A lane takes one truck at a time, so that a slow truck is
    never overtaken. A trailer holds a node's `room` in the same way.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.yard = yard = scenario.yard
        self.handling = scenario.handling
        self.step_s = scenario.step_s
        self.trucks = {truck.id: truck for truck in scenario.trucks}
        self.hitch_s = self.round_up(scenario.handling.hitch_s)
        self.unhitch_s = self.round_up(scenario.handling.unhitch_s)
        self.chargers = [node.id for node in yard.nodes if node.charge_kw > 0]
        self.stores = frozenset(node.id for node in yard.nodes if node.stores_trailers)

        self.capacity: list[int] = []
        """How many trucks can hold each resource."""
        groups: dict[object, list[int]] = defaultdict(list)
        for group in yard.exclusive:
            resource = self._new_resource(1)
            for member in {*group.nodes, *(lane_key(*ends) for ends in group.lanes)}:
                groups[member].append(resource)
        self.berth = {
            node.id: (self._new_resource(node.capacity), *groups[node.id]) for node in yard.nodes
        }
        """The resources held at each node: the node itself first, then its exclusive groups."""
        passages = {
            key: (self._new_resource(1), *groups[key])
            for key in dict.fromkeys(lane_key(*ends) for ends in yard.lane)
        }
        self.room = {
            node.id: (self._new_resource(node.capacity),) if node.stores_trailers else ()
            for node in yard.nodes
        }
        """Empty for a road, where the truck's own berth is the tighter limit."""
        berths = {resource for berth in self.berth.values() for resource in berth}
        self.gaps_s = [
            HANDOVER_S + yard.headway_s * (x in berths) for x in range(len(self.capacity))
        ]
        """How long a place of each resource stays taken after its holder has left."""
        self._needs: dict[tuple[str, str, bool], Needs] = {}
        self.ways: dict[bool, dict[str, dict[str, Way]]] = {
            loaded: {node.id: {} for node in yard.nodes} for loaded in (False, True)
        }
        """Indexed by whether the truck is loaded, then by from and to."""
        for (source, target), lane in yard.lane.items():
            kind = yard.node[target].kind
            for loaded in (False,) if kind is Kind.CHARGER else (False, True):
                docking = loaded and kind is Kind.DOCK
                self.ways[loaded][source][target] = Way(
                    target,
                    max(self.step_s, self.round_up(self.drive_s(source, target, loaded))),
                    lane.length_m,
                    docking,
                    docking or yard.vehicle_length_m > 0,
                    passages[lane_key(source, target)],
                )

    def _new_resource(self, capacity: int) -> int:
        self.capacity.append(capacity)
        return len(self.capacity) - 1

    def round_up(self, seconds: float) -> float:
        """Round up to whole steps, forgiving float noise."""
        return ceil(seconds / self.step_s - 1e-9) * self.step_s

    def drive_s(self, source: str, target: str, loaded: bool) -> float:
        """Return the least time of a drive, unrounded."""
        docking = loaded and self.yard.node[target].kind is Kind.DOCK
        return self.yard.lane[source, target].travel_s + docking * self.handling.docking_s

    def least_s(self, step: Step) -> float:
        """Return the least time of a step, unrounded."""
        if step.do is Do.DRIVE:
            return self.drive_s(step.source, step.target, step.trailer is not None)
        if step.do is Do.CHARGE:
            return step.end_s - step.start_s
        return self.handling.hitch_s if step.do is Do.HITCH else self.handling.unhitch_s

    def way(self, drive: Step) -> Way:
        """Return the way that a drive takes."""
        return self.ways[drive.trailer is not None][drive.source][drive.target]

    def claims(self, step: Step) -> Iterator[tuple[int, int]]:
        """Yield each resource that a step takes beyond the truck's berth, with the amount."""
        if step.do is Do.DRIVE:
            way = self.way(step)
            for resource in (*way.passage, *self.berth[step.target]):
                yield resource, 1
            if way.docking:
                apron = self.berth[step.source][0]
                yield apron, self.capacity[apron]

    def needs(self, drive: Step) -> Needs:
        """Return what a drive takes and gives back."""
        key = source, target, loaded = drive.source, drive.target, drive.trailer is not None
        if key not in self._needs:
            way = self.way(drive)
            here, there = ({*self.berth[end], *self.room[end] * loaded} for end in (source, target))
            kept = {*way.passage, *(here if way.keeps_source else ())}
            self._needs[key] = Needs(
                taken=tuple({*way.passage, *there} - here),
                crossed=tuple(kept - there),
                left=tuple(here - there - kept),
                apron=self.berth[source][0] if way.docking else None,
            )
        return self._needs[key]

    def floor_kwh(self, truck_id: str, level_kwh: float) -> float:
        """Return the level that a battery must not fall below from where it is."""
        reserve_kwh = self.trucks[truck_id].reserve_kwh
        return reserve_kwh if level_kwh >= reserve_kwh - 1e-9 else 0.0

    def drive_kwh(self, truck_id: str, length_m: float, loaded: bool) -> float:
        """Return the nominal energy that a truck of the network needs for a distance."""
        return drive_kwh(self.trucks[truck_id], length_m, loaded)
