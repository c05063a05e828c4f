"""One leg of a route as an order, and how far the vehicle has come on it.

A leg ends with the next hitch, unhitch or charge. A vehicle would drive on after a failed action,
and makes disagree on actions at a stitching node, so nothing ever follows an action in its order.
"""

from collections.abc import Callable, Iterable, Sequence
from math import inf
from uuid import uuid4

from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.protocol.messages import Waypoint
from truck_fleet_planner.vda5050.edges import OrderEdge
from truck_fleet_planner.vda5050.state import VehicleState

_OURS = "tfp"


def first_leg(waypoints: Iterable[Waypoint]) -> list[Waypoint]:
    """Take the drives up to the first action, and that action."""
    leg = []
    for waypoint in waypoints:
        leg.append(waypoint)
        if waypoint.do is not Do.DRIVE:
            break
    return leg


def outline(waypoints: Iterable[Waypoint]) -> list[tuple[object, ...]]:
    """Reduce waypoints to what a vehicle is told of them, leaving out the time estimates."""
    return [(each.sequence, each.do, each.target, each.trailer) for each in waypoints]


def hauled_after(waypoint: Waypoint) -> str | None:
    """Name the trailer that is on the vehicle when a waypoint is done."""
    return None if waypoint.do is Do.UNHITCH else waypoint.trailer


def trailer_in_ids(state: VehicleState) -> str | None:
    """Read a vehicle's trailer from its last order's ids: empty for none, None if not ours."""
    if not state.order_id.startswith(f"{_OURS}:"):
        return None
    finished = [
        action.action_id
        for action in state.action_states
        if action.action_id.startswith(f"{_OURS}:") and action.action_status == "FINISHED"
    ]
    return (finished or [state.order_id])[-1].split(":", 2)[-1]


class Order:
    """A leg that starts at `origin`. The vehicle must be assumed to do all of `base`."""

    def __init__(self, origin: str, trailer: str | None, fit_id: Callable[[str], str]) -> None:
        """`fit_id` makes an id into one that the vehicle takes."""
        self._fit_id = fit_id
        self.id = self._new_id(trailer)
        self.action_id = ""
        """Of the action at the end, released or not."""
        self.origin = origin
        self.came_from: str | None = None
        """Where the drive to `origin` began, if that is known."""
        self.trailer = trailer
        """What is hauled on the drives."""
        self.update_id = -1
        self.base: list[Waypoint] = []
        self.horizon: list[Waypoint] = []
        self.edges: list[OrderEdge] = []
        """Of base and horizon. Edge n has the sequence id 2n + 1, and the node after it 2n + 2."""
        self.released = 0
        """How many edges are of the base. They never change, and never end at a cusp."""
        self.stitch = 0
        """How many edges came before the latest update."""
        self.passed = 0
        """How many edges the vehicle has left behind."""
        self.confirmed_id = -1
        self.begun = 0
        self.done = 0
        """How many waypoints of the base the vehicle has finished. A charge counts once it runs."""
        self.claimed_s = inf
        """When the vehicle first called its pick or drop finished, which its load must bear out."""
        self.failure = ""
        """Why the action at the end failed."""
        self.closed = False
        """The vehicle will do no more of it."""

    @property
    def confirmed(self) -> bool:
        """Whether the vehicle has taken the latest update."""
        return self.confirmed_id == self.update_id

    @property
    def drives(self) -> list[Waypoint]:
        """The drives of the base."""
        return [each for each in self.base if each.do is Do.DRIVE]

    @property
    def handling(self) -> Waypoint | None:
        """The hitch or unhitch, from when the vehicle has come to it until it is done."""
        if self.done == len(self.base) - 1 and self.base[-1].do in (Do.HITCH, Do.UNHITCH):
            return self.base[-1]
        return None

    def _new_id(self, hauled: str | None) -> str:
        # Ids end with the trailer hauled from then on, for a restarted bridge to read back.
        return self._fit_id(f"{_OURS}:{uuid4().hex[:12]}:{hauled or ''}")

    def update(
        self, following: Sequence[Waypoint], released: int, edges: Sequence[OrderEdge]
    ) -> bool:
        """Continue the base with what follows, as far as `edges` go. Say whether that is news."""
        if self.base and self.base[-1].do is not Do.DRIVE:
            return False
        leg, room = first_leg(following), sum(edge.arrives for edge in edges)
        if sum(each.do is Do.DRIVE for each in leg) > room:
            leg = leg[:room]
        # A released node cannot be given an action later; that takes an order of its own.
        if self.base and leg and leg[0].do is not Do.DRIVE:
            leg = []
        added = [each for each in leg if each.sequence <= released]
        horizon = leg[len(added) :]
        if horizon and horizon[0].do is not Do.DRIVE:
            horizon = []
        if not added and outline(horizon) == outline(self.horizon):
            return False
        # A vehicle may go on listing the action of a horizon that was replaced.
        last = (added + horizon)[-1:]
        if last and outline(last) != outline(self.horizon[-1:]):
            self.action_id = self._new_id(hauled_after(last[0]))
        self.update_id += 1
        self.stitch = self.released
        self.edges[self.stitch :] = edges
        self.released += sum(edge.drive.sequence <= released for edge in edges)
        self.base += added
        self.horizon = horizon
        return True

    def follow(self, state: VehicleState, cancelling: bool, wall_s: float) -> None:
        """Note the progress that a state shows."""
        if state.order_id != self.id:
            return
        self.confirmed_id = max(self.confirmed_id, state.order_update_id)
        self.passed = max(self.passed, self._edges_passed(state))
        arrived = sum(edge.arrives for edge in self.edges[: self.passed])
        self.done = max(self.done, arrived)
        driving = state.driving and any(
            edge.released and edge.sequence_id == 2 * self.passed + 1 for edge in state.edge_states
        )
        past_cusp = self.passed > 0 and not self.edges[self.passed - 1].arrives
        self.begun = max(self.begun, arrived + (driving or past_cusp))
        if len(self.drives) < len(self.base) and self.done < len(self.base):
            self._follow_action(state, cancelling, wall_s)

    def _edges_passed(self, state: VehicleState) -> int:
        # Until it passes the first node, a vehicle still reports the last one of its old order.
        count = state.last_node_sequence_id // 2
        passed = all(node.sequence_id > 2 * count for node in state.node_states)
        known = 0 < count <= self.released and self.edges[count - 1].end_id == state.last_node_id
        return count if passed and known else 0

    def _follow_action(self, state: VehicleState, cancelling: bool, wall_s: float) -> None:
        action = state.action(self.action_id)
        if action is None or action.action_status == "WAITING":
            return
        finished = action.action_status == "FINISHED"
        if failure := state.failure(self.action_id):
            # A cancellation fails every action, even one that the vehicle never got to.
            if self.done >= len(self.base) - 1 and not cancelling:
                self.end_action(failure)
        elif self.base[-1].do is not Do.CHARGE:
            self.begun, self.done = len(self.base), len(self.base) - 1
            self.claimed_s = min(self.claimed_s, wall_s if finished else inf)
        elif finished:
            self.end_action()

    def end_action(self, failure: str = "") -> None:
        """Count the action at the end as over."""
        self.begun = self.done = len(self.base)
        self.failure = failure

    def close(self, between_nodes: bool) -> None:
        """Cut the base down to what a vehicle that is now idle did of it."""
        if between_nodes:
            self.begun = self.done + 1
        del self.base[self.begun :]
        self.closed = True

    def has_done(self, sequence: int) -> bool:
        """Whether the vehicle has finished the waypoint with this sequence number."""
        return any(each.sequence == sequence for each in self.base[: self.done])
