"""Orders carry the yard's one geometry."""

from dataclasses import replace
from math import pi

import pytest

from truck_fleet_planner.geometry.yard import geometry_of
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.vda5050.locating import is_on_lane
from truck_fleet_planner.vda5050.state import Position, VehicleState
from vda5050.routes import YARD, waypoints
from vda5050.scripted import factsheet

BENT = replace(YARD.lanes[3], shape=((70.0, 5.0),), edge_id="e7", back_edge_id="e8")
DRAWN = replace(YARD, lanes=(*YARD.lanes[:3], BENT, YARD.lanes[4]))


def test_an_order_has_headings_gears_paths_and_the_maps_edge_ids(start):
    script = start(at="b", yard=DRAWN)
    script.route("b c P2 c b")
    edges, nodes = script.orders[0]["edges"], script.orders[0]["nodes"]
    assert [edge["edgeId"] for edge in edges] == ["e7", "c:P2.1", "c:P2.2", "P2:c", "e8"]
    assert [edge["orientation"] for edge in edges] == [0, 0, pi, 0, 0]
    assert [x.get("maxSpeed", x.get("maximumSpeed")) for x in edges[1:3]] == [5, 2]
    slot = nodes[3]["nodePosition"]
    assert (abs(slot["theta"]), slot["allowedDeviationTheta"]) == pytest.approx((pi, 0.09))
    path = geometry_of(DRAWN).manoeuvre(Do.DRIVE, "b", "c").path
    curve = edges[0]["trajectory"]
    assert [x["y"] for x in curve["controlPoints"]] == pytest.approx([x.y for x in path], abs=1e-3)
    assert len(curve["knotVector"]) == len(path) + 2


@pytest.mark.parametrize(
    "options",
    [
        {"sheet": None},
        {"sheet": factsheet(arrays={"trajectory.controlPoints": 2})},
        {"omit": "trajectory"},
    ],
)
def test_a_trajectory_goes_only_where_it_is_known_to_be_taken(start, options):
    script = start(at="b", yard=DRAWN, **options)
    script.wait(2)
    script.route("b c")
    assert "trajectory" not in script.orders[0]["edges"][0]
    assert "theta" in script.orders[0]["nodes"][1]["nodePosition"]


def test_a_vehicle_that_stops_where_its_path_swings_out_is_on_its_lane():
    def is_on(pose):
        state = VehicleState.model_construct(
            agv_position=Position.model_construct(**pose._asdict())
        )
        return is_on_lane(state, corner, waypoints("b c")[0], 1.0)

    nodes = tuple(replace(x, x=60.0, y=30.0) if x.id == "c" else x for x in YARD.nodes)
    corner = replace(YARD, nodes=nodes, lanes=(*YARD.lanes, replace(YARD.lanes[4], source="b")))
    path = geometry_of(corner).manoeuvre(Do.DRIVE, "b", "c", came_from="P1").path
    widest = max(path, key=lambda pose: pose.x)
    assert widest.x > 65
    assert is_on(widest)
    assert not is_on(widest._replace(x=widest.x + 10))
