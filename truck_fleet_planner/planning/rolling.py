"""The rolling planner that the node and the simulator share."""

from dataclasses import replace

from truck_fleet_planner.milp.solver import require_solver
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.planning.lanes import LanePlanner
from truck_fleet_planner.planning.moves.planner import MovePlanner
from truck_fleet_planner.planning.obligations import with_obligations
from truck_fleet_planner.planning.options import RollingOptions
from truck_fleet_planner.planning.site import Site
from truck_fleet_planner.planning.snapshot import Schedule, Snapshot
from truck_fleet_planner.planning.vetting import vet


class RollingPlanner:
    """Answers each snapshot with a checked plan, from the model that suits the yard."""

    def __init__(self, scenario: Scenario, options: RollingOptions | None = None) -> None:
        options = options or RollingOptions()
        options = replace(options, solver=require_solver(options.solver))
        # The planner must learn of trailers, missions and events only from snapshots.
        self._scenario = Scenario(
            scenario.step_s, scenario.yard, scenario.trucks, handling=scenario.handling
        )
        self._site = Site(self._scenario)
        self._moves = MovePlanner(self._site, options)
        by_lane = options.policy == "milp" and options.model != "move"
        self._lanes = LanePlanner(self._site, options, self._moves.job_s) if by_lane else None

    def replan(self, snapshot: Snapshot) -> Schedule:
        """Return the steps that are to follow the snapshot's committed ones."""
        snapshot, refused = with_obligations(self._site, snapshot)
        answer = self._lanes.replan(snapshot) if self._lanes else ""
        fallback = ""
        if isinstance(answer, str):
            fallback, answer = answer, self._moves.replan(snapshot)
        plan, schedule = answer
        plan, fault = vet(self._scenario, plan)
        fallback = f"the checker refused part of a plan: {fault}" if fault else fallback
        return replace(
            schedule,
            steps=tuple(plan.added),
            refused=refused,
            fallback=fallback or schedule.fallback,
        )
