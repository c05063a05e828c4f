"""When a stay begins and ends."""

from math import inf
from typing import NamedTuple

from truck_fleet_planner.core.snapshot import Goal


class Stay(NamedTuple):
    """A stay at the node where a trailer stands, begun or still to begin."""

    start_s: float
    end_s: float
    """Infinite until the dock releases a stay that is `until_released`."""
    expected_end_s: float


def stay_of(goal: Goal, node: str | None, since_s: float) -> Stay | None:
    """Return the stay that a trailer makes for a goal by standing on at a node, if any."""
    if node not in goal.nodes:
        return None
    start_s = max(since_s, goal.ready_s)
    end_s = max(start_s + goal.stay_s, goal.released_s)
    return Stay(start_s, inf if goal.until_released else end_s, end_s)
