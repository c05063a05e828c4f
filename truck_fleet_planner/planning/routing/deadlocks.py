"""Decides when the search through a deadlock is worth its cost, and adds what it finds."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product
from math import inf

from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.reasons import Cause, Reason
from truck_fleet_planner.core.snapshot import Step
from truck_fleet_planner.planning.projected import ProjectedYard
from truck_fleet_planner.planning.projection import Projection
from truck_fleet_planner.planning.routing.deadlock_search import DeadlockSearch, Destination
from truck_fleet_planner.planning.work.tasks import Haul, Task
from truck_fleet_planner.planning.work.work import Work

_STATES_WHILE_BUSY = 3_000
_STATES_AT_A_STANDSTILL = (3_000, 30_000)
"""Every goal gets a short search before any gets a long one, so a hopeless one holds up none."""
_TRIES_WHILE_BUSY = 2
_BLOCKED = Reason(Cause.TRAFFIC, "trucks or trailers block every way")


class Deadlocks:
    """Remembers failed searches, so that a hopeless deadlock does not slow every replan."""

    def __init__(self) -> None:
        self.cut_short = False
        """The last replan's time ended a search, which the next replan is to go on with."""
        self._unfinished: dict[Destination, DeadlockSearch] = {}
        self._retry_s: dict[Destination, float] = {}
        self._hopeless: set[tuple[int, Destination]] = set()
        self._positions: object = None
        self._barred: set[Destination] = set()

    def without_barred(self, work: Work) -> Work:
        """Set aside for a while the hauls for which there is no way, so that trucks take others."""
        self._barred = {x for x in self._barred if self._retry_s.get(x, -inf) > work.yard.now_s}
        if not (barred := work.hauls.keys() & {x.trailer for x in self._barred}):
            return work
        hauls = {name: each for name, each in work.hauls.items() if name not in barred}
        waits = {name: _BLOCKED for name in work.hauls if name in barred}
        return replace(work, hauls=hauls, waits={**work.waits, **waits})

    def resolve(self, plan: Projection, work: Work, stuck: Mapping[str, Task]) -> Projection:
        """Return the plan, with a manoeuvre for one task that found no route if there is any."""
        wanted = [_destination(name, task) for name, task in stuck.items()]
        self.cut_short = False
        if not plan.steps:
            return self._end_standstill(plan, work, wanted)
        if any(step.pinned for step in plan.added):
            return plan
        self._retry_s = {x: at_s for x, at_s in self._retry_s.items() if at_s > plan.now_s}
        for each in [x for x in wanted if x not in self._retry_s][:_TRIES_WHILE_BUSY]:
            if work.deadline.passed:
                break
            search = DeadlockSearch(plan.network, work.roads, plan.yard(), each)
            if resolved := _extended(plan, search.steps(_STATES_WHILE_BUSY, work.deadline)):
                return resolved
            self._retry_s[each] = plan.now_s + work.typical_haul_s
            if search.exhausted:
                self._barred.add(each)
        return plan

    def _end_standstill(
        self, plan: Projection, work: Work, wanted: list[Destination]
    ) -> Projection:
        """Try every open goal too, as a policy may have passed over one that can be met."""
        yard = plan.start
        positions = (
            [
                (x.node, x.trailer, x.takes_work, x.crew.is_off(plan.now_s))
                for x in yard.trucks.values()
            ],
            [
                (each.node, each.free_s <= plan.now_s, each.trucks)
                for each in yard.trailers.values()
            ],
            (work.roads.closures, yard.held_doors, yard.kept_clear),
        )
        if positions != self._positions:
            self._positions, self._hopeless, self._unfinished = positions, set(), {}
        wanted = [*wanted, *_open_destinations(plan.network, yard)]
        for states, each in product(_STATES_AT_A_STANDSTILL, wanted):
            if (states, each) in self._hopeless:
                continue
            search = self._unfinished.pop(each, None)
            search = search or DeadlockSearch(plan.network, work.roads, yard, each)
            if (manoeuvre := search.steps(states, work.deadline)) is None:
                self._unfinished[each], self.cut_short = search, True
                break
            if resolved := _extended(plan, manoeuvre):
                return resolved
            self._hopeless.add((states, each))
            if work.deadline.passed:
                self.cut_short = True
                break
        return plan


def _extended(plan: Projection, manoeuvre: list[Step] | None) -> Projection | None:
    if not manoeuvre:
        return None
    # The manoeuvre counts on all that is planned before it.
    steps = [*(step._replace(pinned=True) for step in plan.added), *manoeuvre]
    resolved = plan.afresh()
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
