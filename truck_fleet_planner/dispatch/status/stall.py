"""Tells a yard that has stopped making progress from one that is merely slow."""

from collections.abc import Iterator
from math import inf

from truck_fleet_planner.core.energy import charge_s
from truck_fleet_planner.dispatch.state.live import LiveTrailer
from truck_fleet_planner.dispatch.state.yard import YardState
from truck_fleet_planner.dispatch.status.fleet import steps_of

_LONGEST_HAULS = 20
_TICKS = 200
_FULL_CHARGES = 3
_LEAST_LULL_S = 60.0


class StallWatch:
    """Allows as long between two signs of progress as the hardest honest haul could take."""

    def __init__(self, state: YardState) -> None:
        self._state, network = state, state.network
        handling_s = network.hitch_s + network.unhitch_s + network.handling.docking_s
        self._patience_s = (
            _LONGEST_HAULS * (_crossing_s(state) + handling_s) + _TICKS * network.step_s
        )
        self._patience_s *= state.settings.patience
        self._lull_s = max(_LEAST_LULL_S, self._patience_s / _LONGEST_HAULS)
        fleet_kwh = sum(truck.battery_kwh for truck in network.trucks.values())
        limit_kw, plugs_s = (
            network.yard.power_kw or inf,
            len(state.trucks) * network.handling.plug_s,
        )
        chargers = (network.yard.node[name] for name in network.chargers)
        charges_s = (charge_s(x, fleet_kwh, min(x.charge_kw, limit_kw), plugs_s) for x in chargers)
        self._charging_s = _FULL_CHARGES * max(charges_s, default=0.0) * state.settings.patience
        self._excused_s = self._returns_s = 0.0
        self._allowed_until_s = 0.0

    def excuse(self, until_s: float) -> None:
        """Expect no progress before a time."""
        self._excused_s = max(self._excused_s, until_s)

    def awaits_return(self) -> bool:
        """Whether a truck that is off will be back, or a declined trailer be offered again.

        Shifts never end, so the time between two counts only if it began before patience ran out.
        """
        state = self._state
        for truck in state.trucks.values():
            if truck.driver and truck.driver.declined:
                self._returns_s = max(self._returns_s, *truck.driver.declined.values())
            if truck.is_resting and (off := truck.time_off) and self._returns_s < off.until_s < inf:
                news_s = max(state.missions.progress_s, state.disturbed_s, self._excused_s)
                news_s = max(news_s, self._latest_wait_s())
                if not truck.rating.shifts or off.from_s <= news_s + self._patience_s:
                    self._returns_s = off.until_s
        return state.now_s < self._returns_s

    def quiet_s(self) -> float:
        """Return how long nothing has been achieved, or 0 if that is no cause for alarm yet.

        Time spent waiting for a stop or a stay does not count, nor does a fair amount of charging.
        """
        state = self._state
        since_s = max(
            state.missions.progress_s, state.disturbed_s, self._excused_s, self._returns_s
        )
        if state.now_s <= max(since_s + self._patience_s, self._allowed_until_s):
            return 0.0
        self.excuse(self._latest_wait_s())
        since_s = max(since_s, self._excused_s)
        allowed_s = self._patience_s + min(self._charging_s, self._charged_s(since_s))
        self._allowed_until_s = since_s + allowed_s
        return state.now_s - since_s if state.now_s > self._allowed_until_s else 0.0

    def is_lull(self) -> bool:
        """Whether no trailer has been moved, nor is to be, for some time since the last news."""
        state = self._state
        since_s = max(state.missions.progress_s, state.disturbed_s, self._returns_s)
        if state.now_s <= since_s + self._lull_s:
            return False
        fit = (truck for truck in state.trucks.values() if not truck.troubles)
        return not any(step.trailer for truck in fit for step in steps_of(truck))

    def awaits_others(self) -> bool:
        """Whether a mission waits for a dock to release its trailer, or for one to arrive."""
        state, missions = self._state, self._state.missions
        if not all(any(state.calls.candidates(x, state.now_s)) for x in missions.calls.values()):
            return True
        return any(
            not (each.node or each.truck) or ((stay := missions.stay(each)) and stay.end_s == inf)
            for each in self._trailers()
        )

    def _trailers(self) -> Iterator[LiveTrailer]:
        trailers = self._state.missions.trailers.values()
        return (x for x in trailers if any(not mission.outcome for mission in x.missions))

    def _latest_wait_s(self) -> float:
        missions, ends = self._state.missions, [0.0]
        ends += [call.ready_s for call in missions.calls.values()]
        for trailer in self._trailers():
            stay = missions.stay(trailer)
            ends.append(stay.end_s if stay and stay.end_s < inf else trailer.goals[0].ready_s)
        return max(ends)

    def _charged_s(self, since_s: float) -> float:
        charges = self._state.journal.charges
        return sum(each.end_s - each.start_s for each in charges if each.end_s > since_s)


def _crossing_s(state: YardState) -> float:
    """Bound the longest drive by the farthest ways to and from a truck in each part of the yard."""
    roads, longest_s, covered = state.roads, 0.0, list[str]()
    for truck in state.scenario.trucks:
        if not any(roads.leads_back(truck.at, other) for other in covered):
            covered.append(truck.at)
            out, back = roads.seconds_from(truck.at, False), roads.seconds_to(truck.at, False)
            longest_s = max(longest_s, float(out[out < inf].max() + back[back < inf].max()))
    return longest_s
