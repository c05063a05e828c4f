"""Notices a truck that cannot report until the simulated clock runs."""

from collections.abc import Iterable
from functools import partial
from time import monotonic

from rclpy.node import Node

from truck_fleet_planner import msg
from truck_fleet_planner.model.fleet import Truck
from truck_fleet_planner.model.validation import ros_namespace
from truck_fleet_planner.ros.wire import qos

_MUTE_S = 2.0
"""Wall time without a status, where at least one a second is due."""


class Joining:
    """Listens to the trucks until `close`.

    The clock waits for every truck's status, and a truck on an ordinary timer for the clock.
    """

    def __init__(self, node: Node, trucks: Iterable[Truck]) -> None:
        self._node = node
        self._heard_at: dict[str, float] = {}
        topics = [f"{ros_namespace(truck)}/status" for truck in trucks]
        self._subscriptions = {
            topic: node.create_subscription(
                msg.TruckStatus, topic, partial(self._hear, topic), qos.TELEMETRY
            )
            for topic in topics
        }

    def waits_for_clock(self) -> bool:
        """Whether every truck has come up, and one of them says nothing."""
        now = monotonic()
        if not all(each.get_publisher_count() for each in self._subscriptions.values()):
            return False
        heard_at = [self._heard_at.setdefault(topic, now) for topic in self._subscriptions]
        return now > min(heard_at, default=now) + _MUTE_S

    def close(self) -> None:
        """Stop listening."""
        while self._subscriptions:
            self._node.destroy_subscription(self._subscriptions.popitem()[1])

    def _hear(self, topic: str, _: msg.TruckStatus) -> None:
        self._heard_at[topic] = monotonic()
