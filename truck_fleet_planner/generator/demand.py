"""Invents a shift's trailers and missions for a yard."""

from collections.abc import Sequence
from dataclasses import replace
from heapq import heappop, heappush
from math import cos, pi
from random import Random
from statistics import fmean

from truck_fleet_planner.core.roads import ShortestWays
from truck_fleet_planner.model.fleet import Return, Trailer
from truck_fleet_planner.model.missions import Mission, Stop
from truck_fleet_planner.model.scenario import Handling
from truck_fleet_planner.model.yard import Yard

STEP_S = 5
_HOUR_S = 3600
_STAYS_S = (1200, 1500, 1800, 2100, 2400)
_WINDOW_S = 1200
_URGENT_WINDOW_S = 600
_URGENT_PRIORITY = 3
_URGENT_SHARE = 0.14
_EXIT_WINDOW_S = 900
_TURNAROUND_S = 600
"""How long a door is booked beyond a stay, for one trailer to go and the next to come."""
_NOTICE_S = (900, 3600)
"""How long before its appointment a visitor is there, at the least and at the most."""
_CLEARING_S = 2400
"""The trailers that the last shift left at the doors are asked for within this time."""
_FLEET_LOAD = 0.63
"""The mean share of its time that the fleet works at demand 1, if it meets no traffic."""


class ShiftWork:
    """The work of one shift: doors to clear at its start, then waves of visits to the doors.

    A visitor comes from the gate and leaves, or comes from a slot and goes back to one.
    """

    def __init__(self, yard: Yard, hours: float, random: Random) -> None:
        self._yard = yard
        self._random = random
        self._length_s = hours * _HOUR_S
        self._pace = min(1.0, hours)  # Stays shrink to fit a shift of less than an hour.
        self._gates = sorted(yard.places["arrival"])
        self._door_free_s = dict.fromkeys(sorted(yard.places["dock"]), 0.0)
        self._stored_free_s: dict[str, float] = {}
        self._gone: list[tuple[float, int]] = []
        """When each visitor is due to have left, and its index."""
        self.trailers: list[Trailer] = []
        self.missions: list[Mission] = []

    def stock(self, free_slots: Sequence[str], trucks: int) -> None:
        """Place the trailers that are there from the start, leaving slots for all and to spare."""
        room = len(free_slots) * 2 // 3
        at_doors = min(len(self._door_free_s) // 2, 3 * trucks, room // 2)
        stored = round((room - at_doors) * self._random.uniform(0.6, 1.0))
        for slot in self._random.sample(free_slots, stored):
            self._stored_free_s[self._new_trailer(slot)] = 0.0
        for door in self._random.sample(list(self._door_free_s), at_doors):
            release_s = _whole_ticks(self._random.uniform(0, min(_CLEARING_S, self._length_s)))
            self._door_free_s[door] = release_s + _TURNAROUND_S * self._pace
            stop = Stop("parking", latest_s=release_s + _WINDOW_S)
            self.missions.append(Mission("", self._new_trailer(door), (stop,), release_s))

    def book_visits(
        self, trucks: int, handling: Handling, demand: float, returns: float, appointments: float
    ) -> None:
        """Add as many visits as the fleet and the doors can take, times `demand`.

        The share `returns` of those from the gate are by a trailer that is due to have left.
        The share `appointments` of all come early, for a booked time.
        """
        move_s = handling.hitch_s + handling.unhitch_s + handling.docking_s / 2
        move_s += 2 * self._mean_haul_s()  # Fetching a trailer takes about as long as hauling it.
        fleet_limit = _FLEET_LOAD * trucks * self._length_s / (2 * move_s)
        door_limit = len(self._door_free_s) * self._length_s / (_HOUR_S * self._pace)
        stored_share = self._random.uniform(0.1, 0.4)
        for release_s in self._waves(max(1, round(demand * min(fleet_limit, door_limit)))):
            from_store = self._random.random() < stored_share
            again = bool(returns) and self._random.random() < returns
            booked = bool(appointments) and self._random.random() < appointments
            self._book_visit(release_s, from_store, again, booked)

    def _mean_haul_s(self) -> float:
        """Return the mean time of the drive from a gate to a door, and from a door to a gate."""
        yard = self._yard
        travel_s = ShortestWays(
            yard.node, ((*ends, lane.travel_s) for ends, lane in yard.lane.items())
        )
        times = [travel_s.by_node(gate) for gate in self._gates]
        times += [travel_s.by_node(gate, backward=True) for gate in yard.places["departure"]]
        return fmean(time[door] for time in times for door in self._door_free_s)

    def _waves(self, count: int) -> list[float]:
        """Draw release times whose rate swings by a third to a half, every few hours."""
        period_s = self._random.uniform(3, 5) * _HOUR_S
        peak_s = self._random.uniform(0, period_s)
        swing = self._random.uniform(0.3, 0.5)
        times = range(0, int(self._length_s) + 1, STEP_S)
        rates = [1 + swing * cos(2 * pi * (time - peak_s) / period_s) for time in times]
        return sorted(map(float, self._random.choices(times, rates, k=count)))

    def _book_visit(self, release_s: float, from_store: bool, again: bool, booked: bool) -> None:
        urgent = self._random.random() < _URGENT_SHARE
        stay_s = _whole_ticks(self._random.choice(_STAYS_S) * self._pace)
        door = min(self._door_free_s, key=lambda id: (self._door_free_s[id], self._random.random()))
        open_s = _whole_ticks(max(release_s, self._door_free_s[door]))
        self._door_free_s[door] = open_s + stay_s + _TURNAROUND_S * self._pace
        due_s = open_s + (_URGENT_WINDOW_S if urgent else _WINDOW_S)
        done_s = due_s + stay_s + _EXIT_WINDOW_S

        if booked:
            notice_s = self._random.uniform(*_NOTICE_S) * self._pace
            release_s = _whole_ticks(max(0.0, release_s - notice_s))
        idle = [id for id, free_s in self._stored_free_s.items() if free_s <= release_s]
        leaves = not (from_store and idle)
        if leaves:
            trailer = self._visitor(self._random.choice(self._gates), release_s, again)
            heappush(self._gone, (done_s, int(trailer[1:])))
        else:
            trailer = self._random.choice(idle)
            self._stored_free_s[trailer] = done_s
        stops = (
            Stop(door, earliest_s=open_s * booked, latest_s=due_s, stay_s=stay_s),
            Stop("departure" if leaves else "parking", latest_s=done_s),
        )
        priority = _URGENT_PRIORITY if urgent else 1
        self.missions.append(Mission("", trailer, stops, release_s, priority, leaves))

    def _visitor(self, gate: str, arrives_s: float, again: bool) -> str:
        if not (again and self._gone and self._gone[0][0] <= arrives_s):
            return self._new_trailer(gate, arrives_s)
        before = self.trailers[index := heappop(self._gone)[1]]
        self.trailers[index] = replace(before, returns=(*before.returns, Return(gate, arrives_s)))
        return before.id

    def _new_trailer(self, at: str, arrives_s: float | None = None) -> str:
        self.trailers.append(Trailer(f"T{len(self.trailers):04}", at, arrives_s))
        return self.trailers[-1].id


def _whole_ticks(seconds: float) -> float:
    return float(round(seconds / STEP_S) * STEP_S)
