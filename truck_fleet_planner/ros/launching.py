"""What the launch files share. Only they import this, as `launch` comes only with a stock ROS."""

from collections.abc import Mapping
from typing import Any

from launch.action import Action
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.launch_context import LaunchContext
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from truck_fleet_planner.errors import PlannerError


def declared(arguments: Mapping[str, tuple[str | None, str]]) -> list[Action]:
    """Declare launch arguments, each given as its default and its description."""
    return [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in arguments.items()
    ]


def passed(context: LaunchContext, **kinds: type) -> dict[str, ParameterValue]:
    """Pass the launch arguments that are not empty on as parameters of the same names."""
    return {
        name: ParameterValue(LaunchConfiguration(name), value_type=kind)
        for name, kind in kinds.items()
        if LaunchConfiguration(name).perform(context)
    }


def vital_node(executable: str, *parameters: Any, **options: Any) -> Node:
    """Start one of our nodes. The launch ends with it, and with status 1 if it has failed."""

    def ended(event: Any, context: LaunchContext) -> Action:
        status = event.returncode
        # A negative status is a signal, which is no failure if the launch has sent it.
        if status > 0 or (status < 0 and not context.is_shutdown):
            return OpaqueFunction(function=_fail, args=[f"{executable} ended with status {status}"])
        return Shutdown(reason=f"{executable} has ended")

    return Node(
        package="truck_fleet_planner",
        executable=executable,
        namespace=LaunchConfiguration("namespace"),
        parameters=list(parameters),
        output="screen",
        on_exit=ended,
        **options,
    )


def _fail(_: LaunchContext, reason: str) -> None:
    """Nothing but an exception gives `ros2 launch` a status other than 0."""
    raise PlannerError(reason)
