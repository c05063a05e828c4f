"""Sets of steps as runs, so that their cost does not grow with the length of an interval."""

from collections.abc import Iterable
from math import inf

Steps = tuple[tuple[float, float], ...]
"""Sorted runs (first, last) of whole steps from 0, with gaps between. The last may be endless."""

EVER: Steps = ((0, inf),)


def union(runs: Iterable[tuple[float, float]]) -> Steps:
    """Return the steps from 0 on that lie in any of the runs."""
    merged: list[tuple[float, float]] = []
    for first, last in sorted(runs):
        if last < max(first, 0):
            continue
        if merged and first <= merged[-1][1] + 1:
            merged[-1] = (merged[-1][0], max(last, merged[-1][1]))
        else:
            merged.append((max(first, 0), last))
    return tuple(merged)


def complement(steps: Steps) -> Steps:
    """Return all other steps."""
    firsts = [0, *(last + 1 for _, last in steps)]
    lasts = [*(first - 1 for first, _ in steps), inf]
    return tuple((a, b) for a, b in zip(firsts, lasts, strict=True) if a <= b and a < inf)


def intersection(*sets: Steps) -> Steps:
    """Return the steps that lie in every set."""
    return complement(union(run for steps in sets for run in complement(steps)))


def difference(steps: Steps, removed: Steps) -> Steps:
    """Return the steps that are not among the removed."""
    return intersection(steps, complement(removed))


def contains(steps: Steps, step: float) -> bool:
    """Return whether the step is in the set."""
    return any(first <= step <= last for first, last in steps)
