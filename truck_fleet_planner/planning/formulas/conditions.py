"""Parts of a formula that speak of one trailer at one instant, judged whole.

During a haul neither `!at(T, parking)` nor `at(T, cage)` is sure, yet one of them is.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.snapshot import Clause
from truck_fleet_planner.model.attributes import Attributes
from truck_fleet_planner.model.formula import (
    Always,
    And,
    At,
    Atom,
    Eventually,
    Formula,
    Not,
    Or,
    Present,
    Until,
    atoms,
)
from truck_fleet_planner.mtl.monitor import truth
from truck_fleet_planner.mtl.progression import progress
from truck_fleet_planner.mtl.signals import Signal
from truck_fleet_planner.mtl.syntax import TRUE
from truck_fleet_planner.mtl.ticks import Ticks


class Situation(NamedTuple):
    """How a trailer is at an instant."""

    node: str | None
    """None unless it stands."""
    attributes: Attributes | None
    """None unless it is in the yard."""


ABSENT = Situation(None, None)


@dataclass(frozen=True)
class Condition(At):
    """Stands in for such a part, as an atom. It has no place of its own."""

    formula: Formula


def holds_in(network: Network, atom: At | Present, situation: Situation) -> bool:
    """Whether an atom or a condition holds of a trailer."""

    def now(part: Atom) -> bool:
        if isinstance(part, Present):
            return situation.attributes is not None and part.selector.matches(situation.attributes)
        return situation.node in network.stores_of(part.place)

    return progress(atom.formula, now) == TRUE if isinstance(atom, Condition) else now(atom)


def ticks_of(atom: Atom, signal: Signal) -> Ticks:
    """Return when an atom or a condition holds."""
    return truth(atom.formula, signal) if isinstance(atom, Condition) else signal(atom)


def with_conditions(clause: Clause) -> Clause:
    """Return a clause in which each such part is one atom."""
    formula = _joined(clause.formula)
    past = {x: ticks_of(x, lambda part: clause.past.get(part, ())) for x in atoms(formula)}
    return clause._replace(formula=formula, past=past)


@lru_cache(4096)
def _joined(formula: Formula) -> Formula:
    match formula:
        case Always(part=part) | Eventually(part=part) | Not(Until() as part):
            return replace(formula, part=_joined(part))
        case Until(hold=hold, goal=goal):
            return replace(formula, hold=_joined(hold), goal=_joined(goal))
        case And() | Or():
            junction, parts = type(formula), list[Formula]()
            own: dict[str, list[Formula]] = defaultdict(list)
            for part in _flattened(formula):
                name = _subject(part)
                (parts if name is None else own[name]).append(part)
            parts = [_joined(part) for part in parts]
            parts += [Condition(name, "", junction(tuple(each))) for name, each in own.items()]
            return parts[0] if len(parts) == 1 else junction(tuple(parts))
    return formula


def _flattened(formula: And | Or) -> list[Formula]:
    nested = (_flattened(x) if isinstance(x, type(formula)) else [x] for x in formula.parts)
    return [part for parts in nested for part in parts]


def _subject(formula: Formula) -> str | None:
    """Name the one trailer that a formula with no interval is about, if it is such a formula."""
    match formula:
        case At(trailer) | Present(trailer):
            return trailer
        case Not(part):
            return _subject(part)
        case And(parts) | Or(parts) if len(names := set(map(_subject, parts))) == 1:
            return names.pop()
    return None
