"""Carries out one truck's waypoints with the tractor that Gazebo simulates."""

from collections.abc import Callable, Iterator, Mapping

from truck_fleet_planner.core.energy import Plug, drive_kwh, use_kwh
from truck_fleet_planner.geometry.manoeuvre import Manoeuvre
from truck_fleet_planner.model.fleet import Truck
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.model.yard import Kind, Node
from truck_fleet_planner.protocol.messages import Waypoint
from truck_fleet_planner.ros.gazebo import steering
from truck_fleet_planner.ros.gazebo.simulator import TICK_S, Simulator
from truck_fleet_planner.ros.gazebo.steering import Motion, Rig

_JAWS_M = 0.4
"""How far from the kingpin a fifth wheel can be and still close on it."""


class WaypointRefused(Exception):
    """A waypoint cannot be done, for the reason given."""


class Autopilot:
    """Turns waypoints into motions, one for each tick, and keeps account of the battery."""

    def __init__(
        self, truck: Truck, simulator: Simulator, chargers: Mapping[str, Node], plug_s: float
    ) -> None:
        """`chargers` only feed the battery. Where to drive is all in the waypoints."""
        self.truck = truck
        self.rig = Rig(simulator.tractors[truck.id])
        self.soc = truck.soc
        self.plug = Plug(plug_s)
        self._chargers = chargers
        self._simulator = simulator

    def look(self, *, broken: bool = False) -> None:
        """Take in the last tick: where the rig is now, and the energy that it used."""
        truck, rig, simulator = self.truck, self.rig, self._simulator
        before, rig.tractor = rig.tractor, simulator.tractors[truck.id]
        hauled = simulator.hauls.get(truck.id)
        rig.trailer = simulator.trailers[hauled] if hauled else None
        change_kwh = -drive_kwh(truck, before.distance(rig.tractor), bool(hauled))
        if self.plug.in_use and not broken:
            change_kwh += self.plug.gain_kwh(simulator.now_s - TICK_S, TICK_S)
        elif not broken:
            change_kwh -= use_kwh(truck, seconds=TICK_S)
        self.soc = min(max(self.soc + change_kwh / truck.battery_kwh, 0.0), 1.0)

    def perform(
        self, waypoint: Waypoint, upcoming: Callable[[], list[Waypoint]]
    ) -> Iterator[Motion]:
        """Do a waypoint in no less than its least time. `upcoming` lists the released rest."""
        due_s = self._simulator.now_s + waypoint.duration_s
        if (manoeuvre := waypoint.manoeuvre) is None:
            raise WaypointRefused("the waypoint came without its geometry")
        if waypoint.do is Do.DRIVE:
            yield from self._drive(manoeuvre, due_s, upcoming)
        elif waypoint.do is Do.HITCH:
            yield from self._hitch(waypoint, manoeuvre, due_s)
        elif waypoint.do is Do.UNHITCH:
            yield from self._unhitch(waypoint, manoeuvre)
        else:
            self.plug.begin(self._chargers[waypoint.target], waypoint.kw, self._simulator.now_s)
        yield from self._wait(due_s)
        self.plug.end_action(self._simulator.now_s)

    def _drive(
        self, manoeuvre: Manoeuvre, due_s: float, upcoming: Callable[[], list[Waypoint]]
    ) -> Iterator[Motion]:
        def punctual_mps(left_m: float) -> float:
            return max(left_m, 0.1) / max(due_s - self._simulator.now_s, TICK_S)

        def rolls_on() -> bool:
            legs = (x.manoeuvre.legs[0] for x in upcoming()[:1] if x.manoeuvre and x.manoeuvre.legs)
            return any(leg.reverse == manoeuvre.reverse for leg in legs)

        *first, last = manoeuvre.legs
        for leg in first:
            yield from steering.follow(self.rig, leg)
        yield from steering.follow(self.rig, last, punctual_mps, rolls_on)
        if manoeuvre.kind is not Kind.ROAD and not rolls_on():
            yield from steering.settle(self.rig, manoeuvre.end, manoeuvre)

    def _hitch(self, waypoint: Waypoint, manoeuvre: Manoeuvre, due_s: float) -> Iterator[Motion]:
        trailer = waypoint.trailer or ""
        if self.rig.trailer:
            raise WaypointRefused("the truck already hauls a trailer")
        yield from steering.settle(self.rig, manoeuvre.trailer_pose or manoeuvre.end, manoeuvre)
        while not self._has_in_jaws(trailer):
            if self._simulator.now_s >= due_s + 1:
                raise WaypointRefused(f"trailer {trailer} is not at {waypoint.target}")
            yield Motion()  # One that has just passed the gate may not have been set down yet.
        yield from self._couple(trailer, joined=True)

    def _has_in_jaws(self, trailer: str) -> bool:
        kingpin = self._simulator.standing.get(trailer)
        return kingpin is not None and self.rig.tractor.distance(kingpin) <= _JAWS_M

    def _unhitch(self, waypoint: Waypoint, manoeuvre: Manoeuvre) -> Iterator[Motion]:
        trailer, spot = waypoint.trailer or "", manoeuvre.trailer_pose or manoeuvre.end
        if self._simulator.hauls.get(self.truck.id) != trailer:
            raise WaypointRefused(f"the truck does not haul trailer {trailer}")
        yield from steering.settle(self.rig, spot, manoeuvre)
        if not steering.is_within(self.rig.tractor, spot, manoeuvre):
            raise WaypointRefused(f"trailer {trailer} cannot be placed at {waypoint.target}")
        yield from self._couple(trailer, joined=False)

    def _couple(self, trailer: str, *, joined: bool) -> Iterator[Motion]:
        yield from self._wait(self._simulator.now_s + 0.5)
        self._simulator.couple(self.truck.id, trailer, joined=joined)
        while (self.truck.id in self._simulator.hauls) != joined:
            yield Motion()
        yield from self._wait(self._simulator.now_s + 0.5)

    def _wait(self, until_s: float) -> Iterator[Motion]:
        while self._simulator.now_s < until_s - 1e-7:
            yield Motion()
