"""A truck's topics, in terms of the protocol's own types."""

from collections.abc import Callable
from math import nan
from posixpath import join

from geometry_msgs.msg import PoseStamped
from rclpy.node import Node
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Header

from truck_fleet_planner import msg
from truck_fleet_planner.protocol.messages import Route, TruckStatus
from truck_fleet_planner.ros.common.timeline import Timeline
from truck_fleet_planner.ros.wire import qos
from truck_fleet_planner.ros.wire.conversions import pose_message, read_route, status_message

_UNMEASURED = dict.fromkeys(
    ("voltage", "temperature", "current", "charge", "capacity", "design_capacity"), nan
)


class TruckTopics:
    """Routes in; status, pose and battery state out. Most trucks want `TruckLink` instead."""

    def __init__(
        self, node: Node, namespace: str, on_route: Callable[[Route], None], frame_id: str = "map"
    ) -> None:
        """Use the topics under `namespace`. `on_route` hears every route, stale ones too."""
        self._frame_id = frame_id
        self._timeline = Timeline(node.get_clock())
        self._status = node.create_publisher(msg.TruckStatus, join(namespace, "status"), qos.NEWEST)
        self._pose = node.create_publisher(PoseStamped, join(namespace, "pose"), qos.NEWEST)
        self._battery = node.create_publisher(
            BatteryState, join(namespace, "battery_state"), qos.NEWEST
        )
        node.create_subscription(
            msg.Route,
            join(namespace, "route"),
            lambda message: on_route(read_route(message, self._timeline)),
            qos.LATCHED,
        )

    def now_s(self) -> float:
        """Read the clock that the times in routes and statuses are on."""
        return self._timeline.now_s()

    def send_status(self, status: TruckStatus) -> None:
        """Send progress on the route."""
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

    def _header(self) -> Header:
        return Header(stamp=self._timeline.stamp(self.now_s()), frame_id=self._frame_id)
