"""Tells a yard that has stopped making progress from one that is merely slow."""

from itertools import takewhile
from math import inf

from truck_fleet_planner.dispatch.state import YardState
from truck_fleet_planner.model.plan import Do

_TOURS = 4
_HANDLINGS = 20
_STEPS = 200
_FULL_CHARGES = 3


class StallWatch:
    """Allows as long between two signs of progress as the hardest honest job could take."""

    def __init__(self, state: YardState) -> None:
        self._state, site = state, state.site
        tour_s = sum(max(site.step_s, lane.travel_s) for lane in site.yard.lanes)
        handling_s = site.hitch_s + site.unhitch_s + site.handling.docking_s
        self._patience_s = _TOURS * tour_s + _HANDLINGS * handling_s + _STEPS * site.step_s
        self._patience_s *= state.settings.patience
        slowest_kw = min((site.yard.node[name].charge_kw for name in site.chargers), default=inf)
        fleet_kwh = sum(truck.battery_kwh for truck in site.trucks.values())
        self._charging_s = _FULL_CHARGES * 3600 * fleet_kwh / slowest_kw * state.settings.patience
        self._excused_s = 0.0

    def excuse(self, until_s: float) -> None:
        """Expect no progress before a time."""
        self._excused_s = max(self._excused_s, until_s)

    def quiet_s(self) -> float:
        """Return how long nothing has been achieved, or 0 if that is no cause for alarm yet.

        Time spent waiting for a stop or a stay does not count, nor does a fair amount of charging.
        """
        state = self._state
        since_s = max(state.ledger.progress_s, state.disturbed_s, self._excused_s)
        if state.now_s <= since_s + self._patience_s:
            return 0.0
        self.excuse(self._latest_wait_s())
        since_s = max(since_s, self._excused_s)
        allowed_s = self._patience_s + min(self._charging_s, self._charged_s(since_s))
        return state.now_s - since_s if state.now_s > since_s + allowed_s else 0.0

    def _latest_wait_s(self) -> float:
        ledger, ends = self._state.ledger, [0.0]
        for job in ledger.open.values():
            load = ledger.loads[job.mission.trailer]
            stay = ledger.stay(load)
            ends.append(stay.end_s if stay and stay.end_s < inf else ledger.ready_s(load))
        return max(ends)

    def _charged_s(self, since_s: float) -> float:
        return sum(
            action.end_s - action.start_s
            for actions in self._state.journal.actions.values()
            for action in takewhile(lambda each: each.end_s > since_s, reversed(actions))
            if action.do is Do.CHARGE
        )
