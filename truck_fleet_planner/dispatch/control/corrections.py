"""Believes an operator about where trailers are, as soon as the trucks have kept clear."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from truck_fleet_planner.core.snapshot import Snapshot
from truck_fleet_planner.dispatch.control.releases import Releases
from truck_fleet_planner.dispatch.state.yard import YardState
from truck_fleet_planner.model.plan import Do

Places = Mapping[str, str | None]
"""Where each trailer really stands; None if it is not in the yard at all."""


class Corrections:
    """Bars a correction's trailers and nodes at once, and moves them when no truck counts on them.

    So the locks never hold more than fits, and a planner is always shown a possible yard.
    """

    def __init__(self, state: YardState, releases: Releases) -> None:
        self._state, self._missions, self._releases = state, state.missions, releases

    def objection(self, places: Places) -> str:
        """Say why trailers cannot be at these places, whatever the trucks give up."""
        return next(iter(self._objections({**self._state.corrections, **places}).values()), "")

    def rivals(self, places: Places) -> dict[str, str]:
        """Name for each trailer that cannot be moved yet whom it waits for."""
        locks, network = self._state.locks, self._state.network
        ready, waiting = dict(places), dict[str, str]()
        while True:
            moving = {self._missions.trailers[name].holder for name in ready}
            coming = Counter(x for node in ready.values() if node for x in network.room[node])
            found = {x: next(iter(held)) for x in ready if (held := locks.holders.get(x))}
            for name, node in ready.items():
                for room in network.room[node] if node else ():
                    others = sorted(locks.holders[room].keys() - moving)
                    if len(others) + coming[room] > network.capacity[room]:
                        found.setdefault(name, others[-1] if others else "another trailer")
                if node and self._missions.trailers[name].self_driven:
                    found |= self._in_berth(name, node)
            if not found:
                return waiting
            waiting |= found
            ready = {name: node for name, node in ready.items() if name not in found}

    def add(self, places: Places) -> None:
        """Take back what is planned against corrections, and believe what can be believed."""
        state = self._state
        state.corrections |= places
        self._releases.void()
        self.settle()
        for name, rival in self.rivals(state.corrections).items():
            if name in places:
                node, trailer = places[name], self._missions.trailers[name]
                state.journal.note("deferred_corrections", trailer=name, at=node, at_s=state.now_s)
                where = f"at {node}" if node else "gone"
                trailer.stuck = f"{name} is reported {where}, and {rival} has yet to keep clear"
                self._missions.review(trailer, state.now_s)

    def settle(self) -> None:
        """Move the trailers that no truck counts on any more."""
        state, missions, now_s = self._state, self._missions, self._state.now_s
        if not (before := len(state.corrections)):
            return
        while overtaken := self._objections(state.corrections):
            for name, reason in overtaken.items():
                del state.corrections[name]
                state.journal.note("dropped_corrections", trailer=name, at_s=now_s, reason=reason)
                missions.trailers[name].stuck = ""
                missions.review(missions.trailers[name], now_s)
        waiting = self.rivals(state.corrections)
        for name in [name for name in state.corrections if name not in waiting]:
            trailer, node = missions.trailers[name], state.corrections.pop(name)
            trailer.stuck = ""
            if node is None:
                missions.remove(trailer, now_s)
                continue
            state.journal.note("corrected", trailer=name, at=node, at_s=now_s)
            missions.stand(trailer, node, trailer.since_s if trailer.node == node else now_s, now_s)
        if len(state.corrections) < before:
            self._releases.void()

    def brief(self, snapshot: Snapshot) -> Snapshot:
        """Have a planner bring nothing to where a trailer is reported to be."""
        taken = {node for node in self._state.corrections.values() if node}
        return replace(snapshot, held_doors=snapshot.held_doors | taken) if taken else snapshot

    def _in_berth(self, name: str, node: str) -> dict[str, str]:
        """A road truck needs a truck's place too."""
        locks = self._state.locks
        rival = locks.rival(self._state.trucks[name].holder, locks.footprint(node, None))
        return {name: rival} if rival else {}

    def _objections(self, places: Places) -> dict[str, str]:
        """Say by trailer what contradicts its place. A truck that has it knows best."""
        state, found = self._state, {}
        there = [(x.node, name) for name, x in self._missions.states.items() if not x.outside]
        steps = (truck.active for truck in state.trucks.values())
        there += [(x.target, x.trailer or "") for x in steps if x and x.do is Do.UNHITCH]
        there = [(node, name) for node, name in there if name not in places]
        for name, node in places.items():
            trailer, others = self._missions.trailers[name], [x for at, x in there if at == node]
            if trailer.truck:
                found[name] = f"{trailer.truck} hauls {name}; have it put down first"
            elif not trailer.inside:
                found[name] = f"{name} is not in the yard; announce it instead"
            elif node and len(others) >= state.network.yard.node[node].capacity:
                found[name] = f"{node} has no room: {others[0]} is there; say where that is as well"
            else:
                there.append((node, name))
        return found
