"""The dialogue with one vehicle. Any message may be lost, and no answer is awaited for ever."""

from math import inf
from uuid import uuid4

from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.protocol.messages import Waypoint
from truck_fleet_planner.vda5050.charging import ChargeControl
from truck_fleet_planner.vda5050.contact import Contact
from truck_fleet_planner.vda5050.follower import OrderFollower
from truck_fleet_planner.vda5050.loads import Loads
from truck_fleet_planner.vda5050.locating import is_at, is_on_lane, locate
from truck_fleet_planner.vda5050.order import Order
from truck_fleet_planner.vda5050.state import VehicleState
from truck_fleet_planner.vda5050.supervisor import Supervisor
from truck_fleet_planner.vda5050.writer import MessageWriter


class VehicleDialogue:
    """Turns its follower's route into orders, and the vehicle's states into progress and faults.

    `now_s` is the yard's time, which may be simulated; `wall_s` times the network.
    """

    def __init__(self, writer: MessageWriter) -> None:
        self.follower: OrderFollower | None = None
        """None until the vehicle is seen at rest at a node. Replaced if it turns up elsewhere."""
        self.trouble = ""
        """Why the vehicle gets no orders; empty while it is well."""
        self.writer = writer
        self.contact = Contact(writer)
        self.loads = Loads()
        self._settings = writer.settings
        self._supervisor = Supervisor(writer, self.loads)
        self._charging = ChargeControl(writer)
        self._leftovers: dict[str, str] = {}
        """Actions that outlasted their order and its cancellation, in words by id."""
        self._busy_since_s = inf
        """Since when it has not been idle, with no order of ours."""
        self._active_s = -inf

    @property
    def _order(self) -> Order | None:
        order = self.follower.order if self.follower else None
        return order if order and not order.closed else None

    def hear(self, state: VehicleState, wall_s: float) -> None:
        """Take in a state."""
        before = None if self.contact.absence else self.contact.state
        if before is None or before.operating_mode != state.operating_mode:
            self._supervisor.renew(wall_s)
            self._charging.stop.clear()
        state = self._without_leftovers(state, wall_s)
        self.contact.hear(state, wall_s)
        if state.valid:
            self.loads.hear(state)
            if order := self._order:
                self._supervisor.review(order, state, wall_s)

    def lose(self, reason: str) -> None:
        """Note that the vehicle is out of reach, until its next state."""
        self.contact.absence = reason

    def warnings(self, wall_s: float) -> list[str]:
        """List what a person should know, though it does not stop the vehicle."""
        warnings = self.contact.warnings(wall_s)
        warnings += [f"{each} with no order, and is ignored" for each in self._leftovers.values()]
        if self.follower and (state := self.contact.state):
            warnings += self.loads.warnings(state, self.follower.trailer)
        return warnings

    def advance(self, now_s: float, wall_s: float) -> None:
        """Bring the follower up to date and send whatever is due."""
        self.contact.advance(wall_s, self._awaits_news(wall_s))
        state = None if self.contact.absence else self.contact.state
        if self.follower:
            self.follower.catch_up(now_s)
        self.trouble = self.contact.absence if state is None else self._find_trouble(state, wall_s)
        if follower := self.follower:
            follower.fault = self.trouble
            if state and state.valid:
                self._charging.advance(follower, state, now_s, wall_s)
                if follower.order or self.contact.is_introduced(wall_s):
                    self._supervisor.command(follower, state, wall_s)

    def _without_leftovers(self, state: VehicleState, wall_s: float) -> VehicleState:
        """Overlook waiting actions that no node is left to trigger and no cancellation removes."""
        waiting = {x.action_id: str(x) for x in state.unfinished if x.action_status == "WAITING"}
        cancel = self._supervisor.cancel
        given_up = cancel.answered(state) or cancel.expired(wall_s)
        if not (given_up and state.without(waiting).idle):
            waiting = {name: text for name, text in waiting.items() if name in self._leftovers}
        self._leftovers = waiting
        return state.without(waiting) if waiting else state

    def _awaits_news(self, wall_s: float) -> bool:
        if (state := self.contact.state) and (order := self._order):
            return self._supervisor.awaits(order, state, wall_s)
        requests = (self._supervisor.cancel, self._charging.stop)
        return any(each.open and not each.expired(wall_s) for each in requests)

    def _find_trouble(self, state: VehicleState, wall_s: float) -> str:
        if fault := state.fault(self._settings.map_id):
            placed = state.valid and not state.position_fault(self._settings.map_id)
            if not self.follower and state.idle and placed:
                # The planner hears of a fault only from a truck that has joined.
                self._join(state)
            return fault
        if self.follower and self.follower.order:
            self._busy_since_s = inf
        elif trouble := self._await_rest(state, wall_s) or self._settle(state, wall_s):
            return trouble
        return (
            self._charging.fault(state, wall_s)
            or self._supervisor.fault(state, wall_s)
            or self.writer.unmet_requirement()
            or self._route_trouble(wall_s)
        )

    def _await_rest(self, state: VehicleState, wall_s: float) -> str:
        """Say what a vehicle with no order of ours is doing, and cancel what would never end."""
        cancel = self._supervisor.cancel
        if state.idle:
            self._busy_since_s = inf
            cancel.clear()
            return ""
        self._busy_since_s = min(self._busy_since_s, wall_s)
        brief = wall_s - self._busy_since_s <= self.writer.timeout_s
        if self.follower and brief and not state.node_states:
            return ""
        # Its base was released by this planner before a restart, so it is left to run out.
        self._active_s = wall_s if state.active else max(self._active_s, self._busy_since_s)
        if wall_s - self._active_s > self._settings.stall_s or not state.working:
            cancel.press(state, wall_s)
        if cancel.expired(wall_s):
            if not self.follower and not state.working:
                self._join(state)
            return self._supervisor.fault(state, wall_s)
        if state.node_states:
            return state.explain(f"still has the order {state.order_id!r}")
        return self._charging.fault(state, wall_s) or f"is busy with no order: {state.occupation}"

    def _settle(self, state: VehicleState, wall_s: float) -> str:
        """Square the follower with the vehicle's place and load, or say why that cannot be done."""
        follower, tolerance_m = self.follower, self._settings.tolerance_m
        if follower and not state.idle:
            return ""
        doubt = self.loads.doubt(state, follower.trailer) if follower else ""
        hauled = self.loads.hauled(state, follower.trailer) if follower else None
        if follower and doubt and hauled != follower.trailer:
            self._supervisor.set_back(doubt, wall_s)
        if follower and self._is_in_place(follower, state):
            if not follower.active:
                follower.trailer = hauled
            if follower.trailer == hauled:
                return self.loads.doubt(state, hauled)
        if self._join(state):
            return self.loads.doubt(state, self.follower.trailer if self.follower else None)
        return doubt or f"stands at no node: bring it within {tolerance_m:g} m of one"

    def _is_in_place(self, follower: OrderFollower, state: VehicleState) -> bool:
        yard, tolerance_m = self.writer.yard, self._settings.tolerance_m
        drive = follower.active
        if drive and drive.do is Do.DRIVE and is_on_lane(state, yard, drive, tolerance_m):
            return True
        node = follower.node or ""
        return node in yard.node and is_at(state, yard, node, tolerance_m)

    def _join(self, state: VehicleState) -> bool:
        """Start a new session from the node at which the vehicle stands, if there is one."""
        if (node := locate(state, self.writer.yard, self._settings.tolerance_m)) is None:
            return False
        believed = self.follower.trailer if self.follower else self.loads.recall(state)
        self.follower = OrderFollower(uuid4().hex, node, self.loads.hauled(state, believed))
        return True

    def _route_trouble(self, wall_s: float) -> str:
        if (follower := self.follower) is None:
            return ""
        for waypoint in follower.route.waypoints:
            if waypoint.trailer:
                self.loads.trailers.add(waypoint.trailer)
            if missing := self._missing(waypoint):
                return f"the bridge's scenario has no {missing}"
            if objection := self.writer.objection(waypoint):
                # The planner takes the route back at once, which would hide the fault.
                self._supervisor.set_back(objection, wall_s)
                return objection
        for waypoint in [] if follower.order or follower.has_failed else follower.unordered()[:1]:
            due = None if waypoint.do is Do.HITCH else waypoint.trailer
            if waypoint.sequence <= follower.route.released and due != follower.trailer:
                hauled = follower.trailer or "nothing"
                return f"hauls {hauled}, but its route is for {due or 'an empty vehicle'}"
        return ""

    def _missing(self, waypoint: Waypoint) -> str:
        yard = self.writer.yard
        if waypoint.do is Do.DRIVE and (waypoint.source, waypoint.target) not in yard.lane:
            return f"lane {waypoint.source} to {waypoint.target}"
        return "" if waypoint.target in yard.node else f"node {waypoint.target}"
