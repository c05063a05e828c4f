"""The truck's side of the protocol, shared by every kind of truck."""

from typing import Protocol

from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.protocol.messages import Result, Route, TruckStatus, Waypoint


class RouteFollower:
    """Hands out released waypoints one at a time, each exactly once, and reports on them."""

    def __init__(self, session: str, node: str | None = None, trailer: str | None = None) -> None:
        self.node = node
        self.trailer = trailer
        self.fault = ""
        self.takes_power = False
        """Whether the truck keeps to the `kw` of its charges."""
        self.active: Waypoint | None = None
        self.route = Route(session, revision=0, stamp_s=0.0, released=0, acknowledged=0)
        self._active_since_s = 0.0
        self._last_begun = 0
        self._last_end_s = 0.0
        self._results: list[Result] = []
        self._counter = 0

    def accept(self, route: Route) -> bool:
        """Obey a route, unless it is stale or meant for an earlier session."""
        if route.session != self.route.session or route.revision <= self.route.revision:
            return False
        self.route = route
        self._results = [each for each in self._results if each.sequence > route.acknowledged]
        return True

    def cleared(self) -> list[Waypoint]:
        """List the released waypoints not yet begun. A fault or an unheard failure bars all."""
        if self.fault or any(result.failure for result in self._results):
            return []
        return [
            waypoint
            for waypoint in self.route.waypoints
            if self._last_begun < waypoint.sequence <= self.route.released
        ]

    def begin(self, now_s: float) -> Waypoint | None:
        """Start the next released waypoint, if there is one and none is under way."""
        if self.active or not (cleared := self.cleared()):
            return None
        self.active = cleared[0]
        self._last_begun = self.active.sequence
        # A lagging clock must not date an action before the release that allowed it.
        self._active_since_s = max(now_s, self.route.stamp_s, self._last_end_s)
        return self.active

    @property
    def active_since_s(self) -> float:
        """When the waypoint under way began."""
        return self._active_since_s

    def finish(self, now_s: float, failure: str = "") -> None:
        """End the waypoint under way."""
        waypoint = self.active
        if waypoint is None:
            raise RuntimeError("no waypoint is under way")
        self.active = None
        self._last_end_s = max(now_s, self._active_since_s)
        self._results.append(
            Result(waypoint.sequence, self._active_since_s, self._last_end_s, failure)
        )
        if not failure:
            self.node = waypoint.target
            self.trailer = None if waypoint.do is Do.UNHITCH else waypoint.trailer

    def status(self, now_s: float) -> TruckStatus:
        """Make the next status to send."""
        self._counter += 1
        return TruckStatus(
            session=self.route.session,
            counter=self._counter,
            stamp_s=now_s,
            revision=self.route.revision,
            node=self.node,
            trailer=self.trailer,
            active=self.active.sequence if self.active else 0,
            active_since_s=self._active_since_s if self.active else 0.0,
            results=tuple(self._results),
            fault=self.fault,
            takes_power=self.takes_power,
        )


class WaypointLink(Protocol):
    """Where a truck gets its waypoints and reports on them, as `TruckLink` has it."""

    follower: RouteFollower

    def begin(self) -> Waypoint | None: ...
    def finish(self, failure: str = "") -> None: ...
    def set_fault(self, fault: str) -> None: ...
