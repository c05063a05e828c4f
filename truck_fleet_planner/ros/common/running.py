"""What every node's program shares: its parameters, its main loop and its end."""

import gc
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import rclpy
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.exceptions import InvalidParameterTypeException, InvalidTopicNameException
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from truck_fleet_planner.errors import InputError, PlannerError
from truck_fleet_planner.formats.bundled import find_scenario
from truck_fleet_planner.formats.scenario import load_scenario
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.ros.common.transport import receive_over_udp

Value = TypeVar("Value", bool, int, float, str)
AnyNode = TypeVar("AnyNode", bound=Node)
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def declare(node: Node, name: str, default: Value, description: str) -> Value:
    """Declare a read-only parameter and return its value. `2` will do for `2.0` or `"2"`."""
    kind = type(default)
    descriptor = ParameterDescriptor(
        description=description, read_only=True, dynamic_typing=kind in (float, str)
    )
    try:
        value: Any = node.declare_parameter(name, default, descriptor).value
    except InvalidParameterTypeException as error:
        raise InputError(str(error)) from None
    if type(value) not in (kind, int):
        raise InputError(f"parameter {name} must be of type {kind.__name__}, not {value!r}")
    return cast(Value, kind(value))


def declare_scenario(node: Node) -> Scenario:
    """Declare the `scenario` parameter and load its file."""
    name = declare(node, "scenario", "", "A scenario file, or the name of a bundled one.")
    if not name:
        raise InputError("no scenario is given: add --ros-args -p scenario:=FILE")
    return load_scenario(find_scenario(name))


@contextmanager
def ros_context(arguments: Sequence[str] | None = None) -> Iterator[None]:
    """Keep ROS up for a block. Signals are left to Python, so ROS never stops in mid-callback."""
    try:
        rclpy.init(
            args=None if arguments is None else list(arguments),
            signal_handler_options=SignalHandlerOptions.NO,
        )
    except RuntimeError as error:
        raise InputError(f"ROS does not start: {error}") from None
    try:
        yield
    finally:
        rclpy.try_shutdown()


def spin_until(node: Node, done: Callable[[], object]) -> None:
    """Run a node's callbacks until `done`, which is asked at least ten times a second."""
    executor = rclpy.get_global_executor()
    added = executor.add_node(node)
    try:
        while not done():
            executor.spin_once(timeout_sec=0.1)
    finally:
        if added:
            executor.remove_node(node)


@contextmanager
def caught_signals() -> Iterator[list[int]]:
    """Collect Ctrl-C and SIGTERM in a list during a block, so that it can end in good order."""
    received: list[int] = []
    before = {
        number: signal.signal(number, lambda number, _: received.append(number))
        for number in _STOP_SIGNALS
    }
    try:
        yield received
    finally:
        # Under `ros2 launch` a second signal often follows, while Python is shutting down.
        for number, handler in before.items():
            signal.signal(number, signal.SIG_IGN if received else handler)


def _shorten_pauses() -> None:
    """Make full garbage collections rare and brief, as every callback waits for them."""
    gc.collect()
    gc.freeze()
    young, middle, _ = gc.get_threshold()
    gc.set_threshold(young, middle, 200)


def run(
    make_node: Callable[[], AnyNode],
    done: Callable[[AnyNode], bool] = lambda _: False,
    arguments: Sequence[str] | None = None,
) -> int:
    """Spin a node until Ctrl-C, SIGTERM or `done`, and return the program's exit status."""
    receive_over_udp()
    try:
        with caught_signals() as signals, ros_context(arguments):
            try:
                node = make_node()
            except InvalidTopicNameException as error:
                raise InputError(f"a parameter is no ROS name. {error}") from None
            _shorten_pauses()
            try:
                spin_until(node, lambda: signals or done(node))
            finally:
                node.destroy_node()
    except PlannerError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    return 0
