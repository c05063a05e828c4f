"""Proves that clauses cannot be met, by bounds that no run can beat."""

from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from itertools import combinations, product
from math import inf
from time import monotonic

from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.roads import ShortestWays
from truck_fleet_planner.core.snapshot import Clause, Snapshot
from truck_fleet_planner.core.stays import stay_of
from truck_fleet_planner.milp.formulas import Encoder
from truck_fleet_planner.milp.gates import YES, Linear
from truck_fleet_planner.milp.program import Program
from truck_fleet_planner.milp.solver import solve
from truck_fleet_planner.model.formula import At, Atom, atoms
from truck_fleet_planner.model.plan import Do, Status
from truck_fleet_planner.mtl.syntax import first_tick, horizon_s, last_tick
from truck_fleet_planner.mtl.ticks import EVER, Ticks, contains, difference
from truck_fleet_planner.planning.formulas.forecast import missed
from truck_fleet_planner.planning.formulas.screening import parts_named

_MOST_TICKS = 1500
_MOST_ATOMS = 12


class Prover:
    """Says "cannot be met" only of what it proves, and ignores closures, as they may end."""

    def __init__(self, network: Network, solver: str) -> None:
        self._network, self._solver = network, solver
        self._tried: frozenset[str] = frozenset()

    def refusals(
        self,
        snapshot: Snapshot,
        clauses: Mapping[str, Clause],
        unmet: Collection[str],
        deadline: float,
    ) -> dict[str, str]:
        """Return a proof, in words, for those of the unmet clauses that have one."""
        bounds, refused = _Bounds(self._network, self._hauls, snapshot), {}
        for key in unmet:
            if missed(clauses[key], snapshot.tick, bounds.may, bounds.must):
                refused[key] = f"it cannot be met: {bounds.why(clauses[key])}"
        if refused or clauses.keys() <= self._tried:
            return refused
        self._tried = frozenset(clauses)
        conflict = dict(clauses)
        if not self._conflict(bounds, conflict.values(), deadline):
            return {}
        for key in clauses:
            rest = {other: each for other, each in conflict.items() if other != key}
            conflict = rest if self._conflict(bounds, rest.values(), deadline) else conflict
        if conflict.keys().isdisjoint(unmet):
            return {}
        key = [each for each in conflict if each in unmet][-1]
        others = [f"{x.text} (of {x.owner})" for other, x in conflict.items() if other != key]
        cause = f"along with {' and '.join(others)}" if others else "in any order of hauls"
        stays = "".join(f", as {stay}" for each in conflict.values() for stay in bounds.stays(each))
        return {key: f"it cannot be met {cause}{stays}"}

    @cached_property
    def _hauls(self) -> ShortestWays:
        network = self._network
        ways = ((a, b) for a, onward in network.ways[True].items() for b in onward)
        return ShortestWays(
            network.yard.node, ((a, b, network.drive_s(a, b, True)) for a, b in ways)
        )

    def _conflict(self, bounds: "_Bounds", clauses: Collection[Clause], deadline: float) -> bool:
        """Whether the clauses conflict even if trailers could jump between places."""
        now = bounds.snapshot.tick
        finite = [each.last + horizon_s(each.formula) for each in clauses if each.last < inf]
        endless = [now + 2 * horizon_s(each.formula) for each in clauses if each.last == inf]
        end = int(max(finite + endless, default=now))
        first = min((each.first for each in clauses), default=now)
        named = list(dict.fromkeys(atom for each in clauses for atom in atoms(each.formula)))
        # Counts would need every trailer, and long formulas a grid too coarse to prove anything.
        too_large = end - first > _MOST_TICKS or len(named) > _MOST_ATOMS
        if too_large or any(parts_named(x.formula)[1] for x in clauses) or monotonic() > deadline:
            return False
        program, cells = Program(), range(min(first, now), end + 2)
        values = {atom: [bounds.variable(program, atom, tick) for tick in cells] for atom in named}
        for clause in clauses:
            for atom, tick in product(atoms(clause.formula), range(clause.first, now)):
                variable, held = (
                    values[atom][tick - cells[0]],
                    contains(clause.past.get(atom, ()), tick),
                )
                program.lower[variable] = program.upper[variable] = float(held)
        for one, other, signs, limit in self._relations(named):
            for pair in zip(
                values[one][now - cells[0] :], values[other][now - cells[0] :], strict=True
            ):
                program.require(zip(pair, signs, strict=True), upper=limit)
        encoder = Encoder(
            program, self._network.step_s, cells, lambda x, cell: Linear(((values[x][cell], 1.0),))
        )
        for clause in clauses:
            last = min(clause.last, end - horizon_s(clause.formula))
            for holds in encoder.throughout(clause.formula, clause.first, last).values():
                if holds != YES and last >= clause.first:
                    program.require(holds.terms, lower=1 - holds.constant)
        time_limit_s = max(deadline - monotonic(), 0.1)
        return (
            solve(program, solver=self._solver, time_limit_s=time_limit_s).status
            is Status.INFEASIBLE
        )

    def _relations(self, named: list[Atom]) -> Iterator[tuple[At, At, tuple[int, int], int]]:
        """Yield rows on two atoms: a trailer stands at one node, and a node has limited room."""
        stores, nodes = self._network.stores_of, self._network.yard.node
        for one, other in combinations((each for each in named if isinstance(each, At)), 2):
            here, there = stores(one.place), stores(other.place)
            same = one.trailer == other.trailer
            if (
                here.isdisjoint(there)
                if same
                else sum(nodes[x].capacity for x in here | there) == 1
            ):
                yield one, other, (1, 1), 1
            if same and here <= there:
                yield one, other, (1, -1), 0
            if same and there <= here:
                yield one, other, (-1, 1), 0


class _Bounds:
    """When each atom could hold with a truck always at hand, and when nothing can stop it."""

    def __init__(self, network: Network, hauls: ShortestWays, snapshot: Snapshot) -> None:
        self._network, self._hauls, self.snapshot = network, hauls, snapshot
        self._known: dict[Atom, tuple[Ticks, Ticks]] = {}

    def may(self, atom: Atom) -> Ticks:
        return self._bounds(atom)[0]

    def must(self, atom: Atom) -> Ticks:
        return self._bounds(atom)[1]

    def variable(self, program: Program, atom: Atom, tick: int) -> int:
        past = tick < self.snapshot.tick
        lower, upper = contains(self.must(atom), tick), contains(self.may(atom), tick)
        return program.variable(lower=float(lower and not past), upper=float(upper or past))

    def stays(self, clause: Clause) -> Iterator[str]:
        """Name the missions whose stays hold the clause's trailers or fill its places."""
        named = [x for x in atoms(clause.formula) if isinstance(x, At)]
        single = {
            node
            for x in named
            if len(nodes := self._network.stores_of(x.place)) == 1
            for node in nodes
        }
        for name, state in self.snapshot.trailers.items():
            concerned = state.node in single or any(x.trailer == name for x in named)
            if concerned and (end_s := self._held_until_s(name)) > self.snapshot.now_s:
                mission = state.goals[0].mission
                yield f"{name} stays at {state.node} for {mission} until {end_s:.0f} s"

    def why(self, clause: Clause) -> str:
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
        work_s = self._hauls.by_node(nodes, backward=True)[state.node] + network.handling.unhitch_s
        soonest_s = (
            max(self.snapshot.now_s, held_s) + work_s + network.handling.hitch_s * (not lifting)
        )
        if soonest_s == inf:
            return (), ()
        may: Ticks = ((first_tick(soonest_s, step_s), inf),)
        if len(nodes) == 1 and network.yard.node[min(nodes)].capacity == 1:
            others_s = [self._held_until_s(x) for x, each in states.items() if each.node in nodes]
            may = difference(may, tuple((0, last_tick(x, step_s)) for x in others_s if x > 0))
        return may, ()
