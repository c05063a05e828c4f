"""The planner's side of one truck's topics."""

from dataclasses import replace
from math import inf

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry, Path
from rclpy.node import Node
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Header

from truck_fleet_planner import msg
from truck_fleet_planner.dispatch.state.telemetry import Pose
from truck_fleet_planner.geometry.yard import geometry_of
from truck_fleet_planner.model.fleet import Truck
from truck_fleet_planner.model.validation import ros_namespace
from truck_fleet_planner.protocol.messages import Route, Waypoint
from truck_fleet_planner.protocol.shaping import RouteShaper
from truck_fleet_planner.ros.common.timeline import Timeline
from truck_fleet_planner.ros.planner.parameters import PlannerParameters
from truck_fleet_planner.ros.wire import qos
from truck_fleet_planner.ros.wire.conversions import (
    details_message,
    pose_message,
    read_pose,
    read_status,
    route_message,
)
from truck_fleet_planner.ros.wire.geometry import geometry_message
from truck_fleet_planner.runtime.service import YardService


class TruckPort:
    """Passes a truck's telemetry to the run loop, and its routes to the truck."""

    def __init__(
        self,
        node: Node,
        truck: Truck,
        parameters: PlannerParameters,
        timeline: Timeline,
        service: YardService,
    ) -> None:
        self._obeyed = 0
        self._heard_s = -inf
        self._silence_s = parameters.settings.silence_s
        self._id = truck.id
        self._frame = parameters.settings.frame
        self._timeline = timeline
        self._service = service
        self._drawn: Route | None = None
        self._shaped: Route | None = None
        self._takes_power_in: str | None = None
        """The session in which the truck has said that it obeys a lower power."""
        self._node, self.namespace = node, ros_namespace(truck)
        name = self.namespace
        self._details = node.create_publisher(
            msg.RouteDetails, f"{name}/route_details", qos.LATCHED
        )
        self._shaper = RouteShaper()
        self._geometry = node.create_publisher(
            msg.RouteGeometry, f"{name}/route_geometry", qos.LATCHED
        )
        self._routes = node.create_publisher(msg.Route, f"{name}/route", qos.LATCHED)
        self._paths = node.create_publisher(Path, f"{name}/path", qos.LATCHED)
        self._subscriptions = [
            node.create_subscription(kind, f"{name}/{topic}", hear, profile)
            for topic, kind, hear, profile in (
                ("abilities", msg.TruckAbilities, self._hear_abilities, qos.LATCHED),
                ("status", msg.TruckStatus, self._hear_status, qos.TELEMETRY),
                ("pose", parameters.pose_type, self._hear_pose, qos.TELEMETRY),
                ("battery_state", BatteryState, self._hear_battery, qos.TELEMETRY),
            )
        ]

    def close(self) -> None:
        """Give up the truck's topics."""
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)
        for publisher in (self._details, self._geometry, self._routes, self._paths):
            self._node.destroy_publisher(publisher)

    def in_reach(self, now_s: float) -> bool:
        """Whether the truck's statuses are coming in."""
        return now_s - self._heard_s < self._silence_s

    def send(self, route: Route) -> None:
        """Publish a route, after its details and geometry if those are asked for."""
        self._shaper.note(route)
        if self._geometry.get_subscription_count():
            self._send_geometry(route)
        if route.session == self._takes_power_in:
            self._details.publish(details_message(route))
        self._routes.publish(route_message(route, self._timeline, self._frame))

    def refresh(self) -> None:
        """Do what need not be prompt: repeat a route that the truck lacks, and draw its path."""
        route = self._service.route(self._id)
        if route is None:
            return
        # DDS would repair the loss too, but only after seconds.
        if self._obeyed < route.revision:
            self.send(route)
        elif route is not self._shaped and self._geometry.get_subscription_count():
            self._send_geometry(route)
        if route is not self._drawn and self._paths.get_subscription_count():
            self._drawn = route
            poses = [pose for each in self._shape(route).waypoints for pose in self._poses(each)]
            self._paths.publish(Path(header=self._header(route.stamp_s), poses=poses))

    def _shape(self, route: Route) -> Route:
        return self._shaper.shape(route, geometry_of(self._service.scenario.yard))

    def _send_geometry(self, route: Route) -> None:
        self._shaped = route
        self._geometry.publish(geometry_message(self._shape(route), self._header(route.stamp_s)))

    def _poses(self, waypoint: Waypoint) -> list[PoseStamped]:
        """Return a waypoint's path after its start, stamped with when the waypoint should end."""
        if waypoint.manoeuvre is None:
            return []
        header, path = self._header(waypoint.end_s), waypoint.manoeuvre.path
        return [pose_message(header, *pose) for pose in path[1:] or path]

    def _header(self, seconds: float) -> Header:
        return Header(stamp=self._timeline.stamp(seconds), frame_id=self._frame)

    def _hear_status(self, message: msg.TruckStatus) -> None:
        if self._timeline.known:
            self._obeyed, self._heard_s = message.revision, self._timeline.now_s()
            status = read_status(message, self._timeline)
            status = replace(status, takes_power=status.session == self._takes_power_in)
            self._service.hear_status(self._id, status, self._heard_s)

    def _hear_abilities(self, message: msg.TruckAbilities) -> None:
        if msg.TruckAbilities.POWER in message.abilities:
            self._takes_power_in = message.session

    def _hear_pose(self, message: PoseStamped | PoseWithCovarianceStamped | Odometry) -> None:
        pose = read_pose(message.pose if isinstance(message, PoseStamped) else message.pose.pose)
        now_s = self._timeline.now_s()
        stamp_s = self._stamp_s(message.header, now_s)
        heard = Pose(stamp_s, *pose, message.header.frame_id)
        self._service.hear_pose(self._id, heard, now_s)

    def _hear_battery(self, message: BatteryState) -> None:
        now_s = self._timeline.now_s()
        stamp_s = self._stamp_s(message.header, now_s)
        self._service.hear_battery(self._id, message.percentage, stamp_s, now_s)

    def _stamp_s(self, header: Header, now_s: float) -> float:
        """Many drivers leave the stamp at zero, which by convention means now."""
        stamp = header.stamp
        return self._timeline.seconds(stamp) if stamp.sec or stamp.nanosec else now_s
