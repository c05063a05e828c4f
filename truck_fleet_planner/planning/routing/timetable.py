"""The plan while it is being changed: each truck's firm steps and the task that follows them."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import inf

from truck_fleet_planner.core.snapshot import Purpose, Step, TaskKind
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.planning.projected import ProjectedTrailer, dropped
from truck_fleet_planner.planning.projection import ProjectedStep, Projection
from truck_fleet_planner.planning.routing.reservations import (
    Hold,
    Reservations,
    trailer_holds,
    truck_holds,
)
from truck_fleet_planner.planning.work.people import jobs_in_hand


class Timetable:
    """Keeps reservations in step with the plan.

    Firm steps are committed or pinned, finish a haul whose hitch is, or are a driver's job. The
    rest are soft: they may be replaced, so nothing else counts on a soft haul to make room.
    """

    def __init__(self, projection: Projection) -> None:
        self._network = projection.network
        self._snapshot = snapshot = projection.snapshot
        self._held: dict[str, list[Step]] = {name: [] for name in snapshot.trucks}
        self._hauled: dict[str, list[Step]] = defaultdict(list)
        self._firm: list[Step] = []
        self.soft: dict[str, list[Step]] = {name: [] for name in snapshot.trucks}
        trucks, trailers = dict(projection.start.trucks), dict(projection.start.trailers)
        for done in projection.steps[: projection.committed]:
            self._keep(done.step)
        planned = projection.steps[projection.committed :]
        last_firm = _last_firm(planned, projection)
        for number, (step, truck, trailer) in enumerate(planned):
            if number > last_firm.get(step.truck, -1):
                self.soft[step.truck].append(step)
                continue
            self._keep(step)
            self._firm.append(step)
            trucks[step.truck] = truck
            if step.trailer and trailer:
                trailers[step.trailer] = trailer
        self.yard = replace(projection.start, trucks=trucks, trailers=trailers)
        """The yard after the firm steps."""
        self.reservations = self._reserve(projection)

    def steps(self) -> list[Step]:
        """List the planned steps in an order in which they can be run."""
        soft = [step for steps in self.soft.values() for step in steps]
        return sorted(self._firm + soft, key=lambda step: step.start_s)

    def doing(self) -> dict[str, Purpose]:
        """Return what each truck's soft steps begin with."""
        firsts = (steps[0] for steps in self.soft.values() if steps)
        return {step.truck: step.purpose for step in firsts if step.purpose}

    def rest(self, truck: str) -> tuple[str, float]:
        """Return where a truck's plan ends, and when."""
        if steps := self.soft[truck]:
            return steps[-1].target, steps[-1].end_s
        return self.yard.trucks[truck].node, self.yard.trucks[truck].free_s

    def lift(self, truck: str) -> None:
        """Hide a truck's own reservations from its search. `put` must follow."""
        self.reservations.book(truck, ())
        if hitched := self.yard.trucks[truck].trailer:
            self.reservations.book(("trailer", hitched), ())

    def put(self, truck: str, steps: list[Step]) -> None:
        """Make these the truck's soft steps."""
        self.soft[truck] = steps
        start = self._snapshot.trucks[truck].node
        haul, gone_s = [step for step in steps if step.trailer], inf
        if self.yard.trucks[truck].crew.road_truck:
            gone_s = self._gone_s(haul) if haul else _leaves_s(self.yard.trailers[truck])
        holds = list(truck_holds(self._network, start, self._held[truck] + steps, gone_s))
        holds += self._kept_for(truck) if self._snapshot.kept_clear else ()
        if hitched := self.yard.trucks[truck].trailer:
            self._book_trailer(hitched, haul)
        elif haul:
            rooms = trailer_holds(self._network, haul[0].source, haul, self._gone_s(haul))
            holds += [hold for hold in rooms if hold[1] > -inf]
        self.reservations.book(truck, holds)

    def _kept_for(self, truck: str) -> Iterator[Hold]:
        """Hold the nodes to which a driver has been sent, until the drive into each."""
        for node in (x for x, owner in self._snapshot.kept_clear.items() if owner == truck):
            if any(each.node == node for each in self._snapshot.trucks.values()):
                continue  # Whoever is there must be able to leave.
            steps = (*self._held[truck], *self.soft[truck])
            until_s = next((step.start_s for step in steps if step.target == node), inf)
            yield self._network.berth[node][0], -inf, until_s, 1

    def _keep(self, step: Step) -> None:
        self._held[step.truck].append(step)
        if step.trailer:
            self._hauled[step.trailer].append(step)

    def _reserve(self, projection: Projection) -> Reservations:
        standing: Counter[int] = Counter()
        moving = []
        for name, trailer in self.yard.trailers.items():
            if trailer.node and trailer.leaves_s is None and name not in self._hauled:
                standing.update(self._network.room[trailer.node])
            else:
                moving.append(name)
        for step in projection.seized:
            standing.update(self._network.way(step).taken if step.do is Do.DRIVE else ())
        self.reservations = Reservations(self._network, standing)
        self.reservations.book(None, self._ahead_of_committed(projection))
        for name in moving:
            self._book_trailer(name, [])
        for truck, steps in self.soft.items():
            self.put(truck, steps)
        return self.reservations

    def _ahead_of_committed(self, projection: Projection) -> Iterator[Hold]:
        """Keep new steps from going before a committed one, however far off its start is."""
        for step, _, _ in projection.steps[: projection.committed]:
            if step.do is Do.DRIVE and step.start_s > projection.now_s:
                for resource in self._network.way(step).taken:
                    yield resource, -inf, step.start_s, 1

    def _book_trailer(self, name: str, soft: list[Step]) -> None:
        start = self._snapshot.trailers[name].node or next(
            (truck.node for truck in self._snapshot.trucks.values() if truck.trailer == name), None
        )
        if start:
            gone_s = self._gone_s(soft) if soft else _leaves_s(self.yard.trailers[name])
            steps = [*self._hauled.get(name, ()), *soft]
            self.reservations.book(
                ("trailer", name), trailer_holds(self._network, start, steps, gone_s)
            )

    def _gone_s(self, haul: Sequence[Step]) -> float:
        last = haul[-1]
        if last.do is not Do.UNHITCH or not last.trailer:
            return inf
        return self.leaves_s(last.trailer, last.target, last.end_s)

    def leaves_s(self, trailer: str, node: str, unhitched_s: float) -> float:
        """Return when a trailer leaves the yard if it is dropped at a node, or infinity."""
        return _leaves_s(dropped(self.yard.trailers[trailer], node, unhitched_s))


def _leaves_s(trailer: ProjectedTrailer) -> float:
    return inf if trailer.leaves_s is None else trailer.leaves_s


def _last_firm(planned: Sequence[ProjectedStep], projection: Projection) -> dict[str, int]:
    hauling = {name for name, truck in projection.start.trucks.items() if truck.trailer}
    hauling |= jobs_in_hand(projection.start).keys()
    last = {}
    for number, done in enumerate(planned):
        step = done.step
        if step.pinned:
            last[step.truck] = number
        if step.do is Do.UNHITCH and step.truck in hauling:
            hauling.remove(step.truck)
            if _is_still_wanted(step, projection):
                last[step.truck] = number
    return last


def _is_still_wanted(drop: Step, projection: Projection) -> bool:
    """Whether a haul under way is a shunt, or ends where its trailer is still wanted."""
    goal = projection.start.trailers[drop.trailer or ""].next_goal
    shunt = drop.purpose is not None and drop.purpose.kind is TaskKind.SHUNT
    return shunt or bool(goal and drop.target in goal.nodes)
