"""One order at a time: offered until it is taken, watched, and cancelled if it goes wrong."""

from math import inf

from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.vda5050.follower import OrderFollower
from truck_fleet_planner.vda5050.loads import Loads
from truck_fleet_planner.vda5050.locating import is_at, is_on_lane
from truck_fleet_planner.vda5050.order import Order, hauled_after
from truck_fleet_planner.vda5050.progress import Progress
from truck_fleet_planner.vda5050.request import InstantRequest
from truck_fleet_planner.vda5050.state import Error, VehicleState
from truck_fleet_planner.vda5050.writer import Json, MessageWriter


class Supervisor:
    """Sends a follower's orders and holds each state against them."""

    def __init__(self, writer: MessageWriter, loads: Loads) -> None:
        self.cancel = InstantRequest("cancelOrder", writer)
        self._writer, self._loads = writer, loads
        self._progress = Progress(writer.settings)
        self._update: Json = {}
        """The latest update, which is repeated word for word."""
        self._offered_s = self._sent_s = -inf
        self._old_errors: tuple[Error, ...] = ()
        """Those that the vehicle had before the latest update."""
        self._setback, self._setback_until_s = "", -inf

    def set_back(self, reason: str, wall_s: float) -> None:
        """Make a fault of something that is over, for long enough that it is seen."""
        self._setback, self._setback_until_s = reason, wall_s + self._writer.timeout_s

    def fault(self, state: VehicleState, wall_s: float) -> str:
        """Say what has gone wrong with an order; empty if nothing has."""
        if self.cancel.expired(wall_s):
            if state.idle:
                return "does not answer cancelOrder"
            return state.explain(f"does not obey cancelOrder, as {state.occupation}")
        return self._setback if wall_s < self._setback_until_s else self._progress.delay

    def renew(self, wall_s: float) -> None:
        """Start the deadlines again, after a time in which the vehicle could not meet them."""
        self._offered_s = wall_s
        self.cancel.renew(wall_s)
        self._progress.restart()

    def awaits(self, order: Order, state: VehicleState, wall_s: float) -> bool:
        """Whether a deadline is running that only a state can settle."""
        if self.cancel.open:
            return state.idle or not self.cancel.expired(wall_s)
        resting = order.confirmed and order.done == len(order.base) and order.horizon
        return not (resting or self._progress.delay or state.fault(self._writer.settings.map_id))

    def review(self, order: Order, state: VehicleState, wall_s: float) -> None:
        """Note an order's progress. Close it if it is over, and call it off if it went wrong."""
        # Going into a manual mode clears the order.
        cleared = not state.takes("cancelOrder")
        order.follow(state, self.cancel.open or cleared, wall_s)
        if (handling := order.handling) and order.claimed_s < inf:
            doubt = self._loads.doubt(state, hauled_after(handling))
            if doubt and wall_s - order.claimed_s < self._writer.resend_s:
                return
            order.end_action(doubt)
        if state.fault(self._writer.settings.map_id) or order.confirmed_id < 0:
            self._progress.restart()
        else:
            self._progress.judge(order, state, wall_s)
        holds_latest = state.order_id == order.id and order.confirmed
        if cleared:
            if state.idle and (holds_latest or wall_s - self._sent_s >= self._writer.resend_s):
                self._close(order, state)
        elif self.cancel.open:
            self._review_cancellation(order, state, holds_latest, wall_s)
        elif state.idle and holds_latest and order.done == len(order.base):
            self._close(order, state)
        elif setback := self._find_setback(order, state, wall_s):
            self.set_back(setback, wall_s)
            self.cancel.press(state, wall_s)

    def _review_cancellation(
        self, order: Order, state: VehicleState, holds_latest: bool, wall_s: float
    ) -> None:
        cancel = self.cancel
        if not state.idle:
            # It may drive on to the next node, or end an action that cannot be broken off.
            stopping = state.driving or (order.handling and state.active)
            if stopping and cancel.running(state) and not self._progress.delay:
                cancel.renew(wall_s)
        elif cancel.answered(state) or (holds_latest and not cancel.running(state)):
            self._close(order, state)
        elif cancel.expired(wall_s):
            # By now the order cannot be on its way, so an idle vehicle will do no more of it.
            self.set_back(self.fault(state, wall_s), wall_s)
            self._close(order, state)

    def _find_setback(self, order: Order, state: VehicleState, wall_s: float) -> str:
        if order.confirmed_id >= 0 and state.order_id != order.id:
            return "lost its order"
        self._old_errors = tuple(each for each in self._old_errors if each in state.errors)
        news = [error for error in state.errors if error not in self._old_errors]
        if not order.confirmed:
            for error in news:
                if error.rejects(order.id, order.update_id):
                    return f"rejected its order: {error}"
            if wall_s - self._offered_s > self._writer.timeout_s:
                return state.explain("does not take its order")
            return ""
        if critical := [str(error) for error in news if error.error_level == "CRITICAL"]:
            return f"cannot go on with its order: {'; '.join(critical)}"
        if state.idle:
            return state.explain("cancelled its order")
        # From its arrival on, a pick or drop may change the load.
        hauling = order.done < len(order.drives) or order.base[-1].do is Do.DRIVE
        return (self._loads.doubt(state, order.trailer) if hauling else "") or self._progress.stall

    def _close(self, order: Order, state: VehicleState) -> None:
        yard, tolerance_m = self._writer.yard, self._writer.settings.tolerance_m
        handling = order.handling
        # A vehicle that restarted has forgotten the action, but not its load.
        can_tell = state.loads is not None
        if handling and can_tell and not self._loads.doubt(state, hauled_after(handling)):
            order.end_action()
        order.close(
            between_nodes=any(
                is_on_lane(state, yard, drive, tolerance_m)
                and not is_at(state, yard, drive.source, tolerance_m)
                for drive in order.drives[order.done : order.done + 1]
            )
        )
        self.cancel.clear()
        self._progress.restart()

    def command(self, follower: OrderFollower, state: VehicleState, wall_s: float) -> None:
        """Send the order, update or cancellation that is due."""
        order = follower.order
        if order and order.closed:
            return
        too_soon = wall_s - self._sent_s < self._writer.factsheet.limits.timing.order_s
        if order and (self.cancel.open or (follower.held and order.begun < len(order.base))):
            self.cancel.press(state, wall_s)
        elif too_soon or not state.automatic:
            return
        elif order is None:
            self._start(follower, state, wall_s)
        elif not order.confirmed:
            if wall_s - self._sent_s >= self._writer.resend_s:
                self._send(wall_s)
        elif not (follower.fault or follower.held):
            self._extend(follower, order, state, wall_s)

    def _start(self, follower: OrderFollower, state: VehicleState, wall_s: float) -> None:
        following = follower.unordered()
        ready = state.idle and not (follower.fault or state.battery_state.charging)
        # A charge under way is waiting for its current, not for another order.
        charging = follower.active and follower.active.do is Do.CHARGE
        if (
            ready
            and not charging
            and following
            and following[0].sequence <= follower.last_cleared()
        ):
            order = Order(following[0].source, follower.trailer, self._writer.factsheet.fit_id)
            order.came_from = follower.came_from
            if self._extend(follower, order, state, wall_s):
                follower.order = order

    def _extend(
        self, follower: OrderFollower, order: Order, state: VehicleState, wall_s: float
    ) -> bool:
        following = follower.unordered()
        edges = self._writer.lay_out(order, following, state, follower.active)
        if not order.update(following, follower.last_cleared(), edges):
            return False
        self._update = self._writer.word(order, self._update, state.agv_position)
        self._offered_s, self._old_errors = wall_s, state.errors
        self._send(wall_s)
        return True

    def _send(self, wall_s: float) -> None:
        self._sent_s = wall_s
        self._writer.publish("order", self._update)
