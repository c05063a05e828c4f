"""What a vehicle says: the parts of its messages that the bridge relies on, in 2.x and 3.0."""

from collections.abc import Collection
from math import dist
from typing import Any, Literal, Self

from pydantic import AliasChoices, BaseModel, ConfigDict, Field, ValidationError
from pydantic.alias_generators import to_camel

from truck_fleet_planner.errors import InputError
from truck_fleet_planner.model.yard import Node

_AUTOMATIC = ("AUTOMATIC", "SEMIAUTOMATIC")
_REQUESTS = ("stateRequest", "factsheetRequest")
_REJECTIONS = {
    *("validationError", "orderError", "orderUpdateError", "noRouteError"),
    *("VALIDATION_FAILURE", "UNSUPPORTED_PARAMETER", "INVALID_ORDER_ACTION", "INSUFFICIENT_MEMORY"),
    *("OUTDATED_ORDER_UPDATE", "ORDER_UPDATE_FOLLOWING_CANCEL", "OTHER_ORDER_ACTIVE"),
    *("START_NODE_OUT_OF_RANGE", "NO_ROUTE_TO_TARGET", "MOBILE_ROBOT_NOT_AVAILABLE"),
    "UNKNOWN_MAP_ID",
}


def renamed(in_2: str, in_3: str, default: Any = ...) -> Any:
    """Declare a field that 3.0 calls by another name."""
    return Field(default, validation_alias=AliasChoices(in_2, in_3))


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
    position_initialized: bool = renamed("positionInitialized", "localized")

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
    result_description: str = renamed("resultDescription", "actionResult", "")

    @property
    def ended(self) -> bool:
        """Whether it is over, for better or worse."""
        return self.action_status in ("FINISHED", "FAILED")

    @property
    def running(self) -> bool:
        """Whether it has begun and is not over."""
        return not self.ended and self.action_status not in ("WAITING", "RETRIABLE")

    def __str__(self) -> str:
        return f"{self.action_type or self.action_id} is {self.action_status}"


class Reference(Message):
    """Something that an error is about."""

    reference_key: str = ""
    reference_value: str


class Error(Message):
    """Something that is amiss. Only a FATAL one keeps the vehicle from taking orders."""

    error_type: str
    error_level: str
    error_description: str = ""
    error_hint: str = ""
    error_references: tuple[Reference, ...] = ()

    def names(self, name: str) -> bool:
        """Whether it refers to this order or action id."""
        return any(each.reference_value == name for each in self.error_references)

    def rejects(self, order_id: str, update_id: int) -> bool:
        """Whether it is the refusal of this update, and not just a remark on the order."""
        about = {each.reference_key: each.reference_value for each in self.error_references}
        named = self.names(order_id) and about.get("orderUpdateId") in (None, str(update_id))
        # This one names only the field.
        return self.error_type in _REJECTIONS and (
            named or self.error_type == "UNSUPPORTED_PARAMETER"
        )

    def __str__(self) -> str:
        text = ": ".join(filter(None, (self.error_type, self.error_description)))
        return f"{text} ({self.error_hint})" if self.error_hint else text


class BatteryReport(Message):
    """The charge, from 0 to 100."""

    battery_charge: float = renamed("batteryCharge", "stateOfCharge")
    charging: bool


class Safety(Message):
    """The emergency stop and the protective field."""

    e_stop: str = renamed("eStop", "activeEmergencyStop")
    field_violation: bool


class CarriedLoad(Message):
    """A hitched trailer."""

    load_id: str = ""


class VehicleState(Message):
    """The `state` topic."""

    version: str = ""
    order_id: str
    order_update_id: int
    last_node_id: str
    last_node_sequence_id: int
    node_states: tuple[Ahead, ...]
    edge_states: tuple[Ahead, ...]
    action_states: tuple[ActionState, ...]
    instant_action_states: tuple[ActionState, ...] = ()
    """Before 3.0 these are among `action_states`."""
    errors: tuple[Error, ...]
    driving: bool
    paused: bool = False
    operating_mode: str
    battery_state: BatteryReport = renamed("batteryState", "powerSupply")
    safety_state: Safety
    agv_position: Position | None = renamed("agvPosition", "mobileRobotPosition", None)
    loads: tuple[CarriedLoad, ...] | None = None
    """None if the vehicle cannot tell."""

    @property
    def valid(self) -> bool:
        """Whether anything but the mode may be believed."""
        return self.operating_mode != "STARTUP"

    @property
    def automatic(self) -> bool:
        """Whether the bridge is in control of it."""
        return self.operating_mode in _AUTOMATIC

    def takes(self, action_type: str) -> bool:
        """Whether its mode lets it be sent this instant action."""
        return self.automatic or (self.operating_mode, action_type) == ("INTERVENED", "cancelOrder")

    @property
    def unfinished(self) -> list[ActionState]:
        """The actions that keep it from taking a new order."""
        return [x for x in self.action_states if not x.ended and x.action_type not in _REQUESTS]

    @property
    def idle(self) -> bool:
        """Whether it stands with nothing left of any order, and so would take a new one."""
        return not (self.driving or self.node_states or self.edge_states or self.unfinished)

    @property
    def active(self) -> bool:
        """Whether it drives or is in the midst of an action."""
        return self.driving or any(action.running for action in self.unfinished)

    @property
    def working(self) -> bool:
        """Whether it still has released work, as opposed to only a horizon."""
        return self.active or any(node.released for node in self.node_states)

    @property
    def occupation(self) -> str:
        """What keeps it from being idle."""
        if self.driving:
            return "it is driving"
        if self.node_states or self.edge_states:
            return "it has nodes or edges left"
        return ", ".join(map(str, self.unfinished))

    @property
    def warnings(self) -> list[str]:
        """Whatever is amiss but no fault."""
        warnings = [str(error) for error in self.errors if error.error_level != "FATAL"]
        return warnings + ["protective field violated"] * self.safety_state.field_violation

    def explain(self, trouble: str) -> str:
        """Add the vehicle's warnings to a trouble, as they may be its cause."""
        return ": ".join(filter(None, (trouble, "; ".join(self.warnings))))

    def without(self, action_ids: Collection[str]) -> Self:
        """Leave some actions out."""
        kept = tuple(each for each in self.action_states if each.action_id not in action_ids)
        return self.model_copy(update={"action_states": kept})

    def action(self, action_id: str) -> ActionState | None:
        """Find an action by its id."""
        actions = self.action_states + self.instant_action_states
        return next((each for each in actions if each.action_id == action_id), None)

    def failure(self, action_id: str) -> str:
        """Say why an action failed; empty if it has not."""
        error = next((each for each in reversed(self.errors) if each.names(action_id)), None)
        if (action := self.action(action_id)) is None:
            # An instant action that is refused need not be listed.
            return str(error or "")
        if action.action_status not in ("FAILED", "RETRIABLE"):
            return ""
        return str(error or action.result_description or "the action failed")

    def fault(self, map_id: str) -> str:
        """Say why the vehicle cannot take orders; empty if it can."""
        if fatal := [str(error) for error in self.errors if error.error_level == "FATAL"]:
            return "; ".join(fatal)
        if self.safety_state.e_stop != "NONE":
            return f"emergency stop ({self.safety_state.e_stop})"
        if not self.automatic:
            return f"in {self.operating_mode} mode"
        return "paused" if self.paused else self.position_fault(map_id)

    def position_fault(self, map_id: str) -> str:
        """Say why its position is of no use; empty if it is, or if it gives none."""
        if self.agv_position and not self.agv_position.position_initialized:
            return "its position is not initialized"
        if self.agv_position and self.agv_position.map_id != map_id:
            return f"on map {self.agv_position.map_id!r}, but map_id is {map_id!r}"
        return ""


class Visualization(Message):
    """The `visualization` topic: a position between states."""

    agv_position: Position | None = renamed("agvPosition", "mobileRobotPosition", None)


class Connection(Message):
    """The `connection` topic, which is also the vehicle's last will."""

    version: str = ""
    connection_state: Literal[
        "ONLINE", "OFFLINE", "CONNECTIONBROKEN", "CONNECTION_BROKEN", "HIBERNATING"
    ]
