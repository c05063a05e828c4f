"""Hears what trucks report, and compares it with what they were released to do."""

from itertools import islice
from math import inf, isfinite

from truck_fleet_planner.dispatch.control.batteries import Batteries
from truck_fleet_planner.dispatch.control.locating import Locator
from truck_fleet_planner.dispatch.control.overdue import Overdue
from truck_fleet_planner.dispatch.control.people.milestones import end_step
from truck_fleet_planner.dispatch.control.releases import Releases
from truck_fleet_planner.dispatch.state import telemetry
from truck_fleet_planner.dispatch.state.telemetry import Pose
from truck_fleet_planner.dispatch.state.trucks import LiveTruck
from truck_fleet_planner.dispatch.state.yard import YardState
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.protocol.messages import Result, TruckStatus

_NOTABLE_LATENESS_S = 60.0
_SESSIONS_KEPT = 16
_WAYPOINTS_PER_REVISION = 64
"""This is far more waypoints than one revision of a route releases."""


class TruckReports:
    """Applies statuses, poses and battery readings. No message, however wrong, raises."""

    def __init__(self, state: YardState, releases: Releases) -> None:
        self._state, self._releases = state, releases
        self._locator = Locator(state, releases)
        self._batteries, self._overdue = Batteries(state, releases), Overdue(state)
        self._silent_s = inf
        """No truck can count as silent before this."""

    @property
    def wake_s(self) -> float:
        """When `watch` may next find a truck silent or overdue."""
        return min(self._silent_s, self._overdue.timers.next_s)

    def hear_status(self, truck: LiveTruck, status: TruckStatus) -> None:
        """Apply a truck's status."""
        state = self._state
        if truck.by_phone:
            truck.complaints.note("status, though its driver has signed on by phone", state.now_s)
            return
        if flaw := _status_flaw(truck, status):
            truck.complaints.note(flaw, state.now_s)
            return
        self._allow_for_clock(truck, status)
        if status.session == truck.session:
            self._follow(truck, status)
        elif not self._join(truck, status):
            return
        if status.takes_power and not truck.takes_power:
            truck.takes_power = True
            state.touch(truck)
            state.note_change()
        truck.counter, truck.heard_s = status.counter, state.now_s
        self._silent_s = min(self._silent_s, state.now_s + truck.silence_s(state.settings))
        if truck.troubles or status.fault:
            self.set_trouble(truck, "silent", "")
            self.set_trouble(truck, "fault", status.fault and f"reports a fault: {status.fault}")
        agrees = status.node == truck.node and status.trailer == truck.trailer
        if status.active and status.active != truck.finished + 1:
            self.set_trouble(truck, "place", "runs a waypoint that was not released to it")
        elif not agrees or truck.troubles:
            self.set_trouble(truck, "place", self._locator.reconcile(truck, status))
        self.set_trouble(truck, "overdue", self._overdue.judge(truck))

    def hear_pose(self, truck: LiveTruck, pose: Pose) -> None:
        """Keep a good pose, and stop a truck that it shows to be off its route."""
        state = self._state
        flaw = telemetry.pose_flaw(pose, truck.pose, state.settings.frame)
        if flaw := flaw or self._age_flaw("pose", pose.stamp_s):
            truck.complaints.note(flaw, state.now_s)
            return
        truck.pose = pose
        if pose.stamp_s >= truck.idle_since_s and not truck.by_phone:
            self.set_trouble(truck, "pose", self._locator.check_pose(truck, pose))

    def hear_battery(self, truck: LiveTruck, percentage: float, stamp_s: float) -> None:
        """Take a battery reading."""
        state = self._state
        flaw = telemetry.reading_flaw(percentage, stamp_s, truck.gauge.stamp_s)
        if flaw := flaw or self._age_flaw("battery reading", stamp_s):
            truck.complaints.note(flaw, state.now_s)
        elif stamp_s >= truck.idle_since_s:
            self._batteries.hear(truck, percentage, stamp_s)

    def watch(self) -> None:
        """Stop counting on the trucks that have not been heard, or ended a step, for too long."""
        state, self._silent_s = self._state, inf
        for name in list(self._overdue.timers.due(state.now_s)):
            if truck := state.trucks.get(name):
                self.set_trouble(truck, "overdue", self._overdue.judge(truck))
        for truck in state.trucks.values():
            due_s = truck.heard_s + truck.silence_s(state.settings)
            if "silent" in truck.troubles or truck.by_phone:
                continue
            if due_s <= state.now_s:
                self.set_trouble(truck, "silent", f"is silent since {truck.heard_s:.0f} s")
            else:
                self._silent_s = min(self._silent_s, due_s)

    def set_trouble(self, truck: LiveTruck, kind: str, text: str) -> None:
        """Stop a truck for a reason or, with no text, withdraw that reason."""
        was_troubled = kind in truck.troubles
        if text:
            truck.troubles[kind] = text
        elif was_troubled:
            del truck.troubles[kind]
        if was_troubled != bool(text):
            state = self._state
            if kind == "fault":
                state.journal.note("faults", truck=truck.id, at_s=state.now_s, fault=text or None)
            state.note_disturbance()
            state.touch(truck)
            self._releases.enforce()

    def _age_flaw(self, noun: str, stamp_s: float) -> str:
        age_s, limit_s = self._state.now_s - stamp_s, self._state.settings.silence_s
        return f"{noun} that is stale or from another clock" if abs(age_s) > limit_s else ""

    def _allow_for_clock(self, truck: LiveTruck, status: TruckStatus) -> None:
        """Follow a clock that is slightly ahead, so that no release predates its cause."""
        state = self._state
        if status.stamp_s - state.now_s > state.settings.silence_s / 2:
            truck.complaints.note("status from a clock that is ahead", state.now_s)
        else:
            state.now_s = max(state.now_s, status.stamp_s)

    def _join(self, truck: LiveTruck, status: TruckStatus) -> bool:
        """Start a session, unless the steps that it never reported cannot be dated yet."""
        state = self._state
        if not self._infer_steps(truck, self._locator.steps_done(truck, status)):
            return False
        if truck.session is not None:
            truck.past_sessions = [*truck.past_sessions, truck.session][-_SESSIONS_KEPT:]
            truck.complaints.note("restart", state.now_s)
            truck.gauge.stamp_s, truck.pose = -inf, None
        # A drive that was under way is ordered again, since the way back may have been given away.
        resumed = truck.active is not None and truck.active.do is Do.DRIVE
        if not resumed:
            truck.begun_s = None
        truck.session, truck.route, truck.takes_power = status.session, None, False
        if status.revision > truck.revision:
            # It followed a planner that kept no state, so pass every number that it may have seen.
            truck.revision = status.revision
            truck.finished = max(truck.finished, status.revision * _WAYPOINTS_PER_REVISION)
        self._releases.take_back(truck, len(truck.released) - resumed)
        return True

    def _infer_steps(self, truck: LiveTruck, count: int) -> bool:
        """Record steps of unknown times as late as they can have been, each in its least time."""
        now_s = self._state.now_s
        lengths = [truck.least_s(ticket.step) for ticket in islice(truck.released, count)]
        first_s = max(truck.idle_since_s, truck.released_s)
        if truck.begun_s is not None:
            first_s = truck.begun_s
        if lengths and first_s + sum(lengths) > now_s:
            return False
        for index in range(count):
            end_s = now_s - sum(lengths[index + 1 :])
            self.complete(truck, end_s - lengths[index], end_s)
        return True

    def _follow(self, truck: LiveTruck, status: TruckStatus) -> None:
        state = self._state
        for result in status.results:
            if result.sequence <= truck.finished:
                continue
            if result.sequence != truck.finished + 1 or not truck.released:
                truck.complaints.note("result of a waypoint not released", state.now_s)
                break
            if result.failure:
                self._fail(truck, result)
            else:
                self.complete(truck, result.start_s, result.end_s)
        begins = status.active == truck.finished + 1 and truck.begun_s is None
        if begins and truck.released:
            truck.begun_s = min(max(status.active_since_s, truck.idle_since_s), state.now_s)
            state.touch(truck)
            is_last = len(truck.released) + len(truck.planned) == 1
            if is_last and truck.goes_on(truck.released[0].step, state.now_s):
                # A plan that came only after this charge would come too late for the session.
                state.note_change()
        if truck.withdrawn:
            unbegun = len(truck.released) - (truck.begun_s is not None)
            truck.withdrawn = min(truck.withdrawn, unbegun)
            if status.revision >= truck.withdrawn_in:
                self._releases.take_back(truck, truck.withdrawn)

    def complete(self, truck: LiveTruck, start_s: float, end_s: float) -> None:
        """End a truck's first released step."""
        state, missions = self._state, self._state.missions
        if truck.begun_s is not None:
            start_s = truck.begun_s
        start_s = min(max(start_s, truck.idle_since_s), state.now_s)
        end_s = min(max(end_s, start_s), state.now_s)
        step = truck.released.popleft().step
        action = step._replace(start_s=start_s, end_s=end_s).action()
        if truck.driver:
            end_step(state, truck, step, action)
        else:
            state.journal.act(truck.id, action)
        truck.finished += 1
        truck.withdrawn = min(truck.withdrawn, len(truck.released))
        truck.node, truck.idle_since_s = step.target, end_s
        truck.trailer = None if step.do is Do.UNHITCH else step.trailer
        truck.begun_s, truck.failures = None, 0
        state.touch(truck)
        if step.do is not Do.CHARGE:
            truck.charging = None
        if step.do is Do.DRIVE:
            truck.driven_kwh += truck.drive_kwh(step)
            self._releases.note_arrival(step)
        elif step.do is Do.CHARGE:
            self._batteries.credit(truck, action, truck.least_s(step))
        elif step.do is Do.HITCH:
            if (call := state.calls.chosen_by(step)) and call.chosen == step.trailer:
                missions.confirm(call, start_s)
            missions.lift(missions.trailers[step.trailer or ""], truck.id, state.now_s)
        else:
            missions.stand(missions.trailers[step.trailer or ""], step.target, end_s, state.now_s)
        late = end_s > step.end_s + max(_NOTABLE_LATENESS_S, 2 * state.network.step_s)
        all_done = not any(each.released or each.planned for each in state.trucks.values())
        if late or all_done or truck.troubles:
            state.note_change()

    def _fail(self, truck: LiveTruck, result: Result) -> None:
        """Queue a failed step again. The truck begins nothing until it hears of this."""
        state, step = self._state, truck.released[0].step
        state.journal.note(
            "failed_actions",
            truck=truck.id,
            do=step.do.value,
            at=step.target,
            trailer=step.trailer,
            start_s=result.start_s,
            end_s=result.end_s,
            failure=result.failure,
        )
        truck.finished += 1
        truck.begun_s, truck.failures = None, truck.failures + 1
        self._releases.take_back(truck, len(truck.released))
        if step.do is Do.DRIVE:
            self._releases.withdraw(lambda _, other: other.target == step.source)
            self._releases.void()
        if truck.failures < state.settings.attempts:
            return
        truck.failures = 0
        tries = f"{state.settings.attempts} times at {step.target} ({result.failure})"
        if step.do is Do.HITCH:
            trailer = state.missions.trailers[step.trailer or ""]
            trailer.stuck = f"{truck.id} failed to hitch {trailer.id} {tries}"
            state.missions.review(trailer, state.now_s)
            self._releases.void()
        elif step.do is Do.CHARGE:
            self._batteries.give_up_on(step.target, f"{truck.id} failed to charge {tries}")
        else:
            self.set_trouble(truck, "failure", f"failed to {step.do} {tries}")


def _status_flaw(truck: LiveTruck, status: TruckStatus) -> str:
    if status.session in truck.past_sessions:
        return "status of an earlier session"
    if status.session == truck.session and status.counter <= truck.counter:
        return "status repeated or out of order"
    times_s = status.stamp_s + status.active_since_s
    times_s += sum(result.start_s + result.end_s for result in status.results)
    return "" if isfinite(times_s) else "status with NaN"
