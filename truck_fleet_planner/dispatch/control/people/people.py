"""All that the coordinator does about people, behind the few calls that it makes."""

from math import inf

from truck_fleet_planner.core.snapshot import Snapshot
from truck_fleet_planner.dispatch.commands import ReportJob, SetDuty
from truck_fleet_planner.dispatch.control.corrections import Corrections
from truck_fleet_planner.dispatch.control.people.duties import Duties
from truck_fleet_planner.dispatch.control.people.job_reports import JobReports
from truck_fleet_planner.dispatch.control.people.jobs import Jobs
from truck_fleet_planner.dispatch.control.people.sightings import Sightings
from truck_fleet_planner.dispatch.control.people.stand_ins import StandIns
from truck_fleet_planner.dispatch.control.releases import Releases
from truck_fleet_planner.dispatch.control.truck_reports import TruckReports
from truck_fleet_planner.dispatch.state.yard import YardState

PeopleCommand = SetDuty | ReportJob


class People:
    """A yard of robots that are always on duty pays next to nothing for this."""

    def __init__(
        self, state: YardState, releases: Releases, reports: TruckReports, corrections: Corrections
    ) -> None:
        self._state, self._releases = state, releases
        self._duties, self._jobs = Duties(state, releases), Jobs(state, releases, corrections)
        self._reports = JobReports(state, releases, corrections, self._jobs)
        self._stand_ins = StandIns(state, releases, reports, self._jobs)
        self.sightings = Sightings(state, releases)
        self._has_drivers = any(truck.is_human for truck in state.scenario.trucks)
        self._offers_s = inf

    @property
    def wake_s(self) -> float:
        """When something next happens by itself."""
        own_s = min(self._duties.timers.next_s, self._stand_ins.wake_s, self._offers_s)
        return min(own_s, self.sightings.wake_s) if self._state.sightings else own_s

    def vet(self, command: PeopleCommand) -> str:
        """Raise an `InputError` unless a command is to be carried out. Return any remark."""
        if isinstance(command, SetDuty):
            return self._duties.vet(command)
        return self._reports.vet(command)

    def apply(self, command: PeopleCommand) -> None:
        """Carry out a command that `vet` has let through."""
        if isinstance(command, ReportJob):
            self._reports.apply(command)
            return
        self._duties.apply(command)
        truck = self._state.trucks[command.truck]
        job = truck.driver.job if truck.driver and truck.by_phone else None
        if job and job.trailer and not job.begun and truck.is_resting and not command.on_duty:
            self._jobs.close(truck, "the driver has gone off duty")
            self._releases.recall(truck)

    def catch_up(self) -> None:
        """Begin and end the time off that is due, and forget old positions."""
        if self._duties.timers.next_s <= self._state.now_s:
            self._duties.catch_up()
        if self._state.sightings:
            self.sightings.catch_up()

    def advance(self) -> bool:
        """Give jobs and move stand-ins, and say whether more may now be released."""
        if not self._are_here:
            self._stand_ins.wake_s = inf
            return False
        self._offers_s = self._jobs.forget_declines()
        return self._jobs.hand_out() | self._stand_ins.move()

    def brief(self, snapshot: Snapshot) -> Snapshot:
        """Add to a snapshot what drivers have been told, and where they are."""
        return self.sightings.brief(self._jobs.brief(snapshot)) if self._are_here else snapshot

    def follow_plan(self) -> None:
        """Bring the jobs into line with a new plan."""
        if self._are_here:
            self._jobs.follow_plan()

    @property
    def _are_here(self) -> bool:
        return self._has_drivers or len(self._state.trucks) > len(self._state.network.trucks)
