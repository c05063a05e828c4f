"""All the vehicles of one broker."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from time import monotonic

from truck_fleet_planner.errors import InputError, PlannerError
from truck_fleet_planner.model.yard import Yard
from truck_fleet_planner.vda5050.settings import Address, BrokerSettings, VehicleSettings
from truck_fleet_planner.vda5050.state import (
    BatteryReport,
    Connection,
    Position,
    VehicleState,
    Visualization,
)
from truck_fleet_planner.vda5050.vehicle import VehicleDialogue
from truck_fleet_planner.vda5050.writer import Json, MessageWriter

_QUALITY_OF_SERVICE = {"state": 0, "visualization": 0, "connection": 1}
_ABSENCES = {"OFFLINE": "has gone offline", "CONNECTIONBROKEN": "lost its connection"}


@dataclass
class Measurement:
    """What a vehicle has newly measured."""

    position: Position | None = None
    battery: BatteryReport | None = None


class VehicleFleet:
    """Carries messages between the broker and each vehicle's dialogue."""

    def __init__(
        self,
        yard: Yard,
        addresses: Mapping[str, Address],
        settings: VehicleSettings,
        broker: BrokerSettings,
    ) -> None:
        self._map_id = settings.map_id
        self._truck_ids: dict[str, str] = {}
        self.vehicles: dict[str, VehicleDialogue] = {}
        for truck_id, address in addresses.items():
            prefix = f"{settings.interface}/v2/{address.manufacturer}/{address.serial}"
            self._truck_ids[prefix] = truck_id
            writer = MessageWriter(yard, address, settings, partial(self._publish, prefix))
            self.vehicles[truck_id] = VehicleDialogue(yard, settings, writer)
        try:
            from truck_fleet_planner.vda5050.broker import Broker
        except ImportError as error:
            raise PlannerError(f"{error}: pip install 'paho-mqtt>=2'") from None
        self._broker = Broker(broker, dict(self._subscriptions()))

    def advance(self, now_s: float) -> dict[str, Measurement]:
        """Hear what has arrived and send what is due. Return new measurements by truck id."""
        wall_s = monotonic()
        news: dict[str, Measurement] = {}
        for message in self._broker.received():
            prefix, _, subtopic = message.topic.rpartition("/")
            # A retained state may be of any age.
            if prefix in self._truck_ids and (subtopic == "connection" or not message.retain):
                truck_id = self._truck_ids[prefix]
                telemetry = news.setdefault(truck_id, Measurement())
                self._hear(self.vehicles[truck_id], subtopic, message.payload, telemetry, wall_s)
        for vehicle in self.vehicles.values():
            if trouble := self._broker.trouble:
                vehicle.lose(trouble)
            vehicle.advance(now_s, wall_s)
        return news

    def close(self) -> None:
        """Leave the broker. Vehicles go on to the end of their bases."""
        self._broker.close()

    def _subscriptions(self) -> Iterator[tuple[str, int]]:
        for prefix in self._truck_ids:
            for subtopic, quality in _QUALITY_OF_SERVICE.items():
                yield f"{prefix}/{subtopic}", quality

    def _publish(self, prefix: str, subtopic: str, message: Json) -> None:
        self._broker.publish(f"{prefix}/{subtopic}", message)

    def _hear(
        self,
        vehicle: VehicleDialogue,
        subtopic: str,
        payload: bytes | bytearray,
        telemetry: Measurement,
        wall_s: float,
    ) -> None:
        position = None
        try:
            if subtopic == "state":
                state = VehicleState.parse(payload)
                vehicle.hear(state, wall_s)
                position, telemetry.battery = state.agv_position, state.battery_state
            elif subtopic == "visualization":
                position = Visualization.parse(payload).agv_position
            elif absence := _ABSENCES.get(Connection.parse(payload).connection_state):
                vehicle.lose(absence)
        except InputError as error:
            if subtopic == "state":
                vehicle.lose(f"sent an unreadable state: {error}")
        if position and position.position_initialized and position.map_id == self._map_id:
            telemetry.position = position
