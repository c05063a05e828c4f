"""Finds the missions that can never be done, whatever is opened, repaired or moved."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from functools import reduce
from itertools import compress
from math import inf
from operator import or_
from typing import NamedTuple

from truck_fleet_planner.core.energy import above_floor_kwh, drive_kwh
from truck_fleet_planner.dispatch.state.live import LiveMission
from truck_fleet_planner.dispatch.state.trucks import LiveTruck
from truck_fleet_planner.dispatch.state.yard import YardState
from truck_fleet_planner.model.attributes import Selector
from truck_fleet_planner.model.missions import Mission, Stop
from truck_fleet_planner.model.yard import Kind


class _Values(NamedTuple):
    """The values that each attribute of a trailer may have."""

    known: dict[str, set[str]]
    open_ended: bool
    """Whether its other attributes may have any value, rather than none."""

    def may_match(self, selector: Selector) -> bool:
        return all(
            not self.known[key].isdisjoint(values) if key in self.known else self.open_ended
            for key, values in selector.items()
        )


class Feasibility:
    """Judges a mission by hopeful bounds, so that none that could be done is refused."""

    def __init__(self, state: YardState) -> None:
        self._state, self._roads = state, state.roads
        self._chargers = frozenset(state.network.chargers)
        self._charger_m: dict[frozenset[str], float] = {}
        self._reached: dict[bool, dict[str, frozenset[str]]] = {False: {}, True: {}}

    def obstacle(self, mission: Mission, earlier: Sequence[Stop], *, energy: bool) -> str:
        """Say why a mission cannot be done, whichever of its trailer's earlier stops are made."""
        network, trailer = self._state.network, mission.trailer
        name = trailer if isinstance(trailer, str) else f"a trailer of {trailer}"
        values, spots = self._prospects(trailer, earlier)
        standing = isinstance(trailer, str) and self._state.missions.trailers[trailer].node
        here = spots if standing and not earlier else frozenset()
        is_road_truck = (
            isinstance(trailer, str) and self._state.missions.trailers[trailer].self_driven
        )
        if is_road_truck and mission.truck:
            return f"{name} is a road truck, so {mission.truck} cannot haul it"
        for stop in mission.stops:
            nodes = network.stores_of(stop.to)
            if not nodes:
                return f"a trailer cannot be left at {stop.to}, which has only roads and chargers"
            refusing = {x.id for x in network.choosy if not values.may_match(x.accepts)} - spots
            if not (nodes := nodes - refusing if refusing else nodes):
                return f"no node of {stop.to} accepts {name}"
            there = nodes & self._onward(here, loaded=True) if here else nodes
            if not there:
                return f"no lanes lead a trailer from {_either(here)} to {stop.to}"
            trucks = [x for x in self._state.fleet if values.may_match(x.rating.hauls)]
            must_move = spots.isdisjoint(there) and not is_road_truck
            if must_move and all(mission.truck not in (None, x.id) for x in trucks):
                who = f"{mission.truck} does not haul" if mission.truck else "no truck hauls"
                return f"{who} {name}"
            if here and here.isdisjoint(there) and not is_road_truck:
                able = [each for each in trucks if self._gets(each, here)]
                if not able:
                    return f"no truck can reach {name} at {_either(here)}"
                if energy and not self._have_energy(able, here, there):
                    return f"no truck has the energy to haul {name} to {stop.to}"
            here = spots = there
            values.known.update({key: {value} for key, value in stop.sets.items()})
        return ""

    def obstacle_to(self, mission: LiveMission, stops: Sequence[Stop] = ()) -> str:
        """Say why the rest of an open mission cannot be done, or else with these as its stops."""
        missions = self._state.missions
        earlier = []
        if mission.trailer and (trailer := missions.trailer_of(mission)).missions[0] is not mission:
            earlier = missions.stops_ahead(trailer)
        left = tuple((stops or mission.stops)[mission.done :])
        rest = replace(
            mission.request, trailer=mission.trailer or mission.request.trailer, stops=left
        )
        # A battery reading may be wrong or improve, so energy never fails what was accepted.
        return self.obstacle(rest, earlier, energy=bool(stops))

    def _prospects(
        self, trailer: str | Selector, earlier: Sequence[Stop]
    ) -> tuple[_Values, frozenset[str]]:
        """Return what a mission's trailer may be as that begins, and where it may then stand."""
        state = self._state
        if isinstance(trailer, Selector):
            alike = (x for x in state.missions.states.values() if trailer.matches(x.attributes))
            gates = state.network.yard.places.get(Kind.ARRIVAL.value, frozenset())
            known = {key: set(values) for key, values in trailer.items()}
            return _Values(known, open_ended=True), gates | {x.node for x in alike if x.node}
        live = state.missions.trailers[trailer]
        unlisted = live.is_to_come and trailer not in state.missions.given
        if unlisted or live.gone or (earlier and live.comes_back):
            # It may be for a visit that is still to be announced, as anything and anywhere.
            return _Values({}, open_ended=True), state.network.stores
        known = {key: {value} for key, value in live.attributes.items()}
        spots = {live.node} if live.node else set()
        if not (live.node or live.truck):
            spots = {each.at for each in state.scenario.trailers if each.id == trailer}
        for stop in earlier:
            spots |= state.network.stores_of(stop.to)
            for key, value in stop.sets.items():
                known.setdefault(key, set()).add(value)
        return _Values(known, open_ended=False), frozenset(spots)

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
