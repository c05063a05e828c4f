"""Carries out one truck's waypoints with the tractor that Gazebo simulates."""

from collections.abc import Callable, Iterator
from math import radians

from truck_fleet_planner.core.energy import Plug, drive_kwh, use_kwh
from truck_fleet_planner.geometry.poses import BAY_WIDTH_M, GroundPose, bearing
from truck_fleet_planner.geometry.yard import YardGeometry
from truck_fleet_planner.model.fleet import Truck
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.model.yard import Kind
from truck_fleet_planner.protocol.messages import Waypoint
from truck_fleet_planner.ros.gazebo import manoeuvres
from truck_fleet_planner.ros.gazebo.bodies import CHASSIS, RIG_LENGTH_M, centre_of, kingpin_at
from truck_fleet_planner.ros.gazebo.manoeuvres import Motion, Rig
from truck_fleet_planner.ros.gazebo.simulator import TICK_S, Simulator

_IN_PLACE_M = 1.0
_JAWS_M = 0.4
"""How far from the kingpin a fifth wheel can be and still close on it."""
_WALKING_MPS = 2.0


class WaypointRefused(Exception):
    """A waypoint cannot be done, for the reason given."""


def resting_pose(geometry: YardGeometry, node_id: str, place: GroundPose) -> GroundPose:
    """Return where a tractor stands at one of a node's places."""
    kind = geometry.yard.node[node_id].kind
    if kind is Kind.ROAD:
        return place.moved(-CHASSIS.front)
    return place.moved(-CHASSIS.middle) if kind is Kind.CHARGER else kingpin_at(place)


class Autopilot:
    """Turns waypoints into motions, one for each tick, and keeps account of the battery."""

    def __init__(
        self,
        truck: Truck,
        geometry: YardGeometry,
        simulator: Simulator,
        claims: dict[str, GroundPose],
        plug_s: float,
    ) -> None:
        """All drivers share `claims`: the place in a bay that each truck has or is making for."""
        self.truck = truck
        self.rig = Rig(simulator.tractors[truck.id])
        self.soc = truck.soc
        self.plug = Plug(plug_s)
        self._geometry = geometry
        self._simulator = simulator
        self._claims = claims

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
        if waypoint.do is Do.DRIVE:
            yield from self._drive(waypoint, due_s, upcoming)
        elif waypoint.do is Do.HITCH:
            yield from self._hitch(waypoint, due_s)
        elif waypoint.do is Do.UNHITCH:
            yield from self._unhitch(waypoint, due_s)
        else:
            charger = self._geometry.yard.node[waypoint.target]
            self.plug.begin(charger, waypoint.kw, self._simulator.now_s)
        yield from self._wait(due_s)
        self.plug.end_action(self._simulator.now_s)

    def _drive(
        self, waypoint: Waypoint, due_s: float, upcoming: Callable[[], list[Waypoint]]
    ) -> Iterator[Motion]:
        geometry, rig = self._geometry, self.rig
        source, target = geometry.pose[waypoint.source], geometry.pose[waypoint.target]
        lane_mps = geometry.yard.lane[waypoint.source, waypoint.target].speed_mps
        if (place := self._claims.pop(self.truck.id, None)) and waypoint.source in geometry.bays:
            # Straight out, until the rig has left its neighbours behind.
            clear_m = min(RIG_LENGTH_M, target.seen_from(place).x - RIG_LENGTH_M)
            yield from manoeuvres.advance(rig, place.moved(clear_m), lambda: lane_mps, lambda: True)
        if waypoint.target in geometry.bays:
            yield from self._berth(waypoint.target, self._free_place(waypoint.target), lane_mps)
            return

        # Stopping with its nose at the node leaves a tractor room to turn either way from there.
        end = target._replace(yaw=bearing(source, target)).moved(-CHASSIS.front)

        def punctual_mps() -> float:
            left_s = max(due_s - self._simulator.now_s, TICK_S)
            return min(lane_mps, max(rig.tractor.distance(end), 0.1) / left_s)

        def rolls_on() -> bool:
            return any(following.do is Do.DRIVE for following in upcoming()[:1])

        yield from manoeuvres.advance(rig, end, punctual_mps, rolls_on)

    def _hitch(self, waypoint: Waypoint, due_s: float) -> Iterator[Motion]:
        node, trailer = waypoint.target, waypoint.trailer or ""
        if self.rig.trailer:
            raise WaypointRefused("the truck already hauls a trailer")
        while (place := self._place_of(trailer, node)) is None:
            if self._simulator.now_s >= due_s + 1:
                raise WaypointRefused(f"trailer {trailer} is not at {node}")
            yield Motion()  # One that has just passed the gate may not have been set down yet.
        kingpin = self._simulator.trailers[trailer]
        self._claims[self.truck.id] = place
        yield from manoeuvres.berth(self.rig, kingpin, _WALKING_MPS)
        offset = self.rig.tractor.seen_from(kingpin)
        if self.rig.tractor.distance(kingpin) > _JAWS_M or abs(offset.yaw) > radians(45):
            raise WaypointRefused(
                f"the fifth wheel does not reach the kingpin of trailer {trailer}"
            )
        yield from self._couple(trailer, joined=True)

    def _unhitch(self, waypoint: Waypoint, due_s: float) -> Iterator[Motion]:
        node, trailer = waypoint.target, waypoint.trailer or ""
        if self._simulator.hauls.get(self.truck.id) != trailer:
            raise WaypointRefused(f"the truck does not haul trailer {trailer}")
        place = self._claims.get(self.truck.id) or self._free_place(node)
        yield from self._berth(node, place, _WALKING_MPS)
        if centre_of(self._simulator.trailers[trailer]).distance(place) > _IN_PLACE_M:
            raise WaypointRefused(f"trailer {trailer} cannot be placed at {node}")
        yield from self._couple(trailer, joined=False)

    def _berth(self, node: str, place: GroundPose, limit_mps: float) -> Iterator[Motion]:
        self._claims[self.truck.id] = place
        yield from manoeuvres.berth(self.rig, resting_pose(self._geometry, node, place), limit_mps)

    def _couple(self, trailer: str, *, joined: bool) -> Iterator[Motion]:
        yield from self._wait(self._simulator.now_s + 0.5)
        self._simulator.couple(self.truck.id, trailer, joined=joined)
        while (self.truck.id in self._simulator.hauls) != joined:
            yield Motion()
        yield from self._wait(self._simulator.now_s + 0.5)

    def _wait(self, until_s: float) -> Iterator[Motion]:
        while self._simulator.now_s < until_s - 1e-7:
            yield Motion()

    def _place_of(self, trailer: str, node: str) -> GroundPose | None:
        """Return the place at a node in which Gazebo shows a trailer standing, if it does."""
        if (pose := self._simulator.standing.get(trailer)) is None:
            return None
        places = self._geometry.places(node)
        return next((each for each in places if centre_of(pose).distance(each) < _IN_PLACE_M), None)

    def _free_place(self, node: str) -> GroundPose:
        """Choose a place that no other truck has and, when hauling, that no trailer stands in."""
        taken = [place for truck, place in self._claims.items() if truck != self.truck.id]
        if self.rig.trailer:
            taken += map(centre_of, self._simulator.standing.values())
        return least_taken(self._geometry.places(node), taken)


def least_taken(places: list[GroundPose], taken: list[GroundPose]) -> GroundPose:
    """Return the first of the places with the fewest things in it."""
    return min(places, key=lambda at: sum(at.distance(each) < BAY_WIDTH_M / 2 for each in taken))
