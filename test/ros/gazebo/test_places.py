"""Vehicles that share a bay. The fleet runs on ideal kinematics, which needs no Gazebo."""

from math import sin

import pytest

import yards
from scripted_route import Script
from truck_fleet_planner.dispatch.state.telemetry import distance_m
from truck_fleet_planner.geometry.yard import geometry_of
from truck_fleet_planner.model.yard import Kind, Lane, Node, Yard
from truck_fleet_planner.ros.gazebo.bodies import KINGPIN_TO_AXLE_M
from truck_fleet_planner.ros.gazebo.fleet import GazeboFleet
from truck_fleet_planner.ros.gazebo.launcher import PLANNER_PARAMETERS
from truck_fleet_planner.ros.gazebo.places import Places
from truck_fleet_planner.ros.gazebo.simulator import TICK_S, Simulator

YARD = Yard(
    nodes=(
        Node("a", Kind.ROAD, 0, 0),
        Node("b", Kind.ROAD, 60, 0),
        Node("G", Kind.ARRIVAL, 0, -36, capacity=3),
        Node("W", Kind.PARKING, 60, 36, capacity=2),
        Node("P", Kind.PARKING, -40, 0),
    ),
    lanes=tuple(Lane(*ends, 40, 5) for ends in ("ab", "aG", "bW", "aP")),
)
G, W = (geometry_of(YARD).places(bay) for bay in "GW")


class Kinematics:
    """Stands in for Gazebo: wheels do not slip, and a hitch closes at once."""

    standing = Simulator.standing

    def __init__(self, geometry, tractors, gui):
        self.now_s, self.tractors, self.trailers, self.hauls = 0.0, dict(tractors), {}, {}

    def add_trailer(self, trailer, pose):
        self.trailers[trailer] = pose

    def couple(self, truck, trailer, joined):
        self.hauls.update({truck: trailer}) if joined else self.hauls.pop(truck)

    def tick(self, motions):
        self.now_s += TICK_S
        for truck, (speed_mps, curvature) in motions.items():
            before, metres = self.tractors[truck], speed_mps * TICK_S
            pose = before._replace(yaw=before.yaw + metres * curvature).moved(metres)
            self.tractors[truck] = pose
            if trailer := self.hauls.get(truck):
                yaw = self.trailers[trailer].yaw
                swing = metres * sin(before.yaw - yaw) / KINGPIN_TO_AXLE_M
                self.trailers[trailer] = pose._replace(yaw=yaw + swing)


@pytest.fixture
def start(monkeypatch):
    monkeypatch.setattr("truck_fleet_planner.ros.gazebo.fleet.Simulator", Kinematics)

    def start(trucks, trailers="", **routes):
        scenario = yards.scenario(YARD, trucks, trailers)
        scripts = {x.id: Script(YARD, x.at, routes.get(x.id, "")) for x in scenario.trucks}
        return GazeboFleet(scenario, scripts), scripts

    return start


def finish(fleet, scripts):
    """Run the routes. Nothing may fail or touch, and the planner must accept every pose."""
    while any(script.busy for script in scripts.values()):
        assert fleet.simulator.now_s < 400
        for script in scripts.values():
            script.now_s = fleet.simulator.now_s
        assert not fleet.tick()
        for truck, script in scripts.items():
            active, node = script.follower.active, script.follower.node
            ends = (active.source, active.target) if active else (node, node)
            off_m = distance_m(YARD, fleet.simulator.tractors[truck], *ends)
            assert off_m < PLANNER_PARAMETERS["off_route_m"]
    assert not any(result.failure for script in scripts.values() for result in script.results)
    return fleet.simulator


def test_trucks_and_trailers_start_side_by_side(start):
    fleet, _ = start("y@W z@W", "T@G U@G")
    fleet.expect_trailers({"T": "G", "U": "G", "V": "G"})
    assert not fleet.tick()
    assert list(fleet.simulator.tractors.values()) == W
    assert list(fleet.simulator.trailers.values()) == G


def test_a_trailer_is_fetched_from_between_two_and_set_down_beside_another(start):
    fleet, scripts = start("y@P", "T@G U@G V@G X@W", y="a G +U a b W -U")
    assert finish(fleet, scripts).trailers["U"].seen_from(W[1]) == pytest.approx(
        (0, 0, 0), abs=0.09
    )
    fleet.expect_trailers({"T": "G", "U": "W", "V": "G", "X": "W"})
    assert fleet.worst_placement_m < 0.3


@pytest.mark.parametrize("trailer", "UV")
def test_a_tractor_shunts_to_a_trailer_at_another_place(start, trailer):
    fleet, scripts = start("y@G", "T@G U@G V@G", y=f"+{trailer} a b")
    assert finish(fleet, scripts).hauls == {"y": trailer}


@pytest.mark.parametrize("bay", "GW")
def test_two_tractors_swap_places_for_their_trailers(start, bay):
    fleet, scripts = start(f"y@{bay} z@{bay}", f"T@{bay} U@{bay}", y="+U", z="+T")
    assert finish(fleet, scripts).hauls == {"y": "U", "z": "T"}


@pytest.mark.parametrize(("at", "route"), [("W", "+T"), ("b", "W +T")])
def test_a_tractor_makes_way_from_under_the_trailer_that_another_hitches(start, at, route):
    fleet, scripts = start(f"z@W y@{at}", "T@W", y=route)
    simulator = finish(fleet, scripts)
    assert (simulator.hauls, simulator.tractors["z"].distance(W[1]) < 0.3) == ({"y": "T"}, True)


def test_a_tractor_makes_way_from_the_only_place_without_a_trailer(start):
    fleet, scripts = start("y@P z@b", "T@W U@P", y="+U a b W -U", z="W")
    assert finish(fleet, scripts).trailers["U"].distance(W[1]) < 0.3


def test_a_truck_leaves_only_when_its_neighbour_has_shunted(start):
    fleet, scripts = start("y@G z@G", "T@G U@G V@G", y="+V", z="a b")
    assert finish(fleet, scripts).hauls == {"y": "V"}


def test_a_tractor_parks_beside_another(start):
    fleet, scripts = start("y@a z@W", y="b W")
    assert finish(fleet, scripts).tractors["y"].distance(W[1]) < 0.3


def test_a_trailer_that_enters_leaves_free_the_place_that_a_haul_is_bound_for(start):
    fleet, scripts = start("y@P", "T@P", y="+T a G -T")
    while not ((active := scripts["y"].follower.active) and active.target == "G"):
        fleet.tick()
    fleet.expect_trailers({"T": None, "U": "G"})
    trailers = finish(fleet, scripts).trailers
    assert (trailers["T"].distance(G[0]) < 0.3, trailers["U"]) == (True, G[1])


def test_away_from_wide_bays_the_planners_own_path_is_driven():
    places = Places(geometry_of(YARD))
    places.park("y", "P")
    for waypoint in Script(YARD, "P", "a b a P ~").follower.route.waypoints:
        assert places.fit("y", waypoint, None, [], {}) == ([], waypoint)
