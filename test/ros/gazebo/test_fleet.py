"""Trucks in the real Gazebo, on routes written by hand."""

from dataclasses import replace
from math import pi

import pytest

import yards
from scripted_route import Script
from truck_fleet_planner.geometry.poses import GroundPose
from truck_fleet_planner.geometry.yard import geometry_of
from truck_fleet_planner.model.events import Breakdown
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.model.scenario import Handling
from truck_fleet_planner.model.yard import Kind, Lane, Node, Yard
from truck_fleet_planner.ros.gazebo.fleet import GazeboFleet

pytestmark = pytest.mark.usefixtures("gazebo")

YARD = Yard(
    nodes=(
        Node("a", Kind.ROAD, 0, 0),
        Node("b", Kind.ROAD, 40, 0),
        Node("P", Kind.PARKING, 0, -32),
        Node("D", Kind.DOCK, 44.5, 32, yaw=-pi / 2),
        Node("W", Kind.PARKING, -40, 0),
        Node("C", Kind.CHARGER, 65, 0, charge_kw=360),
    ),
    lanes=tuple(Lane(*ends, 40, 5) for ends in ("ab", "aP", "bD", "aW", "bC")),
)


@pytest.fixture
def start(request):
    def start(trucks, trailers="", events=(), plug_s=0, kw=None, **routes):
        scenario = yards.scenario(
            YARD, trucks, trailers, events=events, handling=Handling(plug_s=plug_s)
        )
        scripts = {
            each.id: Script(YARD, each.at, routes.get(each.id, ""), kw) for each in scenario.trucks
        }
        fleet = GazeboFleet(scenario, scripts)
        request.addfinalizer(fleet.close)
        return fleet, scripts

    return start


def finish(fleet, scripts):
    while any(script.busy for script in scripts.values()):
        assert fleet.simulator.now_s < 300
        for script in scripts.values():
            script.now_s = fleet.simulator.now_s
        fleet.tick()
    return [result for script in scripts.values() for result in script.results]


def test_a_trailer_is_hauled_to_a_door_and_stays_there(start):
    fleet, scripts = start("y@P", "T<&1@P", y="+T<&1 a b D -T<&1 b C ~")
    results = finish(fleet, scripts)
    assert [result.failure for result in results] == [""] * 8
    assert min(result.end_s - result.start_s for result in results) >= 8 - 1e-6
    assert fleet.simulator.trailers["T<&1"].distance(GroundPose(44.5, 32)) < 0.3
    assert fleet.simulator.tractors["y"].distance(GroundPose(65, 0)) < 0.3
    assert not fleet.touches
    assert not fleet.simulator.hauls


@pytest.mark.parametrize(
    ("word", "reason"),
    [("+T", "trailer T is not at P"), ("+U", "trailer U is not at P"), ("-T", "does not haul")],
)
def test_work_on_a_trailer_that_is_not_there_is_refused(start, word, reason):
    fleet, scripts = start("y@P", "T@D", y=f"{word} a")
    (result,) = finish(fleet, scripts)
    assert reason in result.failure
    assert not fleet.simulator.hauls
    assert fleet.simulator.trailers["T"].distance(GroundPose(44.5, 32)) < 0.05


def test_a_trailer_is_backed_into_a_slot_and_others_pass_the_gate(start):
    fleet, scripts = start("y@D", "T@D U@W", y="+T b a P -T")
    assert not any(result.failure for result in finish(fleet, scripts))
    off = fleet.simulator.trailers["T"].seen_from(GroundPose(0, -32, pi / 2))
    assert off == pytest.approx((0, 0, 0), abs=0.09)
    fleet.road_trucks.add("R")
    fleet.expect_trailers({"U": "W", "V": "D", "R": "C"})
    for _ in range(5):
        fleet.tick()
    assert fleet.simulator.trailers.keys() == {"U", "V"}
    assert not fleet.touches


def test_a_collision_is_noticed(start):
    fleet, scripts = start("y@a z@b", y="b", z="a")
    finish(fleet, scripts)
    assert list(fleet.touches) == [("truck y", "truck z")]


def test_a_breakdown_lengthens_the_drive(start):
    fleet, scripts = start("y@a", events=(Breakdown(3, "y", for_s=10),), y="b")
    (result,) = finish(fleet, scripts)
    assert result.end_s > 18


def test_driving_drains_the_battery_and_a_charger_fills_it(start):
    truck = replace(yards.truck("y", "b"), soc=0.5, empty_kwh_per_km=10)
    fleet, scripts = start([truck], y="C ~")
    finish(fleet, scripts)
    driven_km = (0.5 + 360 * 8 / 3600 / 100 - fleet.drivers["y"].soc) * 100 / 10
    legs = geometry_of(YARD).manoeuvre(Do.DRIVE, "b", "C").legs
    assert driven_km == pytest.approx(sum(x.length_m for x in legs) / 1000, abs=0.001)


def test_a_session_plugs_in_once_and_keeps_to_its_power(start):
    fleet, scripts = start([yards.truck("y", "C", soc=0.5)], plug_s=10, kw=180, y="~ ~ ~")
    finish(fleet, scripts)
    assert fleet.drivers["y"].soc == pytest.approx(0.5 + 180 * 14 / 3600 / 100, abs=1e-4)
