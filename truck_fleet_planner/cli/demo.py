"""`demo`: a scenario on real ROS 2 nodes."""

import os
from argparse import Namespace
from math import inf
from typing import Any

from truck_fleet_planner.cli.inputs import add_scenario_arguments, read_scenario
from truck_fleet_planner.cli.rolling import (
    add_ending_arguments,
    add_rolling_arguments,
    check_outputs,
    finish_run,
    rolling_options,
)
from truck_fleet_planner.errors import InputError, did_you_mean
from truck_fleet_planner.ros.common.availability import require_ros

_LAST_DOMAIN = 232


def register(commands: Any) -> None:
    """Add the subcommand."""
    parser = commands.add_parser(
        "demo",
        help="run a scenario on the ROS 2 planner and simulated truck nodes",
        description="Start the planner and a node for each truck, submit the scenario's missions "
        "through the service, and end when they are done. Nothing leaves this machine.",
    )
    add_scenario_arguments(parser, default="paper_case1")
    parser.set_defaults(scenario=None)
    add = parser.add_argument
    add("--speed", metavar="X", type=float, default=10.0, help="at most X times real time (10)")
    add("--delay", metavar="F", type=float, default=0.0, help="actions take 1 to 1+F times as long")
    add("--seed", metavar="N", type=int, default=0, help="of the random delays")
    add("--gazebo", action="store_true", help="drive in Gazebo (default scenario: gazebo_yard)")
    add("--headless", action="store_true", help="with --gazebo: open no window")
    add("--external", metavar="TRUCK", action="append", default=[], help="wait for your own node")
    add("--domain", metavar="ID", type=int, help="the ROS domain (default: a free one)")
    add_rolling_arguments(parser)
    add_ending_arguments(parser)
    parser.set_defaults(run=_run)


def _run(arguments: Namespace) -> int:
    arguments.scenario = arguments.scenario or (
        "gazebo_yard" if arguments.gazebo else "paper_case1"
    )
    scenario = read_scenario(arguments)
    planning = rolling_options(arguments)
    _validate(arguments, [truck.id for truck in scenario.trucks])
    check_outputs(arguments)
    require_ros()
    from truck_fleet_planner.ros.simulation.demo import DemoOptions, run_demo

    options = DemoOptions(
        planning=planning,
        speed=arguments.speed,
        delay=arguments.delay,
        seed=arguments.seed,
        domain=arguments.domain,
        external=tuple(arguments.external),
        gazebo=arguments.gazebo,
        gui=not arguments.headless and any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY"))),
    )
    record = run_demo(scenario, options)
    # Gazebo has printed what went wrong, such as trucks that touched.
    return finish_run(arguments, scenario, record) or int("gazebo_failed" in record.extra)


def _validate(arguments: Namespace, trucks: list[str]) -> None:
    if not 0 < arguments.speed < inf:
        raise InputError(f"--speed must be above 0, not {arguments.speed}")
    if not 0 <= arguments.delay < inf:
        raise InputError(f"--delay must be at least 0, not {arguments.delay}")
    if not 0 <= (arguments.domain or 0) <= _LAST_DOMAIN:
        raise InputError(f"--domain must be from 0 to {_LAST_DOMAIN}, not {arguments.domain}")
    if arguments.gazebo and (arguments.delay or arguments.external):
        raise InputError("--delay and --external do not go with --gazebo, which drives every truck")
    for name in arguments.external:
        if name not in trucks:
            raise InputError(f"--external: there is no truck {name!r}{did_you_mean(name, trucks)}")
