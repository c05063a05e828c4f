"""What standing at a node does for a trailer's goals."""

from dataclasses import replace
from math import inf

from truck_fleet_planner.planning.outlook import Outlook, TrailerOutlook


def settle(trailer: TrailerOutlook, at_s: float) -> TrailerOutlook:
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


def _after_stay(trailer: TrailerOutlook, end_s: float) -> TrailerOutlook:
    rest = list(trailer.goals[1:])
    if rest:
        rest[0] = rest[0]._replace(ready_s=max(rest[0].ready_s, end_s))
    return trailer._replace(free_s=max(trailer.free_s, end_s), goals=tuple(rest))


def hoping_for_releases(outlook: Outlook, patience_s: float) -> Outlook:
    """Suppose that the docks keep to their estimates, or are as late again as they already are.

    A truck may drive to such a trailer, but not hitch it. Hope ends `patience_s` past the estimate.
    """
    hoped = {}
    for name, trailer in outlook.trailers.items():
        if (free := trailer.if_released) and outlook.now_s - free.free_s <= patience_s:
            hoped[name] = free._replace(free_s=outlook.now_s + abs(free.free_s - outlook.now_s))
    return replace(outlook, trailers={**outlook.trailers, **hoped}) if hoped else outlook


def dropped(trailer: TrailerOutlook, node: str, at_s: float) -> TrailerOutlook:
    """Return the trailer once it has been unhitched at a node."""
    return settle(trailer._replace(node=node, since_s=at_s, free_s=at_s), at_s)


def allowed_from_s(trailer: TrailerOutlook, node: str, from_s: float, for_s: float = 0.0) -> float:
    """Return the first time from which the trailer may stand at a node for so long."""
    for keep_out in sorted(trailer.keep_out, key=lambda each: each.from_s):
        if node in keep_out.nodes and keep_out.from_s - for_s <= from_s <= keep_out.to_s:
            from_s = keep_out.to_s + _CLEAR_OF_BAN_S
    return from_s


_CLEAR_OF_BAN_S = 0.1
