from pathlib import Path

import pytest

pytest.importorskip("rclpy")

from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import Header

from truck_fleet_planner import load_scenario, msg
from truck_fleet_planner.geometry.yard import geometry_of
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.protocol.messages import Route, Waypoint
from truck_fleet_planner.protocol.shaping import RouteShaper
from truck_fleet_planner.ros.wire.geometry import geometry_message, with_geometry


def test_geometry_survives_the_wire_and_fits_only_its_own_route():
    yard = load_scenario(Path(__file__).parents[2] / "scenarios/gazebo_yard.yaml").yard
    drive = Waypoint(1, Do.DRIVE, "n1", "D1", 0, 0, 0, 0, 0)
    route = Route("s", 1, 0, 2, 0, (drive, Waypoint(2, Do.HITCH, "D1", "D1", 0, 0, 0, 0, 0, "T")))
    shaped = RouteShaper().shape(route, geometry_of(yard))
    sent = serialize_message(geometry_message(shaped, Header()))
    heard = deserialize_message(sent, msg.RouteGeometry)
    assert with_geometry(route, heard) == shaped
    assert with_geometry(Route("s", 2, 0, 2, 0), heard) is None
