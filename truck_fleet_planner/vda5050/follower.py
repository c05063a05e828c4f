"""What the planner is told of a vehicle that works through whole orders by itself."""

from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.protocol.follower import RouteFollower
from truck_fleet_planner.protocol.messages import Route, Waypoint
from truck_fleet_planner.vda5050.order import Order, outline


class OrderFollower(RouteFollower):
    """Trails the vehicle's progress on its order, and never promises what an order forbids.

    To obey a route is to promise that nothing beyond its release will begin. A route that takes
    back part of the base is therefore held until the order has been cancelled.
    """

    def __init__(self, session: str, node: str, trailer: str | None) -> None:
        super().__init__(session, node, trailer)
        self.order: Order | None = None
        self.held: Route | None = None
        self.came_from: str | None = None
        """Where its last drive began."""

    def finish(self, now_s: float, failure: str = "") -> None:
        """End the waypoint under way."""
        if self.active and self.active.do is Do.DRIVE and not failure:
            self.came_from = self.active.source
        super().finish(now_s, failure)

    def accept(self, route: Route) -> bool:
        """Obey a new route now if the base allows it, else as soon as it does."""
        newest = self.held or self.route
        if route.session != newest.session or route.revision <= newest.revision:
            return False
        self.held = route
        return self._obey_held()

    @property
    def has_failed(self) -> bool:
        """Whether its route is void, for a failure that the planner has yet to hear of."""
        return any(result.failure for result in self._results)

    def unordered(self) -> list[Waypoint]:
        """List the unfinished waypoints that are not in the base."""
        if self.order and self.order.base:
            last = self.order.base[-1].sequence
            return [each for each in self.route.waypoints if each.sequence > last]
        under_way = [self.active] if self.active else []
        return under_way + [w for w in self.route.waypoints if w.sequence > self._last_begun]

    def last_cleared(self) -> int:
        """Return the highest sequence number that may go into a base."""
        cleared = self.cleared()
        return cleared[-1].sequence if cleared else self._last_begun

    def catch_up(self, now_s: float) -> None:
        """Begin and finish what the vehicle has, and let go of an order that is over."""
        if order := self.order:
            # The vehicle did these things before any fault that it has now.
            fault, self.fault = self.fault, ""
            while self._step(order, now_s):
                pass
            self.fault = fault
            reporting = self.active and order.has_done(self.active.sequence)
            if order.closed and not self._unbegun() and not reporting:
                self.order = None
        self._obey_held()

    def _step(self, order: Order, now_s: float) -> bool:
        if self.active is None:
            begun = [each for each in order.base[: order.begun] if each.sequence > self._last_begun]
            if not begun:
                return False
            # What happened unseen is dated as early as it can have been, so as to lose no time.
            unseen = order.has_done(begun[0].sequence) and begun[0].do is not Do.CHARGE
            return self.begin(0.0 if unseen else now_s) is not None
        if not order.has_done(self.active.sequence):
            return False
        if order.failure and self.active.sequence == order.base[-1].sequence:
            self.finish(now_s, order.failure)
            return True
        # A quick vehicle or a late message must not make anything shorter than the yard allows.
        earliest_end_s = self.active_since_s + self.active.duration_s
        if self.active.do is Do.CHARGE or now_s < earliest_end_s:
            return False
        overtaken = order.base[order.done - 1].sequence > self.active.sequence
        self.finish(earliest_end_s if overtaken else now_s)
        return True

    def _unbegun(self) -> list[Waypoint]:
        base = self.order.base if self.order else []
        return [each for each in base if each.sequence > self._last_begun]

    def _obey_held(self) -> bool:
        if (route := self.held) is None:
            return False
        promised = self._unbegun()
        allowed = [w for w in route.waypoints if self._last_begun < w.sequence <= route.released]
        if outline(allowed[: len(promised)]) != outline(promised):
            return False
        self.held = None
        return super().accept(route)
