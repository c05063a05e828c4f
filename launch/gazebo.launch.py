"""The planner, the scenario's trucks in Gazebo, and a player of its missions.

It takes the arguments of planner.launch.py too, and ends when the missions are done.
"""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, Shutdown
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from truck_fleet_planner.ros.gazebo.launcher import PLANNER_PARAMETERS

ARGUMENTS = {
    "scenario": ("gazebo_yard", "A scenario file or bundled name."),
    "speed": ("5.0", "Simulated seconds per second, at most."),
    "gui": ("true", "Open Gazebo's window."),
    "record": ("", "Where to write the record of the run, if at all."),
    "namespace": ("", "Of the whole yard."),
}


def node(executable: str, **kinds: type) -> Node:
    """Start a node with the launch arguments of these names, and end the launch when it ends."""
    parameters = {
        name: ParameterValue(LaunchConfiguration(name), value_type=kind)
        for name, kind in kinds.items()
    }
    return Node(
        package="truck_fleet_planner",
        executable=executable,
        namespace=LaunchConfiguration("namespace"),
        parameters=[parameters],
        output="screen",
        on_exit=Shutdown(reason=f"{executable} has ended"),
    )


def generate_launch_description() -> LaunchDescription:
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    planner = IncludeLaunchDescription(
        str(Path(__file__).with_name("planner.launch.py")),
        launch_arguments=[(name, str(value)) for name, value in PLANNER_PARAMETERS.items()],
    )
    gazebo = node("gazebo_yard", scenario=str, speed=float, gui=bool)
    player = node("scenario_player", scenario=str, record=str)
    return LaunchDescription([*arguments, planner, gazebo, player])
