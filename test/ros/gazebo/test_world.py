"""What can be said of the world and the vehicles' shapes without running Gazebo."""

import subprocess
import sys
from math import pi
from pathlib import Path
from xml.etree import ElementTree

import pytest

import yards
from truck_fleet_planner.formats.scenario import load_scenario
from truck_fleet_planner.geometry.poses import GroundPose
from truck_fleet_planner.geometry.yard import YardGeometry
from truck_fleet_planner.model.yard import Kind, Lane, Node, Yard
from truck_fleet_planner.ros.gazebo import sdf, world
from truck_fleet_planner.ros.gazebo.bodies import TRACTOR, TRAILER, Body, touch
from truck_fleet_planner.ros.gazebo.launcher import PREFIX_VARIABLE

SCENARIOS = sorted((Path(__file__).parents[3] / "scenarios").glob("*.yaml"))


@pytest.mark.parametrize("path", SCENARIOS, ids=lambda path: path.stem)
def test_every_dock_of_a_scenario_gets_a_door(path):
    yard = load_scenario(path).yard
    root = ElementTree.fromstring(sdf.document(world.world(YardGeometry(yard), [])))
    sizes = [size.text for size in root.findall(".//visual//size")]
    assert sizes.count("0.3 3.2 3.8") == sum(n.capacity for n in yard.nodes if n.kind is Kind.DOCK)


def test_a_dead_end_is_a_bay_that_faces_its_way_out():
    geometry = YardGeometry(yards.yard("D1-a-P1-b", capacity={"D1": 2}))
    assert geometry.bays == {"D1"}
    assert geometry.pose["D1"].yaw == pytest.approx(pi / 4)
    left, right = geometry.places("D1")
    assert right.seen_from(left) == pytest.approx((0, 4.5, 0))


@pytest.mark.parametrize(
    ("parts", "pose", "touches"),
    [
        (TRACTOR, GroundPose(0, 0), False),  # hitched
        (TRACTOR, GroundPose(0, 0, 1.2), False),  # hitched, in a tight turn
        (TRACTOR, GroundPose(0, 0, 2.6), True),  # jackknifed
        (TRACTOR, GroundPose(-1.5, 0), True),  # backed in too far
        (TRAILER, GroundPose(0, 2.6), False),
        (TRAILER, GroundPose(0, 2.4), True),
        (TRAILER, GroundPose(-6, 6, pi / 2), True),  # crossing, with no corner inside the other
        (TRAILER, GroundPose(-13.7, 0), False),
        (TRAILER, GroundPose(-24, 0, pi), True),  # tail to tail
    ],
)
def test_what_touches_a_trailer(parts, pose, touches):
    trailer, other = Body(TRAILER, GroundPose(0, 0)), Body(parts, pose)
    assert touch(trailer, other) == touch(other, trailer) == touches


def test_a_missing_gazebo_gets_the_install_command(tmp_path, monkeypatch):
    pytest.importorskip("rclpy")
    monkeypatch.setenv(PREFIX_VARIABLE, str(tmp_path))
    command = [sys.executable, "-m", "truck_fleet_planner", "demo", "--gazebo"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120, cwd=tmp_path)
    assert result.returncode == 1
    assert "micromamba create" in result.stderr
    assert "Traceback" not in result.stderr


def test_bays_that_fan_out_from_one_node_stand_parallel():
    doors = [Node(f"D{x}", Kind.DOCK, x, 25) for x in (-8, -4, 0, 4)]
    lanes = tuple(Lane("a", door.id, 25, 5) for door in doors)
    geometry = YardGeometry(Yard((Node("a", Kind.ROAD, 0, 0), *doors), lanes))
    assert [geometry.pose[door.id].yaw for door in doors] == pytest.approx([-pi / 2] * 4)
