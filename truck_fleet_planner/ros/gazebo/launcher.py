"""Finds Gazebo and says how to start a yard in it. Needs neither ROS nor Gazebo to import."""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

from truck_fleet_planner.errors import PlannerError
from truck_fleet_planner.runtime.processes import node_command

PREFIX_VARIABLE = "TRUCK_FLEET_GAZEBO"
PLANNER_PARAMETERS = {
    "use_sim_time": True,
    "off_route_m": 40.0,
    "road_trucks_confirm": False,
    "publish_tf": True,
}
"""What the planner needs for these trucks, which pull up again if they end up askew."""
SERVER_SCRIPT = str(files(__package__) / "server.py")
_HOW_TO_INSTALL = f"""Install it (about 3 GB) with
  micromamba create -y -p ~/gazebo -c conda-forge python=3.11 gz-sim=10.1 \\
      gz-sim-python gz-transport-python gz-msgs-python
  export {PREFIX_VARIABLE}=~/gazebo"""


class Gazebo(NamedTuple):
    """An installation: the Python that has its bindings, and the environment to run it in."""

    python: str
    environment: dict[str, str]


@cache
def require_gazebo() -> Gazebo:
    """Return the installation to use, or raise an error that says how to get one."""
    for gazebo in _candidates():
        if Path(gazebo.python).is_file():
            trial = [gazebo.python, SERVER_SCRIPT]
            if subprocess.run(trial, env=gazebo.environment, capture_output=True).returncode == 0:
                return gazebo
    prefix = os.environ.get(PREFIX_VARIABLE)
    where = f" in {prefix}, which {PREFIX_VARIABLE} names" if prefix else ""
    raise PlannerError(f"no Gazebo with Python bindings was found{where}. {_HOW_TO_INSTALL}")


def command(scenario_path: str | Path, *, speed: float = 1.0, gui: bool = False) -> list[str]:
    """Return the command that runs a scenario's trucks in Gazebo and publishes `/clock`."""
    parameters = {"scenario": scenario_path, "speed": float(speed), "gui": gui}
    return node_command("gazebo.node", parameters)


def _candidates() -> Iterator[Gazebo]:
    if prefix := os.environ.get(PREFIX_VARIABLE):
        yield _installed_in(Path(prefix).expanduser())
        return
    yield Gazebo(sys.executable, dict(os.environ))
    if gz := shutil.which("gz"):
        yield _installed_in(Path(gz).parent.parent)


def _installed_in(prefix: Path) -> Gazebo:
    # The libraries of a ROS installation must not stand in for Gazebo's own.
    environment = {
        name: value
        for name, value in os.environ.items()
        if name not in ("PYTHONPATH", "LD_LIBRARY_PATH") and not name.endswith("_PLUGIN_PATH")
    }
    environment["PATH"] = os.pathsep.join([str(prefix / "bin"), *os.get_exec_path()])
    if (renderer := prefix / "lib" / "OGRE-Next").is_dir():
        environment["OGRE2_RESOURCE_PATH"] = str(renderer)
    return Gazebo(str(prefix / "bin" / "python3"), environment)
