"""Bounds that no run can beat on where the trailers may stand, and must."""

from collections.abc import Iterator
from math import inf

from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.roads import ShortestWays
from truck_fleet_planner.core.snapshot import Clause, Snapshot
from truck_fleet_planner.core.stays import stay_of
from truck_fleet_planner.model.formula import At, Atom, atoms
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.mtl.syntax import first_tick, last_tick
from truck_fleet_planner.mtl.ticks import EVER, Ticks, difference
from truck_fleet_planner.planning.formulas.screening import parts_named


class Bounds:
    """When each atom could hold with a truck always at hand, and when nothing can stop it."""

    def __init__(self, network: Network, hauls: ShortestWays, snapshot: Snapshot) -> None:
        self._network, self._hauls, self.snapshot = network, hauls, snapshot
        self._known: dict[Atom, tuple[Ticks, Ticks]] = {}
        self.tick = min(snapshot.tick, first_tick(snapshot.now_s, network.step_s))
        """The first tick that is open, as hauls that take no time may yet end at this instant."""

    def may(self, atom: Atom) -> Ticks:
        """Return the ticks at which some run could make an atom hold."""
        return self._bounds(atom)[0]

    def must(self, atom: Atom) -> Ticks:
        """Return the ticks at which an atom holds in every run."""
        return self._bounds(atom)[1]

    def knows_past(self, clause: Clause) -> bool:
        """Whether no report of a hitch or an unhitch that has begun can change a clause's past."""
        named, counts = parts_named(clause.formula)
        next_steps = {step.truck: step for step in reversed(self.snapshot.committed)}
        handled = {x.trailer for x in next_steps.values() if x.do in (Do.HITCH, Do.UNHITCH)}
        return not handled if counts else handled.isdisjoint(named)

    def stays(self, clause: Clause) -> Iterator[str]:
        """Name the missions whose stays hold the clause's trailers or fill its places."""
        named = [x for x in atoms(clause.formula) if isinstance(x, At)]
        places = (self._network.stores_of(atom.place) for atom in named)
        single = {min(nodes) for nodes in places if len(nodes) == 1}
        for name, state in self.snapshot.trailers.items():
            concerned = state.node in single or any(x.trailer == name for x in named)
            if concerned and (end_s := self._held_until_s(name)) > self.snapshot.now_s:
                mission = state.goals[0].mission
                yield f"{name} stays at {state.node} for {mission} until {end_s:.0f} s"

    def why(self, clause: Clause) -> str:
        """Say which of the bounds bear on a clause that they rule out."""
        reasons = list(self.stays(clause))
        for atom in (x for x in atoms(clause.formula) if isinstance(x, At)):
            soonest = next((first for first, last in self.may(atom) if last == inf), inf)
            if soonest == inf:
                reasons.append(f"{atom.trailer} cannot be brought to {atom.place}")
            elif soonest > self.snapshot.tick:
                time_s = soonest * self._network.step_s
                reasons.append(f"{atom.trailer} cannot be at {atom.place} before {time_s:g} s")
        return "; ".join(reasons) or "what has happened already rules it out"

    def _held_until_s(self, name: str) -> float:
        """Return the end of a timed stay that has begun."""
        state, now_s = self.snapshot.trailers[name], self.snapshot.now_s
        lifted = any(x.trailer == name and x.do is Do.HITCH for x in self.snapshot.committed)
        if state.outside or lifted or not state.goals or state.goals[0].until_released:
            return -inf
        stay = stay_of(state.goals[0], state.node, state.since_s)
        return stay.end_s if stay and stay.start_s <= now_s else -inf

    def _bounds(self, atom: Atom) -> tuple[Ticks, Ticks]:
        if atom not in self._known:
            self._known[atom] = self._standing(atom) if isinstance(atom, At) else (EVER, ())
        return self._known[atom]

    def _standing(self, atom: At) -> tuple[Ticks, Ticks]:
        network, states, step_s = self._network, self.snapshot.trailers, self._network.step_s
        state, nodes = states.get(atom.trailer), network.stores_of(atom.place)
        if state is None or state.outside or state.node is None:
            return EVER if nodes else (), ()
        held_s = self._held_until_s(atom.trailer)
        if state.node in nodes:
            return EVER, ((0, last_tick(held_s, step_s)),) if held_s > -inf else ()
        lifting = any(step.trailer == atom.trailer for step in self.snapshot.committed)
        handling_s = network.handling.unhitch_s + (0.0 if lifting else network.handling.hitch_s)
        haul_s = self._hauls.by_node(nodes, backward=True)[state.node]
        soonest_s = max(self.snapshot.now_s, held_s) + haul_s + handling_s * (not state.self_driven)
        if soonest_s == inf:
            return (), ()
        may: Ticks = ((first_tick(soonest_s, step_s), inf),)
        if len(nodes) == 1 and network.yard.node[min(nodes)].capacity == 1:
            others_s = [self._held_until_s(x) for x, each in states.items() if each.node in nodes]
            may = difference(may, tuple((0, last_tick(x, step_s)) for x in others_s if x > 0))
        return may, ()
