"""The quality of service of each kind of topic."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
"""Reliable, and the last message reaches a subscriber that joins late."""

NEWEST = QoSProfile(depth=1)
"""For publishing telemetry: reliable, so that it suits every subscriber."""

TELEMETRY = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
"""For subscribing to telemetry: best effort, so that it suits every publisher."""

SERVICE = QoSProfile(depth=4000)
"""For both ends of a service. The usual depth of 10 would drop most of a burst unanswered."""
