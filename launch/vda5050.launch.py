"""The VDA 5050 bridge, beside a planner that runs on the same scenario."""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, Shutdown
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue


def generate_launch_description() -> LaunchDescription:
    overrides = {
        "scenario": ParameterValue(LaunchConfiguration("scenario"), value_type=str),
        "use_sim_time": LaunchConfiguration("use_sim_time"),
    }
    return LaunchDescription(
        [
            DeclareLaunchArgument("scenario", description="The planner's scenario file."),
            DeclareLaunchArgument(
                "params_file",
                default_value=str(Path(__file__).resolve().parents[1] / "config" / "vda5050.yaml"),
                description="The vehicles and their broker.",
            ),
            DeclareLaunchArgument("namespace", default_value="", description="The planner's."),
            DeclareLaunchArgument("use_sim_time", default_value="false", description="Use /clock."),
            Node(
                package="truck_fleet_planner",
                executable="vda5050_bridge",
                namespace=LaunchConfiguration("namespace"),
                parameters=[LaunchConfiguration("params_file"), overrides],
                output="screen",
                on_exit=Shutdown(reason="the bridge has ended"),
            ),
        ]
    )
