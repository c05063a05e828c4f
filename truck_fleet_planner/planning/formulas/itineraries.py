"""Plans one group's itineraries, and says what each of its trailers is to do next."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from math import inf
from typing import NamedTuple

from truck_fleet_planner.core.roads import Roads
from truck_fleet_planner.core.snapshot import Ban, Goal, Guidance
from truck_fleet_planner.model.duty import shared
from truck_fleet_planner.model.formula import At, Count, Formula, atoms
from truck_fleet_planner.mtl.syntax import first_tick
from truck_fleet_planner.planning.deadline import Deadline
from truck_fleet_planner.planning.formulas.cells import deadlines, edges_for
from truck_fleet_planner.planning.formulas.flow import Caution, Setting
from truck_fleet_planner.planning.formulas.forecast import (
    Itineraries,
    Outset,
    TimedHaul,
    forecast_of,
)
from truck_fleet_planner.planning.formulas.groups import (
    MOST_TRAILERS,
    Group,
    small_places,
    urgency,
)
from truck_fleet_planner.planning.formulas.model import Candidate, Choice, ItineraryModel
from truck_fleet_planner.planning.formulas.screening import parts_named
from truck_fleet_planner.planning.formulas.zones import Nodes, Zoning
from truck_fleet_planner.planning.options import RollingOptions
from truck_fleet_planner.planning.projection import Projection

_CAUTIONS = (Caution(1.5, 0.75), Caution(1.0, 0.4), Caution(0.9, 0.0, rounds_up=False))
"""Itineraries are first sought that survive delays, and last ones that need luck."""
_MOST_GOALS = 3
_GAP, _GAP_WITH_MISSES = 0.03, 1e-4
_DELAYS_HAULS = (0.5, 1, 2, 4, 8, 16, 64)


class GroupPlan(NamedTuple):
    """What was decided for a group. It stands until one of its trailers changes, or `review_s`."""

    itineraries: Itineraries
    guidance: Mapping[str, Guidance]
    reserved: Sequence[Ban]
    """Small places that are kept free for a trailer."""
    missed: Collection[str]
    """The clauses that it does not meet."""
    slack_s: float
    """How much later all its hauls could be made at no loss."""
    review_s: float
    cut_short: bool
    strands: bool
    """It never takes some trailer to its next goal, which any change in the yard may mend."""
    put_off: bool
    """Other groups had used up the time."""
    refused: Mapping[str, str] = {}
    """The proofs for those of the missed clauses that cannot be met."""


class GroupPlanner:
    """Solves the itinerary model with less and less caution, until clauses and goals are met."""

    def __init__(
        self,
        plan: Projection,
        roads: Roads,
        options: RollingOptions,
        typical_haul_s: float,
        group: Group,
        off_limits: Mapping[str, Nodes],
    ) -> None:
        """`off_limits` is where the clauses of the yard do not let other trailers be shunted."""
        self._plan, self._network, self._roads = plan, plan.network, roads
        self._options, self._typical_s, self._group = options, typical_haul_s, group
        snapshot, clauses = plan.snapshot, group.clauses.values()
        trailers = (*group.bound, *group.rivals)
        self._forecast = forecast_of(plan, group.clauses, trailers, typical_haul_s)
        outsets = dict(self._forecast.outsets)
        able = [name for name in trailers if name in outsets and self._can_move(outsets[name])]
        able.sort(key=lambda name: (name in group.rivals, urgency(snapshot, name)))
        self._movers = able[:MOST_TRAILERS]
        for name in self._movers:
            outsets[name] = outsets[name]._replace(goals=outsets[name].goals[:_MOST_GOALS])
        self._forecast.outsets = outsets
        self._zoning = Zoning(
            plan.network, roads, plan.start, self._movers, off_limits, typical_haul_s
        )
        self._small = [nodes for each in clauses for nodes in small_places(plan.network, each)]
        self._candidates = {name: self._candidate(name) for name in self._movers}

    def plan(self, deadline: Deadline) -> GroupPlan:
        """Return the group's plan. If no solve ends by the deadline, its trailers wait."""
        put_off = deadline.passed and bool(self._movers)
        choice = self._choose(deadline)
        itineraries = choice.itineraries if choice else {}
        missed = self._forecast.misses(itineraries)
        slack_s = self._slack_s(itineraries, sum(missed.values()))
        present = [name for name in self._group.bound if name in self._forecast.outsets]
        guidance = {name: self._guidance(name, itineraries, slack_s) for name in present}
        strands = self._stranded(itineraries) > 0
        # With more time, a bolder solve might have freed the trailer.
        unfinished = not choice or (strands and deadline.passed)
        review_s = self._review_s(itineraries, slack_s, troubled=bool(missed) or unfinished)
        if put_off:
            review_s = self._plan.now_s + self._network.step_s
        reserved = list(self._reserved(itineraries))
        cut_short = unfinished or bool(choice and choice.cut_short)
        return GroupPlan(
            itineraries,
            guidance,
            reserved,
            list(missed),
            slack_s,
            review_s,
            cut_short,
            strands,
            put_off,
        )

    def _stranded(self, itineraries: Itineraries) -> int:
        """Count the trailers that could move, and are never taken to their next goal elsewhere."""
        count = 0
        for name in self._movers:
            outset, hauls = self._forecast.outsets[name], itineraries.get(name, ())
            goal = next((x for x in outset.goals if outset.node not in x.nodes), None)
            count += goal is not None and not any(haul.node in goal.nodes for haul in hauls)
        return count

    def _can_move(self, outset: Outset) -> bool:
        held = outset.node in self._plan.start.held_doors and not outset.hitched
        return outset.free_s < inf and not held

    def _candidate(self, name: str) -> Candidate:
        outset, snapshot, network = self._forecast.outsets[name], self._plan.snapshot, self._network
        places = [
            network.stores_of(atom.place)
            for clause in self._group.clauses.values()
            for atom in atoms(clause.formula)
            if isinstance(atom, Count) or (isinstance(atom, At) and atom.trailer == name)
        ]
        places += [nodes for nodes in self._small if outset.node in nodes]
        haulers = self._plan.start.trailers[name].haulers(network)
        trucks = [y for x, y in self._plan.start.trucks.items() if y.takes_work and x in haulers]
        arrivals_s = (
            truck.free_s
            + self._roads.between_s(truck.node, outset.node, False)
            + (self._typical_s / 2 if truck.trailer else 0.0)
            for truck in trucks
        )
        purposes = (step.purpose for step in snapshot.planned + snapshot.committed)
        planned = next((x.target for x in purposes if x and x.trailer == name), None)
        zones, off = self._zoning.zones(outset, places), shared([x.crew.time_off for x in trucks])
        return Candidate(zones, min(arrivals_s, default=inf), planned, off)

    def _after_breaks_s(self, until_s: float) -> Iterator[float]:
        """Yield the events of each trailer as if it were freed by the end of a near break."""
        for name, candidate in self._candidates.items():
            if (off := candidate.time_off) and off.from_s < until_s and off.until_s < inf:
                outset = self._forecast.outsets[name]
                free_s = max(outset.free_s, off.until_s)
                yield from self._events_s(outset._replace(hitched=False, free_s=free_s, stands=()))

    def _events_s(self, outset: Outset) -> Iterator[float]:
        """Yield when a trailer is freed or lifted, its goals get ready, and the last may end."""
        end_s = max(self._plan.now_s, outset.free_s)
        if not outset.hitched:
            yield end_s
        yield from (stand.to_s + self._network.step_s for stand in outset.stands)
        for goal in outset.goals:
            if goal.ready_s > end_s:
                yield goal.ready_s
            end_s = max(end_s + 2 * self._typical_s, goal.ready_s) + goal.stay_s
        if outset.goals:
            yield end_s

    def _times_s(self) -> list[float]:
        step_s, events_s = self._network.step_s, list[float]()
        for name in self._movers:
            events_s += self._events_s(self._forecast.outsets[name])
        haul = self._typical_s / step_s
        events = [first_tick(time_s, step_s) for time_s in events_s if time_s < inf]
        hauls = 2 + sum(1 + len(self._forecast.outsets[name].goals) for name in self._movers)
        clauses = self._group.clauses.values()
        edges = edges_for(clauses, self._forecast.tick, haul, events, 2 * hauls * haul)
        # What cannot be hauled before a break needs time after it.
        if after := [first_tick(x, step_s) for x in self._after_breaks_s(edges[-1] * step_s)]:
            edges = edges_for(clauses, self._forecast.tick, haul, events + after, 2 * hauls * haul)
        return [edge * step_s for edge in edges]

    def _choose(self, deadline: Deadline) -> Choice | None:
        if not self._movers:
            return Choice({}, 0.0, cut_short=False)
        options, times_s = self._options, self._times_s()
        trucks = sum(truck.takes_work for truck in self._plan.start.trucks.values())
        best: tuple[tuple[float, int], Choice, ItineraryModel] | None = None
        for caution in _CAUTIONS:
            if deadline.passed:
                break
            if best and not caution.rounds_up and not best[0][0]:
                break  # No mission is worth a plan that keeps the clauses only by luck.
            setting = Setting(
                self._network, self._roads, options.weights, times_s, self._typical_s, caution
            )
            model = ItineraryModel(setting, self._forecast, self._candidates, self._zoning, trucks)
            if choice := model.solve(options.solver, deadline.left_s, _GAP):
                flaws = self._forecast.total(choice.itineraries), self._stranded(choice.itineraries)
                if best is None or flaws < best[0]:
                    best = flaws, choice, model
                if not any(flaws):
                    break
        if best and best[1].misses and not deadline.passed:
            # Beside the cost of a miss, the gap would hide any number of needless hauls.
            exact = best[2].solve(options.solver, deadline.left_s / 2, _GAP_WITH_MISSES)
            if exact and self._forecast.total(exact.itineraries) <= best[0][0]:
                return exact
        return best[1] if best else None

    def _slack_s(self, itineraries: Itineraries, missed: float) -> float:
        """Return how much later all hauls could be made at no loss."""
        slack_s = 0.0
        for delay_s in (hauls * self._typical_s for hauls in _DELAYS_HAULS):
            late = {x: [self._delayed(x, y, delay_s) for y in itineraries[x]] for x in itineraries}
            if self._forecast.total(late) > missed:
                return slack_s
            slack_s = delay_s
        return inf

    def _delayed(self, name: str, haul: TimedHaul, delay_s: float) -> TimedHaul:
        """A haul that slips into a break waits for its end."""
        off = self._candidates[name].time_off
        if off and off.from_s <= haul.lift_s + delay_s < off.until_s < inf:
            return haul.later(off.until_s - haul.lift_s)
        return haul.later(delay_s)

    def _owner(self, name: str) -> str:
        """Name a formula or rule that is about a trailer, or else the one that it gives way to."""
        clauses = list(self._group.clauses.values())
        return next((x for x in clauses if _is_about(x.formula, name)), clauses[0]).owner

    def _guidance(self, name: str, itineraries: Itineraries, slack_s: float) -> Guidance:
        outset, hauls = self._forecast.outsets[name], itineraries.get(name, ())
        off_limits = self._off_limits(name, itineraries)
        owner = self._owner(name)
        if not hauls:
            return Guidance(off_limits, True, owner=owner)
        haul, goal = hauls[0], Goal(owner, hauls[0].nodes, 0.0)
        # The trailer may yet make stays where it is, before it is hauled to the next.
        own = next((x for x in outset.goals if outset.hitched or outset.node not in x.nodes), None)
        for each in outset.goals[:1] if own is None else [own]:
            goal = each._replace(nodes=haul.nodes) if haul.nodes <= each.nodes else goal
        if (due_s := haul.drop_s + slack_s / 2) < goal.latest_s + 2 * self._typical_s:
            latest_s = min(due_s, goal.latest_s)
            goal = goal._replace(ready_s=min(goal.ready_s, due_s), latest_s=latest_s, firm=True)
        return Guidance(off_limits, True, goal, self._from_s(name, itineraries), owner)

    def _from_s(self, name: str, itineraries: Itineraries) -> float:
        """Return when the first haul may begin, not waiting for the grid's edge if need not be."""
        outset, (haul, *rest) = self._forecast.outsets[name], itineraries[name]
        if haul.from_s <= max(outset.free_s, self._plan.now_s) + self._network.step_s:
            prompt = {**itineraries, name: [haul.later(outset.free_s - haul.lift_s), *rest]}
            if outset.hitched or self._forecast.total(prompt) <= self._forecast.total(itineraries):
                return -inf
        return haul.from_s

    def _off_limits(self, name: str, itineraries: Itineraries) -> Nodes:
        """Return the nodes to which shunting a trailer now would spoil the plan."""
        if name not in self._candidates:
            return self._network.stores
        outset, hauls = self._forecast.outsets[name], itineraries.get(name, ())
        missed, harmless = self._forecast.total(itineraries), list[Nodes]()
        start_s, end_s = outset.free_s, outset.free_s + 2 * self._typical_s
        onward = [haul.later(max(0.0, end_s - hauls[0].lift_s)) for haul in hauls]
        for zone in self._candidates[name].zones:
            shunt = TimedHaul(zone.nodes, zone.node, start_s, start_s, end_s)
            tries = ([shunt, *onward], [shunt._replace(drop_s=start_s), *onward])
            if all(self._forecast.total({**itineraries, name: x}) <= missed for x in tries):
                harmless.append(zone.nodes)
        return self._network.stores.difference(*harmless)

    def _reserved(self, itineraries: Itineraries) -> Iterator[Ban]:
        for name in self._group.bound:
            for haul in itineraries.get(name, ()):
                small = any(haul.nodes <= nodes for nodes in self._small)
                if small and self._zoning.room(haul.nodes, inf) == 1:
                    to_s = haul.drop_s + 2 * self._typical_s
                    yield Ban(haul.nodes, haul.lift_s, to_s, self._owner(name))

    def _review_s(self, itineraries: Itineraries, slack_s: float, troubled: bool) -> float:
        """Plan again when a haul is overdue, when a far one comes near, or as intervals pass."""
        now_s, step_s = self._plan.now_s, self._network.step_s
        firsts = [hauls[0] for x, hauls in itineraries.items() if hauls and x in self._group.bound]
        grace_s = slack_s / 2 if len(self._group.bound) == 1 else 0.0
        times_s = [haul.drop_s + grace_s for haul in firsts]
        far_s = [x.from_s for x in firsts if x.from_s > now_s + 4 * self._typical_s]
        times_s += [from_s - max(2 * self._typical_s, (from_s - now_s) / 5) for from_s in far_s]
        finite = (each for each in self._group.clauses.values() if each.last < inf)
        ticks = (tick for each in finite for tick in deadlines(each) if tick > self._forecast.tick)
        times_s.append(max(min(ticks, default=inf) * step_s, now_s + 3 * self._typical_s))
        if troubled or len(self._movers) == MOST_TRAILERS:
            times_s.append(now_s + 2 * self._typical_s)
        return max(min(times_s), now_s + self._typical_s / 4, now_s + step_s)


def _is_about(formula: Formula, name: str) -> bool:
    named, counts = parts_named(formula)
    return name in named or bool(counts)
