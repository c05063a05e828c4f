"""Says where each mission stands and why it waits."""

from collections.abc import Collection, Mapping
from functools import partial
from math import inf

from truck_fleet_planner.core.reasons import Cause, Reason
from truck_fleet_planner.core.snapshot import Step, TaskKind
from truck_fleet_planner.dispatch.control.releases import Releases, by_order
from truck_fleet_planner.dispatch.control.replanning import Replanning
from truck_fleet_planner.dispatch.formulas.tracker import FormulaTracker
from truck_fleet_planner.dispatch.state.live import LiveMission, LiveTrailer
from truck_fleet_planner.dispatch.state.missions import QUEUE_HEAD
from truck_fleet_planner.dispatch.state.trucks import LiveTruck
from truck_fleet_planner.dispatch.state.yard import YardState
from truck_fleet_planner.dispatch.status.fleet import steps_of
from truck_fleet_planner.dispatch.status.obstacles import Obstacles
from truck_fleet_planner.dispatch.status.reasons import Reasons, not_ready
from truck_fleet_planner.dispatch.views import MissionView, Phase
from truck_fleet_planner.model.flaws import LARGEST_NUMBER
from truck_fleet_planner.model.plan import Do

_REASONS_SHOWN = 5
_HAULS = (TaskKind.HAUL, TaskKind.SHUNT)


class MissionStatus:
    """Describes missions from the coordinator's parts, and changes none of them."""

    def __init__(
        self, state: YardState, releases: Releases, replanning: Replanning, formulas: FormulaTracker
    ) -> None:
        self._state, self._missions = state, state.missions
        self._formulas = formulas
        self._steady: dict[LiveMission, tuple[object, MissionView]] = {}
        """The views that seldom change, of missions that have ended or are far back in a queue."""
        self.reasons = partial(Reasons, state, releases, replanning, formulas, Obstacles(state))
        """Makes what explains the waits of this instant."""

    def views(self, missions: Collection[LiveMission]) -> list[MissionView]:
        """Describe missions, looking through the trucks' steps at most once for all of them."""
        steps = {} if all(each.outcome for each in missions) else self._next_steps()
        fetches = self._fetches() if self._missions.calls else {}
        reasons = self.reasons()
        queues = (each.missions for each in self._missions.trailers.values())
        far = {mission for queue in queues for mission in queue[QUEUE_HEAD:]}
        views = []
        for mission in missions:
            if mission not in far and not mission.outcome:
                views.append(self._timed(mission, self._view(mission, steps, fetches, reasons)))
                continue
            facts = (mission.outcome, mission.priority, mission.stops)
            if (known := self._steady.get(mission)) is None or known[0] != facts:
                view = self._view(mission, steps, fetches, reasons, far=True)
                known = self._steady[mission] = facts, view
            views.append(known[1])
        if len(self._steady) > 2 * (len(self._missions.open) + len(self._missions.ended)):
            self._steady = {x: self._steady[x] for x in missions if x in self._steady}
        return views

    def all_barred(self) -> bool:
        """Whether every open mission waits for something that only a person or a repair lifts."""
        state, missions, reasons = self._state, self._missions, self.reasons()
        if self._formulas.has_work or not missions.open:
            return False
        for mission in missions.open.values():
            if mission.trailer is None:
                goal = next(missions.goals([mission], 0.0))
                hauls = [(each, goal) for each in state.calls.candidates(mission, state.now_s)]
            elif (trailer := missions.trailer_of(mission)).inside and not missions.stay(trailer):
                hauls = [(trailer, trailer.goals[0])]
            else:
                return False
            if not (hauls and all(reasons.obstacle(*haul) for haul in hauls)):
                return False
        return True

    def open_work(self) -> str:
        """Say in a line what is left to do, and why it waits."""
        state, submitted = self._state, self._formulas.submitted
        views = self.views(state.missions.open.values())
        views += map(submitted.view, submitted.open)
        reasons = [f"{view.id} ({view.reason or view.phase})" for view in views]
        reasons += [f"rule {x.id} ({x.reason})" for x in self._formulas.rules.views() if x.reason]
        reasons += [
            f"{truck.id} {truck.problem or f'cannot put {truck.trailer} down'}"
            for truck in state.trucks.values()
            if truck.problem or (truck.trailer and not views)
        ]
        more = len(reasons) - _REASONS_SHOWN
        return "; ".join(reasons[:_REASONS_SHOWN] + [f"and {more} more"] * (more > 0))

    def _view(
        self,
        mission: LiveMission,
        steps: Mapping[str, Step],
        fetches: Mapping[str, Step],
        reasons: Reasons,
        far: bool = False,
    ) -> MissionView:
        name, done = mission.id, mission.done
        view = MissionView(
            name,
            Phase.WAITING,
            mission.trailer or "",
            done,
            len(mission.stops),
            mission.priority,
            request=mission.request,
            current_stops=tuple(mission.stops),
        )
        if mission.outcome:
            stop, late_s = mission.late or (None, 0.0)
            view = view._replace(late_stop=stop, late_s=late_s)
            return view._replace(phase=mission.outcome, reason=mission.reason)
        if mission.trailer is None:
            return self._call_view(mission, view, fetches.get(name), reasons)
        trailer = self._missions.trailer_of(mission)
        if far:
            text = f"{trailer.id} is busy with {QUEUE_HEAD} or more earlier missions"
            return _because(view, Reason(Cause.TRAILER, text))
        if (first := trailer.missions[0]) is not mission:
            what = "the stay begun for cancelled" if first.outcome else "the earlier"
            text = f"{trailer.id} is busy with {what} mission {first.id}"
            return _because(view, Reason(Cause.TRAILER, text))
        stay, now_s = self._missions.stay(trailer), self._state.now_s
        if stay and not self._missions.claimed(trailer):
            if stay.start_s > now_s:
                return _because(view._replace(expected_s=stay.start_s), not_ready(stay.start_s))
            if stay.end_s < inf:
                return view._replace(phase=Phase.STAYING, expected_s=stay.end_s)
            view = view._replace(phase=Phase.STAYING, expected_s=max(now_s, stay.expected_end_s))
            return _because(
                view, Reason(Cause.DOCK, f"{trailer.node} has not released {trailer.id}")
            )
        step = steps.get(trailer.id)
        truck_id = trailer.truck or (step and step.truck)
        if not truck_id:
            return _because(view, reasons.of_trailer(trailer, mission.stops[done].to))
        truck, purpose = self._state.trucks[truck_id], step and step.purpose
        if purpose and purpose.kind is TaskKind.SHUNT and purpose.mission != name:
            shunted = f"{truck.id} takes {trailer.id} out of the way, to {purpose.target}"
            return _because(view, reasons.of_truck(truck) or Reason(Cause.TRAILER, shunted))
        view = view._replace(
            phase=Phase.HAULING if trailer.truck else Phase.FETCHING,
            truck=truck.id,
            expected_s=self._arrival_s(truck, trailer),
        )
        return _because(view, reasons.of_truck(truck))

    def _timed(self, mission: LiveMission, view: MissionView) -> MissionView:
        """Find the first stop that is late even if the hauls that are not planned take no time."""
        time_s = max(self._state.now_s, mission.release_s, view.expected_s or 0.0)
        is_staying = view.phase is Phase.STAYING
        for index, stop in enumerate(mission.stops[mission.done :], mission.done):
            if is_staying and (stay := self._missions.stay(self._missions.trailer_of(mission))):
                served_s, is_staying = stay.start_s, False
            else:
                served_s = max(time_s, stop.earliest_s)
                time_s = served_s + stop.stay_s * (not stop.until_released)
            if stop.latest_s is not None and served_s > stop.latest_s:
                late_s = min(served_s - stop.latest_s, LARGEST_NUMBER)  # An old state's may be inf.
                return view._replace(late_stop=index, late_s=late_s)
        return view

    def _call_view(
        self, call: LiveMission, view: MissionView, step: Step | None, reasons: Reasons
    ) -> MissionView:
        state = self._state
        if not any(state.calls.candidates(call, state.now_s)):
            text = f"no free trailer in the yard matches {call.request.trailer}"
            return _because(view, Reason(Cause.TRAILER, text))
        if not step:
            return _because(view, reasons.of_call(call))
        view = view._replace(phase=Phase.FETCHING, truck=step.truck)
        return _because(view, reasons.of_truck(state.trucks[step.truck]))

    def _fetches(self) -> dict[str, Step]:
        """Return by mission a step of a haul that serves it."""
        return {
            purpose.mission: step
            for truck in self._state.trucks.values()
            for step in steps_of(truck)
            if (purpose := step.purpose) and purpose.mission and purpose.kind is TaskKind.HAUL
        }

    def _next_steps(self) -> dict[str, Step]:
        """Return by trailer its next hitch or unhitch, or else a drive that serves it."""
        tickets = [
            x for truck in self._state.trucks.values() for x in (*truck.released, *truck.planned)
        ]
        steps = {
            purpose.trailer: ticket.step
            for ticket in reversed(tickets)
            if (purpose := ticket.step.purpose) and purpose.trailer and purpose.kind in _HAULS
        }
        handling = sorted((x for x in tickets if x.step.do is not Do.DRIVE), key=by_order)
        return steps | {x.step.trailer: x.step for x in reversed(handling) if x.step.trailer}

    def _arrival_s(self, truck: LiveTruck, trailer: LiveTrailer) -> float | None:
        if truck.troubles:
            return None
        late_s = 0.0
        for index, step in enumerate(steps_of(truck)):
            if index == 0:
                begins_s = self._state.now_s if truck.begun_s is None else truck.begun_s
                late_s = max(0.0, begins_s - step.start_s, self._state.now_s - step.end_s)
            drops_it = step.do is Do.UNHITCH and step.trailer == trailer.id
            if drops_it and step.target in trailer.goals[0].nodes:
                return step.end_s + late_s
        return None


def _because(view: MissionView, reason: Reason | None) -> MissionView:
    return view._replace(reason=reason.text, cause=reason.cause) if reason else view
