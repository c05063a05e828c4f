"""Chooses how formulas are to be met: which side of each `|`, and when for each `F` and `U`."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain
from math import inf
from typing import NamedTuple

from truck_fleet_planner.core.snapshot import Snapshot, TrailerState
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
    atoms,
    parts_of,
)
from truck_fleet_planner.mtl.monitor import truth
from truck_fleet_planner.mtl.syntax import horizon_s, negation
from truck_fleet_planner.mtl.ticks import Ticks, contains, difference, intersection, union
from truck_fleet_planner.planning.formulas.itinerary import Itinerary
from truck_fleet_planner.planning.formulas.origin import Distances, Span

_ROUNDS = 8
"""How many choices ahead a recurring demand is settled. Later replans settle the rest."""
_DEAD_ENDS = 150
_LAST_RESORT = 10


class Need(NamedTuple):
    """A formula in normal form that must hold at every step of a range."""

    formula: Formula
    first: float
    last: float
    clause: str
    early: float = 0
    late: float = 0
    """By how many steps later it would do as well."""
    chosen: bool = False
    round: int = 0
    lazy: bool = False
    """Meeting it only starts the next round, so there is no gain in being early."""

    def part(self, formula: Formula, first: float, last: float) -> "Need":
        """Return a need that helps to meet this one."""
        return self._replace(formula=formula, first=first, last=last, round=0)

    def after(self, step: float) -> list["Need"]:
        """Return what is still needed once the steps up to this one are seen to."""
        more = step < self.last and self.round < _ROUNDS
        return [self._replace(first=step + 1, round=self.round + 1)] if more else []


class Witness:
    """Every trailer's itinerary, at one point of the search."""

    def __init__(
        self, distances: Distances, snapshot: Snapshot, itineraries: Mapping[str, Itinerary]
    ) -> None:
        self._distances, self._snapshot = distances, snapshot
        self.itineraries = itineraries
        self._possible: dict[Formula, Ticks] = {}

    def meet(self, needs: list[Need]) -> "Witness | None":
        """Search depth first for itineraries that meet the needs, likeliest choices first."""
        choices: list[tuple[Witness, Iterator[list[Need]], list[Need]]] = [
            (self, iter([needs]), [])
        ]
        dead_ends = 0
        while choices and dead_ends < _DEAD_ENDS:
            witness, options, rest = choices[-1]
            if (option := next(options, None)) is None:
                choices.pop()
            elif (settled := witness._settle(option + rest)) is None:
                dead_ends += 1
            elif not settled[1]:
                return settled[0]
            else:
                witness, undecided = settled
                first, *rest = sorted(undecided, key=_urgency)
                choices.append((witness, witness._options(first), rest))
        return None

    def states(self) -> dict[str, TrailerState]:
        """Return the trailers of which something is asked, as a planner is to see them."""
        states = {}
        for name, itinerary in self.itineraries.items():
            if name in self._snapshot.trailers and (itinerary.stays or itinerary.bans):
                stays = tuple(self._in_turn(name, stay) for stay in itinerary.stays)
                bans = tuple(self._until_cleared(name, ban) for ban in itinerary.bans)
                states[name] = replace(itinerary, stays=stays, bans=bans).state()
        return states

    def _in_turn(self, name: str, stay: Span) -> Span:
        ends = [end for _, end in self._full(name, stay.nodes) if end < stay.first]
        return stay._replace(opens=ends[-1] + 1) if ends else stay

    def _until_cleared(self, name: str, ban: Span) -> Span:
        """Prolong a ban while the trailer that is to take it over has yet to be hauled away.

        Otherwise the only truck could be left waiting with this one.
        """
        if not ban.chosen or self.itineraries[name].stays:
            return ban
        lasts = [
            eviction.last
            for other, itinerary in self.itineraries.items()
            for eviction in itinerary.bans
            if other != name and (eviction.clause, eviction.first) == (ban.clause, ban.last + 1)
            if any(s.nodes <= eviction.nodes and s.last == inf for s in itinerary.origin.stands)
        ]
        return ban._replace(last=max(lasts, default=ban.last))

    def _settle(self, needs: list[Need]) -> "tuple[Witness, list[Need]] | None":
        """Apply the needs that leave no choice, and return the others if they still may be met."""
        itineraries, undecided, waiting = dict(self.itineraries), [], needs[::-1]
        while waiting:
            match need := waiting.pop():
                case Need(formula=Constant(True)):
                    pass
                case Need(formula=And(parts)):
                    waiting += [need._replace(formula=part) for part in reversed(parts)]
                case Need(formula=Always(a, b, part)):
                    waiting.append(need.part(part, need.first + a, need.last + b))
                case Need(formula=At(trailer, place) | Not(At(trailer, place))):
                    nodes, before = self._distances.nodes_for(place), itineraries[trailer]
                    span = Span(
                        nodes,
                        need.first,
                        need.last,
                        need.early,
                        need.late,
                        need.clause,
                        need.chosen,
                    )
                    add = before.with_stay if isinstance(need.formula, At) else before.with_ban
                    if (after := add(span)) is None:
                        return None
                    itineraries[trailer] = after
                case _:
                    undecided.append(need)
        witness = Witness(self._distances, self._snapshot, itineraries)
        hopeful = all(_end_of_run(witness._may(n.formula), n.first) >= n.last for n in undecided)
        return (witness, undecided) if hopeful and not witness._overbooked() else None

    def _overbooked(self) -> bool:
        return any(
            contains(self._full(name, stay.nodes), step)
            for name, itinerary in self.itineraries.items()
            for stay in itinerary.stays
            for step in (stay.first, stay.last)
        )

    def _full(self, name: str, nodes: frozenset[str]) -> Ticks:
        """Return the steps at which other trailers are bound to take all the room at the nodes."""
        if len(nodes) >= len(self.itineraries):
            return ()
        room = sum(self._distances.network.yard.node[node].capacity for node in nodes)
        others = (each for other, each in self.itineraries.items() if other != name)
        runs = [run for each in others for run in each.must_stand(nodes)]
        full = []
        for first, _ in runs:
            lasts = sorted((last for begins, last in runs if begins <= first <= last), reverse=True)
            full += [(first, last) for last in lasts[room - 1 : room]]
        return union(full)

    def _may(self, formula: Formula) -> Ticks:
        if formula not in self._possible:
            self._possible[formula] = truth(formula, self._may_stand, self._must_stand)
        return self._possible[formula]

    def _may_stand(self, atom: At) -> Ticks:
        nodes = self._distances.nodes_for(atom.place)
        possible = self.itineraries[atom.trailer].may_stand(nodes)
        return difference(possible, self._full(atom.trailer, nodes))

    def _must_stand(self, atom: At) -> Ticks:
        return self.itineraries[atom.trailer].must_stand(self._distances.nodes_for(atom.place))

    def _will_stand(self, atom: At) -> Ticks:
        return self.itineraries[atom.trailer].will_stand(self._distances.nodes_for(atom.place))

    def _wanted(self, atom: At) -> Ticks:
        return self.itineraries[atom.trailer].wanted(self._distances.nodes_for(atom.place))

    def _free(self, formula: Formula) -> Ticks:
        """Return the steps at which the formula should hold with no extra work."""
        return intersection(truth(formula, self._will_stand), self._may(formula))

    def _options(self, need: Need) -> Iterator[list[Need]]:
        match need.formula:
            case Or(parts):
                yield from self._sides(need, parts)
            case Eventually(a, b, part):
                yield from self._moments(need, a, b, part)
            case Until() as until:
                yield from self._handovers(need, until)
            case Not(Until(a, b, hold, goal)):
                never, broken = negation(goal), negation(hold)
                escapes = (
                    [need.part(broken, step, step), *need.after(step)]
                    + [need.part(never, need.first + a, step)] * (need.first + a <= step)
                    for step in self._candidates(broken, need.first, need.first + b - 1, False)
                )
                yield from chain([[need.part(never, need.first + a, need.last + b)]], escapes)

    def _sides(self, need: Need, parts: tuple[Formula, ...]) -> Iterator[list[Need]]:
        """Offer each part for as long as it is free, or until the missions' wishes change."""
        ends = [end for atom in atoms(need.formula) for _, end in self._wanted(atom)]
        change = min((end for end in ends if end >= need.first), default=inf)
        costs = {}
        for part in parts:
            possible = min(need.last, _end_of_run(self._may(part), need.first))
            costs[possible, part] = self._cost(part, need.first, possible) + _LAST_RESORT
            last = min(possible, change)
            costs[last, part] = self._cost(part, need.first, last)
            costs[min(possible, _end_of_run(self._free(part), need.first)), part] = 0.0
        for last, part in sorted(costs, key=lambda option: (costs[option], -option[0])):
            if last >= need.first:
                yield [need.part(part, need.first, last)._replace(chosen=True), *need.after(last)]

    def _moments(self, need: Need, a: float, b: float, part: Formula) -> Iterator[list[Need]]:
        first, last, recurs = need.first + a, need.first + b, need.last > need.first
        throughout = [need.part(part, last, max(last, need.last + a))]
        handling = self._distances.network.hitch_s + self._distances.network.unhitch_s
        cramped = (b - a - 2) * self._distances.network.step_s <= 2 * handling
        if recurs and cramped:
            yield throughout
        lazy = recurs or need.lazy
        for step in self._candidates(part, first, last, lazy):
            early = (step - first) // 2 if lazy else step - first
            late = min(last + need.late, _end_of_run(self._may(part), step)) - step
            moment = need.part(part, step, step)._replace(early=early, late=late)
            yield [moment, *need.after(step - a)]
        if recurs and not cramped:
            yield throughout

    def _handovers(self, need: Need, until: Until) -> Iterator[list[Need]]:
        first, last = need.first + until.from_s, need.first + until.to_s
        last = min(last, _end_of_run(self._may(until.hold), need.first) + 1)
        for step in self._candidates(until.goal, first, last, need.last > need.first):
            goal = need.part(until.goal, step, step)._replace(early=step - first, late=last - step)
            rest = need.after(step - until.from_s)
            if step == need.first:
                yield [goal, *rest]
                continue
            # The goal may come later than it could, so hold out to the end if that is possible.
            for end in dict.fromkeys((last - 1, step - 1)):
                yield [need.part(until.hold, need.first, end), goal, *rest]

    def _candidates(self, part: Formula, first: float, last: float, latest: bool) -> list[float]:
        """List steps of a range at which the part may hold: free ones, then the soonest."""
        window = union([(first, last)])
        possible = intersection(self._may(part), window)
        if not possible:
            return []
        free = intersection(self._free(part), window)
        ends = [end for _, end in reversed(possible)]
        starts = [start for start, _ in possible]
        if latest:
            return list(dict.fromkeys([end for _, end in free[-1:]] + ends + starts))
        middle = (starts[0] + ends[0]) // 2
        safely_free = [start for start, _ in free[:1] if start <= middle]
        halfway = [middle] * contains(possible, middle)
        return list(dict.fromkeys(safely_free + starts + halfway + ends))

    def _cost(self, formula: Formula, first: float, last: float) -> float:
        """Guess the trouble that a formula makes: 1 for a move, 2 for a mission held up."""
        match formula:
            case Not(At() as atom):
                if held_up := [
                    run for run in self._wanted(atom) if run[0] <= last >= first <= run[1]
                ]:
                    return 2 + 1 / (2 + held_up[0][0])
                return float(_end_of_run(self._free(formula), first) < last)
            case At():
                free = _end_of_run(self._free(formula), first) >= last
                return 0.0 if free else self._move_cost(formula)
            case Always(a, b, part):
                return self._cost(part, first + a, last + b)
            case Eventually(_, b, part):
                return self._cost(part, first + b, last + b)
            case Or(parts):
                return min((self._cost(part, first, last) for part in parts), default=inf)
        return sum(self._cost(part, first, last) for part in parts_of(formula))

    def _move_cost(self, atom: At) -> float:
        nodes, origin = self._distances.nodes_for(atom.place), self.itineraries[atom.trailer].origin
        snapshot, yard = self._snapshot, self._distances.network.yard
        room = sum(yard.node[node].capacity for node in nodes - snapshot.held_doors)
        room -= sum(
            t.node in nodes for name, t in snapshot.trailers.items() if name != atom.trailer
        )
        lead_s = max(0.0, origin.arrival_s(nodes, 1) - snapshot.now_s)
        return 1.5 - 0.5 / (1 + lead_s / 600) + 0.5 * (room <= 0) + 2 * (origin.node is None)


def _end_of_run(steps: Ticks, step: float) -> float:
    """Return the last step of the run that holds this one, or the step before if none does."""
    return next((last for first, last in steps if first <= step <= last), step - 1)


def _urgency(need: Need) -> float:
    formula = need.formula
    # The next round of a `|` waits for what the last one has set going.
    later = horizon_s(formula) if need.round else 0
    return need.first + (formula.to_s if isinstance(formula, Eventually | Until) else later)
