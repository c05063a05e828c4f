"""The planner node's parameters. config/planner.yaml lists the same."""

from dataclasses import dataclass
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node

from truck_fleet_planner.dispatch.settings import Settings
from truck_fleet_planner.errors import InputError
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.planning.options import RollingOptions
from truck_fleet_planner.ros.common.running import declare, declare_scenario
from truck_fleet_planner.runtime.parameters import (
    HTTP,
    PLANNING,
    SETTINGS,
    as_options,
    as_parameters,
    require_known,
)
from truck_fleet_planner.web.settings import HttpSettings

_SHORTEST_LEASE_S = 1.0


@dataclass(frozen=True)
class PlannerParameters:
    """Everything that the planner node is configured by."""

    scenario: Scenario
    options: RollingOptions
    settings: Settings
    state: str
    standby: bool
    lease_s: float
    pose_type: type
    publish_tf: bool
    deadline_s: float
    ros_commands: bool
    http: HttpSettings | None


def declare_parameters(node: Node) -> PlannerParameters:
    """Declare the parameters and return their checked values."""
    # ROS ignores a value for a name that is never declared, and has no public list of them.
    for name in node._parameter_overrides:
        if name.casefold().startswith(("weight", "http", "ros_command")):
            require_known(name)
    options = as_options(_declare_all(node, as_parameters(RollingOptions()), PLANNING))
    overrun_s = declare(
        node, "overrun_s", 20.0, "Wall seconds past time_limit_s at which a replan is killed."
    )
    if not 0 < overrun_s < float("inf"):
        raise InputError(f"overrun_s must be above 0, not {overrun_s!r}")
    state = declare(node, "state", "", "An SQLite file or a PostgreSQL URL; empty to keep none.")
    standby = declare(node, "standby", False, "Wait to take the state over from another planner.")
    if standby and not state:
        raise InputError("a standby needs the leader's state: add -p state:=FILE")
    lease_s = declare(
        node, "lease_s", 5.0, "Wall seconds after which a standby ousts a mute leader."
    )
    if not _SHORTEST_LEASE_S <= lease_s < float("inf"):
        raise InputError(f"lease_s must be at least {_SHORTEST_LEASE_S:g}, not {lease_s!r}")
    http = {
        name: declare(node, f"http.{name}", getattr(HttpSettings, name), text)
        for name, text in HTTP.items()
    }
    if http["port"] and not state:
        raise InputError("the HTTP interface keeps its tokens in the state: add -p state:=FILE")
    return PlannerParameters(
        scenario=declare_scenario(node),
        options=options,
        settings=Settings(**_declare_all(node, vars(Settings()), SETTINGS)),
        state=state,
        standby=standby,
        lease_s=lease_s,
        pose_type=_declare_pose_type(node),
        publish_tf=declare(node, "publish_tf", False, "Send <truck>/base_link on /tf."),
        deadline_s=options.time_limit_s + overrun_s,
        ros_commands=declare(
            node, "ros_commands", True, "Offer the services that change the yard."
        ),
        http=HttpSettings(**http) if http["port"] else None,
    )


def _declare_pose_type(node: Node) -> type:
    odometry = declare(node, "odometry", False, "Poses are nav_msgs/Odometry, not PoseStamped.")
    covariance = declare(node, "covariance", False, "Poses are PoseWithCovarianceStamped.")
    if odometry and covariance:
        raise InputError("odometry and covariance each name a type of pose: set only one")
    return Odometry if odometry else PoseWithCovarianceStamped if covariance else PoseStamped


def _declare_all(node: Node, defaults: dict[str, Any], texts: dict[str, str]) -> dict[str, Any]:
    return {name: declare(node, name, defaults[name], text) for name, text in texts.items()}
