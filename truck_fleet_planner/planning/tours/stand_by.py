"""Finds a place to wait for each truck whose tour begins with a haul that is only expected."""

from collections import Counter
from collections.abc import Mapping

from truck_fleet_planner.core.snapshot import TaskKind
from truck_fleet_planner.planning.work.expected import ExpectedHaul
from truck_fleet_planner.planning.work.tasks import StandBy
from truck_fleet_planner.planning.work.work import Work


def stand_by(work: Work, waiting: Mapping[str, ExpectedHaul]) -> dict[str, StandBy]:
    """Send each truck where it hinders nobody, can come back from, and no known haul needs."""
    hauls = [x for each in (*work.hauls.values(), *work.deliveries.values()) for x in each]
    hauls += work.staging
    hauls += filter(None, work.bound.values())
    waiting = {
        x: y for x, y in waiting.items() if not work.trucks[x].crew.is_off(work.trucks[x].free_s)
    }
    needed = {node for haul in hauls for node in (haul.origin, haul.target)}
    taken = Counter(needed)
    taken.update(x.node for name, x in work.yard.trucks.items() if name not in work.trucks)
    tasks = {}

    def settle(name: str, node: str) -> None:
        is_free = taken[node] < work.network.yard.node[node].capacity
        is_safe = work.roads.of(name).leads_back(work.trucks[name].node, node)
        if is_free and is_safe and name not in tasks and not work.nuisance(name, node):
            tasks[name] = StandBy(node)
            taken[node] += 1

    # Those that are there or on their way keep their place.
    for name, expected in waiting.items():
        doing = work.doing.get(name)
        node = doing.target if doing and doing.kind is TaskKind.STAND_BY else work.trucks[name].node
        if node in expected.places:
            settle(name, node)
    for name, expected in waiting.items():
        for node in expected.places:
            settle(name, node)
        for node in () if name in tasks else work.roads.slots_near(expected.places[0], False):
            settle(name, node)
    return tasks
