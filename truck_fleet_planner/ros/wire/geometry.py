"""The geometry of a route as ROS messages, and back."""

from dataclasses import replace

from std_msgs.msg import Header

from truck_fleet_planner import msg
from truck_fleet_planner.geometry.manoeuvre import Manoeuvre, PathLeg
from truck_fleet_planner.geometry.poses import GroundPose
from truck_fleet_planner.model.yard import Kind
from truck_fleet_planner.protocol.messages import Route


def geometry_message(route: Route, header: Header) -> msg.RouteGeometry:
    """Make the message for the manoeuvres of a shaped route."""
    waypoints = [_waypoint(x.sequence, x.manoeuvre) for x in route.waypoints if x.manoeuvre]
    return msg.RouteGeometry(
        header=header, session=route.session, revision=route.revision, waypoints=waypoints
    )


def with_geometry(route: Route, message: msg.RouteGeometry) -> Route | None:
    """Return a route with its manoeuvres, or None if these are another route's."""
    if (message.session, message.revision) != (route.session, route.revision):
        return None
    known = {each.sequence: _manoeuvre(each) for each in message.waypoints}
    waypoints = tuple(replace(x, manoeuvre=known.get(x.sequence)) for x in route.waypoints)
    return replace(route, waypoints=waypoints)


def _waypoint(sequence: int, manoeuvre: Manoeuvre) -> msg.WaypointGeometry:
    return msg.WaypointGeometry(
        sequence=sequence,
        legs=[_leg(leg) for leg in manoeuvre.legs],
        end=list(map(float, manoeuvre.end)),
        kind=manoeuvre.kind.value,
        tolerance_m=manoeuvre.tolerance_m,
        tolerance_rad=manoeuvre.tolerance_rad,
        trailer_pose=list(map(float, manoeuvre.trailer_pose or ())),
        width_m=float(manoeuvre.width_m or 0),
        edge_id=manoeuvre.edge_id or "",
    )


def _leg(leg: PathLeg) -> msg.PathLeg:
    x, y, yaw = (list(map(float, column)) for column in zip(*leg.path, strict=True))
    return msg.PathLeg(x=x, y=y, yaw=yaw, reverse=leg.reverse, speed_mps=float(leg.speed_mps))


def _manoeuvre(message: msg.WaypointGeometry) -> Manoeuvre:
    return Manoeuvre(
        tuple(
            PathLeg(tuple(map(GroundPose, leg.x, leg.y, leg.yaw)), leg.reverse, leg.speed_mps)
            for leg in message.legs
        ),
        GroundPose(*map(float, message.end)),
        Kind(message.kind),
        message.tolerance_m,
        message.tolerance_rad,
        GroundPose(*message.trailer_pose) if len(message.trailer_pose) == 3 else None,
        message.width_m or None,
        message.edge_id or None,
    )
