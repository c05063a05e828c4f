from pathlib import Path

import pytest

from truck_fleet_planner import load_scenario
from truck_fleet_planner.errors import InputError
from truck_fleet_planner.formats.yard import parse_yard, yard_mapping

ROW = {"ids": "D{n:02}", "kind": "dock", "count": 10, "along": ["a", "b"], "side": "left"}
ROW |= {"pitch_m": 4.3, "depth_m": 30}


def yard(*rows, x=100, **more):
    nodes = [{"id": name, "kind": "road", "x": x * n, "y": 0} for n, name in enumerate("ab")]
    lanes = [{"from": "a", "to": "b"}]
    drawn = {"speed_mps": 5, "vehicle_length_m": 21, "nodes": nodes, "lanes": lanes}
    return parse_yard(drawn | {"rows": list(rows)} | more)


def test_forty_doors_share_road_nodes_five_by_five():
    site = load_scenario(Path(__file__).parents[2] / "scenarios/forty_doors.yaml").yard
    assert (len(site.nodes), len(site.lanes)) == (182, 182)
    for number in range(40):
        for row, y, road_y in (("D", 0, -30), ("A", -55, -30), ("B", -75, -100), ("C", -125, -100)):
            place = site.node[f"{row}{number + 1}"]
            road = site.node[site.neighbours[place.id][0]]
            expected = (4.3 * number, y, 8.6 + 21.5 * (number // 5), road_y)
            assert (place.x, place.y, road.x, road.y) == pytest.approx(expected)
    assert len(site.places["cold"]) == 6
    assert parse_yard(yard_mapping(site)) == site


def test_rows_may_follow_each_other_on_one_side():
    site = yard(ROW | {"start_m": 0}, ROW | {"first": 11, "start_m": 43, "depth_m": 25})
    assert len(site.places["dock"]) == 20


def test_a_group_keeps_all_of_a_lane_that_is_cut():
    (group,) = yard(ROW, exclusive=[{"id": "g", "lanes": [["b", "a"]]}]).exclusive
    assert (len(group.nodes), len(group.lanes)) == (3, 4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({}, "'D01' is already a node"),
        ({"first": 11}, "would lie on 'D01'"),
        ({"first": 11, "depth_m": 25, "start_m": 29}, "'D11' would lie on 'D01'"),
        ({"first": 11, "pitch_m": 43}, "144 m past the end of its lane"),
        ({"first": 11, "start_m": 400}, "past the end of its lane"),
        ({"ids": "E"}, "needs {n}"),
        ({"along": ["a", "c"]}, "'c'"),
        ({"side": "up"}, "'left' or 'right'"),
        ({"depth_m": 5}, "at least vehicle_length_m"),
        ({"label_ranges": {"cold": [5, 11]}}, "the row is 1 to 10"),
    ],
)
def test_an_error_names_its_row(change, message):
    with pytest.raises(InputError, match=r"rows\[1\]") as error:
        yard(ROW, ROW | change)
    assert message in str(error.value)


def test_a_road_node_for_each_door_is_pointed_to_rows():
    with pytest.raises(InputError, match="as `rows` do"):
        yard(x=4.3)
