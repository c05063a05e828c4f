"""The planner node's parameters. config/planner.yaml lists the same."""

from dataclasses import dataclass
from typing import Any

from rclpy.node import Node

from truck_fleet_planner.dispatch.settings import Settings
from truck_fleet_planner.errors import InputError
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.planning.options import RollingOptions
from truck_fleet_planner.ros.running import declare, declare_scenario

_OPTIONS = {
    "model": "The MILP: lane, move, or auto to choose by the yard's size.",
    "policy": "milp, or nearest for nearest-truck dispatch.",
    "solver": "A mixed-integer solver, as CVXPY names it.",
    "time_limit_s": "Wall seconds that the solver may take in one replan.",
    "progress": "Whether the lane-level objective has its cost-to-go term.",
}
_SETTINGS = {
    "look_ahead_s": "A waypoint is released this many seconds before it is needed.",
    "promise_s": "While a solve runs, steps due within this many seconds stay as planned.",
    "silence_s": "A truck that sends no status for this many seconds is an obstacle.",
    "patience": "Scales the time without progress after which work is reported as stalled.",
    "off_route_m": "A pose this many metres from where a truck should be stops it.",
    "attempts": "How often an action that fails is tried before it is reported.",
    "queue_limit": "The most missions and formulas that may be open at once.",
    "preview": "Whether routes show the planned waypoints beyond the released ones.",
    "frame": "The frame of the yard's coordinates. Poses in any other are ignored.",
}


@dataclass(frozen=True)
class PlannerParameters:
    """Everything that the planner node is configured by."""

    scenario: Scenario
    options: RollingOptions
    settings: Settings
    state: str
    odometry: bool
    deadline_s: float


def declare_parameters(node: Node) -> PlannerParameters:
    """Declare the parameters and return their checked values."""
    horizon = declare(node, "horizon_steps", 0, "The lane-level window; 0 to let it be chosen.")
    options = RollingOptions(
        horizon_steps=horizon or None, **_declare_fields(node, RollingOptions(), _OPTIONS)
    )
    overrun_s = declare(
        node, "overrun_s", 20.0, "Wall seconds past time_limit_s at which a replan is killed."
    )
    if not 0 < overrun_s < float("inf"):
        raise InputError(f"overrun_s must be above 0, not {overrun_s!r}")
    return PlannerParameters(
        scenario=declare_scenario(node),
        options=options,
        settings=Settings(**_declare_fields(node, Settings(), _SETTINGS)),
        state=declare(node, "state", "", "The SQLite file of durable state; empty to keep none."),
        odometry=declare(node, "odometry", False, "Poses are nav_msgs/Odometry, not PoseStamped."),
        deadline_s=options.time_limit_s + overrun_s,
    )


def _declare_fields(node: Node, defaults: object, descriptions: dict[str, str]) -> dict[str, Any]:
    return {
        name: declare(node, name, getattr(defaults, name), description)
        for name, description in descriptions.items()
    }
