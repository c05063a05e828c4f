"""Everything that a truck's node needs in order to work for the planner."""

from collections.abc import Callable
from uuid import uuid4

from rclpy.node import Node

from truck_fleet_planner.protocol.follower import RouteFollower
from truck_fleet_planner.protocol.messages import Route, Waypoint
from truck_fleet_planner.ros.common.timeline import create_wall_timer
from truck_fleet_planner.ros.wire.truck_topics import TruckTopics

_HEARTBEAT_S = 0.5


class TruckLink(TruckTopics):
    """Connects one truck to the planner.

    Call `begin` whenever the truck is idle, do the waypoint that it returns, then call `finish`.
    Use it only from the thread that spins `node`.
    """

    def __init__(
        self,
        node: Node,
        namespace: str = "",
        *,
        at: str | None = None,
        trailer: str | None = None,
        frame_id: str = "map",
        on_route: Callable[[], None] | None = None,
        takes_power: bool = False,
        geometry: bool = False,
    ) -> None:
        """Use the topics under `namespace`. `on_route` is called after each new route.

        Set `takes_power` only if the truck draws no more than a charge's `kw`, where it has one.
        With `geometry`, each waypoint comes with its `manoeuvre`.
        """
        super().__init__(
            node, namespace, self._accept, frame_id, takes_power=takes_power, geometry=geometry
        )
        self.follower = RouteFollower(uuid4().hex, at, trailer)
        self.follower.takes_power = takes_power
        self.online = True
        """Clear this while the truck is out of reach: the planner then hears no status."""
        self._on_route = on_route
        create_wall_timer(node, _HEARTBEAT_S, self.publish_status)

    def begin(self) -> Waypoint | None:
        """Start the next released waypoint, if there is one and none is under way."""
        if waypoint := self.follower.begin(self.now_s()):
            self.publish_status()
        return waypoint

    def finish(self, failure: str = "") -> None:
        """End the waypoint under way."""
        self.follower.finish(self.now_s(), failure)
        self.publish_status()

    def set_fault(self, fault: str) -> None:
        """Say why the truck cannot go on, or with an empty text that it can again."""
        if fault != self.follower.fault:
            self.follower.fault = fault
            self.publish_status()

    def publish_status(self) -> None:
        """Send the follower's state now. Call this after changing `follower` directly."""
        if self.online:
            self.send_status(self.follower.status(self.now_s()))

    def _accept(self, route: Route) -> None:
        if self.follower.accept(route):
            if self._on_route:
                self._on_route()
            self.publish_status()
