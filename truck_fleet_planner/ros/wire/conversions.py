"""The truck protocol as ROS messages, and back."""

from dataclasses import replace
from math import atan2, cos, sin

from geometry_msgs.msg import Pose, PoseStamped
from std_msgs.msg import Header

from truck_fleet_planner import msg
from truck_fleet_planner.geometry.poses import GroundPose
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.protocol.messages import Result, Route, TruckStatus, Waypoint
from truck_fleet_planner.ros.common.timeline import Timeline

_CODE = {do: getattr(msg.Waypoint, do.name) for do in Do}
_DO = {code: do for do, code in _CODE.items()}


def pose_message(header: Header, x: float, y: float, yaw: float = 0.0) -> PoseStamped:
    """Make a pose on the ground."""
    message = PoseStamped(header=header)
    message.pose.position.x = float(x)
    message.pose.position.y = float(y)
    message.pose.orientation.z = sin(yaw / 2)
    message.pose.orientation.w = cos(yaw / 2)
    return message


def read_pose(pose: Pose) -> GroundPose:
    """Return a pose's position on the ground and its heading."""
    q = pose.orientation
    yaw = atan2(2 * (q.w * q.z + q.x * q.y), 1 - 2 * (q.y * q.y + q.z * q.z))
    return GroundPose(pose.position.x, pose.position.y, yaw)


def route_message(route: Route, timeline: Timeline, frame_id: str) -> msg.Route:
    """Make the message for a route."""
    return msg.Route(
        header=Header(stamp=timeline.stamp(route.stamp_s), frame_id=frame_id),
        session=route.session,
        revision=route.revision,
        released=route.released,
        acknowledged=route.acknowledged,
        waypoints=[
            msg.Waypoint(
                sequence=waypoint.sequence,
                action=_CODE[waypoint.do],
                source=waypoint.source,
                target=waypoint.target,
                x=float(waypoint.x),
                y=float(waypoint.y),
                start=timeline.stamp(waypoint.start_s),
                end=timeline.stamp(waypoint.end_s),
                duration_s=float(waypoint.duration_s),
                trailer=waypoint.trailer or "",
            )
            for waypoint in route.waypoints
        ],
    )


def read_route(message: msg.Route, timeline: Timeline) -> Route:
    """Read a route from its message."""
    return Route(
        session=message.session,
        revision=message.revision,
        stamp_s=timeline.seconds(message.header.stamp),
        released=message.released,
        acknowledged=message.acknowledged,
        waypoints=tuple(
            Waypoint(
                sequence=waypoint.sequence,
                do=_DO[waypoint.action],
                source=waypoint.source,
                target=waypoint.target,
                x=waypoint.x,
                y=waypoint.y,
                start_s=timeline.seconds(waypoint.start),
                end_s=timeline.seconds(waypoint.end),
                duration_s=waypoint.duration_s,
                trailer=waypoint.trailer or None,
            )
            for waypoint in message.waypoints
        ),
    )


def details_message(route: Route) -> msg.RouteDetails:
    """Make the message for what a route's own has no fields for."""
    details = [
        msg.WaypointDetail(sequence=waypoint.sequence, kw=float(waypoint.kw))
        for waypoint in route.waypoints
        if waypoint.kw is not None
    ]
    return msg.RouteDetails(session=route.session, revision=route.revision, waypoints=details)


def with_details(route: Route, message: msg.RouteDetails) -> Route | None:
    """Return a route with its details, or None if these are another route's."""
    if (message.session, message.revision) != (route.session, route.revision):
        return None
    kw = {detail.sequence: detail.kw for detail in message.waypoints}
    return replace(
        route, waypoints=tuple(replace(x, kw=kw.get(x.sequence)) for x in route.waypoints)
    )


def status_message(status: TruckStatus, timeline: Timeline) -> msg.TruckStatus:
    """Make the message for a status."""
    return msg.TruckStatus(
        stamp=timeline.stamp(status.stamp_s),
        session=status.session,
        counter=status.counter,
        revision=status.revision,
        node=status.node or "",
        trailer=status.trailer or "",
        active=status.active,
        active_since=timeline.stamp(status.active_since_s),
        results=[
            msg.WaypointResult(
                sequence=result.sequence,
                start=timeline.stamp(result.start_s),
                end=timeline.stamp(result.end_s),
                failure=result.failure,
            )
            for result in status.results
        ],
        fault=status.fault,
    )


def read_status(message: msg.TruckStatus, timeline: Timeline) -> TruckStatus:
    """Read a status from its message."""
    return TruckStatus(
        session=message.session,
        counter=message.counter,
        stamp_s=timeline.seconds(message.stamp),
        revision=message.revision,
        node=message.node or None,
        trailer=message.trailer or None,
        active=message.active,
        active_since_s=timeline.seconds(message.active_since) if message.active else 0.0,
        results=tuple(
            Result(
                result.sequence,
                timeline.seconds(result.start),
                timeline.seconds(result.end),
                result.failure,
            )
            for result in message.results
        ),
        fault=message.fault,
    )
