"""One move-level replan: open hauls, a policy's orders, routes, and when to look again."""

from collections.abc import Callable, Iterator
from statistics import fmean

import numpy as np

from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.model.yard import Kind
from truck_fleet_planner.planning.moves import prices
from truck_fleet_planner.planning.moves.arrivals import Arrivals
from truck_fleet_planner.planning.moves.assignment import Assignment
from truck_fleet_planner.planning.moves.board import Board, Orders
from truck_fleet_planner.planning.moves.hauls import Hauls
from truck_fleet_planner.planning.moves.knots import Knots
from truck_fleet_planner.planning.moves.nearest import nearest_truck
from truck_fleet_planner.planning.moves.plugs import IDLE_REVIEW_SOC
from truck_fleet_planner.planning.options import RollingOptions
from truck_fleet_planner.planning.projection import Projection
from truck_fleet_planner.planning.routing.roads import Floats, Roads
from truck_fleet_planner.planning.routing.router import Router
from truck_fleet_planner.planning.routing.tasks import (
    Charge,
    Haul,
    StandBy,
    Task,
    purpose_of_steps,
    purpose_of_task,
)
from truck_fleet_planner.planning.routing.timetable import Timetable
from truck_fleet_planner.planning.site import Site
from truck_fleet_planner.planning.snapshot import Schedule, Snapshot, Step

REVIEW_JOBS = 0.08
"""While trucks are at work, the plan is reviewed this often, in typical jobs."""
_PACE_MEMORY = 0.02
_DITHERING_JOBS = 5


class MovePlanner:
    """Improves the last plan, so that there is a legal one whatever the solver does."""

    def __init__(self, site: Site, options: RollingOptions) -> None:
        self._site = site
        self._nearest = options.policy == "nearest"
        self._assignment = Assignment(options)
        self._knots = Knots(site)
        self._roads = Roads(site, frozenset(), frozenset())
        self.job_s, self._job_m = _typical_job(site, self._roads)
        self._arrivals = Arrivals(self.job_s)
        self._review_s = site.round_up(REVIEW_JOBS * self.job_s)
        self._pace = 1.0
        self._hauled_s = 0.0

    def replan(self, snapshot: Snapshot) -> tuple[Projection, Schedule]:
        """Return the new plan, projected, and its schedule."""
        now_s = snapshot.now_s
        self._arrivals.observe(snapshot)
        before = Projection(self._site, snapshot)
        before.extend(snapshot.planned)
        closures = before.start.closed_lanes, before.start.blocked_nodes
        if closures != self._roads.closures:
            self._roads = Roads(self._site, *closures)
        timetable = Timetable(before)
        router = Router(self._site, self._roads, timetable)
        doing = {x: purpose for x, y in timetable.soft.items() if (purpose := purpose_of_steps(y))}
        hauls = Hauls(
            self._site,
            self._roads,
            timetable.outlook,
            job_s=self.job_s,
            until_s=now_s + prices.LOOKAHEAD_JOBS * self.job_s,
            planned={each.trailer: each.target for each in doing.values() if each.trailer},
        )
        stuck: dict[str, Task] = dict(self._deliver(timetable, router, hauls))
        trucks = timetable.outlook.trucks
        free = {
            name: truck for name, truck in trucks.items() if truck.takes_work and not truck.trailer
        }
        board = Board(
            self._site,
            self._roads,
            timetable.outlook,
            free,
            hauls.by_trailer,
            doing,
            self.job_s,
            self._job_m,
            self._pace,
            self._arrivals.per_second,
        )
        orders = None if self._nearest else self._assignment.orders(board)
        model = "nearest" if orders is None else "move"
        fallback = (
            "the solver found no tours in time" if orders is None and not self._nearest else ""
        )
        orders = orders or nearest_truck(board)
        stuck |= self._route(board, orders, timetable, router)

        after = Projection(self._site, snapshot)
        after.extend(self._resolute(snapshot, timetable.steps()))
        after = self._knots.loosen(after, self._roads, stuck, self.job_s)
        replan_at_s = self._next_replan_s(after, hauls, orders)
        waits = hauls.waits | _waits(hauls, orders, timetable, stuck)
        cut_short = orders.cut_short or bool(fallback)
        return after, Schedule(
            tuple(after.added), replan_at_s, model, waits, {}, fallback, cut_short
        )

    def _resolute(self, snapshot: Snapshot, steps: list[Step]) -> list[Step]:
        """Pin the plan if hauls have long been planned and none begun, as orders may be cycling."""
        hauling = any(step.trailer for step in snapshot.committed)
        if hauling or not any(step.trailer for step in snapshot.planned):
            self._hauled_s = snapshot.now_s
        if snapshot.now_s <= self._hauled_s + _DITHERING_JOBS * self.job_s:
            return steps
        self._hauled_s = snapshot.now_s
        return [step._replace(pinned=True) for step in steps]

    def _deliver(
        self, timetable: Timetable, router: Router, hauls: Hauls
    ) -> Iterator[tuple[str, Haul]]:
        """Route a drop for each hitched trailer that has none, and yield those that fail."""
        for name, options in hauls.deliveries.items():
            if not options or self._is_routed(timetable, name, options[0]):
                continue
            if not any(router.assign(name, haul) for haul in options):
                yield name, options[0]

    def _route(
        self, board: Board, orders: Orders, timetable: Timetable, router: Router
    ) -> dict[str, Task]:
        """Route what is due before the next review, and return the tasks that found no route."""
        due_s = board.outlook.now_s + 2 * self._review_s
        tasks = {
            name: self._first_step(board, name, task)
            for name, task in orders.tasks.items()
            if board.trucks[name].free_s <= due_s
        }
        for name in board.trucks:
            if not tasks.get(name) and self._is_astray(timetable, name):
                router.park(name)
        stuck: dict[str, Task] = {}
        for name in sorted(tasks, key=lambda name: _precedence(board, name, tasks[name])):
            task = tasks[name]
            if task is None or self._is_routed(timetable, name, task):
                continue
            if router.assign(name, task):
                self._learn_pace(board, name, task, timetable)
            elif not isinstance(task, StandBy):
                stuck[name] = task
                router.park(name)
        return stuck

    def _first_step(self, board: Board, name: str, task: Task) -> Task | None:
        """Hold a haul back while its trailer is not nearly ready, so that it reserves no roads."""
        if not isinstance(task, Haul):
            return task
        truck, roads = board.trucks[name], self._roads
        arrival_s = truck.free_s + roads.seconds_to(task.origin, False)[roads.index[truck.node]]
        if task.hitch_from_s <= arrival_s + 2 * self._review_s:
            return task
        out_of_the_way = roads.nuisance[task.origin] == 0 and task.origin in roads.leaves
        return StandBy(task.origin) if out_of_the_way else None

    def _is_astray(self, timetable: Timetable, name: str) -> bool:
        node, _ = timetable.rest(name)
        working = any(step.do is not Do.DRIVE for step in timetable.soft[name])
        return working or self._roads.nuisance[node] > 0

    def _is_routed(self, timetable: Timetable, name: str, task: Task) -> bool:
        soft = timetable.soft[name]
        if isinstance(task, StandBy) and not soft:
            return timetable.rest(name)[0] == task.target
        if isinstance(task, Charge) and soft and soft[0].do is Do.CHARGE:
            return False
        return purpose_of_steps(soft) == purpose_of_task(task)

    def _learn_pace(self, board: Board, name: str, task: Task, timetable: Timetable) -> None:
        drives = [step for step in timetable.soft[name] if step.trailer]
        if isinstance(task, Haul) and len(drives) > 2:
            free_s = task.work_s - self._site.hitch_s - self._site.unhitch_s
            pace = min(2.0, (drives[-1].start_s - drives[0].end_s) / free_s)
            self._pace += _PACE_MEMORY * (pace - self._pace)

    def _next_replan_s(self, plan: Projection, hauls: Hauls, orders: Orders) -> float:
        now_s = plan.now_s
        if plan.outcomes or any(isinstance(task, Haul) for task in orders.tasks.values()):
            return min(now_s + self._review_s, orders.review_s)
        times_s = [orders.review_s, hauls.next_s - prices.LOOKAHEAD_JOBS * self.job_s]
        times_s += [
            each[0].hitch_from_s
            for each in hauls.by_trailer.values()
            if each[0].hitch_from_s > now_s
        ]
        times_s += [
            each.free_s for each in plan.trailers.values() if each.free_s > now_s and hauls.waits
        ]
        for name, truck in plan.trucks.items():
            rating = self._site.trucks[name]
            if rating.aux_kw and self._site.chargers and truck.takes_work:
                times_s.append(now_s + IDLE_REVIEW_SOC * rating.battery_kwh / rating.aux_kw * 3600)
        return max(now_s + self._site.step_s, min(times_s))


def _precedence(board: Board, name: str, task: Task | None) -> tuple[bool, bool, float]:
    hauling = isinstance(task, Haul)
    return not (isinstance(task, Haul) and task.firm), not hauling, board.trucks[name].free_s


def _waits(
    hauls: Hauls, orders: Orders, timetable: Timetable, stuck: dict[str, Task]
) -> dict[str, str]:
    routed = {step.trailer for steps in timetable.soft.values() for step in steps}
    blocked = {task.trailer for task in stuck.values() if isinstance(task, Haul)}
    waits = {}
    for name in hauls.by_trailer.keys() - routed - hauls.waits.keys():
        if name in blocked:
            waits[name] = "trucks or trailers block every way"
        elif name in orders.queued:
            waits[name] = f"truck {orders.queued[name]} will come for it"
        else:
            waits[name] = "no truck is free that can reach it with charge to spare"
    return waits


def _typical_job(site: Site, roads: Roads) -> tuple[float, float]:
    """Estimate a move's time and its haul's length from the ways between doors and other stores."""
    stores = sorted(site.stores)
    doors = [name for name in stores if site.yard.node[name].kind is Kind.DOCK] or stores
    doors = doors[:: max(1, len(doors) // 16)]
    numbers = [roads.index[name] for name in stores]

    def mean(distances: Callable[[str, bool], Floats]) -> float:
        rows = [distances(door, True)[numbers] for door in doors]
        return fmean([row[row < np.inf].mean() for row in rows] or [0.0])

    job_s = site.hitch_s + site.unhitch_s + 1.3 * mean(roads.seconds_to)
    return max(job_s, 4 * site.step_s), mean(roads.metres_to)
