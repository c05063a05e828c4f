"""Has the router carry out tasks, leaving alone the trucks that already follow theirs."""

from math import inf

from truck_fleet_planner.core.reasons import Cause, Reason
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.planning.routing.router import Router
from truck_fleet_planner.planning.routing.timetable import Timetable
from truck_fleet_planner.planning.work.tasks import (
    Assignment,
    Charge,
    Haul,
    StandBy,
    Task,
)
from truck_fleet_planner.planning.work.work import Work

_SLOWEST_PACE = 2.0


class Execution:
    """Routes only what begins within `notice_s`, so that far-off work reserves no roads."""

    def __init__(self, work: Work, timetable: Timetable, notice_s: float) -> None:
        self._work, self._network, self._roads = work, work.network, work.roads
        self._timetable, self._notice_s = timetable, notice_s
        self._router = Router(work, timetable)
        self.stuck: dict[str, Task] = {}
        """The tasks that found no route, by truck."""
        self.paces: list[float] = []
        """For each newly routed haul, its driving time over what that would be without traffic."""
        self.cut_short = False
        """The deadline left some tasks to the next replan."""

    def _deliver(self) -> None:
        """Route each loaded truck that has no drop to the first that it can reach."""
        for name, options in self._work.deliveries.items():
            if not options or self._is_routed(name, options[0]):
                continue
            if not any(self._router.assign(name, haul) for haul in options):
                self.stuck[name] = options[0]

    def follow(self, assignment: Assignment) -> None:
        """Route the loaded trucks, and then the free ones to their tasks or out of the way."""
        work = self._work
        self._deliver()
        tasks = {
            name: now
            for name, task in {**assignment.tasks, **work.bound}.items()
            if task and work.yard.trucks[name].free_s <= work.yard.now_s + self._notice_s
            if (now := self._part_due(name, task))
        }
        for name in (*work.trucks, *work.bound):
            if name not in tasks and self._is_astray(name):
                self._router.park(name)
        routed = False
        for name in sorted(tasks, key=lambda name: _precedence(work, name, tasks[name])):
            if self._is_routed(name, task := tasks[name]):
                continue
            # One task is always routed, so that the yard moves however little time there is.
            if routed and work.deadline.passed:
                self.cut_short = True
                return
            if self._router.assign(name, task):
                routed = True
                self._note_pace(name, task)
            elif not isinstance(task, StandBy):
                self.stuck[name] = task
                self._router.park(name)

    def waits(self, assignment: Assignment) -> dict[str, Reason]:
        """Say which open hauls found no route, and which are in a truck's queue."""
        routed = {step.trailer for steps in self._timetable.soft.values() for step in steps}
        blocked = {task.trailer for task in self.stuck.values() if isinstance(task, Haul)}
        queued, waits = {haul.trailer: truck for haul, truck in assignment.queued.items()}, {}
        hauls = [*(each[0] for each in self._work.hauls.values()), *self._work.bound.values()]
        for name in {haul.trailer for haul in hauls if haul and not haul.call} - routed:
            if name in blocked:
                waits[name] = Reason(Cause.TRAFFIC, "trucks or trailers block every way")
            elif name in queued:
                waits[name] = Reason(Cause.NO_TRUCK, f"truck {queued[name]} will come for it")
        return waits

    def _part_due(self, name: str, task: Task) -> Task | None:
        """Of a haul whose trailer is not nearly ready, only the drive there is due, if that."""
        if not isinstance(task, Haul):
            return task
        truck, roads = self._work.yard.trucks[name], self._roads
        if not self._work.is_on_duty_for(name, task):
            return None
        arrival_s = truck.free_s + roads.between_s(truck.node, task.origin, False)
        released = self._work.yard.trailers[task.trailer].free_s < inf
        if released and task.hitch_from_s <= arrival_s + self._notice_s:
            return task
        out_of_the_way = not self._work.nuisance(name, task.origin) and task.origin in roads.leaves
        return StandBy(task.origin) if out_of_the_way and not truck.crew.road_truck else None

    def _is_astray(self, name: str) -> bool:
        node, _ = self._timetable.rest(name)
        working = any(step.do is not Do.DRIVE for step in self._timetable.soft[name])
        # Nobody needs the plug of a dead charger, and a low truck may not get back to it.
        waits = node in self._work.yard.dead_chargers and node in self._roads.leaves
        waits |= self._work.yard.trucks[name].crew.road_truck
        return working or (self._work.nuisance(name, node) > 0 and not waits)

    def _is_routed(self, name: str, task: Task) -> bool:
        soft = self._timetable.soft[name]
        if isinstance(task, StandBy):
            only_drives = all(step.do is Do.DRIVE for step in soft)
            return only_drives and self._timetable.rest(name)[0] == task.target
        if isinstance(task, Charge) and soft:
            repowered = any(step.kw != task.kw for step in soft if step.do is Do.CHARGE)
            if repowered or soft[0].do is Do.CHARGE:
                return False
        # A closure or a window's end may have cut the steps short of the task's end.
        ends = (step.purpose for step in soft if step.do in (Do.UNHITCH, Do.CHARGE))
        return next(ends, None) == task.purpose

    def _note_pace(self, name: str, task: Task) -> None:
        haul = [step for step in self._timetable.soft[name] if step.trailer]
        crew = self._work.yard.trucks[name].crew
        if isinstance(task, Haul) and len(haul) > 2 and not crew.road_truck:
            driving_s = task.work_s - self._network.hitch_s - self._network.unhitch_s
            driving_s *= crew.pace
            self.paces.append(min(_SLOWEST_PACE, (haul[-1].start_s - haul[0].end_s) / driving_s))


def _precedence(work: Work, name: str, task: Task) -> tuple[bool, bool, float]:
    firm = isinstance(task, Haul) and task.firm
    return not firm, not isinstance(task, Haul), work.yard.trucks[name].free_s
