"""The part of a longer run that a record covers, and how the trucks stood at its start."""

from collections.abc import Mapping
from math import inf, isfinite
from typing import Any, NamedTuple

from truck_fleet_planner.check.replay import TruckStart
from truck_fleet_planner.errors import InputError
from truck_fleet_planner.model.flaws import refuse, unknown
from truck_fleet_planner.model.scenario import Scenario


class Span(NamedTuple):
    """What a record's `span` says. Without one, it is a whole run that then stands still."""

    trucks: Mapping[str, TruckStart]
    """The fleet, and any road trucks that it names."""
    from_s: float
    known_s: float
    """Formulas and rules are undecided where they look past this, or before `from_s`."""
    is_excerpt: bool
    until_s: float
    entered_s: Mapping[str, float]
    """When the trailers that were in the yard at the start had passed the gate."""


def read_span(scenario: Scenario, extra: Mapping[str, Any]) -> Span:
    """Read a record's `span`, or raise an `InputError` with the key and the cause."""
    span = _mapping(extra.get("span", {}), "span")
    given, trucks = _mapping(span.get("trucks", {}), "span.trucks"), {}
    trailers = {trailer.id for trailer in scenario.trailers}
    for truck in scenario.trucks:
        place = f"span.trucks.{truck.id}"
        start = _mapping(given.get(truck.id, {}), place)
        node, trailer = str(start.get("node", truck.at)), start.get("trailer")
        refuse(unknown((place, "node"), "node", node, scenario.yard.node))
        if trailer is not None:
            refuse(unknown((place, "trailer"), "trailer", trailer := str(trailer), trailers))
        trucks[truck.id] = TruckStart(
            node,
            _seconds(start, place, "since_s", 0.0),
            trailer,
            truck.soc * truck.battery_kwh,
            _seconds(start, place, "measured_s", 0.0),
            _seconds(start, place, "plugging_s", 0.0) if "plugging_s" in start else None,
            start.get("on_reserve") is True,
        )
    for trailer_id in (x.id for x in scenario.trailers if x.self_driven and x.id in given):
        place = f"span.trucks.{trailer_id}"
        start = _mapping(given[trailer_id], place)
        refuse(unknown((place, "node"), "node", node := str(start.get("node")), scenario.yard.node))
        since_s, under_way = _seconds(start, place, "since_s", 0.0), start.get("trailer")
        trucks[trailer_id] = TruckStart(node, since_s, trailer_id if under_way else None, 0.0, 0.0)
    from_s, known_s = _seconds(span, "span", "from_s", 0.0), _seconds(span, "span", "known_s", inf)
    entered = _mapping(span.get("entered_s", {}), "span.entered_s")
    entered_s = {name: _seconds(entered, "span.entered_s", name, 0.0) for name in entered}
    is_excerpt, until_s = (
        "from_s" in span or "until_s" in span,
        _seconds(span, "span", "until_s", inf),
    )
    return Span(trucks, from_s, known_s, is_excerpt, until_s, entered_s)


def _mapping(value: Any, place: str) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{place}: must be a mapping, not {value!r}")
    return value


def _seconds(values: Mapping[str, Any], place: str, key: str, default: float) -> float:
    value = values.get(key, default)
    if key in values and not (isinstance(value, int | float) and isfinite(value) and value >= 0):
        raise InputError(f"{place}.{key}: must be a finite number, 0 or more, not {value!r}")
    return float(value)
