"""Each truck's level of charge over time."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from truck_fleet_planner.check.charging import Draw, SeenSession, kw_of
from truck_fleet_planner.check.replay import TruckAction, TruckStart
from truck_fleet_planner.check.verdict import Fault, Rule
from truck_fleet_planner.model.fleet import Truck
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.model.yard import Yard

_TOLERANCE_KWH = 1e-6
_GAUGE_ERROR = 0.01


class BatteryLevel:
    """A level that is run forward through a truck's actions, noting each fall below its floor."""

    def __init__(
        self, truck: Truck, start: TruckStart, broken: Sequence[tuple[float, float]] = ()
    ) -> None:
        self._truck, self._broken = truck, sorted(broken)
        self._time_s, self._kwh = start.measured_s, start.energy_kwh
        self._where: tuple[str, ...] = (start.node,)
        starts_low = start.energy_kwh < truck.reserve_kwh - _TOLERANCE_KWH
        self._floor_kwh = 0.0 if starts_low else truck.reserve_kwh
        self.curve = [(self._time_s, self._kwh)]
        self.faults: list[Fault] = []
        self.gains: dict[int, list[Draw]] = defaultdict(list)
        """When energy entered the battery, by the index of the session."""

    def follow(
        self,
        yard: Yard,
        moves: Sequence[TruckAction],
        sessions: Sequence[SeenSession],
        until_s: float,
        readings: Mapping[float, float],
    ) -> None:
        """Run through the actions, then stand until the given time.

        A charge counts for no more than the state of charge measured at its end, if there is one.
        """
        truck = self._truck
        session_of = {id(x): index for index, each in enumerate(sessions) for x in each.charges}
        for _, action, hauled in moves:
            index = session_of.get(id(action))
            if index is not None and action is not sessions[index].charges[0]:
                self._run(min(action.start_s, sessions[index].plugged_s), 0.0)
            self._run(action.start_s, -truck.aux_kw)
            node = yard.node[action.target]
            if index is not None:
                self._run(min(action.end_s, sessions[index].plugged_s), 0.0)
                self.gains[index] += self._run(action.end_s, kw_of(yard, action))
                measured = readings.get(action.end_s, 1.0)
                if measured < self._kwh / truck.battery_kwh - _GAUGE_ERROR:
                    self._reach(self._time_s, measured * truck.battery_kwh)
            elif action.do is Do.DRIVE and (lane := yard.lane.get((action.source, node.id))):
                rate = truck.empty_kwh_per_km if hauled is None else truck.loaded_kwh_per_km
                working = self._working(action.start_s, action.end_s)
                moving_s = sum(end_s - start_s for start_s, end_s in working)
                self._where = (action.source, node.id)
                self._drive(action.end_s, rate * lane.length_m / 1000, moving_s)
            self._where = (node.id,)
        self._run(max(until_s, moves[-1].action.end_s if moves else until_s), -truck.aux_kw)

    def _drive(self, end_s: float, kwh: float, moving_s: float) -> None:
        if moving_s > 0:
            self._run(end_s, -self._truck.aux_kw - kwh * 3600 / moving_s)
        elif end_s > self.curve[0][0]:
            self._reach(max(end_s, self._time_s), self._kwh - kwh)

    def _working(self, start_s: float, end_s: float) -> Iterator[tuple[float, float]]:
        """Yield the parts of an interval in which the truck is not broken."""
        for fails_s, repaired_s in self._broken:
            if start_s < min(fails_s, end_s):
                yield start_s, min(fails_s, end_s)
            start_s = max(start_s, repaired_s)
        if start_s < end_s:
            yield start_s, end_s

    def _run(self, until_s: float, kw: float) -> list[Draw]:
        """Run on at a steady power, and return when the level rose."""
        gains: list[Draw] = []
        if until_s <= self._time_s:
            return gains
        full_kwh = max(self._truck.battery_kwh, self._kwh)
        for start_s, end_s in self._working(self._time_s, until_s):
            self._reach(start_s, self._kwh)
            level_kwh = self._kwh + kw * (end_s - start_s) / 3600
            full_s = end_s
            if level_kwh > full_kwh:
                full_s = start_s + (full_kwh - self._kwh) * 3600 / kw
                self._reach(full_s, full_kwh)
            if kw > 0:
                gains.append(Draw(start_s, full_s, kw))
            self._reach(end_s, min(level_kwh, full_kwh))
        self._reach(until_s, self._kwh)
        return gains

    def _reach(self, time_s: float, kwh: float) -> None:
        if time_s == self._time_s and kwh == self._kwh:
            return
        if kwh < self._floor_kwh - _TOLERANCE_KWH <= self._kwh:
            share = max(0.0, self._kwh - self._floor_kwh) / (self._kwh - kwh)
            crossed_s = self._time_s + share * (time_s - self._time_s)
            name = self._truck.id
            floor = f"its reserve of {self._floor_kwh:g} kWh" if self._floor_kwh else "zero"
            message = f"{name} falls below {floor}"
            self.faults.append(Fault(Rule.BATTERY, (name,), self._where, crossed_s, message))
        if kwh > self._truck.reserve_kwh + _TOLERANCE_KWH:
            self._floor_kwh = self._truck.reserve_kwh
        self._time_s, self._kwh = time_s, kwh
        self.curve.append((time_s, kwh))
