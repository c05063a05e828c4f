"""Times as people write them: seconds, durations, clock times and dates."""

import re
import warnings
from datetime import UTC, date, datetime, time, timedelta
from typing import Annotated, Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from dateutil import parser, tz
from pydantic import BeforeValidator, WithJsonSchema

from truck_fleet_planner.errors import did_you_mean
from truck_fleet_planner.formats.values import read_number, shown
from truck_fleet_planner.model.flaws import within

SECONDS_IN = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), 86400.0),
}
_TERM = rf"(\d+(?:[.,]\d+)?)\s*({'|'.join(sorted(SECONDS_IN, key=len, reverse=True))})"
_TERMS = re.compile(rf"(?:pt)?(?:{_TERM}\s*)+")
_NUMBER = re.compile(r"[-+]?(\d+\.?|\d*[.,]\d+)(e[-+]?\d+)?")
_COLONS = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")
_CLOCK = re.compile(r"\d\d?(:\d\d){1,2}([.,]\d+)?\s*([ap]\.?m\.?)?|\d\d?\s*[ap]\.?m\.?", re.I)
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_RECENT_PAST = timedelta(hours=6)
_YEAR_2000_S = 946_684_800
"""Simulated clocks start from 1970."""
TIME_KEYS = ("release_s", "earliest_s", "latest_s", "stay_s")


def _time_text(value: Any) -> str:
    return str(value).strip() if isinstance(value, str | date) else repr(read_number(value))


TimeText = Annotated[
    str, BeforeValidator(_time_text), WithJsonSchema({"type": ["number", "string"]})
]
"""A time in a file, which `read_time` reads once the scenario's start is known."""


def read_zone(name: str) -> ZoneInfo:
    """Return the time zone of that name."""
    try:
        return ZoneInfo(name.strip())
    except (ZoneInfoNotFoundError, ValueError, OSError):
        hint = did_you_mean(name, available_timezones()) or " (they are named like Europe/Berlin)"
        raise ValueError(f"there is no time zone {shown(name)}{hint}") from None


def read_start(text: str, zone: ZoneInfo | None) -> datetime:
    """Return a scenario's start, in its zone if it has one."""
    start = _read_date(text)
    if zone is None:
        return start
    return start.astimezone(zone) if start.tzinfo else _unambiguous(start.replace(tzinfo=zone))


def read_duration(text: str, unit_s: float = 1.0) -> float:
    """Return the seconds in a number of units, `1h 30min` or `1:30` (hours and minutes)."""
    if (seconds := _read_amount(text, unit_s)) is not None:
        return seconds
    if not (match := _COLONS.fullmatch(text)):
        raise ValueError(f"{shown(text)} is not a duration such as 1800, 30 min or 0:30:00")
    hours, minutes, rest = match.groups()
    if rest is None and int(hours) >= 10:
        raise ValueError(f"{text!r} is ambiguous: write {text}:00 or {hours}min {minutes}s")
    return int(hours) * 3600 + int(minutes) * 60 + float((rest or "0").replace(",", "."))


def read_time(
    text: str, start: datetime | None, unit_s: float = 1.0, now_s: float | None = None
) -> float:
    """Return the scenario seconds of a duration from the start, a clock time or a date.

    In a yard that has run for `now_s`, a clock time is near the present, and may have passed.
    """
    if (seconds := _read_amount(text, unit_s)) is not None:
        if start and unit_s == 1 and _NUMBER.fullmatch(text) and _like_day_count(seconds, start):
            raise ValueError(
                f"{text!r} is ambiguous, as a spreadsheet stores dates and clock times this way: "
                f"format the cell as one, or write '{text} s'"
            )
        return seconds
    moment = None if _CLOCK.fullmatch(text) else _read_date(text)
    if start is None:
        raise ValueError(
            f"{shown(text)} is a clock time or date, so the scenario needs a `start`; "
            "or write the time since the start, such as 5400 or 90 min"
        )
    moment = moment or _on_the_clock(text, moment_of(now_s or 0.0, start))
    if moment.tzinfo is None:
        moment = _unambiguous(moment.replace(tzinfo=start.tzinfo))
    elif start.tzinfo is None:
        raise ValueError(f"{text!r} has a time zone, so the scenario needs a `time_zone` too")
    seconds = (_absolute(moment) - _absolute(start)).total_seconds()
    if seconds < 0 and now_s is None:
        fix = "; for a later day, add the date" if _CLOCK.fullmatch(text) else ""
        raise ValueError(f"{text!r} is before the scenario's start, {start:%Y-%m-%d %H:%M}{fix}")
    return max(seconds, 0.0)


def live_start(epoch_s: float, start: datetime | None) -> datetime | None:
    """Return the date of second 0 from a live clock's time then. A simulated clock has `start`."""
    if epoch_s < _YEAR_2000_S:
        return start
    return datetime.fromtimestamp(round(epoch_s, 3)).astimezone(start.tzinfo if start else None)


def with_seconds(command: Any, start: datetime | None, now_s: float) -> Any:
    """Return a command's JSON form with seconds for each time that it gives as text."""
    if isinstance(command, list):
        return [with_seconds(each, start, now_s) for each in command]
    if not isinstance(command, dict):
        return command
    read = dict(command)
    for key, value in command.items():
        with within(key):
            if key in ("mission", "stops"):
                read[key] = with_seconds(value, start, now_s)
            elif key in (*TIME_KEYS, "from_s", "until_s") and isinstance(value, str):
                text = value.strip()
                is_stay = key == "stay_s"
                read[key] = read_duration(text) if is_stay else read_time(text, start, now_s=now_s)
    return read


def moment_of(seconds: float, start: datetime) -> datetime:
    """Return the date and time that many seconds after the start."""
    moment = _absolute(start) + timedelta(seconds=seconds)
    return moment.astimezone(start.tzinfo) if start.tzinfo else moment


def _absolute(moment: datetime) -> datetime:
    """Within one zone Python counts by the wall clock, which is wrong across a clock change."""
    return moment.astimezone(UTC) if moment.tzinfo else moment


def _read_amount(text: str, unit_s: float) -> float | None:
    text = text.lower()
    if _NUMBER.fullmatch(text):
        return read_number(text) * unit_s
    if _TERMS.fullmatch(text):
        return sum(read_number(count) * SECONDS_IN[unit] for count, unit in re.findall(_TERM, text))
    return None


def _like_day_count(number: float, start: datetime) -> bool:
    days_from_start = number - (start.date() - _SPREADSHEET_EPOCH).days
    return not number.is_integer() and (0 < number < 1 or -31 < days_from_start < 366)


def _on_the_clock(text: str, now: datetime) -> datetime:
    """Return when the clock shows that time, from a few hours ago on."""
    earliest = now.replace(tzinfo=None) - _RECENT_PAST
    moment = _parse(text, default=datetime.combine(earliest.date(), time()))
    return moment if moment >= earliest else moment + timedelta(days=1)


def _read_date(text: str) -> datetime:
    text = text.strip()
    year_first, dotted = re.match(r"\d{4}", text), re.match(r"\d\d?\.\s?\d\d?\.", text)
    orders = [False] if year_first else [True] if dotted else [True, False]
    readings = [
        _parse(text, dayfirst=dayfirst, default=datetime(2000, 1, 1)) for dayfirst in orders
    ]
    if readings[0] != readings[-1]:
        either = " or ".join(f"{reading.day} {reading:%B}" for reading in readings)
        raise ValueError(f"{text!r} is ambiguous, {either}: write the date as YYYY-MM-DD")
    if readings[0] != _parse(text, dayfirst=orders[0], default=datetime(2004, 3, 3)):
        raise ValueError(f"{shown(text)} is not a whole date: write it as YYYY-MM-DD HH:MM")
    return readings[0]


def _parse(text: str, default: datetime, dayfirst: bool = False) -> datetime:
    # dateutil reads UTC+2 the POSIX way, as two hours behind.
    plain = re.sub(r"(?i)(UTC|GMT)\s*(?=[-+])", "", text)
    try:
        with warnings.catch_warnings(action="error", category=parser.UnknownTimezoneWarning):
            moment = parser.parse(plain, default=default, dayfirst=dayfirst)
            _absolute(moment)
            return moment
    except parser.UnknownTimezoneWarning:
        raise ValueError(f"{shown(text)} has an unknown zone: write it like +01:00") from None
    except (ValueError, ArithmeticError):
        examples = "5400, 90 min, 07:30 or 2026-03-02 07:30"
        raise ValueError(f"{shown(text)} is not a time such as {examples}") from None


def _unambiguous(moment: datetime) -> datetime:
    if moment.utcoffset() != moment.replace(fold=1).utcoffset():
        how = "comes twice" if tz.datetime_exists(moment) else "is skipped"
        raise ValueError(
            f"{moment:%Y-%m-%d %H:%M} {how} in {moment.tzinfo}, as the clocks change: "
            "add its offset, such as +01:00"
        )
    return moment
