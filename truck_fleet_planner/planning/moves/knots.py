"""Decides when the untangling search is worth its cost, and adds what it finds to the plan."""

from collections.abc import Iterator, Mapping

from truck_fleet_planner.planning.outlook import Outlook
from truck_fleet_planner.planning.projection import Projection
from truck_fleet_planner.planning.routing.roads import Roads
from truck_fleet_planner.planning.routing.tasks import Haul, Task
from truck_fleet_planner.planning.routing.untangle import Untangler, Wish
from truck_fleet_planner.planning.site import Site

_TRIES_PER_REPLAN = 4


class Knots:
    """Remembers failed searches, so that a hopeless knot does not slow every replan."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._retry_s: dict[Wish, float] = {}

    def loosen(
        self, plan: Projection, roads: Roads, stuck: Mapping[str, Task], job_s: float
    ) -> Projection:
        """Return the plan, with a manoeuvre for one task that found no route if there is any."""
        standstill = not plan.outcomes
        if not (stuck or standstill) or any(step.pinned for step, *_ in plan.outcomes):
            return plan
        now_s, outlook = plan.now_s, plan.outlook()
        self._retry_s = {wish: at_s for wish, at_s in self._retry_s.items() if at_s > now_s}
        wishes = [_wish(name, task) for name, task in stuck.items()]
        wishes += _open_wishes(outlook, job_s) if standstill else ()
        wishes = [wish for wish in dict.fromkeys(wishes) if standstill or wish not in self._retry_s]
        for wish in wishes[: None if standstill else _TRIES_PER_REPLAN]:
            if manoeuvre := Untangler(self._site, roads, outlook, wish).steps():
                # The manoeuvre counts on all that is planned before it.
                steps = [*(step._replace(pinned=True) for step in plan.added), *manoeuvre]
                loosened = Projection(self._site, plan.snapshot)
                if not loosened.extend(steps):
                    return loosened
            self._retry_s[wish] = now_s + job_s
        return plan


def _wish(truck: str, task: Task) -> Wish:
    nodes = frozenset([task.target])
    return Wish(nodes, trailer=task.trailer) if isinstance(task, Haul) else Wish(nodes, truck=truck)


def _open_wishes(outlook: Outlook, job_s: float) -> Iterator[Wish]:
    for name, trailer in outlook.trailers.items():
        if trailer.goals and trailer.free_s <= outlook.now_s:
            goal = trailer.goals[0]
            bans = [ban for ban in trailer.keep_out if ban.to_s >= outlook.now_s]
            nodes = goal.nodes.difference(*(ban.nodes for ban in bans), outlook.held_doors)
            if nodes and trailer.node not in goal.nodes and goal.ready_s <= outlook.now_s:
                yield Wish(nodes, trailer=name)
