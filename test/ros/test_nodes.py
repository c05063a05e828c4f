"""The real nodes as plain processes, over DDS."""

import signal
import subprocess
from dataclasses import replace
from itertools import count
from math import nan
from pathlib import Path

import pytest

pytest.importorskip("rclpy")
pytest.importorskip("truck_fleet_planner.msg")

import rclpy
import yaml
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from nav_msgs.msg import Path as PathMessage
from rcl_interfaces.srv import DescribeParameters, GetParameters, ListParameters
from rclpy.parameter import Parameter, parameter_value_to_python

import ros_checks
from benchmarks.ros_live import wait_for
from truck_fleet_planner import msg
from truck_fleet_planner.dispatch.commands import SubmitFormula, SubmitMission
from truck_fleet_planner.model.events import Breakdown, CloseLane, HoldDock
from truck_fleet_planner.model.fleet import Trailer
from truck_fleet_planner.model.missions import Mission, Stop
from truck_fleet_planner.mtl.parser import parse_formula
from truck_fleet_planner.ros.truck_link import TruckLink
from truck_fleet_planner.ros.wire import qos
from truck_fleet_planner.ros.wire.client import PlannerClient, RepeatedRequest
from truck_fleet_planner.runtime.processes import node_command

CONFIG = Path(__file__).parents[2] / "config" / "planner.yaml"


def is_running(process_id):
    try:
        return "zombie" not in Path(f"/proc/{process_id}/status").read_text()
    except (FileNotFoundError, ProcessLookupError):
        return False


def ask(node, kind, service, **request):
    return wait_for(
        node, RepeatedRequest(node.create_client(kind, service), kind.Request(**request)).poll
    )


def test_the_planner_alone_serves_in_its_namespace_and_leaves_nothing(live_yard, ros_node):
    yard = live_yard(ros_checks.EMPTY_YARD, speed=0)
    yard.start("planner", node_command("planner_node", {"scenario": yard.scenario_file}, ns="/n"))
    ros_checks.assert_has_its_topics(ros_node, "/n")
    neighbour = rclpy.create_node("neighbour", namespace="n")
    ros_checks.assert_takes_and_cancels_a_mission(PlannerClient(neighbour, timeout_s=60))
    neighbour.destroy_node()

    listed = yaml.safe_load(CONFIG.read_text())["/**"]["ros__parameters"]
    for group in ("weights", "http"):
        listed |= {f"{group}.{name}": value for name, value in listed.pop(group).items()}
    declared = set(ask(ros_node, ListParameters, "/n/planner/list_parameters").result.names)
    assert declared - {"use_sim_time", "start_type_description_service"} == set(listed)
    del listed["scenario"]
    values = ask(ros_node, GetParameters, "/n/planner/get_parameters", names=list(listed)).values
    assert list(map(parameter_value_to_python, values)) == list(listed.values())
    about = ask(ros_node, DescribeParameters, "/n/planner/describe_parameters", names=list(listed))
    assert all(each.description for each in about.descriptors)
    assert all("Unit: " in d.description for d in about.descriptors if "weights." in d.name)

    worker = yard.until(yard.worker)
    yard.processes["planner"].send_signal(signal.SIGINT)
    assert yard.processes["planner"].wait(60) == 0
    assert not is_running(worker)


def test_delays_arrivals_events_and_a_formula_give_a_legal_run(live_yard, ros_node):
    busy = ros_checks.BUSY_YARD
    scenario = replace(
        busy,
        trailers=(busy.trailers[0], Trailer("T1", "P1", arrives_s=15.0)),
        missions=(busy.missions[0], replace(busy.missions[1], release_s=15.0)),
        events=(
            Breakdown(5.0, "y0", for_s=20.0),
            CloseLane(10.0, ("r0", "r1"), for_s=30.0),
            HoldDock(0.0, "D0", for_s=70.0),
        ),
    )
    yard = live_yard(scenario, speed=50)
    paths = []
    ros_node.create_subscription(PathMessage, "y1/path", paths.append, qos.LATCHED)
    yard.player.send(SubmitFormula("stay out", parse_formula("G[0,60] !at(T0, D0)")))
    yard.start_planner()
    yard.start_trucks(delay=0.5)
    ros_checks.assert_has_its_topics(ros_node)
    _, record = yard.finish()
    assert not yard.refusals
    ros_checks.assert_served_the_busy_yard(record, scenario)
    assert any(path.poses and path.header.frame_id == "map" for path in paths)
    assert {each.phase for each in yard.client.missions().missions} == {"done"}


def test_a_truck_of_ones_own_is_heard_doubted_and_sent_a_route(live_yard, ros_node):
    alone = replace(ros_checks.EMPTY_YARD, trucks=ros_checks.EMPTY_YARD.trucks[:1])
    yard = live_yard(alone, speed=0)
    command = yard.planner_command(use_sim_time=False, odometry=True, model="move")
    yard.start("planner", [*command, "-r", "y0/pose:=odom"])
    link = TruckLink(ros_node, "y0", at="r0")
    odometry = ros_node.create_publisher(Odometry, "odom", 1)

    def diagnosis(x, soc):
        message = Odometry()
        message.pose.pose.position.x = x
        odometry.publish(message)
        link.publish_battery(soc)
        truck = next(each for each in yard.client.diagnostics() if each.name.endswith("truck y0"))
        return f"{ord(truck.level)} {truck.message} {[each.value for each in truck.values]}"

    yard.until(lambda: "0.550" in diagnosis(0.0, 55.0))
    yard.until(lambda: "NaN" in diagnosis(nan, nan))
    yard.until(lambda: diagnosis(500.0, 55.0).startswith("2"))
    yard.until(lambda: diagnosis(0.0, 55.0).startswith("1"))

    assert yard.client.command(SubmitMission(Mission("m", "T0", (Stop("D0"),)))).accepted
    first = yard.until(link.begin)
    assert (first.sequence, first.do, first.source) == (1, "drive", "r0")
    assert first.start_s == pytest.approx(link.now_s(), abs=120)
    link.finish()
    yard.until(lambda: link.follower.route.acknowledged == 1)


def test_a_truck_on_an_ordinary_timer_gets_its_clock_and_is_placed_by_amcl(live_yard, ros_node):
    alone = replace(ros_checks.EMPTY_YARD, trucks=ros_checks.EMPTY_YARD.trucks[:1])
    yard = live_yard(alone)
    yard.start_planner(covariance=True)
    ros_node.set_parameters([Parameter("use_sim_time", value=True)])
    statuses = ros_node.create_publisher(msg.TruckStatus, "y0/status", 1)
    poses = ros_node.create_publisher(PoseWithCovarianceStamped, "y0/pose", 1)
    far, counter = PoseWithCovarianceStamped(), count(1)
    far.pose.pose.position.x = 500.0

    def report():
        now = ros_node.get_clock().now().to_msg()
        statuses.publish(msg.TruckStatus(stamp=now, session="s", counter=next(counter), node="r0"))
        poses.publish(far)

    ros_node.create_timer(0.5, report)
    yard.until(lambda: yard.player.started, 60)
    yard.until(lambda: any("off its route" in x.message for x in yard.client.diagnostics()))


@pytest.mark.parametrize(
    ("parameters", "complaint"),
    [
        ({}, "no scenario is given"),
        ({"scenario": "paper_case1", "attempts": "many"}, "attempts"),
        ({"scenario": "paper_case1", "solver": "HIHGS"}, "HIHGS"),
        ({"scenario": "paper_case1", "weights.frim": 3}, "did you mean 'weights.firm'"),
        ({"scenario": "paper_case1", "weights.firm": -3}, "weights.firm must be a number from"),
    ],
)
def test_a_bad_parameter_is_named_without_a_traceback(ros_node, parameters, complaint):
    command = node_command("planner_node", parameters)
    ended = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert ended.returncode == 2
    assert complaint in ended.stderr
    assert "Traceback" not in ended.stderr


@pytest.mark.parametrize("module", ["gazebo.node", "nav2.node"])
def test_a_node_that_fails_to_start_says_why_without_a_traceback(ros_node, module):
    command = node_command(module, {"scenario": "nowhere", "truck": "agv-2"})
    result = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert result.stderr.startswith("error: ")
    assert "Traceback" not in result.stderr


def test_the_solver_dies_with_a_killed_planner(live_yard, ros_node):
    yard = live_yard(ros_checks.EMPTY_YARD, speed=0)
    yard.start_planner()
    worker = yard.until(yard.worker)
    yard.kill("planner")
    wait_for(ros_node, lambda: not is_running(worker), timeout_s=30)
