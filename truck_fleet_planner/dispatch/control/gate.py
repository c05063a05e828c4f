"""Lets trailers in when their node has room."""

from math import inf

from truck_fleet_planner.core.network import HANDOVER_S
from truck_fleet_planner.core.timers import Timers
from truck_fleet_planner.dispatch.control.admission import Admission
from truck_fleet_planner.dispatch.control.releases import Releases
from truck_fleet_planner.dispatch.formulas.tracker import FormulaTracker
from truck_fleet_planner.dispatch.state.live import LiveTrailer
from truck_fleet_planner.dispatch.state.locks import Holdings
from truck_fleet_planner.dispatch.state.yard import YardState
from truck_fleet_planner.model.attributes import Attributes


class Gate:
    """Keeps a queue at each node where trailers enter, and serves it in order of arrival."""

    def __init__(self, state: YardState, releases: Releases, formulas: FormulaTracker) -> None:
        self._state, self._releases, self._formulas = state, releases, formulas
        self.queues: dict[str, list[LiveTrailer]] = {}
        self.wake_s = inf
        self.arrivals = Timers()
        """When each trailer that is away, and whose next visit is announced, reaches the gate."""
        state.missions.observers.append(self._note)

    def announce(self, trailer: LiveTrailer, node: str, attributes: Attributes) -> None:
        """Put a trailer at the back of a node's queue, taking it out of any other."""
        self.turn_away(trailer)
        trailer.node, trailer.since_s = node, self._state.now_s
        trailer.arrived_s = trailer.since_s if trailer.self_driven else 0.0
        trailer.outside, trailer.gone = True, False
        trailer.attributes |= attributes
        self.queues.setdefault(node, []).append(trailer)
        self._state.missions.review(trailer, self._state.now_s)

    def turn_away(self, trailer: LiveTrailer) -> None:
        """Take a trailer out of its queue, if it is in one."""
        if trailer.outside and trailer.node and trailer in self.queues.get(trailer.node, ()):
            self.queues[trailer.node].remove(trailer)

    def recall(self) -> None:
        """Queue each announced visit whose time has come, once the one before it has left."""
        for name in self.arrivals.due(self._state.now_s):
            trailer = self._state.missions.trailers[name]
            visit = trailer.returns.pop(0)
            self.announce(trailer, visit.at, visit.attributes)
            self._state.note_change()

    def admit(self) -> None:
        """Let in every trailer that takes no room which the plan counts on."""
        self.wake_s = inf
        for node, queue in list(self.queues.items()):
            while trailer := self._next_in(node):
                queue.remove(trailer)
                # On a busy way the plan would never leave a road truck a place, so it goes first.
                if trailer.self_driven and self._state.locks.spoils(self._berth(node)):
                    self._releases.void()
                self._state.missions.enter(trailer, node, self._state.now_s)
                self._formulas.catch_up()
            if not queue:
                del self.queues[node]

    def _note(self, trailer: LiveTrailer) -> None:
        due_s = trailer.returns[0].arrives_s if trailer.away and trailer.returns else inf
        self.arrivals.set(trailer.id, max(due_s, self._state.now_s))

    def _next_in(self, node: str) -> LiveTrailer | None:
        """Return the first trailer that may enter now, noting when others could."""
        open_s, admission = self._open_s(node), Admission(self._state, self._formulas)
        for trailer in self.queues[node] if open_s < inf else ():
            entry_s = max(open_s, self._formulas.entry(trailer.id, node)[0])
            entry_s = max(entry_s, self._vacant_s(node)) if trailer.self_driven else entry_s
            if entry_s > self._state.now_s:
                self.wake_s = min(self.wake_s, entry_s)
            elif not admission.lacks(trailer):
                return trailer
        return None

    def _berth(self, node: str) -> Holdings:
        return self._state.locks.footprint(node, None)

    def _vacant_s(self, node: str) -> float:
        """Return from when a node has a place for a truck."""
        locks, berth = self._state.locks, self._berth(node)
        if locks.rival("", berth):
            return inf
        freed_s = max(locks.freed_s.get(resource, -inf) for resource in berth)
        return max(locks.clear_s("", berth), freed_s + HANDOVER_S)

    def _open_s(self, node: str) -> float:
        network, locks = self._state.network, self._state.locks
        if node in self._state.corrections.values():
            return inf
        open_s = -inf
        for room in network.room[node]:
            inbound = {ticket.step.trailer for ticket in locks.queues.get(room, ())}
            if len(locks.holders[room]) + len(inbound) >= network.capacity[room]:
                return inf
            freed_s = locks.freed_s.get(room, -inf)
            open_s = freed_s + network.yard.headway_s + HANDOVER_S
        return open_s
