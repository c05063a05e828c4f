"""Decides when the search through a deadlock is worth its cost, and adds what it finds."""

from collections.abc import Iterator, Mapping
from math import inf
from time import monotonic

from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.snapshot import Step
from truck_fleet_planner.planning.projected import ProjectedYard
from truck_fleet_planner.planning.projection import Projection
from truck_fleet_planner.planning.routing.deadlock_search import DeadlockSearch, Destination
from truck_fleet_planner.planning.work.tasks import Haul, Task
from truck_fleet_planner.planning.work.work import Work

_STATES_WHILE_BUSY = 3_000
_STATES_AT_A_STANDSTILL = 30_000
_TRIES_WHILE_BUSY = 2


class Deadlocks:
    """Remembers failed searches, so that a hopeless deadlock does not slow every replan."""

    def __init__(self, time_limit_s: float) -> None:
        self._time_limit_s = time_limit_s
        self.cut_short = False
        """The last replan's time ended a search, which the next replan is to go on with."""
        self._unfinished: dict[Destination, DeadlockSearch] = {}
        self._retry_s: dict[Destination, float] = {}
        self._hopeless: set[Destination] = set()
        self._positions: object = None

    def resolve(self, plan: Projection, work: Work, stuck: Mapping[str, Task]) -> Projection:
        """Return the plan, with a manoeuvre for one task that found no route if there is any."""
        wanted = [_destination(name, task) for name, task in stuck.items()]
        deadline, self.cut_short = monotonic() + self._time_limit_s, False
        if not plan.steps:
            return self._end_standstill(plan, work, wanted, deadline)
        if any(step.pinned for step in plan.added):
            return plan
        self._retry_s = {x: at_s for x, at_s in self._retry_s.items() if at_s > plan.now_s}
        for each in [x for x in wanted if x not in self._retry_s][:_TRIES_WHILE_BUSY]:
            search = DeadlockSearch(plan.network, work.roads, plan.yard(), each)
            if resolved := _extended(plan, search.steps(_STATES_WHILE_BUSY, deadline)):
                return resolved
            self._retry_s[each] = plan.now_s + work.typical_haul_s
        return plan

    def _end_standstill(
        self, plan: Projection, work: Work, wanted: list[Destination], deadline: float
    ) -> Projection:
        """Try every open goal too, as a policy may have passed over one that can be met."""
        yard = plan.start
        positions = (
            [(truck.node, truck.trailer, truck.takes_work) for truck in yard.trucks.values()],
            [(each.node, each.free_s <= plan.now_s) for each in yard.trailers.values()],
            (work.roads.closures, yard.held_doors),
        )
        if positions != self._positions:
            self._positions, self._hopeless, self._unfinished = positions, set(), {}
        for each in (*wanted, *_open_destinations(plan.network, yard)):
            if each in self._hopeless:
                continue
            search = self._unfinished.pop(each, None)
            search = search or DeadlockSearch(plan.network, work.roads, yard, each)
            if (manoeuvre := search.steps(_STATES_AT_A_STANDSTILL, deadline)) is None:
                self._unfinished[each], self.cut_short = search, True
                break
            if resolved := _extended(plan, manoeuvre):
                return resolved
            self._hopeless.add(each)
        return plan


def _extended(plan: Projection, manoeuvre: list[Step] | None) -> Projection | None:
    if not manoeuvre:
        return None
    # The manoeuvre counts on all that is planned before it.
    steps = [*(step._replace(pinned=True) for step in plan.added), *manoeuvre]
    resolved = Projection(plan.network, plan.snapshot)
    return None if resolved.extend(steps) else resolved


def _destination(truck: str, task: Task) -> Destination:
    nodes = frozenset([task.target])
    if isinstance(task, Haul):
        only = next(iter(task.trucks)) if len(task.trucks) == 1 else None
        return Destination(nodes, task.trailer, only, task.mission)
    return Destination(nodes, truck=truck)


def _open_destinations(network: Network, yard: ProjectedYard) -> Iterator[Destination]:
    for name, trailer in yard.trailers.items():
        held_s = trailer.guidance.from_s if trailer.guidance else -inf
        if (goal := trailer.next_goal) and max(held_s, trailer.free_s) <= yard.now_s:
            bans = [ban for ban in trailer.bans if ban.to_s >= yard.now_s]
            nodes = goal.nodes.difference(*(ban.nodes for ban in bans), yard.held_doors)
            nodes &= network.accepting(trailer.attributes)
            if nodes and trailer.node not in goal.nodes and goal.ready_s <= yard.now_s:
                yield Destination(nodes, name, goal.truck, goal.mission)
