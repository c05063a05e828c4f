"""Notices a truck that reports as usual, but does not get its released steps done."""

from math import dist, inf

from truck_fleet_planner.core.snapshot import Step
from truck_fleet_planner.core.timers import Timers
from truck_fleet_planner.dispatch.state.telemetry import Pose, manoeuvre_s
from truck_fleet_planner.dispatch.state.trucks import LiveTruck
from truck_fleet_planner.dispatch.state.yard import YardState
from truck_fleet_planner.model.plan import Do

_TIMES_ITS_LENGTH = 3
_GRACE_S = 15.0
_MOVED_M = 1.0
_GRACES_OF_REST = 20
"""A truck that never began its step is given work again after so many."""


class Overdue:
    """Allows a step a few times its least time, and a grace for slow starts and messages."""

    def __init__(self, state: YardState) -> None:
        self._state, silence_s = state, state.settings.silence_s
        self._grace_s = max(_GRACE_S, silence_s) if silence_s < inf else _GRACE_S
        self.timers = Timers()
        """When each truck is to be judged again. After an edit, any may be overdue already."""
        for name in state.trucks:
            self.timers.set(name, state.now_s)
        self._able_since_s: dict[str, float] = {}
        self._stands: dict[str, Pose] = {}
        """Each truck's first pose at the spot where it now is."""
        self._found: dict[str, tuple[object, float]] = {}
        """How far each overdue truck had got, and when it was found to be so."""

    def judge(self, truck: LiveTruck) -> str:
        """Say how a truck is overdue; empty if it is not."""
        now_s, progress = self._state.now_s, (truck.session, truck.finished, truck.begun_s)
        if verdict := truck.troubles.get("overdue"):
            before, found_s = self._found.setdefault(truck.id, (progress, now_s))
            retry_s = inf if truck.released else found_s + _GRACES_OF_REST * self._grace_s
            if progress == before and now_s < retry_s:
                self.timers.set(truck.id, retry_s)
                return verdict
        if truck.troubles.keys() - {"overdue"} or truck.by_phone:
            self._able_since_s.pop(truck.id, None)
            self.timers.set(truck.id, inf)
            return ""
        able_s, moved_s = self._able_since_s.setdefault(truck.id, now_s), self._moved_s(truck)
        if not truck.released:
            self.timers.set(truck.id, inf)
            return ""
        step, begun = truck.released[0].step, truck.begun_s is not None
        since_s = max(truck.begun_s or 0.0, truck.released_s, truck.idle_since_s)
        start_s, least_s = max(since_s, able_s), truck.least_s(step)
        due_s = start_s + self._allowed_s(truck, least_s)
        standstill_s = moved_s + self._allowed_s(truck, 0.0)
        if due_s <= now_s < standstill_s and begun and step.do is Do.DRIVE:
            # Pulling up and backing in take far longer than the lane's length says.
            least_s = max(least_s, manoeuvre_s(self._state.network.yard, step.source, step.target))
            due_s = min(standstill_s, start_s + self._allowed_s(truck, least_s))
        self.timers.set(truck.id, due_s if now_s < due_s else inf)
        if now_s < due_s:
            return ""
        self._found[truck.id] = progress, now_s
        if not begun:
            return f"is overdue: it has not begun its {_name(step)}, released at {since_s:.0f} s"
        least = f"{least_s:.0f} s"
        return f"is overdue: its {_name(step)} began at {since_s:.0f} s and should take {least}"

    def _allowed_s(self, truck: LiveTruck, least_s: float) -> float:
        settings, allowed_s = self._state.settings, _TIMES_ITS_LENGTH * least_s + self._grace_s
        if truck.driver:
            allowed_s += truck.rating.silence_s or settings.driver_silence_s
        return allowed_s * settings.patience

    def _moved_s(self, truck: LiveTruck) -> float:
        """Return when a truck was last seen at a new spot."""
        if (pose := truck.pose) is None:
            return -inf
        last = self._stands.setdefault(truck.id, pose)
        if dist((last.x, last.y), (pose.x, pose.y)) > _MOVED_M:
            last = self._stands[truck.id] = pose
        return last.stamp_s


def _name(step: Step) -> str:
    if step.do is Do.DRIVE:
        return f"drive from {step.source} to {step.target}"
    return f"{step.do} at {step.target}"
