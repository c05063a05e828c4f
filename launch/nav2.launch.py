"""The adapter for one truck, beside its running Nav2 controller server."""

from pathlib import Path

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import OpaqueFunction
from launch.substitutions import LaunchConfiguration

from truck_fleet_planner.ros.launching import declared, passed, vital_node

CONFIG = Path(__file__).resolve().parents[1] / "config"
ARGUMENTS = {
    "namespace": ("", "Nav2's."),
    "truck": ("", "The truck's namespace at the planner, such as /y1, if it is not Nav2's."),
    "at": ("", "The node that it stands at."),
    "trailer": ("", "The trailer that it starts hitched to, if any."),
    "params_file": (str(CONFIG / "nav2.yaml"), "Parameters that no argument gives."),
    "use_sim_time": ("", "true to follow /clock."),
}


def nodes(context: LaunchContext) -> list[Action]:
    given = passed(context, truck=str, at=str, trailer=str, use_sim_time=bool)
    return [vital_node("nav2_adapter", LaunchConfiguration("params_file"), given)]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription([*declared(ARGUMENTS), OpaqueFunction(function=nodes)])
