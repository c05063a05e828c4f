"""Puts Gazebo's trucks behind the topics of any other truck, and publishes Gazebo's clock."""

import sys
from math import degrees, inf
from time import monotonic

from rclpy.node import Node
from rclpy.parameter import Parameter
from rosgraph_msgs.msg import Clock

from truck_fleet_planner import msg
from truck_fleet_planner.errors import InputError, PlannerError
from truck_fleet_planner.model.flaws import listed
from truck_fleet_planner.model.validation import ros_namespace
from truck_fleet_planner.ros.common.running import declare, declare_scenario, run
from truck_fleet_planner.ros.common.timeline import create_wall_timer, stamp_of
from truck_fleet_planner.ros.gazebo.fleet import GazeboFleet
from truck_fleet_planner.ros.gazebo.simulator import TICK_S
from truck_fleet_planner.ros.truck_link import TruckLink
from truck_fleet_planner.ros.wire import qos

_TICKS_PER_REPORT = 5
_POLL_S = 0.002


class GazeboYard(Node):
    """Runs a scenario's trucks in Gazebo, from when the planner is ready."""

    def __init__(self) -> None:
        super().__init__("gazebo_yard", parameter_overrides=[Parameter("use_sim_time", value=True)])
        scenario = declare_scenario(self)
        gui = declare(self, "gui", False, "Whether to open Gazebo's window.")
        frame = declare(self, "frame", "map", "The frame of the yard's coordinates.")
        self._speed = declare(self, "speed", 1.0, "The most simulated seconds per wall second.")
        if not 0 < self._speed < inf:
            raise InputError(f"speed must be above 0, not {self._speed!r}")

        limited = scenario.yard.power_kw is not None
        self._links = {
            truck.id: TruckLink(
                self,
                ros_namespace(truck),
                at=truck.at,
                frame_id=frame,
                takes_power=limited,
                geometry=True,
            )
            for truck in scenario.trucks
        }
        self._fleet = GazeboFleet(scenario, self._links, gui=gui)
        if road_trucks := sorted(self._fleet.road_trucks):
            self.get_logger().warning(
                f"Gazebo leaves out the road trucks {listed(road_trucks)}: the planner takes them "
                "to move as they are called, and no touch with them is looked for"
            )
        shared = (x.id for x in scenario.yard.nodes if x.capacity > 1)
        if wide := [x for x in shared if x not in self._fleet.places.wide]:
            self.get_logger().warning(
                f"paths lead to the middle of {listed(wide)}, so vehicles that share one will "
                "touch: only a bay that is backed into has places side by side"
            )
        self._ticks = 0
        self._started = self._solving = False
        self._ticked_at = -inf
        self._clock_topic = self.create_publisher(Clock, "/clock", qos.NEWEST)
        self.create_subscription(msg.TrailerStates, "trailers", self._hear_trailers, qos.LATCHED)
        self.create_subscription(
            msg.PlannerState, "planner_state", self._hear_planner, qos.TELEMETRY
        )
        create_wall_timer(self, max(_POLL_S, TICK_S / self._speed), self._tick)
        create_wall_timer(self, 0.2, self._publish_clock)
        self.get_logger().info("Gazebo is up; its clock starts when the planner is ready")

    def destroy_node(self) -> None:
        """End Gazebo and say how the run went. Raise an error if any two bodies touched."""
        if not hasattr(self, "_fleet"):  # ROS also destroys a node that failed to start.
            super().destroy_node()
            return
        fleet = self._fleet
        fleet.close()
        super().destroy_node()
        if fleet.touches:
            (one, other), at_s = next(iter(fleet.touches.items()))
            raise PlannerError(
                f"vehicles touched in Gazebo, first {one} and {other} at {at_s:.1f} s "
                f"({len(fleet.touches)} such pairs): see the yard's spacing in docs/gazebo.md"
            )
        print(
            f"Gazebo: no two vehicles touched in {fleet.simulator.now_s:.0f} s, and every "
            f"trailer stood within {fleet.worst_placement_m:.2f} m and "
            f"{degrees(fleet.worst_placement_rad):.1f} degrees of its place",
            file=sys.stderr,
        )

    def _hear_trailers(self, message: msg.TrailerStates) -> None:
        self._fleet.expect_trailers(
            {each.id: each.node or None for each in message.trailers if each.phase != each.OUTSIDE}
        )

    def _hear_planner(self, message: msg.PlannerState) -> None:
        self._started |= message.ready
        self._solving = message.solving

    def _tick(self) -> None:
        # The links date their results by this node's clock, so that must have heard the last tick.
        if not self._started or self.get_clock().now().nanoseconds < self._gazebo_ns():
            return
        # No faster than real time during a solve, which would otherwise seem slower than it is.
        if self._solving and self._speed > 1 and monotonic() < self._ticked_at + TICK_S:
            return
        self._ticked_at = monotonic()
        self._report()
        for one, other in self._fleet.tick():
            self.get_logger().error(f"{one} touches {other} at {self._fleet.simulator.now_s:.1f} s")
        self._ticks += 1
        self._publish_clock()

    def _report(self) -> None:
        for truck, link in self._links.items():
            driver = self._fleet.drivers[truck]
            link.publish_pose(*driver.rig.tractor)
            if self._ticks % _TICKS_PER_REPORT == 0:
                link.publish_battery(driver.soc, charging=driver.plug.in_use)
                link.publish_status()

    def _publish_clock(self) -> None:
        self._clock_topic.publish(Clock(clock=stamp_of(self._gazebo_ns())))

    def _gazebo_ns(self) -> int:
        return round(self._fleet.simulator.now_s * 1e9)


def main() -> int:
    """Run the yard until it is interrupted."""
    return run(GazeboYard)


if __name__ == "__main__":
    sys.exit(main())
