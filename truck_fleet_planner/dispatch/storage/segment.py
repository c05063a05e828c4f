"""A stretch of the log under one layout, as the two files that `check` judges."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import zip_longest
from math import inf
from typing import Any, NamedTuple

from truck_fleet_planner.dispatch import commands
from truck_fleet_planner.dispatch.storage import rows
from truck_fleet_planner.dispatch.storage.command_rows import encode_command
from truck_fleet_planner.dispatch.storage.database import Entry
from truck_fleet_planner.dispatch.storage.picture import Picture
from truck_fleet_planner.model.attributes import NO_ATTRIBUTES
from truck_fleet_planner.model.events import (
    Cancel,
    CloseLane,
    Event,
    HoldDock,
    OffDuty,
    ReleaseStop,
    ReleaseTrailer,
)
from truck_fleet_planner.model.fleet import Return, Trailer
from truck_fleet_planner.model.formula import trailers_of
from truck_fleet_planner.model.missions import Mission
from truck_fleet_planner.model.plan import Action, Plan, Presence, Status
from truck_fleet_planner.model.rules import IT, Breach
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.model.yard import lane_key

_SHOWN_ELSEWHERE = (commands.SubmitMission, commands.AnnounceTrailer)


class Run(NamedTuple):
    """What was asked, and what was done."""

    scenario: Scenario
    record: Plan


class Segment:
    """Gathers the entries that follow a picture of the yard. An empty picture is the beginning."""

    def __init__(self, start: Picture, from_s: float) -> None:
        self._start, self._from_s = start, from_s
        self._actions: dict[str, list[Action]] = defaultdict(list)
        self._commands: list[tuple[float, commands.Command]] = []
        self._notes: dict[str, list[dict[str, Any]]] = defaultdict(list)

    def take(self, entry: Entry) -> None:
        """Add the next entry."""
        _, kind, _, row = entry
        if kind == "action":
            self._actions[row.truck].append(Action(**row.without("truck")))
        elif kind == "commands":
            self._commands.append((row.at_s, row.live()))
        elif kind not in rows.LOGGED_ROWS:
            self._notes[kind].append(row.model_dump(mode="json", exclude_none=True))

    def run(self, given: Scenario, end: Picture, until_s: float, *, goes_on: bool) -> Run:
        """Make the files. Unless the yard `goes_on`, it is taken to stand still after the end."""
        start = self._start
        missions = start.missions_since(end)
        scenario = replace(
            start.scenario_from(given),
            missions=tuple(missions.values()),
            events=tuple(sorted(self._events(missions), key=lambda event: event.at_s)),
        )
        road_trucks = {name for name, row in end.trailers.items() if row.self_driven}
        trailers = (
            replace(each, self_driven=True) if each.id in road_trucks else each
            for each in self._trailers(given, scenario, end)
        )
        scenario = replace(scenario, trailers=tuple(trailers))
        extra = {kind: each for kind, each in self._extra(end, missions).items() if each}
        if any(place.is_estimated for place in end.places.values()):
            extra.setdefault("milestones", [])
        is_open = end.outlook.formulas or any(not row.outcome for row in end.missions.values())
        span = start.span(self._from_s) | ({"until_s": until_s} if until_s < inf else {})
        if until_s < inf or (goes_on and (is_open or end.outlook.has_work)):
            span["known_s"] = end.known_s
        unmet = set() if start.places else {each.id for each in given.missions} - missions.keys()
        unmet -= {event.mission for event in given.events if isinstance(event, Cancel)}
        lost = unmet or extra.keys() & {"failed_missions", "failed_formulas"}
        record = Plan(
            Status.UNFINISHED if is_open or lost else Status.FINISHED,
            {x: tuple(self._actions[x]) for x in [*(y.id for y in given.trucks), *self._actions]},
            self._presences(scenario.trailers),
            _stats(self._notes["replans"]),
            extra | ({"span": span} if span else {}),
        )
        return Run(scenario, record)

    def _extra(self, end: Picture, missions: dict[str, Mission]) -> dict[str, Any]:
        notes: dict[str, Any] = {
            kind: each
            for kind, each in self._notes.items()
            if kind not in ("entered", "left", "replans")
        }
        notes["changes"] = [
            encode_command(command) | {"at_s": at_s}
            for at_s, command in self._commands
            if not isinstance(command, _SHOWN_ELSEWHERE)
        ]
        lasting = [
            {key: x for key, x in zip(Breach._fields, each, strict=True) if x is not None}
            for each in end.outlook.breaches
        ]
        notes["breaches"] = sorted(notes.get("breaches", []) + lasting, key=lambda x: x["from_s"])
        notes["unfinished_actions"] = [
            {"truck": name, "do": active[0].value, "to": active[1], "start_s": active[2]}
            for name, place in end.places.items()
            if (active := place.active)
        ]
        notes["rule_waits"] = _rule_waits(self._notes["rule_waits"])
        notes["chosen"] = {
            name: {"trailer": row.chosen, "at_s": row.chosen_s}
            for name, mission in missions.items()
            if (row := end.missions[name]).chosen_s is not None
            and not isinstance(mission.trailer, str)
        }
        return notes

    def _presences(self, trailers: Iterable[Trailer]) -> dict[str, Presence]:
        enters_s: dict[str, list[float | None]] = defaultdict(list)
        leaves_s: dict[str, list[float]] = defaultdict(list)
        for note in self._notes["entered"]:
            enters_s[note["trailer"]].append(note["at_s"])
        for note in self._notes["left"]:
            leaves_s[note["trailer"]].append(note["at_s"])
        found, since_s = {}, self._inside(trailers)
        for name in {**since_s, **enters_s, **leaves_s}:
            if name in since_s:
                enters_s[name].insert(0, since_s[name] or (0.0 if enters_s[name] else None))
            first, *later = (Presence(*x) for x in zip_longest(enters_s[name], leaves_s[name]))
            found[name] = replace(first, returns=tuple(later))
        return {name: gate for name, gate in found.items() if gate != Presence()}

    def _inside(self, trailers: Iterable[Trailer]) -> dict[str, float]:
        """Return since when each trailer that is in the yard at the start has been where it is."""
        if self._start.places:
            return self._start.inside_since()
        return {each.id: 0.0 for each in trailers if each.arrives_s is None}

    def _trailers(self, given: Scenario, asked: Scenario, end: Picture) -> tuple[Trailer, ...]:
        """List the trailers with the visits that entered. One that has not is as last announced."""
        trailers = {each.id: replace(each, returns=()) for each in asked.trailers}
        begun = set(self._inside(asked.trailers))
        announced: dict[str, list[Return]] = defaultdict(list)
        for at_s, command in self._commands:
            if isinstance(command, commands.AnnounceTrailer):
                name = command.trailer
                known = trailers[name].attributes if name in trailers else NO_ATTRIBUTES
                at_s = max(at_s, command.arrives_s or 0.0)
                announced[name].append(Return(command.at, at_s, known | command.attributes))
                if name not in begun:
                    trailers[name] = Trailer(name, command.at, at_s, known | command.attributes)
        for note in self._notes["entered"]:
            name = note["trailer"]
            if "at" in note:
                visit = Return(note["at"], note["arrives_s"], note["attributes"])
            else:  # An earlier release noted only the time.
                visit = [each for each in announced[name] if each.arrives_s <= note["at_s"]][-1]
            if name in begun:
                trailers[name] = replace(trailers[name], returns=(*trailers[name].returns, visit))
            else:
                trailers[name] = Trailer(name, visit.at, visit.arrives_s, visit.attributes)
            begun.add(name)
        # One that is named but never there is listed as one that has yet to enter.
        for name in self._named(asked):
            if name not in trailers:
                at = next(node.id for node in given.yard.nodes if node.stores_trailers)
                trailers[name] = Trailer(name, at, end.at_s)
        return tuple(trailers.values())

    def _named(self, asked: Scenario) -> Iterator[str]:
        yield from (each.trailer for each in asked.missions if isinstance(each.trailer, str))
        yield from trailers_of(asked.spec) if asked.spec else ()
        added = [each.rule for _, each in self._commands if isinstance(each, commands.AddRule)]
        for rule in (*asked.rules, *added):
            yield from (x for x in trailers_of(rule.always) if rule.each is None or x != IT)

    def _events(self, missions: dict[str, Mission]) -> Iterator[Event]:
        yield from self._start.events(self._from_s, missions)
        yield from _time_off([*self._start.standing.values(), *self._commands])
        lasting: dict[object, CloseLane | HoldDock] = {}
        for at_s, command in (*self._start.standing.values(), *self._commands):
            begun: CloseLane | HoldDock | None = None
            match command:
                case commands.CancelMission(name) if name in missions:
                    yield Cancel(at_s, name)
                case commands.EndStay(trailer):
                    yield ReleaseTrailer(at_s, trailer)
                case commands.ReleaseStay(name, stop) if name in missions:
                    stop -= self._start.missions[name].done if name in self._start.missions else 0
                    # The stop may have been replaced since.
                    if any(each.until_released for each in missions[name].stops[stop:][:1]):
                        yield ReleaseStop(at_s, name, stop)
                case commands.SetLane(lane, True):
                    lasting.setdefault(lane_key(*lane), CloseLane(at_s, lane_key(*lane)))
                case commands.SetDoor(door, True):
                    lasting.setdefault(door, HoldDock(at_s, door))
                case commands.SetLane(lane):
                    begun = lasting.pop(lane_key(*lane), None)
                case commands.SetDoor(door):
                    begun = lasting.pop(door, None)
            if begun and at_s > begun.at_s:
                yield replace(begun, for_s=at_s - begun.at_s)
        yield from lasting.values()
        yield from (Cancel(note["at_s"], note["id"]) for note in self._notes["failed_missions"])


def _time_off(sent: list[tuple[float, commands.Command]]) -> Iterator[OffDuty]:
    """Each time off lasts until its own end or the truck's next command, whichever is first."""
    next_s: dict[str, float] = {}
    for at_s, command in reversed(sent):
        if isinstance(command, commands.SetDuty):
            until_s = min(command.until_s or inf, next_s.get(command.truck, inf))
            next_s[command.truck] = at_s
            if not command.on_duty and until_s > (from_s := max(at_s, command.from_s or 0.0)):
                yield OffDuty(from_s, command.truck, until_s - from_s if until_s < inf else None)


def _rule_waits(notes: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Join what each replan found to be kept back by a rule, until the first that did not."""
    found: list[dict[str, Any]] = []
    lasting: dict[tuple[str, str], dict[str, Any]] = {}
    for note in notes:
        ruled = [(kind, name) for kind, name in note["kept"]]
        for key in lasting.keys() - set(ruled):
            lasting.pop(key)["until_s"] = note["at_s"]
        for kind, name in (key for key in ruled if key not in lasting):
            lasting[kind, name] = {kind: name, "from_s": note["at_s"]}
            found.append(lasting[kind, name])
    return found


def _stats(replans: list[dict[str, Any]]) -> dict[str, Any]:
    return {
        "replan_s": [each["wall_s"] for each in replans],
        "models": dict(Counter(each["model"] for each in replans if "model" in each)),
        "fallbacks": dict(Counter(x for each in replans for x in each.get("fallbacks", ()))),
        "cut_short": sum("cut_short" in each for each in replans),
        "outdated": sum("outdated" in each for each in replans),
    }
