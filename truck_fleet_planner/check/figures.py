"""The figures that a yard's manager asks for, with their JSON form and their text."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from math import fsum
from statistics import fmean
from typing import Any, NamedTuple

Json = dict[str, Any]


class WaitCause(StrEnum):
    """What a part of a wait is put down to. A name shared with `core.reasons` means the same."""

    HAUL = "haul"
    NO_TRUCK = "no_truck"
    DOOR_TAKEN = "door_taken"
    TRAFFIC = "traffic"
    CHARGING = "charging"
    HOLD = "hold"
    RULE = "rule"
    CLOSURE = "closure"
    FAULT = "fault"
    TRAILER = "trailer"
    EARLIER = "earlier"
    OFF_DUTY = "off_duty"

    @property
    def words(self) -> str:
        """What reports call it."""
        return _WORDS.get(self.value, self.value.replace("_", " "))


_WORDS = {
    "haul": "the haul itself",
    "hold": "a hold",
    "rule": "a rule",
    "closure": "a closed lane",
    "fault": "a breakdown",
    "trailer": "no trailer",
    "earlier": "before this range",
}


class Wait(NamedTuple):
    """One stop's wait, up to the end of the record if it was not served."""

    mission: str
    stop: int
    """Counted from 0."""
    trailer: str
    truck: str | None
    """The one that last hauled the trailer during the wait."""
    ready_s: float | None
    latest_s: float | None
    served_s: float | None
    parts: Mapping[WaitCause, float]
    """Seconds by cause, none of them zero. They sum to the wait."""

    def as_json(self) -> Json:
        """Return it in whole milliseconds, whose parts still sum to `wait_s`."""
        parts, sum_s, sum_ms = {}, 0.0, 0
        for cause, seconds in self.parts.items():
            sum_s += seconds
            if part_ms := round(1000 * sum_s) - sum_ms:
                parts[cause.value], sum_ms = part_ms / 1000, sum_ms + part_ms
        names = {"trailer": self.trailer or None, "wait_s": sum_ms / 1000, "parts": parts}
        return _rounded(self._asdict()) | names


class DoorUse(NamedTuple):
    """One door's figures."""

    door: str
    use: float
    """The share of its room and time that trailers stood in."""
    turns_s: tuple[float, ...]
    """How long each trailer had stood there that was taken away."""


class TruckUse(NamedTuple):
    """One truck's figures."""

    truck: str
    moves: int
    loaded_m: float
    empty_m: float
    charged_kwh: float
    off_s: float = 0.0
    """Its breaks and other time off duty."""


@dataclass(frozen=True)
class Figures:
    """How a yard did from one time until another. A figure with nothing to measure is None."""

    from_s: float = 0.0
    until_s: float = 0.0
    trucks: tuple[TruckUse, ...] = ()
    doors: tuple[DoorUse, ...] = ()
    dwells_s: tuple[float, ...] = ()
    """From entering to leaving, for each visit that ended."""
    waits: tuple[Wait, ...] = ()
    """One for each of the verdict's stops, in their order."""
    peak_kw: float = 0.0
    cost: float | None = None
    cancelled_waits: tuple[Wait, ...] = ()
    """The same for its cancelled stops, which are in no figure."""
    on_site_s: tuple[float, ...] = ()
    """From reaching the gate to leaving, for each visit of a road truck that ended."""

    def totals(self) -> Json:
        """Return the figures of the whole yard, unrounded."""
        moves = sum(truck.moves for truck in self.trucks)
        truck_hours = fsum(self.until_s - self.from_s - x.off_s for x in self.trucks) / 3600
        empty_m = fsum(truck.empty_m for truck in self.trucks)
        loaded_m = fsum(truck.loaded_m for truck in self.trucks)
        turns_s = [turn_s for door in self.doors for turn_s in door.turns_s]
        return {
            "from_s": self.from_s,
            "until_s": self.until_s,
            "moves": moves,
            "truck_hours": truck_hours,
            "moves_per_truck_hour": moves / truck_hours if truck_hours else None,
            "door_use": _mean([door.use for door in self.doors]),
            "door_turns": len(turns_s),
            "mean_turn_s": _mean(turns_s),
            "visits": len(self.dwells_s),
            "mean_dwell_s": _mean(self.dwells_s),
            "longest_dwell_s": max(self.dwells_s, default=None),
            "loaded_m": loaded_m,
            "empty_m": empty_m,
            "empty_share": empty_m / (empty_m + loaded_m) if empty_m + loaded_m else None,
            "charged_kwh": fsum(truck.charged_kwh for truck in self.trucks),
            "peak_kw": self.peak_kw,
            "cost": self.cost,
            "stops_served": len(self._served),
            "mean_wait_s": _mean([fsum(wait.parts.values()) for wait in self._served]),
            "road_visits": len(self.on_site_s),
            "mean_on_site_s": _mean(self.on_site_s),
            "longest_on_site_s": max(self.on_site_s, default=None),
        }

    def wait_by_cause(self) -> dict[WaitCause, float]:
        """Return the seconds that the stops served in the range waited, for every cause."""
        served = self._served
        return {cause: fsum(wait.parts.get(cause, 0.0) for wait in served) for cause in WaitCause}

    def as_json(self) -> Json:
        """Return the form that the HTTP interface and the pages use."""
        doors = (
            {"door": x.door, "use": x.use, "turns": len(x.turns_s), "mean_turn_s": _mean(x.turns_s)}
            for x in self.doors
        )
        causes = (
            {"cause": cause.value, "words": cause.words, "wait_s": seconds}
            for cause, seconds in self.wait_by_cause().items()
        )
        return _rounded(self.totals()) | {
            "causes": [_rounded(cause) for cause in causes],
            "trucks": [_rounded(truck._asdict()) for truck in self.trucks],
            "doors": [_rounded(door) for door in doors],
            "stops": [wait.as_json() for wait in self.waits],
        }

    def lines(self) -> dict[str, str]:
        """Return as text, by name, those that have something to measure."""
        totals, waits = self.totals(), self.wait_by_cause()
        forms = {
            "Moves": ("{moves:,}", ", {moves_per_truck_hour:.1f} per truck-hour"),
            "Door use": ("{door_use:.0%}", ", mean turn {mean_turn_s:,.0f} s"),
            "Dwell": ("mean {mean_dwell_s:,.0f} s, longest {longest_dwell_s:,.0f} s",),
            "Road trucks": (
                "{road_visits:,} left, on site for a mean of {mean_on_site_s:,.0f} s",
                ", longest {longest_on_site_s:,.0f} s",
            ),
            "Empty": ("{empty_share:.0%} of the distance",),
            "Energy": ("{charged_kwh:,.1f} kWh, peak {peak_kw:,.0f} kW", ", cost {cost:,.2f}"),
        }
        lines = {name: "".join(_filled(x, totals) for x in parts) for name, parts in forms.items()}
        ranked = sorted((x for x in waits if waits[x]), key=lambda cause: -waits[cause])
        means = (f"{x.words} {waits[x] / totals['stops_served']:,.1f} s" for x in ranked)
        lines["Wait by cause"] = ", ".join(means)
        return {name: text for name, text in lines.items() if text}

    @property
    def _served(self) -> list[Wait]:
        return [x for x in self.waits if x.served_s is not None and x.served_s >= self.from_s]


def _mean(values: Sequence[float]) -> float | None:
    return fmean(values) if values else None


def _rounded(values: Json) -> Json:
    return {key: round(x, 3) if isinstance(x, float) else x for key, x in values.items()}


def _filled(form: str, values: Json) -> str:
    """Fill in a form, or return nothing if it names a value that is None."""
    return (
        ""
        if any(x is None and f"{{{key}:" in form for key, x in values.items())
        else (form.format_map(values))
    )
