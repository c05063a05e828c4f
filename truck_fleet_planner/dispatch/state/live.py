"""A mission and a trailer, each as far as it has got."""

from dataclasses import dataclass, field

from truck_fleet_planner.core.snapshot import Goal
from truck_fleet_planner.dispatch.views import Phase
from truck_fleet_planner.model.attributes import NO_ATTRIBUTES, Attributes
from truck_fleet_planner.model.fleet import Return
from truck_fleet_planner.model.missions import Mission, Stop


@dataclass(eq=False)
class LiveMission:
    """A mission and how far it has got."""

    request: Mission
    """The mission as it was submitted."""
    number: int
    release_s: float
    priority: float
    stops: list[Stop]
    done: int = 0
    stay_released_s: float | None = None
    """When the dock released the first `until_released` stay that is not over."""
    outcome: Phase | None = None
    reason: str = ""
    chosen: str | None = None
    """The trailer that a mission with a selector has taken."""
    chosen_s: float | None = None
    """When it took it. The choice can be undone until the hitch is complete and this is known."""
    late: tuple[int, float] | None = None
    """Of its stops that are over, the one that was served latest past its deadline, and by what."""

    @property
    def id(self) -> str:
        """The id that it was submitted with."""
        return self.request.id

    @property
    def trailer(self) -> str | None:
        """The trailer that it names or has chosen; None while it is a call."""
        return self.request.trailer if isinstance(self.request.trailer, str) else self.chosen

    @property
    def turn_s(self) -> float:
        """The time that gives it its turn among its trailer's missions."""
        return self.release_s if self.chosen_s is None else self.chosen_s

    @property
    def ready_s(self) -> float:
        """When its first stop is ready if the trailer is free."""
        return max(self.release_s, self.stops[0].earliest_s)

    @property
    def held_stop(self) -> int | None:
        """Its first `until_released` stop that is not over, if any."""
        left = range(self.done, len(self.stops))
        return next((index for index in left if self.stops[index].until_released), None)


@dataclass(eq=False)
class LiveTrailer:
    """A trailer that is expected, at the gate, in the yard or gone."""

    id: str
    node: str | None = None
    """Where it stands or waits to enter; None while hitched or away."""
    since_s: float = 0.0
    outside: bool = False
    truck: str | None = None
    gone: bool = False
    stuck: str = ""
    """Why no more hitches are tried; empty if it may be moved."""
    free_s: float = 0.0
    """When its previous stay ended."""
    missions: list[LiveMission] = field(default_factory=list)
    """Its missions in order. A cancelled one stays first until a stay that it began is over."""
    goals: tuple[Goal, ...] = ()
    """The next stays that those missions owe."""
    attributes: Attributes = NO_ATTRIBUTES
    entered_s: float = 0.0
    expected: int = 0
    """How many later visits are expected, but not announced yet."""
    returns: list[Return] = field(default_factory=list)
    """The visits that are announced, and wait for their time and for this one to leave."""
    self_driven: bool = False
    arrived_s: float = 0.0
    """When a road truck came to the gate, which tells its visits apart."""
    stops_ahead: dict[object, Stop] | None = None
    """Kept between submissions, as a long queue is slow to go through."""

    @property
    def away(self) -> bool:
        """Whether it is neither in the yard nor at the gate."""
        return not (self.node or self.truck)

    @property
    def is_to_come(self) -> bool:
        """Whether its first visit has yet to reach the gate."""
        return self.away and not self.gone

    @property
    def comes_back(self) -> bool:
        """Whether a later visit is announced or expected."""
        return bool(self.expected or self.returns)

    @property
    def inside(self) -> bool:
        """Whether it is in the yard, hitched or not."""
        return not self.outside and (self.node is not None or self.truck is not None)

    @property
    def holder(self) -> str:
        """Its name among the holders of locks."""
        return f"trailer {self.id}"
