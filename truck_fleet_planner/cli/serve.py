"""`serve`: the planner node with its HTTP interface and console."""

from argparse import Namespace
from math import inf
from pathlib import Path
from typing import Any

from truck_fleet_planner.cli.inputs import add_scenario_arguments, read_scenario
from truck_fleet_planner.cli.rolling import add_rolling_arguments, rolling_options
from truck_fleet_planner.errors import InputError
from truck_fleet_planner.ros.common.availability import require_ros
from truck_fleet_planner.web.settings import HttpSettings

_PORT = 8080


def register(commands: Any) -> None:
    """Add the subcommand."""
    parser = commands.add_parser(
        "serve",
        help="run the planner node with its HTTP interface and console",
        description="Run the planner node with its HTTP interface and console, until Ctrl-C.",
    )
    add_scenario_arguments(parser)
    add = parser.add_argument
    add("--state", metavar="FILE|URL", required=True, help="where the yard and its tokens are kept")
    add("--simulate-trucks", action="store_true", help="also run trucks, and play the missions")
    add("--real-drivers", action="store_true", help="but leave people to their phones")
    add("--speed", metavar="X", type=float, default=1.0, help="simulate at up to X times real time")
    add("--standby", action="store_true", help="wait, and take over when the leader dies")
    add("--no-ros-commands", action="store_true", help="offer no ROS service that changes the yard")
    add = parser.add_argument_group("HTTP").add_argument
    add("--host", metavar="H", help="the address to listen on (default: 127.0.0.1)")
    add("--port", metavar="N", type=int, help=f"(default: {_PORT})")
    add("--certificate", metavar="PEM", help="speak TLS with this certificate")
    add("--key", metavar="PEM", help="its private key")
    add("--insecure", action="store_true", help="listen beyond loopback without TLS")
    add("--names", metavar="A,B", help="further host names by which it is reached")
    add_rolling_arguments(parser)
    parser.set_defaults(run=_run)


def _run(arguments: Namespace) -> int:
    from truck_fleet_planner.cli.config import configured
    from truck_fleet_planner.formats.bundled import find_scenario
    from truck_fleet_planner.formats.values import read_number, read_truth
    from truck_fleet_planner.runtime.parameters import HTTP, as_parameters

    scenario = read_scenario(arguments)
    _validate(arguments)
    http = {name: x for name in HTTP if (x := getattr(arguments, name)) not in (None, False)}
    http.setdefault("port", int(configured(arguments.config, "http.port", read_number) or _PORT))
    if not arguments.config:
        HttpSettings(**http)
    parameters = as_parameters(rolling_options(arguments))
    parameters |= {f"http.{name}": value for name, value in http.items()}
    parameters |= {"state": arguments.state}
    parameters |= {"standby": True} if arguments.standby else {}
    parameters |= {"ros_commands": False} if arguments.no_ros_commands else {}
    require_ros()
    from truck_fleet_planner.ros.serving import serve_real, serve_simulated

    config = arguments.config and Path(arguments.config)
    if arguments.simulate_trucks:
        join_at = _address(http, arguments.config) if arguments.real_drivers else ""
        return serve_simulated(scenario, parameters, config, arguments.speed, join_at)
    parameters["use_sim_time"] = bool(configured(arguments.config, "use_sim_time", read_truth))
    return serve_real(parameters | {"scenario": find_scenario(arguments.scenario)}, config)


def _address(given: dict[str, Any], config: str | None) -> str:
    from truck_fleet_planner.cli.config import configured

    names = ("host", "certificate")
    http = {name: x for name in names if (x := configured(config, f"http.{name}", str))}
    settings: dict[str, Any] = http | given | {"insecure": True, "key": ""}
    return HttpSettings(**settings).url


def _validate(arguments: Namespace) -> None:
    if not 0 < arguments.speed < inf:
        raise InputError(f"--speed must be above 0, not {arguments.speed}")
    if arguments.port == 0:
        raise InputError("--port must be from 1 to 65535, not 0")
    if not arguments.state:
        raise InputError("--state must not be empty")
    if arguments.simulate_trucks:
        if arguments.standby or arguments.no_ros_commands:
            raise InputError("--standby and --no-ros-commands do not go with --simulate-trucks")
    elif arguments.real_drivers:
        raise InputError("--real-drivers goes with --simulate-trucks; without that, all is real")
    elif arguments.speed != 1 or arguments.missions or arguments.trailers:
        raise InputError("--speed, --missions and --trailers go with --simulate-trucks")
