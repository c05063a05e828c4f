"""What `serve` runs: the planner node for real trucks, or a whole simulated yard around it."""

import os
import sys
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import rclpy

from truck_fleet_planner.dispatch.storage.database import History, open_database
from truck_fleet_planner.dispatch.storage.migrations import MIGRATIONS
from truck_fleet_planner.dispatch.storage.tokens import Tokens
from truck_fleet_planner.errors import InputError
from truck_fleet_planner.formats.times import live_start
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.ros.common.running import caught_signals, ros_context, run, spin_until
from truck_fleet_planner.ros.local_yard import LocalYard, private_domain, silence_s
from truck_fleet_planner.ros.planner_node import PlannerNode
from truck_fleet_planner.ros.player import Player
from truck_fleet_planner.runtime.processes import module_command, ros_arguments
from truck_fleet_planner.web.settings import join_link

_PLANNER = "the planner"


def serve_real(parameters: Mapping[str, Any], config: Path | None) -> int:
    """Be the planner node."""
    with History(open_database(parameters["state"])) as history:
        _require_clock(history, simulated=parameters["use_sim_time"])
    return run(PlannerNode, arguments=_arguments(parameters, config))


def serve_simulated(
    scenario: Scenario,
    parameters: Mapping[str, Any],
    config: Path | None,
    speed: float,
    join_at: str = "",
) -> int:
    """Start the planner and its trucks, and play the scenario from where the state was left.

    With the server's address as `join_at`, people are not simulated, and each driver gets a link.
    """
    with History(open_database(parameters["state"])) as history:
        _require_clock(history, simulated=True)
        from_s, starts = _left_at(history, scenario)
    real = [truck.id for truck in scenario.trucks if truck.is_human and join_at]
    if real:
        with Tokens(parameters["state"]) as tokens:
            for name in real:
                print(f"The driver of {name} joins at {join_link(join_at, tokens.invite(name))}")
    chosen = os.environ.get("ROS_DOMAIN_ID", "")
    with (
        caught_signals() as signals,
        private_domain(int(chosen) if chosen.isdecimal() else None) as domain,
        TemporaryDirectory(prefix="truck-fleet-planner-") as folder,
        ros_context([]),
        LocalYard(scenario, Path(folder)) as yard,
    ):
        print(f"Starting the planner and its trucks in ROS domain {domain}", flush=True)
        simulated = {"scenario": yard.scenario_file, "use_sim_time": True}
        simulated |= {
            "silence_s": silence_s(speed),
            "ros_commands": True,
            "road_trucks_confirm": bool(join_at),
        }
        arguments = _arguments({**parameters, **simulated}, config)
        yard.start(_PLANNER, [*module_command("ros.planner_node"), *arguments])
        for truck in (each for each in scenario.trucks if each.id not in real):
            yard.start(f"truck {truck.id}", yard.truck_command(truck, **starts.get(truck.id, {})))
        node = rclpy.create_node("scenario_player")
        Player(node, scenario, speed, partial(print, file=sys.stderr), from_s, not join_at)
        planner = yard.processes[_PLANNER]

        def ended() -> bool:
            if signals or planner.poll() in (1, 2):  # The planner has said why.
                return True
            yard.check_alive()
            return False

        spin_until(node, ended)
        return planner.poll() or 0


def _arguments(parameters: Mapping[str, Any], config: Path | None) -> list[str]:
    flag, *values = ros_arguments(parameters)
    return [flag, *(["--params-file", str(config)] if config else []), *values]


def _require_clock(history: History, simulated: bool) -> None:
    """Keep simulated trucks out of a real yard's state, and the reverse."""
    if history.schema() < 2 or not (epoch := history.row("epoch")):
        return
    if (live_start(epoch.clock_s, None) is None) != simulated:
        kind = "a real" if simulated else "a simulated"
        raise InputError(f"{history.name} is the state of {kind} yard: give another --state")


def _left_at(history: History, scenario: Scenario) -> tuple[float, dict[str, dict[str, Any]]]:
    """Return the state's time, and the parameters that start each truck as it was then."""
    if not (history.schema() == len(MIGRATIONS) and (yard := history.row("yard"))):
        return 0.0, {}
    rows = ((truck, history.row("truck", truck.id)) for truck in scenario.trucks)
    return yard.now_s, {
        truck.id: {"at": x.node, "trailer": x.trailer or "", "soc": x.level_kwh / truck.battery_kwh}
        for truck, x in rows
        if x
    }
