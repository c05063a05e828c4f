"""What standing at a node does for a trailer's goals."""

from dataclasses import replace
from math import inf

from truck_fleet_planner.planning.projected import ProjectedTrailer, ProjectedYard


def settle(trailer: ProjectedTrailer, at_s: float) -> ProjectedTrailer:
    """Begin each stay that is due by `at_s` where the trailer stands, and those that follow on."""
    while trailer.goals and trailer.node in trailer.goals[0].nodes:
        goal = trailer.goals[0]
        begin_s = max(trailer.since_s, goal.ready_s)
        if begin_s > max(at_s, trailer.since_s, trailer.free_s) or begin_s == inf:
            break
        end_s = inf if goal.until_released else begin_s + goal.stay_s
        if goal.leaves:
            leaves_s = None if end_s == inf else end_s
            return trailer._replace(free_s=inf, goals=(), leaves_s=leaves_s)
        if goal.until_released:
            trailer = trailer._replace(if_released=_after_stay(trailer, begin_s + goal.stay_s))
        trailer = _after_stay(trailer, end_s)
    return trailer


def _after_stay(trailer: ProjectedTrailer, end_s: float) -> ProjectedTrailer:
    rest = list(trailer.goals[1:])
    if rest:
        rest[0] = rest[0]._replace(ready_s=max(rest[0].ready_s, end_s))
    return trailer._replace(free_s=max(trailer.free_s, end_s), goals=tuple(rest))


def hoping_for_releases(yard: ProjectedYard, patience_s: float) -> ProjectedYard:
    """Suppose that the docks keep to their estimates, or are as late again as they already are.

    A truck may drive to such a trailer, but not hitch it. Hope ends `patience_s` past the estimate.
    """
    hoped = {}
    for name, trailer in yard.trailers.items():
        if (free := trailer.if_released) and yard.now_s - free.free_s <= patience_s:
            hoped[name] = free._replace(free_s=yard.now_s + abs(free.free_s - yard.now_s))
    return replace(yard, trailers={**yard.trailers, **hoped}) if hoped else yard


def dropped(trailer: ProjectedTrailer, node: str, at_s: float) -> ProjectedTrailer:
    """Return the trailer once it has been unhitched at a node."""
    return settle(trailer._replace(node=node, since_s=at_s, free_s=at_s), at_s)


def allowed_from_s(
    trailer: ProjectedTrailer, node: str, from_s: float, for_s: float = 0.0
) -> float:
    """Return the first time from which the trailer may stand at a node for so long."""
    for bans in sorted(trailer.bans, key=lambda each: each.from_s):
        if node in bans.nodes and bans.from_s - for_s <= from_s <= bans.to_s:
            from_s = bans.to_s + _CLEAR_OF_BAN_S
    return from_s


_CLEAR_OF_BAN_S = 0.1
