"""Whether a formula holds on a plan, and how much of it does."""

from collections.abc import Iterable
from math import inf

import numpy as np
from numpy.typing import NDArray

from truck_fleet_planner.model.formula import (
    Always,
    And,
    At,
    Constant,
    Count,
    Eventually,
    Formula,
    Not,
    Or,
    Present,
    atoms,
    parts_of,
)
from truck_fleet_planner.mtl.signals import Signal
from truck_fleet_planner.mtl.syntax import horizon_s, normal_form
from truck_fleet_planner.mtl.ticks import EVER, Ticks, complement, contains, intersection, union

_MOST_TICKS = 5_000_000


def holds(formula: Formula, signal: Signal, step_s: float) -> bool:
    """Return whether the formula holds at time 0."""
    return contains(truth(normal_form(formula, step_s), signal), 0)


def fraction(formula: Formula, signal: Signal, step_s: float) -> float:
    """Return the share of the formula that is satisfied, from 0 to 1.

    With negation pushed to the atoms, `&` and `G` are the mean of their parts, and `|` and `F`
    the greatest. An until counts whole or not at all, as does a formula over millions of ticks.
    """
    formula = normal_form(formula, step_s)
    changes = [edge for atom in atoms(formula) for run in signal(atom) for edge in run]
    settled = max((edge for edge in changes if edge < inf), default=0) + 1
    length = int(min(settled, horizon_s(formula))) + 1
    whole = contains(truth(formula, signal), 0)
    if whole or length > _MOST_TICKS:
        return float(whole)
    return float(_shares(formula, signal, length)[0])


def truth(formula: Formula, signal: Signal, sure: Signal | None = None) -> Ticks:
    """Return the ticks at which a formula holds, its intervals being in ticks.

    Where the future is open, give the ticks at which each atom may hold and those at which it is
    `sure` to, and get the ticks at which the formula may. Swap the two to get where it is sure to.
    """
    match formula:
        case Constant(value):
            return EVER if value else ()
        case At() | Present() | Count():
            return signal(formula)
        case Not(part):
            return complement(truth(part, sure or signal, signal))
    parts = [truth(part, signal, sure) for part in parts_of(formula)]
    match formula:
        case And():
            return intersection(*parts)
        case Or():
            return union(run for part in parts for run in part)
    operator = {Always: _always, Eventually: _eventually}.get(type(formula))
    if operator is not None:
        return operator(formula.from_s, formula.to_s, parts[0])
    return _until(formula.from_s, formula.to_s, *parts)


def _always(a: float, b: float, part: Ticks) -> Ticks:
    """Return the ticks from which all of those `a` to `b` later are in the set."""
    return union((first - a, last - b) for first, last in part)


def _eventually(a: float, b: float, part: Ticks) -> Ticks:
    """Return the ticks from which one of those `a` to `b` later is in the set."""
    return union((first - b, last - a) for first, last in part)


def _until(a: float, b: float, hold: Ticks, goal: Ticks) -> Ticks:
    """Return the ticks from which `hold` lasts up to a tick of `goal`, `a` to `b` later."""
    runs = list(goal) if a == 0 else []
    for first, last in hold:
        runs += [
            (max(first, begins - b), min(ends, last + 1) - a)
            for begins, ends in goal
            if begins <= last + 1 and ends >= first
        ]
    return union(runs)


def _shares(formula: Formula, signal: Signal, length: int) -> NDArray[np.float64]:
    """Return the share satisfied at each tick. The last one stands for all that follow."""
    match formula:
        case And(parts) if parts:
            return np.mean([_shares(part, signal, length) for part in parts], axis=0)
        case Or(parts) if parts:
            return np.max([_shares(part, signal, length) for part in parts], axis=0)
        case Always(a, b, part):
            return _window_mean(_shares(part, signal, length), int(a), int(b))
        case Eventually(a, b, part):
            return _window_max(_shares(part, signal, length), int(a), int(b))
    return _indicator(truth(formula, signal), length)


def _indicator(ticks: Iterable[tuple[float, float]], length: int) -> NDArray[np.float64]:
    values = np.zeros(length)
    for first, last in ticks:
        values[int(first) : int(min(last + 1, length))] = 1.0
    return values


def _later(values: NDArray[np.float64], ticks: int) -> NDArray[np.float64]:
    return values[np.minimum(np.arange(len(values)) + ticks, len(values) - 1)]


def _window_mean(values: NDArray[np.float64], a: int, b: int) -> NDArray[np.float64]:
    excess_from = np.cumsum((values - values[-1])[::-1])[::-1]
    return values[-1] + (_later(excess_from, a) - _later(excess_from, b + 1)) / (b - a + 1)


def _window_max(values: NDArray[np.float64], a: int, b: int) -> NDArray[np.float64]:
    covered, width = 1, min(b - a + 1, len(values))
    while covered < width:
        reach = min(covered, width - covered)
        values = np.maximum(values, _later(values, reach))
        covered += reach
    return _later(values, a)
