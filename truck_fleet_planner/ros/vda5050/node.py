"""The bridge as a ROS node: each vehicle behind a truck's usual topics."""

import sys
from dataclasses import asdict, replace
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from truck_fleet_planner.model.validation import ros_namespace
from truck_fleet_planner.ros.common.running import declare, declare_scenario, run
from truck_fleet_planner.ros.common.timeline import create_wall_timer
from truck_fleet_planner.ros.truck_link import TruckLink
from truck_fleet_planner.vda5050.fleet import Measurement, VehicleFleet
from truck_fleet_planner.vda5050.settings import BrokerSettings, VehicleSettings, parse_vehicles
from truck_fleet_planner.vda5050.vehicle import VehicleDialogue

_TICK_S = 0.02
_DESCRIPTIONS = {
    "version": "Of VDA 5050: 2.0.0 or 2.1.0.",
    "interface": "The first level of the MQTT topics.",
    "map_id": "The vehicles' name for the yard's map.",
    "load_type": "The loadType of pick and drop; empty to send none.",
    "station_type": "The stationType of pick and drop; empty to send none.",
    "tolerance_m": "How far from a node or lane a vehicle may stand and still be on it.",
    "resend_s": "Wall seconds before a message is repeated or a state is asked for.",
    "timeout_s": "Wall seconds before silence is a fault, and for which a dropped order is one.",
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
        settings = VehicleSettings(**self._declare_fields(VehicleSettings))
        broker = BrokerSettings(**self._declare_fields(BrokerSettings))
        frame_id = declare(self, "frame", "map", "The frame of the published poses.")
        if broker.credentials_file and not broker.tls:
            self.get_logger().warning("without tls, the password crosses the network in the clear")
        self._fleet = VehicleFleet(scenario.yard, addresses, settings, broker)
        self.context.on_shutdown(self._fleet.close)
        self._links: dict[str, TruckLink] = {}
        for truck_id in addresses:
            link = TruckLink(self, ros_namespace(trucks[truck_id]), frame_id=frame_id)
            link.online = False
            self._links[truck_id] = link
        self._reported: dict[str, object] = {}
        self._logged: dict[str, str] = {}
        create_wall_timer(self, _TICK_S, self._tick)

    def _declare_vehicles(self) -> list[str]:
        descriptor = ParameterDescriptor(
            description="A list of TRUCK=MANUFACTURER/SERIAL.", read_only=True, dynamic_typing=True
        )
        value = self.declare_parameter("vehicles", None, descriptor).value or []
        return [str(entry) for entry in value] if isinstance(value, list) else str(value).split(",")

    def _declare_fields(self, settings: type[VehicleSettings | BrokerSettings]) -> dict[str, Any]:
        return {
            name: declare(self, name, default, _DESCRIPTIONS[name])
            for name, default in asdict(settings()).items()
        }

    def _tick(self) -> None:
        # Every link reads the same clock.
        news = self._fleet.advance(next(iter(self._links.values())).now_s())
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
        if vehicle.trouble == self._logged.get(truck_id):
            return
        self._logged[truck_id] = vehicle.trouble
        if vehicle.trouble:
            self.get_logger().warning(f"{truck_id}: {vehicle.trouble}")
        elif vehicle.follower:
            self.get_logger().info(f"{truck_id}: ready at {vehicle.follower.node}")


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
