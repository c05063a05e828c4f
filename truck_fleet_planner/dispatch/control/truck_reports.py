"""Hears what trucks report, and squares it with what they were released to do."""

from itertools import islice
from math import inf, isfinite

from truck_fleet_planner.dispatch.control.locating import Locator
from truck_fleet_planner.dispatch.control.releases import Releases
from truck_fleet_planner.dispatch.state import telemetry
from truck_fleet_planner.dispatch.state.telemetry import Pose
from truck_fleet_planner.dispatch.state.trucks import LiveTruck
from truck_fleet_planner.dispatch.state.yard import YardState
from truck_fleet_planner.model.plan import Action, Do
from truck_fleet_planner.protocol.messages import Result, TruckStatus

_NOTABLE_LATENESS_S = 60.0
_WAYPOINTS_PER_REVISION = 64
"""Far more than one route releases."""


class TruckReports:
    """Applies statuses, poses and battery readings. No message, however wrong, raises."""

    def __init__(self, state: YardState, releases: Releases) -> None:
        self._state, self._releases = state, releases
        self._locator = Locator(state, releases)
        self.wake_s = inf
        """No truck can count as silent before this."""

    def hear_status(self, tractor: LiveTruck, status: TruckStatus) -> None:
        """Apply a truck's status."""
        state = self._state
        if flaw := _status_flaw(tractor, status):
            tractor.complaints.note(flaw, state.now_s)
            return
        self._allow_for_clock(tractor, status)
        if status.session == tractor.session:
            self._follow(tractor, status)
        elif not self._join(tractor, status):
            return
        tractor.counter, tractor.heard_s = status.counter, state.now_s
        self.wake_s = min(self.wake_s, state.now_s + state.settings.silence_s)
        if tractor.troubles or status.fault:
            self.set_trouble(tractor, "silent", "")
            self.set_trouble(tractor, "fault", status.fault and f"reports a fault: {status.fault}")
        agrees = status.node == tractor.node and status.trailer == tractor.trailer
        if status.active and status.active != tractor.finished + 1:
            self.set_trouble(tractor, "place", "runs a waypoint that was not released to it")
        elif not agrees or tractor.troubles:
            self.set_trouble(tractor, "place", self._locator.square(tractor, status))

    def hear_pose(self, tractor: LiveTruck, pose: Pose) -> None:
        """Keep a good pose, and stop a truck that it shows to be off its route."""
        state = self._state
        flaw = telemetry.pose_flaw(pose, tractor.pose, state.settings.frame)
        if flaw := flaw or self._age_flaw("pose", pose.stamp_s):
            tractor.complaints.note(flaw, state.now_s)
            return
        tractor.pose = pose
        if pose.stamp_s >= tractor.idle_since_s:
            self.set_trouble(tractor, "pose", self._locator.check_pose(tractor, pose))

    def hear_battery(self, tractor: LiveTruck, percentage: float, stamp_s: float) -> None:
        """Take a battery reading."""
        state, step = self._state, tractor.active
        flaw = telemetry.reading_flaw(percentage, stamp_s, tractor.gauge.stamp_s)
        if flaw := flaw or self._age_flaw("battery reading", stamp_s):
            tractor.complaints.note(flaw, state.now_s)
        elif stamp_s >= tractor.idle_since_s:
            charging = step is not None and step.do is Do.CHARGE
            if tractor.gauge.read(percentage, stamp_s, tractor.used_kwh(stamp_s), charging):
                state.changed = True

    def watch_silence(self) -> None:
        """Stop counting on the trucks that have not been heard for too long."""
        state, self.wake_s = self._state, inf
        for tractor in state.tractors.values():
            due_s = tractor.heard_s + state.settings.silence_s
            if "silent" in tractor.troubles:
                continue
            if due_s <= state.now_s:
                self.set_trouble(tractor, "silent", f"is silent since {tractor.heard_s:.0f} s")
            else:
                self.wake_s = min(self.wake_s, due_s)

    def set_trouble(self, tractor: LiveTruck, kind: str, text: str) -> None:
        """Stop a truck for a reason or, with no text, withdraw that reason."""
        was_troubled = kind in tractor.troubles
        if text:
            tractor.troubles[kind] = text
        elif was_troubled:
            del tractor.troubles[kind]
        if was_troubled != bool(text):
            state = self._state
            if kind == "fault":
                state.journal.note("faults", truck=tractor.id, at_s=state.now_s, fault=text or None)
            state.changed, state.disturbed_s = True, state.now_s
            state.touch(tractor)
            self._releases.enforce()

    def _age_flaw(self, noun: str, stamp_s: float) -> str:
        age_s, limit_s = self._state.now_s - stamp_s, self._state.settings.silence_s
        return f"{noun} that is stale or from another clock" if abs(age_s) > limit_s else ""

    def _allow_for_clock(self, tractor: LiveTruck, status: TruckStatus) -> None:
        """Follow a clock that is slightly ahead, so that no release predates its cause."""
        state = self._state
        if status.stamp_s - state.now_s > state.settings.silence_s / 2:
            tractor.complaints.note("status from a clock that is ahead", state.now_s)
        else:
            state.now_s = max(state.now_s, status.stamp_s)

    def _join(self, tractor: LiveTruck, status: TruckStatus) -> bool:
        """Start a session, unless the steps that it never reported cannot be dated yet."""
        state = self._state
        if not self._infer_steps(tractor, self._locator.steps_done(tractor, status)):
            return False
        if tractor.session is not None:
            tractor.past_sessions.add(tractor.session)
            tractor.complaints.note("restart", state.now_s)
            tractor.gauge.stamp_s, tractor.pose = -inf, None
        # A drive that was under way is ordered again, since the way back may have been given away.
        resumed = tractor.active is not None and tractor.active.do is Do.DRIVE
        if not resumed:
            tractor.begun_s = None
        tractor.session, tractor.route = status.session, None
        if status.revision > tractor.revision:
            # It followed a planner that kept no state, so pass every number that it may have seen.
            tractor.revision = status.revision
            tractor.finished = max(tractor.finished, status.revision * _WAYPOINTS_PER_REVISION)
        self._releases.take_back(tractor, len(tractor.released) - resumed)
        return True

    def _infer_steps(self, tractor: LiveTruck, count: int) -> bool:
        """Record steps of unknown times as late as they can have been, each in its least time."""
        now_s = self._state.now_s
        lengths = [tractor.least_s(ticket.step) for ticket in islice(tractor.released, count)]
        first_s = max(tractor.idle_since_s, tractor.released_s)
        if tractor.begun_s is not None:
            first_s = tractor.begun_s
        if lengths and first_s + sum(lengths) > now_s:
            return False
        for index in range(count):
            end_s = now_s - sum(lengths[index + 1 :])
            self._complete(tractor, end_s - lengths[index], end_s)
        return True

    def _follow(self, tractor: LiveTruck, status: TruckStatus) -> None:
        state = self._state
        for result in status.results:
            if result.sequence <= tractor.finished:
                continue
            if result.sequence != tractor.finished + 1 or not tractor.released:
                tractor.complaints.note("result of a waypoint not released", state.now_s)
                break
            if result.failure:
                self._fail(tractor, result)
            else:
                self._complete(tractor, result.start_s, result.end_s)
        begins = status.active == tractor.finished + 1 and tractor.begun_s is None
        if begins and tractor.released:
            tractor.begun_s = min(max(status.active_since_s, tractor.idle_since_s), state.now_s)
            state.touch(tractor)
        if tractor.withdrawn:
            unbegun = len(tractor.released) - (tractor.begun_s is not None)
            tractor.withdrawn = min(tractor.withdrawn, unbegun)
            if status.revision >= tractor.withdrawn_in:
                self._releases.take_back(tractor, tractor.withdrawn)

    def _complete(self, tractor: LiveTruck, start_s: float, end_s: float) -> None:
        state, missions = self._state, self._state.missions
        if tractor.begun_s is not None:
            start_s = tractor.begun_s
        start_s = min(max(start_s, tractor.idle_since_s), state.now_s)
        end_s = min(max(end_s, start_s), state.now_s)
        step = tractor.released.popleft().step
        handled = None if step.do is Do.DRIVE else step.trailer
        action = Action(step.do, step.source, step.target, start_s, end_s, handled)
        state.journal.act(tractor.id, action)
        tractor.finished += 1
        tractor.withdrawn = min(tractor.withdrawn, len(tractor.released))
        tractor.node, tractor.idle_since_s = step.target, end_s
        tractor.trailer = None if step.do is Do.UNHITCH else step.trailer
        tractor.begun_s, tractor.failures = None, 0
        state.touch(tractor)
        if step.do is Do.DRIVE:
            tractor.driven_kwh += tractor.drive_kwh(step)
            self._releases.note_arrival(step)
        elif step.do is Do.CHARGE:
            self._credit_charge(tractor, action, tractor.least_s(step))
        elif step.do is Do.HITCH:
            missions.lift(missions.loads[step.trailer or ""], tractor.id, state.now_s)
        else:
            missions.stand(missions.loads[step.trailer or ""], step.target, end_s, state.now_s)
        late = end_s > step.end_s + max(_NOTABLE_LATENESS_S, 2 * state.network.step_s)
        all_done = not any(each.released or each.planned for each in state.tractors.values())
        if late or all_done or tractor.troubles:
            state.changed = True

    def _credit_charge(self, tractor: LiveTruck, charge: Action, asked_s: float) -> None:
        """Count a charge for what the battery reports, or by its length if it never reports."""
        state, gauge = self._state, tractor.gauge
        used_kwh, took_s = tractor.used_kwh(charge.end_s), charge.end_s - charge.start_s
        level_kwh = gauge.level_kwh(used_kwh)
        if gauge.stamp_s == -inf:
            power_kw = state.network.yard.node[charge.source].charge_kw + tractor.rating.aux_kw
            level_kwh += power_kw * min(took_s, asked_s) / 3600
        gauge.assume(level_kwh, used_kwh)
        soc = level_kwh / tractor.rating.battery_kwh
        state.journal.note("measured_charge", truck=tractor.id, at_s=charge.end_s, soc=soc)
        ahead = tractor.released or tractor.planned
        # The rest of the plan counts on this charge, so have it looked at before the truck is far.
        if took_s < 0.99 * asked_s or not ahead or ahead[0].step.do is not Do.CHARGE:
            state.changed = True

    def _fail(self, tractor: LiveTruck, result: Result) -> None:
        """Queue a failed step again. The truck begins nothing until it hears of this."""
        state, step = self._state, tractor.released[0].step
        state.journal.note(
            "failed_actions",
            truck=tractor.id,
            do=step.do.value,
            at=step.target,
            trailer=step.trailer,
            start_s=result.start_s,
            end_s=result.end_s,
            failure=result.failure,
        )
        tractor.finished += 1
        tractor.begun_s, tractor.failures = None, tractor.failures + 1
        self._releases.take_back(tractor, len(tractor.released))
        if step.do is Do.DRIVE:
            self._releases.withdraw(lambda _, other: other.target == step.source)
            self._releases.void()
        if tractor.failures < state.settings.attempts:
            return
        tractor.failures = 0
        tries = f"{state.settings.attempts} times at {step.target} ({result.failure})"
        if step.do is Do.HITCH:
            load = state.missions.loads[step.trailer or ""]
            load.stuck = f"{tractor.id} failed to hitch {load.id} {tries}"
            state.missions.review(load, state.now_s)
            self._releases.void()
        else:
            self.set_trouble(tractor, "failure", f"failed to {step.do} {tries}")


def _status_flaw(tractor: LiveTruck, status: TruckStatus) -> str:
    if status.session in tractor.past_sessions:
        return "status of an earlier session"
    if status.session == tractor.session and status.counter <= tractor.counter:
        return "status repeated or out of order"
    times_s = status.stamp_s + status.active_since_s
    times_s += sum(result.start_s + result.end_s for result in status.results)
    return "" if isfinite(times_s) else "status with NaN"
