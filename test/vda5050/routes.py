"""A straight test yard, and routes through it written in a line."""

import yards
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.model.yard import Lane, Node, Yard
from truck_fleet_planner.protocol.messages import Route, Waypoint

NAMES = ("C", "a", "P1", "b", "c", "P2")
LANE_S = 4.0
YARD = Yard(
    tuple(
        Node(name, yards.KIND_BY_INITIAL.get(name[0], yards.Kind.ROAD), x=20.0 * index, y=0.0)
        for index, name in enumerate(NAMES)
    ),
    tuple(Lane(*NAMES[index : index + 2], 20.0, 20 / LANE_S) for index in range(len(NAMES) - 1)),
)


def waypoints(path, first=1, hauling=False):
    """Read a path such as "a P1 hitch b", which starts at a. The trailer is always T1."""
    here, *words = path.split()
    actions = [word for word in words if word in ("hitch", "unhitch")]
    made, trailer = [], "T1" if hauling or actions[:1] == ["unhitch"] else None
    for sequence, word in enumerate(words, first):
        do, target = (Do.DRIVE, word) if word in NAMES else (Do(word), here)
        trailer = "T1" if do in (Do.HITCH, Do.UNHITCH) else trailer
        duration_s = LANE_S if do is Do.DRIVE else 10.0
        x = YARD.node[target].x
        made.append(Waypoint(sequence, do, here, target, x, 0.0, 0.0, 0.0, duration_s, trailer))
        here, trailer = target, None if do is Do.UNHITCH else trailer
    return tuple(made)


def send(follower, path, released=99, *, first=1, acknowledged=0, hauling=False):
    """Give a follower its next route, and return whether it obeys at once."""
    revision = (follower.held or follower.route).revision + 1
    route = Route(
        follower.route.session,
        revision,
        0.0,
        released,
        acknowledged,
        waypoints(path, first, hauling),
    )
    return follower.accept(route)


def results(follower):
    return follower.status(0.0).results
