"""One move-level replan: open hauls, a policy's orders, routes, and when to look again."""

from collections.abc import Callable
from statistics import fmean

import numpy as np

from truck_fleet_planner.model.yard import Kind
from truck_fleet_planner.planning.moves import prices
from truck_fleet_planner.planning.moves.arrivals import Arrivals
from truck_fleet_planner.planning.moves.assignment import Assignment
from truck_fleet_planner.planning.moves.board import Board, Orders
from truck_fleet_planner.planning.moves.execution import Execution
from truck_fleet_planner.planning.moves.hauls import Hauls
from truck_fleet_planner.planning.moves.knots import Knots
from truck_fleet_planner.planning.moves.nearest import nearest_truck
from truck_fleet_planner.planning.moves.plugs import IDLE_REVIEW_SOC
from truck_fleet_planner.planning.options import RollingOptions
from truck_fleet_planner.planning.projection import Projection
from truck_fleet_planner.planning.routing.roads import Floats, Roads
from truck_fleet_planner.planning.routing.tasks import Haul, purpose_of_steps
from truck_fleet_planner.planning.routing.timetable import Timetable
from truck_fleet_planner.planning.site import Site
from truck_fleet_planner.planning.snapshot import Schedule, Snapshot, Step
from truck_fleet_planner.planning.stays import hoping_for_releases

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
        self._arrivals.observe(snapshot)
        timetable = self._timetable(snapshot)
        board, hauls = self._survey(timetable)
        execution = Execution(self._site, self._roads, timetable, 2 * self._review_s)
        execution.deliver(hauls.deliveries)
        packed = None if self._nearest else self._assignment.orders(board)
        orders = packed or nearest_truck(board)
        execution.follow(board, orders)
        for pace in execution.paces:
            self._pace += _PACE_MEMORY * (pace - self._pace)

        plan = Projection(self._site, snapshot)
        plan.extend(self._resolute(snapshot, timetable.steps()))
        plan = self._knots.loosen(plan, self._roads, execution.stuck, self.job_s)
        timed_out = not (packed or self._nearest)
        return plan, Schedule(
            tuple(plan.added),
            self._next_replan_s(plan, hauls, orders),
            model="move" if packed else "nearest",
            waits=execution.waits(board, orders) | hauls.waits,
            fallback="the solver found no tours in time" if timed_out else "",
            cut_short=orders.cut_short or timed_out,
        )

    def _timetable(self, snapshot: Snapshot) -> Timetable:
        """Return what is left of the last plan, retimed, and bring the roads up to date."""
        last_plan = Projection(self._site, snapshot)
        last_plan.extend(snapshot.planned)
        closures = last_plan.start.closed_lanes, last_plan.start.blocked_nodes
        if closures != self._roads.closures:
            self._roads = Roads(self._site, *closures)
        return Timetable(last_plan)

    def _survey(self, timetable: Timetable) -> tuple[Board, Hauls]:
        outlook = timetable.outlook
        purposes = {name: purpose_of_steps(steps) for name, steps in timetable.soft.items()}
        doing = {name: purpose for name, purpose in purposes.items() if purpose}
        ahead_s = prices.LOOKAHEAD_JOBS * self.job_s
        hauls = Hauls(
            self._site,
            self._roads,
            outlook if self._nearest else hoping_for_releases(outlook, ahead_s),
            job_s=self.job_s,
            until_s=outlook.now_s + ahead_s,
            planned={each.trailer: each.target for each in doing.values() if each.trailer},
        )
        board = Board(
            self._site,
            self._roads,
            outlook,
            trucks={
                x: each
                for x, each in outlook.trucks.items()
                if each.takes_work and not each.trailer
            },
            hauls=hauls.by_trailer,
            doing=doing,
            job_s=self.job_s,
            job_m=self._job_m,
            pace=self._pace,
            arrivals=self._arrivals.per_second,
        )
        return board, hauls

    def _resolute(self, snapshot: Snapshot, steps: list[Step]) -> list[Step]:
        """Pin the plan if hauls have long been planned and none begun, as orders may be cycling."""
        hauling = any(step.trailer for step in snapshot.committed)
        if hauling or not any(step.trailer for step in snapshot.planned):
            self._hauled_s = snapshot.now_s
        if snapshot.now_s <= self._hauled_s + _DITHERING_JOBS * self.job_s:
            return steps
        self._hauled_s = snapshot.now_s
        return [step._replace(pinned=True) for step in steps]

    def _next_replan_s(self, plan: Projection, hauls: Hauls, orders: Orders) -> float:
        now_s = plan.now_s
        if plan.outcomes or any(isinstance(task, Haul) for task in orders.tasks.values()):
            return min(now_s + self._review_s, orders.review_s)
        waiting_s = [each[0].hitch_from_s for each in hauls.by_trailer.values()]
        waiting_s += [each.free_s for each in plan.trailers.values()] if hauls.waits else []
        times_s = [orders.review_s, hauls.next_s - prices.LOOKAHEAD_JOBS * self.job_s]
        times_s += [time_s for time_s in waiting_s if time_s > now_s]
        for name, truck in plan.trucks.items():
            rating = self._site.trucks[name]
            if rating.aux_kw and self._site.chargers and truck.takes_work:
                times_s.append(now_s + IDLE_REVIEW_SOC * rating.battery_kwh / rating.aux_kw * 3600)
        return max(now_s + self._site.step_s, min(times_s))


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
