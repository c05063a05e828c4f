"""One move-level replan: open hauls, a policy's orders, routes, and when to look again."""

from collections.abc import Callable
from statistics import fmean

import numpy as np

from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.roads import Floats, Roads
from truck_fleet_planner.core.snapshot import Schedule, Snapshot, Step
from truck_fleet_planner.model.yard import Kind
from truck_fleet_planner.planning.options import RollingOptions
from truck_fleet_planner.planning.projection import Projection
from truck_fleet_planner.planning.routing.deadlocks import Deadlocks
from truck_fleet_planner.planning.routing.execution import Execution
from truck_fleet_planner.planning.routing.timetable import Timetable
from truck_fleet_planner.planning.stays import hoping_for_releases
from truck_fleet_planner.planning.tours import prices
from truck_fleet_planner.planning.tours.assignment import TourAssigner
from truck_fleet_planner.planning.tours.nearest import nearest_truck
from truck_fleet_planner.planning.work.arrival_rates import ArrivalRates
from truck_fleet_planner.planning.work.charging import IDLE_REVIEW_SOC
from truck_fleet_planner.planning.work.hauls import Hauls
from truck_fleet_planner.planning.work.tasks import Haul, purpose_of_steps
from truck_fleet_planner.planning.work.work import Assignment, Work

REVIEW_JOBS = 0.08
"""While trucks are at work, the plan is reviewed this often, in typical jobs."""
_PACE_MEMORY = 0.02
_DITHERING_JOBS = 5


class MovePlanner:
    """Improves the last plan, so that there is a legal one whatever the solver does."""

    def __init__(self, network: Network, options: RollingOptions) -> None:
        self._network = network
        self._nearest = options.policy == "nearest"
        self._assignment = TourAssigner(options)
        self._deadlocks = Deadlocks(network)
        self._roads = Roads(network, frozenset(), frozenset())
        self.typical_haul_s, self._typical_haul_m = _typical_haul(network, self._roads)
        self._arrivals = ArrivalRates(self.typical_haul_s)
        self._review_s = network.round_up(REVIEW_JOBS * self.typical_haul_s)
        self._pace = 1.0
        self._hauled_s = 0.0

    def replan(self, snapshot: Snapshot) -> tuple[Projection, Schedule]:
        """Return the new plan, projected, and its schedule."""
        self._arrivals.observe(snapshot)
        timetable = self._timetable(snapshot)
        work, hauls = self._survey(timetable)
        execution = Execution(self._network, self._roads, timetable, 2 * self._review_s)
        execution.deliver(hauls.deliveries)
        packed = None if self._nearest else self._assignment.assignment(work)
        assignment = packed or nearest_truck(work)
        execution.follow(work, assignment)
        for pace in execution.paces:
            self._pace += _PACE_MEMORY * (pace - self._pace)

        plan = Projection(self._network, snapshot)
        plan.extend(self._resolute(snapshot, timetable.steps()))
        plan = self._deadlocks.loosen(plan, self._roads, execution.stuck, self.typical_haul_s)
        timed_out = not (packed or self._nearest)
        return plan, Schedule(
            tuple(plan.added),
            self._next_replan_s(plan, hauls, assignment),
            model="move" if packed else "nearest",
            waits=execution.waits(work, assignment) | hauls.waits,
            fallback="the solver found no tours in time" if timed_out else "",
            cut_short=assignment.cut_short or timed_out,
        )

    def _timetable(self, snapshot: Snapshot) -> Timetable:
        """Return what is left of the last plan, retimed, and bring the roads up to date."""
        last_plan = Projection(self._network, snapshot)
        last_plan.extend(snapshot.planned)
        closures = last_plan.start.closed_lanes, last_plan.start.blocked_nodes
        if closures != self._roads.closures:
            self._roads = Roads(self._network, *closures)
        return Timetable(last_plan)

    def _survey(self, timetable: Timetable) -> tuple[Work, Hauls]:
        yard = timetable.yard
        purposes = {name: purpose_of_steps(steps) for name, steps in timetable.soft.items()}
        doing = {name: purpose for name, purpose in purposes.items() if purpose}
        ahead_s = prices.LOOKAHEAD_JOBS * self.typical_haul_s
        hauls = Hauls(
            self._network,
            self._roads,
            yard if self._nearest else hoping_for_releases(yard, ahead_s),
            typical_haul_s=self.typical_haul_s,
            until_s=yard.now_s + ahead_s,
            planned={each.trailer: each.target for each in doing.values() if each.trailer},
        )
        work = Work(
            self._network,
            self._roads,
            yard,
            trucks={
                x: each for x, each in yard.trucks.items() if each.takes_work and not each.trailer
            },
            hauls=hauls.by_trailer,
            doing=doing,
            typical_haul_s=self.typical_haul_s,
            typical_haul_m=self._typical_haul_m,
            pace=self._pace,
            arrivals=self._arrivals.per_second,
        )
        return work, hauls

    def _resolute(self, snapshot: Snapshot, steps: list[Step]) -> list[Step]:
        """Pin the plan if hauls have long been planned and none begun, as orders may be cycling."""
        hauling = any(step.trailer for step in snapshot.committed)
        if hauling or not any(step.trailer for step in snapshot.planned):
            self._hauled_s = snapshot.now_s
        if snapshot.now_s <= self._hauled_s + _DITHERING_JOBS * self.typical_haul_s:
            return steps
        self._hauled_s = snapshot.now_s
        return [step._replace(pinned=True) for step in steps]

    def _next_replan_s(self, plan: Projection, hauls: Hauls, assignment: Assignment) -> float:
        now_s = plan.now_s
        if plan.steps or any(isinstance(task, Haul) for task in assignment.tasks.values()):
            return min(now_s + self._review_s, assignment.review_s)
        waiting_s = [each[0].hitch_from_s for each in hauls.by_trailer.values()]
        waiting_s += [each.free_s for each in plan.trailers.values()] if hauls.waits else []
        times_s = [assignment.review_s, hauls.next_s - prices.LOOKAHEAD_JOBS * self.typical_haul_s]
        times_s += [time_s for time_s in waiting_s if time_s > now_s]
        for name, truck in plan.trucks.items():
            rating = self._network.trucks[name]
            if rating.aux_kw and self._network.chargers and truck.takes_work:
                times_s.append(now_s + IDLE_REVIEW_SOC * rating.battery_kwh / rating.aux_kw * 3600)
        return max(now_s + self._network.step_s, min(times_s))


def _typical_haul(network: Network, roads: Roads) -> tuple[float, float]:
    """Estimate a move's time and its haul's length from the ways between doors and other stores."""
    stores = sorted(network.stores)
    doors = [name for name in stores if network.yard.node[name].kind is Kind.DOCK] or stores
    doors = doors[:: max(1, len(doors) // 16)]
    numbers = [roads.index[name] for name in stores]

    def mean(distances: Callable[[str, bool], Floats]) -> float:
        rows = [distances(door, True)[numbers] for door in doors]
        return fmean([row[row < np.inf].mean() for row in rows] or [0.0])

    typical_haul_s = network.hitch_s + network.unhitch_s + 1.3 * mean(roads.seconds_to)
    return max(typical_haul_s, 4 * network.step_s), mean(roads.metres_to)
