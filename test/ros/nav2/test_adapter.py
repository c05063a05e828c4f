"""The adapter over DDS. Nav2 is stood in for by a server that drives a kinematic truck."""

import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.task import Future
from std_msgs.msg import Header
from truck_fleet_planner.action import WaypointAction

import yards
from benchmarks.ros_live import wait_for
from kinematic import KinematicTruck
from scripted_route import Script
from truck_fleet_planner.formats.bundled import find_scenario
from truck_fleet_planner.formats.scenario import load_scenario
from truck_fleet_planner.geometry.yard import geometry_of
from truck_fleet_planner.model.missions import Mission, Stop
from truck_fleet_planner.nav2.ports import ActionRequest
from truck_fleet_planner.ros.common.timeline import create_wall_timer
from truck_fleet_planner.ros.nav2.action_port import job_port
from truck_fleet_planner.ros.wire import qos
from truck_fleet_planner.ros.wire.conversions import pose_message, read_pose
from truck_fleet_planner.runtime.processes import node_command

YARD = load_scenario(find_scenario("gazebo_yard")).yard


class Server:
    """Keeps a goal until `end`. As in Nav2, a new goal has the one before aborted."""

    def __init__(self, node, kind, name, on_goal=lambda _: None):
        self.kind, self.on_goal, self.active = kind, on_goal, True
        self.handle, self.ended, self.goals = None, None, []
        self.server = ActionServer(
            node,
            kind,
            name,
            self.execute,
            goal_callback=lambda _: GoalResponse.ACCEPT if self.active else GoalResponse.REJECT,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )

    async def execute(self, handle):
        if self.handle:
            self.end("abort")
        self.handle, self.ended = handle, Future()
        self.goals.append(handle.request)
        ended = self.ended
        self.on_goal(handle.request)
        await ended
        return ended.result()

    def end(self, how, **result):
        getattr(self.handle, how)()
        self.handle = None
        self.ended.set_result(self.kind.Result(**result))


def test_a_goal_ends_in_success_or_with_a_reason(ros_node):
    server, port = Server(ros_node, WaypointAction, "waypoint_action"), job_port(ros_node)
    job = ActionRequest(Script(YARD, "D1", "+T").begin(), stay_plugged=False)
    wait_for(ros_node, port.is_ready)

    def failure(how, **result):
        goal = port.send(job)
        if how == "canceled":
            port.cancel()
        if how:
            wait_for(ros_node, lambda: server.handle)
            wait_for(ros_node, lambda: how != "canceled" or server.handle.is_cancel_requested)
            server.end(how, **result)
        wait_for(ros_node, lambda: goal.failure is not None)
        return goal.failure

    assert failure("succeed") == ""
    assert (server.goals[0].action, *server.goals[0].trailer_pose) == ("hitch", 30.5, 32, -1.5708)
    assert failure("abort", failure="no air") == "no air"
    assert failure("abort") == "the goal was aborted"
    assert failure("canceled") == "the goal was cancelled"
    server.active = False
    assert "rejects" in failure(None)
    server.server.destroy()


def test_a_truck_with_nav2s_messages_serves_a_mission_despite_an_abort(live_yard, ros_node):
    nav2 = pytest.importorskip("nav2_msgs", reason="nav2_msgs comes only with Nav2")
    pytest.importorskip("nav2_msgs.action"), pytest.importorskip("nav2_msgs.msg")
    missions = (Mission("m", "T", (Stop("D2"),)),)
    yard = live_yard(yards.scenario(YARD, "y@P4", "T@P1", missions=missions), speed=3)
    truck, clock = KinematicTruck(geometry_of(YARD).pose["P4"]), {"s": 0.0}
    extended_at_mps, faults = [], set()

    def take(goal):
        extended_at_mps.append(truck.speed_mps if truck.track else 0.0)
        truck.take([read_pose(each.pose) for each in goal.path.poses])

    controller = Server(ros_node, nav2.action.FollowPath, "follow_path", take)
    jobs = Server(ros_node, WaypointAction, "waypoint_action", lambda _: jobs.end("succeed"))
    amcl = ros_node.create_publisher(PoseWithCovarianceStamped, "amcl_pose", qos.LATCHED)
    limit = lambda message: setattr(truck, "limit_mps", message.speed_limit)  # noqa: E731
    ros_node.create_subscription(nav2.msg.SpeedLimit, "speed_limit", limit, 10)
    told = []

    def drive():
        while clock["s"] + 0.05 <= yard.player.now_s:
            clock["s"] += 0.05
            if truck.advance(0.05):
                controller.end("succeed")
        if truck.track and truck.pose.x < 10 and not faults:
            faults.add("")
            truck.track = None
            controller.end("abort", error_code=106, error_msg="collision ahead")
        if not told or truck.pose.distance(told[-1]) > 0.25:
            told.append(truck.pose)
            message = PoseWithCovarianceStamped(header=Header(frame_id="map"))
            message.pose.pose = pose_message(message.header, *truck.pose).pose
            amcl.publish(message)
        if faults:
            faults.add(yard.statuses["y"].fault)

    create_wall_timer(ros_node, 0.02, drive)
    yard.start_planner()
    parameters = {"truck": "y", "use_sim_time": True, "max_speed_mps": 5.0}
    yard.start("adapter", node_command("nav2.node", parameters | {"reverse_controller_id": "Back"}))
    yard.until(lambda: len(jobs.goals) == 2, 240)  # The player would take the fault for the end.
    yard.until(lambda: yard.client.states.settled)
    yard.finish()

    assert [goal.action for goal in jobs.goals] == ["hitch", "unhitch"]
    assert max(extended_at_mps) > 2
    assert sum(goal.controller_id == "Back" for goal in controller.goals) >= 2
    assert any("finds no way on (collision ahead)" in fault for fault in faults)
    assert yard.stop("adapter") == 0
