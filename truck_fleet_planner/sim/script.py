"""A scenario's missions, arrivals and events, as the commands that they are in a live yard."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from functools import partial
from math import inf

from truck_fleet_planner.dispatch import commands
from truck_fleet_planner.dispatch.commands import Command
from truck_fleet_planner.model.events import Cancel, CloseLane, HoldDock, ReleaseTrailer, over_s
from truck_fleet_planner.model.missions import Mission
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.model.yard import lane_key

Cue = tuple[float, Command]


class Script:
    """Hands out each command when its time has come. Trucks play their own breakdowns."""

    def __init__(self, scenario: Scenario) -> None:
        cues = [*_restrictions(scenario), *_work(scenario)]
        self._cues = deque(sorted(cues, key=lambda cue: cue[0]))
        brings_work = (commands.SubmitMission, commands.AnnounceTrailer)
        self.work_until_s = max((s for s, c in cues if isinstance(c, brings_work)), default=0.0)
        """When the last mission or trailer comes."""

    @property
    def next_s(self) -> float:
        """When the next command is due; infinite after the last."""
        return self._cues[0][0] if self._cues else inf

    def due(self, now_s: float) -> list[Command]:
        """Return the commands that are due, each only once."""
        due = []
        while self.next_s <= now_s:
            due.append(self._cues.popleft()[1])
        return due


def _work(scenario: Scenario) -> Iterator[Cue]:
    cancelled_s: dict[str, float] = defaultdict(lambda: inf)
    for event in scenario.events:
        if isinstance(event, Cancel):
            cancelled_s[event.mission] = min(event.at_s, cancelled_s[event.mission])
    for trailer in scenario.trailers:
        if trailer.arrives_s is not None:
            yield (
                trailer.arrives_s,
                commands.AnnounceTrailer(trailer.id, trailer.at, trailer.attributes),
            )
    missions = [x for x in scenario.missions if cancelled_s[x.id] > x.release_s]
    missions.sort(key=lambda mission: mission.release_s)
    for mission in missions:
        yield mission.release_s, commands.SubmitMission(mission)
        if cancelled_s[mission.id] < inf:
            yield cancelled_s[mission.id], commands.CancelMission(mission.id)
    yield from _releases(scenario, missions)


def _releases(scenario: Scenario, missions: list[Mission]) -> Iterator[Cue]:
    """Put off each release by a dock until a mission is known that it may be meant for."""
    held_from_s: dict[str, list[float]] = defaultdict(list)
    first_call_s = inf
    for mission in missions:
        held = sum(stop.until_released for stop in mission.stops)
        if isinstance(mission.trailer, str):
            held_from_s[mission.trailer] += [mission.release_s] * held
        elif held:
            first_call_s = min(first_call_s, mission.release_s)
    for event in sorted(scenario.events, key=lambda event: event.at_s):
        if isinstance(event, ReleaseTrailer):
            named = held_from_s[event.trailer]
            if (known_s := min(named.pop(0) if named else inf, first_call_s)) < inf:
                yield max(event.at_s, known_s), commands.EndStay(event.trailer)


def _restrictions(scenario: Scenario) -> Iterator[Cue]:
    """Switch each lane and door when its first event begins and its last overlapping one ends."""
    spans: dict[object, list[tuple[float, float]]] = defaultdict(list)
    switches: dict[object, Callable[[bool], Command]] = {}
    for event in scenario.events:
        if isinstance(event, CloseLane):
            key: object = lane_key(*event.lane)
            switches[key] = partial(commands.SetLane, event.lane)
        elif isinstance(event, HoldDock):
            key = event.dock
            switches[key] = partial(commands.SetDoor, event.dock)
        else:
            continue
        spans[key].append((event.at_s, over_s(event)))
    for key, switch in switches.items():
        for from_s, to_s in _merged(spans[key]):
            yield from_s, switch(True)
            if to_s < inf:
                yield to_s, switch(False)


def _merged(spans: list[tuple[float, float]]) -> list[tuple[float, float]]:
    merged: list[tuple[float, float]] = []
    for from_s, to_s in sorted(spans):
        if merged and from_s <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(merged[-1][1], to_s))
        else:
            merged.append((from_s, to_s))
    return merged
