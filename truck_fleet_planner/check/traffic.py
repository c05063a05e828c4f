"""The rules between trucks and trailers: room, lanes, docking and exclusive groups."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

from truck_fleet_planner.check.replay import NodeOccupancy, Replay, TruckAction, blame
from truck_fleet_planner.check.verdict import Fault, Rule
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.model.yard import Kind, Yard
from truck_fleet_planner.mtl.syntax import TOLERANCE_S

_Hold = tuple[float, float, str, float]
"""(from, to, who, true start). The ends are padded so that plain overlap means a conflict."""
_Drives = Mapping[tuple[str, str], list[TruckAction]]


def traffic_faults(yard: Yard, replay: Replay) -> Iterator[Fault]:
    """Yield every conflict between two or more trucks or trailers."""
    drives = defaultdict(list)
    for move in replay.lane_moves():
        if move.action.do is Do.DRIVE:
            drives[move.action.source, move.action.target].append(move)
    yield from _room_faults(yard, replay.trucks_at, "trucks")
    yield from _room_faults(yard, replay.trailers_at, "trailers")
    for ends, moves in drives.items():
        if ends in yard.lane:
            moves.sort(key=lambda move: move.action.start_s)
            yield from _overtakings(moves)
            yield from _lane_faults(yard, ends, drives)
        if yard.node[ends[1]].kind is Kind.DOCK:
            yield from _docking_faults(moves, replay.trucks_at.get(ends[0], []))
    yield from _group_faults(yard, replay.trucks_at, drives)


def _crowds(holds: list[_Hold], capacity: int) -> Iterator[tuple[float, tuple[str, ...]]]:
    """Yield each time at which a newcomer makes too many, with all who are there."""
    present: dict[str, float] = {}
    for from_s, to_s, who, start_s in sorted(holds):
        present = {other: until_s for other, until_s in present.items() if until_s >= from_s}
        if who not in present and len(present) >= capacity:
            yield start_s, (*present, who)
        present[who] = max(to_s, present.get(who, to_s))


def _padded(occupancy: NodeOccupancy) -> _Hold:
    from_s, to_s, who, _ = occupancy
    return from_s - TOLERANCE_S / 2, to_s + TOLERANCE_S / 2, who, from_s


def _on_lane(move: TruckAction) -> _Hold:
    """At the first and last instant of a drive the truck is at a node, not on the lane."""
    start_s, end_s = move.action.start_s, move.action.end_s
    return start_s + TOLERANCE_S, end_s - TOLERANCE_S, move.truck, start_s


def _until_clear(yard: Yard, occupancy: NodeOccupancy) -> _Hold:
    """Keep a truck's place for the headway, and for the time that its length takes to pass."""
    from_s, to_s, who, start_s = _padded(occupancy)
    if (drive := occupancy.exit) is None or not (yard.headway_s or yard.vehicle_length_m):
        return from_s, to_s, who, start_s
    lane = yard.lane.get((drive.source, drive.target))
    share = min(1.0, yard.vehicle_length_m / lane.length_m) if lane and lane.length_m else 0.0
    clear_s = occupancy.to_s + max(yard.headway_s, share * (drive.end_s - drive.start_s))
    return from_s, max(to_s, clear_s - 2 * TOLERANCE_S), who, start_s


def _room_faults(
    yard: Yard, at_node: Mapping[str, list[NodeOccupancy]], noun: str
) -> Iterator[Fault]:
    for node, occupants in at_node.items():
        if len(occupants) > (capacity := yard.node[node].capacity):
            holds = [_until_clear(yard, each) for each in occupants]
            for time_s, who in _crowds(holds, capacity):
                message = f"the {noun} {', '.join(who)} share a node with room for {capacity}"
                yield Fault(Rule.ROOM, who, (node,), time_s, message)


def _overtakings(moves: list[TruckAction]) -> Iterator[Fault]:
    for ahead, behind in pairwise(moves):
        if ahead.truck == behind.truck:
            continue
        if behind.action.start_s <= ahead.action.start_s + TOLERANCE_S:
            yield _clash(Rule.LANES, behind, f"enters together with {ahead.truck}", ahead.truck)
        elif behind.action.end_s <= ahead.action.end_s + TOLERANCE_S:
            deed = f"enters after {ahead.truck} but does not leave after it"
            yield _clash(Rule.LANES, behind, deed, ahead.truck)


def _lane_faults(yard: Yard, ends: tuple[str, str], drives: _Drives) -> Iterator[Fault]:
    lane, moves = yard.lane[ends], drives[ends]
    if lane.capacity is not None:
        for time_s, who in _crowds([_on_lane(move) for move in moves], lane.capacity):
            message = f"{', '.join(who)} share a lane with room for {lane.capacity}"
            yield Fault(Rule.LANES, who, ends, time_s, message)
    back = (ends[1], ends[0])
    if ends < back and back in drives and yard.lane.get(back) is lane:
        last_out: dict[str, TruckAction] = {}
        for move in sorted(moves + drives[back], key=lambda move: move.action.start_s):
            oncoming = last_out.get(move.action.target)
            if oncoming and move.action.start_s < oncoming.action.end_s - TOLERANCE_S:
                yield _clash(Rule.LANES, move, f"meets {oncoming.truck} head on", oncoming.truck)
            if move.action.end_s >= last_out.get(move.action.source, move).action.end_s:
                last_out[move.action.source] = move


def _docking_faults(moves: list[TruckAction], at_node: list[NodeOccupancy]) -> Iterator[Fault]:
    hauls = [move for move in moves if move.hauled is not None]
    coming = sorted(at_node, key=lambda each: -each.from_s) if hauls else []
    near: list[NodeOccupancy] = []
    for haul in hauls:
        start_s, end_s = haul.action.start_s + TOLERANCE_S, haul.action.end_s + TOLERANCE_S
        while coming and coming[-1].from_s <= end_s:
            near.append(coming.pop())
        near = [each for each in near if each.to_s > start_s]
        for each in near:
            if each.who != haul.truck and each.from_s <= end_s:
                apron, door = haul.action.source, haul.action.target
                load = f" {haul.hauled}" * (haul.hauled != haul.truck)
                message = f"{each.who} is there while {haul.truck} docks{load} at {door}"
                time_s = max(each.from_s, haul.action.start_s)
                yield Fault(Rule.DOCKING, (haul.truck, each.who), (apron,), time_s, message)


def _group_faults(
    yard: Yard, at_node: Mapping[str, list[NodeOccupancy]], drives: _Drives
) -> Iterator[Fault]:
    for group in yard.exclusive:
        holds = [_padded(each) for node in group.nodes for each in at_node.get(node, ())]
        for a, b in group.lanes:
            holds += map(_on_lane, drives.get((a, b), []) + drives.get((b, a), []))
        for time_s, who in _crowds(holds, 1):
            message = f"{', '.join(who)} are in the exclusive group {group.id} at once"
            yield Fault(Rule.ROOM, who, group.nodes[:1] or group.lanes[0], time_s, message)


def _clash(rule: Rule, move: TruckAction, deed: str, other: str) -> Fault:
    return replace(blame(rule, move, deed), who=(move.truck, other))
