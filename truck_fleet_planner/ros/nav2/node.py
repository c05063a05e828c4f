"""Joins one truck's Nav2 controller to the planner."""

import sys
from math import isfinite
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Path
from rclpy.node import Node
from std_msgs.msg import Header

from truck_fleet_planner.errors import PlannerError
from truck_fleet_planner.nav2.pilot import Pilot
from truck_fleet_planner.nav2.ports import PathRequest, PilotSettings, explain
from truck_fleet_planner.ros.common.running import declare, run
from truck_fleet_planner.ros.common.timeline import create_wall_timer
from truck_fleet_planner.ros.nav2.action_port import ActionPort, job_port
from truck_fleet_planner.ros.truck_link import TruckLink
from truck_fleet_planner.ros.wire import qos
from truck_fleet_planner.ros.wire.conversions import pose_message, read_pose

try:
    from nav2_msgs.action import FollowPath
    from nav2_msgs.msg import SpeedLimit
except ImportError:  # It comes with Nav2, and has no wheel.
    FollowPath = SpeedLimit = None

_STEP_S = 0.05
_POSE_S = 0.2
_TEXTS = {
    "truck": "The truck's namespace at the planner, if it is not this node's.",
    "at": "The node that it stands at; empty to have the planner tell from its pose.",
    "trailer": "The trailer that it starts hitched to, if any.",
    "controller_id": "Nav2's controller; empty if it has only one.",
    "reverse_controller_id": "The controller for backing, if another.",
    "goal_checker_id": "Nav2's goal checker; empty if it has only one.",
    "place_goal_checker_id": "The goal checker for doors, slots and other places, if another.",
    "progress_checker_id": "Nav2's progress checker; empty if it has only one.",
}
_LIMITS = {
    "max_speed_mps": "The truck's top speed. Nav2 takes each limit in place of its own.",
    "braking_mps2": "How hard it slows down for a slower lane.",
    "answer_s": "How long a server may take to accept a goal.",
    "progress_s": "How long a drive may go without coming half a metre further.",
    "overrun_s": "How long past its time a hitch, an unhitch or a charge may last.",
    "retry_s": "The pause before a drive that went wrong is tried again.",
}


class Nav2Adapter(Node):
    """Runs in Nav2's namespace. The planner hears of it once both servers and a pose are there."""

    def __init__(self) -> None:
        super().__init__("nav2_adapter")
        self._ports: list[ActionPort[Any]] = []  # ROS also destroys a node that failed to start.
        if FollowPath is None:
            raise PlannerError("the adapter needs nav2_msgs: apt install ros-$ROS_DISTRO-nav2-msgs")
        self._given = given = {name: declare(self, name, "", text) for name, text in _TEXTS.items()}
        limits = {
            x: declare(self, x, getattr(PilotSettings, x), text) for x, text in _LIMITS.items()
        }
        self._frame = declare(self, "frame", "map", "The frame of the yard's coordinates.")
        self._link = TruckLink(
            self,
            given["truck"],
            at=given["at"] or None,
            trailer=given["trailer"] or None,
            frame_id=self._frame,
            takes_power=declare(self, "takes_power", False, "Its charges keep to their kw."),
            geometry=True,
        )
        self._link.online = False
        self._limit = self.create_publisher(SpeedLimit, "speed_limit", 10)
        paths, jobs = ActionPort(self, FollowPath, "follow_path", self._goal, _why), job_port(self)
        self._ports += (paths, jobs)
        self._pilot = Pilot(self._link, paths, jobs, self._limit_speed, PilotSettings(**limits))
        # AMCL latches its pose, and sends none while the truck stands. Other sources do not latch.
        for profile in (qos.LATCHED, qos.TELEMETRY):
            self.create_subscription(PoseWithCovarianceStamped, "amcl_pose", self._hear, profile)
        create_wall_timer(self, _STEP_S, self._step)
        create_wall_timer(self, _POSE_S, self._publish_pose)

    def destroy_node(self) -> None:
        """Leave no goal behind."""
        for port in self._ports:
            port.cancel()
        super().destroy_node()

    def _step(self) -> None:
        link, log = self._link, self.get_logger()
        if not link.online:
            if lacking := self._pilot.lacks():
                log.info(f"waiting: {lacking}", throttle_duration_sec=5.0)
                return
            link.online = True
            log.info("ready")
        before = link.follower.fault
        self._pilot.step(link.now_s())
        if link.follower.fault != before:
            log.warning(link.follower.fault or "the fault is gone")

    def _hear(self, message: PoseWithCovarianceStamped) -> None:
        frame, pose = message.header.frame_id.lstrip("/"), read_pose(message.pose.pose)
        if frame == self._frame.lstrip("/") and all(map(isfinite, pose)):
            self._pilot.pose = pose
        else:
            ignored = (
                f"a pose in the frame {frame!r} or with NaN is ignored: it must be in {self._frame}"
            )
            self.get_logger().warning(ignored, throttle_duration_sec=5.0)

    def _publish_pose(self) -> None:
        if self._pilot.pose:
            self._link.publish_pose(*self._pilot.pose)

    def _limit_speed(self, speed_mps: float) -> None:
        self._limit.publish(SpeedLimit(header=self._header(), speed_limit=float(speed_mps)))

    def _goal(self, drive: PathRequest) -> Any:
        given, header = self._given, self._header()
        controller = given["reverse_controller_id"] if drive.reverse else ""
        checker = given["place_goal_checker_id"] if drive.exact else ""
        return FollowPath.Goal(
            path=Path(header=header, poses=[pose_message(header, *pose) for pose in drive.path]),
            controller_id=controller or given["controller_id"],
            goal_checker_id=checker or given["goal_checker_id"],
            progress_checker_id=given["progress_checker_id"],
        )

    def _header(self) -> Header:
        """Without a stamp, Nav2 uses the newest transform, so that a long path never grows old."""
        return Header(frame_id=self._frame)


def _why(result: Any) -> str:
    return explain(result.error_code, result.error_msg)


def main() -> int:
    """Run the adapter until it is interrupted."""
    return run(Nav2Adapter)


if __name__ == "__main__":
    sys.exit(main())
