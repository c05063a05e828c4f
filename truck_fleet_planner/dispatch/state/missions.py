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

    mission: Mission
    """As it was submitted."""
    number: int
    release_s: float
    priority: float
    stops: list[Stop]
    done: int = 0
    let_go_s: float | None = None
    """When the dock released the first `until_released` stay that is not over."""
    outcome: Phase | None = None
    reason: str = ""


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
    jobs: list[LiveMission] = field(default_factory=list)
    """In order. A cancelled one stays first until a stay that it began is over."""

    @property
    def holder(self) -> str:
        """Its name among the holders of locks."""
        return f"trailer {self.id}"


class Missions:
    """Follows every trailer through its missions."""

    def __init__(self, network: Network, locks: Locks, journal: Journal) -> None:
        self._network, self._locks, self._journal = network, locks, journal
        self.loads: dict[str, LiveTrailer] = {}
        self.jobs: dict[str, LiveMission] = {}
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
            self.review(self.loads[heappop(self._timers)[1]], now_s)

    def nodes_for(self, place: str) -> frozenset[str]:
        """Return the nodes of a place at which a trailer can stand."""
        if place not in self._storing:
            yard = self._network.yard
            self._storing[place] = frozenset(
                name for name in yard.places[place] if yard.node[name].stores_trailers
            )
        return self._storing[place]

    def claimed(self, load: LiveTrailer) -> bool:
        """Whether a truck hauls the trailer or has been released to hitch it."""
        return bool(self._locks.holders.get(load.id))

    def stay(self, load: LiveTrailer) -> Stay | None:
        """Return the trailer's next stay, if it stands where that is to be."""
        if not load.jobs or load.outside:
            return None
        job = load.jobs[0]
        stop = job.stops[job.done]
        if load.node not in self.nodes_for(stop.to):
            return None
        start_s = max(load.since_s, self.ready_s(load))
        if not stop.until_released:
            return Stay(start_s, start_s + stop.stay_s)
        return Stay(start_s, inf if job.let_go_s is None else max(start_s, job.let_go_s))

    def ready_s(self, load: LiveTrailer) -> float:
        """Return when the trailer's next stop is ready."""
        job = load.jobs[0]
        return max(job.release_s, job.stops[job.done].earliest_s, load.free_s)

    def add(self, mission: Mission, now_s: float) -> None:
        """Queue a mission behind those of its trailer that were released no later."""
        release_s = max(mission.release_s, now_s)
        job = LiveMission(mission, len(self.jobs), release_s, mission.priority, list(mission.stops))
        self.jobs[mission.id] = self.open[mission.id] = job
        load = self.loads[mission.trailer]
        load.jobs.insert(sum(other.release_s <= release_s for other in load.jobs), job)
        self.unsaved.add(job)
        self.review(load, now_s)

    def drop(self, job: LiveMission, outcome: Phase, reason: str, now_s: float) -> None:
        """Cancel or fail a mission. A stay that it has begun runs on: people may be inside."""
        load = self.loads[job.mission.trailer]
        stay = self.stay(load) if load.jobs[0] is job and not self.claimed(load) else None
        self._close(job, outcome, reason, now_s)
        if stay is None or stay.start_s > now_s:
            if load.jobs[0] is job:
                load.free_s = max(load.free_s, now_s)
            load.jobs.remove(job)
        self.review(load, now_s)

    def stand(self, load: LiveTrailer, node: str, since_s: float, now_s: float) -> None:
        """Put a trailer down at a node."""
        load.node, load.since_s, load.truck, load.outside = node, since_s, None, False
        self._locks.hold(load.holder, self._locks.room(node), now_s)
        if self.stay(load):
            self.progress_s = now_s
        self.review(load, now_s)

    def lift(self, load: LiveTrailer, truck: str, now_s: float) -> None:
        """Hand a trailer to a truck, which holds its room from now on."""
        load.node, load.truck, load.outside = None, truck, False
        self._locks.hold(load.holder, {}, now_s)
        self.review(load, now_s)

    def review(self, load: LiveTrailer, now_s: float) -> None:
        """Bring a trailer up to date after anything about it has changed."""
        self._due_s.pop(load.id, None)
        # A trailer that may be hitched at any moment can be credited with nothing.
        while not self.claimed(load) and (stay := self.stay(load)):
            if stay.end_s > now_s:
                self._due_s[load.id] = due_s = stay.start_s if stay.start_s > now_s else stay.end_s
                heappush(self._timers, (due_s, load.id))
                break
            self._end_stay(load, stay.end_s, now_s)
        self.unsaved.add(load)
        if load.node is None and load.truck is None:
            self.states.pop(load.id, None)
        else:
            goals = tuple(self._goals(load))
            self.states[load.id] = TrailerState(
                load.node, load.since_s, goals, outside=load.outside, movable=not load.stuck
            )

    def _end_stay(self, load: LiveTrailer, end_s: float, now_s: float) -> None:
        job = load.jobs[0]
        if job.stops[job.done].until_released:
            job.let_go_s = None
        load.free_s, self.progress_s = end_s, now_s
        self.unsaved.add(job)
        if job.outcome:
            load.jobs.pop(0)
            return
        job.done += 1
        if job.done == len(job.stops):
            self._close(load.jobs.pop(0), Phase.DONE, "", end_s)
            if job.mission.leaves:
                self._leave(load, end_s, now_s)

    def _leave(self, load: LiveTrailer, left_s: float, now_s: float) -> None:
        load.node, load.gone, self.news = None, True, True
        self._locks.hold(load.holder, {}, now_s)
        self.just_left.append(load.id)
        self._journal.note("left", trailer=load.id, at_s=left_s)
        while load.jobs:
            self._close(load.jobs.pop(0), Phase.FAILED, f"{load.id} has left the yard", left_s)

    def _close(self, job: LiveMission, outcome: Phase, reason: str, at_s: float) -> None:
        job.outcome, job.reason = outcome, reason
        del self.open[job.mission.id]
        self.ended.append(job)
        self.unsaved.add(job)
        if outcome is Phase.FAILED:
            self._journal.note("failed_missions", id=job.mission.id, at_s=at_s, reason=reason)

    def _goals(self, load: LiveTrailer) -> Iterator[Goal]:
        for job in load.jobs:
            let_go = job.let_go_s is not None
            last = job.done + 1 if job.outcome else len(job.stops)
            for index, stop in enumerate(job.stops[job.done : last], job.done + 1):
                over = stop.until_released and let_go
                let_go = let_go and not over
                leaves = job.mission.leaves and index == last and not job.outcome
                yield Goal(
                    job.mission.id,
                    self.nodes_for(stop.to),
                    max(job.release_s, stop.earliest_s, load.free_s),
                    inf if stop.latest_s is None else stop.latest_s,
                    0.0 if over else stop.stay_s,
                    job.priority,
                    leaves,
                    stop.until_released and not over,
                )
                if leaves:
                    return
