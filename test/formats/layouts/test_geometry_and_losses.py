import json
from math import hypot, pi

import pytest

from truck_fleet_planner.formats.layouts.draft import ImportOptions
from truck_fleet_planner.formats.layouts.importer import import_layout
from truck_fleet_planner.model.yard import ExclusiveGroup


@pytest.fixture
def imported(tmp_path):
    def read(data, **options):
        (tmp_path / "map.json").write_text(json.dumps(data))
        result = import_layout(tmp_path / "map.json", ImportOptions(**options))
        return result.yard, "\n".join(result.notes)

    return read


def nav2(coordinates, **metadata):
    points = [
        {"properties": {"id": n}, "geometry": {"type": "Point", "coordinates": [8 * n, 0]}}
        for n in (0, 1)
    ]
    about = {"id": 7, "startid": 0, "endid": 1, "metadata": metadata}
    line = {"type": "MultiLineString", "coordinates": coordinates}
    return {"features": [*points, {"properties": about, "geometry": line}]}


def layout(use, key="vehicleTypeEdgeProperties"):
    spots = {"a": (10, 0), "b": (0, 10), "c": (20, 0)}
    return {
        "layoutId": "L",
        "nodes": [{"nodeId": k, "nodePosition": {"x": x, "y": y}} for k, (x, y) in spots.items()],
        "edges": [
            {"edgeId": "ab", "startNodeId": "a", "endNodeId": "b", key: [use]},
            {
                "edgeId": "ac",
                "startNodeId": "a",
                "endNodeId": "c",
                key: [use | {"trajectory": None}],
            },
        ],
        "stations": [{"stationId": "S", "interactionNodeIds": ["b", "c"]}],
    }


def test_nav2_keeps_a_line_and_its_id(imported):
    (lane,) = imported(nav2([[[0, 0], [4, 3], [8, 0]]]))[0].lanes
    assert (lane.shape, lane.length_m, lane.edge_id) == (((4, 3),), 10, "7")


def test_what_nav2_does_not_read_is_only_noted(imported):
    yard, notes = imported(nav2([[[[0, 0], [8, 0]]]], speed_limit="slow"))
    assert yard.lanes[0].length_m == 8
    assert "as straight: 7" in notes
    assert "speed_limit of 7" in notes


@pytest.mark.parametrize("coordinates", ["none", [[[500, 500], [504, 503], [508, 500]]]])
def test_a_nav2_line_that_does_not_join_its_nodes_is_straight(imported, coordinates):
    yard, notes = imported(nav2(coordinates))
    assert (yard.lanes[0].length_m, yard.lanes[0].shape) == (8, ())
    assert "as straight: 7" in notes


def test_nav2_loads_other_shapes_repeated_ids_and_any_metadata(imported):
    graph = nav2([])
    graph["features"] += [
        {"properties": {"id": [1], "startid": 9}, "geometry": {"type": "Polygon"}},
        {
            "properties": {"id": 1, "metadata": {"startid": 5, "endid": [1]}},
            "geometry": {"type": "Point", "coordinates": [20, 0, None]},
        },
    ]
    yard, notes = imported(graph)
    assert [lane.length_m for lane in yard.lanes] == [20]
    assert "features[3]" in notes
    assert "as Nav2 does: 1" in notes


def test_lif_keeps_a_nurbs_and_notes_what_it_drops(imported):
    points = [{"x": 10, "y": 0}, {"x": 10, "y": 10, "weight": 0.5**0.5}, {"x": 0, "y": 10}]
    use = {
        "trajectory": {"degree": 2, "knotVector": [0, 0, 0, 1, 1, 1], "controlPoints": points},
        "actions": [{"actionType": "beep", "requirementType": "REQUIRED"}],
        "vehicleOrientation": pi,
        "loadRestriction": {"loaded": True, "unloaded": True, "loadSetNames": ["dry"]},
    }
    yard, notes = imported({"layouts": [layout(use)]})
    arc = yard.lane["a", "b"]
    assert arc.length_m == pytest.approx(5 * pi, abs=0.01)
    assert all(hypot(*point) == pytest.approx(10, abs=0.002) for point in arc.shape)
    for loss in ("REQUIRED actions of: ab (beep)", "orientations of: ab", "restrictions of: ab"):
        assert loss in notes
    assert yard.places["dock"] == {"b"}
    assert yard.exclusive == (ExclusiveGroup("S", ("b", "c")),)


def test_lif_2(imported):
    use = {
        "mobileRobotTypes": [{"manufacturer": "M", "seriesName": "S"}],
        "maximumSpeed": 2,
        "corridor": {"maximumLeftWidth": 2, "maximumRightWidth": 3},
    }
    origin = {"layouts": [layout(use, "mobileRobotTypeEdgeProperties")]}
    lane = imported({"origins": [origin]}, graph="M.S")[0].lanes[0]
    assert (lane.speed_mps, lane.width_m, lane.edge_id) == (2, 5, "ab")


def test_rmf_keeps_mutex_groups_and_notes_only_what_is_there(imported):
    vertices = [[0, 0, {"mutex": "m"}], [9, 0, {}], [5, 5, {"name": "off", "workcell_name": "w"}]]
    level = {"vertices": vertices, "lanes": [[0, 1, {"mutex": "m"}], [1, 0, {"mutex": "m"}]]}
    yard, notes = imported({"levels": {"L1": level}, "offset": [100, 200]})
    assert yard.exclusive == (ExclusiveGroup("m", ("v0",), (("v0", "v1"),)),)
    assert "offset (100, 200)" in notes
    assert "docks" not in notes


def test_rmf_loads_an_empty_level_and_a_limit_below_zero(imported):
    lanes = [[0, 1, {"speed_limit": -1, "dock_name": "d"}]]
    levels = {"L0": None, "L1": {"vertices": [[0, 0, {}], [9, 0, {}]], "lanes": lanes}}
    yard, notes = imported({"levels": levels, "offset": [0.0, 0.0]}, speed_mps=3)
    assert yard.lanes[0].speed_mps == 3
    assert "docking manoeuvres" in notes
    assert "offset" not in notes
