"""One move-level replan: the open work, a policy's tasks, routes, and when to look again."""

from math import inf

from truck_fleet_planner.core.snapshot import Schedule, Snapshot, Step
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.planning.deadline import Deadline
from truck_fleet_planner.planning.formulas.rows import ClauseRows
from truck_fleet_planner.planning.options import RollingOptions
from truck_fleet_planner.planning.projection import Projection
from truck_fleet_planner.planning.routing.deadlocks import Deadlocks
from truck_fleet_planner.planning.routing.execution import Execution
from truck_fleet_planner.planning.routing.timetable import Timetable
from truck_fleet_planner.planning.tours.assignment import TourAssigner
from truck_fleet_planner.planning.tours.simple_rules import RULES, Rule, dispatch_by
from truck_fleet_planner.planning.work.finder import WorkFinder, idle_until_s
from truck_fleet_planner.planning.work.tasks import Haul
from truck_fleet_planner.planning.work.work import Work

_DITHERING_HAULS = 5
_EARLY_HAULS = 0.5


class MovePlanner:
    """Improves the last plan, so that there is a legal one whatever the solver does."""

    def __init__(
        self, finder: WorkFinder, deadlocks: Deadlocks, options: RollingOptions, rule: Rule | None
    ) -> None:
        self._finder, self._deadlocks = finder, deadlocks
        self._rule, self._assigner = rule or RULES.get(options.policy), TourAssigner(options)
        self._model = "move" if options.policy == "milp" else options.policy
        self._hauled_s = 0.0

    def replan(
        self, start: Projection, rows: ClauseRows, deadline: Deadline
    ) -> tuple[Projection, Schedule]:
        """Return the new plan, projected, and its schedule."""
        network, snapshot = start.network, start.snapshot
        start.extend(snapshot.planned)
        timetable = Timetable(start)
        work = self._finder.find(timetable.yard, timetable.doing(), _EARLY_HAULS, deadline)
        work = self._deadlocks.without_barred(work)
        assignment = (
            dispatch_by(self._rule, work) if self._rule else self._assigner.assign(work, rows)
        )
        execution = Execution(work, timetable, notice_s=work.review_s + 2 * network.step_s)
        execution.follow(assignment)
        self._finder.note_paces(execution.paces)

        plan = start.afresh()
        plan.extend(self._pinned_if_dithering(snapshot, timetable.steps()))
        plan = self._deadlocks.resolve(plan, work, execution.stuck)
        tasks = [*assignment.tasks.values(), *work.bound.values()]
        hauling = assignment.queued or any(isinstance(task, Haul) for task in tasks)
        reviews = False
        if execution.cut_short:
            replan_at_s = plan.now_s + network.step_s
        elif plan.steps or hauling or self._deadlocks.cut_short:
            replan_at_s = min(plan.now_s + work.review_s, assignment.review_s, _room_s(plan, work))
            reviews = bool(plan.steps) and not (self._rule or snapshot.clauses or snapshot.calls)
        else:
            replan_at_s = min(idle_until_s(work), assignment.review_s)
            replan_at_s = max(replan_at_s, plan.now_s + network.step_s)
        return plan, Schedule(
            tuple(plan.added),
            replan_at_s,
            self._model,
            waits=execution.waits(assignment) | dict(work.waits),
            unserved_calls=work.unserved_calls,
            fallback=assignment.fallback,
            reviews=reviews,
            cut_short=assignment.cut_short or execution.cut_short or self._deadlocks.cut_short,
            next_jobs={
                x: y.purpose for x, y in assignment.tasks.items() if network.trucks[x].is_human
            },
        )

    def _pinned_if_dithering(self, snapshot: Snapshot, steps: list[Step]) -> list[Step]:
        """Pin the plan if hauls have long been planned and none begun, as tasks may be cycling."""
        hauling = any(step.trailer for step in snapshot.committed)
        if hauling or not any(step.trailer for step in snapshot.planned):
            self._hauled_s = snapshot.now_s
        if snapshot.now_s <= self._hauled_s + _DITHERING_HAULS * self._finder.typical_haul_s:
            return steps
        self._hauled_s = snapshot.now_s
        return [step._replace(pinned=True) for step in steps]


def _room_s(plan: Projection, work: Work) -> float:
    """Return when a hitch has begun that frees room which another trailer waits for."""
    hitches = (step for step, *_ in plan.steps[plan.committed :] if step.do is Do.HITCH)
    starts_s = (step.start_s for step in hitches if step.trailer in work.clearing)
    return min(starts_s, default=inf) + plan.network.step_s
