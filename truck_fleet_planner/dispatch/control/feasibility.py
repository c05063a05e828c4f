"""Finds the missions that can never be done, whatever is opened, repaired or moved."""

from collections.abc import Collection, Iterable
from functools import reduce
from itertools import compress
from math import inf
from operator import or_

from truck_fleet_planner.core.energy import above_floor_kwh, drive_kwh
from truck_fleet_planner.dispatch.state.trucks import LiveTruck
from truck_fleet_planner.dispatch.state.yard import YardState
from truck_fleet_planner.model.missions import Stop


class Feasibility:
    """Judges a mission by hopeful bounds, so that none that could be done is refused."""

    def __init__(self, state: YardState) -> None:
        self._state, self._roads = state, state.roads
        self._chargers = frozenset(state.network.chargers)
        self._charger_m: dict[frozenset[str], float] = {}
        self._reached: dict[bool, dict[str, frozenset[str]]] = {False: {}, True: {}}

    def obstacle(
        self, trailer: str, starts: Collection[str], stops: Iterable[Stop], *, energy: bool
    ) -> str:
        """Say why a trailer at one of `starts`, or anywhere if none, cannot make these stops."""
        here = frozenset(starts)
        for stop in stops:
            nodes = self._state.network.stores_of(stop.to)
            if not nodes:
                return f"a trailer cannot be left at {stop.to}, which has only roads and chargers"
            there = nodes & self._onward(here, loaded=True) if here else nodes
            if not there:
                return f"no lanes lead a trailer from {_either(here)} to {stop.to}"
            if here and here.isdisjoint(there):
                able = [each for each in self._state.trucks.values() if self._gets(each, here)]
                if not able:
                    return f"no truck can reach {trailer} at {_either(here)}"
                if energy and not self._have_energy(able, here, there):
                    return f"no truck has the energy to haul {trailer} to {stop.to}"
            here = there
        return ""

    def _gets(self, truck: LiveTruck, nodes: Iterable[str]) -> bool:
        return not self._onward([truck.node], loaded=False).isdisjoint(nodes)

    def _onward(self, nodes: Collection[str], loaded: bool) -> frozenset[str]:
        """Return every node that a truck can reach from one of these."""
        roads, reached = self._roads, self._reached[loaded]
        for node in nodes:
            # Nodes that lead to each other lead to the same others, so one search serves them all.
            if node not in reached:
                out, back = (x(node, loaded) < inf for x in (roads.metres_from, roads.metres_to))
                onward = frozenset(compress(roads.names, out))
                reached.update(dict.fromkeys(compress(roads.names, out & back), onward))
        return reduce(or_, {reached[node] for node in nodes})

    def _have_energy(
        self, trucks: list[LiveTruck], here: frozenset[str], there: frozenset[str]
    ) -> bool:
        """Whether the trucks could haul a trailer that far between them, in relays if need be."""
        roads = self._roads
        charging = [each for each in trucks if self._gets(each, self._chargers)]
        if here not in self._charger_m:
            metres = roads.metres_from(self._chargers, False)
            self._charger_m[here] = float(metres[roads.numbers(here)].min())
        if any(self._spare_kwh(each, self._charger_m[here], full=True) >= 0 for each in charging):
            return True
        away_m = {each: roads.between_m(each.node, here, False) for each in trucks}
        can_fetch = any(self._spare_kwh(each, away_m[each]) >= 0 for each in trucks)
        if charging:  # The trailer may yet be brought within reach of a charger.
            return can_fetch
        # Only the first truck of a relay need go all the way to where the trailer stands.
        first_m = away_m[trucks[0]] if len(trucks) == 1 else 0.0
        haul_m = roads.metres_from(here, True)[roads.numbers(there)].min()
        spare_kwh = sum(max(0.0, self._spare_kwh(each, first_m)) for each in trucks)
        return can_fetch and any(spare_kwh >= drive_kwh(x.rating, haul_m, True) for x in trucks)

    def _spare_kwh(self, truck: LiveTruck, empty_m: float, full: bool = False) -> float:
        """Return what a truck has left above its floor after driving so far."""
        level_kwh = truck.rating.battery_kwh if full else truck.level_kwh(self._state.now_s)
        used_kwh = drive_kwh(truck.rating, empty_m, False) if empty_m < inf else inf
        return above_floor_kwh(truck.rating, level_kwh) - used_kwh + 1e-9


def _either(nodes: frozenset[str]) -> str:
    return min(nodes) if len(nodes) == 1 else f"{min(nodes)} or {len(nodes) - 1} more"
