"""The yard as it will be once some steps are done, and what standing does for a trailer."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.snapshot import ROBOT, Ban, Call, Goal, Guidance, TruckCrew
from truck_fleet_planner.core.stays import stay_of
from truck_fleet_planner.model.attributes import NO_ATTRIBUTES, Attributes
from truck_fleet_planner.model.yard import LaneKey

_CLEAR_OF_BAN_S = 0.1


class ProjectedTruck(NamedTuple):
    """A truck that takes a place at `node` from now on and can act from `free_s`."""

    node: str
    free_s: float
    energy_kwh: float
    trailer: str | None
    drain: float
    takes_work: bool
    """Otherwise it only drops its trailer, and an empty one does not move."""
    plugging_s: float = 0.0
    """How long a charge that began here at `free_s` would spend plugging in."""
    takes_power: bool = False
    kw: float = 0.0
    """The power of its last step, if that is a charge."""
    on_reserve: bool = False
    crew: TruckCrew = ROBOT

    def plugs_in_s(self, charger: str, plug_s: float) -> float:
        """Return how long its next charge, at some charger, spends plugging in."""
        return self.plugging_s if charger == self.node else plug_s

    @property
    def is_free_for_work(self) -> bool:
        """Whether it can be given a new task."""
        crew = self.crew
        return self.takes_work and self.trailer is None and not (crew.road_truck or crew.absent)

    @property
    def can_move(self) -> bool:
        """Whether it may be given steps at all."""
        return self.free_s < inf and (self.takes_work or self.trailer is not None)


class ProjectedTrailer(NamedTuple):
    """A trailer with the goals that it has not begun, their `ready_s` final for the first."""

    node: str | None
    """Where it stands and takes room; None while hitched."""
    since_s: float
    free_s: float
    """It may not be hitched sooner, as a stay has begun. Infinite if it cannot be moved."""
    goals: tuple[Goal, ...]
    bans: tuple[Ban, ...]
    leaves_s: float | None = None
    """When it leaves the yard, its last stay having begun."""
    if_released: "ProjectedTrailer | None" = None
    """What it would be if the dock ended its stay at the estimated time."""
    attributes: Attributes = NO_ATTRIBUTES
    """What it is once the stays that have begun are over."""
    guidance: Guidance | None = None
    entered_s: float = 0.0
    trucks: frozenset[str] | None = None
    self_driven: bool = False

    def haulers(self, network: Network) -> frozenset[str]:
        """Return the trucks that may move it."""
        return network.haulers(self.attributes) if self.trucks is None else self.trucks

    @property
    def next_goal(self) -> Goal | None:
        """Where it is wanted next: by its itinerary if formulas direct it, else by its mission."""
        if self.guidance and self.guidance.directs:
            return self.guidance.goal
        return self.goals[0] if self.goals else None

    @property
    def held_until_s(self) -> float:
        """From when its itinerary lets it be lifted for its next haul."""
        return self.guidance.from_s if self.guidance and self.guidance.goal else -inf

    @property
    def off_limits(self) -> frozenset[str]:
        """The nodes to which formulas do not let it be shunted."""
        return self.guidance.off_limits if self.guidance else frozenset()


@dataclass(frozen=True)
class ProjectedYard:
    """Everything that new steps must respect."""

    now_s: float
    trucks: Mapping[str, ProjectedTruck]
    trailers: Mapping[str, ProjectedTrailer]
    clear_s: Mapping[int, float]
    """When the last committed use of each of the network's resources ends."""
    closed_lanes: frozenset[LaneKey]
    """Closed by the operator or by a stopped truck."""
    held_doors: frozenset[str]
    blocked_nodes: frozenset[str]
    """No truck may enter these."""
    at_gates: Mapping[str, Sequence[Goal | None]]
    """By node, the first goals of the trailers that wait to enter there, in their order."""
    calls: Mapping[str, Call]
    dead_chargers: frozenset[str]
    kept_clear: Mapping[str, str]
    """By dead end, the truck that has been sent there and has yet to do its work."""
    awaited: frozenset[str]
    """The nodes at which a road truck waits to enter, for which it needs a truck's place too."""

    @property
    def has_road_trucks(self) -> bool:
        """Whether any is in the yard or at a gate."""
        return bool(self.awaited) or any(each.crew.road_truck for each in self.trucks.values())


def settle(trailer: ProjectedTrailer, at_s: float) -> ProjectedTrailer:
    """Begin each stay that is due by `at_s` where the trailer stands, and those that follow on."""
    while trailer.goals and (stay := stay_of(trailer.goals[0], trailer.node, trailer.since_s)):
        if stay.start_s > max(at_s, trailer.since_s, trailer.free_s) or stay.start_s == inf:
            break
        if trailer.goals[0].leaves:
            leaves_s = None if stay.end_s == inf else stay.end_s
            return trailer._replace(free_s=inf, goals=(), leaves_s=leaves_s)
        if stay.end_s == inf:
            trailer = trailer._replace(if_released=_after_stay(trailer, stay.expected_end_s))
        trailer = _after_stay(trailer, stay.end_s)
    return trailer


def _after_stay(trailer: ProjectedTrailer, end_s: float) -> ProjectedTrailer:
    rest = list(trailer.goals[1:])
    if rest:
        rest[0] = rest[0]._replace(ready_s=max(rest[0].ready_s, end_s))
    free_s, attributes = max(trailer.free_s, end_s), trailer.attributes | trailer.goals[0].sets
    return trailer._replace(free_s=free_s, goals=tuple(rest), attributes=attributes)


def hoping_for_releases(yard: ProjectedYard, patience_s: float) -> ProjectedYard:
    """Suppose that the docks keep to their estimates, or are as late again as they already are.

    A truck may drive to such a trailer, but not hitch it. Hope ends `patience_s` past the estimate.
    """
    hoped = {}
    for name, trailer in yard.trailers.items():
        if (free := trailer.if_released) and yard.now_s - free.free_s <= patience_s:
            hoped[name] = free._replace(free_s=yard.now_s + abs(free.free_s - yard.now_s))
    return replace(yard, trailers={**yard.trailers, **hoped}) if hoped else yard


def dropped(trailer: ProjectedTrailer, node: str, at_s: float) -> ProjectedTrailer:
    """Return the trailer once it has been unhitched at a node."""
    if trailer.guidance and trailer.guidance.directs:
        # What follows is decided once it really stands there.
        trailer = trailer._replace(guidance=trailer.guidance._replace(goal=None))
    return settle(trailer._replace(node=node, since_s=at_s, free_s=at_s), at_s)


def allowed_from_s(
    trailer: ProjectedTrailer, node: str, from_s: float, for_s: float = 0.0
) -> float:
    """Return the first time from which the trailer may stand at a node for so long."""
    for ban in sorted(trailer.bans, key=lambda each: each.from_s):
        if node in ban.nodes and ban.from_s - for_s <= from_s <= ban.to_s:
            from_s = ban.to_s + _CLEAR_OF_BAN_S
    return from_s
