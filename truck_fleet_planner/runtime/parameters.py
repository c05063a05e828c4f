"""The planner's parameters by their ROS names, for the node and for `--config` alike."""

from collections.abc import Mapping
from dataclasses import fields
from difflib import get_close_matches
from typing import Any

from truck_fleet_planner.errors import InputError
from truck_fleet_planner.planning.options import RollingOptions
from truck_fleet_planner.planning.weights import RollingWeights

_WEIGHTS = {f"weights.{each.name}": each for each in fields(RollingWeights)}

PLANNING = {
    "model": "The MILP: lane, move, or auto to choose by the yard's size.",
    "policy": "milp, greedy to pack tours without a solver, or the rules nearest and baseline.",
    "solver": "A mixed-integer solver, as CVXPY names it.",
    "time_limit_s": "Wall seconds for one replan, which all its searches share.",
    "horizon_steps": "The lane-level window; 0 to let it be chosen.",
    "progress": "Whether the lane-level objective has its cost-to-go term.",
} | {name: "{reason} Unit: {unit}.".format_map(each.metadata) for name, each in _WEIGHTS.items()}
"""The description of each parameter that `RollingOptions` holds."""
SETTINGS = {
    "look_ahead_s": "A waypoint is released this many seconds before it is needed.",
    "promise_s": "While a solve runs, steps due within this many seconds stay as planned.",
    "silence_s": "A truck that sends no status for this many seconds is an obstacle.",
    "patience": "Scales the time without progress after which work is reported as stalled.",
    "off_route_m": "A pose this many metres from where a truck should be stops it.",
    "attempts": "How often an action that fails is tried before it is reported.",
    "queue_limit": "The most missions and formulas that may be open at once.",
    "retention_days": "History older than this many days is dropped; 0 keeps it for ever.",
    "preview": "Whether routes show the planned waypoints beyond the released ones.",
    "frame": "The frame of the yard's coordinates. Poses in any other are ignored.",
    "driver_silence_s": "A job is taken back from a driver who is this many seconds overdue.",
    "road_trucks_confirm": "Whether a road truck has moved only once its driver says so.",
}
"""The description of each parameter that `Settings` holds."""
HTTP = {
    "port": "The port of the HTTP interface; 0 for none.",
    "host": "The address to listen on. Beyond loopback it needs a certificate, or insecure.",
    "certificate": "A PEM file with the TLS certificate and its chain.",
    "key": "A PEM file with its private key, unless the certificate's file has that.",
    "insecure": "Listen beyond loopback without TLS.",
    "names": "Further host names by which it is reached, with commas between them.",
}
"""The description of each parameter `http.*`."""
_NODE = ("scenario", "state", "standby", "lease_s", "overrun_s", "use_sim_time")
_TELEMETRY = ("odometry", "covariance", "publish_tf")
_NAMES = (
    *PLANNING,
    *SETTINGS,
    *_NODE,
    *_TELEMETRY,
    "ros_commands",
    *(f"http.{name}" for name in HTTP),
)


def as_parameters(options: RollingOptions) -> dict[str, Any]:
    """Return the value of each planning parameter."""
    weights = {name: getattr(options.weights, each.name) for name, each in _WEIGHTS.items()}
    values = vars(options) | weights | {"horizon_steps": options.horizon_steps or 0}
    return {name: values[name] for name in PLANNING}


def as_options(parameters: Mapping[str, Any]) -> RollingOptions:
    """Return the checked options that some planning parameters give."""
    values = as_parameters(RollingOptions()) | dict(parameters)
    weights = RollingWeights(**{each.name: values.pop(name) for name, each in _WEIGHTS.items()})
    values["horizon_steps"] = values["horizon_steps"] or None
    return RollingOptions(**values, weights=weights)


def require_known(name: str) -> None:
    """Refuse a name that is none of the planner's parameters."""
    if name in _NAMES:
        return
    if name == "weights":
        raise InputError(f"weights must hold names with values, such as {next(iter(_WEIGHTS))}")
    # Whole names would make every weight near every other, as they begin alike.
    by_word = {known.rpartition(".")[2]: known for known in _NAMES}
    near = get_close_matches(name.rpartition(".")[2].casefold(), by_word, n=1)
    hint = f" (did you mean {by_word[near[0]]!r}?)" if near else ""
    raise InputError(f"there is no parameter {name!r}{hint}")
