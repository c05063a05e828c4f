"""Seconds that never run backwards, on top of a ROS clock that may."""

from collections.abc import Callable

from builtin_interfaces.msg import Time
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.timer import Timer

_NS_PER_S = 1_000_000_000


def stamp_of(nanoseconds: int) -> Time:
    """Make the message for a ROS time."""
    sec, nanosec = divmod(nanoseconds, _NS_PER_S)
    return Time(sec=sec, nanosec=nanosec)


def create_wall_timer(node: Node, period_s: float, callback: Callable[[], None]) -> Timer:
    """Make a timer that also fires while simulated time stands still."""
    return node.create_timer(period_s, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))


class Timeline:
    """Counts seconds from an origin in ROS time. When the clock jumps back, so does the origin."""

    def __init__(self, clock: Clock, origin_ns: int = 0, resume_s: float = 0.0) -> None:
        self.origin_ns = origin_ns
        self._clock = clock
        self._elapsed_ns = round(resume_s * _NS_PER_S)

    @property
    def known(self) -> bool:
        """False while a resumed timeline has yet to hear from its simulated clock."""
        return bool(self._clock.now().nanoseconds or not self._elapsed_ns)

    def now_s(self) -> float:
        """Read the clock."""
        now_ns = self._clock.now().nanoseconds
        # Zero is what a simulated clock reads until it first hears from /clock.
        if now_ns:
            self.origin_ns = min(self.origin_ns, now_ns - self._elapsed_ns)
            self._elapsed_ns = now_ns - self.origin_ns
        return self._elapsed_ns / _NS_PER_S

    def stamp(self, seconds: float) -> Time:
        """Convert seconds on this timeline to ROS time."""
        return stamp_of(self.origin_ns + round(seconds * _NS_PER_S))

    def seconds(self, stamp: Time) -> float:
        """Convert ROS time to seconds on this timeline."""
        return (stamp.sec * _NS_PER_S + stamp.nanosec - self.origin_ns) / _NS_PER_S
