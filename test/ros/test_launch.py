"""The launch files, under the same assertions as the plain processes of test_nodes.py."""

import os
import re
import signal
import subprocess
from pathlib import Path

import httpx
import pytest

launch_pytest = pytest.importorskip("launch_pytest", reason="launch comes only with a stock ROS 2")

import rclpy  # noqa: E402
from launch import LaunchDescription  # noqa: E402
from launch.actions import IncludeLaunchDescription, RegisterEventHandler  # noqa: E402
from launch.event_handlers import OnProcessExit  # noqa: E402

import ros_checks  # noqa: E402
from benchmarks.ros_live import wait_for  # noqa: E402
from served import free_port  # noqa: E402
from truck_fleet_planner.formats.plan import load_plan  # noqa: E402
from truck_fleet_planner.formats.scenario import save_scenario  # noqa: E402
from truck_fleet_planner.ros.wire.client import PlannerClient  # noqa: E402

LAUNCH = Path(__file__).parents[2] / "launch"


@pytest.fixture
def statuses():
    return []


@pytest.fixture
def port():
    return free_port()


def describe(name, scenario, folder, statuses, **arguments):
    assert os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
    save_scenario(scenario, folder / "yard.yaml")
    arguments["scenario"] = str(folder / "yard.yaml")
    on_exit = OnProcessExit(on_exit=lambda event, _: statuses.append(event.returncode))
    return LaunchDescription(
        [
            RegisterEventHandler(on_exit),
            IncludeLaunchDescription(str(LAUNCH / name), launch_arguments=arguments.items()),
            launch_pytest.actions.ReadyToTest(),
        ]
    )


@launch_pytest.fixture
def planner(ros_node, tmp_path, statuses, port):
    served = {"http_port": str(port), "state": str(tmp_path / "yard.db")}
    return describe(
        "planner.launch.py", ros_checks.EMPTY_YARD, tmp_path, statuses, namespace="north", **served
    )


@launch_pytest.fixture
def simulation(ros_node, tmp_path, statuses):
    record = str(tmp_path / "run.json")
    return describe(
        "simulation.launch.py", ros_checks.BUSY_YARD, tmp_path, statuses, speed="20", record=record
    )


@pytest.mark.launch(fixture=planner)
def test_the_planner_alone_serves_in_its_namespace(ros_node, statuses, port):
    ros_checks.assert_has_its_topics(ros_node, "/north")
    neighbour = rclpy.create_node("neighbour", namespace="north")
    ros_checks.assert_takes_and_cancels_a_mission(PlannerClient(neighbour, timeout_s=60))
    neighbour.destroy_node()
    assert httpx.get(f"http://127.0.0.1:{port}/healthz", trust_env=False).is_success
    yield
    assert statuses == [0]


@pytest.mark.launch(fixture=simulation)
def test_the_simulation_serves_its_missions_and_ends(ros_node, tmp_path, statuses):
    ros_checks.assert_has_its_topics(ros_node)
    wait_for(ros_node, lambda: statuses)
    yield
    assert statuses == [0, 0, 0, 0]
    ros_checks.assert_served_the_busy_yard(load_plan(tmp_path / "run.json"))


def ros2_launch(name, *arguments):
    command = ["ros2", "launch", str(LAUNCH / name), *arguments]
    piped = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    return subprocess.Popen(command, start_new_session=True, **piped)


@pytest.mark.usefixtures("ros_node")
def test_the_simulation_shows_its_progress_and_verdict_and_moves_road_trucks():
    with ros2_launch("simulation.launch.py", "scenario:=mixed", "speed:=100") as launch:
        output, _ = launch.communicate()
    assert launch.returncode == 0, output
    assert "  done  " in output
    assert "No rule is broken" in output


@pytest.mark.usefixtures("ros_node")
@pytest.mark.parametrize("name", ["planner.launch.py", "vda5050.launch.py"])
def test_a_launch_fails_with_its_node(name):
    with ros2_launch(name, "scenario:=nowhere.yaml") as launch:
        output, _ = launch.communicate()
    assert launch.returncode == 1
    assert "ended with status 2" in output
    assert "Traceback" not in output


def test_ctrl_c_during_the_start_prints_no_traceback(ros_node):
    with ros2_launch("simulation.launch.py") as launch:
        importing = []
        for line in launch.stdout:
            importing += re.findall(r"process started with pid \[(\d+)", line)
            if "[planner-" in line:
                break
        # Before its script's first line, a Python cannot be kept from a traceback.
        maps = [Path("/proc", pid, "maps") for pid in importing]
        wait_for(ros_node, lambda: all("_rclpy" in each.read_text() for each in maps))
        os.killpg(launch.pid, signal.SIGINT)
        output, _ = launch.communicate()
    assert "Traceback" not in output


@pytest.mark.usefixtures("ros_node")
def test_an_argument_wins_over_the_shipped_file(tmp_path):
    shipped = (LAUNCH.parent / "config" / "planner.yaml").read_text()
    edited = shipped.replace('scenario: ""', "scenario: nowhere")
    (tmp_path / "planner.yaml").write_text(edited)
    with ros2_launch(
        "planner.launch.py", "scenario:=paper_case1", f"params_file:={tmp_path}/planner.yaml"
    ) as launch:
        assert any("[planner]: running" in line for line in launch.stdout)
        launch.send_signal(signal.SIGINT)
        launch.communicate()


@pytest.mark.usefixtures("ros_node")
def test_the_adapter_says_what_it_waits_for_in_nav2s_namespace():
    pytest.importorskip("nav2_msgs", reason="nav2_msgs comes only with Nav2")
    with ros2_launch("nav2.launch.py", "namespace:=y1", "at:=7") as launch:
        assert any("/y1/follow_path is not there" in line for line in launch.stdout)
        launch.send_signal(signal.SIGINT)
        output, _ = launch.communicate()
    assert launch.returncode == 0, output
