"""One window of the receding horizon, solved on the lane-level model."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import groupby
from math import inf
from time import monotonic
from typing import NamedTuple

from truck_fleet_planner.milp.lane_flow import Act, Arc, Itineraries, LaneFlow
from truck_fleet_planner.milp.lane_problem import Crew, LaneProblem, Load, Resource, Start
from truck_fleet_planner.milp.solver import solve
from truck_fleet_planner.model.plan import Do, Status
from truck_fleet_planner.planning.options import RollingOptions
from truck_fleet_planner.planning.outlook import Outlook
from truck_fleet_planner.planning.places import Places
from truck_fleet_planner.planning.routing.roads import Roads
from truck_fleet_planner.planning.routing.untangle import Untangler, Wish
from truck_fleet_planner.planning.site import Site
from truck_fleet_planner.planning.snapshot import Step
from truck_fleet_planner.planning.window.batteries import Batteries
from truck_fleet_planner.planning.window.errands import Agenda, Errand, about_to_leave
from truck_fleet_planner.planning.window.ground import Ground, can_move, held_by, horizon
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


def window_size(site: Site, outlook: Outlook, options: RollingOptions) -> int:
    """Estimate a window's number of variables without building it."""
    arcs = len(site.yard.lane) + len(site.yard.nodes)
    trucks = sum(map(can_move, outlook.trucks.values()))
    hauls = sum(bool(each.goals) or each.node is None for each in outlook.trailers.values())
    return arcs * horizon(site, options) * (1 + min(hauls, 2 * trucks))


def plan_window(site: Site, outlook: Outlook, options: RollingOptions) -> Window:
    """Plan the next steps, looking further if nothing can get closer within the usual window."""
    deadline = monotonic() + options.time_limit_s
    window = _WindowModel(Ground(site, outlook, options), options, deadline)
    steps = window.solve(window.ground.horizon) if window.has_traffic() else []
    if steps is None:
        return Window(None, window.cut_short, review_s=window.review_s())
    stalled = not steps and window.has_work_waiting()
    if stalled:
        # A way out begins with steps back, which the next window would undo.
        steps = [step._replace(pinned=True) for step in window.way_out()]
    charges = window.charges(steps)
    return Window((*steps, *charges), window.cut_short, stalled and not steps, window.review_s())


class _WindowModel:
    def __init__(self, ground: Ground, options: RollingOptions, deadline: float) -> None:
        self.ground, self._options, self._deadline = ground, options, deadline
        self.cut_short = False
        self._site, self._outlook = ground.site, ground.outlook
        self._batteries = Batteries(ground)
        self._errands = Agenda(ground, self._batteries.must_drop).errands
        self._refills = self._batteries.refills(self._errands)
        self._hauls = {
            name: self._batteries.affordable(name, self._errands) for name in ground.trucks
        } | dict.fromkeys(self._refills, frozenset[str]())
        self._rationed: set[str] = set()
        """Trucks whose battery was seen to bind. Each has a flow of its own."""
        self._rings: list[frozenset[tuple[str, str]]] = []

    def has_traffic(self) -> bool:
        """Whether any truck has a reason to move."""
        return any(map(self._is_taken_up, self._errands.values())) or self.has_work_waiting()

    def has_work_waiting(self) -> bool:
        """Whether something could be done now if the way were clear."""
        return bool(self._wishes())

    def way_out(self) -> list[Step]:
        """Return steps that end a stall, from a search through the knot or a longer window."""
        if self._options.progress:
            roads = Roads(self._site, self._outlook.closed_lanes, self._outlook.blocked_nodes)
            for wish in self._wishes()[:_MOST_SEARCHES]:
                if steps := Untangler(self._site, roads, self._outlook, wish).steps():
                    return steps
        for doublings in range(1, _MOST_DOUBLINGS + 1):
            if monotonic() < self._deadline and (
                steps := self.solve(self.ground.horizon << doublings)
            ):
                return steps
        return []

    def review_s(self) -> float:
        """Return when the next stay, goal or ban comes into view or falls due."""
        ground, now_s, times = self.ground, self._outlook.now_s, []
        for trailer in self._outlook.trailers.values():
            times += [trailer.free_s, trailer.leaves_s or inf]
            times += [goal.ready_s for goal in trailer.goals[:1]]
            times += [end for ban in trailer.keep_out for end in (ban.from_s, ban.to_s + 1)]
        leads_s = (0.0, ground.horizon * ground.tick_s / 2, ground.notice_s, 2 * ground.notice_s)
        reviews = [time_s - lead_s for time_s in times if time_s > now_s for lead_s in leads_s]
        return min([self._batteries.review_s(), *(t for t in reviews if t > now_s)])

    def solve(self, steps: int) -> list[Step] | None:
        """Solve over so many steps, adding battery and ring rows only where they prove needed."""
        while True:
            flow = LaneFlow(self._problem(steps))
            scale = Objective(flow, self.ground, self._errands, self._options.progress).price(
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
        ground, last = self.ground, {step.truck: step for step in steps}
        for name, truck in ground.trucks.items():
            node = last[name].target if name in last else truck.node
            if node not in self._site.chargers or not truck.takes_work:
                continue
            until_kwh, most_s = self._batteries.top_up_kwh(name), ground.horizon * ground.tick_s
            if (refill := self._refills.get(name)) and name not in last:
                until_kwh, most_s = refill.until_kwh, inf
            elif refill:
                most_s = ground.tick_s
            needed_s = (until_kwh - truck.energy_kwh) / self._site.yard.node[node].charge_kw * 3600
            if needed_s > 0:
                start_s = last[name].end_s if name in last else max(truck.free_s, ground.origin_s)
                needed_s = max(self._site.round_up(needed_s), self._site.step_s)
                end_s = start_s + min(needed_s, most_s, _LONGEST_CHARGE_S)
                yield Step(name, Do.CHARGE, node, node, None, start_s, end_s)

    def _is_taken_up(self, errand: Errand) -> bool:
        hitched = self._outlook.trailers[errand.trailer].node is None
        return hitched or any(errand.trailer in hauls for hauls in self._hauls.values())

    def _wishes(self) -> list[Wish]:
        """List the charger trips and the hauls that nothing but traffic holds up."""
        trips = [
            Wish(frozenset([refill.charger]), truck=name)
            for name, refill in self._refills.items()
            if refill.charger and refill.charger != self.ground.trucks[name].node
        ]
        due_s = self.ground.time_at(1)
        return trips + [
            Wish(frozenset([errand.target]), trailer=errand.trailer)
            for errand in sorted(self._errands.values(), key=lambda errand: -errand.weight)
            if self._is_taken_up(errand) and max(errand.hitch_from_s, errand.drop_from_s) <= due_s
        ]

    def _problem(self, steps: int) -> LaneProblem:
        ground, site = self.ground, self._site
        fixed: Counter[int] = Counter()
        taken: Counter[tuple[Resource, int]] = Counter()
        for name, trailer in self._outlook.trailers.items():
            room = site.room[trailer.node] if trailer.node and name not in self._errands else ()
            if about_to_leave(ground, trailer):
                leaves = ground.after_committed(trailer.leaves_s or 0.0)
                taken.update((each, step) for each in room for step in range(leaves))
            else:
                fixed.update(room)
        for truck in ground.trucks.values():
            busy = range(ground.after_committed(truck.free_s))
            taken.update((each, step) for each in held_by(site, truck) for step in busy)
        loads = [self._load(errand) for errand in self._errands.values()]
        held = {truck.trailer for truck in ground.trucks.values()} - self._errands.keys()
        loads += [Load(name, None, {}, {}) for name in sorted(filter(None, held))]
        return LaneProblem(
            ground.network(fixed), self._crews(), tuple(loads), steps, taken, overrun=True
        )

    def _load(self, errand: Errand) -> Load:
        node, first_step = self._outlook.trailers[errand.trailer].node, self.ground.first_step
        hitchable = node is not None and errand.hitch_from_s < inf
        hitch_from = {errand.origin: first_step(errand.hitch_from_s)} if hitchable else {}
        drop_step = first_step(errand.drop_from_s - self._site.unhitch_s)
        return Load(errand.trailer, node, hitch_from, {errand.target: drop_step})

    def _crews(self) -> tuple[Crew, ...]:
        groups = defaultdict(list)
        for name, truck in self.ground.trucks.items():
            bound_for_charger = name in self._refills and self._refills[name].charger
            alone = bound_for_charger or name in self._rationed or not truck.takes_work
            step = self.ground.after_committed(truck.free_s)
            start = Start(
                self._site.trucks[name], truck.node, truck.energy_kwh, step, truck.trailer
            )
            groups[self._hauls[name], name if alone else None].append(start)
        return tuple(Crew(tuple(starts), hauls) for (hauls, _), starts in groups.items())

    def _energy_rows(
        self, name: str, arcs: list[Arc], steps: int
    ) -> Iterator[tuple[list[tuple[int, float]], float]]:
        """Yield terms and their limit: the floor holds, and a charger stays within reach."""
        batteries, truck = self._batteries, self.ground.trucks[name]
        spare_kwh = max(0.0, batteries.spare_kwh(name))
        drives = [
            (arc.variable, batteries.use_kwh(name, arc.length_m, arc.steps, bool(arc.trailer)))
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
        places = Places(self._site, self._outlook.trucks, self._outlook.trailers)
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
        start_s, end_s = self.ground.time_at(arc.tail.step), self.ground.time_at(arc.head.step)
        return Step(name, _DO[arc.act], arc.tail.node, arc.head.node, arc.trailer, start_s, end_s)
