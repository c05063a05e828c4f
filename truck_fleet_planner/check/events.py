"""What breakdowns, closed lanes, held doors and pauses forbid in a run."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from truck_fleet_planner.check.replay import TruckAction, blame
from truck_fleet_planner.check.verdict import Fault, Rule
from truck_fleet_planner.model.events import Breakdown, CloseLane, Event, HoldDock, Pause, over_s
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.model.yard import LaneKey, lane_key
from truck_fleet_planner.mtl.syntax import TOLERANCE_S

GRACE_S = 60.0
"""How long work that was already released may still start after a closure, a hold or a pause."""

_Spans = list[tuple[float, float]]


class Outages:
    """When each truck, lane and door is out of use."""

    def __init__(self, events: Iterable[Event]) -> None:
        self.broken: dict[str, _Spans] = defaultdict(list)
        self._closed: dict[LaneKey, _Spans] = defaultdict(list)
        self._held: dict[str, _Spans] = defaultdict(list)
        self._paused: _Spans = []
        for event in events:
            if not isinstance(event, Breakdown | CloseLane | HoldDock | Pause):
                continue
            span = (event.at_s, over_s(event))
            if isinstance(event, Breakdown):
                self.broken[event.truck].append(span)
            elif isinstance(event, CloseLane):
                self._closed[lane_key(*event.lane)].append(span)
            elif isinstance(event, Pause):
                self._paused.append(span)
            else:
                self._held[event.dock].append(span)

    def faults(self, moves: Iterable[TruckAction]) -> Iterator[Fault]:
        """Yield each action that starts when it may not."""
        for move in moves:
            truck, action, hauled = move
            # An action that starts at the very instant of a breakdown is paused by it.
            if _within(self.broken.get(truck), action.start_s, 2 * TOLERANCE_S):
                yield blame(Rule.EVENTS, move, f"starts a {action.do} while broken down")
            # A road truck, which hauls itself, is none of the fleet.
            if hauled != truck and _within(self._paused, action.start_s, GRACE_S):
                yield blame(Rule.EVENTS, move, f"starts a {action.do} while the fleet is paused")
            held = _within(self._held.get(action.target), action.start_s, GRACE_S)
            if action.do is Do.HITCH and held:
                yield blame(Rule.EVENTS, move, f"hitches {action.trailer} at a held door")
            if action.do is not Do.DRIVE:
                continue
            if held and hauled is not None:
                deed = "drives" if hauled == truck else f"hauls {hauled}"
                yield blame(Rule.EVENTS, move, f"{deed} into a held door")
            closures = self._closed.get(lane_key(action.source, action.target))
            if _within(closures, action.start_s, GRACE_S):
                yield blame(Rule.EVENTS, move, "drives on a closed lane")


def _within(spans: _Spans | None, time_s: float, grace_s: float) -> bool:
    return spans is not None and any(
        from_s + grace_s <= time_s + TOLERANCE_S < to_s for from_s, to_s in spans
    )
