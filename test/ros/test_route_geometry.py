from dataclasses import replace
from pathlib import Path

import pytest

pytest.importorskip("rclpy")

from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import Header

from benchmarks.ros_live import wait_for
from truck_fleet_planner import load_scenario, msg
from truck_fleet_planner.geometry.yard import geometry_of
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.protocol.messages import Route, Waypoint
from truck_fleet_planner.protocol.shaping import RouteShaper
from truck_fleet_planner.ros.common.timeline import Timeline
from truck_fleet_planner.ros.truck_link import TruckLink
from truck_fleet_planner.ros.wire import qos
from truck_fleet_planner.ros.wire.conversions import route_message
from truck_fleet_planner.ros.wire.geometry import geometry_message, with_geometry
from yards import scenario, truck
from yards import yard as drawn


def test_geometry_survives_the_wire_and_fits_only_its_own_route():
    yard = load_scenario(Path(__file__).parents[2] / "scenarios/gazebo_yard.yaml").yard
    drive = Waypoint(1, Do.DRIVE, "n1", "D1", 0, 0, 0, 0, 0)
    route = Route("s", 1, 0, 2, 0, (drive, Waypoint(2, Do.HITCH, "D1", "D1", 0, 0, 0, 0, 0, "T")))
    shaped = RouteShaper().shape(route, geometry_of(yard))
    sent = serialize_message(geometry_message(shaped, Header()))
    heard = deserialize_message(sent, msg.RouteGeometry)
    assert with_geometry(route, heard) == shaped
    assert with_geometry(Route("s", 2, 0, 2, 0), heard) is None


def test_a_waypoint_does_not_begin_before_its_geometry_has_come(ros_node):
    link, heard = TruckLink(ros_node, "y", at="a", geometry=True), []
    routes = ros_node.create_publisher(msg.Route, "y/route", qos.LATCHED)
    shapes = ros_node.create_publisher(msg.RouteGeometry, "y/route_geometry", qos.LATCHED)
    ros_node.create_subscription(msg.Route, "y/route", heard.append, qos.LATCHED)
    drive = Waypoint(1, Do.DRIVE, "a", "P", 0, 0, 0, 9, 9)
    route = Route(link.follower.route.session, 2, 0.0, 1, 0, (drive,))
    shaped = RouteShaper().shape(route, geometry_of(drawn("b-a-P")))

    shapes.publish(geometry_message(replace(shaped, revision=1), Header()))
    routes.publish(route_message(route, Timeline(ros_node.get_clock()), "map"))
    later_s = link.now_s() + 0.3
    wait_for(ros_node, lambda: heard and link.now_s() > later_s)
    assert link.begin() is None
    shapes.publish(geometry_message(shaped, Header()))
    assert wait_for(ros_node, link.begin).manoeuvre.reverse


def test_the_planner_sends_geometry_to_a_truck_that_asks(live_yard, ros_node):
    layout = drawn("C-a-P")
    live = live_yard(scenario(layout, [truck("y", "P", soc=0.2, battery_kwh=10)]))
    live.start_planner()
    link = TruckLink(ros_node, "y", at="P", geometry=True)
    drive = wait_for(ros_node, link.begin, 40)
    assert drive.manoeuvre == geometry_of(layout).manoeuvre(Do.DRIVE, "P", "a")
