"""When each stop was ready and served, and what that allows: moving on and leaving."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from math import inf
from typing import NamedTuple

from truck_fleet_planner.check.live import ChosenTrailer
from truck_fleet_planner.check.verdict import Fault, Rule, StopResult, seconds
from truck_fleet_planner.model.attributes import NO_ATTRIBUTES, Attributes
from truck_fleet_planner.model.events import Cancel, ReleaseTrailer
from truck_fleet_planner.model.missions import Mission, Stop
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.mtl.signals import Stand
from truck_fleet_planner.mtl.syntax import TOLERANCE_S


class Turn(NamedTuple):
    """A mission's place among those of its trailer."""

    mission: Mission
    trailer: str
    """Empty if the mission has a selector and none was chosen."""
    begins_s: float
    """The mission's release, or the moment at which it took the trailer."""
    attributes: Attributes
    """What the trailer was at that time, before this mission set anything."""
    free_s: float
    """When the trailer's earlier missions were over."""
    over_s: float
    """When the mission was done or dropped."""


class StopService:
    """The fate of every mission, given where the trailers stood."""

    def __init__(
        self,
        scenario: Scenario,
        stands: Mapping[str, Sequence[Stand]],
        rolling: bool,
        given_up: Mapping[str, float],
        chosen: Mapping[str, ChosenTrailer] | None = None,
    ) -> None:
        self._places, self._stands, self._rolling = scenario.yard.places, stands, rolling
        self._given_up = given_up
        self._cancels: dict[str, float] = {}
        self._releases: dict[str, list[float]] = defaultdict(list)
        for event in sorted(scenario.events, key=lambda event: event.at_s):
            if isinstance(event, Cancel):
                self._cancels.setdefault(event.mission, event.at_s)
            elif isinstance(event, ReleaseTrailer):
                self._releases[event.trailer].append(event.at_s)
        self._exits: dict[str, list[tuple[float, str]]] = defaultdict(list)
        self.faults: list[Fault] = []
        self.results: dict[str, list[StopResult]] = {}
        """By mission, for those that were not cancelled."""
        self.turns: dict[str, Turn] = {}
        """By mission, in the order in which they are served."""
        self.changes = {x.id: [(0.0, x.attributes)] for x in scenario.trailers}
        """Each trailer's attributes from each time on."""
        free_s: dict[str, float] = defaultdict(float)
        queue = [(mission, *_taken(mission, chosen or {})) for mission in scenario.missions]
        for mission, trailer, begins_s in sorted(queue, key=lambda entry: entry[2]):
            found, before_s = self.attributes_at(trailer, begins_s), free_s[trailer]
            over_s = self._follow(mission, trailer, max(begins_s, before_s))
            self.turns[mission.id] = Turn(mission, trailer, begins_s, found, before_s, over_s)
            if trailer:
                free_s[trailer] = max(before_s, over_s)

    def attributes_at(self, trailer: str, time_s: float) -> Attributes:
        """Return what a trailer is, once the stays that end by then have set their attributes."""
        changes = reversed(self.changes.get(trailer, ()))
        return next((x for from_s, x in changes if from_s <= time_s + TOLERANCE_S), NO_ATTRIBUTES)

    def may_leave(self, trailer: str, node: str, time_s: float) -> bool:
        """Return whether a mission that lets the trailer leave from this node is done."""
        return any(
            done_s <= time_s + TOLERANCE_S and node in self._places.get(place, ())
            for done_s, place in self._exits[trailer]
        )

    def _follow(self, mission: Mission, trailer: str, free_s: float) -> float:
        """Serve the stops in turn from `free_s` on, and return when the mission is over."""
        cancelled_s = self._cancels.get(mission.id, inf)
        dropped_s = min(cancelled_s, self._given_up.get(mission.id, inf))
        results, ends_s = [], free_s
        for index, stop in enumerate(mission.stops):
            result = StopResult(
                mission.id, index, trailer, stop.to, mission.priority, stop.latest_s
            )
            ready_s = max(mission.release_s, stop.earliest_s, ends_s)
            if ready_s < inf:
                result = self._serve(result, stop, ready_s, dropped_s)
            if index == 0 and not isinstance(mission.trailer, str):
                result = replace(result, ready_s=max(mission.release_s, stop.earliest_s))
            results.append(result)
            ends_s = inf if result.ends_s is None else result.ends_s
            if stop.sets and ends_s < inf and ends_s <= dropped_s + TOLERANCE_S:
                changes = self.changes.setdefault(trailer, [(0.0, NO_ATTRIBUTES)])
                changes.append((ends_s, changes[-1][1] | stop.sets))
        if mission.leaves and ends_s <= dropped_s + TOLERANCE_S and mission.stops:
            self._exits[trailer].append((ends_s, mission.stops[-1].to))
        if cancelled_s >= ends_s - TOLERANCE_S:
            self.results[mission.id] = results
        return min(ends_s, dropped_s)

    def _serve(
        self, result: StopResult, stop: Stop, ready_s: float, dropped_s: float
    ) -> StopResult:
        nodes = self._places.get(stop.to, frozenset())
        for node, from_s, to_s in _unbroken(self._stands.get(result.trailer, ()), nodes):
            begins_s = max(ready_s, from_s)
            if begins_s > min(to_s, dropped_s) + TOLERANCE_S:
                continue
            ends_s = self._end_of_stay(result.trailer, stop, begins_s)
            if ends_s <= to_s + TOLERANCE_S:
                self._use_release(result.trailer, stop, ends_s)
                over_s = ends_s if ends_s < inf else None
                return replace(result, ready_s=ready_s, served_s=begins_s, ends_s=over_s, node=node)
            if self._rolling and begins_s + TOLERANCE_S < to_s < dropped_s - TOLERANCE_S:
                due = "it is released" if stop.until_released else seconds(ends_s)
                message = f"the stay of {result.trailer} for {result.mission} must last until {due}"
                self.faults.append(Fault(Rule.TRAILERS, (result.trailer,), (node,), to_s, message))
        return replace(result, ready_s=ready_s)

    def _end_of_stay(self, trailer: str, stop: Stop, begins_s: float) -> float:
        if not (stop.until_released and self._rolling):
            return begins_s + stop.stay_s
        releases = self._releases[trailer]
        return max(begins_s, releases[0]) if releases else inf

    def _use_release(self, trailer: str, stop: Stop, ends_s: float) -> None:
        if stop.until_released and self._rolling:
            del self._releases[trailer][:1]


def _taken(mission: Mission, chosen: Mapping[str, ChosenTrailer]) -> tuple[str, float]:
    """Return a mission's trailer, and the time by which it queues among that trailer's missions."""
    if isinstance(mission.trailer, str):
        return mission.trailer, mission.release_s
    return chosen.get(mission.id, ("", mission.release_s))


def _unbroken(stands: Iterable[Stand], nodes: frozenset[str]) -> Iterator[Stand]:
    """Yield the stands at these nodes, joining those that a hitch of no duration separates."""
    current = None
    for stand in stands:
        if stand.node not in nodes:
            continue
        if current is not None and stand.from_s <= current.to_s + TOLERANCE_S:
            current = current._replace(to_s=stand.to_s)
            continue
        if current is not None:
            yield current
        current = stand
    if current is not None:
        yield current
