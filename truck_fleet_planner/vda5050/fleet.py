"""All the vehicles of one broker."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from truck_fleet_planner.errors import InputError, PlannerError
from truck_fleet_planner.model.yard import Yard
from truck_fleet_planner.vda5050.factsheet import Factsheet
from truck_fleet_planner.vda5050.settings import Address, BrokerSettings, VehicleSettings
from truck_fleet_planner.vda5050.state import (
    BatteryReport,
    Connection,
    Position,
    VehicleState,
    Visualization,
)
from truck_fleet_planner.vda5050.topics import Topics
from truck_fleet_planner.vda5050.vehicle import VehicleDialogue
from truck_fleet_planner.vda5050.wording import Json
from truck_fleet_planner.vda5050.writer import MessageWriter

_QUALITY_OF_SERVICE = {"state": 0, "visualization": 0, "factsheet": 0, "connection": 1}
_RETAINED = ("factsheet", "connection")
_ABSENCES = {
    "OFFLINE": "has gone offline",
    "CONNECTIONBROKEN": "lost its connection",
    "CONNECTION_BROKEN": "lost its connection",
    "HIBERNATING": "is hibernating",
}


@dataclass
class Measurement:
    """What a vehicle has newly measured."""

    position: Position | None = None
    battery: BatteryReport | None = None


class _Channel:
    """Carries one vehicle's messages, on whichever of its topics it uses."""

    def __init__(
        self,
        yard: Yard,
        address: Address,
        settings: VehicleSettings,
        publish: Callable[[str, Json], None],
    ) -> None:
        self.topics = topics = Topics(address, settings)
        self._factsheets: dict[str, tuple[Factsheet, str]] = {}
        """By prefix, as an older version may have left one behind."""
        self._map_id = settings.map_id

        def send(subtopic: str, message: Json) -> None:
            publish(f"{topics.prefix}/{subtopic}", message)

        self.vehicle = VehicleDialogue(MessageWriter(yard, address, settings, send, topics.version))

    def hear(self, topic: str, payload: bytes, telemetry: Measurement, wall_s: float) -> None:
        """Pass on a message, and note what it measures."""
        prefix, _, subtopic = topic.rpartition("/")
        position = None
        try:
            if subtopic == "state":
                state = VehicleState.parse(payload)
                self._settle(prefix, state.version)
                self.vehicle.hear(state, wall_s)
                if state.valid:
                    position, telemetry.battery = state.agv_position, state.battery_state
            elif subtopic == "visualization":
                position = Visualization.parse(payload).agv_position
            elif subtopic == "connection":
                self._hear_connection(prefix, Connection.parse(payload))
            elif payload:
                self._hear_factsheet(prefix, Factsheet.parse(payload))
        except InputError as error:
            if subtopic == "state":
                self.vehicle.lose(f"sent an unreadable state: {error}")
            elif subtopic == "factsheet":
                self._hear_factsheet(prefix, Factsheet(), str(error))
        if position and position.position_initialized and position.map_id == self._map_id:
            telemetry.position = position

    def _hear_connection(self, prefix: str, connection: Connection) -> None:
        contact = self.vehicle.contact
        if absence := _ABSENCES.get(connection.connection_state):
            if prefix == self.topics.prefix or not self.topics.is_known:
                self.vehicle.lose(absence)
        elif contact.absence or prefix == self.topics.prefix:
            self._settle(prefix, connection.version)
            contact.expect()

    def _hear_factsheet(self, prefix: str, factsheet: Factsheet, flaw: str = "") -> None:
        self._factsheets[prefix] = factsheet, flaw
        if prefix == self.topics.prefix:
            self.vehicle.contact.hear_factsheet(factsheet, flaw)

    def _settle(self, prefix: str, version: str) -> None:
        moved = prefix != self.topics.prefix
        self.topics.settle(prefix, version)
        self.vehicle.writer.version = self.topics.version
        if moved:
            self.vehicle.contact.hear_factsheet(*self._factsheets.get(prefix, (None, "")))


class VehicleFleet:
    """Carries messages between the broker and each vehicle's dialogue."""

    def __init__(
        self,
        yard: Yard,
        addresses: Mapping[str, Address],
        settings: VehicleSettings,
        broker: BrokerSettings,
    ) -> None:
        try:
            from truck_fleet_planner.vda5050.broker import Broker
        except ImportError as error:
            raise PlannerError(f"{error}: pip install 'paho-mqtt>=2'") from None
        self._channels = {
            truck_id: _Channel(yard, address, settings, self._publish)
            for truck_id, address in addresses.items()
        }
        self.vehicles = {truck_id: channel.vehicle for truck_id, channel in self._channels.items()}
        self._truck_ids = {
            prefix: truck_id
            for truck_id, channel in self._channels.items()
            for prefix in channel.topics.versions
        }
        subscriptions = {
            f"{prefix}/{subtopic}": quality
            for prefix in self._truck_ids
            for subtopic, quality in _QUALITY_OF_SERVICE.items()
        }
        self.broker = Broker(broker, subscriptions)
        self._was_cut_off = False

    def learn_map(self, yard: Yard) -> None:
        """Use an edited map for all orders from now on."""
        for vehicle in self.vehicles.values():
            vehicle.writer.yard = yard

    def learn_trailers(self, trucks: Mapping[str, str]) -> None:
        """Take note of the yard's trailers, each with the truck that hauls it or an empty id."""
        hauled = {truck: trailer for trailer, truck in trucks.items()}
        for truck_id, vehicle in self.vehicles.items():
            vehicle.loads.trailers.update(trucks)
            vehicle.loads.assigned = hauled.get(truck_id)

    def advance(self, now_s: float, wall_s: float) -> dict[str, Measurement]:
        """Hear what has arrived and send what is due. Return new measurements by truck id."""
        news: dict[str, Measurement] = {}
        trouble = self.broker.trouble
        if self._was_cut_off and not trouble:
            for vehicle in self.vehicles.values():
                vehicle.contact.expect()
        self._was_cut_off = bool(trouble)
        for message in self.broker.received():
            prefix, _, subtopic = message.topic.rpartition("/")
            # A retained state may be of any age.
            if prefix in self._truck_ids and (subtopic in _RETAINED or not message.retain):
                truck_id = self._truck_ids[prefix]
                telemetry = news.setdefault(truck_id, Measurement())
                self._channels[truck_id].hear(
                    message.topic, bytes(message.payload), telemetry, wall_s
                )
        for vehicle in self.vehicles.values():
            if trouble:
                vehicle.lose(trouble)
            vehicle.advance(now_s, wall_s)
        return news

    def close(self) -> None:
        """Leave the broker. Vehicles go on to the end of their bases."""
        self.broker.close()

    def _publish(self, topic: str, message: Json) -> None:
        self.broker.publish(topic, message)
