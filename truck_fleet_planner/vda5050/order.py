"""One leg of a route as an order, and how far the vehicle has come on it.

A leg ends with the next hitch, unhitch or charge. A vehicle would drive on after a failed action,
and makes disagree on actions at a stitching node, so nothing ever follows an action in its order.
"""

from collections.abc import Iterable, Sequence
from uuid import uuid4

from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.protocol.messages import Waypoint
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


def trailer_hauled(state: VehicleState) -> str | None:
    """Tell a vehicle's trailer without any memory, from the ids of its last order if need be."""
    if state.loads == ():
        return None
    if not state.order_id.startswith(f"{_OURS}:"):
        return (state.loads[0].load_id or None) if state.loads else None
    finished = [
        action.action_id
        for action in state.action_states
        if action.action_id.startswith(f"{_OURS}:") and action.action_status == "FINISHED"
    ]
    return (finished or [state.order_id])[-1].split(":", 2)[-1] or None


def _load_shows(state: VehicleState, waypoint: Waypoint) -> bool:
    if waypoint.do is Do.HITCH:
        return bool(state.loads)
    return waypoint.do is Do.UNHITCH and state.loads == ()


class Order:
    """A leg that starts at `origin`. The vehicle must be assumed to do all of `base`."""

    def __init__(self, origin: str, trailer: str | None) -> None:
        self._token = uuid4().hex[:12]
        # Ids end with the trailer hauled from then on, for a restarted bridge to read back.
        self.id = f"{_OURS}:{self._token}:{trailer or ''}"
        self.origin = origin
        self.update_id = -1
        self.base: list[Waypoint] = []
        self.horizon: list[Waypoint] = []
        self.stitch = 0
        """How many waypoints of the base came before the latest update."""
        self.confirmed_id = -1
        self.begun = 0
        self.done = 0
        """How many waypoints of the base the vehicle has finished. A charge counts once it runs."""
        self.failure = ""
        """Why the action at the end failed."""
        self.closed = False
        """The vehicle will do no more of it."""

    @property
    def confirmed(self) -> bool:
        """Whether the vehicle has taken the latest update."""
        return self.confirmed_id == self.update_id

    def action_id(self, waypoint: Waypoint) -> str:
        """Name the action of a waypoint."""
        hauled = waypoint.trailer if waypoint.do is Do.HITCH else ""
        return f"{_OURS}:{self._token}-{waypoint.sequence}-{waypoint.do}:{hauled}"

    def update(self, following: Sequence[Waypoint], released: int) -> bool:
        """Continue the base with the waypoints that follow it. Return whether that is news."""
        if self.base and self.base[-1].do is not Do.DRIVE:
            return False
        leg = first_leg(following)
        # A released node cannot be given an action later; that takes an order of its own.
        if self.base and leg and leg[0].do is not Do.DRIVE:
            leg = []
        added = [each for each in leg if each.sequence <= released]
        horizon = leg[len(added) :]
        if horizon and horizon[0].do is not Do.DRIVE:
            horizon = []
        if not added and outline(horizon) == outline(self.horizon):
            return False
        self.update_id += 1
        self.stitch = len(self.base)
        self.base += added
        self.horizon = horizon
        return True

    def follow(self, state: VehicleState, cancelling: bool) -> None:
        """Note the progress that a state shows."""
        if state.order_id != self.id:
            return
        self.confirmed_id = max(self.confirmed_id, state.order_update_id)
        drives = [each for each in self.base if each.do is Do.DRIVE]
        self.done = max(self.done, self._drives_done(state, drives))
        on_its_way = state.driving and any(
            edge.released and edge.sequence_id == 2 * self.done + 1 for edge in state.edge_states
        )
        self.begun = max(self.begun, self.done + on_its_way)
        if len(drives) < len(self.base):
            self._follow_action(state, cancelling)

    def _drives_done(self, state: VehicleState, drives: Sequence[Waypoint]) -> int:
        # Until it passes the first node, a vehicle still reports the last one of its old order.
        count = state.last_node_sequence_id // 2
        passed = all(node.sequence_id > 2 * count for node in state.node_states)
        known = 0 < count <= len(drives) and drives[count - 1].target == state.last_node_id
        return count if passed and known else 0

    def _follow_action(self, state: VehicleState, cancelling: bool) -> None:
        waypoint = self.base[-1]
        action = state.action(self.action_id(waypoint))
        if action is None or action.action_status == "WAITING":
            return
        if action.action_status == "FAILED":
            error = state.error_about(action.action_id)
            arrived = self.done >= len(self.base) - 1
            # A cancellation fails every action, even one that the vehicle never got to.
            if arrived and not cancelling:
                self.failure = str(error or action.result_description or "the action failed")
                self.begun = self.done = len(self.base)
        elif action.action_status == "FINISHED":
            self.begun = self.done = len(self.base)
        elif waypoint.do is not Do.CHARGE:
            self.begun, self.done = len(self.base), len(self.base) - 1

    def close(self, state: VehicleState, between_nodes: bool) -> None:
        """Cut the base down to what a vehicle that is now idle did of it."""
        if self.done < len(self.base):
            waypoint = self.base[self.done]
            if waypoint.do is Do.DRIVE and between_nodes:
                self.begun = self.done + 1
            elif _load_shows(state, waypoint):
                # A vehicle that restarted has forgotten the action, but not its load.
                self.begun = self.done = len(self.base)
        del self.base[self.begun :]
        self.closed = True

    def has_done(self, sequence: int) -> bool:
        """Whether the vehicle has finished the waypoint with this sequence number."""
        return any(each.sequence == sequence for each in self.base[: self.done])
