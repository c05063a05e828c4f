"""A simulated truck: how long its actions take, where it is and what is in its battery."""

from math import inf
from random import Random

from truck_fleet_planner.core.energy import Plug, drive_kwh, use_kwh
from truck_fleet_planner.geometry.yard import geometry_of
from truck_fleet_planner.model.events import Breakdown, over_s
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.model.yard import Yard
from truck_fleet_planner.protocol.follower import RouteFollower
from truck_fleet_planner.protocol.messages import Route, TruckStatus, Waypoint
from truck_fleet_planner.sim.defects import Defects
from truck_fleet_planner.sim.habits import Habits


class SimulatedTruck:
    """Follows routes in scenario time, and goes wrong when the scenario's events say so.

    Each action takes a random 1 to 1 + `delay` times its least time. A breakdown pauses it. One
    that lasts for good fails a hitch and lets others end, as a record has no half actions.
    """

    def __init__(
        self,
        scenario: Scenario,
        truck_id: str,
        *,
        session: str = "sim",
        delay: float = 0.0,
        seed: int = 0,
        now_s: float = 0.0,
    ) -> None:
        self._yard, self._delay = scenario.yard, delay
        self._random = Random(f"{seed} {truck_id}")
        self.truck = truck = next(each for each in scenario.trucks if each.id == truck_id)
        self.follower = RouteFollower(session, truck.at)
        self.follower.takes_power = True
        self._habits = Habits(f"{seed} {truck_id}")
        self._plug = Plug(scenario.handling.plug_s)
        self.energy_kwh = truck.soc * truck.battery_kwh
        self._breakdowns = [
            (event.at_s, over_s(event))
            for event in scenario.events
            if isinstance(event, Breakdown) and event.truck == truck_id
        ]
        self._defects = Defects(scenario, truck_id, now_s)
        turns_s = [*self._defects.turns_s, *(x for span in self._breakdowns for x in span)]
        self._turns_s = sorted([*turns_s, inf])
        self._now_s = now_s
        self._length_s = 0.0
        self._ends_s = inf
        """When the action under way ends, pauses included."""
        self._worked_s = 0.0
        self._came_from: str | None = None
        self._turn()

    @property
    def wake_s(self) -> float:
        """When something next happens to the truck by itself."""
        return min(self._ends_s, self._turns_s[0])

    def follow_edit(self, scenario: Scenario) -> None:
        """Go on in an edited yard, with the rating that it has there."""
        self.learn_map(scenario.yard)
        self.truck = next(each for each in scenario.trucks if each.id == self.truck.id)
        self.energy_kwh = min(self.energy_kwh, self.truck.battery_kwh)

    def learn_map(self, yard: Yard) -> None:
        """Go on with another map, unless that lacks where the truck is or has been sent."""
        follower = self.follower
        ahead = [*filter(None, [follower.active]), *follower.cleared()]
        if follower.node in yard.node and _is_on(yard, ahead):
            self._yard = yard

    def knows_way(self, route: Route) -> bool:
        """Whether its map has all that a route releases."""
        return _is_on(self._yard, [x for x in route.waypoints if x.sequence <= route.released])

    def accept(self, route: Route, now_s: float) -> bool:
        """Take a route, and return whether the coordinator should get a status for it."""
        changed = self.advance(now_s)
        released = self.follower.route.released
        if not self.follower.accept(route):
            return changed
        return self._begin() or changed or route.released < released

    def advance(self, now_s: float) -> bool:
        """Run on to a time, and return whether there is news for the coordinator."""
        changed = False
        while (wake_s := self.wake_s) <= now_s:
            self._run_to(wake_s)
            self._turn()
            if self._ends_s <= wake_s:
                self._finish()
            elif self._gives_up_hitch():
                self.follower.finish(wake_s, self.follower.fault)
                self._ends_s = inf
            self._begin()
            changed = True
        self._run_to(now_s)
        return changed

    def status(self, now_s: float) -> TruckStatus:
        """Make the next status to send."""
        return self.follower.status(max(now_s, self._now_s))

    def soc(self, now_s: float) -> float:
        """Return the state of charge from 0 to 1."""
        self._run_to(min(now_s, self.wake_s))
        return self.energy_kwh / self.truck.battery_kwh

    def reading(self, now_s: float) -> float:
        """Make the next battery reading to send."""
        return self._defects.reading(self.soc(now_s), now_s)

    def pose(self, now_s: float) -> tuple[float, float, float]:
        """Return x, y and yaw."""
        self._run_to(min(now_s, self.wake_s))
        active, geometry = self.follower.active, geometry_of(self._yard)
        if active is None or active.do is not Do.DRIVE:
            return geometry.standing(self.follower.node or self.truck.at, self._came_from)
        share = min(1.0, self._worked_s / self._length_s) if self._length_s else 1.0
        ends, loaded = (active.source, active.target), bool(active.trailer)
        return geometry.manoeuvre(Do.DRIVE, *ends, loaded, self._came_from).pose_at(share)

    def _turn(self) -> None:
        """Play the events that are due."""
        if self._turns_s[0] > self._now_s:
            return
        self._turns_s = [turn_s for turn_s in self._turns_s if turn_s > self._now_s]
        broken = any(from_s <= self._now_s < to_s for from_s, to_s in self._breakdowns)
        self.follower.fault = "broken down" if broken else ""
        most_kwh = self._defects.most_soc(self._now_s) * self.truck.battery_kwh
        self.energy_kwh = min(self.energy_kwh, most_kwh)

    def _gives_up_hitch(self) -> bool:
        """Whether it is broken for good in mid-hitch, and so leaves the trailer to others."""
        active = self.follower.active
        for_good = any(from_s <= self._now_s and to_s == inf for from_s, to_s in self._breakdowns)
        return for_good and active is not None and active.do is Do.HITCH

    def _begin(self) -> bool:
        waypoint = self.follower.begin(self._now_s)
        if waypoint is None:
            return False
        self._length_s = waypoint.duration_s * (1 + self._delay * self._random.random())
        if self.truck.is_human and waypoint.do is not Do.CHARGE:
            self._length_s = self._habits.takes_s(self._length_s, waypoint.do is not Do.DRIVE)
        if waypoint.do is Do.CHARGE:
            self._length_s *= self._defects.charge_share(waypoint.source, self._now_s)
        self._worked_s = 0.0
        self._ends_s = self.follower.active_since_s + self._length_s
        paused_until_s = self._now_s
        for from_s, to_s in sorted(self._breakdowns):
            if from_s < self._ends_s and paused_until_s < to_s < inf:
                self._ends_s += to_s - max(from_s, paused_until_s)
                paused_until_s = to_s
        self._ends_s = self._defects.ends_s(waypoint.do, self._ends_s)
        if waypoint.do is Do.CHARGE:
            charger, since_s = self._yard.node[waypoint.source], self.follower.active_since_s
            self._gain(use_kwh(self.truck, seconds=self._plug.begin(charger, waypoint.kw, since_s)))
        return True

    def _finish(self) -> None:
        active = self.follower.active
        if active and active.do is Do.DRIVE:
            self._came_from = active.source
            left = 1 - self._worked_s / self._length_s if self._length_s else 1.0
            self.energy_kwh = max(0.0, self.energy_kwh - self._drive_kwh(active) * max(0.0, left))
        self._plug.end_action(self._ends_s)
        self.follower.finish(self._ends_s)
        self._ends_s = inf

    def _run_to(self, until_s: float) -> None:
        """Let time pass in which no action ends and the truck meets no event."""
        span_s, active = until_s - self._now_s, self.follower.active
        if span_s <= 0:
            return
        self._now_s = until_s
        if self.follower.fault:
            return
        driving_s = min(span_s, max(0.0, self._length_s - self._worked_s))
        self._worked_s += span_s
        if active and active.do is Do.CHARGE:
            if not self._defects.is_dead(active.source, until_s - span_s):
                self._gain(self._plug.gain_kwh(until_s - span_s, span_s))
            return
        used_kwh = use_kwh(self.truck, seconds=span_s)
        if active and active.do is Do.DRIVE and self._length_s:
            used_kwh += self._drive_kwh(active) * driving_s / self._length_s
        self.energy_kwh = max(0.0, self.energy_kwh - used_kwh)

    def _gain(self, kwh: float) -> None:
        self.energy_kwh = min(self.truck.battery_kwh, self.energy_kwh + kwh)

    def _drive_kwh(self, drive: Waypoint) -> float:
        lane = self._yard.lane[drive.source, drive.target]
        return drive_kwh(self.truck, lane.length_m, bool(drive.trailer))


def _is_on(yard: Yard, waypoints: list[Waypoint]) -> bool:
    return all(
        (x.source, x.target) in yard.lane if x.do is Do.DRIVE else x.target in yard.node
        for x in waypoints
    )
