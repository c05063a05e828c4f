"""Missions, the trailers that they concern, and when each stay begins and ends."""

from bisect import insort
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from math import inf
from operator import attrgetter

from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.snapshot import Goal, TrailerState
from truck_fleet_planner.core.stays import Stay, stay_of
from truck_fleet_planner.core.timers import Timers
from truck_fleet_planner.dispatch.state.journal import Journal
from truck_fleet_planner.dispatch.state.live import LiveMission, LiveTrailer
from truck_fleet_planner.dispatch.state.locks import Locks
from truck_fleet_planner.dispatch.state.remembered import Remembered
from truck_fleet_planner.dispatch.views import Phase
from truck_fleet_planner.model.attributes import NO_ATTRIBUTES
from truck_fleet_planner.model.missions import Mission, Stop

ENDED_SHOWN = 1000
QUEUE_HEAD = 100
"""No plan looks further down one trailer's queue, so a long one costs nothing."""


class Missions:
    """Follows every trailer through its missions."""

    def __init__(self, network: Network, locks: Locks, journal: Journal) -> None:
        self._network, self._locks, self._journal = network, locks, journal
        self.trailers = Remembered[LiveTrailer]()
        self.by_id = Remembered[LiveMission]()
        self.over: dict[LiveTrailer | LiveMission, None] = {}
        """Those that have left or ended, and are still in memory."""
        self.given: set[str] = set()
        """The scenario's trailers. They are never archived, or a restart would put them back."""
        self.open: dict[str, LiveMission] = {}
        self.calls: dict[str, LiveMission] = {}
        """The open missions that have no trailer yet."""
        self.calls_changed = False
        """Whether a call has come or become ready since trailers were last looked for."""
        self.observers: list[Callable[[LiveTrailer], None]] = []
        """Each is told whenever anything about a trailer may have changed."""
        self.last_end_s = 0.0
        """When a mission last ended."""
        self.ended: deque[LiveMission] = deque(maxlen=ENDED_SHOWN)
        self.accepted = 0
        """How many missions there have been."""
        self.states: dict[str, TrailerState] = {}
        """The trailers in the yard and at its gate, as a planner sees them."""
        self.progress_s = 0.0
        """When a stay last began or ended."""
        self.news = False
        """Whether a stay began or ended, or a trailer passed the gate, since `take_news`."""
        self.surprise = False
        """Whether some of that news is more than a plan can have foreseen."""
        self._just_left: list[str] = []
        self.unsaved: dict[LiveTrailer | LiveMission, None] = {}
        self._timers = Timers()
        self._call_timers = Timers()

    @property
    def wake_s(self) -> float:
        """When the next stay begins or ends, or the next call becomes ready."""
        return min(self._timers.next_s, self._call_timers.next_s)

    def catch_up(self, now_s: float) -> None:
        """Begin and end the stays that are due."""
        for name in self._timers.due(now_s):
            self.news, self.progress_s = True, now_s
            self.review(self.trailers[name], now_s)
        for _ in self._call_timers.due(now_s):
            self.calls_changed = True

    def take_news(self) -> list[str]:
        """Clear the news, and return the trailers that have left since the last time."""
        left, self._just_left, self.news, self.surprise = self._just_left, [], False, False
        return left

    def trailer(self, name: str) -> LiveTrailer:
        """Return the trailer of this name, which is added if it is new."""
        return self.trailers.get(name) or self.trailers.setdefault(name, LiveTrailer(name))

    def archivable(self) -> Iterator[LiveTrailer | LiveMission]:
        """Yield the trailers and missions that are over, and that no queue still has."""
        for each in self.over:
            if isinstance(each, LiveTrailer):
                if not each.missions:
                    yield each
            elif (
                not (trailer := self.trailers.held(each.trailer))
                or each not in trailer.missions[:1]
            ):
                yield each

    def forget(self, each: LiveTrailer | LiveMission) -> None:
        """Drop a trailer or a mission that has been archived."""
        del self.over[each]
        if isinstance(each, LiveMission):
            self.by_id.forget(each.id)
        else:
            self.trailers.forget(each.id)
            self._locks.forget(each.holder, each.id)

    def trailer_of(self, mission: LiveMission) -> LiveTrailer:
        """Return the trailer that a mission concerns, which must not be a call."""
        return self.trailers[mission.trailer or ""]

    def stops_ahead(self, trailer: LiveTrailer) -> list[Stop]:
        """List the stops that a trailer may yet make, with one for all that are alike."""
        stops = trailer.stops_ahead
        if stops is None:
            stops = trailer.stops_ahead = {}
            for mission in trailer.missions:
                stops.update(_by_kind(mission.stops[mission.done :]))
        return list(stops.values())

    def claimed(self, trailer: LiveTrailer) -> bool:
        """Whether a truck hauls the trailer or has been released to hitch it."""
        return bool(self._locks.holders.get(trailer.id))

    def stay(self, trailer: LiveTrailer) -> Stay | None:
        """Return the trailer's next stay, if it stands where that is to be."""
        if not trailer.goals or trailer.outside:
            return None
        return stay_of(trailer.goals[0], trailer.node, trailer.since_s)

    def enrol(self, mission: LiveMission) -> None:
        """List a new or restored mission as open or as ended."""
        self.by_id[mission.id] = mission
        if mission.outcome:
            self.ended.append(mission)
            self.over[mission] = None
        else:
            self.open[mission.id] = mission
            if mission.trailer is None:
                self.calls[mission.id] = mission
                self._call_timers.set(mission.id, mission.ready_s)

    def add(self, request: Mission, now_s: float) -> None:
        """Queue a mission behind those of its trailer that were released no later."""
        release_s = max(request.release_s, now_s)
        mission = LiveMission(request, self.accepted, release_s, request.priority, [*request.stops])
        self.accepted += 1
        self.enrol(mission)
        self.unsaved[mission] = None
        if mission.trailer is not None:
            self._queue(mission)
            trailer = self.trailer_of(mission)
            if mission in trailer.missions[:QUEUE_HEAD]:
                self.review(trailer, now_s)
            elif trailer.stops_ahead is not None:
                trailer.stops_ahead.update(_by_kind(mission.stops))

    def requeue(self, missions: Iterable[LiveMission]) -> None:
        """Put restored missions back behind the head of their queue, which alone is stored."""
        for mission in missions:
            trailer = self.trailers.held(mission.trailer)
            if trailer and len(trailer.missions) >= QUEUE_HEAD:
                self._queue(mission)
                trailer.stops_ahead = None

    def bind(self, call: LiveMission, trailer: LiveTrailer, now_s: float, *, stands: bool) -> None:
        """Give a call a trailer that `stands` at its place, or else is about to be hitched."""
        self._end_call(call)
        call.chosen = trailer.id
        if stands:
            call.chosen_s = trailer.free_s = self.progress_s = now_s
            self.news = self.surprise = True
        self._queue(call)
        self._revise(call, now_s)

    def confirm(self, mission: LiveMission, hitched_s: float) -> None:
        """Make a choice final, as of the start of its hitch."""
        mission.chosen_s = hitched_s
        queue = self.trailer_of(mission).missions
        first = queue[0]
        queue.sort(key=lambda each: each.turn_s)
        if queue[0] is not first:
            self.news = self.surprise = True
        self.unsaved[mission] = None

    def unbind(self, mission: LiveMission, now_s: float) -> None:
        """Make a mission a call again, as the hitch that chose its trailer has come to nothing."""
        trailer = self.trailer_of(mission)
        trailer.missions.remove(mission)
        mission.chosen = mission.stay_released_s = None
        self.enrol(mission)
        self.unsaved[mission] = None
        self.review(trailer, now_s)

    def change(
        self, mission: LiveMission, priority: float, stops: list[Stop], now_s: float
    ) -> None:
        """Give a mission another priority and other stops, of which the begun ones are the same."""
        held, before = mission.held_stop, mission.stops
        mission.priority, mission.stops = priority, stops
        if held is None or held != mission.held_stop or before[held].to != stops[held].to:
            mission.stay_released_s = None
        if mission.trailer is None:
            self._call_timers.set(mission.id, mission.ready_s)
        plain = [vars(stop) | {"sets": dict(stop.sets)} for stop in stops]
        self._journal.note(
            "changed_missions", id=mission.id, at_s=now_s, priority=priority, stops=plain
        )
        self._revise(mission, now_s)

    def release_stay(self, mission: LiveMission, now_s: float) -> None:
        """Let a mission's first `until_released` stay end."""
        mission.stay_released_s = now_s
        self._revise(mission, now_s)

    def drop(self, mission: LiveMission, outcome: Phase, reason: str, now_s: float) -> None:
        """Cancel or fail a mission. A stay that it has begun runs on: people may be inside."""
        self._close(mission, outcome, reason, now_s)
        if mission.trailer is None:
            self._end_call(mission)
            return
        trailer = self.trailer_of(mission)
        if self.claimed(trailer) or not self.is_staying(mission, now_s):
            if trailer.missions[0] is mission:
                trailer.free_s = max(trailer.free_s, now_s)
            trailer.missions.remove(mission)
        if mission.chosen_s is None:
            mission.chosen = None
        self.review(trailer, now_s)

    def stand(self, trailer: LiveTrailer, node: str, since_s: float, now_s: float) -> None:
        """Put a trailer down at a node."""
        trailer.node, trailer.since_s, trailer.truck, trailer.outside = node, since_s, None, False
        self._locks.hold(trailer.holder, self._locks.room(node), now_s)
        if self.stay(trailer):
            self.progress_s = now_s
        self.review(trailer, now_s)

    def enter(self, trailer: LiveTrailer, node: str, now_s: float) -> None:
        """Let a trailer in through the gate."""
        arrival = {"at": node, "arrives_s": trailer.since_s, "attributes": dict(trailer.attributes)}
        self._journal.note("entered", trailer=trailer.id, at_s=now_s, **arrival)
        trailer.entered_s = now_s
        self.stand(trailer, node, now_s, now_s)
        self.news = self.surprise = True

    def remove(self, trailer: LiveTrailer, now_s: float) -> None:
        """End a trailer's visit, begun or not, and fail the missions of that visit."""
        if trailer.inside:
            self._journal.note("removed", trailer=trailer.id, at_s=now_s)
            self._depart(trailer, now_s, now_s)
        elif trailer.away and trailer.returns:
            trailer.returns.pop(0)
        elif trailer.gone:
            trailer.expected = max(0, trailer.expected - 1)
        trailer.node, trailer.outside, trailer.gone = None, False, True
        trailer.free_s, reason = now_s, f"{trailer.id} was removed"
        while trailer.missions:
            if not (mission := trailer.missions.pop(0)).outcome:
                self._close(mission, Phase.FAILED, reason, now_s)
                if mission.request.leaves and trailer.comes_back:
                    break
        self.review(trailer, now_s)

    def lift(self, trailer: LiveTrailer, truck: str, now_s: float) -> None:
        """Hand a trailer to a truck, which holds its room from now on."""
        trailer.node, trailer.truck, trailer.outside = None, truck, False
        self._locks.hold(trailer.holder, {}, now_s)
        self.review(trailer, now_s)

    def review(self, trailer: LiveTrailer, now_s: float) -> None:
        """Bring a trailer up to date after anything about it has changed."""
        self._tell_observers(trailer)
        trailer.stops_ahead = None
        due_s, trailer.goals = inf, self._next_goals(trailer)
        # A trailer that may be hitched at any moment can be credited with nothing.
        while not self.claimed(trailer) and (stay := self.stay(trailer)):
            if stay.end_s > now_s:
                due_s = stay.start_s if stay.start_s > now_s else stay.end_s
                break
            self._end_stay(trailer, stay, now_s)
            self._tell_observers(trailer)
            trailer.goals = self._next_goals(trailer)
        self._timers.set(trailer.id, due_s)
        self.unsaved[trailer] = None
        if trailer.gone and not trailer.returns and trailer.id not in self.given:
            self.over[trailer] = None
        else:
            self.over.pop(trailer, None)
        if trailer.node is None and trailer.truck is None:
            self.states.pop(trailer.id, None)
        else:
            self.states[trailer.id] = TrailerState(
                trailer.node,
                trailer.since_s,
                trailer.goals,
                outside=trailer.outside,
                movable=not trailer.stuck,
                attributes=trailer.attributes,
                entered_s=trailer.entered_s,
                trucks=frozenset([trailer.id]) if trailer.self_driven else None,
                self_driven=trailer.self_driven,
            )

    def goals(self, missions: Iterable[LiveMission], free_s: float) -> Iterator[Goal]:
        """Yield the stays that missions still owe, for a trailer that is free from a time."""
        for mission in missions:
            released_s = mission.stay_released_s
            last = mission.done + 1 if mission.outcome else len(mission.stops)
            for index, stop in enumerate(mission.stops[mission.done : last], mission.done + 1):
                leaves = mission.request.leaves and index == last and not mission.outcome
                goal = Goal(
                    mission.id,
                    self._network.stores_of(stop.to),
                    max(mission.release_s, stop.earliest_s, free_s),
                    inf if stop.latest_s is None else stop.latest_s,
                    stop.stay_s,
                    mission.priority,
                    leaves,
                    stop.until_released,
                    sets=NO_ATTRIBUTES if mission.outcome else stop.sets,
                    truck=mission.request.truck,
                )
                if stop.until_released and released_s is not None:
                    goal = goal._replace(stay_s=0.0, until_released=False, released_s=released_s)
                    released_s = None
                yield goal
                if leaves:
                    return

    def _next_goals(self, trailer: LiveTrailer) -> tuple[Goal, ...]:
        return tuple(islice(self.goals(trailer.missions, trailer.free_s), QUEUE_HEAD))

    def _tell_observers(self, trailer: LiveTrailer) -> None:
        for observer in self.observers:
            observer(trailer)

    def _queue(self, mission: LiveMission) -> None:
        insort(self.trailer_of(mission).missions, mission, key=attrgetter("turn_s"))

    def _end_call(self, call: LiveMission) -> None:
        del self.calls[call.id]
        self._call_timers.set(call.id, inf)

    def _revise(self, mission: LiveMission, now_s: float) -> None:
        self.unsaved[mission] = None
        if mission.trailer is not None:
            self.review(self.trailer_of(mission), now_s)

    def is_staying(self, mission: LiveMission, now_s: float) -> bool:
        """Whether the stay of a mission's next stop has begun."""
        if mission.trailer is None:
            return False
        trailer = self.trailer_of(mission)
        stay = self.stay(trailer) if trailer.missions[:1] == [mission] else None
        return stay is not None and stay.start_s <= now_s

    def _end_stay(self, trailer: LiveTrailer, stay: Stay, now_s: float) -> None:
        mission, end_s = trailer.missions[0], stay.end_s
        if mission.stops[mission.done].until_released:
            mission.stay_released_s = None
        trailer.free_s, self.progress_s = end_s, now_s
        self.unsaved[mission] = None
        if mission.outcome:
            trailer.missions.pop(0)
            return
        stop = mission.stops[mission.done]
        late_s = 0.0 if stop.latest_s is None else stay.start_s - stop.latest_s
        if late_s > (mission.late[1] if mission.late else 0.0):
            mission.late = mission.done, late_s
        trailer.attributes |= stop.sets
        mission.done += 1
        if mission.done == len(mission.stops):
            self._close(trailer.missions.pop(0), Phase.DONE, "", end_s)
            if mission.request.leaves:
                self._leave(trailer, end_s, now_s)

    def _leave(self, trailer: LiveTrailer, left_s: float, now_s: float) -> None:
        self._depart(trailer, left_s, now_s)
        reason = f"{trailer.id} has left the yard"
        while trailer.missions and not trailer.comes_back:
            self._close(trailer.missions.pop(0), Phase.FAILED, reason, left_s)

    def _depart(self, trailer: LiveTrailer, left_s: float, now_s: float) -> None:
        trailer.node, trailer.gone, trailer.stuck, self.news = None, True, "", True
        self._locks.hold(trailer.holder, {}, now_s)
        self._just_left.append(trailer.id)
        self._journal.note("left", trailer=trailer.id, at_s=left_s)

    def _close(self, mission: LiveMission, outcome: Phase, reason: str, at_s: float) -> None:
        mission.outcome, mission.reason = outcome, reason
        del self.open[mission.id]
        self.last_end_s = max(self.last_end_s, at_s)
        self.ended.append(mission)
        self.unsaved[mission] = self.over[mission] = None
        if outcome is Phase.FAILED:
            self._journal.note("failed_missions", id=mission.id, at_s=at_s, reason=reason)


def _by_kind(stops: Iterable[Stop]) -> dict[object, Stop]:
    return {(stop.to, stop.sets): stop for stop in stops}
