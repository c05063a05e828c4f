"""Each truck's level of charge over time."""

from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from heapq import heappop, heappush
from math import inf
from operator import itemgetter

from truck_fleet_planner.check.charging import Draw, SeenSession, kw_of
from truck_fleet_planner.check.events import GRACE_S
from truck_fleet_planner.check.replay import TruckAction, TruckStart
from truck_fleet_planner.check.verdict import Fault, Rule
from truck_fleet_planner.model.fleet import Truck
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.model.yard import Kind, Yard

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
        self._floor_kwh = 0.0 if starts_low or start.on_reserve else truck.reserve_kwh
        self._outsets = [(start.node, start.energy_kwh, start.measured_s)]
        """The places, levels and times from which it may have needed its reserve."""
        self._released_until_s = -inf
        """Actions that begin by then may have been released before the last measured drop."""
        self._begun_s, self._is_amiss = start.measured_s, False
        self._readings: deque[tuple[float, float | None]] = deque()
        """Each state of charge that was measured, and None where a charger was found dead."""
        self._missing_kwh = 0.0
        """What readings have taken off the level, and later ones may give back."""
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
        dead_chargers: Sequence[tuple[float, float, str]] = (),
    ) -> None:
        """Run through the actions, then stand until the given time.

        A measured state of charge counts where it is lower than the rated figures give.
        """
        truck, self._yard, self._dead_chargers = self._truck, yard, dead_chargers
        news = [*readings.items(), *((from_s, None) for from_s, _, _ in dead_chargers)]
        self._readings = deque(sorted(news, key=itemgetter(0)))
        session_of = {id(x): index for index, each in enumerate(sessions) for x in each.charges}
        last_s = self._time_s
        for _, action, hauled in moves:
            index = session_of.get(id(action))
            if index is not None and action is not sessions[index].charges[0]:
                self._run(min(action.start_s, sessions[index].plugged_s), 0.0)
            self._run(action.start_s, -truck.aux_kw)
            node, self._begun_s = yard.node[action.target], action.start_s
            # A truck cannot charge before it has put its trailer down.
            if hauled is not None and last_s <= self._released_until_s:
                self._released_until_s = max(self._released_until_s, action.start_s)
            last_s = action.start_s
            if index is not None:
                self._run(min(action.end_s, sessions[index].plugged_s), 0.0)
                self.gains[index] += self._run(action.end_s, kw_of(yard, action))
            elif action.do is Do.DRIVE and (lane := yard.lane.get((action.source, node.id))):
                rate = truck.empty_kwh_per_km if hauled is None else truck.loaded_kwh_per_km
                working = self._working(action.start_s, action.end_s)
                moving_s = sum(end_s - start_s for start_s, end_s in working)
                self._where = (action.source, node.id)
                self._drive(action.end_s, rate * lane.length_m / 1000, moving_s)
            self._where = (node.id,)
            self._run(action.end_s, -truck.aux_kw)
            self._begun_s = inf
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
        while self._readings and self._readings[0][0] <= until_s:
            time_s, soc = self._readings.popleft()
            gains += self._run_as_rated(time_s, kw)
            if soc is None:
                self._note_outset(self._kwh, GRACE_S)
            else:
                self._measure(soc * self._truck.battery_kwh)
        return gains + self._run_as_rated(until_s, kw)

    def _measure(self, kwh: float) -> None:
        drop_kwh = max(self._kwh - kwh, -self._missing_kwh)
        # Once something is amiss, it is judged anew at each reading until a charge mends it.
        is_amiss = drop_kwh > _TOLERANCE_KWH or self._is_amiss
        at_charger = self._yard.node[self._where[-1]].kind is Kind.CHARGER
        if is_amiss:
            self._note_outset(kwh, -inf if at_charger else GRACE_S)
        if abs(drop_kwh) > _GAUGE_ERROR * self._truck.battery_kwh:
            self._missing_kwh += drop_kwh
            self._reach(self._time_s, self._kwh - drop_kwh)
            # A reading that rises from a false one is no charge, and may be a drop itself.
            if is_amiss and not (self._is_amiss or at_charger):
                self._note_outset(kwh, GRACE_S)

    def _note_outset(self, kwh: float, grace_s: float) -> None:
        self._is_amiss = True
        self._outsets += [(node, kwh, self._time_s) for node in self._where]
        self._released_until_s = max(self._released_until_s, self._time_s + grace_s)

    def _run_as_rated(self, until_s: float, kw: float) -> list[Draw]:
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
        if self._begun_s <= self._released_until_s:
            self._outsets.append((self._where[-1], kwh, time_s))
        if kwh < self._floor_kwh - _TOLERANCE_KWH <= self._kwh and self._needed_reserve():
            self._floor_kwh = 0.0
        if kwh < self._floor_kwh - _TOLERANCE_KWH <= self._kwh:
            share = max(0.0, self._kwh - self._floor_kwh) / (self._kwh - kwh)
            crossed_s = self._time_s + share * (time_s - self._time_s)
            name = self._truck.id
            floor = f"its reserve of {self._floor_kwh:g} kWh" if self._floor_kwh else "zero"
            message = f"{name} falls below {floor}"
            self.faults.append(Fault(Rule.BATTERY, (name,), self._where, crossed_s, message))
        if kwh > max(self._kwh, self._truck.reserve_kwh + _TOLERANCE_KWH):
            self._floor_kwh, self._outsets, self._is_amiss = self._truck.reserve_kwh, [], False
        self._time_s, self._kwh = time_s, kwh
        self.curve.append((time_s, kwh))

    def _needed_reserve(self) -> bool:
        for node, kwh, time_s in self._outsets:
            dead = {name for from_s, to_s, name in self._dead_chargers if from_s <= time_s < to_s}
            for without in (dead, set()):
                end_kwh = kwh - _homeward_kwh(self._yard, self._truck, node, without)
                if -inf < end_kwh < self._truck.reserve_kwh - _TOLERANCE_KWH:
                    return True
        return False


def _homeward_kwh(yard: Yard, truck: Truck, start: str, dead: set[str]) -> float:
    """Return the least energy of an empty drive to a charger; infinite if no lanes lead to one."""
    queue, reached = [(0.0, start)], set()
    while queue:
        kwh, node = heappop(queue)
        if yard.node[node].kind is Kind.CHARGER and node not in dead:
            return kwh
        for onward in yard.neighbours[node] if node not in reached else ():
            lane = yard.lane.get((node, onward))
            if lane and {lane.only, yard.node[onward].only} <= {None, truck.among}:
                used_kwh = truck.empty_kwh_per_km * lane.length_m / 1000
                heappush(queue, (kwh + used_kwh + truck.aux_kw * lane.travel_s / 3600, onward))
        reached.add(node)
    return inf
