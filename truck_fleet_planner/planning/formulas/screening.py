"""Tells the clauses that need planning from those that hold however the missions are served."""

from collections.abc import Iterator, Mapping
from functools import cache, lru_cache
from itertools import product, starmap
from typing import NamedTuple

from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.snapshot import Clause, Snapshot, TrailerState
from truck_fleet_planner.model.attributes import Attributes, Selector
from truck_fleet_planner.model.formula import (
    Always,
    At,
    Atom,
    Count,
    Eventually,
    Formula,
    Not,
    Present,
    atoms,
    subformulas,
    trailers_of,
)
from truck_fleet_planner.mtl.ticks import EVER, Ticks
from truck_fleet_planner.planning.formulas.conditions import (
    ABSENT,
    Condition,
    Situation,
    holds_in,
    with_conditions,
)
from truck_fleet_planner.planning.formulas.forecast import missed, phases_of
from truck_fleet_planner.planning.formulas.zones import Nodes, partition


class Screening(NamedTuple):
    """What a clause asks of a replan. It stays true until one of its trailers changes."""

    trailers: tuple[str, ...]
    """Those in the yard that it names, or that may add to one of its counts."""
    of_its_classes: frozenset[str]
    state: object
    sure: bool
    """It holds if these trailers are hauled for their missions alone, however soon or late."""
    off_limits: Mapping[str, Nodes]
    """Where each trailer must not be put for any other reason."""


class _Range(NamedTuple):
    """What may become of a trailer."""

    nodes: Nodes
    stands_still: bool
    phases: list[Attributes]
    may_leave: bool


def state_of(trailer: TrailerState) -> object:
    """Return what changes as a trailer is put down or its missions change, but not lifted."""
    return trailer.since_s, trailer.goals, trailer.attributes, trailer.outside, trailer.movable


@lru_cache(4096)
def parts_named(formula: Formula) -> tuple[list[str], list[Count]]:
    """Return the trailers that a formula names, and its counts."""
    return trailers_of(formula), [each for each in atoms(formula) if isinstance(each, Count)]


def counts_of(clause: Clause) -> list[Count]:
    """Return a clause's counts as it wants them, so `>= 2` for a negated `<= 1`."""
    counts = parts_named(clause.formula)[1]
    parts = list(subformulas(clause.formula)) if counts else []
    negated = [x.part for x in parts if isinstance(x, Not)]
    wanted = [x for x in counts if parts.count(x) > negated.count(x)]
    return wanted + [x.opposite for x in counts if x in negated]


def as_range(clause: Clause) -> Clause:
    """Write `G[a,b] p` at one tick as `p` at a range of them, so that each can be met or missed."""
    if isinstance(formula := clause.formula, Always):
        first, last = int(clause.first + formula.from_s), clause.last + formula.to_s
        if clause.first == clause.last:
            return clause._replace(formula=formula.part, first=first, last=last)
    return clause


class Screen:
    """Screens the clauses of one snapshot."""

    def __init__(self, network: Network, snapshot: Snapshot) -> None:
        self._network, self._snapshot = network, snapshot
        self._lifted = {step.trailer for step in snapshot.committed if step.trailer}
        self._demanded = _in_demand(snapshot)
        self._classes: dict[Selector, list[str]] = {}

    def screen(self, clause: Clause, earlier: Screening | None) -> Screening:
        """Return the earlier screening if it still stands, and else a new one."""
        states, (named, counts) = self._snapshot.trailers, parts_named(clause.formula)
        names = [name for name in named if name in states]
        names += [name for count in counts for name in self._may_count(count)]
        trailers = tuple(dict.fromkeys(names))
        state = [(name, state_of(states[name])) for name in trailers]
        state += [(each.place, self.of_class(each.selector)) for each in counts]
        needs_some = counts and any(each.comparison == ">=" for each in counts_of(clause))
        kept = trailers if needs_some else named
        in_demand = [x for x in trailers if x in kept and states[x].node in self._demanded]
        state += [(name, "in demand") for name in in_demand]
        if earlier and earlier.state == state and not self._is_upset(earlier):
            return earlier
        ranges = {name: self._range(name) for name in trailers}
        sure = self._is_sure(clause, ranges)
        off_limits = {x: self._off_limits(clause, x, ranges) for x in named if sure and x in ranges}
        for name, nodes in self._kept_by_counts(clause, ranges):
            off_limits[name] = off_limits.get(name, nodes) | nodes
        # A trailer that the clause pins where a mission must go can be freed only by planning.
        sure = sure and all(off_limits.get(name) != self._network.stores for name in in_demand)
        counted = frozenset(name for each in counts for name in self.of_class(each.selector))
        return Screening(trailers, counted, state, sure, off_limits)

    def _is_upset(self, screening: Screening) -> bool:
        """Whether a trailer that had to stand still has been lifted, for another clause's sake."""
        pinned = (x for x, nodes in screening.off_limits.items() if nodes == self._network.stores)
        states = self._snapshot.trailers
        return screening.sure and any(x in self._lifted or not states[x].node for x in pinned)

    def of_class(self, selector: Selector) -> list[str]:
        """List the trailers that are of a class, or that their missions will make so."""
        if selector not in self._classes:
            states = self._snapshot.trailers.items()
            matching = (x for x, state in states if any(map(selector.matches, phases_of(state))))
            self._classes[selector] = list(matching)
        return self._classes[selector]

    def _may_count(self, count: Count) -> Iterator[str]:
        nodes = self._network.stores_of(count.place)
        for name in self.of_class(count.selector):
            state = self._snapshot.trailers[name]
            if state.node in nodes or any(not nodes.isdisjoint(x.nodes) for x in state.goals):
                yield name

    def _range(self, name: str) -> _Range:
        state = self._snapshot.trailers[name]
        leaves = any(goal.leaves for goal in state.goals)
        if state.node is None or name in self._lifted:
            return _Range(self._network.stores, False, phases_of(state), leaves)
        elsewhere = [goal.nodes for goal in state.goals if state.node not in goal.nodes]
        nodes = frozenset([state.node]).union(*(x.nodes for x in state.goals if elsewhere))
        still = not (elsewhere or leaves or state.outside)
        return _Range(nodes, still, phases_of(state), leaves or state.outside)

    def _is_sure(self, clause: Clause, ranges: Mapping[str, _Range]) -> bool:
        @cache
        def holds(atom: Atom, surely: bool) -> bool:
            if isinstance(atom, Count):
                at_most = atom.comparison == "<="
                number = self._number(atom, ranges, surely != at_most)
                return number <= atom.bound if at_most else number >= atom.bound
            situations = self._situations(atom, ranges.get(atom.trailer))
            return (all if surely else any)(holds_in(self._network, atom, x) for x in situations)

        def surely(atom: Atom) -> Ticks:
            return EVER if holds(atom, True) else ()

        def maybe(atom: Atom) -> Ticks:
            return EVER if holds(atom, False) else ()

        return not missed(with_conditions(clause), self._snapshot.tick, surely, maybe)

    def _situations(self, atom: At | Present, fate: _Range | None) -> list[Situation]:
        """List the ways that a trailer may be, as far as an atom can tell them apart."""
        if fate is None:
            return [ABSENT]
        parts = atoms(atom.formula) if isinstance(atom, Condition) else [atom]
        places = (self._network.stores_of(x.place) for x in parts if isinstance(x, At))
        nodes: list[str | None] = [next(iter(zone)) for zone in partition(fate.nodes, places)]
        nodes += [] if fate.stands_still else [None]
        return [*starmap(Situation, product(nodes, set(fate.phases))), *[ABSENT] * fate.may_leave]

    def _number(self, count: Count, ranges: Mapping[str, _Range], surely: bool) -> int:
        nodes, test = self._network.stores_of(count.place), all if surely else any
        return sum(
            (fate.stands_still or not surely) and test(map(count.selector.matches, fate.phases))
            for fate in ranges.values()
            if not fate.nodes.isdisjoint(nodes)
        )

    def _off_limits(self, clause: Clause, name: str, ranges: Mapping[str, _Range]) -> Nodes:
        """Return the nodes at which a trailer would leave the clause in doubt, or need planning."""
        named = (x for x in atoms(clause.formula) if isinstance(x, At) and x.trailer == name)
        zones = partition(self._network.stores, [self._network.stores_of(x.place) for x in named])

        def is_harmless(zone: Nodes) -> bool:
            moved = ranges[name]._replace(nodes=ranges[name].nodes | zone, stands_still=False)
            if self._is_sure(clause, {**ranges, name: moved}):
                return True
            # What holds at either end of a shunt may still forbid the haul between them.
            there = ranges[name]._replace(nodes=zone)
            return _bears_a_gap(clause) and self._is_sure(clause, {**ranges, name: there})

        return frozenset().union(*(zone for zone in zones if not is_harmless(zone)))

    def _kept_by_counts(
        self, clause: Clause, ranges: Mapping[str, _Range]
    ) -> Iterator[tuple[str, Nodes]]:
        """Keep trailers of a class out of a place that has enough, and in one that has few."""
        for count in counts_of(clause):
            nodes, bound = self._network.stores_of(count.place), count.bound
            at_most = count.comparison == "<="
            number = self._number(count, ranges, surely=not at_most)
            too_few = not at_most and number <= bound
            for name in self.of_class(count.selector):
                if at_most and number >= bound:
                    yield name, nodes
                elif too_few and self._snapshot.trailers[name].node in nodes:
                    yield name, self._network.stores


def _in_demand(snapshot: Snapshot) -> set[str]:
    """Return the nodes of each goal that is next and has only one, or none without a trailer."""
    states = snapshot.trailers.values()
    firsts = [(state.node, state.goals[0].nodes) for state in states if state.goals]
    firsts += [(None, call.goals[0].nodes) for call in snapshot.calls.values()]
    wanted = {nodes for node, nodes in firsts if node not in nodes}
    taken = {state.node for state in states}
    return {node for nodes in wanted if len(nodes) == 1 or nodes <= taken for node in nodes}


def _bears_a_gap(clause: Clause) -> bool:
    """Whether the clause allows time for things to come true, as `F[0,1800] at(T, plug)` does."""
    return any(isinstance(x, Eventually) and x.to_s > x.from_s for x in subformulas(clause.formula))
