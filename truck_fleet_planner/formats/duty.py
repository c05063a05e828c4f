"""A truck's `breaks` and `shifts`, from and to their keys."""

import re
from datetime import datetime, time
from math import inf
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, WithJsonSchema

from truck_fleet_planner.errors import did_you_mean
from truck_fleet_planner.formats.records import Record
from truck_fleet_planner.formats.times import TimeText, read_time
from truck_fleet_planner.formats.values import shown
from truck_fleet_planner.model.duty import DAY_S, DAYS, Break, Shift, time_of_day
from truck_fleet_planner.model.flaws import within

_WHOLE_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_TIME_OF_DAY = re.compile(r"(\d\d?)(?::([0-5]\d)(?::([0-5]\d))?)?\s*(?:([ap])\.?m\.?)?")


def _read_day(word: str) -> int:
    for number, name in enumerate(_WHOLE_DAYS):
        if len(word) >= 2 and name.startswith(word):
            return number
    hint = did_you_mean(word, DAYS + _WHOLE_DAYS) or f"; the days are {', '.join(DAYS)}"
    raise ValueError(f"there is no day {shown(word)}{hint}")


def _read_days(value: Any) -> tuple[int, ...]:
    parts = value if isinstance(value, list | tuple) else [value]
    if not parts or not all(isinstance(part, str) and part.strip() for part in parts):
        raise ValueError(f"must be days such as [mon, tue] or mon-fri, not {shown(value)}")
    days: set[int] = set()
    for part in ",".join(parts).lower().replace("\N{EN DASH}", "-").split(","):
        ends = [_read_day(word.strip()) for word in part.split("-", 1)]
        days |= {(ends[0] + each) % 7 for each in range((ends[-1] - ends[0]) % 7 + 1)}
    return tuple(sorted(days))


def _read_time_of_day(value: Any) -> float:
    text = str(value).strip().lower() if isinstance(value, str | time) else ""
    if (match := _TIME_OF_DAY.fullmatch(text)) and (match[2] or match[4]):
        hours, minutes, seconds = (int(part or 0) for part in match.groups()[:3])
        if match[4] and 1 <= hours <= 12:
            return (hours % 12 + 12 * (match[4] == "p")) * 3600 + minutes * 60 + seconds
        if not match[4] and (since_s := hours * 3600 + minutes * 60 + seconds) <= DAY_S:
            return since_s
    # Other tools' YAML reads a bare 14:00 as the number 840.
    hint = ": write it with a colon, in quotes" * (isinstance(value, int) or text.isdigit())
    raise ValueError(f'must be a time of day from "00:00" to "24:00", not {shown(value)}{hint}')


_Days = Annotated[
    tuple[int, ...],
    BeforeValidator(_read_days),
    WithJsonSchema({"type": ["string", "array"], "items": {"type": "string"}}),
]
_TimeOfDay = Annotated[
    float, BeforeValidator(_read_time_of_day), WithJsonSchema({"type": "string"})
]


class BreakEntry(Record):
    """A time in which the truck starts no hitch."""

    from_s: TimeText
    """Seconds, a duration such as 2 h or, if the scenario has a start, a clock time or date."""
    until_s: TimeText | None = None
    """Like from_s. Without this the break never ends."""

    def build(self, start: datetime | None) -> Break:
        """Return the break that the entry describes."""
        with within("from_s"):
            from_s = read_time(self.from_s, start)
        with within("until_s"):
            return Break(from_s, inf if self.until_s is None else read_time(self.until_s, start))


class ShiftEntry(Record):
    """A time of day at which the truck works, by the clock of the scenario's start."""

    days: _Days = Field(default_factory=lambda: tuple(range(7)))
    """The days on which it begins, such as [mon, tue] or mon-fri. Defaults to every day."""
    from_s: _TimeOfDay = Field(alias="from")
    """A time of day, such as "06:00"."""
    until_s: _TimeOfDay = Field(alias="until")
    """A time of day: of the next day, if it is not after from."""

    def build(self) -> Shift:
        """Return the shift that the entry describes."""
        return Shift(**vars(self))


def shift_mapping(shift: Shift) -> dict[str, Any]:
    """Return a shift as its file holds it."""
    days = [DAYS[day] for day in shift.days]
    return {"days": days, "from": time_of_day(shift.from_s), "until": time_of_day(shift.until_s)}
