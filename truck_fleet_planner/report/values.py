"""How the replay page's data names things and writes times."""

from collections.abc import Iterable
from math import isfinite
from typing import Any

Json = dict[str, Any]


def numbered(names: Iterable[str]) -> dict[str, int]:
    """Return the index by which the page knows each name."""
    return {name: number for number, name in enumerate(names)}


def page_time(time_s: float | None) -> float | None:
    """Return a time to a hundredth of a second, or None if it never comes."""
    if time_s is None or not isfinite(time_s):
        return None
    rounded = round(time_s, 2)
    return int(rounded) if rounded == int(rounded) else rounded
