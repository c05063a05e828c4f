"""The yard compiled to resources and durations. What a drive holds is decided here alone."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from functools import lru_cache
from math import ceil
from typing import NamedTuple

from truck_fleet_planner.core.snapshot import Step
from truck_fleet_planner.model.attributes import Attributes
from truck_fleet_planner.model.fleet import Driver, Truck
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.model.yard import Kind, LaneKey, Only, Yard, lane_key

HANDOVER_S = 2**-10
"""Visits include both their instants, so a place passes to the next truck only this much later."""

_CACHED_CLASSES = 4096


class Way(NamedTuple):
    """One direction of a lane as an empty or a loaded truck drives it, and what that holds."""

    target: str
    duration_s: float
    """Rounded up to whole ticks, docking included."""
    length_m: float
    keeps_source: bool
    """The truck's place at the node it comes from is free only when it arrives."""
    passage: tuple[int, ...]
    """The resources of the lane itself."""
    apron: int | None
    """The berth that a docking truck needs to itself."""
    claims: Mapping[int, int]
    """How much of each resource must be granted before it starts: lane, target and apron."""
    taken: tuple[int, ...]
    """What the truck did not hold before."""
    left: tuple[int, ...]
    """What it gives back as it starts."""
    crossed: tuple[int, ...]
    """What it gives back as it ends."""


class _Ratings(dict[str, Truck]):
    """The fleet. Any other id is a road truck's, which uses no energy of the yard."""

    def __missing__(self, name: str) -> Truck:
        return _road_truck(name)


@lru_cache(256)
def _road_truck(name: str) -> Truck:
    return Truck(name, "", 1.0, 0.0, 0.0, reserve_soc=0.0, driver=Driver.HUMAN)


class Network:
    """A yard as numbered resources, each of which a limited number of trucks can hold.

    A truck holds a node's `berth` from the start of its drive there until it has left, and a
    lane's `passage` for the whole drive. A lane takes one truck at a time, so that a slow truck is
    never overtaken. A trailer holds a node's `room` in the same way.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.yard = yard = scenario.yard
        self.handling = scenario.handling
        self.step_s, self.tariff = scenario.step_s, scenario.tariff
        self.trucks = _Ratings({truck.id: truck for truck in scenario.trucks})
        self.reserved = {only: _reserved(yard, only) for only in Only}
        """The directions of lanes that lie on or lead into what is for one kind of driver."""
        self.is_segregated = any(self.reserved.values())
        self.hitch_s = self.round_up(scenario.handling.hitch_s)
        self.unhitch_s = self.round_up(scenario.handling.unhitch_s)
        self.chargers = [node.id for node in yard.nodes if node.charge_kw > 0]
        self.stores = frozenset(node.id for node in yard.nodes if node.stores_trailers)
        """The nodes at which a trailer can stand."""
        self._stores_of: dict[str, frozenset[str]] = {}
        self.choosy = [node for node in yard.nodes if node.accepts]
        """The nodes that do not accept every trailer."""
        self.accepting = lru_cache(_CACHED_CLASSES)(self._accepting)
        """The nodes at which a trailer with some attributes may be unhitched."""
        self.haulers = lru_cache(_CACHED_CLASSES)(self._haulers)
        """The trucks that may hitch it."""
        self.scarce_slots = _scarce_slots(yard)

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
        self.first_room = len(self.capacity)
        """Resources from this number on are held by trailers, and those before it by trucks."""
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
        self.ways: dict[bool, dict[str, dict[str, Way]]] = {
            loaded: {node.id: {} for node in yard.nodes} for loaded in (False, True)
        }
        """Indexed by whether the truck is loaded, then by from and to."""
        for source, target in yard.lane:
            passage = passages[lane_key(source, target)]
            for loaded in (False,) if yard.node[target].kind is Kind.CHARGER else (False, True):
                self.ways[loaded][source][target] = self._way(source, target, loaded, passage)

    def _new_resource(self, capacity: int) -> int:
        self.capacity.append(capacity)
        return len(self.capacity) - 1

    def _way(self, source: str, target: str, loaded: bool, passage: tuple[int, ...]) -> Way:
        docking = loaded and self.yard.node[target].kind is Kind.DOCK
        keeps_source = docking or self.yard.vehicle_length_m > 0
        apron = self.berth[source][0] if docking else None
        here, there = set(self.footprint(source, loaded)), set(self.footprint(target, loaded))
        kept = {*passage, *(here if keeps_source else ())}
        claims = dict.fromkeys(self.room[target] * loaded + passage + self.berth[target], 1)
        return Way(
            target,
            max(self.step_s, self.round_up(self.drive_s(source, target, loaded))),
            self.yard.lane[source, target].length_m,
            keeps_source,
            passage,
            apron,
            claims if apron is None else claims | {apron: self.capacity[apron]},
            taken=tuple(claims.keys() - here),
            left=tuple(here - there - kept),
            crossed=tuple(kept - there),
        )

    def footprint(self, node: str, loaded: bool) -> tuple[int, ...]:
        """Return what a truck, with or without a trailer, holds of the node where it stands."""
        return self.berth[node] + self.room[node] * loaded

    def stores_of(self, place: str) -> frozenset[str]:
        """Return the nodes of a place at which a trailer can stand."""
        if place not in self._stores_of:
            self._stores_of[place] = self.yard.places[place] & self.stores
        return self._stores_of[place]

    def _accepting(self, attributes: Attributes) -> frozenset[str]:
        refusing = [node.id for node in self.choosy if not node.accepts.matches(attributes)]
        return self.stores.difference(refusing) if refusing else self.stores

    def _haulers(self, attributes: Attributes) -> frozenset[str]:
        return frozenset(x for x, truck in self.trucks.items() if truck.hauls.matches(attributes))

    def barred(self, truck: str) -> frozenset[LaneKey]:
        """Return the directions of lanes that a truck's kind of driver may not take."""
        return self.reserved[Only.ROBOTS if self.trucks[truck].is_human else Only.PEOPLE]

    def handling_s(self, truck: str, do: Do) -> float:
        """Return the planned time of a hitch or an unhitch. A road truck only sets off or stops."""
        if truck not in self.trucks:
            return 0.0
        return self.hitch_s if do is Do.HITCH else self.unhitch_s

    def round_up(self, seconds: float) -> float:
        """Round up to whole ticks, forgiving float noise."""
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
        if step.truck not in self.trucks:
            return 0.0
        return self.handling.hitch_s if step.do is Do.HITCH else self.handling.unhitch_s

    def way(self, drive: Step) -> Way:
        """Return the way that a drive takes."""
        return self.ways[drive.trailer is not None][drive.source][drive.target]


def _reserved(yard: Yard, only: Only) -> frozenset[LaneKey]:
    lanes = yard.lane.items()
    return frozenset(ends for ends, lane in lanes if only in (lane.only, yard.node[ends[1]].only))


def _scarce_slots(yard: Yard) -> frozenset[str]:
    """Return the slots that `accepts` or a rare label sets apart, unless that is all of them."""
    slots = [node for node in yard.nodes if node.kind is Kind.PARKING]
    uses = Counter(label for node in slots for label in node.labels)
    scarce = [x for x in slots if x.accepts or any(2 * uses[y] <= len(slots) for y in x.labels)]
    if len(scarce) == len(slots):
        scarce = [x for x in slots if any(uses[label] < len(slots) for label in x.labels)]
    return frozenset(node.id for node in scarce if len(scarce) < len(slots))
