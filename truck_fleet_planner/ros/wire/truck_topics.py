"""A truck's topics, in terms of the protocol's own types."""

from collections.abc import Callable
from math import nan
from posixpath import join
from time import monotonic

from geometry_msgs.msg import PoseStamped
from rclpy.node import Node
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Header

from truck_fleet_planner import msg
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.protocol.messages import Route, TruckStatus
from truck_fleet_planner.ros.common.timeline import Timeline
from truck_fleet_planner.ros.wire import qos
from truck_fleet_planner.ros.wire.conversions import (
    pose_message,
    read_route,
    status_message,
    with_details,
)
from truck_fleet_planner.ros.wire.geometry import with_geometry

_PATIENCE_S = 5.0
_UNMEASURED = dict.fromkeys(
    ("voltage", "temperature", "current", "charge", "capacity", "design_capacity"), nan
)


class TruckTopics:
    """Routes in; status, pose and battery state out. Most trucks want `TruckLink` instead."""

    def __init__(
        self,
        node: Node,
        namespace: str,
        on_route: Callable[[Route], None],
        frame_id: str = "map",
        *,
        takes_power: bool = False,
        geometry: bool = False,
    ) -> None:
        """Use the topics under `namespace`. `on_route` hears every route, stale ones too.

        With `takes_power` the truck promises to keep to the `kw` of each charge, and a route that
        releases one is heard only once that is known. With `geometry` a route is heard only once
        its waypoints have their `manoeuvre`.
        """
        self._deliver = on_route
        self._held: Route | None = None
        self._details = msg.RouteDetails()
        self._announced: str | None = None
        self._abilities = None
        if takes_power:
            self._abilities = node.create_publisher(
                msg.TruckAbilities, join(namespace, "abilities"), qos.LATCHED
            )
            node.create_subscription(
                msg.RouteDetails, join(namespace, "route_details"), self._hear_details, qos.LATCHED
            )
        self._geometry = msg.RouteGeometry() if geometry else None
        self._logger, self._held_since_s = node.get_logger(), 0.0
        if geometry:
            topic = join(namespace, "route_geometry")
            node.create_subscription(msg.RouteGeometry, topic, self._hear_geometry, qos.LATCHED)
        self._frame_id = frame_id
        self._timeline = Timeline(node.get_clock())
        self._status = node.create_publisher(msg.TruckStatus, join(namespace, "status"), qos.NEWEST)
        self._pose = node.create_publisher(PoseStamped, join(namespace, "pose"), qos.NEWEST)
        self._battery = node.create_publisher(
            BatteryState, join(namespace, "battery_state"), qos.NEWEST
        )
        node.create_subscription(msg.Route, join(namespace, "route"), self._hear_route, qos.LATCHED)

    def now_s(self) -> float:
        """Read the clock that the times in routes and statuses are on."""
        return self._timeline.now_s()

    def send_status(self, status: TruckStatus) -> None:
        """Send progress on the route."""
        if self._abilities and status.session != self._announced:
            self._announced, abilities = status.session, [msg.TruckAbilities.POWER]
            self._abilities.publish(msg.TruckAbilities(session=status.session, abilities=abilities))
        self._status.publish(status_message(status, self._timeline))

    def publish_pose(self, x: float, y: float, yaw: float = 0.0) -> None:
        """Send the position in metres and the heading in radians."""
        self._pose.publish(pose_message(self._header(), x, y, yaw))

    def publish_battery(self, soc: float, *, charging: bool = False) -> None:
        """Send the state of charge, from 0 to 1."""
        message = BatteryState(
            header=self._header(), percentage=float(soc), present=True, **_UNMEASURED
        )
        if charging:
            message.power_supply_status = BatteryState.POWER_SUPPLY_STATUS_CHARGING
        self._battery.publish(message)

    def _hear_route(self, message: msg.Route) -> None:
        if self._held is None:
            self._held_since_s = monotonic()
        self._held = read_route(message, self._timeline)
        self._pass_on()

    def _hear_details(self, message: msg.RouteDetails) -> None:
        self._details = message
        self._pass_on()

    def _hear_geometry(self, message: msg.RouteGeometry) -> None:
        self._geometry = message
        self._pass_on()

    def _pass_on(self) -> None:
        """To the planner, a route that waits for its details is one that has not arrived yet."""
        if (route := self._held) is None:
            return
        if self._geometry is not None and (route := with_geometry(route, self._geometry)) is None:
            if monotonic() - self._held_since_s > _PATIENCE_S:
                waiting = "the route waits for route_geometry, which older planners do not send"
                self._logger.warning(waiting, throttle_duration_sec=_PATIENCE_S)
            return
        charges = any(x.do is Do.CHARGE and x.sequence <= route.released for x in route.waypoints)
        detailed = with_details(route, self._details)
        if detailed or not (self._abilities and charges):
            self._held = None
            self._deliver(detailed or route)

    def _header(self) -> Header:
        return Header(stamp=self._timeline.stamp(self.now_s()), frame_id=self._frame_id)
