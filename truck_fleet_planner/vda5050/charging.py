"""Charges, which the vehicle starts and the bridge times and stops."""

from math import inf

from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.vda5050.follower import OrderFollower
from truck_fleet_planner.vda5050.request import InstantRequest
from truck_fleet_planner.vda5050.state import VehicleState
from truck_fleet_planner.vda5050.writer import MessageWriter


class ChargeControl:
    """Keeps the current on from one charge to the next, if that is released, and no longer."""

    def __init__(self, writer: MessageWriter) -> None:
        self.stop = InstantRequest("stopCharging", writer)
        self._writer = writer
        self._has_flowed = False
        self._awaited_s = inf
        """Since when a charge has been under way with no current yet."""

    def fault(self, state: VehicleState, wall_s: float) -> str:
        """Say why a vehicle that should have stopped charging has not."""
        if not state.battery_state.charging:
            return ""
        if failure := self.stop.failure(state):
            return f"failed to stop charging: {failure}"
        return state.explain("does not stop charging") if self.stop.expired(wall_s) else ""

    def advance(
        self, follower: OrderFollower, state: VehicleState, now_s: float, wall_s: float
    ) -> None:
        """End the charge that is over, and begin the next or switch off."""
        charging = state.battery_state.charging
        if not charging:
            self.stop.clear()
        if (charge := follower.active) and charge.do is Do.CHARGE:
            self._has_flowed |= charging
            self._awaited_s = min(self._awaited_s, wall_s)
            is_over = now_s >= follower.active_since_s + charge.duration_s
            failure = self._failure(state)
            late = is_over or wall_s - self._awaited_s > self._writer.timeout_s
            if not (is_over or (failure and (self._has_flowed or late))):
                return
            follower.finish(now_s, failure)
            follower.catch_up(now_s)
        self._has_flowed, self._awaited_s = False, inf
        if follower.order or not charging:
            return
        cleared = follower.cleared()
        if cleared and cleared[0].do is Do.CHARGE and not self.stop.open:
            self._has_flowed = follower.begin(now_s) is not None
        elif state.automatic:
            self.stop.press(state, wall_s)

    def _failure(self, state: VehicleState) -> str:
        battery = state.battery_state
        if battery.charging or battery.battery_charge >= self._writer.settings.full_percent:
            return ""
        what = "was cut" if self._has_flowed else "never began"
        return state.explain(f"the charge {what} at {battery.battery_charge:.0f} %")
