"""The rolling planner that the node and the simulator share."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.snapshot import Schedule, Snapshot
from truck_fleet_planner.milp.solver import require_solver
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.planning.deadline import Deadline
from truck_fleet_planner.planning.formulas.planner import FormulaPlanner
from truck_fleet_planner.planning.options import RollingOptions
from truck_fleet_planner.planning.projection import Projection
from truck_fleet_planner.planning.routing.deadlocks import Deadlocks
from truck_fleet_planner.planning.tours.planner import MovePlanner
from truck_fleet_planner.planning.tours.simple_rules import Rule
from truck_fleet_planner.planning.vetting import vet
from truck_fleet_planner.planning.window.planner import LanePlanner, suits_lanes
from truck_fleet_planner.planning.work.expected import Expectation
from truck_fleet_planner.planning.work.finder import WorkFinder
from truck_fleet_planner.planning.work.people import as_work

_SEARCHING = 0.9
"""The share of the time limit for searches. The rest is for ending them and checking the plan."""
_FOR_FORMULAS, _FOR_WINDOW = 0.7, 0.8
"""The shares of what is then left, so that there is time for tours if these use up theirs."""


class RollingPlanner:
    """Answers each snapshot with a checked plan, from the model that suits the yard."""

    def __init__(
        self,
        scenario: Scenario,
        options: RollingOptions | None = None,
        *,
        rule: Rule | None = None,
        expectation: Expectation | None = None,
    ) -> None:
        """A study may put another rule in the policy's place, or give other expected hauls."""
        options = options or RollingOptions()
        options = replace(options, solver=require_solver(options.solver))
        # The planner must learn of trailers, missions and events only from snapshots.
        self._scenario = Scenario(
            scenario.step_s,
            scenario.yard,
            scenario.trucks,
            handling=scenario.handling,
            tariff=scenario.tariff,
        )
        self._network = Network(self._scenario)
        self._time_limit_s, self._weights = options.time_limit_s, options.weights
        self._finder, deadlocks = WorkFinder(self._network, options, expectation), Deadlocks()
        self._moves = MovePlanner(self._finder, deadlocks, options, rule)
        self._formulas = FormulaPlanner(self._network, self._finder, options)
        self._lanes = None
        if suits_lanes(self._network, options):
            self._lanes = LanePlanner(self._network, self._finder, deadlocks, options)

    def replan(self, snapshot: Snapshot) -> Schedule:
        """Return the steps that are to follow the snapshot's committed ones."""
        with _no_garbage_collection():
            return self._replan(snapshot, Deadline(_SEARCHING * self._time_limit_s))

    def _replan(self, snapshot: Snapshot, deadline: Deadline) -> Schedule:
        self._finder.expectation.learn(snapshot)
        snapshot = as_work(snapshot, self._weights.road_truck)
        guided = self._formulas.guide(snapshot, deadline.part(_FOR_FORMULAS))
        snapshot = guided.snapshot
        start, fallback = partial(Projection, self._network, snapshot), ""
        lanes, rows = self._lanes, guided.rows
        answer = lanes.replan(start(), rows, deadline.part(_FOR_WINDOW)) if lanes else ""
        if isinstance(answer, str):
            fallback, answer = answer, self._moves.replan(start(), rows, deadline)
        plan, schedule = answer
        plan, fault = vet(self._scenario, plan)
        fallback = f"the checker refused part of a plan by {fault}" if fault else fallback
        return replace(
            schedule,
            steps=tuple(plan.added),
            replan_at_s=min(schedule.replan_at_s, guided.review_s),
            unserved_calls={**schedule.unserved_calls, **guided.unserved_calls},
            refused=guided.refused,
            doubts=guided.doubts,
            fallback=fallback or schedule.fallback,
            cut_short=schedule.cut_short or guided.cut_short,
        )


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """Keep a replan's many short-lived tuples from setting off scans of the whole heap."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
