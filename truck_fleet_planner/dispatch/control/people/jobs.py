"""Turns a plan's steps into whole jobs for drivers, and keeps the places of those jobs clear."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from math import inf

from truck_fleet_planner.core.snapshot import Snapshot, Step, TaskKind
from truck_fleet_planner.dispatch.control.corrections import Corrections
from truck_fleet_planner.dispatch.control.releases import Releases, by_order
from truck_fleet_planner.dispatch.state.drivers import Job, LiveDriver
from truck_fleet_planner.dispatch.state.trucks import LiveTruck
from truck_fleet_planner.dispatch.state.yard import YardState
from truck_fleet_planner.model.plan import Do

_LAPSED_KEPT = 8


class Jobs:
    """A job follows the plan, and the planner is told to keep to the job.

    Nothing here holds a step back that the plan has put before the driver's, so the order of the
    plan still rules out deadlock.
    """

    def __init__(self, state: YardState, releases: Releases, corrections: Corrections) -> None:
        self._state, self._releases, self._corrections = state, releases, corrections

    def drivers(self) -> list[tuple[LiveTruck, LiveDriver]]:
        """List the trucks that have a driver."""
        return [(truck, truck.driver) for truck in self._state.trucks.values() if truck.driver]

    def hand_out(self) -> bool:
        """Give the jobs whose first step has been released, and say if there were any.

        A plan that is being made knows of none that is given meanwhile, so that waits.
        """
        given = False
        for truck, driver in self.drivers() if self._releases.promised is None else ():
            if driver.job and not driver.job.trailer and not self._charges(truck, driver.job):
                self.close(truck, "")
            if driver.job is None and (job := self._next_job(truck, driver)):
                driver.job, driver.jobs, given = job, job.number, True
                self._state.touch(truck)
            if driver.job:
                self._send(truck, driver.job)
        return given

    def follow_plan(self) -> None:
        """Change or take back the jobs that a new plan does not do as they were given."""
        for truck, driver in self.drivers():
            if (job := driver.job) is None or not job.trailer:
                continue
            steps = [step for step in _steps(truck) if step.trailer == job.trailer]
            if truck.trailer != job.trailer and not any(step.do is Do.HITCH for step in steps):
                self.close(truck, "it is no longer wanted, or cannot be done now")
                continue
            self._give_way(truck, job)
            drop = next((step for step in steps if step.do is Do.UNHITCH), None)
            if drop and drop.purpose and not job.insisted:
                if drop.target != job.target and job.dropped:
                    self.redirect(truck, job, job.target)
                    continue
                if drop.target != job.target and job.target in job.kept_clear:
                    self._state.keep_clear(truck, job.target, held=False)
                job.kind, job.target, job.mission = (
                    drop.purpose.kind,
                    drop.target,
                    drop.purpose.mission,
                )

    def redirect(self, truck: LiveTruck, job: Job, node: str) -> None:
        """Have the plan end a haul where its driver has ended it."""
        state = self._state
        state.free_nodes(truck)
        job.kind, job.target, job.insisted = TaskKind.SHUNT, node, True
        if state.network.yard.node[node].capacity == 1:
            if owner := state.kept_clear.get(node):
                state.keep_clear(state.trucks[owner], node, held=False)
            state.keep_clear(truck, node, held=True)
        if truck.trailer:
            self._releases.recall(truck)
        else:
            self._releases.void()
        self._releases.enforce()

    def close(self, truck: LiveTruck, why: str) -> None:
        """End a job that no unhitch has ended. With a reason, it is taken back."""
        state, driver = self._state, truck.driver
        assert driver and driver.job
        state.free_nodes(truck)
        job, driver.job = driver.job, None
        state.touch(truck)
        if not why:
            return
        driver.lapsed = [*driver.lapsed[1 - _LAPSED_KEPT :], job]
        state.journal.note(
            "jobs_taken_back", truck=truck.id, trailer=job.trailer, at_s=state.now_s, reason=why
        )
        state.note_change()
        if job.begun and job.trailer:
            self.believe(truck, job)

    def believe(self, truck: LiveTruck, job: Job) -> None:
        """Take a driver's word for a job that the plan no longer has."""
        state, name = self._state, job.trailer or ""
        if truck.driver:
            # A driver who has a trailer that no plan knows of can take no other.
            truck.driver.absent = "" if job.dropped else f"has yet to put {name} down"
        trailer = state.missions.trailers.get(name)
        if not (trailer and trailer.inside and trailer.node):
            return
        if job.dropped and not self._corrections.objection({name: job.target}):
            self._corrections.add({name: job.target})
            return
        has = f"has put it at {job.target}, which is taken" if job.dropped else "has hitched it"
        trailer.stuck = f"{name} is not at {job.source}: the driver of {truck.id} {has}"
        state.missions.review(trailer, state.now_s)
        self._releases.void()
        self._releases.withdraw(lambda _, step: step.do is Do.HITCH and step.trailer == name)

    def brief(self, snapshot: Snapshot) -> Snapshot:
        """Tell a planner who may move which trailer, and where only a driver may go."""
        state, trailers = self._state, dict(snapshot.trailers)
        for truck, driver in self.drivers():
            for name in driver.declined.keys() & trailers.keys():
                able = trailers[name].trucks
                able = state.haulers(state.missions.trailers[name]) if able is None else able
                trailers[name] = trailers[name]._replace(trucks=able - {truck.id})
        for truck, driver in self.drivers():
            if driver.job and (name := driver.job.trailer or "") in trailers:
                trailers[name] = trailers[name]._replace(trucks=frozenset([truck.id]))
        dead_ends = state.network.yard.dead_ends
        kept = {node: owner for node, owner in state.kept_clear.items() if node in dead_ends}
        return replace(snapshot, trailers=trailers, kept_clear=kept)

    def forget_declines(self) -> float:
        """Offer again what was declined long enough ago. Return when more of that is due."""
        state, next_s = self._state, inf
        for _, driver in self.drivers():
            for name, until_s in list(driver.declined.items()):
                if until_s > state.now_s:
                    next_s = min(next_s, until_s)
                else:
                    del driver.declined[name]
                    state.note_change()
        return next_s

    def _next_job(self, truck: LiveTruck, driver: LiveDriver) -> Job | None:
        if (
            truck.withdrawn
            or (driver.absent and not truck.trailer)
            or not (truck.released or truck.trailer)
        ):
            return None
        steps, number, now_s = list(_steps(truck)), driver.jobs + 1, self._state.now_s
        work = [step for step in steps if step.do is not Do.DRIVE]
        if not (work and (purpose := work[0].purpose)):
            return None
        if not (truck.trailer or any(x.step.purpose == purpose for x in truck.released)):
            return None
        if work[0].do is Do.CHARGE:
            return Job(number, TaskKind.CHARGE, truck.node, work[0].target, None, None, now_s)
        drop = next((step for step in work if step.do is Do.UNHITCH), None)
        kind, target = (
            (drop.purpose or purpose).kind if drop else purpose.kind,
            drop.target if drop else purpose.target,
        )
        source = work[0].source if work[0].do is Do.HITCH else truck.node
        return Job(
            number,
            kind,
            source,
            target,
            work[0].trailer,
            purpose.mission,
            now_s,
            begun=bool(truck.trailer),
        )

    def _charges(self, truck: LiveTruck, job: Job) -> bool:
        """Whether a charge goes on. Between two plans a truck that is plugged in has no steps."""
        work = next((step for step in _steps(truck) if step.do is not Do.DRIVE), None)
        if work is None:
            return self._state.changed and truck.node == job.target and not truck.planned
        return work.do is Do.CHARGE and work.target == job.target

    def _give_way(self, truck: LiveTruck, job: Job) -> None:
        """Have a driver wait again where a plan has put another's work first.

        A planner is not told of the kept nodes that lanes lead through, as anyone may pass them.
        """
        state = self._state
        for node in [x for x in job.kept_clear if x not in state.network.yard.dead_ends]:
            tickets = (x for each in state.trucks.values() for x in (*each.released, *each.planned))
            work = (x for x in tickets if x.step.target == node and x.step.do is not Do.DRIVE)
            if (first := min(work, key=by_order, default=None)) and first.step.truck != truck.id:
                state.keep_clear(truck, node, held=False)
                state.touch(truck)

    def _send(self, truck: LiveTruck, job: Job) -> None:
        """Keep each end of a job clear, from when no other truck has to be there first."""
        state = self._state
        ends = [job.source] * bool(job.trailer and not truck.trailer) + [job.target]
        for node in ends:
            is_single = state.network.yard.node[node].capacity == 1
            if is_single and node not in state.kept_clear and not first_at(state, truck, job, node):
                state.keep_clear(truck, node, held=True)
                state.touch(truck)


def first_at(state: YardState, truck: LiveTruck, job: Job, node: str) -> str:
    """Name who must be done at one end of a driver's job before the driver is; empty if nobody."""
    network, locks = state.network, state.locks
    is_target = bool(job.trailer) and node == job.target != job.source
    wanted = dict.fromkeys((network.berth[node][0], *network.room[node] * is_target), 1)
    if rival := locks.rival(truck.holder, wanted):
        return rival
    if all(resource in locks.held_by(truck.holder) for resource in wanted):
        return ""
    own = (x.order for x in truck.planned if x.step.target == node)
    order = next(own, inf)
    ahead = (x for resource in wanted for x in locks.queues.get(resource, ()) if x.order < order)
    first = min(ahead, key=lambda ticket: ticket.order, default=None)
    return f"truck {first.step.truck}" if first and network.yard.node[node].capacity == 1 else ""


def _steps(truck: LiveTruck) -> Iterator[Step]:
    return (ticket.step for ticket in chain(truck.released, truck.planned))
