"""What a vehicle can take, by its own account. A limit that is absent or 0 is no limit."""

import re
from functools import cached_property
from hashlib import sha256

from pydantic import Field

from truck_fleet_planner.vda5050.state import Message, renamed

_OTHER_TOPICS = {"state", "visualization", "instantactions", "connection", "factsheet", "zoneset"}
_SYNONYMS = {"maximumspeed": "maxspeed"}
_DIGITS = 9
"""So many fit a 32-bit integer."""


class StringLimits(Message):
    """The longest texts."""

    message: int = renamed("msgLen", "maximumMessageLength", 0)
    id: int = renamed("idLen", "maximumIdLength", 0)
    load_id: int = renamed("loadIdLen", "maximumLoadIdLength", 0)
    id_numerical_only: bool = False


class ArrayLimits(Message):
    """The longest lists."""

    nodes: int = Field(default=0, validation_alias="order.nodes")
    edges: int = Field(default=0, validation_alias="order.edges")
    parameters: int = Field(default=0, validation_alias="actions.actionsParameters")
    knots: int = Field(default=0, validation_alias="trajectory.knotVector")
    control_points: int = Field(default=0, validation_alias="trajectory.controlPoints")
    nodes_ahead: int = Field(default=0, validation_alias="state.nodeStates")
    edges_ahead: int = Field(default=0, validation_alias="state.edgeStates")
    instant_actions: int = Field(default=0, validation_alias="state.instantActionStates")


class MessageTiming(Message):
    """Seconds between messages."""

    order_s: float = renamed("minOrderInterval", "minimumOrderInterval", 0.0)
    state_s: float = renamed("minStateInterval", "minimumStateInterval", 0.0)
    default_state_interval: float = 0.0


class ProtocolLimits(Message):
    """`protocolLimits`."""

    strings: StringLimits = renamed("maxStringLens", "maximumStringLengths", StringLimits())
    arrays: ArrayLimits = renamed("maxArrayLens", "maximumArrayLengths", ArrayLimits())
    timing: MessageTiming = MessageTiming()


class OptionalField(Message):
    """An optional field that the vehicle supports or requires."""

    parameter: str
    support: str

    @property
    def path(self) -> list[str]:
        """The parts of its name as 2.1 has them, in lower case; none if it is of no order."""
        parts = [_SYNONYMS.get(x, x) for x in re.findall("[a-z]+", self.parameter.lower())]
        return [] if _OTHER_TOPICS.intersection(parts[:1]) else parts


class ActionParameter(Message):
    """A parameter that an action takes."""

    key: str
    is_optional: bool = True


class KnownAction(Message):
    """An action that the vehicle can do."""

    action_type: str
    action_scopes: tuple[str, ...]
    action_parameters: tuple[ActionParameter, ...] = ()


class Features(Message):
    """`protocolFeatures`."""

    optional_parameters: tuple[OptionalField, ...] | None = None
    actions: tuple[KnownAction, ...] = renamed("agvActions", "mobileRobotActions", ())


class TypeSpecification(Message):
    """The kind of vehicle."""

    navigation_types: tuple[str, ...] = ()


class LoadSet(Message):
    """A kind of load."""

    load_type: str


class LoadSpecification(Message):
    """The loads that it handles."""

    load_sets: tuple[LoadSet, ...] = ()


class Factsheet(Message):
    """The `factsheet` topic. An empty one stands for a vehicle that has told nothing."""

    limits: ProtocolLimits = Field(default=ProtocolLimits(), validation_alias="protocolLimits")
    features: Features = Field(default=Features(), validation_alias="protocolFeatures")
    type_specification: TypeSpecification = TypeSpecification()
    load_specification: LoadSpecification = LoadSpecification()

    @cached_property
    def _listed(self) -> set[str]:
        return {part for each in self.features.optional_parameters or () for part in each.path}

    def supports(self, field: str) -> bool:
        """Whether an order may have this optional field."""
        if field.lower() in self._listed:
            return True
        if field == "nodePosition":
            # Listed or not, only a vehicle on a physical line finds a node without it.
            return self.type_specification.navigation_types != ("PHYSICAL_LINE_GUIDED",)
        return self.features.optional_parameters is None and field != "trajectory"

    @cached_property
    def required(self) -> list[OptionalField]:
        """The optional fields that an order must have."""
        fields = self.features.optional_parameters or ()
        return [each for each in fields if each.support == "REQUIRED" and each.path]

    def action(self, action_type: str) -> KnownAction | None:
        """Find what it says of an action."""
        return next((x for x in self.features.actions if x.action_type == action_type), None)

    def can(self, action_type: str, scope: str) -> bool:
        """Whether an action may be sent as an INSTANT one, or on a NODE."""
        action = self.action(action_type)
        return scope in action.action_scopes if action else not self.features.actions

    @property
    def load_type(self) -> str:
        """The type of its loads, if it handles just one."""
        types = {each.load_type for each in self.load_specification.load_sets}
        return types.pop() if len(types) == 1 else ""

    def takes_id(self, name: str) -> bool:
        """Whether an id is short enough and of the right characters."""
        strings = self.limits.strings
        return within(len(name), strings.id) and (name.isdecimal() or not strings.id_numerical_only)

    def fit_id(self, name: str) -> str:
        """Return an id of the bridge's making, or digits in its place if it would not be taken."""
        if self.takes_id(name):
            return name
        digits = str(int.from_bytes(sha256(name.encode()).digest()))[::-1].lstrip("0")
        return digits[: min(self.limits.strings.id or _DIGITS, _DIGITS)]


def within(count: int, limit: int) -> bool:
    """Whether a count keeps to a factsheet's limit."""
    return limit <= 0 or count <= limit
