"""A scenario's trucks and trailers in Gazebo, and how well they kept apart and in place."""

from collections.abc import Iterator, Mapping
from math import hypot
from typing import NamedTuple

from truck_fleet_planner.geometry.poses import GroundPose
from truck_fleet_planner.geometry.yard import YardGeometry
from truck_fleet_planner.model.events import Breakdown, over_s
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.protocol.follower import WaypointLink
from truck_fleet_planner.protocol.messages import Waypoint
from truck_fleet_planner.ros.gazebo import bodies
from truck_fleet_planner.ros.gazebo.bodies import Body
from truck_fleet_planner.ros.gazebo.driver import Autopilot, WaypointRefused
from truck_fleet_planner.ros.gazebo.places import Places
from truck_fleet_planner.ros.gazebo.simulator import TICK_S, Simulator
from truck_fleet_planner.ros.gazebo.steering import Motion, follow


class _Turn(NamedTuple):
    """A move on the ground before wide bays, where the planner does not keep vehicles apart."""

    truck: str
    bays: set[str]
    motions: Iterator[Motion]


class GazeboFleet:
    """Starts Gazebo with every truck and trailer in its place. Call `close` to end it."""

    def __init__(
        self, scenario: Scenario, links: Mapping[str, WaypointLink], *, gui: bool = False
    ) -> None:
        self.touches: dict[tuple[str, str], float] = {}
        """When each two bodies first touched."""
        self.worst_placement_m = 0.0
        self.worst_placement_rad = 0.0
        """The furthest that a standing trailer's kingpin and, in a bay, its heading were off."""
        self.road_trucks = {each.id for each in scenario.trailers if each.self_driven}
        """These are left out of the world: nothing here would drive them."""
        self._geometry = geometry = YardGeometry(scenario.yard)
        self.places = Places(geometry)
        self._links = links
        self._breakdowns = [event for event in scenario.events if isinstance(event, Breakdown)]
        self._inside: Mapping[str, str | None] = {
            trailer.id: trailer.at for trailer in scenario.trailers if trailer.arrives_s is None
        }
        self._under_way: dict[str, Iterator[Motion]] = {}
        self._turns: list[_Turn] = []

        poses = {each.id: self.places.park(each.id, each.at) for each in scenario.trucks}
        self.simulator = Simulator(geometry, poses, gui=gui)
        self.drivers = {
            truck.id: Autopilot(truck, self.simulator, scenario.yard.node, scenario.handling.plug_s)
            for truck in scenario.trucks
        }
        self._pass_gate(only_if_clear=False)
        self.simulator.tick({})
        if gui:
            self.simulator.open_window()

    def close(self) -> None:
        """End Gazebo."""
        self.simulator.close()

    def expect_trailers(self, inside: Mapping[str, str | None]) -> None:
        """Learn which trailers the gate has let in and not out, with the node of each that stands.

        This makes trailers come and go. Only a truck ever moves one.
        """
        self._inside = inside
        for trailer, pose in self.simulator.standing.items():
            if node := inside.get(trailer):
                off = pose.seen_from(self.places.nearest(node, pose))
                self.worst_placement_m = max(self.worst_placement_m, hypot(off.x, off.y))
                if node in self._geometry.bays:
                    self.worst_placement_rad = max(self.worst_placement_rad, abs(off.yaw))

    def tick(self) -> list[tuple[str, str]]:
        """Advance everything by one tick, and return the bodies that touch for the first time."""
        self._pass_gate(only_if_clear=True)
        motions = {}
        for truck, driver in self.drivers.items():
            self._links[truck].set_fault(fault := self._fault(truck))
            wanted = Motion() if fault else self._next_motion(truck)
            driver.rig.throttle(wanted.speed_mps, TICK_S)
            motions[truck] = Motion(driver.rig.speed_mps, wanted.curvature)
        self.simulator.tick(motions)
        for truck, driver in self.drivers.items():
            driver.look(broken=bool(self._links[truck].follower.fault))
        new = [pair for pair in bodies.touching(self._bodies()) if pair not in self.touches]
        self.touches |= dict.fromkeys(new, self.simulator.now_s)
        return new

    def _fault(self, truck: str) -> str:
        for event in self._breakdowns:
            if event.truck == truck and event.at_s <= self.simulator.now_s < over_s(event):
                return "broken down"
        return ""

    def _next_motion(self, truck: str) -> Motion:
        """Go on with the truck's turn or waypoint or, in the tick when that ends, with its next."""
        link = self._links[truck]
        while True:
            turn = next((each for each in self._turns if each.truck == truck), None)
            if turn and self._must_wait(turn):
                return Motion()
            if not turn and truck not in self._under_way:
                if not (waypoint := link.begin()):
                    return Motion()
                self._begin(truck, waypoint)
                continue
            failure = ""
            try:
                return next(turn.motions if turn else self._under_way[truck])
            except StopIteration:
                pass
            except WaypointRefused as refusal:
                failure = str(refusal)
            if turn:
                self._turns.remove(turn)
            if not turn or turn.motions is self._under_way.get(truck):
                link.finish(failure)
                del self._under_way[truck]

    def _must_wait(self, turn: _Turn) -> bool:
        # A truck that has broken down may never end its turn.
        earlier = self._turns[: self._turns.index(turn)]
        return any(each.bays & turn.bays and not self._fault(each.truck) for each in earlier)

    def _begin(self, truck: str, waypoint: Waypoint) -> None:
        """Lead a waypoint to its place, and queue whatever must move before a wide bay for that."""
        simulator, kingpin = self.simulator, self._kingpin(truck, waypoint)
        standing = list(simulator.standing.values())
        shunts, waypoint = self.places.fit(truck, waypoint, kingpin, standing, simulator.hauls)
        bays = {x for x in (waypoint.source, waypoint.target) if x in self.places.wide}
        self._turns += [_Turn(x, bays, follow(self.drivers[x].rig, leg)) for x, leg in shunts]
        motions = self.drivers[truck].perform(waypoint, self._links[truck].follower.cleared)
        self._under_way[truck] = motions
        if bays and waypoint.do is Do.DRIVE:
            self._turns.append(_Turn(truck, bays, motions))

    def _kingpin(self, truck: str, waypoint: Waypoint) -> GroundPose | None:
        """Find where in a wide bay the trailer to be hitched next stands, or will appear."""
        route, standing = self._links[truck].follower.route, self.simulator.standing
        for each in route.waypoints if waypoint.target in self.places.wide else ():
            is_due = each.sequence == waypoint.sequence + (waypoint.do is Do.DRIVE)
            if is_due and each.do is Do.HITCH:
                return standing.get(each.trailer or "") or self._free_place(each.target)
        return None

    def _free_place(self, node: str) -> GroundPose:
        return self.places.for_trailer(node, self.simulator.standing.values(), self.simulator.hauls)

    def _pass_gate(self, *, only_if_clear: bool) -> None:
        simulator = self.simulator
        for trailer in simulator.standing.keys() - self._inside.keys():
            simulator.remove_trailer(trailer)
        for trailer, node in self._inside.items():
            if node and trailer not in simulator.trailers and trailer not in self.road_trucks:
                pose = self._free_place(node)
                body = Body(bodies.TRAILER, pose)
                in_the_way = (bodies.touch(body, other) for other in self._bodies().values())
                if not (only_if_clear and any(in_the_way)):
                    simulator.add_trailer(trailer, pose)

    def _bodies(self) -> dict[str, Body]:
        tractors, trailers = self.simulator.tractors.items(), self.simulator.trailers.items()
        return {f"truck {name}": Body(bodies.TRACTOR, pose) for name, pose in tractors} | {
            f"trailer {name}": Body(bodies.TRAILER, pose) for name, pose in trailers
        }
