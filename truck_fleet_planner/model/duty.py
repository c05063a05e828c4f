"""When a truck takes no work: its breaks, and the time outside its weekly shifts."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta
from heapq import merge
from itertools import count
from math import inf

DAY_S = 86_400.0
DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_LONGEST_DAYS = 15
"""Shifts that leave no gap for so long leave none ever."""


@dataclass(frozen=True, order=True)
class Break:
    """A time in which a truck starts no hitch."""

    from_s: float
    until_s: float = inf

    def __str__(self) -> str:
        return f"from {self.from_s:g} s" + f" until {self.until_s:g} s" * (self.until_s < inf)


@dataclass(frozen=True)
class Shift:
    """A time of day at which a truck works, by the yard's clock."""

    days: tuple[int, ...]
    """The days on which it begins. Monday is 0."""
    from_s: float
    """Since midnight."""
    until_s: float
    """Since midnight: of the next day, if it is not after `from_s`."""

    def __str__(self) -> str:
        days = " ".join(DAYS[day] for day in self.days)
        return f"{days} {time_of_day(self.from_s)}-{time_of_day(self.until_s)}"


def time_of_day(since_midnight_s: float) -> str:
    """Write a time as a clock shows it, with seconds only if it has any."""
    minutes, seconds = divmod(round(since_midnight_s), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + f":{seconds:02}" * bool(seconds)


def time_off(
    breaks: Iterable[Break], shifts: Sequence[Shift], start: datetime | None, after_s: float
) -> Iterator[Break]:
    """Yield the times off that end after a time, in order and apart. With shifts they never end.

    `start` is the date and time of second 0, without which shifts say nothing.
    """
    gaps = _between_shifts(shifts, start, after_s) if shifts and start else ()
    last = None
    for each in merge(sorted(x for x in breaks if x.until_s > max(after_s, x.from_s)), gaps):
        if last and each.from_s <= last.until_s:
            last = Break(last.from_s, max(last.until_s, each.until_s))
            if last.until_s == inf:
                break
            continue
        if last:
            yield last
        last = each
    if last:
        yield last


def _between_shifts(shifts: Sequence[Shift], start: datetime, after_s: float) -> Iterator[Break]:
    start = start if start.tzinfo else start.replace(tzinfo=UTC)
    with suppress(OverflowError):  # The calendar ends with the year 9999.
        yield from _gaps(shifts, start, after_s)


def _gaps(shifts: Sequence[Shift], start: datetime, after_s: float) -> Iterator[Break]:
    # A week back, so that a gap that is under way has its true beginning.
    first = (start + timedelta(seconds=after_s - 9 * DAY_S)).date()
    off_s, gap_day = None, 0
    for number in count():
        midnight = datetime.combine(first + timedelta(days=number), time(), start.tzinfo)
        today = (shift for shift in shifts if midnight.weekday() in shift.days)
        for shift in sorted(today, key=lambda each: each.from_s):
            until_s = shift.until_s + DAY_S * (shift.until_s <= shift.from_s)
            begins_s, ends_s = (
                (midnight + timedelta(seconds=x)).timestamp() - start.timestamp()
                for x in (shift.from_s, until_s)
            )
            if off_s is not None and begins_s > max(off_s, after_s):
                gap_day = number
                yield Break(off_s, begins_s)
            off_s = ends_s if off_s is None else max(off_s, ends_s)
        if number - gap_day > 9 + _LONGEST_DAYS:
            return


def shared(breaks: Sequence[Break | None]) -> Break | None:
    """Return the time that is common to all of some breaks, if there is any."""
    known = [each for each in breaks if each]
    if not known or len(known) < len(breaks):
        return None
    from_s, until_s = max(x.from_s for x in known), min(x.until_s for x in known)
    return Break(from_s, until_s) if from_s < until_s else None
