"""The dialogue with one vehicle. Any message may be lost, so each is repeated until it shows."""

from math import inf
from uuid import uuid4

from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.model.yard import Yard
from truck_fleet_planner.protocol.messages import Waypoint
from truck_fleet_planner.vda5050.follower import OrderFollower
from truck_fleet_planner.vda5050.locating import is_at, is_on_lane, locate
from truck_fleet_planner.vda5050.order import Order, trailer_hauled
from truck_fleet_planner.vda5050.settings import VehicleSettings
from truck_fleet_planner.vda5050.state import VehicleState
from truck_fleet_planner.vda5050.writer import MessageWriter

STATE_INTERVAL_S = 30.0
"""The standard has a vehicle send its state at least this often."""
FULL_PERCENT = 99.0


class VehicleDialogue:
    """Turns its follower's route into orders, and the vehicle's states into progress and faults.

    `now_s` is the yard's time, which may be simulated; `wall_s` times the network.
    """

    def __init__(self, yard: Yard, settings: VehicleSettings, writer: MessageWriter) -> None:
        self.follower: OrderFollower | None = None
        """None until the vehicle is seen idle at a node. Replaced if it turns up elsewhere."""
        self.trouble = ""
        """Why the vehicle gets no orders; empty while it is well."""
        self._yard = yard
        self._settings = settings
        self._writer = writer
        self._state: VehicleState | None = None
        self._absence = "not heard from yet"
        self._heard_s = -inf
        self._asked_s = inf
        """When the oldest unanswered request for a state was sent."""
        self._sent_s: dict[str, float] = {}
        self._offered_s = 0.0
        """Since when the latest order update has waited to be taken."""
        self._off_origin_m = 0.0
        self._cancellations: list[str] = []
        self._setback = ""
        self._setback_until_s = -inf

    def hear(self, state: VehicleState, wall_s: float) -> None:
        """Take in a state."""
        if self._absence:
            self._offered_s = wall_s
        self._state, self._absence = state, ""
        self._heard_s, self._asked_s = wall_s, inf
        if self.follower and (order := self.follower.order) and not order.closed:
            order.follow(state, cancelling=bool(self._cancellations))
            self._review(order, state, wall_s)

    def lose(self, reason: str) -> None:
        """Note that the vehicle is out of reach, until its next state."""
        self._absence = reason

    def advance(self, now_s: float, wall_s: float) -> None:
        """Bring the follower up to date and send whatever is due."""
        self._poll(wall_s)
        state = None if self._absence else self._state
        if self.follower:
            self.follower.catch_up(now_s)
        self.trouble = self._absence if state is None else self._find_trouble(state, wall_s)
        if follower := self.follower:
            follower.fault = self.trouble
            if state:
                self._charge(follower, state, now_s, wall_s)
                self._command(follower, state, wall_s)

    def _poll(self, wall_s: float) -> None:
        # Vehicles list each request until their next order, so an idle one is left in peace.
        order = self.follower.order if self.follower else None
        busy = self._absence or (order and not order.closed)
        patience_s = self._settings.resend_s + (0.0 if busy else STATE_INTERVAL_S)
        if wall_s - self._heard_s >= patience_s and self._is_due("stateRequest", wall_s):
            self._writer.instant("stateRequest")
            self._asked_s = min(self._asked_s, wall_s)
        if wall_s - self._asked_s > self._settings.timeout_s and not self._absence:
            self.lose("does not answer")

    def _is_due(self, message: str, wall_s: float) -> bool:
        if wall_s - self._sent_s.get(message, -inf) < self._settings.resend_s:
            return False
        self._sent_s[message] = wall_s
        return True

    def _review(self, order: Order, state: VehicleState, wall_s: float) -> None:
        """Close an order that is over, and call off one that went wrong."""
        holds_latest = state.order_id == order.id and order.confirmed
        if self._cancellations:
            answered = any(
                state.action(each) or state.error_about(each) for each in self._cancellations
            )
            if state.idle and (answered or holds_latest):
                self._close(order, state)
        elif state.idle and holds_latest and order.done == len(order.base):
            self._close(order, state)
        elif setback := self._find_setback(order, state, wall_s):
            self._setback, self._setback_until_s = setback, wall_s + self._settings.timeout_s
            self._cancel(wall_s)

    def _find_setback(self, order: Order, state: VehicleState, wall_s: float) -> str:
        if order.confirmed_id >= 0 and state.order_id != order.id:
            return "lost its order"
        if order.confirmed:
            return "cancelled its order" if state.idle else ""
        if error := state.error_about(order.id):
            return f"rejected its order: {error}"
        if wall_s - self._offered_s > self._settings.timeout_s:
            return ": ".join(["does not take its order", *map(str, state.errors[-1:])])
        return ""

    def _cancel(self, wall_s: float) -> None:
        if self._is_due("cancelOrder", wall_s) or not self._cancellations:
            self._cancellations.append(self._writer.instant("cancelOrder"))

    def _close(self, order: Order, state: VehicleState) -> None:
        between_nodes = any(
            self._is_on_lane(state, waypoint) and not self._is_at(state, waypoint.source)
            for waypoint in order.base[order.done : order.done + 1]
        )
        order.close(state, between_nodes)
        self._cancellations.clear()

    def _find_trouble(self, state: VehicleState, wall_s: float) -> str:
        if fault := state.fault(self._settings.map_id):
            return fault
        if not (self.follower and self.follower.order) and (trouble := self._settle(state, wall_s)):
            return trouble
        if wall_s < self._setback_until_s:
            return self._setback
        for waypoint in self.follower.route.waypoints if self.follower else ():
            if (
                waypoint.do is Do.DRIVE
                and (waypoint.source, waypoint.target) not in self._yard.lane
            ):
                return f"the bridge's scenario has no lane {waypoint.source} to {waypoint.target}"
        return ""

    def _settle(self, state: VehicleState, wall_s: float) -> str:
        """Square the follower with a vehicle that has no order of ours, or say why not."""
        if state.node_states or (not self.follower and not state.idle):
            # Its base was released by this planner before a restart, so it is left to run out.
            if not state.working and self._is_due("cancelOrder", wall_s):
                self._writer.instant("cancelOrder")
            return f"still has the order {state.order_id!r}"
        if follower := self.follower:
            if follower.active and self._is_on_lane(state, follower.active):
                return ""
            if follower.node and self._is_at(state, follower.node):
                return ""
        if (node := locate(state, self._yard, self._settings.tolerance_m)) is None:
            return f"stands at no node: bring it within {self._settings.tolerance_m:g} m of one"
        self.follower = OrderFollower(uuid4().hex, node, trailer_hauled(state))
        return ""

    def _is_at(self, state: VehicleState, node_id: str) -> bool:
        return is_at(state, self._yard, node_id, self._settings.tolerance_m)

    def _is_on_lane(self, state: VehicleState, waypoint: Waypoint) -> bool:
        return waypoint.do is Do.DRIVE and is_on_lane(
            state, self._yard, waypoint, self._settings.tolerance_m
        )

    def _charge(
        self, follower: OrderFollower, state: VehicleState, now_s: float, wall_s: float
    ) -> None:
        """Time the charges. The current stays on from one to the next, if that is released."""
        battery = state.battery_state
        if (charge := follower.active) and charge.do is Do.CHARGE:
            cut_short = not battery.charging and battery.battery_charge < FULL_PERCENT
            if not cut_short and now_s < follower.active_since_s + charge.duration_s:
                return
            follower.finish(now_s)
            follower.catch_up(now_s)
        if follower.order or not battery.charging:
            return
        cleared = follower.cleared()
        if cleared and cleared[0].do is Do.CHARGE:
            follower.begin(now_s)
        elif state.operating_mode != "MANUAL" and self._is_due("stopCharging", wall_s):
            self._writer.instant("stopCharging")

    def _command(self, follower: OrderFollower, state: VehicleState, wall_s: float) -> None:
        order = follower.order
        if order is None:
            self._start_order(follower, state, wall_s)
        elif order.closed:
            return
        elif self._cancellations or (follower.held and order.begun < len(order.base)):
            self._cancel(wall_s)
        elif not order.confirmed:
            if self._is_due("order", wall_s):
                self._writer.order(order, self._off_origin_m)
        elif not (self.trouble or follower.held):
            self._extend(follower, order, wall_s)

    def _start_order(self, follower: OrderFollower, state: VehicleState, wall_s: float) -> None:
        following = follower.unordered()
        ready = state.idle and not (self.trouble or state.battery_state.charging)
        if ready and following and following[0].sequence <= follower.last_cleared():
            origin = self._yard.node[following[0].source]
            self._off_origin_m = state.agv_position.distance_to(origin) if state.agv_position else 0
            follower.order = Order(origin.id, follower.trailer)
            self._extend(follower, follower.order, wall_s)

    def _extend(self, follower: OrderFollower, order: Order, wall_s: float) -> None:
        if order.update(follower.unordered(), follower.last_cleared()):
            self._offered_s = self._sent_s["order"] = wall_s
            self._writer.order(order, self._off_origin_m)
