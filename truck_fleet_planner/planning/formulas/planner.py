"""Works the clauses of a snapshot into its trailers, planning only the groups that have changed."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from math import inf
from typing import NamedTuple

from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.reasons import Reason
from truck_fleet_planner.core.snapshot import Clause, Duty, Guidance, Snapshot, TrailerState
from truck_fleet_planner.planning.deadline import Deadline
from truck_fleet_planner.planning.formulas.calls import PlannedCalls
from truck_fleet_planner.planning.formulas.forecast import Outset, TimedHaul, forecast_of
from truck_fleet_planner.planning.formulas.groups import Group, groups_of, helpers_for
from truck_fleet_planner.planning.formulas.itineraries import GroupPlan, GroupPlanner
from truck_fleet_planner.planning.formulas.proofs import Prover
from truck_fleet_planner.planning.formulas.rows import ClauseRows
from truck_fleet_planner.planning.formulas.screening import Screen, Screening, as_range, state_of
from truck_fleet_planner.planning.options import RollingOptions
from truck_fleet_planner.planning.projected import ProjectedTrailer
from truck_fleet_planner.planning.projection import Projection
from truck_fleet_planner.planning.work.finder import WorkFinder

_DOUBT = "no way to meet it has been found so far, and the planner keeps trying"
_LEAST_S = 0.3


class Guided(NamedTuple):
    """A snapshot whose trailers carry what the formulas ask of them."""

    snapshot: Snapshot
    rows: ClauseRows = ClauseRows()
    refused: Mapping[str, str] = {}
    doubts: Mapping[str, str] = {}
    unserved_calls: Mapping[str, Reason] = {}
    review_s: float = inf
    cut_short: bool = False


class FormulaPlanner:
    """Remembers each group's plan, so that trailers keep to it and few replans need its MILP."""

    def __init__(self, network: Network, finder: WorkFinder, options: RollingOptions) -> None:
        self._network, self._finder, self._options = network, finder, options
        self._prover = Prover(network, options.solver)
        self._calls = PlannedCalls(network, finder.typical_haul_s)
        self._screenings: dict[str, Screening] = {}
        self._plans: dict[tuple[str, ...], tuple[object, GroupPlan]] = {}

    def guide(self, snapshot: Snapshot, deadline: Deadline) -> Guided:
        """Return the snapshot with guidance and bans, and the clauses that are in trouble."""
        if not snapshot.clauses:
            self._screenings, self._plans = {}, {}
            self._prover.forget_all_but(())
            return Guided(snapshot)
        # However short the limit, one group gets a moment: without an answer its trailers wait.
        deadline = Deadline(max(deadline.left_s, _LEAST_S))
        guided = self._guide(self._calls.apply(snapshot), deadline)
        if self._calls.review(snapshot, guided.snapshot, self._finder.roads):
            guided = self._guide(self._calls.apply(snapshot), deadline)
        review_s = min(guided.review_s, self._calls.review_s)
        return guided._replace(unserved_calls=self._calls.waits(guided.snapshot), review_s=review_s)

    def _guide(self, snapshot: Snapshot, deadline: Deadline) -> Guided:
        project = cache(partial(Projection, self._network, snapshot))
        groups = self._groups(snapshot)
        earlier, self._plans = self._plans, {}
        known = cache(partial(self._guidance, snapshot, [plan for _, plan in earlier.values()]))
        self._prover.forget_all_but(snapshot.clauses)
        plans, cut_short = [], False
        # Those that had too little time in the last replan come first in this one.
        hurried = {key for key, (_, plan) in earlier.items() if plan.put_off}
        for group in sorted(groups, key=lambda each: tuple(each.clauses) not in hurried):
            key = tuple(group.clauses)
            before, plan = earlier.get(key, (None, None))
            state = plan and _state(snapshot, group, plan)
            if plan is None or before != state or plan.review_s <= snapshot.now_s:
                plan = self._plan(project(), group, known(), deadline)
                state = _state(snapshot, group, plan)
                cut_short |= plan.cut_short
                if plan.missed:
                    proofs = self._prover.refusals(snapshot, group.clauses, plan.missed, deadline)
                    plan = plan._replace(refused=proofs)
            self._plans[key] = state, plan
            plans.append((group, plan))
        refused = {key: proof for _, plan in plans for key, proof in plan.refused.items()}
        guided = replace(snapshot, trailers=self._guided(snapshot, [plan for _, plan in plans]))
        return Guided(
            guided,
            self._rows(guided, plans),
            refused,
            doubts={key: _DOUBT for _, plan in plans for key in plan.missed if key not in refused},
            review_s=min((plan.review_s for _, plan in plans), default=inf),
            cut_short=cut_short,
        )

    def _plan(
        self,
        projection: Projection,
        group: Group,
        known: Mapping[str, Guidance],
        deadline: Deadline,
    ) -> GroupPlan:
        roads, typical_s = self._finder.roads_in(projection.start), self._finder.typical_haul_s
        off_limits = {name: each.off_limits for name, each in known.items()}
        planner = GroupPlanner(projection, roads, self._options, typical_s, group, off_limits)
        return planner.plan(deadline)

    def _rows(self, snapshot: Snapshot, plans: Iterable[tuple[Group, GroupPlan]]) -> ClauseRows:
        """Leave out the groups whose clauses hold under any timing that a tour could have."""
        typical_s, weights = self._finder.typical_haul_s, self._options.weights
        reach_s = (weights.lookahead_hauls + weights.tour_length) * typical_s
        project, groups = cache(partial(Projection, self._network, snapshot)), []
        for group, plan in plans:
            firsts = [hauls[0] for hauls in plan.itineraries.values() if hauls]
            soon = any(haul.from_s <= snapshot.now_s + reach_s for haul in firsts)
            due_s = min((haul.drop_s for haul in firsts), default=inf) + plan.slack_s
            if soon and (len(group.bound) > 1 or due_s <= snapshot.now_s + reach_s / 2):
                forecast = forecast_of(project(), group.clauses, group.bound, typical_s)
                left = {
                    name: _left_of(hauls, forecast.outsets[name], project().start.trailers[name])
                    for name, hauls in plan.itineraries.items()
                    if name in group.bound
                }
                groups.append((forecast, left))
        return ClauseRows(groups, typical_s)

    def _groups(self, snapshot: Snapshot) -> list[Group]:
        network, screen = self._network, Screen(self._network, snapshot)
        clauses: dict[str, Clause] = {key: as_range(each) for key, each in snapshot.clauses.items()}
        self._screenings = {
            key: screen.screen(each, self._screenings.get(key)) for key, each in clauses.items()
        }
        helpers = {
            key: helpers_for(network, self._finder.roads, snapshot, screen, clauses[key])
            for key, each in self._screenings.items()
            if not each.sure
        }
        return list(groups_of(network, snapshot, clauses, self._screenings, helpers))

    def _guidance(self, snapshot: Snapshot, plans: Iterable[GroupPlan]) -> dict[str, Guidance]:
        guidance: dict[str, Guidance] = {}
        for key, screening in self._screenings.items():
            for name, nodes in screening.off_limits.items():
                if nodes:
                    nodes = nodes | guidance[name].off_limits if name in guidance else nodes
                    guidance[name] = Guidance(nodes, owner=snapshot.clauses[key].owner)
        for plan in plans:
            guidance |= plan.guidance
        return guidance

    def _guided(self, snapshot: Snapshot, plans: Sequence[GroupPlan]) -> dict[str, TrailerState]:
        guidance, trailers = self._guidance(snapshot, plans), dict(snapshot.trailers)
        reserved = [ban for plan in plans for ban in plan.reserved]
        for name, each in guidance.items():
            trailers[name] = trailers[name]._replace(guidance=each)
        for name, state in trailers.items() if reserved else ():
            if not (state.guidance and state.guidance.directs):
                trailers[name] = state._replace(bans=tuple(reserved))
        return trailers


def _left_of(
    hauls: Sequence[TimedHaul], outset: Outset, trailer: ProjectedTrailer
) -> Sequence[TimedHaul]:
    """Return an itinerary without a haul that committed steps end, nor a drop in the past."""
    if hauls and trailer.next_goal is None:
        return hauls[1:]
    if hauls and outset.hitched:
        return [hauls[0].later(max(0.0, outset.free_s - hauls[0].drop_s)), *hauls[1:]]
    return hauls


def _state(snapshot: Snapshot, group: Group, plan: GroupPlan) -> object:
    """Return all that must stay the same for a group's plan to stand."""
    names = snapshot.trailers if plan.strands else (*group.bound, *group.rivals)
    trailers = [(name, state_of(snapshot.trailers[name])) for name in names]
    clauses = list(snapshot.clauses) if plan.strands else []
    at_work = [
        name
        for name, truck in snapshot.trucks.items()
        if truck.duty is Duty.ON and not truck.crew.is_off(snapshot.now_s)
    ]
    closures = snapshot.closed_lanes, snapshot.held_doors, snapshot.blocked_nodes
    return trailers, clauses, at_work, closures
