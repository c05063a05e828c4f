"""One window of the receding horizon, solved on the lane-level model."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import groupby
from math import inf
from time import monotonic
from typing import NamedTuple

from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.roads import Roads
from truck_fleet_planner.core.snapshot import Step
from truck_fleet_planner.milp.lane.flow import Act, Arc, Itineraries, LaneFlow
from truck_fleet_planner.milp.lane.problem import (
    Crew,
    LaneProblem,
    Resource,
    TrailerFlow,
    TruckFlow,
)
from truck_fleet_planner.milp.solver import solve
from truck_fleet_planner.model.plan import Do, Status
from truck_fleet_planner.planning.occupancy import Occupancy
from truck_fleet_planner.planning.options import RollingOptions
from truck_fleet_planner.planning.projected import ProjectedYard
from truck_fleet_planner.planning.routing.deadlock_search import DeadlockSearch, Destination
from truck_fleet_planner.planning.window.batteries import Batteries
from truck_fleet_planner.planning.window.errands import Agenda, Errand, about_to_leave
from truck_fleet_planner.planning.window.grid import Grid, can_move, held_by, horizon
from truck_fleet_planner.planning.window.objective import EFFORT, Objective

_DO = {Act.DRIVE: Do.DRIVE, Act.HITCH: Do.HITCH, Act.UNHITCH: Do.UNHITCH}
_LONGEST_CHARGE_S = 60.0
_MOST_SEARCHES = 2
_MOST_DOUBLINGS = 2


class Window(NamedTuple):
    """The steps that follow the committed ones."""

    steps: tuple[Step, ...] | None
    """In an order in which they can be run one at a time; None if the solver found no plan."""
    cut_short: bool = False
    """The time limit ended a solve."""
    stalled: bool = False
    """Work is waiting, and no window that could be solved brings any of it closer."""
    review_s: float = inf
    """When the passing of time alone will call for another window."""


def window_size(network: Network, yard: ProjectedYard, options: RollingOptions) -> int:
    """Estimate a window's number of variables without building it."""
    arcs = len(network.yard.lane) + len(network.yard.nodes)
    trucks = sum(map(can_move, yard.trucks.values()))
    hauls = sum(bool(each.goals) or each.node is None for each in yard.trailers.values())
    return arcs * horizon(network, options) * (1 + min(hauls, 2 * trucks))


def plan_window(network: Network, yard: ProjectedYard, options: RollingOptions) -> Window:
    """Plan the next steps, looking further if nothing can get closer within the usual window."""
    deadline = monotonic() + options.time_limit_s
    window = _WindowModel(Grid(network, yard, options), options, deadline)
    steps = window.solve(window.grid.horizon) if window.has_traffic() else []
    if steps is None:
        return Window(None, window.cut_short, review_s=window.review_s())
    stalled = not steps and window.has_work_waiting()
    if stalled:
        # A way out begins with steps back, which the next window would undo.
        steps = [step._replace(pinned=True) for step in window.way_out()]
    charges = window.charges(steps)
    return Window((*steps, *charges), window.cut_short, stalled and not steps, window.review_s())


class _WindowModel:
    def __init__(self, grid: Grid, options: RollingOptions, deadline: float) -> None:
        self.grid, self._options, self._deadline = grid, options, deadline
        self.cut_short = False
        self._network, self._yard = grid.network, grid.yard
        self._batteries = Batteries(grid)
        self._errands = Agenda(grid, self._batteries.must_drop).errands
        self._refills = self._batteries.refills(self._errands)
        self._hauls = {
            name: self._batteries.affordable(name, self._errands) for name in grid.trucks
        } | dict.fromkeys(self._refills, frozenset[str]())
        self._rationed: set[str] = set()
        """Trucks whose battery was seen to bind. Each has a flow of its own."""
        self._rings: list[frozenset[tuple[str, str]]] = []

    def has_traffic(self) -> bool:
        """Whether any truck has a reason to move."""
        return any(map(self._is_taken_up, self._errands.values())) or self.has_work_waiting()

    def has_work_waiting(self) -> bool:
        """Whether something could be done now if the way were clear."""
        return bool(self._destinations())

    def way_out(self) -> list[Step]:
        """Return steps that end a stall, from a search through the knot or a longer window."""
        if self._options.progress:
            roads = Roads(self._network, self._yard.closed_lanes, self._yard.blocked_nodes)
            for destination in self._destinations()[:_MOST_SEARCHES]:
                if steps := DeadlockSearch(self._network, roads, self._yard, destination).steps():
                    return steps
        for doublings in range(1, _MOST_DOUBLINGS + 1):
            if monotonic() < self._deadline and (
                steps := self.solve(self.grid.horizon << doublings)
            ):
                return steps
        return []

    def review_s(self) -> float:
        """Return when the next stay, goal or ban comes into view or falls due."""
        grid, now_s, times = self.grid, self._yard.now_s, []
        for trailer in self._yard.trailers.values():
            times += [trailer.free_s, trailer.leaves_s or inf]
            times += [goal.ready_s for goal in trailer.goals[:1]]
            times += [end for ban in trailer.bans for end in (ban.from_s, ban.to_s + 1)]
        leads_s = (0.0, grid.horizon * grid.tick_s / 2, grid.notice_s, 2 * grid.notice_s)
        reviews = [time_s - lead_s for time_s in times if time_s > now_s for lead_s in leads_s]
        return min([self._batteries.review_s(), *(t for t in reviews if t > now_s)])

    def solve(self, steps: int) -> list[Step] | None:
        """Solve over so many steps, adding battery and ring rows only where they prove needed."""
        while True:
            flow = LaneFlow(self._problem(steps))
            scale = Objective(flow, self.grid, self._errands, self._options.progress).price(
                self._refills
            )
            self._ration_energy(flow)
            for ring in self._rings:
                flow.forbid_together(ring)
            solution = solve(
                flow.program,
                solver=self._options.solver,
                time_limit_s=max(self._deadline - monotonic(), 1e-3),
                lean=True,
                gap=EFFORT / scale,
            )
            self.cut_short |= solution.status in (Status.FEASIBLE, Status.TIMED_OUT)
            if solution.values is None:
                return None
            itineraries = flow.itineraries(solution.values)
            overdrawn = self._overdrawn(itineraries, steps) - self._rationed
            ordered, ring = self._in_order(itineraries)
            if not overdrawn and not ring:
                return ordered
            self._rationed |= overdrawn
            self._rings += [ring] if ring else []

    def charges(self, steps: list[Step]) -> Iterator[Step]:
        """Yield a charge for each truck that ends its steps at a charger and has use for one."""
        grid, last = self.grid, {step.truck: step for step in steps}
        for name, truck in grid.trucks.items():
            node = last[name].target if name in last else truck.node
            if node not in self._network.chargers or not truck.takes_work:
                continue
            until_kwh, most_s = self._batteries.top_up_kwh(name), grid.horizon * grid.tick_s
            if (refill := self._refills.get(name)) and name not in last:
                until_kwh, most_s = refill.until_kwh, inf
            elif refill:
                most_s = grid.tick_s
            needed_s = (
                (until_kwh - truck.energy_kwh) / self._network.yard.node[node].charge_kw * 3600
            )
            if needed_s > 0:
                start_s = last[name].end_s if name in last else max(truck.free_s, grid.origin_s)
                needed_s = max(self._network.round_up(needed_s), self._network.step_s)
                end_s = start_s + min(needed_s, most_s, _LONGEST_CHARGE_S)
                yield Step(name, Do.CHARGE, node, node, None, start_s, end_s)

    def _is_taken_up(self, errand: Errand) -> bool:
        hitched = self._yard.trailers[errand.trailer].node is None
        return hitched or any(errand.trailer in hauls for hauls in self._hauls.values())

    def _destinations(self) -> list[Destination]:
        """List the charger trips and the hauls that nothing but traffic holds up."""
        trips = [
            Destination(frozenset([refill.charger]), truck=name)
            for name, refill in self._refills.items()
            if refill.charger and refill.charger != self.grid.trucks[name].node
        ]
        due_s = self.grid.time_at(1)
        return trips + [
            Destination(frozenset([errand.target]), trailer=errand.trailer)
            for errand in sorted(self._errands.values(), key=lambda errand: -errand.weight)
            if self._is_taken_up(errand) and max(errand.hitch_from_s, errand.drop_from_s) <= due_s
        ]

    def _problem(self, steps: int) -> LaneProblem:
        grid, network = self.grid, self._network
        fixed: Counter[int] = Counter()
        taken: Counter[tuple[Resource, int]] = Counter()
        for name, trailer in self._yard.trailers.items():
            room = network.room[trailer.node] if trailer.node and name not in self._errands else ()
            if about_to_leave(grid, trailer):
                leaves = grid.after_committed(trailer.leaves_s or 0.0)
                taken.update((each, step) for each in room for step in range(leaves))
            else:
                fixed.update(room)
        for truck in grid.trucks.values():
            busy = range(grid.after_committed(truck.free_s))
            taken.update((each, step) for each in held_by(network, truck) for step in busy)
        loads = [self._load(errand) for errand in self._errands.values()]
        held = {truck.trailer for truck in grid.trucks.values()} - self._errands.keys()
        loads += [TrailerFlow(name, None, {}, {}) for name in sorted(filter(None, held))]
        return LaneProblem(
            grid.tick_network(fixed), self._crews(), tuple(loads), steps, taken, overrun=True
        )

    def _load(self, errand: Errand) -> TrailerFlow:
        node, first_tick = self._yard.trailers[errand.trailer].node, self.grid.first_tick
        hitchable = node is not None and errand.hitch_from_s < inf
        hitch_from = {errand.origin: first_tick(errand.hitch_from_s)} if hitchable else {}
        drop_step = first_tick(errand.drop_from_s - self._network.unhitch_s)
        return TrailerFlow(errand.trailer, node, hitch_from, {errand.target: drop_step})

    def _crews(self) -> tuple[Crew, ...]:
        groups = defaultdict(list)
        for name, truck in self.grid.trucks.items():
            bound_for_charger = name in self._refills and self._refills[name].charger
            alone = bound_for_charger or name in self._rationed or not truck.takes_work
            step = self.grid.after_committed(truck.free_s)
            start = TruckFlow(
                self._network.trucks[name], truck.node, truck.energy_kwh, step, truck.trailer
            )
            groups[self._hauls[name], name if alone else None].append(start)
        return tuple(Crew(tuple(starts), hauls) for (hauls, _), starts in groups.items())

    def _energy_rows(
        self, name: str, arcs: list[Arc], steps: int
    ) -> Iterator[tuple[list[tuple[int, float]], float]]:
        """Yield terms and their limit: the floor holds, and a charger stays within reach."""
        batteries, truck = self._batteries, self.grid.trucks[name]
        spare_kwh = max(0.0, batteries.spare_kwh(name))
        drives = [
            (arc.variable, batteries.use_kwh(name, arc.length_m, arc.ticks, bool(arc.trailer)))
            for arc in arcs
            if arc.act in _DO
        ]
        yield drives, spare_kwh
        ends = [
            (arc.variable, self._finish_kwh(name, arc.tail.node, arc.trailer))
            for arc in arcs
            if arc.act is Act.END
        ]
        idle_kwh = batteries.use_kwh(name, 0.0, steps, False)
        now_kwh = self._finish_kwh(name, truck.node, truck.trailer)
        yield drives + ends, max(spare_kwh - idle_kwh, now_kwh + min(idle_kwh, spare_kwh))

    def _finish_kwh(self, name: str, node: str, trailer: str | None) -> float:
        return self._batteries.finish_kwh(name, node, self._errands.get(trailer or ""))

    def _ration_energy(self, flow: LaneFlow) -> None:
        for index, crew in enumerate(flow.problem.crews):
            if (name := crew.starts[0].truck.id) in self._rationed:
                arcs = [arc for arc in flow.arcs if arc.tail.crew == index]
                for terms, limit_kwh in self._energy_rows(name, arcs, flow.problem.horizon):
                    flow.program.require(terms, upper=limit_kwh + 1e-9)

    def _overdrawn(self, itineraries: Itineraries, steps: int) -> set[str]:
        arcs = defaultdict(list)
        for name, arc in itineraries:
            arcs[name].append(arc)
        return {
            name
            for name in arcs
            for terms, limit_kwh in self._energy_rows(name, arcs[name], steps)
            if sum(kwh for _, kwh in terms) > limit_kwh + 1e-9
        }

    def _in_order(self, itineraries: Itineraries) -> tuple[list[Step], frozenset[tuple[str, str]]]:
        """Put each drive after those that make room for it, or find a ring that has no order."""
        places = Occupancy(self._network, self._yard.trucks, self._yard.trailers)
        ordered: list[Step] = []
        steps = [self._step(name, arc) for name, arc in itineraries if arc.act in _DO]
        for _, together in groupby(steps, key=lambda step: step.start_s):
            drives: list[Step] = []
            for step in together:
                (drives if step.do is Do.DRIVE else ordered).append(step)
            while drives:
                drive = next((each for each in drives if places.open_s(each) < inf), None)
                if drive is None:
                    return [], frozenset((each.source, each.target) for each in drives)
                drives.remove(drive)
                places.drive(drive)
                ordered.append(drive)
        return ordered, frozenset()

    def _step(self, name: str, arc: Arc) -> Step:
        start_s, end_s = self.grid.time_at(arc.tail.tick), self.grid.time_at(arc.head.tick)
        return Step(name, _DO[arc.act], arc.tail.node, arc.head.node, arc.trailer, start_s, end_s)
