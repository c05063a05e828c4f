"""What drivers' jobs and road trucks change in a replan's work."""

from collections.abc import Collection
from dataclasses import replace
from heapq import heappop, heappush
from math import inf

from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.roads import Roads
from truck_fleet_planner.core.snapshot import Purpose, Snapshot, TaskKind
from truck_fleet_planner.model.yard import Kind
from truck_fleet_planner.planning.projected import ProjectedYard
from truck_fleet_planner.planning.work.calls import with_calls_answered
from truck_fleet_planner.planning.work.targets import Targets
from truck_fleet_planner.planning.work.tasks import Haul


def as_work(snapshot: Snapshot, road_truck_weight: float) -> Snapshot:
    """Weigh the stops of road trucks, and hold each call to the trailer that a driver fetches."""
    states, answers = snapshot.trailers, {}
    for job in filter(None, (truck.crew.job for truck in snapshot.trucks.values())):
        call, trailer = snapshot.calls.get(job.mission or ""), states.get(job.trailer or "")
        is_free = trailer and not trailer.goals and job.kind is TaskKind.HAUL
        if call and trailer and is_free and call.selector.matches(trailer.attributes):
            answers[job.mission or ""] = job.trailer or ""
    weighed = {
        name: each._replace(
            goals=tuple(x._replace(weight=road_truck_weight * x.weight) for x in each.goals)
        )
        for name, each in states.items()
        if each.self_driven
    }
    snapshot = replace(snapshot, trailers={**states, **weighed}) if weighed else snapshot
    return with_calls_answered(snapshot, answers) if answers else snapshot


def jobs_in_hand(yard: ProjectedYard) -> dict[str, Purpose]:
    """Return by truck the jobs that no firm steps see to their end."""
    return {
        name: job
        for name, truck in yard.trucks.items()
        if (job := truck.crew.job) and (trailer := yard.trailers.get(job.trailer or ""))
        if trailer.node != job.target
    }


def job_haul(yard: ProjectedYard, targets: Targets, truck: str, job: Purpose) -> Haul | None:
    """Set room aside for a job as it was given, unless it is no longer wanted or possible."""
    name = job.trailer or ""
    trailer, goal = yard.trailers[name], yard.trailers[name].next_goal
    origin = trailer.node or yard.trucks[truck].node
    if targets.space.left(job.target) <= 0 or trailer.node in yard.held_doors:
        return None
    if job.kind is TaskKind.SHUNT:
        if job.target in trailer.off_limits and not yard.trucks[truck].crew.insists:
            return None
        haul = targets.aside(name, origin, job.target)._replace(mission=job.mission)
    elif goal and job.target in goal.nodes:
        haul = targets.haul(name, origin, job.target, goal)
    else:
        return None
    if haul.work_s == inf:
        return None
    targets.promise(haul)
    # The room is kept for a driver who is late, though no steps can be planned yet.
    return haul if yard.trucks[truck].can_move else None


def shunned(roads: Roads, yard: ProjectedYard, truck: str, targets: Collection[str]) -> set[str]:
    """Return the nodes that a road truck is not to pass, less those that it cannot avoid.

    It stands at each that it passes, which could breach a rule, or begin a stay and cut it short.
    """
    if not yard.trucks[truck].crew.road_truck:
        return set()
    trailer, start = yard.trailers[truck], yard.trucks[truck].node
    bans = (ban.nodes for ban in trailer.bans if ban.to_s >= yard.now_s)
    nodes = set(trailer.off_limits).union(*bans, *(goal.nodes for goal in trailer.goals[:1]))
    nodes.difference_update(targets)
    queue, seen = [(0, start, frozenset[str]())], {start}
    while queue and not nodes <= roads.leaves:
        _, node, passed = heappop(queue)
        if node in targets:
            return nodes - passed
        for name in {way.target for way in roads.ways[True][node]} - seen:
            seen.add(name)
            more = passed | {name} if name in nodes else passed
            heappush(queue, (len(more), name, more))
    return nodes


def take_bound(
    network: Network,
    yard: ProjectedYard,
    targets: Targets,
    due: dict[str, list[Haul]],
    staging: list[Haul],
) -> dict[str, Haul | None]:
    """Take out of the lists the hauls that are for one truck to make, whatever the policy."""
    staged, bound = {haul.trailer: haul for haul in staging}, dict[str, Haul | None]()
    jobs = jobs_in_hand(yard)
    for name, truck in yard.trucks.items():
        if truck.trailer or not truck.takes_work:
            continue
        if truck.crew.road_truck:
            own = due.pop(name)[0] if due.get(name) else staged.get(name)
            bound[name] = own or _to_waiting_slot(network, yard, targets, name)
        elif (job := jobs.get(name)) and job.trailer in due:
            bound[name] = due.pop(job.trailer)[0]
        elif truck.crew.absent:
            bound[name] = None
    staging[:] = [haul for haul in staging if haul.trailer not in bound]
    return bound


def _to_waiting_slot(
    network: Network, yard: ProjectedYard, targets: Targets, name: str
) -> Haul | None:
    """Send a road truck that has to wait off the gate, and off any way through."""
    trailer, nodes, dead_ends = yard.trailers[name], network.yard.node, network.yard.dead_ends
    goal, origin = trailer.next_goal, trailer.node or ""
    is_free = trailer.free_s <= yard.now_s and origin not in yard.held_doors
    if not is_free or (goal and origin in goal.nodes) or trailer.guidance:
        return None
    if origin in dead_ends and not (goal and nodes[origin].kind is Kind.ARRIVAL):
        return None
    for haul in targets.shunt(name, origin):
        if nodes[haul.target].kind is Kind.PARKING and haul.target in dead_ends:
            return targets.promise(haul)
    return None
