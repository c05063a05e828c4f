"""Formulas over where trailers stand. Intervals are closed and in seconds."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

from truck_fleet_planner.model.attributes import ANY_TRAILER, Selector, freeze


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
class Present(_Connectives):
    """The trailer is in the yard, hitched or not, and of the class."""

    trailer: str
    selector: Selector = ANY_TRAILER

    def __post_init__(self) -> None:
        freeze(self, "selector", Selector)


@dataclass(frozen=True)
class Count(_Connectives):
    """At most (`<=`) or at least (`>=`) so many trailers of a class stand in the place."""

    selector: Selector
    place: str
    comparison: Literal["<=", ">="]
    bound: int

    def __post_init__(self) -> None:
        freeze(self, "selector", Selector)

    @property
    def opposite(self) -> "Count":
        """The count that holds exactly when this one does not."""
        if self.comparison == "<=":
            return Count(self.selector, self.place, ">=", self.bound + 1)
        return Count(self.selector, self.place, "<=", self.bound - 1)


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


Atom = At | Present | Count
Formula = Constant | Atom | Not | And | Or | Always | Eventually | Until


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


def atoms(formula: Formula) -> list[Atom]:
    """Return the distinct atoms, in reading order."""
    return list(dict.fromkeys(part for part in subformulas(formula) if isinstance(part, Atom)))


def trailers_of(formula: Formula) -> list[str]:
    """Return the trailers that the formula names."""
    return list(dict.fromkeys(x.trailer for x in atoms(formula) if not isinstance(x, Count)))


def with_atoms(formula: Formula, changed: Callable[[Atom], Formula]) -> Formula:
    """Return the formula with something else in the place of each atom."""
    if isinstance(formula, Atom):
        return changed(formula)
    parts = [with_atoms(part, changed) for part in parts_of(formula)]
    match formula:
        case And() | Or():
            return type(formula)(tuple(parts))
        case Not():
            return Not(*parts)
        case Always(a, b) | Eventually(a, b) | Until(a, b):
            return type(formula)(a, b, *parts)
    return formula
