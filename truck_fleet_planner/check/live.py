"""What a plan or the record of a run tells besides its completed actions."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from math import inf, isfinite
from typing import Any, NamedTuple

from truck_fleet_planner.errors import InputError
from truck_fleet_planner.model.events import Amend
from truck_fleet_planner.model.flaws import within
from truck_fleet_planner.model.missions import Stop
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.model.rules import SiteRule
from truck_fleet_planner.model.scenario import Scenario, trailer_ids_of
from truck_fleet_planner.model.validation import validate_mission, validate_rule
from truck_fleet_planner.model.yard import LaneKey, lane_key
from truck_fleet_planner.mtl.parser import parse_formula

_SWITCHES = {
    "SetPause": ("", "paused", True),
    "SetLane": ("lane", "closed", True),
    "SetDoor": ("door", "held", True),
    "SetService": ("truck", "in_service", False),
}
"""By command: the key that names the thing, its flag, and the value that puts it out of use."""


class Correction(NamedTuple):
    """An operator says that a trailer really stands at another node."""

    trailer: str
    node: str
    time_s: float


class FoundTruck(NamedTuple):
    """A truck was believed to be at another node, or with another trailer, as if moved by hand."""

    node: str
    trailer: str | None
    time_s: float


class ChosenTrailer(NamedTuple):
    """The trailer that a mission with a selector took, and when."""

    trailer: str
    at_s: float


class RuleInForce(NamedTuple):
    """A rule from its acceptance to its withdrawal."""

    rule: SiteRule
    from_s: float = 0.0
    until_s: float = inf


class Live(NamedTuple):
    """The notes that bear on the rules."""

    corrections: tuple[Correction, ...] = ()
    departures: Mapping[str, float] = {}
    """When each truck that is still on a lane began that drive."""
    readings: Mapping[str, dict[float, float]] = {}
    """By truck and time, the state of charge that was measured: as a charge ended, or amiss."""
    given_up: Mapping[str, float] = {}
    """When each mission was refused or failed."""
    attempts: tuple[float, ...] = ()
    """When each hitch began that failed or is still under way."""
    dead_chargers: tuple[tuple[float, float, str], ...] = ()
    """From when until when each charger was avoided."""
    removals: tuple[tuple[str, float], ...] = ()
    """Each trailer that an operator took out of the yard, and when."""
    found: Mapping[str, list[FoundTruck]] = {}
    """By truck, in order of time."""


def read_live(extra: Mapping[str, Any]) -> Live:
    """Pick out the notes that the checker understands. Any others are left alone."""
    deferred = set(_corrections(extra, "deferred_corrections"))
    asked = (x for x in _corrections(extra, "changes", "CorrectTrailer") if x not in deferred)
    corrections = tuple(dict.fromkeys([*_corrections(extra, "corrected"), *asked]))
    removals = tuple((x.trailer, x.time_s) for x in _corrections(extra, "removed"))
    departures = {
        str(note.get("truck")): number_of(note, "unfinished_actions", "start_s")
        for note in notes_of(extra, "unfinished_actions")
        if note.get("do") == Do.DRIVE and "start_s" in note
    }
    readings: dict[str, dict[float, float]] = defaultdict(dict)
    for note in notes_of(extra, "measured_charge"):
        if "at_s" in note and "soc" in note:
            time_s, soc = (number_of(note, "measured_charge", key) for key in ("at_s", "soc"))
            readings[str(note.get("truck"))][time_s] = soc
    given_up = {
        str(note.get("id")): number_of(note, kind, "at_s")
        for kind in ("refused_missions", "failed_missions")
        for note in notes_of(extra, kind)
        if "at_s" in note
    }
    attempts = tuple(
        number_of(note, kind, "start_s")
        for kind in ("unfinished_actions", "failed_actions")
        for note in notes_of(extra, kind)
        if note.get("do") == Do.HITCH and "start_s" in note
    )
    kind = "dead_chargers"
    dead = tuple(
        (number_of(note, kind, "at_s"), number_of(note, kind, "until_s"), str(note.get("at")))
        for note in notes_of(extra, kind)
    )
    found: dict[str, list[FoundTruck]] = defaultdict(list)
    for note in notes_of(extra, "moved"):
        trailer = str(note["trailer"]) if note.get("trailer") else None
        at_s = number_of(note, "moved", "at_s")
        found[str(note.get("truck"))].append(FoundTruck(str(note.get("to")), trailer, at_s))
    return Live(corrections, departures, readings, given_up, attempts, dead, removals, found)


def as_changed(scenario: Scenario, extra: Mapping[str, Any]) -> Scenario:
    """Return a scenario with the missions as its `change` events left them, by the record."""
    asked = {event.mission for event in scenario.events if isinstance(event, Amend)}
    last = {str(note.get("id")): note for note in notes_of(extra, "changed_missions")}
    missions, trailers, trucks = [], trailer_ids_of(scenario), {x.id for x in scenario.trucks}
    for mission in scenario.missions:
        if mission.id in asked and (note := last.get(mission.id)):
            with within(f"changed_missions: {mission.id!r}"):
                try:
                    stops = tuple(Stop(**stop) for stop in note.get("stops", ()))
                    mission = replace(mission, priority=note["priority"], stops=stops)
                    validate_mission(mission, scenario.yard, trailers, trucks)
                except (KeyError, TypeError):
                    raise InputError("needs a priority, and stops as a scenario has them") from None
        missions.append(mission)
    return replace(scenario, missions=tuple(missions))


def read_chosen(extra: Mapping[str, Any]) -> dict[str, ChosenTrailer]:
    """Return the choices by mission."""
    chosen, choices = extra.get("chosen", {}), {}
    if not isinstance(chosen, Mapping):
        raise InputError("chosen: must be a mapping of missions to their trailer and at_s")
    for mission, note in chosen.items():
        if not (isinstance(note, Mapping) and isinstance(note.get("trailer"), str)):
            raise InputError(f"chosen.{mission}: needs a trailer, as text, and at_s")
        choices[mission] = ChosenTrailer(
            note["trailer"], number_of(note, f"chosen.{mission}", "at_s")
        )
    return choices


def rules_in_force(scenario: Scenario, extra: Mapping[str, Any]) -> list[RuleInForce]:
    """Return the scenario's rules and those that were added, each for as long as it lasted."""
    lasting = {rule.id: RuleInForce(rule) for rule in scenario.rules}
    withdrawn = []
    for note in notes_of(extra, "changes"):
        name, command = str(note.get("id")), note.get("command")
        if command == "AddRule" and name not in lasting:
            with within(f"changes: the rule {name!r}"):
                rule = SiteRule(name, parse_formula(str(note.get("always", ""))), note.get("each"))
                validate_rule(rule, scenario.yard, trailer_ids_of(scenario))
            lasting[name] = RuleInForce(rule, number_of(note, "changes", "at_s"))
        elif command == "WithdrawRule" and name in lasting:
            withdrawn.append(lasting.pop(name)._replace(until_s=number_of(note, "changes", "at_s")))
    return [*withdrawn, *lasting.values()]


def read_faults(extra: Mapping[str, Any]) -> list[tuple[str, float, float, str]]:
    """Return each fault that a truck reported: the truck, from when until when, and its words."""
    turns = (
        (str(note.get("truck")), number_of(note, "faults", "at_s"), str(note.get("fault", "")))
        for note in notes_of(extra, "faults")
    )
    return spells_of(turns, extra)


def read_switches(extra: Mapping[str, Any]) -> list[tuple[str, str | LaneKey, float, float]]:
    """Return what an operator put out of use: the command, what it named, and for which time."""
    turns = []
    for note in notes_of(extra, "changes"):
        if (command := str(note.get("command"))) in _SWITCHES:
            key, flag, barring = _SWITCHES[command]
            given = note.get(key, "")
            is_lane = isinstance(given, list | tuple) and len(given) == 2
            name = lane_key(*map(str, given)) if is_lane else str(given)
            begins = bool(note.get(flag, barring)) == barring
            turns.append(((command, name), number_of(note, "changes", "at_s"), command * begins))
    return [(key[0], key[1], from_s, to_s) for key, from_s, to_s, _ in spells_of(turns, extra)]


def read_rule_waits(
    extra: Mapping[str, Any],
) -> Iterator[tuple[tuple[str, str], tuple[float, float]]]:
    """Yield each ("trailer", id) or ("mission", id) that a rule kept back, and when."""
    for note in notes_of(extra, kind := "rule_waits"):
        key = "trailer" if "trailer" in note else "mission"
        until_s = number_of(note, kind, "until_s") if "until_s" in note else inf
        yield (key, str(note.get(key))), (number_of(note, kind, "from_s"), until_s)


def spells_of(
    turns: Iterable[tuple[Any, float, str]], extra: Mapping[str, Any]
) -> list[tuple[Any, float, float, str]]:
    """Pair what begins, with words, and ends, with none. In a range, an end may come first."""
    found, seen = [], set()
    begun: dict[Any, tuple[float, str]] = {}
    from_s = extra.get("span", {}).get("from_s")
    for name, at_s, words in turns:
        if words:
            begun.setdefault(name, (at_s, words))
        elif name in begun or (from_s and name not in seen):
            since_s, words = begun.pop(name, (from_s, ""))
            found.append((name, since_s, at_s, words))
        seen.add(name)
    return found + [(name, since_s, inf, words) for name, (since_s, words) in begun.items()]


def _corrections(
    extra: Mapping[str, Any], kind: str, command: str | None = None
) -> Iterator[Correction]:
    return (
        Correction(str(note.get("trailer")), str(note.get("at")), number_of(note, kind, "at_s"))
        for note in notes_of(extra, kind)
        if note.get("command") == command
    )


def notes_of(extra: Mapping[str, Any], kind: str) -> Iterator[Mapping[str, Any]]:
    """Yield the notes under a key of a record, passing over what is no note."""
    notes = extra.get(kind)
    return (note for note in (notes if isinstance(notes, list) else ()) if isinstance(note, dict))


def number_of(note: Mapping[str, Any], kind: str, key: str) -> float:
    """Return a note's number, or raise an `InputError` that names its kind and key."""
    value = note.get(key)
    if not (isinstance(value, int | float) and isfinite(value)):
        raise InputError(f"{kind}: {key} must be a finite number, not {value!r}")
    return value
