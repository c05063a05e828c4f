"""Decides when the untangling search is worth its cost, and adds what it finds to the plan."""

from collections.abc import Iterator, Mapping

from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.roads import Roads
from truck_fleet_planner.planning.projected import ProjectedYard
from truck_fleet_planner.planning.projection import Projection
from truck_fleet_planner.planning.routing.deadlock_search import DeadlockSearch, Destination
from truck_fleet_planner.planning.work.tasks import Haul, Task

_STATES_WHILE_BUSY = 3_000
_STATES_AT_A_STANDSTILL = 30_000
_TRIES_WHILE_BUSY = 2


class Deadlocks:
    """Remembers failed searches, so that a hopeless knot does not slow every replan."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._retry_s: dict[Destination, float] = {}
        self._hopeless: set[Destination] = set()
        self._layout: object = None

    def loosen(
        self, plan: Projection, roads: Roads, stuck: Mapping[str, Task], typical_haul_s: float
    ) -> Projection:
        """Return the plan, with a manoeuvre for one task that found no route if there is any."""
        destinations = [_destination(name, task) for name, task in stuck.items()]
        if not plan.steps:
            return self._end_standstill(plan, roads, destinations)
        if any(step.pinned for step in plan.added):
            return plan
        self._retry_s = {
            destination: at_s for destination, at_s in self._retry_s.items() if at_s > plan.now_s
        }
        for destination in [each for each in destinations if each not in self._retry_s][
            :_TRIES_WHILE_BUSY
        ]:
            if loosened := self._grant(plan, roads, destination, _STATES_WHILE_BUSY):
                return loosened
            self._retry_s[destination] = plan.now_s + typical_haul_s
        return plan

    def _end_standstill(
        self, plan: Projection, roads: Roads, destinations: list[Destination]
    ) -> Projection:
        """Try every open goal too, as a policy may have passed over one that can be met."""
        yard = plan.start
        layout = (
            [(truck.node, truck.trailer, truck.takes_work) for truck in yard.trucks.values()],
            [(each.node, each.free_s <= plan.now_s) for each in yard.trailers.values()],
            (roads.closures, yard.held_doors),
        )
        self._hopeless = self._hopeless if layout == self._layout else set()
        self._layout = layout
        for destination in (*destinations, *_open_destinations(yard)):
            if destination not in self._hopeless:
                if loosened := self._grant(plan, roads, destination, _STATES_AT_A_STANDSTILL):
                    return loosened
                self._hopeless.add(destination)
        return plan

    def _grant(
        self, plan: Projection, roads: Roads, destination: Destination, states: int
    ) -> Projection | None:
        manoeuvre = DeadlockSearch(self._network, roads, plan.yard(), destination).steps(states)
        if not manoeuvre:
            return None
        # The manoeuvre counts on all that is planned before it.
        steps = [*(step._replace(pinned=True) for step in plan.added), *manoeuvre]
        loosened = Projection(self._network, plan.snapshot)
        return None if loosened.extend(steps) else loosened


def _destination(truck: str, task: Task) -> Destination:
    nodes = frozenset([task.target])
    return (
        Destination(nodes, trailer=task.trailer)
        if isinstance(task, Haul)
        else Destination(nodes, truck=truck)
    )


def _open_destinations(yard: ProjectedYard) -> Iterator[Destination]:
    for name, trailer in yard.trailers.items():
        if trailer.goals and trailer.free_s <= yard.now_s:
            goal = trailer.goals[0]
            bans = [ban for ban in trailer.bans if ban.to_s >= yard.now_s]
            nodes = goal.nodes.difference(*(ban.nodes for ban in bans), yard.held_doors)
            if nodes and trailer.node not in goal.nodes and goal.ready_s <= yard.now_s:
                yield Destination(nodes, trailer=name)
