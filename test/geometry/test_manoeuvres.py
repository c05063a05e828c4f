from dataclasses import replace
from itertools import pairwise
from math import cos, pi, remainder, sin, tau
from pathlib import Path

import pytest

from truck_fleet_planner import load_scenario
from truck_fleet_planner.formats.yard import parse_yard, yard_mapping
from truck_fleet_planner.geometry import curves
from truck_fleet_planner.geometry.poses import bearing
from truck_fleet_planner.geometry.yard import YardGeometry
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.protocol.messages import Route, Waypoint
from truck_fleet_planner.protocol.shaping import RouteShaper

YARD = load_scenario(Path(__file__).parents[2] / "scenarios/gazebo_yard.yaml").yard
GEOMETRY = YardGeometry(YARD)


def apart(one, other):
    return abs(remainder(one - other, tau))


def test_every_drive_joins_the_one_before_and_can_be_steered():
    for before, source in YARD.lane:
        arrival = GEOMETRY.manoeuvre(Do.DRIVE, before, source, True).end
        for target in (x for x in YARD.neighbours[source] if (source, x) in YARD.lane):
            drive = GEOMETRY.manoeuvre(Do.DRIVE, source, target, True, before)
            assert drive.path[0].distance(arrival) < 1e-6
            assert apart(drive.path[0].yaw, arrival.yaw) < 2e-3
            assert drive.end[:2] == (YARD.node[target].x, YARD.node[target].y)
            assert drive.reverse == (target in GEOMETRY.bays)
            for leg in drive.legs:
                for a, b in pairwise(leg.path):
                    assert apart(a.yaw, b.yaw) < a.distance(b) / 7.9 + 2e-3
                    assert apart(bearing(a, b), a.yaw + pi * leg.reverse) < 0.1


@pytest.mark.parametrize("door", ["D1", "D2", "D3"])
def test_a_trailer_is_nearly_in_line_when_the_backing_begins(door):
    ahead, back = GEOMETRY.manoeuvre(Do.DRIVE, "n1", door, True, "nw").legs
    trailer_yaw = 0.0
    for a, b in pairwise(ahead.sampled(0.1)):
        trailer_yaw += a.distance(b) * sin(a.yaw - trailer_yaw) / 9.0
    assert apart(trailer_yaw, -pi / 2) < 0.3
    assert (back.reverse, back.speed_mps, len(back.path)) == (True, 2.0, 2)


def test_a_hitch_has_the_trailers_pose():
    hitch = GEOMETRY.manoeuvre(Do.HITCH, "D1", "D1")
    assert (hitch.legs, hitch.trailer_pose, hitch.kind) == ((), (30.5, 32, -1.5708), "dock")


def test_a_bay_that_faces_inwards_is_left_backwards():
    nodes = tuple(replace(x, yaw=pi / 2) if x.id == "D2" else x for x in YARD.nodes)
    geometry = YardGeometry(replace(YARD, nodes=nodes))
    assert not geometry.manoeuvre(Do.DRIVE, "n1", "D2", True, "nw").reverse
    assert geometry.manoeuvre(Do.DRIVE, "D2", "n1").reverse


def test_a_shaped_lane_is_followed_both_ways_and_saved_whole():
    nodes = [{"id": x, "kind": "road", "x": 40 * n, "y": 0} for n, x in enumerate("ab")]
    lane = {"from": "a", "to": "b", "shape": [[0, 30], [40, 30]], "width_m": 6}
    lane |= {"edge_id": "ab", "back_edge_id": "ba"}
    yard = parse_yard({"speed_mps": 5, "nodes": nodes, "lanes": [lane]})
    assert yard.lanes[0].length_m == 100
    assert parse_yard(yard_mapping(yard)) == yard
    for ends in ("ab", "ba"):
        drive = YardGeometry(yard).manoeuvre(Do.DRIVE, *ends)
        assert (drive.edge_id, drive.width_m) == (ends, 6)
        assert curves.distance_m(drive.path, 20, 30) < 1e-6
        assert cos(drive.end.yaw + pi / 2) == pytest.approx(1)


def test_paths_join_across_routes():
    first = Waypoint(1, Do.DRIVE, "n2", "ne", 0, 0, 0, 0, 0)
    second = Waypoint(2, Do.DRIVE, "ne", "se", 0, 0, 0, 0, 0)
    shaper = RouteShaper()
    (before,) = shaper.shape(Route("s", 1, 0, 1, 0, (first,)), GEOMETRY).waypoints
    (after,) = shaper.shape(Route("s", 2, 0, 2, 1, (second,)), GEOMETRY).waypoints
    assert after.manoeuvre.path[0] == before.manoeuvre.end
