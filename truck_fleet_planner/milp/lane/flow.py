"""The lane-level model: trucks and trailers as one layered flow through time.

Each crew has a layer for its empty trucks and one for each trailer that it hauls, and each
trailer has a layer in which it stands. A hitch takes a unit from an empty and a standing layer
into a hauling one, and an unhitch gives them back, so no row has to tie trailers to trucks.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from truck_fleet_planner.core.energy import drive_kwh
from truck_fleet_planner.milp.lane.problem import Drive, Hold, LaneProblem, Resource, TrailerFlow
from truck_fleet_planner.milp.program import Program


class Act(Enum):
    """What an arc stands for."""

    DRIVE = auto()
    HITCH = auto()
    UNHITCH = auto()
    CHARGE = auto()
    WAIT = auto()
    ENTER = auto()
    LEAVE = auto()
    END = auto()
    """Remaining in a state once the horizon is over."""


class State(NamedTuple):
    """An empty truck, a truck with a trailer, or a standing trailer (which has no crew)."""

    crew: int | None
    trailer: str | None
    node: str
    tick: int


class Arc(NamedTuple):
    """One variable of the flow. For a truck, `tail` and `head` are its own states."""

    act: Act
    variable: int
    tail: State
    head: State
    length_m: float = 0.0

    @property
    def trailer(self) -> str | None:
        """The trailer that takes part."""
        return self.tail.trailer or self.head.trailer

    @property
    def ticks(self) -> int:
        """How long it takes."""
        return self.head.tick - self.tail.tick


Itineraries = list[tuple[str, Arc]]
"""Each arc that a truck takes, with that truck's id, in order of start."""


class LaneFlow:
    """The flow's variables and rows. Only states that can be reached are given any."""

    def __init__(self, problem: LaneProblem) -> None:
        self.problem = problem
        self.program = Program()
        self.arcs: list[Arc] = []
        """In an order in which a truck can take them."""
        self._loads = {load.id: load for load in problem.loads}
        self._supply: Counter[State] = Counter()
        self._inflow: dict[State, list[int]] = {}
        self._outflow: dict[State, list[int]] = defaultdict(list)
        self._most_kwh: dict[State, float] = {}
        self._by_tick: dict[int, list[State]] = defaultdict(list)
        self._holders: dict[tuple[Resource, int], list[tuple[int, float]]] = defaultdict(list)

        self._add_starts()
        for tick in range(problem.horizon + 1):
            self._add_entries(tick)
            self._add_handling(tick)
            for state in self._by_tick[tick]:
                self._add_onward_arcs(state)
        for tick in sorted(self._by_tick):
            for state in self._by_tick[tick] if tick >= problem.horizon else ():
                self._add_arc(Act.END, state, state, [state], [])
        self._conserve_flow()
        self._limit_resources()
        self._enter_once()
        self._forbid_phantom_stands()

    def select(self, act: Act) -> Iterator[Arc]:
        """Yield the arcs of one kind."""
        return (arc for arc in self.arcs if arc.act is act)

    def stands(self, trailer: str, nodes: Iterable[str], tick: int) -> tuple[list[int], int]:
        """Return variables and a constant that add up to 1 if the trailer stands there, else 0."""
        states = [State(None, trailer, node, tick) for node in nodes]
        variables = [variable for state in states for variable in self._inflow.get(state, ())]
        return variables, sum(self._supply[state] for state in states)

    def forbid_together(self, drives: frozenset[tuple[str, str]]) -> None:
        """Keep drives, given as (from, to), from all starting in one tick."""
        by_tick = defaultdict(list)
        for arc in self.select(Act.DRIVE):
            if (arc.tail.node, arc.head.node) in drives:
                by_tick[arc.tail.tick].append((arc.variable, 1.0))
        for terms in by_tick.values():
            self.program.require(terms, upper=len(drives) - 1)

    def itineraries(self, values: NDArray[np.float64]) -> Itineraries:
        """Split each crew's flow among its trucks."""
        present: dict[State, list[str]] = defaultdict(list)
        for index, crew in enumerate(self.problem.crews):
            for start in crew.starts:
                present[State(index, start.trailer, start.node, start.tick)].append(start.truck.id)
        amounts = np.rint(values).astype(int).tolist()
        taken = []
        for arc in self.arcs:
            for _ in range(amounts[arc.variable] if arc.tail.crew is not None else 0):
                truck = present[arc.tail].pop()
                taken.append((truck, arc))
                if arc.act is not Act.END:
                    present[arc.head].append(truck)
        return taken

    def _add_starts(self) -> None:
        for index, crew in enumerate(self.problem.crews):
            for start in crew.starts:
                self._supply[State(index, start.trailer, start.node, start.tick)] += 1
        for load in self.problem.loads:
            if load.node is not None and load.enters_from is None:
                self._supply[State(None, load.id, load.node, 0)] += 1
        for state in self._supply:
            self._reach(state)

    def _add_entries(self, tick: int) -> None:
        for load in self.problem.loads:
            if load.node is not None and load.enters_from is not None and tick >= load.enters_from:
                inside = State(None, load.id, load.node, tick)
                outside = inside._replace(tick=tick - 1)
                self._add_arc(Act.ENTER, outside, inside, [], [inside], self._stay(inside, 1))

    def _add_handling(self, tick: int) -> None:
        # What takes no time goes first, as the states that it reaches can act in the same tick.
        phases = [self._add_hitches, self._add_unhitch]
        for phase in phases if self.problem.network.unhitch_ticks else reversed(phases):
            for state in list(self._by_tick[tick]):
                if state.crew is not None:
                    phase(state)

    def _add_hitches(self, empty: State) -> None:
        ticks = self.problem.network.hitch_ticks
        if empty.trailer is not None or empty.crew is None or not self._fits(empty, ticks):
            return
        for load in self.problem.loads:
            standing = State(None, load.id, empty.node, empty.tick)
            hauling = State(empty.crew, load.id, empty.node, empty.tick + ticks)
            if (
                standing in self._inflow
                and load.id in self.problem.crews[empty.crew].hauls
                and load.hitch_from.get(empty.node, empty.tick + 1) <= empty.tick
                and _worth_hauling(load, hauling)
            ):
                holds = self._stay(hauling, ticks)
                self._add_arc(Act.HITCH, empty, hauling, [empty, standing], [hauling], holds)

    def _add_unhitch(self, hauling: State) -> None:
        crew, trailer, node, tick = hauling
        ticks = self.problem.network.unhitch_ticks
        if trailer is None or not self._fits(hauling, ticks):
            return
        if self._loads[trailer].unhitch_from.get(node, tick + 1) <= tick:
            empty = State(crew, None, node, tick + ticks)
            standing = State(None, trailer, node, tick + ticks)
            holds = self._stay(hauling, ticks)
            self._add_arc(Act.UNHITCH, hauling, empty, [hauling], [empty, standing], holds)

    def _add_onward_arcs(self, state: State) -> None:
        crew, trailer, node, tick = state
        load = None if trailer is None else self._loads[trailer]
        if tick >= self.problem.horizon:
            return
        if crew is None and load and node in load.leaves_at:
            self._add_arc(Act.LEAVE, state, state, [state], [])
        network, later = self.problem.network, State(crew, trailer, node, tick + 1)
        if crew is not None:
            for move in network.moves[load is not None][node]:
                self._add_drive(state, move, load)
            if node in network.charge_kw and not load and self.problem.crews[crew].metered:
                self._add_arc(Act.CHARGE, state, later, [state], [later], self._stay(state, 1))
        if crew is None or _worth_hauling(load, later):
            self._add_arc(Act.WAIT, state, later, [state], [later], self._stay(state, 1))

    def _add_drive(self, tail: State, move: Drive, load: TrailerFlow | None) -> None:
        head = State(tail.crew, tail.trailer, move.target, tail.tick + move.ticks)
        in_time = tail.tick >= move.from_tick and self._fits(tail, move.ticks)
        if in_time and _worth_hauling(load, head):
            self._add_arc(Act.DRIVE, tail, head, [tail], [head], move.holds, move.length_m)

    def _fits(self, state: State, ticks: int) -> bool:
        last = state.tick + (min(ticks, 1) if self.problem.overrun else ticks)
        return last <= self.problem.horizon

    def _stay(self, state: State, ticks: int) -> list[Hold]:
        """List what the state's truck and trailer hold by staying where they are."""
        network = self.problem.network
        resources = network.berth[state.node] if state.crew is not None else ()
        if state.trailer is not None:
            resources = (*resources, *network.room[state.node])
        return [Hold(resource, offset) for resource in resources for offset in range(ticks)]

    def _add_arc(
        self,
        act: Act,
        tail: State,
        head: State,
        takes: list[State],
        gives: list[State],
        holds: Iterable[Hold] = (),
        length_m: float = 0.0,
    ) -> None:
        if not self._battery_allows(act, tail, head, length_m):
            return
        most = 1
        if tail.trailer is None and tail.crew is not None and act in (Act.WAIT, Act.END):
            network = self.problem.network
            berths = network.capacity[network.berth[tail.node][0]]
            most = min(berths, len(self.problem.crews[tail.crew].starts))
        variable = self.program.variable(upper=most)
        self.arcs.append(Arc(act, variable, tail, head, length_m))
        for state in takes:
            self._outflow[state].append(variable)
        for state in gives:
            self._reach(state).append(variable)
        for resource, offset, amount in holds:
            self._holders[resource, tail.tick + offset].append((variable, amount))

    def _battery_allows(self, act: Act, tail: State, head: State, length_m: float) -> bool:
        """Carry forward the most energy that a metered truck can have in each state."""
        if tail.crew is None or not self.problem.crews[tail.crew].metered:
            return True
        start, network = self.problem.crews[tail.crew].starts[0], self.problem.network
        level_kwh = self._most_kwh.get(tail, start.energy_kwh)
        level_kwh -= drive_kwh(start.truck, length_m, tail.trailer is not None)
        if act is Act.CHARGE:
            level_kwh += network.charge_kw[tail.node] * network.step_s / 3600
        if level_kwh < start.floor_kwh - 1e-6:
            return False
        self._most_kwh[head] = max(level_kwh, self._most_kwh.get(head, level_kwh))
        return True

    def _reach(self, state: State) -> list[int]:
        if state not in self._inflow:
            self._inflow[state] = []
            self._by_tick[state.tick].append(state)
        return self._inflow[state]

    def _conserve_flow(self) -> None:
        """What reaches a state leaves it."""
        for state, inflow in self._inflow.items():
            terms = [(variable, 1.0) for variable in self._outflow[state]]
            terms += [(variable, -1.0) for variable in inflow]
            self.program.require(terms, lower=self._supply[state], upper=self._supply[state])

    def _limit_resources(self) -> None:
        """No node, lane or group is held beyond its capacity."""
        upper = self.program.upper
        for key, terms in self._holders.items():
            free = max(0, self.problem.network.capacity[key[0]] - self.problem.taken[key])
            if sum(amount * upper[variable] for variable, amount in terms) > free:
                self.program.require(terms, upper=free)

    def _enter_once(self) -> None:
        """A trailer passes the gate inwards at most once."""
        entries = defaultdict(list)
        for arc in self.select(Act.ENTER):
            entries[arc.trailer].append((arc.variable, 1.0))
        for terms in entries.values():
            self.program.require(terms, upper=1)

    def _forbid_phantom_stands(self) -> None:
        """Instant handling could run in a loop with no trailer there: unhitch only what came."""
        if self.problem.network.hitch_ticks or self.problem.network.unhitch_ticks:
            return
        hitches = {arc.head: arc.variable for arc in self.select(Act.HITCH)}
        for arc in self.select(Act.UNHITCH):
            if arc.tail in hitches:
                came = [each for each in self._inflow[arc.tail] if each != hitches[arc.tail]]
                terms = [(arc.variable, 1.0), *((variable, -1.0) for variable in came)]
                self.program.require(terms, upper=self._supply[arc.tail])


def _worth_hauling(load: TrailerFlow | None, state: State) -> bool:
    if load is None or load.hauled_until is None:
        return True
    return state.tick <= load.hauled_until.get(state.node, -1)
