"""A scenario's missions, arrivals and events, as the commands that they are in a live yard."""

from collections import defaultdict, deque
from collections.abc import Iterator, Mapping
from math import inf

from truck_fleet_planner.dispatch import commands
from truck_fleet_planner.dispatch.commands import Code, Command, Reply
from truck_fleet_planner.model import events
from truck_fleet_planner.model.fleet import Trailer
from truck_fleet_planner.model.missions import Mission
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.model.yard import lane_key

Cue = tuple[float, Command]


class Script:
    """Hands out each command when its time has come. Trucks play their own breakdowns."""

    def __init__(self, scenario: Scenario) -> None:
        cues = [*_restrictions(scenario), *_work(scenario)]
        self._cues = deque(sorted(cues, key=lambda cue: cue[0]))
        brings_work = (commands.SubmitMission, commands.SubmitFormula, commands.AnnounceTrailer)
        self.work_until_s = max((s for s, c in cues if isinstance(c, brings_work)), default=0.0)
        """When the last mission, formula or trailer comes."""
        ills = [x for x in scenario.events if isinstance(x, events.Breakdown | events.Defect)]
        self._repaired_s = max((x.at_s + x.for_s for x in ills if x.for_s), default=0.0)

    @property
    def next_s(self) -> float:
        """When the next command is due; infinite after the last."""
        return self._cues[0][0] if self._cues else inf

    def foresees_change(self, now_s: float) -> bool:
        """Whether a command or a repair is still to come, so that a stall may yet end."""
        return self.next_s < inf or now_s < self._repaired_s

    def due(self, now_s: float) -> list[Command]:
        """Return the commands that are due, each only once."""
        due = []
        while self.next_s <= now_s:
            due.append(self._cues.popleft()[1])
        return due


def is_early(command: Command, reply: Reply) -> bool:
    """Whether a dock's release was refused but may count later, and so is to be sent again."""
    named = isinstance(command, commands.ReleaseStay) and reply.code is Code.CONFLICT
    return named or (isinstance(command, commands.EndStay) and not reply.accepted)


def _work(scenario: Scenario) -> Iterator[Cue]:
    cancelled_s: dict[str, float] = defaultdict(lambda: inf)
    for event in scenario.events:
        if isinstance(event, events.Cancel):
            cancelled_s[event.mission] = min(event.at_s, cancelled_s[event.mission])
        elif isinstance(event, events.Expect):
            yield event.at_s, commands.ExpectTrailer(event.trailer)
    for trailer in scenario.trailers:
        yield from _arrivals(trailer)
    missions = [x for x in scenario.missions if cancelled_s[x.id] > x.release_s]
    missions.sort(key=lambda mission: mission.release_s)
    work: list[tuple[float, str, Command]] = [
        (each.release_s, each.id, commands.SubmitMission(each)) for each in missions
    ]
    work += [
        (each.at_s, each.id, commands.SubmitFormula(each.id, each.formula))
        for each in scenario.events
        if isinstance(each, events.Submit) and cancelled_s[each.id] > each.at_s
    ]
    for at_s, name, command in work:
        yield at_s, command
        if cancelled_s[name] < inf:
            yield cancelled_s[name], commands.CancelMission(name)
    known_s = {mission.id: mission.release_s for mission in missions}
    yield from filter(None, (_order(event, known_s) for event in scenario.events))
    yield from _releases(scenario, missions)


def _arrivals(trailer: Trailer) -> Iterator[Cue]:
    name, at_s = trailer.id, trailer.arrives_s or 0.0
    if trailer.arrives_s is not None:
        yield (
            at_s,
            commands.AnnounceTrailer(
                name, trailer.at, trailer.attributes, self_driven=trailer.self_driven
            ),
        )
    for number, visit in enumerate(trailer.returns, 1):
        at_s, key = max(at_s, visit.arrives_s), f"return {number} of {name}"
        yield at_s, commands.AnnounceTrailer(name, visit.at, visit.attributes, True, key=key)


def _order(event: events.Event, known_s: Mapping[str, float]) -> Cue | None:
    """Return the command that an event is by itself. One for a mission waits for its release."""
    match event:
        case events.ReleaseStop(at_s, name, stop) if name in known_s:
            return max(at_s, known_s[name]), commands.ReleaseStay(name, stop)
        case events.Amend(at_s, name, priority, latest_s, stop, stops) if name in known_s:
            change = commands.ChangeMission(name, priority, latest_s, stop, stops)
            return max(at_s, known_s[name]), change
        case events.Correct(at_s, places):
            return at_s, commands.CorrectTrailers(places)
        case events.Remove(at_s, trailer):
            return at_s, commands.RemoveTrailer(trailer)
        case events.Enact(at_s, rule):
            return at_s, commands.AddRule(rule)
        case events.Withdraw(at_s, name):
            return at_s, commands.WithdrawRule(name)
    return None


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
    if any(isinstance(event, events.Amend) and event.stops for event in scenario.events):
        first_call_s = 0.0  # Any trailer may be given such a stop.
    for event in sorted(scenario.events, key=lambda event: event.at_s):
        if isinstance(event, events.ReleaseTrailer):
            named = held_from_s[event.trailer]
            if (known_s := min(named.pop(0) if named else inf, first_call_s)) < inf:
                yield max(event.at_s, known_s), commands.EndStay(event.trailer)


def _restrictions(scenario: Scenario) -> Iterator[Cue]:
    """Switch each thing off when its first event begins, and on when its last overlapping ends."""
    spans: dict[tuple[Command, Command], list[tuple[float, float]]] = defaultdict(list)
    for event in scenario.events:
        if isinstance(event, events.Outage) and not isinstance(event, events.Breakdown):
            switches = _switch(event, True), _switch(event, False)
            spans[switches].append((event.at_s, events.over_s(event)))
    for (begin, end), times in spans.items():
        for from_s, to_s in _merged(times):
            yield from_s, begin
            if to_s < inf:
                yield to_s, end


def _switch(event: events.Outage, begins: bool) -> Command:
    match event:
        case events.CloseLane(_, lane):
            return commands.SetLane(lane_key(*lane), begins)
        case events.HoldDock(_, door):
            return commands.SetDoor(door, begins)
        case events.OutOfService(_, truck):
            return commands.SetService(truck, not begins)
        case events.OffDuty(_, truck):
            return commands.SetDuty(truck, not begins)
    return commands.SetPause(begins)


def _merged(spans: list[tuple[float, float]]) -> list[tuple[float, float]]:
    merged: list[tuple[float, float]] = []
    for from_s, to_s in sorted(spans):
        if merged and from_s <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(merged[-1][1], to_s))
        else:
            merged.append((from_s, to_s))
    return merged
