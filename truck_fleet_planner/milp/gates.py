"""Conjunctions and disjunctions as rows of a program.

The rows are one-sided: an expression can be above 0 only if what it stands for holds, and can
reach 1 if it does. Reward or require it. The atoms are whole, so the variables between need not be.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from truck_fleet_planner.milp.program import Program

_FEW = 4


class Linear(NamedTuple):
    """A constant plus weighted variables."""

    terms: tuple[tuple[int, float], ...] = ()
    constant: float = 0.0

    def times(self, factor: float) -> "Linear":
        """Return it scaled."""
        scaled = tuple((variable, factor * weight) for variable, weight in self.terms)
        return Linear(scaled, factor * self.constant)

    def negated(self) -> "Linear":
        """Return one minus it."""
        return total([YES, self.times(-1)])

    def value(self, solution: NDArray[np.float64]) -> float:
        """Return what it comes to in a solution."""
        return self.constant + sum(weight * solution[variable] for variable, weight in self.terms)


NO, YES = Linear(), Linear(constant=1.0)
Junction = Callable[[Sequence[Linear]], Linear]
Span = tuple[int, int]
"""The first and last index of some values."""


def total(parts: Sequence[Linear]) -> Linear:
    """Return the sum."""
    terms = tuple(term for part in parts for term in part.terms)
    return Linear(terms, sum(part.constant for part in parts))


def slide(join: Junction, values: Sequence[Linear], spans: Sequence[Span]) -> list[Linear]:
    """Join the values of each span, where both ends of the spans ascend.

    A span is the tail of one block of values and the head of the next, so the size does not grow
    with its width (the trick of van Herk's running maximum).
    """
    joined, tails, head, split, end = [], dict[int, Linear](), list[Linear](), 0, 0
    for low, high in spans:
        if high - low < _FEW or len(spans) <= _FEW:
            joined.append(join(values[low : high + 1]))
            continue
        if low >= split:
            block = accumulate(values[low : high + 1][::-1], lambda so_far, x: join([so_far, x]))
            tails, head = dict(zip(range(high, low - 1, -1), block, strict=True)), []
            split = end = high + 1
        if high >= end:
            head, end = [join([*head, *values[end : high + 1]])], high + 1
        joined.append(join([tails[low], *head]))
    return joined


class Gates:
    """Adds to a program the rows that join expressions."""

    def __init__(self, program: Program) -> None:
        self._program = program

    def penalise(self, value: Linear, cost: float) -> None:
        """Raise the program's cost by so much unless the expression is 1."""
        for variable, weight in value.terms:
            self._program.cost[variable] -= cost * weight
        # With this constant the objective stays the true cost, which a relative gap needs.
        self._program.variable(cost * (1 - value.constant), lower=1.0, integer=False)

    def _variable(self, limit: Linear, integer: bool = True) -> int:
        variable = self._program.variable(integer=integer)
        self._at_most(Linear(((variable, 1.0),)), limit)
        return variable

    def _fresh(self, integer: bool = False) -> Linear:
        return Linear(((self._program.variable(integer=integer), 1.0),))

    def _at_most(self, low: Linear, high: Linear) -> None:
        gap = total([low, high.times(-1)])
        self._program.require(gap.terms, upper=-gap.constant)

    def _all(self, parts: Sequence[Linear]) -> Linear:
        open_parts = list(dict.fromkeys(part for part in parts if part != YES))
        if NO in open_parts or len(open_parts) < 2:
            return NO if NO in open_parts else (open_parts or [YES])[0]
        result = self._fresh()
        for part in open_parts:
            self._at_most(result, part)
        return result

    def _any(self, parts: Sequence[Linear]) -> Linear:
        open_parts = list(dict.fromkeys(part for part in parts if part != NO))
        if YES in open_parts or len(open_parts) < 2:
            return YES if YES in open_parts else (open_parts or [NO])[0]
        result = self._fresh()
        self._at_most(result, total(open_parts))
        return result

    def _at_least(self, count: int, parts: Sequence[Linear]) -> Linear:
        count -= parts.count(YES)
        open_parts = [part for part in parts if part not in (YES, NO)]
        if count <= 0 or count > len(open_parts):
            return YES if count <= 0 else NO
        if count in (1, len(open_parts)):
            return self._any(open_parts) if count == 1 else self._all(open_parts)
        result = self._fresh(integer=True)
        self._at_most(result.times(count), total(open_parts))
        return result

    def _choose(self, cells: Sequence[Linear], windows: Sequence[tuple[int, int]]) -> list[Linear]:
        """Pick at most one window in which every cell holds; both ends of the windows ascend.

        Return, for each window, whether it or an earlier one is picked. Overlapping windows share
        what a cell offers, which bounds the relaxation far better than a row for each of them.
        """
        end = len(cells) - 1
        lows = [min(low, end) for low, _ in windows]
        highs = [min(high, end) for _, high in windows]
        ruled_out = [0, *accumulate(cell == NO for cell in cells)]
        picked = [NO]
        for low, high in zip(lows, highs, strict=True):
            possible = ruled_out[high + 1] == ruled_out[low]
            picked.append(self._fresh() if possible else picked[-1])
            if possible and picked[-2] != NO:
                self._at_most(picked[-2], picked[-1])
        for index, cell in enumerate(cells):
            begun, over = picked[bisect_right(lows, index)], picked[bisect_left(highs, index)]
            if begun != over and cell != YES:
                self._at_most(total([begun, over.times(-1)]), cell)
        return picked[1:]
