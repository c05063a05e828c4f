"""What time off, reserved nodes and lanes, and the nodes kept clear for people forbid."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import islice, takewhile

from truck_fleet_planner.check.events import GRACE_S
from truck_fleet_planner.check.milestones import SEEN, KeptClear
from truck_fleet_planner.check.mixed_replay import MixedReplay
from truck_fleet_planner.check.periods import Periods
from truck_fleet_planner.check.replay import TruckAction, blame
from truck_fleet_planner.check.verdict import Fault, Rule, seconds
from truck_fleet_planner.model.duty import Break, time_off
from truck_fleet_planner.model.events import OffDuty, over_s
from truck_fleet_planner.model.fleet import Truck
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.model.yard import Only, Yard
from truck_fleet_planner.mtl.syntax import TOLERANCE_S

_MOST_TIMES_OFF = 100_000


def people_faults(
    scenario: Scenario, replay: MixedReplay, kept_clear: Iterable[KeptClear]
) -> Iterator[Fault]:
    """Yield each hitch in time off, and each action where another kind of vehicle has the right."""
    for truck in scenario.trucks:
        yield from _duty_faults(scenario, truck, replay.moves[truck.id])
    yard, robots = scenario.yard, {x.id for x in scenario.trucks if not x.is_human}
    kept = defaultdict(list)
    for each in kept_clear:
        kept[each.node].append(each)
    reserved = any(each.only for each in yard.nodes) or any(each.only for each in yard.lanes)
    for move in replay.lane_moves() if reserved or kept else ():
        if move.action.do is Do.DRIVE:
            among = Only.ROBOTS if move.truck in robots else Only.PEOPLE
            yield from _trespasses(yard, move, among)
        if move.truck in robots:
            yield from islice(_intrusions(yard, move, kept[move.action.target]), 1)


def off_duty(scenario: Scenario, truck: Truck, from_s: float, until_s: float) -> Periods:
    """Return a truck's time off that reaches into a range, for whichever cause."""
    breaks = [*truck.breaks, *_called_off(scenario, truck)]
    times = islice(time_off(breaks, truck.shifts, scenario.start, from_s), _MOST_TIMES_OFF)
    return Periods((x.from_s, x.until_s) for x in takewhile(lambda x: x.from_s < until_s, times))


def _called_off(scenario: Scenario, truck: Truck) -> list[Break]:
    events = (x for x in scenario.events if isinstance(x, OffDuty) and x.truck == truck.id)
    return [Break(event.at_s, over_s(event)) for event in events]


def _duty_faults(scenario: Scenario, truck: Truck, moves: Iterable[TruckAction]) -> Iterator[Fault]:
    """Each time off has a grace of its own, even if it follows on another."""
    known = [(each, "on a break") for each in truck.breaks]
    known += [(each, "off duty") for each in _called_off(scenario, truck)]
    for move in moves if known or truck.shifts else ():
        if move.action.do is not Do.HITCH:
            continue
        time_s = move.action.start_s + TOLERANCE_S
        gap = islice(time_off((), truck.shifts, scenario.start, time_s), 1)
        for each, words in (*known, *((each, "outside its shifts") for each in gap)):
            if each.from_s + GRACE_S <= time_s < each.until_s:
                since = f" since {seconds(each.from_s)}" * (each.from_s >= 0)
                yield blame(Rule.DUTY, move, f"hitches {move.action.trailer} while {words}{since}")
                break


def _trespasses(yard: Yard, drive: TruckAction, among: Only) -> Iterator[Fault]:
    node = yard.node[drive.action.target]
    lane = yard.lane.get((drive.action.source, node.id))
    if lane and lane.only not in (None, among):
        yield blame(Rule.RESERVED, drive, f"drives on a lane that is only for {lane.only}")
    elif node.only not in (None, among):
        yield blame(Rule.RESERVED, drive, f"drives to {node.id}, which is only for {node.only}")


def _intrusions(yard: Yard, move: TruckAction, kept: Iterable[KeptClear]) -> Iterator[Fault]:
    do, node = move.action.do, yard.node[move.action.target]
    barred = (Do.DRIVE,) if node.id in yard.dead_ends else (Do.HITCH, Do.UNHITCH)
    for person, _, why, from_s, to_s in kept:
        applies = do is Do.DRIVE if why == SEEN else do in barred and node.capacity == 1
        begins_s = from_s + GRACE_S * (why == SEEN)
        if applies and begins_s + TOLERANCE_S < move.action.start_s < to_s - TOLERANCE_S:
            deed = f"starts a drive into {node.id}" if do is Do.DRIVE else f"starts to {do}"
            yield blame(
                Rule.RESERVED, move, f"{deed} where {person} was {why} at {seconds(from_s)}"
            )
