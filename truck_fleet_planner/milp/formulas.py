"""Formulas as rows of a program, for one-shot plans and rolling planners alike."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from math import inf

from truck_fleet_planner.milp.gates import NO, YES, Gates, Linear, Span, slide, total
from truck_fleet_planner.milp.program import Program, Terms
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
    Until,
    subformulas,
)
from truck_fleet_planner.mtl.syntax import negation, normal_form

AtomTerms = Callable[[At | Present, int], Linear | Terms | bool]
"""An atom in a cell: known, or terms that add up to exactly 1 if it holds and 0 if not."""
Counted = Callable[[Count], Iterable[str]]
"""The trailers that could add to a count."""


class Encoder(Gates):
    """Reads formulas on a grid of cells, each of which is a run of ticks.

    `cells` lists their first ticks. In the last the world stands still for ever. A formula counts
    in a cell only if it is sure to hold at every tick of it, so a coarse grid never promises too
    much, and one with a cell for each tick is exact. `atom` says whether an atom holds throughout
    a cell, and `sometime` whether it may at any tick of it, if that differs.
    """

    def __init__(
        self,
        program: Program,
        step_s: float,
        cells: Sequence[int],
        atom: AtomTerms,
        sometime: AtomTerms | None = None,
        counted: Counted = lambda _: (),
        past: Callable[[Count, int], bool | None] = lambda *_: None,
    ) -> None:
        """`past` gives a count in the cells for which it is known."""
        self._past = past
        super().__init__(program)
        self._step_s, self._cells, self._horizon = step_s, cells, len(cells) - 1
        self._atom, self._sometime, self._counted = atom, sometime or atom, counted
        self._known_series: dict[tuple[Formula, int, int], list[Linear]] = {}
        self._known_shares: dict[tuple[Formula, int], Linear] = {}

    def truth(self, formula: Formula) -> int:
        """Return a binary variable that can be 1 only if the formula holds in the first cell."""
        return self._variable(self._at(normal_form(formula, self._step_s), 0))

    def fraction(self, formula: Formula) -> int:
        """Return a variable that can rise to the share of the formula that is satisfied."""
        return self._variable(self._share(normal_form(formula, self._step_s), 0), integer=False)

    def throughout(self, formula: Formula, first: float, last: float) -> dict[int, Linear]:
        """Return a formula in normal form in each cell that has one of a range of ticks."""
        low, high = self._cell(first), self._cell(last)
        return dict(enumerate(self._series(formula, low, high), low))

    def _cell(self, tick: float) -> int:
        return max(0, bisect_right(self._cells, tick) - 1)

    def _ticks(self, cell: int) -> tuple[float, float]:
        return self._cells[cell], self._cells[cell + 1] - 1 if cell < self._horizon else inf

    def _read(self, source: AtomTerms, atom: At | Present, cell: int) -> Linear:
        value = source(atom, min(cell, self._horizon))
        if isinstance(value, bool):
            return YES if value else NO
        return value if isinstance(value, Linear) else Linear(tuple(value))

    def _at(self, formula: Formula, cell: int) -> Linear:
        return self._series(formula, cell, cell)[0]

    def _series(self, formula: Formula, first: int, last: int) -> list[Linear]:
        """Return the formula in each cell of a range, cut off at the last one."""
        key = (formula, min(first, self._horizon), min(last, self._horizon))
        if key not in self._known_series:
            self._known_series[key] = self._encode(*key)
        return self._known_series[key]

    def _encode(self, formula: Formula, first: int, last: int) -> list[Linear]:
        cells = range(first, last + 1)
        match formula:
            case Constant(value):
                return [YES if value else NO] * len(cells)
            case At() | Present():
                return [self._read(self._atom, formula, cell) for cell in cells]
            case Not(At() | Present() as atom):
                return [self._read(self._sometime, atom, cell).negated() for cell in cells]
            case Count() | Not(Count()):
                return self._count(formula, first, last)
            case Until() | Not():
                return self._until(formula, first, last)
            case And(parts) | Or(parts):
                join = self._all if isinstance(formula, And) else self._any
                columns = [self._series(part, first, last) for part in parts]
                return [join([column[index] for column in columns]) for index in range(len(cells))]
            case Eventually(a, b, Always() as stay) if self._ticks(last)[1] == self._cells[first]:
                return [self._stay_within(self._cells[first] + a, self._cells[first] + b, stay)]
        values = self._series(formula.part, *self._reach(first, last, formula.from_s, formula.to_s))
        window = self._every if isinstance(formula, Always) else self._some
        return window(values, first, last, formula.from_s, formula.to_s)

    def _reach(self, first: int, last: int, a: float, b: float) -> Span:
        """Return the cells that an interval reaches from a range of cells."""
        return self._cell(self._ticks(first)[0] + a), self._cell(self._ticks(last)[1] + b)

    def _every(
        self, values: list[Linear], first: int, last: int, a: float, b: float
    ) -> list[Linear]:
        """Apply `G[a,b]` to values that begin at the first cell which it reaches."""
        spans = [self._reach(cell, cell, a, b) for cell in range(first, last + 1)]
        return slide(self._all, values, [(x - spans[0][0], y - spans[0][0]) for x, y in spans])

    def _some(
        self, values: list[Linear], first: int, last: int, a: float, b: float
    ) -> list[Linear]:
        """Apply `F[a,b]`, by a cell that every tick reaches, or else by all those between."""
        offset = self._reach(first, last, a, b)[0]
        ticks = map(self._ticks, range(first, last + 1))
        spans = [(self._cell(y + a) - offset, self._cell(x + b) - offset) for x, y in ticks]
        shared = iter(slide(self._any, values, [(x, y) for x, y in spans if x <= y]))
        return [next(shared) if x <= y else self._all(values[y : x + 1]) for x, y in spans]

    def _stay_within(self, first: float, last: float, stay: Always) -> Linear:
        """Encode `F G` at one tick as the choice of one time for the stay to begin."""
        later = self._cells[self._cell(first) + 1 : self._cell(last) + 1]
        spans = [(self._cell(t + stay.from_s), self._cell(t + stay.to_s)) for t in (first, *later)]
        offset = spans[0][0]
        values = self._series(stay.part, offset, spans[-1][1])
        return self._choose(values, [(low - offset, high - offset) for low, high in spans])[-1]

    def _count(self, formula: Count | Not, first: int, last: int) -> list[Linear]:
        count = formula.part if isinstance(formula, Not) else formula
        assert isinstance(count, Count)
        wanted = count if count is formula else count.opposite
        members = [At(x, count.place) & Present(x, count.selector) for x in self._counted(count)]
        needed = wanted.bound
        if wanted.comparison == "<=":
            members, needed = list(map(negation, members)), len(members) - wanted.bound
        columns = [self._series(member, first, last) for member in members]
        return [
            self._at_least(needed, [column[cell - first] for column in columns])
            if (known := self._past(count, cell)) is None
            else Linear(constant=float(known == (count is formula)))
            for cell in range(first, last + 1)
        ]

    def _until(self, formula: Until | Not, first: int, last: int) -> list[Linear]:
        """Split `h U[a,b] g` into `G[0,a-1] h`, `F[a,b] g` and an unbounded until from `a` on."""
        until = formula.part if isinstance(formula, Not) else formula
        assert isinstance(until, Until)
        a, b, hold, goal = until.from_s, until.to_s, until.hold, until.goal
        both, either, always, eventually = self._all, self._any, self._every, self._some
        if until is not formula:
            both, either, always, eventually = either, both, eventually, always
            hold, goal = negation(hold), negation(goal)
        holds, goals = (self._series(x, *self._reach(first, last, a, b)) for x in (hold, goal))
        onward = [goals[-1]]
        for held, reached in zip(holds[-2::-1], goals[-2::-1], strict=True):
            onward.append(either([reached, both([held, onward[-1]])]))
        columns = [
            self._every(onward[::-1], first, last, a, a),
            eventually(goals, first, last, a, b),
        ]
        if a:
            before = self._series(hold, *self._reach(first, last, 0, a - 1))
            columns.append(always(before, first, last, 0, a - 1))
        return [both(row) for row in zip(*columns, strict=True)]

    def _share(self, formula: Formula, tick: int) -> Linear:
        key = (formula, min(tick, self._horizon))
        if key not in self._known_shares:
            self._known_shares[key] = self._encode_share(*key)
        return self._known_shares[key]

    def _encode_share(self, formula: Formula, tick: int) -> Linear:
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
        mean = total([*shares, shares[-1].times(count - len(shares))]).times(1 / count)
        return Linear(((self._variable(mean, integer=False), 1.0),))

    def _greatest(self, shares: Sequence[Linear]) -> Linear:
        picks, gains = [self._fresh(integer=True) for _ in shares], []
        self._at_most(total(picks), YES)
        for pick, share in zip(picks, shares, strict=True):
            gains.append(self._all([pick, share]))
        return total(gains)
