"""Decides when the untangling search is worth its cost, and adds what it finds to the plan."""

from collections.abc import Iterator, Mapping

from truck_fleet_planner.planning.outlook import Outlook
from truck_fleet_planner.planning.projection import Projection
from truck_fleet_planner.planning.routing.roads import Roads
from truck_fleet_planner.planning.routing.tasks import Haul, Task
from truck_fleet_planner.planning.routing.untangle import Untangler, Wish
from truck_fleet_planner.planning.site import Site

_STATES_WHILE_BUSY = 3_000
_STATES_AT_A_STANDSTILL = 30_000
_TRIES_WHILE_BUSY = 2


class Knots:
    """Remembers failed searches, so that a hopeless knot does not slow every replan."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._retry_s: dict[Wish, float] = {}
        self._hopeless: set[Wish] = set()
        self._layout: object = None

    def loosen(
        self, plan: Projection, roads: Roads, stuck: Mapping[str, Task], job_s: float
    ) -> Projection:
        """Return the plan, with a manoeuvre for one task that found no route if there is any."""
        wishes = [_wish(name, task) for name, task in stuck.items()]
        if not plan.outcomes:
            return self._end_standstill(plan, roads, wishes)
        if any(step.pinned for step in plan.added):
            return plan
        self._retry_s = {wish: at_s for wish, at_s in self._retry_s.items() if at_s > plan.now_s}
        for wish in [each for each in wishes if each not in self._retry_s][:_TRIES_WHILE_BUSY]:
            if loosened := self._grant(plan, roads, wish, _STATES_WHILE_BUSY):
                return loosened
            self._retry_s[wish] = plan.now_s + job_s
        return plan

    def _end_standstill(self, plan: Projection, roads: Roads, wishes: list[Wish]) -> Projection:
        """Try every open goal too, as a policy may have passed over one that can be met."""
        outlook = plan.start
        layout = (
            [(truck.node, truck.trailer, truck.takes_work) for truck in outlook.trucks.values()],
            [(each.node, each.free_s <= plan.now_s) for each in outlook.trailers.values()],
            (roads.closures, outlook.held_doors),
        )
        self._hopeless = self._hopeless if layout == self._layout else set()
        self._layout = layout
        for wish in (*wishes, *_open_wishes(outlook)):
            if wish not in self._hopeless:
                if loosened := self._grant(plan, roads, wish, _STATES_AT_A_STANDSTILL):
                    return loosened
                self._hopeless.add(wish)
        return plan

    def _grant(self, plan: Projection, roads: Roads, wish: Wish, states: int) -> Projection | None:
        manoeuvre = Untangler(self._site, roads, plan.outlook(), wish).steps(states)
        if not manoeuvre:
            return None
        # The manoeuvre counts on all that is planned before it.
        steps = [*(step._replace(pinned=True) for step in plan.added), *manoeuvre]
        loosened = Projection(self._site, plan.snapshot)
        return None if loosened.extend(steps) else loosened


def _wish(truck: str, task: Task) -> Wish:
    nodes = frozenset([task.target])
    return Wish(nodes, trailer=task.trailer) if isinstance(task, Haul) else Wish(nodes, truck=truck)


def _open_wishes(outlook: Outlook) -> Iterator[Wish]:
    for name, trailer in outlook.trailers.items():
        if trailer.goals and trailer.free_s <= outlook.now_s:
            goal = trailer.goals[0]
            bans = [ban for ban in trailer.keep_out if ban.to_s >= outlook.now_s]
            nodes = goal.nodes.difference(*(ban.nodes for ban in bans), outlook.held_doors)
            if nodes and trailer.node not in goal.nodes and goal.ready_s <= outlook.now_s:
                yield Wish(nodes, trailer=name)
