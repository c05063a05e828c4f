"""The planner, a simulated node for each truck, and a player of the scenario's missions.

It takes the arguments of planner.launch.py too, and ends when the missions are done.
"""

from pathlib import Path

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import (
    IncludeLaunchDescription,
    OpaqueFunction,
    SetLaunchConfiguration,
)
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from truck_fleet_planner.formats.bundled import find_scenario
from truck_fleet_planner.formats.scenario import load_scenario
from truck_fleet_planner.ros.launching import declared, passed, vital_node
from truck_fleet_planner.ros.local_yard import node_name, silence_s

ARGUMENTS = {
    "scenario": ("paper_case1", "A scenario file or bundled name."),
    "speed": ("10.0", "Simulated seconds per second, at most."),
    "delay": ("0.0", "Each action takes a random 1 to 1+delay times its time."),
    "seed": ("0", "Of the random delays."),
    "record": ("", "Where to write the record of the run, if at all."),
    "external": ("", "Ids of trucks that something else drives, with commas between."),
    "namespace": ("", "Of the whole yard."),
}


def nodes(context: LaunchContext) -> list[Action]:
    given = context.launch_configurations
    scenario = load_scenario(find_scenario(given["scenario"]))
    trucks = [
        Node(
            package="truck_fleet_planner",
            executable="simulated_truck",
            name=node_name(truck),
            namespace=given["namespace"],
            parameters=[
                {"truck": ParameterValue(truck.id, value_type=str), "use_sim_time": True},
                passed(context, scenario=str, delay=float, seed=int),
            ],
        )
        for truck in scenario.trucks
        if truck.id not in given["external"].split(",")
    ]
    player = vital_node("scenario_player", passed(context, scenario=str, speed=float, record=str))
    # A truck of one's own may send its frame itself.
    usual = {"silence_s": silence_s(float(given["speed"])), "publish_tf": not given["external"]}
    settings = [SetLaunchConfiguration(x, given.get(x) or str(value)) for x, value in usual.items()]
    return [*settings, *trucks, player]


def generate_launch_description() -> LaunchDescription:
    planner = IncludeLaunchDescription(
        str(Path(__file__).with_name("planner.launch.py")),
        launch_arguments={"use_sim_time": "true", "road_trucks_confirm": "false"}.items(),
    )
    return LaunchDescription([*declared(ARGUMENTS), OpaqueFunction(function=nodes), planner])
