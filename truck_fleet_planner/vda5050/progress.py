"""Deadlines for a vehicle that has taken its order."""

from math import dist

from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.protocol.messages import Waypoint
from truck_fleet_planner.vda5050.order import Order
from truck_fleet_planner.vda5050.settings import VehicleSettings
from truck_fleet_planner.vda5050.state import VehicleState

_TIMES_ITS_LENGTH = 3


class Progress:
    """Notices a vehicle that stands though it has work, or works and gets nowhere."""

    def __init__(self, settings: VehicleSettings) -> None:
        self.stall = ""
        """How it has given up, by the last state."""
        self.delay = ""
        """How it is overdue with something that it is still doing, by the last state."""
        self._settings = settings
        self._stage: tuple[object, ...] | None = None
        self._place = (0.0, 0.0)
        self._changed_s = self._active_s = 0.0
        self._was_active = False

    def restart(self) -> None:
        """Count from the next state."""
        self._stage, self.stall, self.delay = None, "", ""

    def judge(self, order: Order, state: VehicleState, wall_s: float) -> None:
        """Take in a state."""
        due = order.base[order.done : order.done + 1]
        if not due and order.horizon:
            self.restart()
            return
        self._note(order, state, wall_s)
        self.stall = self.delay = ""
        settings = self._settings
        if state.active:
            allowed_s = settings.stall_s + sum(_TIMES_ITS_LENGTH * x.duration_s for x in due)
            if wall_s - self._changed_s > allowed_s:
                what = _name(due[0]) if due else "its order"
                self.delay = state.explain(f"does not finish {what}, though {state.occupation}")
        elif due and wall_s - self._active_s > settings.stall_s:
            self.stall = state.explain(f"stands still instead of doing {_name(due[0])}")
        elif not due and wall_s - self._active_s > settings.timeout_s:
            self.stall = state.explain(f"does not end its order, as {state.occupation}")

    def _note(self, order: Order, state: VehicleState, wall_s: float) -> None:
        stage = (order.id, order.passed, order.begun, order.done, order.done < len(order.base))
        place = (at.x, at.y) if (at := state.agv_position) else self._place
        if stage != self._stage or dist(place, self._place) > self._settings.tolerance_m:
            self._stage, self._place = stage, place
            self._changed_s = self._active_s = wall_s
        if state.active or self._was_active:
            self._active_s = wall_s
        self._was_active = state.active


def _name(waypoint: Waypoint) -> str:
    if waypoint.do is Do.DRIVE:
        return f"the drive from {waypoint.source} to {waypoint.target}"
    return f"the {waypoint.do} at {waypoint.target}"
