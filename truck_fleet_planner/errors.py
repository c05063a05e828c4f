"""The errors that the package raises on purpose."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches


class PlannerError(Exception):
    """Something the user can act on. The message is complete without a traceback."""


class InputError(PlannerError, ValueError):
    """A file, request or option is wrong. The message names the place and the cause."""


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """Return a suffix for an error message that offers the nearest known name, if any is near."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    nearest = get_close_matches(name.casefold(), by_folded, n=1)
    return f" (did you mean {by_folded[nearest[0]]!r}?)" if nearest else ""


def require_one_of(option: str, value: str, known: Collection[str]) -> None:
    """Refuse a value that is not among an option's choices."""
    if value not in known:
        choices = f"must be one of {', '.join(known)}"
        raise InputError(f"{option} {choices}, not {value!r}{did_you_mean(value, known)}")
