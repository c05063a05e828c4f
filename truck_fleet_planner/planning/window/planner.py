"""One lane-level replan, with a watch on whether its windows lead anywhere."""

from collections import Counter
from collections.abc import Iterator, Mapping
from functools import lru_cache, partial
from math import inf

from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.roads import Roads
from truck_fleet_planner.core.snapshot import ROBOT, Purpose, Schedule, Step
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.planning.deadline import Deadline
from truck_fleet_planner.planning.formulas.rows import ClauseRows
from truck_fleet_planner.planning.options import RollingOptions
from truck_fleet_planner.planning.projection import Projection
from truck_fleet_planner.planning.routing.deadlocks import Deadlocks
from truck_fleet_planner.planning.routing.router import charge_lengths_s
from truck_fleet_planner.planning.tours.assignment import TourAssigner
from truck_fleet_planner.planning.window.grid import Grid, window_ticks
from truck_fleet_planner.planning.window.model import Window
from truck_fleet_planner.planning.work.finder import WorkFinder, idle_until_s
from truck_fleet_planner.planning.work.tasks import Assignment, Charge, Haul, Task
from truck_fleet_planner.planning.work.work import Work

_MOST_NODES_CHOSEN = 40
_LARGEST_CHOSEN = 8_000
"""Beyond this many variables a window takes too long to be worth choosing."""
_LARGEST_FORCED = 400_000
_MOST_CREDIT, _CREDIT_PER_REPLAN = 150_000.0, 150.0
"""The variables that chosen windows may have in a burst, and for each replan in the long run.

The second is about what a move-level replan costs. Counting variables keeps runs repeatable.
"""
_PATIENCE_HAULS = 8
_MOST_DOUBLINGS = 2
_EARLY_HAULS = 2.0
"""A window is too short to see the queues that a haul will meet, so it starts early."""


def suits_lanes(network: Network, options: RollingOptions) -> bool:
    """Whether the lane-level model is asked for, or the yard is small enough to choose it."""
    small = len(network.yard.nodes) <= _MOST_NODES_CHOSEN and len(network.trucks) > 1
    chosen = options.model == "lane" or (options.model == "auto" and small)
    return options.policy == "milp" and chosen


class LanePlanner:
    """Solves a window from the end of the committed steps."""

    def __init__(
        self, network: Network, finder: WorkFinder, deadlocks: Deadlocks, options: RollingOptions
    ) -> None:
        self._network, self._finder, self._deadlocks = network, finder, deadlocks
        self._options, self._assigner = options, TourAssigner(options)
        self._tick_s, self._horizon = window_ticks(network, options)
        self._roads = lru_cache(8)(partial(Roads, network))
        self._goals: frozenset[tuple[str, int]] = frozenset()
        self._due_since_s = inf
        self._trouble = ""
        self._credit, self._credit_needed = _MOST_CREDIT, 0.0

    def replan(
        self, plan: Projection, rows: ClauseRows, deadline: Deadline
    ) -> tuple[Projection, Schedule] | str:
        """Return the new plan, or why the windows gave none: nothing, if they were not tried."""
        snapshot, chosen = plan.snapshot, self._options.model == "auto"
        self._note_progress(plan)
        self._credit = min(_MOST_CREDIT, self._credit + _CREDIT_PER_REPLAN)
        due_since_s, self._due_since_s = self._due_since_s, inf
        if chosen and self._credit < self._credit_needed:
            return ""
        if self._is_mixed(plan):
            return "" if chosen else "the lane-level window knows no drivers, breaks or road trucks"
        work = self._finder.find(plan.start, _doing(plan), _EARLY_HAULS, deadline)
        hauls = min(len(work.hauls) + len(work.deliveries), 2 * len(plan.trucks))
        yard = self._network.yard
        size = (len(yard.lane) + len(yard.nodes)) * self._horizon * (1 + hauls)
        if chosen and not self._is_worth(hauls, size):
            return ""
        self._due_since_s = due_since_s
        if size > _LARGEST_FORCED:
            return "the lane-level window is too large"
        if self._trouble:
            return self._trouble
        if any(step.pinned for step in snapshot.planned) and not plan.extend(snapshot.planned):
            return plan, self._schedule(plan, work, cut_short=False)
        return self._solve(plan.afresh(), work, rows)

    def _solve(
        self, plan: Projection, work: Work, rows: ClauseRows
    ) -> tuple[Projection, Schedule] | str:
        grid = Grid(work, self._tick_s, self._horizon)
        soon_s = plan.now_s + work.weights.lookahead_hauls * work.typical_haul_s
        hauls = {haul.trailer: haul for haul, *_ in filter(None, work.deliveries.values())}
        # The tours decide which trailer answers each call, and who charges.
        tours = (
            self._assigner.assign(work, rows)
            if self._network.chargers or work.yard.calls
            else Assignment()
        )
        options = [haul for haul, *_ in work.hauls.values() if not haul.call]
        options += [haul for haul in tours.queued if haul.call]
        hauls |= {haul.trailer: haul for haul in options if haul.hitch_from_s <= soon_s}
        roads = self._roads(*work.roads.closures, _full_nodes(work, hauls))
        due = {name: haul for name, haul in hauls.items() if _is_due(work, grid, haul)}
        hauls = {name: haul for name, haul in hauls.items() if _has_way(roads, haul)}
        charges = {name: task for name, task in tours.tasks.items() if isinstance(task, Charge)}
        window = Window(work, grid, roads, hauls, charges, rows, self._options)

        waiting: dict[str, Task] = {x: due[x] for x in due if x in window.taken or x not in hauls}
        waiting |= {x: task for x, task in charges.items() if task.target != grid.trucks[x].node}
        self._due_since_s = min(self._due_since_s, plan.now_s) if window.taken & due.keys() else inf
        steps = window.solve(self._horizon) if window.taken or waiting else []
        if steps is None:
            return "the lane-level window found no plan"
        plan.extend(
            steps or ([] if self._options.progress or not waiting else _longer(window, grid))
        )
        if not plan.added:
            plan.extend(self._charges(work, plan, charges))
        if all(step.do is Do.CHARGE for step, *_ in plan.steps):
            plan = self._deadlocks.resolve(plan, work, waiting)
        if self._deadlocks.cut_short and not plan.steps:
            return plan, Schedule((), plan.now_s + self._network.step_s, "lane", cut_short=True)
        if waiting and not plan.steps and (self._options.progress or idle_until_s(work) == inf):
            self._trouble = "the lane-level window found no way forward"
            return self._trouble
        if steps:
            plan.extend(self._charges(work, plan, charges))
        return plan, self._schedule(plan, work, window.cut_short)

    def _is_mixed(self, plan: Projection) -> bool:
        ratings, trucks = self._network.trucks, plan.trucks.items()
        people = any(truck.crew != ROBOT or ratings[name].is_human for name, truck in trucks)
        return people or self._network.is_segregated or bool(plan.start.awaited)

    def _is_worth(self, hauls: int, size: int) -> bool:
        """A window gains on the move level where hauls meet, and takes several times as long."""
        if hauls < 2 or size > _LARGEST_CHOSEN:
            return False
        self._credit -= size
        # Once the credit is spent, it is saved up for a whole burst of work.
        self._credit_needed = 0 if self._credit > 0 else _MOST_CREDIT / 2
        return True

    def _charges(
        self, work: Work, plan: Projection, charges: Mapping[str, Charge]
    ) -> Iterator[Step]:
        """Yield the charges of the trucks that end their steps at their charger."""
        for name, charge in charges.items():
            truck = plan.trucks[name]
            for length_s in charge_lengths_s(work, truck, charge):
                if truck.node == charge.target:
                    ends, times_s = (
                        (truck.node, truck.node),
                        (truck.free_s, truck.free_s + length_s),
                    )
                    yield Step(
                        name, Do.CHARGE, *ends, None, *times_s, purpose=charge.purpose, kw=charge.kw
                    )

    def _note_progress(self, plan: Projection) -> None:
        """Leave the yard to the other model if hauls stay due for long, until some stay begins."""
        goals = frozenset((x, len(each.goals)) for x, each in plan.trailers.items() if each.goals)
        if self._goals - goals:
            self._trouble, self._due_since_s = "", inf
        self._goals = goals
        if plan.now_s > self._due_since_s + _PATIENCE_HAULS * self._finder.typical_haul_s:
            self._trouble = "the lane-level windows made no progress"

    def _schedule(self, plan: Projection, work: Work, cut_short: bool) -> Schedule:
        # The horizon recedes as soon as the first truck has nothing left but to follow it.
        ends_s = [step.end_s for step, *_ in plan.steps if step.end_s > plan.now_s]
        leads_s = (
            self._horizon * self._tick_s / 2,
            work.weights.lookahead_hauls * work.typical_haul_s,
        )
        soon_s = [
            each[0].hitch_from_s - lead_s for each in work.hauls.values() for lead_s in leads_s
        ]
        ends_s += [time_s for time_s in soon_s if time_s > plan.now_s]
        replan_at_s = min([idle_until_s(work), *ends_s]) if ends_s or not plan.steps else plan.now_s
        replan_at_s = max(replan_at_s, plan.now_s + self._network.step_s / 2)
        return Schedule(
            tuple(plan.added),
            replan_at_s,
            "lane",
            work.waits,
            work.unserved_calls,
            cut_short=cut_short,
        )


def _doing(plan: Projection) -> dict[str, Purpose]:
    """Return each truck's next purpose, which for a loaded one may lie in its committed steps."""
    hauling = [
        step
        for step in plan.snapshot.committed
        if step.trailer and step.trailer == plan.trucks[step.truck].trailer
    ]
    steps = reversed([*hauling, *plan.snapshot.planned])
    return {step.truck: step.purpose for step in steps if step.purpose}


def _full_nodes(work: Work, hauls: Mapping[str, Haul]) -> frozenset[str]:
    """Return the nodes on the way to others that are filled by trailers with no haul."""
    count = Counter(
        each.node
        for name, each in work.yard.trailers.items()
        if each.node and name not in hauls and each.leaves_s is None
    )
    nodes = work.network.yard.node
    return frozenset(x for x in count.keys() - work.roads.leaves if count[x] >= nodes[x].capacity)


def _has_way(roads: Roads, haul: Haul) -> bool:
    return roads.between_s(haul.origin, haul.target, True) < inf


def _is_due(work: Work, grid: Grid, haul: Haul) -> bool:
    """Whether nothing but traffic holds a haul up."""
    return max(haul.hitch_from_s, work.yard.trailers[haul.trailer].free_s) <= grid.time_at(1)


def _longer(window: Window, grid: Grid) -> list[Step]:
    """Look further ahead. The steps are pinned, as the next short window would undo them."""
    for doublings in range(1, _MOST_DOUBLINGS + 1):
        if window.has_time and (steps := window.solve(grid.horizon << doublings)):
            return [step._replace(pinned=True) for step in steps]
    return []
