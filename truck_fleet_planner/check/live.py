"""What the record of a run tells besides its completed actions."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from math import isfinite
from typing import Any, NamedTuple

from truck_fleet_planner.errors import InputError
from truck_fleet_planner.model.plan import Do


class Correction(NamedTuple):
    """An operator says that a trailer really stands at another node."""

    trailer: str
    node: str
    time_s: float


class Live(NamedTuple):
    """The notes that bear on the rules."""

    corrections: tuple[Correction, ...] = ()
    departures: Mapping[str, float] = {}
    """When each truck that is still on a lane began that drive."""
    readings: Mapping[str, dict[float, float]] = {}
    """By truck and time, the state of charge that was measured as a charge ended."""
    given_up: Mapping[str, float] = {}
    """When each mission was refused or failed."""


def read_live(extra: Mapping[str, Any]) -> Live:
    """Pick out the notes that the checker understands. Any others are left alone."""
    corrections = tuple(
        Correction(str(note.get("trailer")), str(note.get("at")), _number(note, "changes", "at_s"))
        for note in _notes(extra, "changes")
        if note.get("command") == "CorrectTrailer"
    )
    departures = {
        str(note.get("truck")): _number(note, "unfinished_actions", "start_s")
        for note in _notes(extra, "unfinished_actions")
        if note.get("do") == Do.DRIVE and "start_s" in note
    }
    readings: dict[str, dict[float, float]] = defaultdict(dict)
    for note in _notes(extra, "measured_charge"):
        if "at_s" in note and "soc" in note:
            time_s, soc = (_number(note, "measured_charge", key) for key in ("at_s", "soc"))
            readings[str(note.get("truck"))][time_s] = soc
    given_up = {
        str(note.get("id")): _number(note, kind, "at_s")
        for kind in ("refused_missions", "failed_missions")
        for note in _notes(extra, kind)
        if "at_s" in note
    }
    return Live(corrections, departures, readings, given_up)


def _notes(extra: Mapping[str, Any], kind: str) -> Iterator[Mapping[str, Any]]:
    notes = extra.get(kind)
    return (note for note in (notes if isinstance(notes, list) else ()) if isinstance(note, dict))


def _number(note: Mapping[str, Any], kind: str, key: str) -> float:
    value = note.get(key)
    if not (isinstance(value, int | float) and isfinite(value)):
        raise InputError(f"{kind}: {key} must be a finite number, not {value!r}")
    return value
