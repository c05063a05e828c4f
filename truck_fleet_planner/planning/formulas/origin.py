"""Where a trailer starts from as formulas are planned, and how soon it can be anywhere else.

Times here are whole steps from the one at which the formulas are read.
"""

from functools import cached_property, lru_cache
from math import inf
from typing import NamedTuple

import networkx as nx

from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.snapshot import Snapshot, TrailerState
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.mtl.syntax import first_tick, last_tick

Nodes = frozenset[str]


class Distances:
    """Times that no truck can beat, whatever is closed or in the way."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self._backward = nx.DiGraph()
        self._backward.add_nodes_from(network.yard.node)
        for source, target in network.yard.lane:
            self._backward.add_edge(
                target,
                source,
                empty=network.drive_s(source, target, False),
                loaded=network.drive_s(source, target, True),
            )
        self._to = lru_cache(128)(self._search)
        self.drive_s = lru_cache(4096)(self._drive_s)
        self.nodes_for = lru_cache(4096)(self._nodes_for)

    def _search(self, targets: Nodes, weight: str) -> dict[str, float]:
        return dict(nx.multi_source_dijkstra_path_length(self._backward, targets, weight=weight))

    def _drive_s(self, sources: Nodes, targets: Nodes, weight: str = "loaded") -> float:
        seconds = self._to(targets, weight) if targets else {}
        return min((seconds.get(source, inf) for source in sources), default=inf)

    def _nodes_for(self, place: str) -> Nodes:
        yard = self.network.yard
        return frozenset(name for name in yard.places[place] if yard.node[name].stores_trailers)


class Span(NamedTuple):
    """Steps at which a trailer must stand, or must not stand, at any of some nodes."""

    nodes: Nodes
    first: float
    last: float
    early: float = 0
    """By how many steps sooner it would do as well."""
    late: float = 0
    clause: str = ""
    chosen: bool = False
    """It serves one side of a `|`, and a later replan may take another."""
    opens: float = -inf
    """The first step after other trailers have had their turn at the nodes."""

    def meets(self, first: float, last: float) -> bool:
        """Return whether it shares a step with a range."""
        return self.first <= last and first <= self.last


class Origin:
    """What is settled about a trailer: where it is, and where committed steps will take it.

    `caution` multiplies every time that it takes to change that.
    """

    def __init__(self, distances: Distances, snapshot: Snapshot, name: str, caution: float) -> None:
        self.distances, self.caution = distances, caution
        self.step_s, self.zero_s = distances.network.step_s, snapshot.formulas_from_s
        self.now_s = snapshot.now_s
        self.state = state = snapshot.trailers.get(name, TrailerState(None, outside=True))
        self.stands: list[Span] = []
        """Where it stands or will, unless something new is planned."""
        self.node, self.hitched, self.free_s = state.node, False, snapshot.now_s
        """Where it is after the committed steps, how, and from when it can be moved on."""
        self.pinned_s = -inf
        """Until when it cannot help standing where it does now."""
        self.stay_ends_s = -inf
        self.goals = state.goals
        """Those of its missions' goals that have not begun."""
        self._note_stay()
        self._follow(snapshot, name)

    def _note_stay(self) -> None:
        state, goal = self.state, self.goals[0] if self.goals else None
        if state.outside or not goal or state.node not in goal.nodes or goal.ready_s > self.now_s:
            return
        self.goals = self.goals[1:]
        self.stay_ends_s = max(self.now_s, max(state.since_s, goal.ready_s) + goal.stay_s)
        self.pinned_s = self.now_s if goal.until_released else self.stay_ends_s

    def _follow(self, snapshot: Snapshot, name: str) -> None:
        network, since_s = self.distances.network, self.zero_s
        clocks: dict[str, float] = {}
        for truck in snapshot.trucks.values():
            if truck.trailer == name:
                self.node, self.hitched = truck.node, True
        for step in snapshot.committed:
            begun = step.truck not in clocks and snapshot.trucks[step.truck].under_way
            start_s = step.start_s if begun else clocks.get(step.truck, self.now_s)
            if step.trailer == name and step.do is Do.HITCH:
                start_s = start_s if begun else max(start_s, self.pinned_s)
                self._stand(since_s, start_s if begun else max(start_s, step.start_s))
            clocks[step.truck] = end_s = max(self.now_s, start_s + network.least_s(step))
            if step.trailer == name:
                self.node, self.hitched = step.target, step.do is not Do.UNHITCH
                self.free_s, since_s = end_s, self.cautious_s(end_s)
        if self.node is None or self.hitched:
            return
        self._stand(since_s + self.step_s * self.state.outside, inf)
        trucks = frozenset(truck.node for truck in snapshot.trucks.values())
        fetch_s = self.distances.drive_s(trucks, frozenset([self.node]), "empty")
        if not any(truck.under_way for truck in snapshot.trucks.values()):
            self.free_s = max(self.free_s, self.now_s + fetch_s)
        elif self.caution > 1:
            self.free_s = max(self.free_s, self.now_s + fetch_s / self.caution)

    def _stand(self, from_s: float, to_s: float) -> None:
        if self.node is not None:
            last = self.before(to_s)
            self.stands.append(Span(frozenset([self.node]), self.after(from_s), last))

    def cautious_s(self, time_s: float) -> float:
        """Put off a time that is reached by working from now on."""
        return self.now_s + self.caution * (time_s - self.now_s)

    def after(self, time_s: float) -> float:
        """Return the first step at or after a time."""
        return first_tick(time_s - self.zero_s, self.step_s) if abs(time_s) < inf else time_s

    def before(self, time_s: float) -> float:
        """Return the last step at or before a time."""
        return last_tick(time_s - self.zero_s, self.step_s) if abs(time_s) < inf else time_s

    def time_s(self, step: float) -> float:
        """Return the time of a step."""
        return self.zero_s + step * self.step_s

    def move_s(self, sources: Nodes, targets: Nodes) -> float:
        """Return the least time from standing at some nodes to standing at others."""
        handling = self.distances.network.handling
        return handling.hitch_s + self.distances.drive_s(sources, targets) + handling.unhitch_s

    def arrival_s(self, nodes: Nodes, caution: float) -> float:
        """Return when it can stand at one of the nodes after its committed steps."""
        if self.node is None:
            return self.zero_s + self.step_s
        free_s = self.now_s + caution * (self.free_s - self.now_s)
        if self.node in nodes and not self.hitched:
            return self.time_s(self.stands[-1].first)
        if not self.state.movable:
            return inf
        move_s = self.move_s(frozenset([self.node]), nodes)
        move_s -= self.hitched * self.distances.network.handling.hitch_s
        return max(free_s, self.pinned_s) + caution * move_s

    @cached_property
    def pinned(self) -> list[Span]:
        """The stand that it is in, for as long as nothing can end it."""
        if self.state.node is None or self.state.outside:
            return []
        stand = self.stands[0]
        hitch_s = self.cautious_s(self.free_s) if stand.last == inf else self.now_s
        last = self.before(max(hitch_s, self.pinned_s)) if self.state.movable else inf
        return [stand._replace(last=min(last, stand.last))] if last >= 0 else []
