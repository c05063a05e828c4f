"""Says which trailers had better wait outside, though their gate has room."""

from collections.abc import Collection
from functools import cached_property
from math import inf

from truck_fleet_planner.core.reasons import Cause, Reason
from truck_fleet_planner.dispatch.formulas.tracker import FormulaTracker
from truck_fleet_planner.dispatch.state.live import LiveTrailer
from truck_fleet_planner.dispatch.state.yard import YardState
from truck_fleet_planner.model.duty import shared
from truck_fleet_planner.model.yard import Kind
from truck_fleet_planner.mtl.syntax import horizon_s


class Admission:
    """Judges entries at one instant. A trailer that has entered cannot be sent out again."""

    def __init__(self, state: YardState, formulas: FormulaTracker) -> None:
        self._state, self._network, self._yard = state, state.network, state.network.yard
        self._rules = formulas.rules.in_force.values()

    def lacks(self, trailer: LiveTrailer) -> Reason | None:
        """Name what a trailer is to wait for before it enters, if anything."""
        gate = trailer.node or ""
        places = self._room([gate]) - sum(each.node == gate for each in self._inside)
        if places <= 0:
            return None
        if places == 1 and self._would_lock_in(trailer, gate):
            return Reason(Cause.DOOR_TAKEN, f"room beyond {gate}")
        if self._would_be_left(trailer, gate, is_last_place=places == 1):
            return Reason(Cause.NO_TRUCK, "a truck that is on duty")
        return None

    def _would_lock_in(self, trailer: LiveTrailer, gate: str) -> bool:
        """Whether it would have to stay at the gate, in the way of others that have work."""
        network, yard = self._network, self._yard
        if trailer.goals and trailer.goals[0].leaves and gate in trailer.goals[0].nodes:
            return False
        if not self._exits:
            # Two trucks can swap trailers in a full yard. For one, no trailer could ever move.
            is_alone = len(network.trucks) == 1 and len(network.stores) > 1
            return is_alone and self._free(network.stores, gate) <= 1
        if gate in yard.dead_ends and gate not in self._exits:
            return self._free(network.stores, gate) <= 1
        if any(self._free(goal.nodes, gate) > 0 for goal in trailer.goals[:1]):
            return False
        if not (trailer.self_driven or len(self._state.trucks) > len(network.trucks)):
            aside = (self._sidings & network.accepting(trailer.attributes)) - {gate}
            return self._free(aside, gate) <= (gate not in yard.dead_ends)
        # Road trucks come in by themselves, so a queue of them soon takes every place. The fleet
        # must rest somewhere too, and cannot share a slot with one.
        rests = self._room(network.chargers) + sum(not each.self_driven for each in self._inside)
        resting = max(0, len(network.trucks) - rests) * trailer.self_driven
        return self._free(yard.places.get(Kind.PARKING.value, ()), gate) <= resting

    def _would_be_left(self, trailer: LiveTrailer, gate: str, *, is_last_place: bool) -> bool:
        """Whether no truck could fetch it, while it held up road trucks or a rule's time ran."""
        state = self._state
        if trailer.self_driven or any(gate in goal.nodes for goal in trailer.goals[:1]):
            return False
        haulers = self._network.haulers(trailer.attributes)
        if not (off := shared([state.trucks[name].time_off for name in haulers])):
            return False
        rules = (x for x in self._rules if x.each is None or x.each.matches(trailer.attributes))
        allowed_s = min(filter(None, (horizon_s(each.always) for each in rules)), default=inf)
        if off.until_s - state.now_s > allowed_s:
            return off.from_s <= state.now_s + min(allowed_s, self._fetch_s(gate))
        is_off = off.from_s <= state.now_s
        is_in_the_way = is_last_place and any(each.self_driven for each in self._known)
        return is_off and (allowed_s < inf or is_in_the_way)

    def _fetch_s(self, gate: str) -> float:
        """Return how long a truck may take to end a haul and come to a gate."""
        network, seconds = self._network, self._state.roads.seconds_to(gate, False)
        handling_s = network.hitch_s + network.unhitch_s + network.handling.docking_s
        return handling_s + 2 * float(seconds[seconds < inf].max())

    @cached_property
    def _known(self) -> list[LiveTrailer]:
        missions = self._state.missions
        return [missions.trailers[name] for name in missions.states]

    @cached_property
    def _inside(self) -> list[LiveTrailer]:
        return [each for each in self._known if each.inside]

    @cached_property
    def _exits(self) -> set[str]:
        """The nodes that are needed by the trailers which are to leave the yard."""
        leaving = (x for x in self._inside if any(y.request.leaves for y in x.missions))
        return set().union(*{goal.nodes for each in leaving for goal in each.goals})

    @cached_property
    def _sidings(self) -> frozenset[str]:
        """The stores, less the gates that lie on a way through."""
        yard = self._yard
        gates = (yard.places.get(x.value, frozenset()) for x in (Kind.ARRIVAL, Kind.DEPARTURE))
        return self._network.stores.difference(*(each - yard.dead_ends for each in gates))

    def _room(self, nodes: Collection[str]) -> int:
        return sum(self._yard.node[node].capacity for node in nodes)

    def _free(self, nodes: Collection[str], gate: str) -> int:
        """Count the places at some nodes. Any trailer that is hitched or at the gate needs one."""
        return self._room(nodes) - sum(
            x.node in nodes or x.node in (None, gate) for x in self._inside
        )
