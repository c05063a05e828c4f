"""The planner, the scenario's trucks in Gazebo, and a player of its missions.

It takes the arguments of planner.launch.py too, and ends when the missions are done.
"""

from pathlib import Path

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import IncludeLaunchDescription, OpaqueFunction

from truck_fleet_planner.ros.gazebo.launcher import PLANNER_PARAMETERS
from truck_fleet_planner.ros.launching import declared, passed, vital_node

ARGUMENTS = {
    "scenario": ("gazebo_yard", "A scenario file or bundled name."),
    "speed": ("5.0", "Simulated seconds per second, at most."),
    "gui": ("true", "Open Gazebo's window."),
    "record": ("", "Where to write the record of the run, if at all."),
    "namespace": ("", "Of the whole yard."),
}


def nodes(context: LaunchContext) -> list[Action]:
    given = context.launch_configurations
    settings = [(name, given.get(name) or str(x)) for name, x in PLANNER_PARAMETERS.items()]
    planner = str(Path(__file__).with_name("planner.launch.py"))
    return [
        IncludeLaunchDescription(planner, launch_arguments=settings),
        vital_node("gazebo_yard", passed(context, scenario=str, speed=float, gui=bool)),
        vital_node("scenario_player", passed(context, scenario=str, record=str)),
    ]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription([*declared(ARGUMENTS), OpaqueFunction(function=nodes)])
