"""What a vehicle says: the parts of its messages that the bridge relies on."""

from math import dist
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic.alias_generators import to_camel

from truck_fleet_planner.errors import InputError
from truck_fleet_planner.model.yard import Node


class Message(BaseModel):
    """A JSON object whose other fields are ignored."""

    model_config = ConfigDict(alias_generator=to_camel, frozen=True, allow_inf_nan=False)

    @classmethod
    def parse(cls, payload: bytes | bytearray) -> Self:
        """Read a payload, or say what is first wrong with it."""
        try:
            return cls.model_validate_json(payload)
        except ValidationError as error:
            first = error.errors()[0]
            place = ".".join(map(str, first["loc"])) or "message"
            raise InputError(f"{place}: {first['msg']}") from None


class Position(Message):
    """Where the vehicle is."""

    x: float
    y: float
    theta: float
    map_id: str
    position_initialized: bool

    def distance_to(self, node: Node) -> float:
        """Return the straight distance in metres."""
        return dist((self.x, self.y), (node.x, node.y))


class Ahead(Message):
    """A node or an edge that the vehicle has yet to pass."""

    sequence_id: int
    released: bool


class ActionState(Message):
    """How far an action has come."""

    action_id: str
    action_status: str
    action_type: str = ""
    result_description: str = ""

    @property
    def ended(self) -> bool:
        """Whether it is over, for better or worse."""
        return self.action_status in ("FINISHED", "FAILED")


class Reference(Message):
    """Something that an error is about."""

    reference_value: str


class Error(Message):
    """A warning or a fatal error."""

    error_type: str
    error_level: str
    error_description: str = ""
    error_references: tuple[Reference, ...] = ()

    def __str__(self) -> str:
        return ": ".join(filter(None, (self.error_type, self.error_description)))


class BatteryReport(Message):
    """The charge, from 0 to 100."""

    battery_charge: float
    charging: bool


class Safety(Message):
    """The emergency stop and the protective field."""

    e_stop: str
    field_violation: bool


class CarriedLoad(Message):
    """A hitched trailer."""

    load_id: str = ""


class VehicleState(Message):
    """The `state` topic."""

    order_id: str
    order_update_id: int
    last_node_id: str
    last_node_sequence_id: int
    node_states: tuple[Ahead, ...]
    edge_states: tuple[Ahead, ...]
    action_states: tuple[ActionState, ...]
    errors: tuple[Error, ...]
    driving: bool
    paused: bool = False
    operating_mode: str
    battery_state: BatteryReport
    safety_state: Safety
    agv_position: Position | None = None
    loads: tuple[CarriedLoad, ...] | None = None
    """None if the vehicle cannot tell."""

    @property
    def idle(self) -> bool:
        """Whether it stands with nothing left of any order, and so would take a new one."""
        unfinished = any(
            not action.ended and action.action_type != "stateRequest"
            for action in self.action_states
        )
        return not (self.driving or self.node_states or self.edge_states or unfinished)

    @property
    def working(self) -> bool:
        """Whether it still has released work, as opposed to only a horizon."""
        running = any(
            not action.ended and action.action_status != "WAITING" for action in self.action_states
        )
        return self.driving or running or any(node.released for node in self.node_states)

    def action(self, action_id: str) -> ActionState | None:
        """Find an action by its id."""
        return next((each for each in self.action_states if each.action_id == action_id), None)

    def error_about(self, name: str) -> Error | None:
        """Find the latest error that refers to an order or action id."""
        for error in reversed(self.errors):
            if any(each.reference_value == name for each in error.error_references):
                return error
        return None

    def fault(self, map_id: str) -> str:
        """Say why the vehicle cannot take orders; empty if it can."""
        if fatal := [str(error) for error in self.errors if error.error_level == "FATAL"]:
            return "; ".join(fatal)
        if self.safety_state.e_stop != "NONE":
            return f"emergency stop ({self.safety_state.e_stop})"
        if self.operating_mode not in ("AUTOMATIC", "SEMIAUTOMATIC"):
            return f"in {self.operating_mode} mode"
        if self.paused:
            return "paused"
        if self.agv_position and not self.agv_position.position_initialized:
            return "its position is not initialized"
        if self.agv_position and self.agv_position.map_id != map_id:
            return f"on map {self.agv_position.map_id!r}, but map_id is {map_id!r}"
        return ""


class Visualization(Message):
    """The `visualization` topic: a position between states."""

    agv_position: Position | None = None


class Connection(Message):
    """The `connection` topic, which is also the vehicle's last will."""

    connection_state: Literal["ONLINE", "OFFLINE", "CONNECTIONBROKEN"]
