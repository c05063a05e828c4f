"""A scenario's layout, which is all that a live edit may change, and how two differ."""

from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from typing import Any, NamedTuple

from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.model.yard import Lane

_WHOLE = ("step_s", "start", "tariff")
_SPACING = ("headway_s", "vehicle_length_m", "power_kw", "turning_radius_m")


class Difference(NamedTuple):
    """One thing that an edit adds, removes or changes."""

    verb: str
    """One of `add`, `remove` and `change`."""
    noun: str
    name: str
    changes: tuple[tuple[str, Any, Any], ...] = ()
    """Each key that changes, with its old and its new value."""

    def __str__(self) -> str:
        changes = ", ".join(f"{key} {_shown(a)} -> {_shown(b)}" for key, a, b in self.changes)
        return f"{self.verb} {self.noun} {self.name}".strip() + f": {changes}" * bool(changes)


def differences(old: Scenario, new: Scenario) -> list[Difference]:
    """List how the map, the fleet and the timing differ, and the trailers and rules that are new.

    Where a truck starts, and with how much charge, counts only for one that is new.
    """
    found = [
        Difference("change", noun, "", changes)
        for noun, changes in (
            ("scenario", _changes(old, new, _WHOLE)),
            ("handling", _changes(old.handling, new.handling)),
            ("yard", _changes(old.yard, new.yard, _SPACING)),
        )
        if changes
    ]
    before, after = _parts(old), _parts(new)
    for noun in before:
        found += _compare(noun, before[noun], after[noun])
    standing = {each.id: each.arrives_s is None for each in old.trailers}
    found += [
        Difference("add", "trailer", each.id)
        for each in new.trailers
        if each.id not in standing or (each.arrives_s is None and not standing[each.id])
    ]
    rules = {each.id for each in old.rules}
    return found + [Difference("add", "rule", x.id) for x in new.rules if x.id not in rules]


def _parts(scenario: Scenario) -> dict[str, Mapping[str, Any]]:
    yard = scenario.yard
    return {
        "node": yard.node,
        "lane": dict(map(_named, yard.lanes)),
        "exclusive group": {group.id: group for group in yard.exclusive},
        "truck": {truck.id: replace(truck, at="", soc=0.0) for truck in scenario.trucks},
    }


def _named(lane: Lane) -> tuple[str, Lane]:
    if lane.oneway:
        return f"{lane.source} > {lane.target}", lane
    lane = lane if lane.source < lane.target else lane.turned()
    return f"{lane.source} - {lane.target}", lane


def _compare(noun: str, old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[Difference]:
    yield from (Difference("remove", noun, name) for name in old if name not in new)
    for name, part in new.items():
        if name not in old:
            yield Difference("add", noun, name)
        elif part != old[name]:
            yield Difference("change", noun, name, _changes(old[name], part))


def _changes(old: Any, new: Any, keys: tuple[str, ...] = ()) -> tuple[tuple[str, Any, Any], ...]:
    pairs = ((x, getattr(old, x), getattr(new, x)) for x in keys or [y.name for y in fields(old)])
    return tuple(each for each in pairs if each[1] != each[2])


def _shown(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_shown, value))}]"
    if hasattr(value, "per_kwh"):
        return f"{value.per_kwh:g} from {value.from_s:g} s"
    return "none" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
