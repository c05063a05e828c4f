"""Formulas and missions as rows of a program.

The encoding is one-sided: a variable can be above 0 only if what it stands for holds, and can
reach 1 if it does. Reward or require it. The atoms are whole, so the variables between need not be.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate
from math import inf
from typing import NamedTuple

from truck_fleet_planner.milp.program import Program, Terms
from truck_fleet_planner.model.formula import (
    Always,
    And,
    At,
    Constant,
    Eventually,
    Formula,
    Not,
    Or,
    Until,
    subformulas,
)
from truck_fleet_planner.mtl.missions import Request
from truck_fleet_planner.mtl.syntax import TOLERANCE_S, first_tick, last_tick, negation, normal_form

AtomTerms = Callable[[At, int], Terms | bool]
"""An atom at a tick: known, or terms that add up to exactly 1 if it holds and 0 if not."""


class _Sum(NamedTuple):
    terms: tuple[tuple[int, float], ...] = ()
    constant: float = 0.0

    def times(self, factor: float) -> "_Sum":
        scaled = tuple((variable, factor * weight) for variable, weight in self.terms)
        return _Sum(scaled, factor * self.constant)


_NO, _YES = _Sum(), _Sum(constant=1.0)
_Junction = Callable[[Sequence[_Sum]], _Sum]
_FEW = 4


def _total(parts: Sequence[_Sum]) -> _Sum:
    terms = tuple(term for part in parts for term in part.terms)
    return _Sum(terms, sum(part.constant for part in parts))


class Encoder:
    """Adds formulas and requests to a program whose world stands still from tick `horizon` on.

    `resting(atom, k)` says that the atom holds all the way from tick k to k + 1. Without it, that
    is taken from the two ends, which is wrong only if a trailer can be moved and dropped within
    the place in one tick.
    """

    def __init__(
        self,
        program: Program,
        step_s: float,
        horizon: int,
        atom: AtomTerms,
        resting: AtomTerms | None = None,
    ) -> None:
        self._program, self._step_s, self._horizon = program, step_s, horizon
        self._atom, self._resting = atom, resting
        self._known_series: dict[tuple[Formula, int, int], list[_Sum]] = {}
        self._known_shares: dict[tuple[Formula, int], _Sum] = {}
        self._known_service: dict[Request, tuple[list[float], list[_Sum]]] = {}

    def truth(self, formula: Formula) -> int:
        """Return a binary variable that can be 1 only if the formula holds at time 0."""
        return self._variable(self._at(normal_form(formula, self._step_s), 0))

    def fraction(self, formula: Formula) -> int:
        """Return a variable that can rise to the share of the formula that is satisfied."""
        return self._variable(self._share(normal_form(formula, self._step_s), 0), integer=False)

    def on_time(self, request: Request) -> int:
        """Return a binary variable that can be 1 only if the stop is served on time."""
        latest_s = inf if request.latest_s is None else request.latest_s
        return self._variable(self._served_by(request, latest_s))

    def done_by(self, request: Request, tick: int) -> list[tuple[int, float]]:
        """Return terms that can be above 0 only if the stop's stay is over by the tick."""
        return list(self._served_by(request, tick * self._step_s - request.stay_s).terms)

    def _variable(self, limit: _Sum, integer: bool = True) -> int:
        variable = self._program.variable(integer=integer)
        self._at_most(_Sum(((variable, 1.0),)), limit)
        return variable

    def _fresh(self, integer: bool = False) -> _Sum:
        return _Sum(((self._program.variable(integer=integer), 1.0),))

    def _at_most(self, low: _Sum, high: _Sum) -> None:
        gap = _total([low, high.times(-1)])
        self._program.require(gap.terms, upper=-gap.constant)

    def _all(self, parts: Sequence[_Sum]) -> _Sum:
        open_parts = list(dict.fromkeys(part for part in parts if part != _YES))
        if _NO in open_parts or len(open_parts) < 2:
            return _NO if _NO in open_parts else (open_parts or [_YES])[0]
        result = self._fresh()
        for part in open_parts:
            self._at_most(result, part)
        return result

    def _any(self, parts: Sequence[_Sum]) -> _Sum:
        open_parts = list(dict.fromkeys(part for part in parts if part != _NO))
        if _YES in open_parts or len(open_parts) < 2:
            return _YES if _YES in open_parts else (open_parts or [_NO])[0]
        result = self._fresh()
        self._at_most(result, _total(open_parts))
        return result

    def _read(self, source: AtomTerms, atom: At, tick: int) -> _Sum:
        value = source(atom, min(tick, self._horizon))
        return _Sum(constant=float(value)) if isinstance(value, bool) else _Sum(tuple(value))

    def _at(self, formula: Formula, tick: int) -> _Sum:
        return self._series(formula, tick, tick)[0]

    def _series(self, formula: Formula, first: float, last: float) -> list[_Sum]:
        """Return the formula at each tick of a range, cut off at the horizon."""
        key = (formula, int(min(first, self._horizon)), int(min(last, self._horizon)))
        if key not in self._known_series:
            self._known_series[key] = self._encode(*key)
        return self._known_series[key]

    def _encode(self, formula: Formula, first: int, last: int) -> list[_Sum]:
        count = last - first + 1
        match formula:
            case Constant(value):
                return [_YES if value else _NO] * count
            case At():
                return [self._read(self._atom, formula, tick) for tick in range(first, last + 1)]
            case Until():
                return self._until(formula, first, last, negated=False)
            case Not(Until() as until):
                return self._until(until, first, last, negated=True)
            case Not(part):
                return [_total([_YES, each.times(-1)]) for each in self._series(part, first, last)]
            case And(parts) | Or(parts):
                join = self._all if isinstance(formula, And) else self._any
                columns = [self._series(part, first, last) for part in parts]
                return [join([column[index] for column in columns]) for index in range(count)]
            case Eventually(a, b, Always(c, d, part)) if count == 1:
                cells = self._series(part, first + a + c, last + b + d)
                starts = range(min(int(b - a) + 1, len(cells)))
                chosen = self._choose(cells, [(start, start + int(d - c)) for start in starts])
                return chosen[-1:]
        values = self._series(formula.part, first + formula.from_s, last + formula.to_s)
        join = self._all if isinstance(formula, Always) else self._any
        return _slide(join, values, int(formula.to_s - formula.from_s) + 1, count)

    def _until(self, formula: Until, first: int, last: int, negated: bool) -> list[_Sum]:
        """Split `h U[a,b] g` into `G[0,a-1] h`, `F[a,b] g` and an unbounded until from `a` on."""
        a, b, count = int(formula.from_s), int(formula.to_s), last - first + 1
        both, either = (self._any, self._all) if negated else (self._all, self._any)
        hold, goal = formula.hold, formula.goal
        if negated:
            hold, goal = negation(hold), negation(goal)
        holds, goals = (self._series(part, first + a, last + b) for part in (hold, goal))
        onward = [goals[-1]]
        for held, reached in zip(holds[-2::-1], goals[-2::-1], strict=True):
            onward.append(either([reached, both([held, onward[-1]])]))
        columns = [_slide(both, onward[::-1], 1, count), _slide(either, goals, b - a + 1, count)]
        if a:
            columns.append(_slide(both, self._series(hold, first, last + a - 1), a, count))
        return [both(row) for row in zip(*columns, strict=True)]

    def _choose(self, cells: Sequence[_Sum], windows: Sequence[tuple[int, int]]) -> list[_Sum]:
        """Pick at most one window in which every cell holds; both ends of the windows ascend.

        Return, for each window, whether it or an earlier one is picked. Overlapping windows share
        what a cell offers, which bounds the relaxation far better than a row for each of them.
        """
        end = len(cells) - 1
        lows = [min(low, end) for low, _ in windows]
        highs = [min(high, end) for _, high in windows]
        ruled_out = [0, *accumulate(cell == _NO for cell in cells)]
        picked = [_NO]
        for low, high in zip(lows, highs, strict=True):
            possible = ruled_out[high + 1] == ruled_out[low]
            picked.append(self._fresh() if possible else picked[-1])
            if possible and picked[-2] != _NO:
                self._at_most(picked[-2], picked[-1])
        for index, cell in enumerate(cells):
            begun, over = picked[bisect_right(lows, index)], picked[bisect_left(highs, index)]
            if begun != over and cell != _YES:
                self._at_most(_total([begun, over.times(-1)]), cell)
        return picked[1:]

    def _served_by(self, request: Request, time_s: float) -> _Sum:
        unknown = []
        earlier: Request | None = request
        while earlier is not None and earlier not in self._known_service:
            unknown.append(earlier)
            earlier = earlier.follows
        for each in reversed(unknown):
            self._known_service[each] = self._serve(each)
        times, served = self._known_service[request]
        return served[index - 1] if (index := bisect_right(times, time_s + TOLERANCE_S)) else _NO

    def _serve(self, request: Request) -> tuple[list[float], list[_Sum]]:
        """Return each time at which the stay could begin, and whether it has by then.

        It begins when the trailer is dropped, which is at a tick, or when the stop is ready.
        """
        step_s, before = self._step_s, request.follows
        moments = [request.earliest_s, *(tick * step_s for tick in range(self._horizon + 1))]
        if before is not None:
            moments += [time_s + before.stay_s for time_s in self._known_service[before][0]]
        times = _distinct(time_s for time_s in moments if time_s >= request.earliest_s)
        spans = [(last_tick(t, step_s), first_tick(t + request.stay_s, step_s)) for t in times]
        rests = [self._rest(request.atom, tick) for tick in range(self._horizon + 1)]
        if request.stay_s > 2 * TOLERANCE_S:
            served = self._choose(rests, [(low, high - 1) for low, high in spans])
        else:
            ticks = self._series(request.atom, 0, self._horizon)
            cells = [cell for pair in zip(ticks, rests, strict=True) for cell in pair]
            served = self._choose(cells, [(low + high, low + high) for low, high in spans])
        if before is not None:
            for time_s, by_then in zip(times, served, strict=True):
                if by_then != _NO:
                    self._at_most(by_then, self._served_by(before, time_s - before.stay_s))
        return times, served

    def _rest(self, atom: At, tick: int) -> _Sum:
        if self._resting is not None:
            return self._read(self._resting, atom, tick)
        return self._at(Always(0, 1, atom), tick)

    def _share(self, formula: Formula, tick: int) -> _Sum:
        key = (formula, min(tick, self._horizon))
        if key not in self._known_shares:
            self._known_shares[key] = self._encode_share(*key)
        return self._known_shares[key]

    def _encode_share(self, formula: Formula, tick: int) -> _Sum:
        divisible = any(isinstance(part, And | Always) for part in subformulas(formula))
        match formula:
            case And(parts) | Or(parts) if divisible and parts:
                shares, count = [self._share(part, tick) for part in parts], len(parts)
            case Always(a, b, part) | Eventually(a, b, part) if divisible:
                first, last = (int(min(tick + offset, self._horizon)) for offset in (a, b))
                shares = [self._share(part, each) for each in range(first, last + 1)]
                count = int(b - a) + 1
            case _:
                return self._at(formula, tick)
        if isinstance(formula, Or | Eventually):
            return self._greatest(shares)
        mean = _total([*shares, shares[-1].times(count - len(shares))]).times(1 / count)
        return _Sum(((self._variable(mean, integer=False), 1.0),))

    def _greatest(self, shares: Sequence[_Sum]) -> _Sum:
        picks, gains = [self._fresh(integer=True) for _ in shares], []
        self._at_most(_total(picks), _YES)
        for pick, share in zip(picks, shares, strict=True):
            gains.append(self._all([pick, share]))
        return _total(gains)


def _distinct(times: Iterable[float]) -> list[float]:
    kept: list[float] = []
    for time_s in sorted(times):
        if not kept or time_s > kept[-1] + TOLERANCE_S / 100:
            kept.append(time_s)
    return kept


def _slide(join: _Junction, values: Sequence[_Sum], width: int, count: int) -> list[_Sum]:
    """Join `count` successive windows of the values, whose last repeats for ever.

    Each window is the tail of one block of `width` values and the head of the next, so the size
    does not grow with the width (the trick of van Herk's running maximum).
    """
    width = min(width, len(values))
    padded = [*values, *[values[-1]] * (count + width - 1 - len(values))]
    if min(width, count) <= _FEW:
        return [join(padded[start : start + width]) for start in range(count)]

    def running(block: Sequence[_Sum]) -> list[_Sum]:
        return list(accumulate(block, lambda so_far, value: join([so_far, value])))

    blocks = [padded[start : start + width] for start in range(0, len(padded), width)]
    heads = [head for block in blocks for head in running(block)]
    tails = [tail for block in blocks for tail in running(block[::-1])[::-1]]
    return [join([tails[start], heads[start + width - 1]]) for start in range(count)]
