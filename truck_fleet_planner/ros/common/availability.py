"""Says what is missing where the nodes cannot run."""

from importlib import import_module

from truck_fleet_planner.errors import PlannerError

_STANDARD = ("diagnostic", "geometry", "nav", "sensor", "std", "visualization")


def require_ros() -> None:
    """Raise a `PlannerError` unless rclpy and this package's messages both load."""
    try:
        for module in ("rclpy", *(f"{name}_msgs.msg" for name in _STANDARD)):
            import_module(module)
    except ImportError as error:
        raise PlannerError(
            f"this needs ROS 2, but {error.name} does not load. Source a ROS 2 installation or, on "
            "x86-64 Linux without one, install this package with its [ros] extra. "
            "`simulate` runs the same planner without ROS."
        ) from None
    try:
        for module in ("msg", "srv", "truck_fleet_planner_s__rosidl_typesupport_c"):
            import_module(f"truck_fleet_planner.{module}")
    except ImportError as error:
        raise PlannerError(
            f"this package's ROS messages are not built, or do not load ({error}). On a ROS 2 "
            "installation, build it with colcon. Otherwise install a C and a C++ compiler and "
            "Python's headers, then install the package again with pip's --no-cache-dir. "
            "`simulate` runs the same planner without ROS."
        ) from None
