"""Runs a scenario from start to end on real nodes."""

from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic

import rclpy

from truck_fleet_planner.errors import PlannerError
from truck_fleet_planner.model.plan import Plan
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.planning.options import RollingOptions
from truck_fleet_planner.ros.common.running import caught_signals, ros_context, spin_until
from truck_fleet_planner.ros.gazebo import launcher
from truck_fleet_planner.ros.local_yard import LocalYard, private_domain, silence_s
from truck_fleet_planner.ros.player import Player
from truck_fleet_planner.ros.simulation.progress import MissionLines
from truck_fleet_planner.runtime.parameters import as_parameters

_STARTING_S = 300.0


@dataclass(frozen=True, kw_only=True)
class DemoOptions:
    """How a demo is set up."""

    planning: RollingOptions = field(default_factory=RollingOptions)
    speed: float = 10.0
    delay: float = 0.0
    seed: int = 0
    until_s: float = float("inf")
    domain: int | None = None
    external: tuple[str, ...] = ()
    """Trucks that something else drives."""
    gazebo: bool = False
    gui: bool = False


def run_demo(scenario: Scenario, options: DemoOptions) -> Plan:
    """Start the nodes, play the scenario while showing its progress, and return the record."""
    if options.gazebo:
        launcher.require_gazebo()
    with (
        caught_signals() as signals,
        private_domain(options.domain) as domain,
        TemporaryDirectory(prefix="truck-fleet-planner-") as folder,
        ros_context([]),
        LocalYard(scenario, Path(folder)) as yard,
    ):
        print(f"Starting the planner and its trucks in ROS domain {domain}", flush=True)
        _start_nodes(yard, options)
        if options.external:
            print(f"The clock waits for {', '.join(options.external)} to join", flush=True)
        record = _play(yard, options, signals)
        if options.gazebo and yard.stop("Gazebo"):
            return replace(record, extra={**record.extra, "gazebo_failed": True})
        return record


def _play(yard: LocalYard, options: DemoOptions, signals: list[int]) -> Plan:
    node = rclpy.create_node("scenario_player")
    progress = MissionLines(len(yard.scenario.missions))
    player = Player(node, yard.scenario, None if options.gazebo else options.speed, progress.say)
    start_by = monotonic() + _STARTING_S

    def ended() -> bool:
        if signals:
            raise KeyboardInterrupt
        yard.check_alive()
        if not (player.started or options.external) and monotonic() > start_by:
            raise PlannerError("the nodes do not hear each other: is UDP on loopback blocked?")
        progress.show(player.client, player.now_s)
        return player.over or player.now_s >= options.until_s

    with closing(progress):
        spin_until(node, ended)
    stall = player.client.states.stall if player.client.states else ""
    _, record = player.client.export()
    return replace(record, extra={**record.extra, "stalled": stall}) if stall else record


def _start_nodes(yard: LocalYard, options: DemoOptions) -> None:
    planning = as_parameters(options.planning)
    planning |= {"silence_s": silence_s(options.speed), "patience": 1 + options.delay}
    planning |= {"road_trucks_confirm": False, "publish_tf": not options.external}
    planning |= launcher.PLANNER_PARAMETERS if options.gazebo else {}
    yard.start("the planner", yard.planner_command(**planning))
    if options.gazebo:
        command = launcher.command(yard.scenario_file, speed=options.speed, gui=options.gui)
        yard.start("Gazebo", command)
        return
    for truck in yard.scenario.trucks:
        if truck.id not in options.external:
            command = yard.truck_command(truck, delay=options.delay, seed=options.seed)
            yard.start(f"truck {truck.id}", command)
