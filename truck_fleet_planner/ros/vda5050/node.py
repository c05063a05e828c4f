"""The bridge as a ROS node: each vehicle behind a truck's usual topics."""

import json
import sys
from dataclasses import asdict, replace
from time import monotonic
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from std_msgs.msg import Header, String

from truck_fleet_planner import msg
from truck_fleet_planner.errors import InputError
from truck_fleet_planner.formats.yard import parse_yard
from truck_fleet_planner.model.validation import ros_namespace
from truck_fleet_planner.ros.common.running import declare, declare_scenario, run
from truck_fleet_planner.ros.common.timeline import create_wall_timer
from truck_fleet_planner.ros.truck_link import TruckLink
from truck_fleet_planner.ros.wire import qos
from truck_fleet_planner.vda5050.fleet import Measurement, VehicleFleet
from truck_fleet_planner.vda5050.settings import BrokerSettings, VehicleSettings, parse_vehicles
from truck_fleet_planner.vda5050.vehicle import VehicleDialogue

_TICK_S = 0.02
_DIAGNOSTICS_S = 1.0
_DESCRIPTIONS = {
    "version": "Of VDA 5050: 2.0.0, 2.1.0, 3.0.0, or auto to go by each vehicle's topics.",
    "interface": "The first level of the MQTT topics; auto for uagv or vda5050.",
    "map_id": "The vehicles' name for the yard's map.",
    "load_type": "The loadType of pick and drop; empty for the factsheet's, or else trailer.",
    "station_type": "The stationType of pick and drop; empty for floor.",
    "tolerance_m": "How far from a node or lane a vehicle may stand and still be on it.",
    "resend_s": "Wall seconds before a message is repeated or a state is asked for.",
    "timeout_s": "Wall seconds before silence is a fault, and for which a dropped order is one.",
    "stall_s": "Wall seconds for which a vehicle may stand still though it has released work.",
    "full_percent": "From this charge on, a vehicle may end a charge by itself.",
    "omit": "Optional fields of an order that are never sent, such as theta,orientation.",
    "host": "The broker's name or address.",
    "port": "The broker's port; 0 for 1883, or 8883 with TLS.",
    "tls": "Encrypt, and verify the broker's certificate.",
    "ca_file": "Certificates to trust; empty for the system's.",
    "cert_file": "A client certificate, if the broker wants one.",
    "key_file": "The client certificate's unencrypted key.",
    "credentials_file": "A file of two lines: user name and password.",
}


class BridgeNode(Node):
    """Master control for the vehicles of one broker."""

    def __init__(self) -> None:
        super().__init__("vda5050_bridge")
        scenario = declare_scenario(self)
        trucks = {truck.id: truck for truck in scenario.trucks}
        addresses = parse_vehicles(self._declare_vehicles(), trucks)
        for truck_id in [name for name in addresses if trucks[name].is_human]:
            self.get_logger().warning(f"{truck_id}: has a human driver, and is left alone")
            del addresses[truck_id]
        if not addresses:
            raise InputError("vehicles: every truck named has a human driver")
        settings = VehicleSettings(**self._declare_fields(VehicleSettings))
        broker = BrokerSettings(**self._declare_fields(BrokerSettings))
        frame_id = declare(self, "frame", "map", "The frame of the published poses.")
        if broker.credentials_file and not broker.tls:
            self.get_logger().warning("without tls, the password crosses the network in the clear")
        self._fleet = VehicleFleet(scenario.yard, addresses, settings, broker)
        self.context.on_shutdown(self._fleet.close)
        self._fleet.learn_trailers({trailer.id: "" for trailer in scenario.trailers})
        self._links: dict[str, TruckLink] = {}
        for truck_id in addresses:
            link = TruckLink(self, ros_namespace(trucks[truck_id]), frame_id=frame_id)
            link.online = False
            self._links[truck_id] = link
        self._reported: dict[str, object] = {}
        self._logged: dict[str, str] = {}
        self._warned: dict[str, list[str]] = {}
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self.create_subscription(String, "yard", self._learn_map, qos.LATCHED)
        self.create_subscription(msg.TrailerStates, "trailers", self._learn_trailers, qos.LATCHED)
        create_wall_timer(self, _TICK_S, self._tick)
        create_wall_timer(self, _DIAGNOSTICS_S, self._diagnose)

    def _declare_vehicles(self) -> list[str]:
        descriptor = ParameterDescriptor(
            description="A list of TRUCK=MANUFACTURER/SERIAL[@VERSION].",
            read_only=True,
            dynamic_typing=True,
        )
        value = self.declare_parameter("vehicles", None, descriptor).value or []
        return [str(entry) for entry in value] if isinstance(value, list) else str(value).split(",")

    def _declare_fields(self, settings: type[VehicleSettings | BrokerSettings]) -> dict[str, Any]:
        return {
            name: declare(self, name, default, _DESCRIPTIONS[name])
            for name, default in asdict(settings()).items()
        }

    def _learn_map(self, message: String) -> None:
        try:
            self._fleet.learn_map(parse_yard(json.loads(message.data)))
        except (InputError, ValueError) as error:
            self.get_logger().warning(f"the map on the topic yard is ignored: {error}")

    def _learn_trailers(self, message: msg.TrailerStates) -> None:
        self._fleet.learn_trailers({trailer.id: trailer.truck for trailer in message.trailers})

    def _tick(self) -> None:
        # Every link reads the same clock.
        news = self._fleet.advance(next(iter(self._links.values())).now_s(), monotonic())
        for truck_id, vehicle in self._fleet.vehicles.items():
            self._report(truck_id, vehicle)
            self._log(truck_id, vehicle)
        for truck_id, telemetry in news.items():
            _publish(self._links[truck_id], telemetry)

    def _report(self, truck_id: str, vehicle: VehicleDialogue) -> None:
        """Send a status as soon as there is news; the link repeats it from then on."""
        if (follower := vehicle.follower) is None:
            return
        link = self._links[truck_id]
        link.follower, link.online = follower, True
        gist = replace(follower.status(0.0), counter=0)
        if gist != self._reported.get(truck_id):
            self._reported[truck_id] = gist
            link.publish_status()

    def _log(self, truck_id: str, vehicle: VehicleDialogue) -> None:
        warnings, before = vehicle.warnings(monotonic()), self._warned.get(truck_id, [])
        self._warned[truck_id] = warnings
        for warning in warnings:
            if warning not in before:
                self.get_logger().warning(f"{truck_id}: warning: {warning}")
        if vehicle.trouble == self._logged.get(truck_id):
            return
        self._logged[truck_id] = vehicle.trouble
        if vehicle.trouble:
            self.get_logger().warning(f"{truck_id}: {vehicle.trouble}")
        elif vehicle.follower:
            self.get_logger().info(f"{truck_id}: ready at {vehicle.follower.node}")

    def _diagnose(self) -> None:
        name, statuses = self.get_fully_qualified_name(), []
        for truck_id, vehicle in self._fleet.vehicles.items():
            warnings = vehicle.warnings(monotonic())
            level = DiagnosticStatus.WARN if warnings else DiagnosticStatus.OK
            values = [("version", vehicle.writer.version), *(("warning", x) for x in warnings)]
            statuses.append(
                DiagnosticStatus(
                    level=DiagnosticStatus.ERROR if vehicle.trouble else level,
                    name=f"{name}: {truck_id}",
                    message=vehicle.trouble or "; ".join(warnings) or "ready",
                    hardware_id=name,
                    values=[KeyValue(key=key, value=value) for key, value in values],
                )
            )
        header = Header(stamp=self.get_clock().now().to_msg())
        self._diagnostics.publish(DiagnosticArray(header=header, status=statuses))


def _publish(link: TruckLink, telemetry: Measurement) -> None:
    if position := telemetry.position:
        link.publish_pose(position.x, position.y, position.theta)
    if battery := telemetry.battery:
        link.publish_battery(battery.battery_charge / 100, charging=battery.charging)


def main() -> int:
    """Run the bridge until it is interrupted."""
    return run(BridgeNode)


if __name__ == "__main__":
    sys.exit(main())
