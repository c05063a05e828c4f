"""Vets and carries out what drivers say of their jobs. Saying a thing twice is harmless."""

from truck_fleet_planner.dispatch.commands import Code, JobEvent, ReportJob, UnwantedError, require
from truck_fleet_planner.dispatch.control.corrections import Corrections
from truck_fleet_planner.dispatch.control.people.jobs import Jobs
from truck_fleet_planner.dispatch.control.releases import Releases
from truck_fleet_planner.dispatch.state.drivers import Job
from truck_fleet_planner.dispatch.state.trucks import LiveTruck
from truck_fleet_planner.dispatch.state.yard import YardState
from truck_fleet_planner.errors import InputError
from truck_fleet_planner.model.flaws import Flaw, refuse, unknown
from truck_fleet_planner.model.plan import Do

_DECLINED_FOR_S = 600.0
"""A trailer is then offered to its driver again, if no other truck has taken it."""
_LONGEST_REASON = 200


class JobReports:
    """The driver knows best, unless that contradicts what another truck or trailer shows."""

    def __init__(
        self, state: YardState, releases: Releases, corrections: Corrections, jobs: Jobs
    ) -> None:
        self._state, self._releases = state, releases
        self._corrections, self._jobs = corrections, jobs

    def vet(self, report: ReportJob) -> str:
        """Raise an `InputError` unless a report is to be carried out. Return any remark."""
        require("truck", report.truck, self._state.trucks)
        truck, event = self._state.trucks[report.truck], report.event
        if truck.driver is None:
            raise UnwantedError(Code.CONFLICT, f"{truck.id} has no human driver")
        refuse(self._flaws(report))
        if not 0 < report.job <= truck.driver.jobs:
            raise UnwantedError(Code.NOT_FOUND, f"{truck.id} has been given no job {report.job}")
        if (job := _job(truck, report.job)) is None:
            raise UnwantedError(Code.REPEATED, f"job {report.job} is over")
        if (event is JobEvent.PLUGGED_IN) == bool(job.trailer):
            kind = "a haul" if job.trailer else "a charge"
            raise UnwantedError(
                Code.CONFLICT, f"job {job.number} is {kind}, so it cannot be {event}"
            )
        if job.dropped or (job.begun and event in (JobEvent.HITCHED, JobEvent.PLUGGED_IN)):
            raise UnwantedError(Code.REPEATED, "that was confirmed before")
        if job is not truck.driver.job:
            return self._vet_late(report, job)
        if event in (JobEvent.DECLINED, JobEvent.FOUND):
            self._vet_refusal(truck, job, report)
        elif event is JobEvent.DROPPED and report.at not in (None, job.target):
            self._vet_elsewhere(truck, job, report.at or "")
        elif not truck.by_phone:
            raise UnwantedError(Code.CONFLICT, f"{truck.id} reports its own progress")
        return ""

    def apply(self, report: ReportJob) -> None:
        """Carry out a report that `vet` has let through."""
        state, truck = self._state, self._state.trucks[report.truck]
        driver, job = truck.driver, _job(truck, report.job)
        assert driver and job
        is_late, name = job is not driver.job, job.trailer or ""
        driver.absent = driver.absent if driver.unfinished else ""
        if report.event in (JobEvent.DECLINED, JobEvent.FOUND):
            if not is_late:
                is_found = report.event is JobEvent.FOUND
                said = f"found it at {report.at}" if is_found else "declined it"
                self._jobs.close(truck, f"the driver {said}{report.reason and ': '}{report.reason}")
                self._releases.recall(truck)
            if report.at:
                self._corrections.add({name: report.at})
            else:
                driver.declined[name] = state.now_s + _DECLINED_FOR_S
            driver.lapsed.remove(job)
        else:
            job.begun, job.dropped = True, report.event is JobEvent.DROPPED and truck.by_phone
            if is_late:
                job.target = report.at or job.target
                if driver.job and not (driver.job.begun or job.dropped):
                    self._jobs.close(truck, f"the driver has {name} instead")
                    self._releases.recall(truck)
                self._jobs.believe(truck, job)
            elif report.at not in (None, job.target):
                self._jobs.redirect(truck, job, report.at or "")
        state.touch(truck)

    def _flaws(self, report: ReportJob) -> list[Flaw]:
        nodes, at = self._state.network.yard.node, report.at
        if len(report.reason) > _LONGEST_REASON:
            return [Flaw(("reason",), f"must have at most {_LONGEST_REASON} characters")]
        if at is None:
            return [Flaw(("at",), "say where it is")] * (report.event is JobEvent.FOUND)
        if report.event not in (JobEvent.DROPPED, JobEvent.FOUND):
            return [Flaw(("at",), "only a trailer that was dropped or found has a place")]
        if at in nodes and not nodes[at].stores_trailers:
            return [Flaw(("at",), f"a trailer cannot stand at {at}, a {nodes[at].kind}")]
        return list(unknown(("at",), "node", at, nodes))

    def _vet_late(self, report: ReportJob, job: Job) -> str:
        if report.event in (JobEvent.DECLINED, JobEvent.PLUGGED_IN):
            raise UnwantedError(Code.REPEATED, f"job {job.number} has been taken back")
        name, missions = job.trailer or "", self._state.missions
        trailer = missions.trailers.get(name)
        if not trailer or trailer.node != job.source or trailer.outside:
            cause = f"job {job.number} was taken back, and {name} has been moved since"
            raise UnwantedError(Code.CONFLICT, f"{cause}; tell a supervisor where it is")
        if report.event is not JobEvent.HITCHED:
            self._vet_place(name, report.at or job.target)
        return f"job {job.number} had been taken back, but this counts"

    def _vet_refusal(self, truck: LiveTruck, job: Job, report: ReportJob) -> None:
        is_hitching = not truck.by_phone and truck.active and truck.active.do is Do.HITCH
        if job.begun or is_hitching:
            cause = f"{truck.id} has begun with {job.trailer}: put it down, and say where"
            raise UnwantedError(Code.CONFLICT, cause)
        if report.at == job.source:
            raise InputError(f"at: the job says already that {job.trailer} is at {job.source}")
        if report.at:
            self._vet_place(job.trailer or "", report.at)

    def _vet_place(self, trailer: str, node: str) -> None:
        if objection := self._corrections.objection({trailer: node}):
            raise UnwantedError(Code.CONFLICT, objection)

    def _vet_elsewhere(self, truck: LiveTruck, job: Job, name: str) -> None:
        state, trailer = self._state, self._state.missions.trailers[job.trailer or ""]
        node, roads = state.network.yard.node[name], state.roads.of(truck.id)
        there = [x for x, y in state.missions.states.items() if y.node == name and not y.outside]
        there += [x.trailer for x in state.trucks.values() if x.trailer and x.node == name]
        if len(others := [x for x in there if x != trailer.id]) >= node.capacity:
            cause = f"{name} has no room: {others[0]} is there. If it is not, tell a supervisor"
        elif not node.accepts.matches(trailer.attributes):
            cause = f"{name} does not accept {trailer.id}; put it elsewhere"
        elif not roads.path(truck.node if truck.trailer else job.source, name, True):
            cause = f"no lanes for people lead to {name}; put it elsewhere"
        elif not truck.by_phone and (not truck.trailer or truck.awaits_driver or job.insisted):
            cause = f"{truck.id} reports its own progress, and is not on its way with a trailer"
        else:
            return
        raise UnwantedError(Code.CONFLICT, cause)


def _job(truck: LiveTruck, number: int) -> Job | None:
    jobs = (truck.driver.job, *truck.driver.lapsed) if truck.driver else ()
    return next((job for job in jobs if job and job.number == number), None)
