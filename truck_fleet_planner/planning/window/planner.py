"""One lane-level replan, with a watch on whether its windows lead anywhere."""

from math import inf

from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.snapshot import Schedule, Snapshot
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.planning.options import RollingOptions
from truck_fleet_planner.planning.projection import Projection
from truck_fleet_planner.planning.window.model import plan_window, window_size

_MOST_NODES_CHOSEN = 40
_LARGEST_CHOSEN = 8_000
"""Beyond this many variables a window takes too long to be worth choosing."""
_LARGEST_FORCED = 400_000
_PATIENCE_JOBS = 8


def suits_lanes(network: Network, options: RollingOptions) -> bool:
    """Whether the lane-level model is asked for, or the yard is small enough to choose it."""
    small = options.model == "auto" and len(network.yard.nodes) <= _MOST_NODES_CHOSEN
    return options.policy == "milp" and (small or options.model == "lane")


class LanePlanner:
    """Solves a window from the end of the committed steps."""

    def __init__(self, network: Network, options: RollingOptions, typical_haul_s: float) -> None:
        self._network, self._options = network, options
        self._patience_s = _PATIENCE_JOBS * typical_haul_s
        self._goals: frozenset[tuple[str, int]] = frozenset()
        self._progress_s = 0.0
        self._trouble = ""
        self._drains_idle = any(truck.aux_kw for truck in network.trucks.values())
        """With no work, such trucks only take turns to charge, which needs no window."""

    def replan(self, snapshot: Snapshot) -> tuple[Projection, Schedule] | str:
        """Return the new plan, or why the windows gave none: nothing, if they were not tried."""
        plan = Projection(self._network, snapshot)
        trailers = plan.trailers.values()
        if self._drains_idle and all(each.node and not each.goals for each in trailers):
            return ""
        size = window_size(self._network, plan.start, self._options)
        if self._options.model == "auto" and size > _LARGEST_CHOSEN:
            return ""
        if size > _LARGEST_FORCED:
            return "the lane-level window is too large"
        if self._watch(plan):
            return self._trouble
        if any(step.pinned for step in snapshot.planned) and not plan.extend(snapshot.planned):
            return plan, self._schedule(plan, inf, cut_short=False)
        plan = Projection(self._network, snapshot)
        window = plan_window(self._network, plan.start, self._options)
        if window.steps is None:
            return "the lane-level window found no plan"
        waiting_helps = not self._options.progress and window.review_s < inf
        if window.stalled and not plan.steps and not waiting_helps:
            self._trouble = "the lane-level window found no way forward"
            return self._trouble
        plan.extend(window.steps)
        return plan, self._schedule(plan, window.review_s, window.cut_short)

    def _watch(self, plan: Projection) -> str:
        """Leave a knot to the other model until some stay has begun."""
        goals = frozenset((x, len(each.goals)) for x, each in plan.trailers.items() if each.goals)
        driving = any(
            step.do is Do.DRIVE for step in plan.snapshot.planned + plan.snapshot.committed
        )
        if self._goals - goals:
            self._trouble = ""
        if self._goals - goals or not driving:
            self._progress_s = plan.now_s
        self._goals = goals
        if plan.now_s > self._progress_s + self._patience_s:
            self._trouble = "the lane-level windows made no progress"
        return self._trouble

    def _schedule(self, plan: Projection, review_s: float, cut_short: bool) -> Schedule:
        # The horizon recedes as soon as the first truck has nothing left but to follow it.
        ends_s = [step.end_s for step, *_ in plan.steps if step.end_s > plan.now_s]
        replan_at_s = min([review_s, *ends_s]) if ends_s or not plan.steps else plan.now_s
        replan_at_s = max(replan_at_s, plan.now_s + self._network.step_s / 2)
        return Schedule(tuple(plan.added), replan_at_s, "lane", cut_short=cut_short)
