"""An action client whose goals are looked at, instead of calling back."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient
from rclpy.node import Node

from truck_fleet_planner import action
from truck_fleet_planner.nav2.ports import ActionRequest, SentGoal

Request = TypeVar("Request")


class ActionPort(Generic[Request]):
    """A `GoalServer` over ROS. `write` makes a goal, and `explain` reads a bad result."""

    def __init__(
        self,
        node: Node,
        kind: type,
        name: str,
        write: Callable[[Request], Any],
        explain: Callable[[Any], str],
    ) -> None:
        self.name = node.resolve_topic_name(name)
        self._client: Any = ActionClient(node, kind, self.name)
        self._write, self._explain = write, explain
        self._handles: dict[int, Any] = {}
        self._sent = self._cancelled = 0

    def is_ready(self) -> bool:
        """Whether the server has been found."""
        return bool(self._client.server_is_ready())

    def send(self, request: Request) -> SentGoal:
        """Send a goal, and keep what is returned up to date."""
        self._sent += 1
        goal, number = SentGoal(), self._sent

        def answered(future: Any) -> None:
            if not (handle := future.result()).accepted:
                goal.failure = f"{self.name} rejects the goal: is its server active?"
                return
            goal.accepted, self._handles[number] = True, handle
            handle.get_result_async().add_done_callback(ended)
            if number <= self._cancelled:
                handle.cancel_goal_async()

        def ended(future: Any) -> None:
            del self._handles[number]
            reply = future.result()
            if reply.status == GoalStatus.STATUS_SUCCEEDED:
                goal.failure = ""
            elif reply.status == GoalStatus.STATUS_CANCELED:
                goal.failure = "the goal was cancelled"
            else:
                goal.failure = self._explain(reply.result) or "the goal was aborted"

        self._client.send_goal_async(self._write(request)).add_done_callback(answered)
        return goal

    def cancel(self) -> None:
        """Cancel every goal so far, also one that is accepted only later."""
        self._cancelled = self._sent
        for handle in self._handles.values():
            handle.cancel_goal_async()


def job_port(node: Node) -> ActionPort[ActionRequest]:
    """Connect to the truck's own action."""
    return ActionPort(node, action.WaypointAction, "waypoint_action", _job, lambda x: x.failure)


def _job(job: ActionRequest) -> Any:
    waypoint, manoeuvre = job.waypoint, job.waypoint.manoeuvre
    return action.WaypointAction.Goal(
        action=waypoint.do.value,
        node=waypoint.target,
        trailer=waypoint.trailer or "",
        trailer_pose=list(map(float, (manoeuvre and manoeuvre.trailer_pose) or ())),
        duration_s=float(waypoint.duration_s),
        kw=float(waypoint.kw or 0),
        stay_plugged=job.stay_plugged,
    )
