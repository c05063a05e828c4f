"""Formulas over where trailers stand. Intervals are closed and in seconds."""

from collections.abc import Iterator
from dataclasses import dataclass


class _Connectives:
    def __and__(self: "Formula", other: "Formula") -> "Formula":  # type: ignore[misc]
        return And((self, other))

    def __or__(self: "Formula", other: "Formula") -> "Formula":  # type: ignore[misc]
        return Or((self, other))

    def __invert__(self: "Formula") -> "Formula":  # type: ignore[misc]
        return Not(self)


@dataclass(frozen=True)
class Constant(_Connectives):
    """True or false at all times."""

    value: bool


@dataclass(frozen=True)
class At(_Connectives):
    """The trailer stands at a node of the place."""

    trailer: str
    place: str


@dataclass(frozen=True)
class Not(_Connectives):
    """The part does not hold."""

    part: "Formula"


@dataclass(frozen=True)
class And(_Connectives):
    """Every part holds."""

    parts: tuple["Formula", ...]


@dataclass(frozen=True)
class Or(_Connectives):
    """Some part holds."""

    parts: tuple["Formula", ...]


@dataclass(frozen=True)
class Always(_Connectives):
    """The part holds at every tick of the interval."""

    from_s: float
    to_s: float
    part: "Formula"


@dataclass(frozen=True)
class Eventually(_Connectives):
    """The part holds at some tick of the interval."""

    from_s: float
    to_s: float
    part: "Formula"


@dataclass(frozen=True)
class Until(_Connectives):
    """`goal` holds at some tick of the interval, and `hold` at every tick from now to before it."""

    from_s: float
    to_s: float
    hold: "Formula"
    goal: "Formula"


Formula = Constant | At | Not | And | Or | Always | Eventually | Until


def parts_of(formula: Formula) -> tuple[Formula, ...]:
    """Return the operands."""
    match formula:
        case And(parts) | Or(parts):
            return parts
        case Not(part) | Always(_, _, part) | Eventually(_, _, part):
            return (part,)
        case Until(_, _, hold, goal):
            return hold, goal
    return ()


def subformulas(formula: Formula) -> Iterator[Formula]:
    """Yield the formula and everything in it."""
    waiting = [formula]
    while waiting:
        yield (current := waiting.pop())
        waiting.extend(reversed(parts_of(current)))


def atoms(formula: Formula) -> list[At]:
    """Return the distinct atoms, in reading order."""
    return list(dict.fromkeys(part for part in subformulas(formula) if isinstance(part, At)))
