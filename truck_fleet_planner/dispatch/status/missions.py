"""Says where each mission stands and why it waits."""

from collections.abc import Iterator
from math import inf

from truck_fleet_planner.core.snapshot import Step
from truck_fleet_planner.dispatch.control.releases import Releases
from truck_fleet_planner.dispatch.control.replanning import Replanning
from truck_fleet_planner.dispatch.formulas.tracker import FormulaTracker
from truck_fleet_planner.dispatch.state.missions import LiveMission, LiveTrailer
from truck_fleet_planner.dispatch.state.trucks import LiveTruck
from truck_fleet_planner.dispatch.state.yard import YardState
from truck_fleet_planner.dispatch.views import MissionView, Phase
from truck_fleet_planner.model.plan import Do


class MissionStatus:
    """Reads the coordinator's parts and changes none of them."""

    def __init__(
        self, state: YardState, releases: Releases, replanning: Replanning, formulas: FormulaTracker
    ) -> None:
        self._state, self._missions = state, state.missions
        self._releases, self._replanning, self._formulas = releases, replanning, formulas

    def mission(self, job: LiveMission) -> MissionView:
        """Describe a mission."""
        name, load = job.mission.id, self._missions.loads[job.mission.trailer]
        view = MissionView(name, Phase.WAITING, load.id, job.done, len(job.stops), job.priority)
        if job.outcome:
            return view._replace(phase=job.outcome, reason=job.reason)
        if (first := load.jobs[0]) is not job:
            what = "the stay begun for cancelled" if first.outcome else "the earlier"
            return view._replace(reason=f"{load.id} is busy with {what} mission {first.mission.id}")
        stay, now_s = self._missions.stay(load), self._state.now_s
        if stay and not self._missions.claimed(load):
            if stay.start_s > now_s:
                return view._replace(expected_s=stay.start_s, reason=_not_ready(stay.start_s))
            estimate_s = max(now_s, stay.start_s + job.stops[job.done].stay_s)
            return view._replace(
                phase=Phase.STAYING,
                expected_s=estimate_s if stay.end_s == inf else stay.end_s,
                reason=f"{load.node} has not released {load.id}" if stay.end_s == inf else "",
            )
        if tractor := self._tractor_for(load):
            return view._replace(
                phase=Phase.HAULING if load.truck else Phase.FETCHING,
                truck=tractor.id,
                expected_s=self._arrival_s(tractor, load, job.stops[job.done].to),
                reason=self.hold_up(tractor),
            )
        return view._replace(reason=self._why_unassigned(load, job.stops[job.done].to))

    def hold_up(self, tractor: LiveTruck) -> str:
        """Say why a truck stands still with work to do; empty if it does not."""
        if tractor.troubles:
            return f"{tractor.id} {tractor.problem}"
        if tractor.released:
            return ""
        if not tractor.planned:
            return self._why_no_plan(tractor.trailer) if tractor.trailer else ""
        ticket = tractor.planned[0]
        step = ticket.step
        if ban := self._releases.ban(step):
            return ban
        if rival := self._state.locks.rival(tractor.holder, ticket.claims, ticket):
            return f"{tractor.id} waits at {step.source} for {rival} to clear {step.target}"
        if step.not_before_s > self._state.now_s:
            return f"{tractor.id} waits at {step.source} until {step.not_before_s:.0f} s"
        if step.do is Do.HITCH and self._releases.hitch_s(step) > self._state.now_s:
            return f"{tractor.id} waits at {step.source} until {step.trailer} is free"
        return self._formulas.shield(tractor, step)[1]

    def _tractor_for(self, load: LiveTrailer) -> LiveTruck | None:
        locks = self._state.locks
        if holders := locks.holders.get(load.id):
            return next(each for each in self._state.tractors.values() if each.holder in holders)
        queue = locks.queues.get(load.id)
        return self._state.tractors[queue[0].step.truck] if queue else None

    def _arrival_s(self, tractor: LiveTruck, load: LiveTrailer, place: str) -> float | None:
        if tractor.troubles:
            return None
        late_s = 0.0
        for index, step in enumerate(_steps(tractor)):
            if index == 0:
                begins_s = self._state.now_s if tractor.begun_s is None else tractor.begun_s
                late_s = max(0.0, begins_s - step.start_s, self._state.now_s - step.end_s)
            drops_it = step.do is Do.UNHITCH and step.trailer == load.id
            if drops_it and step.target in self._missions.nodes_for(place):
                return step.end_s + late_s
        return None

    def _why_unassigned(self, load: LiveTrailer, place: str) -> str:
        if load.node is None:
            return f"{load.id} has not arrived"
        if load.outside:
            return f"{load.id} waits at the gate for room at {load.node}"
        if load.stuck:
            return load.stuck
        held = self._state.held_doors
        if load.node in held:
            return f"door {load.node} is held"
        if self._missions.nodes_for(place) <= held:
            return f"{place} is held"
        if (ready_s := self._missions.ready_s(load)) > self._state.now_s:
            return _not_ready(ready_s)
        return self._why_no_plan(load.id)

    def _why_no_plan(self, trailer: str) -> str:
        if self._state.paused:
            return "the fleet is paused"
        if all(tractor.problem for tractor in self._state.tractors.values()):
            return "no truck is fit for work"
        if self._replanning.failure:
            return f"planning failed: {self._replanning.failure}"
        return self._replanning.waits.get(trailer, "no truck is assigned yet")


def _steps(tractor: LiveTruck) -> Iterator[Step]:
    return (ticket.step for queue in (tractor.released, tractor.planned) for ticket in queue)


def _not_ready(ready_s: float) -> str:
    return f"its stop is not ready until {ready_s:.0f} s"
