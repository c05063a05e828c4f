"""Missions, the trailers that they concern, and when each stay begins and ends."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from heapq import heappop, heappush
from math import inf
from typing import NamedTuple

from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.snapshot import Goal, TrailerState
from truck_fleet_planner.dispatch.state.journal import Journal
from truck_fleet_planner.dispatch.state.locks import Locks
from truck_fleet_planner.dispatch.views import Phase
from truck_fleet_planner.model.missions import Mission, Stop

_ENDED_SHOWN = 1000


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
    let_go_s: float | None = None
    """When the dock released the first `until_released` stay that is not over."""
    outcome: Phase | None = None
    reason: str = ""

    @property
    def id(self) -> str:
        """The id that it was submitted with."""
        return self.request.id


class Stay(NamedTuple):
    """A stay at the node where a trailer stands, begun or still to begin."""

    start_s: float
    end_s: float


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
    """Why no more hitches are tried."""
    free_s: float = 0.0
    """When its previous stay ended."""
    missions: list[LiveMission] = field(default_factory=list)
    """In order. A cancelled one stays first until a stay that it began is over."""

    @property
    def holder(self) -> str:
        """Its name among the holders of locks."""
        return f"trailer {self.id}"


class Missions:
    """Follows every trailer through its missions."""

    def __init__(self, network: Network, locks: Locks, journal: Journal) -> None:
        self._network, self._locks, self._journal = network, locks, journal
        self.trailers: dict[str, LiveTrailer] = {}
        self.by_id: dict[str, LiveMission] = {}
        self.open: dict[str, LiveMission] = {}
        self.ended: deque[LiveMission] = deque(maxlen=_ENDED_SHOWN)
        self.states: dict[str, TrailerState] = {}
        """The trailers in the yard and at its gate, as a planner sees them."""
        self.progress_s = 0.0
        """When a stay last began or ended."""
        self.news = False
        """Set when something happens that a plan may not have foreseen."""
        self.just_left: list[str] = []
        self.unsaved: set[LiveTrailer | LiveMission] = set()
        self._timers: list[tuple[float, str]] = []
        self._due_s: dict[str, float] = {}
        self._storing: dict[str, frozenset[str]] = {}

    @property
    def wake_s(self) -> float:
        """When the next stay begins or ends."""
        while self._timers and self._due_s.get(self._timers[0][1]) != self._timers[0][0]:
            heappop(self._timers)
        return self._timers[0][0] if self._timers else inf

    def catch_up(self, now_s: float) -> None:
        """Begin and end the stays that are due."""
        while self.wake_s <= now_s:
            self.news = True
            self.progress_s = now_s
            self.review(self.trailers[heappop(self._timers)[1]], now_s)

    def nodes_for(self, place: str) -> frozenset[str]:
        """Return the nodes of a place at which a trailer can stand."""
        if place not in self._storing:
            yard = self._network.yard
            self._storing[place] = frozenset(
                name for name in yard.places[place] if yard.node[name].stores_trailers
            )
        return self._storing[place]

    def claimed(self, trailer: LiveTrailer) -> bool:
        """Whether a truck hauls the trailer or has been released to hitch it."""
        return bool(self._locks.holders.get(trailer.id))

    def stay(self, trailer: LiveTrailer) -> Stay | None:
        """Return the trailer's next stay, if it stands where that is to be."""
        if not trailer.missions or trailer.outside:
            return None
        mission = trailer.missions[0]
        stop = mission.stops[mission.done]
        if trailer.node not in self.nodes_for(stop.to):
            return None
        start_s = max(trailer.since_s, self.ready_s(trailer))
        if not stop.until_released:
            return Stay(start_s, start_s + stop.stay_s)
        return Stay(start_s, inf if mission.let_go_s is None else max(start_s, mission.let_go_s))

    def ready_s(self, trailer: LiveTrailer) -> float:
        """Return when the trailer's next stop is ready."""
        mission = trailer.missions[0]
        return max(mission.release_s, mission.stops[mission.done].earliest_s, trailer.free_s)

    def add(self, request: Mission, now_s: float) -> None:
        """Queue a mission behind those of its trailer that were released no later."""
        release_s = max(request.release_s, now_s)
        mission = LiveMission(
            request, len(self.by_id), release_s, request.priority, list(request.stops)
        )
        self.by_id[request.id] = self.open[request.id] = mission
        trailer = self.trailers[request.trailer]
        trailer.missions.insert(
            sum(other.release_s <= release_s for other in trailer.missions), mission
        )
        self.unsaved.add(mission)
        self.review(trailer, now_s)

    def drop(self, mission: LiveMission, outcome: Phase, reason: str, now_s: float) -> None:
        """Cancel or fail a mission. A stay that it has begun runs on: people may be inside."""
        trailer = self.trailers[mission.request.trailer]
        stay = (
            self.stay(trailer)
            if trailer.missions[0] is mission and not self.claimed(trailer)
            else None
        )
        self._close(mission, outcome, reason, now_s)
        if stay is None or stay.start_s > now_s:
            if trailer.missions[0] is mission:
                trailer.free_s = max(trailer.free_s, now_s)
            trailer.missions.remove(mission)
        self.review(trailer, now_s)

    def stand(self, trailer: LiveTrailer, node: str, since_s: float, now_s: float) -> None:
        """Put a trailer down at a node."""
        trailer.node, trailer.since_s, trailer.truck, trailer.outside = node, since_s, None, False
        self._locks.hold(trailer.holder, self._locks.room(node), now_s)
        if self.stay(trailer):
            self.progress_s = now_s
        self.review(trailer, now_s)

    def lift(self, trailer: LiveTrailer, truck: str, now_s: float) -> None:
        """Hand a trailer to a truck, which holds its room from now on."""
        trailer.node, trailer.truck, trailer.outside = None, truck, False
        self._locks.hold(trailer.holder, {}, now_s)
        self.review(trailer, now_s)

    def review(self, trailer: LiveTrailer, now_s: float) -> None:
        """Bring a trailer up to date after anything about it has changed."""
        self._due_s.pop(trailer.id, None)
        # A trailer that may be hitched at any moment can be credited with nothing.
        while not self.claimed(trailer) and (stay := self.stay(trailer)):
            if stay.end_s > now_s:
                self._due_s[trailer.id] = due_s = (
                    stay.start_s if stay.start_s > now_s else stay.end_s
                )
                heappush(self._timers, (due_s, trailer.id))
                break
            self._end_stay(trailer, stay.end_s, now_s)
        self.unsaved.add(trailer)
        if trailer.node is None and trailer.truck is None:
            self.states.pop(trailer.id, None)
        else:
            goals = tuple(self._goals(trailer))
            self.states[trailer.id] = TrailerState(
                trailer.node,
                trailer.since_s,
                goals,
                outside=trailer.outside,
                movable=not trailer.stuck,
            )

    def _end_stay(self, trailer: LiveTrailer, end_s: float, now_s: float) -> None:
        mission = trailer.missions[0]
        if mission.stops[mission.done].until_released:
            mission.let_go_s = None
        trailer.free_s, self.progress_s = end_s, now_s
        self.unsaved.add(mission)
        if mission.outcome:
            trailer.missions.pop(0)
            return
        mission.done += 1
        if mission.done == len(mission.stops):
            self._close(trailer.missions.pop(0), Phase.DONE, "", end_s)
            if mission.request.leaves:
                self._leave(trailer, end_s, now_s)

    def _leave(self, trailer: LiveTrailer, left_s: float, now_s: float) -> None:
        trailer.node, trailer.gone, self.news = None, True, True
        self._locks.hold(trailer.holder, {}, now_s)
        self.just_left.append(trailer.id)
        self._journal.note("left", trailer=trailer.id, at_s=left_s)
        while trailer.missions:
            self._close(
                trailer.missions.pop(0), Phase.FAILED, f"{trailer.id} has left the yard", left_s
            )

    def _close(self, mission: LiveMission, outcome: Phase, reason: str, at_s: float) -> None:
        mission.outcome, mission.reason = outcome, reason
        del self.open[mission.id]
        self.ended.append(mission)
        self.unsaved.add(mission)
        if outcome is Phase.FAILED:
            self._journal.note("failed_missions", id=mission.id, at_s=at_s, reason=reason)

    def _goals(self, trailer: LiveTrailer) -> Iterator[Goal]:
        for mission in trailer.missions:
            released = mission.let_go_s is not None
            last = mission.done + 1 if mission.outcome else len(mission.stops)
            for index, stop in enumerate(mission.stops[mission.done : last], mission.done + 1):
                over = stop.until_released and released
                released = released and not over
                leaves = mission.request.leaves and index == last and not mission.outcome
                yield Goal(
                    mission.id,
                    self.nodes_for(stop.to),
                    max(mission.release_s, stop.earliest_s, trailer.free_s),
                    inf if stop.latest_s is None else stop.latest_s,
                    0.0 if over else stop.stay_s,
                    mission.priority,
                    leaves,
                    stop.until_released and not over,
                )
                if leaves:
                    return
