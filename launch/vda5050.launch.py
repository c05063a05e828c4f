"""The VDA 5050 bridge, beside a planner that runs on the same scenario."""

from pathlib import Path

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import OpaqueFunction
from launch.substitutions import LaunchConfiguration

from truck_fleet_planner.ros.launching import declared, passed, vital_node

CONFIG = Path(__file__).resolve().parents[1] / "config"
ARGUMENTS = {
    "scenario": (None, "The planner's scenario file."),
    "params_file": (str(CONFIG / "vda5050.yaml"), "The vehicles and their broker."),
    "namespace": ("", "The planner's."),
    "use_sim_time": ("", "true to follow /clock."),
}


def nodes(context: LaunchContext) -> list[Action]:
    given = passed(context, scenario=str, use_sim_time=bool)
    return [vital_node("vda5050_bridge", LaunchConfiguration("params_file"), given)]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription([*declared(ARGUMENTS), OpaqueFunction(function=nodes)])
