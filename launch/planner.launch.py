"""The planner alone, for trucks that run elsewhere."""

from pathlib import Path

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import OpaqueFunction
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from truck_fleet_planner.ros.launching import declared, passed, vital_node

CONFIG = Path(__file__).resolve().parents[1] / "config"
ARGUMENTS = {
    "scenario": ("", "A scenario file or bundled name."),
    "state": ("", "The SQLite file or PostgreSQL URL of durable state, if any."),
    "standby": ("", "true to wait, and take over when the leader dies or freezes."),
    "http_port": ("", "Serve HTTP and the console on this port, such as 8080. Needs state."),
    "ros_commands": ("", "false to offer no ROS service that changes the yard."),
    "silence_s": ("", "After how many seconds without a status a truck is an obstacle."),
    "off_route_m": ("", "How many metres from its route a truck is stopped."),
    "road_trucks_confirm": ("", "false to take road trucks to move as they are called."),
    "publish_tf": ("", "true to send <truck>/base_link on /tf, if no truck sends its own."),
    "params_file": (str(CONFIG / "planner.yaml"), "Parameters that no argument gives."),
    "namespace": ("", "Of the whole yard."),
    "use_sim_time": ("", "true to follow /clock."),
    "rviz": ("false", "Also start RViz."),
}
OVERRIDES = {
    "scenario": str,
    "state": str,
    "standby": bool,
    "http_port": int,
    "ros_commands": bool,
    "silence_s": float,
    "off_route_m": float,
    "road_trucks_confirm": bool,
    "publish_tf": bool,
    "use_sim_time": bool,
}


def nodes(context: LaunchContext) -> list[Action]:
    given = {
        x.replace("http_", "http."): value for x, value in passed(context, **OVERRIDES).items()
    }
    return [
        vital_node("planner", LaunchConfiguration("params_file"), given),
        Node(
            package="rviz2",
            executable="rviz2",
            namespace=LaunchConfiguration("namespace"),
            arguments=["-d", str(CONFIG / "yard.rviz")],
            parameters=[passed(context, use_sim_time=bool)],
            remappings=[("/markers", "markers")],
            condition=IfCondition(LaunchConfiguration("rviz")),
        ),
    ]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription([*declared(ARGUMENTS), OpaqueFunction(function=nodes)])
