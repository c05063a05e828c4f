"""Sets of ticks as runs, so that their cost does not grow with the length of an interval."""

from collections.abc import Iterable
from math import inf

Ticks = tuple[tuple[float, float], ...]
"""Sorted runs (first, last) of whole ticks from 0, with gaps between. The last may be endless."""

EVER: Ticks = ((0, inf),)


def union(runs: Iterable[tuple[float, float]]) -> Ticks:
    """Return the ticks from 0 on that lie in any of the runs."""
    merged: list[tuple[float, float]] = []
    for first, last in sorted(runs):
        if last < max(first, 0):
            continue
        if merged and first <= merged[-1][1] + 1:
            merged[-1] = (merged[-1][0], max(last, merged[-1][1]))
        else:
            merged.append((max(first, 0), last))
    return tuple(merged)


def complement(ticks: Ticks) -> Ticks:
    """Return all other ticks."""
    firsts = [0, *(last + 1 for _, last in ticks)]
    lasts = [*(first - 1 for first, _ in ticks), inf]
    return tuple((a, b) for a, b in zip(firsts, lasts, strict=True) if a <= b and a < inf)


def intersection(*sets: Ticks) -> Ticks:
    """Return the ticks that lie in every set."""
    return complement(union(run for ticks in sets for run in complement(ticks)))


def difference(ticks: Ticks, removed: Ticks) -> Ticks:
    """Return the ticks that are not among the removed."""
    return intersection(ticks, complement(removed))


def contains(ticks: Ticks, tick: float) -> bool:
    """Return whether the tick is in the set."""
    return any(first <= tick <= last for first, last in ticks)


def at_least(count: int, sets: Iterable[Ticks]) -> Ticks:
    """Return the ticks that lie in so many of the sets or more."""
    runs = [run for ticks in sets for run in ticks]
    firsts, lasts = sorted(first for first, _ in runs), sorted(last for _, last in runs)
    return union(zip(firsts[count - 1 :], lasts, strict=False)) if count > 0 else EVER
