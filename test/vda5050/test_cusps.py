"""A drive that pulls up and then backs is two edges, for a vehicle that takes trajectories."""

import json
from dataclasses import replace
from math import pi

import pytest

from truck_fleet_planner.geometry import curves
from truck_fleet_planner.geometry.yard import geometry_of
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.model.yard import Kind, Lane, Node, Yard
from truck_fleet_planner.vda5050.edges import EdgeMaker
from truck_fleet_planner.vda5050.factsheet import Factsheet
from vda5050.routes import YARD, waypoints
from vda5050.scripted import FIELDS, factsheet, warning

SQUARE = replace(
    YARD,
    nodes=(*YARD.nodes[:-1], replace(YARD.nodes[-1], x=80.0, y=32.0)),
    lanes=(*YARD.lanes[:-1], Lane("c", "P2", 32.0, 5.0, edge_id="e7")),
)
"""The bay P2 is at a right angle to the road."""
AHEAD, BACK = geometry_of(SQUARE).manoeuvre(Do.DRIVE, "c", "P2", came_from="b").legs
CUSP = BACK.path[0]


def points(edge):
    return [(each["x"], each["y"]) for each in edge["trajectory"]["controlPoints"]]


def is_along(edge, path):
    return points(edge) == [pytest.approx(pose[:2], abs=1e-3) for pose in path]


def numbers(order, key):
    return [(each["sequenceId"], each["released"]) for each in order[key]]


def stand(script, pose, **changes):
    at = script.vehicle.state["agvPosition"] | {"x": pose.x, "y": pose.y, "theta": pose.yaw}
    script.say(agvPosition=at, **changes)


def along(leg, metres):
    return curves.split(leg.path, metres)[1][0]


@pytest.fixture
def pulling_up(start):
    """A vehicle that has passed c on its way from b into the bay, and has a hitch to do there."""
    script = start(at="b", yard=SQUARE)
    script.route("b c P2 hitch")
    script.drive()
    script.wait(4)
    return script


def pass_cusp(script):
    script.vehicle.pass_node()
    script.say(driving=False)


def take_back_the_hitch(script):
    script.route("b c P2 hitch", released=2)
    assert script.instants("cancelOrder")
    return script.orders[-1]


def assert_arrives(script):
    script.drive()
    script.wait(4)
    assert (script.fault, script.failures, script.follower.node) == ("", ["", ""], "P2")


def test_each_leg_is_an_edge_and_they_meet_at_the_cusp(pulling_up):
    (order,) = pulling_up.orders
    (_, ahead, back), (_, _, cusp, bay) = order["edges"], order["nodes"]
    assert is_along(ahead, AHEAD.path)
    assert is_along(back, BACK.path)
    assert [(x["edgeId"], x["orientation"]) for x in (ahead, back)] == [("e7.1", 0), ("e7.2", pi)]
    assert (ahead["length"], back["length"]) == (AHEAD.length_m, BACK.length_m)
    place = cusp["nodePosition"]
    assert (place["x"], place["y"], place["theta"]) == pytest.approx(CUSP)
    assert {"allowedDeviationXY", "allowedDeviationTheta"} <= place.keys()
    assert (len(cusp["actions"]), len(bay["actions"])) == (0, 1)
    if order["version"] < "3":
        assert ahead["endNodeId"] == cusp["nodeId"] == back["startNodeId"]


def test_a_drive_is_released_whole_and_updates_stitch_after_it(start):
    script = start(at="b", yard=SQUARE)
    for released in (1, 2, 3):
        script.route("b c P2 c b", released)
    first, second, third = script.orders
    assert numbers(first, "edges") == [(1, True), *((x, False) for x in (3, 5, 7, 9))]
    assert numbers(second, "nodes") == [(2, True), (4, True), (6, True), (8, False), (10, False)]
    assert numbers(third, "edges") == [(7, True), (9, False)]
    assert third["nodes"][0] == second["nodes"][2]
    script.drive(3)
    script.wait(4)
    assert (script.fault, script.failures) == ("", [""] * 3)


def test_a_new_horizon_takes_the_numbers_of_the_cusp_that_it_replaces(start):
    script = start(at="b", yard=SQUARE)
    script.route("b c P2", released=1)
    script.route("b c b P1")
    assert [(x["nodeId"], x["sequenceId"]) for x in script.orders[-1]["nodes"]] == [
        ("c", 2),
        ("b", 4),
        ("P1", 6),
    ]


def test_a_vehicle_at_the_cusp_is_still_on_its_drive(pulling_up):
    pass_cusp(pulling_up)
    pulling_up.wait(10)
    status = pulling_up.follower.status(0.0)
    assert (status.node, status.active, status.fault) == ("c", 2, "")
    assert_arrives(pulling_up)


def test_a_drive_has_begun_if_the_cusp_is_the_first_news_of_it(start):
    script = start(at="c", yard=SQUARE)
    script.route("c P2")
    pass_cusp(script)
    assert script.follower.active.target == "P2"


def test_stopped_on_the_pull_up_it_is_sent_the_rest_and_the_way_back(pulling_up):
    here = along(AHEAD, 10).moved(0, 0.4)
    stand(pulling_up, here)
    order = take_back_the_hitch(pulling_up)
    rest, back = order["edges"]
    first = order["nodes"][0]["nodePosition"]
    assert (first["x"], first["y"]) == pytest.approx(here[:2], abs=1e-3) == points(rest)[0]
    assert rest["length"] == pytest.approx(AHEAD.length_m - 10, abs=0.3)
    assert is_along(back, BACK.path)
    assert_arrives(pulling_up)


@pytest.mark.parametrize("reported", [True, False])
def test_stopped_at_the_cusp_it_is_sent_back_from_there(pulling_up, reported):
    cusp = pulling_up.orders[0]["nodes"][2]["nodeId"]
    if reported:
        pass_cusp(pulling_up)
    stand(pulling_up, CUSP)
    order = take_back_the_hitch(pulling_up)
    assert [node["nodeId"] for node in order["nodes"]] == [cusp, "P2"]
    assert is_along(order["edges"][0], BACK.path)
    assert_arrives(pulling_up)


def test_stopped_twice_where_both_legs_run_it_does_not_pull_up_again(pulling_up):
    pass_cusp(pulling_up)
    for metres in (1.5, 2.0):
        assert curves.distance_m(AHEAD.path, *along(BACK, metres)[:2]) < 0.1
        stand(pulling_up, along(BACK, metres), driving=True)
        pulling_up.vehicle.drop_order()
        pulling_up.say()
        assert pulling_up.fault == "cancelled its order"
        pulling_up.wait(11)
        (edge,) = pulling_up.orders[-1]["edges"]
        assert (edge["orientation"], edge["length"]) == pytest.approx((pi, BACK.length_m - metres))
    assert_arrives(pulling_up)


def test_a_vehicle_that_reboots_on_the_way_back_is_found_there(pulling_up):
    pulling_up.vehicle.reboot("c")
    stand(pulling_up, along(BACK, BACK.length_m - 10))
    assert pulling_up.fault == "lost its order"
    pulling_up.wait(11)
    (edge,) = pulling_up.orders[-1]["edges"]
    assert (edge["orientation"], edge["length"]) == pytest.approx((pi, 10))
    assert_arrives(pulling_up)


def test_a_fault_at_the_cusp_leaves_the_order_as_it_is(pulling_up):
    pass_cusp(pulling_up)
    pulling_up.say(errors=[warning("lidar", "FATAL")])
    pulling_up.wait(40)
    assert pulling_up.fault == "lidar"
    pulling_up.say(errors=[])
    assert_arrives(pulling_up)
    assert len(pulling_up.orders) == 1


def test_left_askew_on_its_lane_it_finds_its_own_way(pulling_up):
    stand(pulling_up, along(BACK, BACK.length_m - 10)._replace(yaw=0.0))
    (edge,) = take_back_the_hitch(pulling_up)["edges"]
    assert (edge["edgeId"], "trajectory" in edge) == ("e7", False)
    assert_arrives(pulling_up)


def test_stopped_beside_the_end_of_the_pull_up_it_is_not_sent_sideways(pulling_up):
    stand(pulling_up, CUSP.moved(-0.3, 0.6))
    (edge,) = take_back_the_hitch(pulling_up)["edges"]
    assert edge["orientation"] == pi
    assert_arrives(pulling_up)


def test_stopped_beside_the_end_of_the_way_back_it_lines_up_by_itself(pulling_up):
    pass_cusp(pulling_up)
    stand(pulling_up, BACK.path[-1].moved(1.0, 0.9))
    (edge,) = take_back_the_hitch(pulling_up)["edges"]
    assert (edge["edgeId"], "trajectory" in edge) == ("e7", False)
    assert_arrives(pulling_up)


def test_a_bridge_that_starts_while_it_changes_gear_lets_it_back_in(start):
    script = start(at="c", yard=SQUARE)
    script.route("c P2")
    pass_cusp(script)
    script.restart_bridge()
    script.wait(5)
    assert (script.follower, script.instants("cancelOrder")) == (None, [])
    script.drive()
    assert (script.follower.node, script.fault) == ("P2", "")


@pytest.mark.parametrize(
    "options",
    [
        {"sheet": factsheet(fields=FIELDS[:-1])},
        {"sheet": factsheet(arrays={"order.nodes": 2})},
        {"sheet": factsheet(arrays={"state.edgeStates": 1})},
        {"sheet": factsheet(arrays={"trajectory.knotVector": 5})},
        {"sheet": factsheet(strings={"msgLen": 1600})},
        {"omit": "trajectory"},
    ],
)
def test_a_vehicle_that_cannot_take_both_legs_gets_the_maps_edge(start, options):
    script = start(at="b", yard=SQUARE, **options)
    script.route("b c P2")
    script.drive()
    assert_arrives(script)
    edge = script.orders[-1]["edges"][-1]
    assert (edge["edgeId"], edge["orientation"], "trajectory" in edge) == ("e7", pi, False)


@pytest.mark.parametrize("limit", ["order.edges", "state.edgeStates"])
def test_a_piece_of_a_long_order_never_ends_at_a_cusp(start, limit):
    script = start(at="b", yard=SQUARE, sheet=factsheet(arrays={limit: 2}))
    script.route("b c P2")
    script.drive()
    assert_arrives(script)
    assert [len(order["edges"]) for order in script.orders] == [1, 2]


def test_made_up_ids_fit_and_are_no_nodes_of_the_map():
    nodes = tuple(Node(str(x), Kind.ROAD, 40.0 * x, 0.0) for x in range(1, 8))
    lanes = tuple(Lane(str(x), str(x + 1), 40.0, 5.0) for x in range(1, 8))
    yard = Yard((*nodes, Node("8", Kind.DOCK, 280.0, 32.0)), lanes)
    sheet = factsheet(strings={"idLen": 1, "idNumericalOnly": True})
    maker = EdgeMaker(yard, Factsheet.parse(json.dumps(sheet).encode()), 1.0)
    drive = replace(waypoints("c P2")[0], source="7", target="8")
    ahead, back = maker.traced(maker.plain(drive, "6"))
    assert (ahead.end_id, ahead.arrives, back.arrives) == ("9", False, True)
    assert all(map(maker.factsheet.takes_id, (ahead.id, back.id)))
