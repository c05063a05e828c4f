import re
import shlex
import shutil
from collections import Counter
from dataclasses import replace
from math import pi
from pathlib import Path

import pytest

from truck_fleet_planner.errors import InputError
from truck_fleet_planner.formats.layouts.draft import ImportOptions
from truck_fleet_planner.formats.layouts.importer import import_layout
from truck_fleet_planner.formats.yard import load_yard
from truck_fleet_planner.model.yard import Lane

LAYOUTS = Path(__file__).parent
DOCS = Path(__file__).parents[3] / "docs"
PUBLIC = Path(__file__).parents[4] / "shared/public/layouts"
GEOGRAPHIC = """\
coordinate_system: wgs84
parameters:
  generate_crs: [1, "%s"]
  suggested_offset_x: [3, 500000]
  suggested_offset_y: [3, 5538000]
levels:
  L1:
    vertices: [[9, 50, 0, a], [9.001, 50, 0, east], [9, 50.001, 0, north]]
    lanes: [[0, 1, {}], [0, 2, {}]]
"""


def imported(name, **options):
    result = import_layout(LAYOUTS / name, ImportOptions(**options))
    return result.yard, "\n".join(result.notes)


def spots(yard):
    return {node.id: (node.kind, node.x, node.y) for node in yard.nodes}


def test_nav2():
    yard, notes = imported("route.geojson", speed_mps=4)
    assert spots(yard) == {"1": ("road", 0, 0), "door_1": ("road", 30, 0), "3": ("parking", 30, 40)}
    assert (yard.lanes[0].edge_id, yard.lanes[0].back_edge_id) == ("10", "11")
    assert tuple(replace(x, shape=(), edge_id=None, back_edge_id=None) for x in yard.lanes) == (
        Lane("1", "door_1", 30, 4),
        Lane("door_1", "3", 40, 2, oneway=True),
        Lane("3", "1", 70, 1, oneway=True),
    )
    for loss in ("on no lane: 4", "operations of: 11", "repeat another"):
        assert loss in notes


def test_rmf_building_in_pixels():
    yard, notes = imported("site.building.yaml")
    assert spots(yard) == {
        "v0": ("road", 10, -10),
        "bay": ("parking", 30, -10),
        "plug": ("charger", 10, -40),
        "bay_3": ("dock", 50, -10),
    }
    assert [(lane.speed_mps, lane.oneway) for lane in yard.lanes] == [
        (5, False),
        (1.5, False),
        (5, True),
    ]
    for guess in (
        "--level chooses another: deck",
        "--graph chooses another: 1",
        "120 kW",
        "renamed",
    ):
        assert guess in notes


def test_rmf_other_graph_and_level():
    assert set(imported("site.building.yaml", graph="1")[0].node) == {"plug", "bay"}
    deck, _ = imported("site.building.yaml", level="deck")
    assert spots(deck) == {"at_corner": ("parking", 0, 0), "half_way": ("parking", 50, 0)}


def test_rmf_pixels_need_a_scale(save):
    path = save((LAYOUTS / "site.building.yaml").read_text().replace("measurements", "walls"))
    with pytest.raises(InputError, match="give --scale"):
        imported(path)
    assert imported(path, scale=0.5)[0].node["bay"].x == 150


@pytest.mark.parametrize(("crs", "y"), [("EPSG:32632", 630.7), ("EPSG:3857", 0), ("unknown", 0)])
def test_rmf_degrees_become_true_metres(save, crs, y):
    yard, _ = imported(save(GEOGRAPHIC % crs))
    assert spots(yard)["a"] == ("road", 0, pytest.approx(y, abs=0.1))
    assert yard.node["east"].x == pytest.approx(71.70, abs=0.1)
    assert yard.node["north"].y - y == pytest.approx(111.23, abs=0.1)


def test_rmf_navigation_graph():
    yard, notes = imported("nav_graph.yaml")
    assert spots(yard)["0042"] == ("parking", 1.5, -2)
    assert [yard.lane[ends].speed_mps for ends in (("0042", "v1"), ("v1", "0042"))] == [2, 3]
    assert yard.lane["plug", "v1"].length_m == 0.01
    assert "doors" in notes


def test_lif():
    yard, notes = imported("site.lif.json", level="Apron", graph="tractor", charge_kw=50)
    assert [(node.kind, node.labels, node.yaw, node.charge_kw) for node in yard.nodes] == [
        ("road", ("Gate",), None, 0),
        ("dock", ("door 7",), 1.5, 0),
        ("charger", (), None, 50),
    ]
    assert set(yard.lane) == {("n1", "n2"), ("n1", "n3")}
    assert yard.lane["n1", "n2"].length_m == pytest.approx(5 * pi, abs=0.002)
    assert "other layouts: ramp" in notes
    assert imported("site.lif.json")[0].lane["n1", "n2"].speed_mps == 1


def test_kinds_by_table_and_pattern(command, save):
    table = save("Name;Kind;Capacity;Labels\n*;Parking;2;north\n3;charger", "kinds.csv")
    rules = ["--kinds", table, "--kind", "DOOR*=dock", "--kind", "dor_1=road"]
    status, output = command("import", LAYOUTS / "route.geojson", "-o", "yard.yaml", *rules)
    assert status == 0
    assert "no node matches 'dor_1' (did you mean 'door_1'?)" in output
    assert [(node.kind, node.capacity, node.labels) for node in load_yard("yard.yaml").nodes] == [
        ("parking", 2, ("north",)),
        ("dock", 2, ("cold", "north")),
        ("charger", 2, ("north",)),
    ]


@pytest.mark.parametrize(
    ("name", "old", "new", "options", "message"),
    [
        (
            "route.geojson",
            '"endid": 3',
            '"endid": 9',
            [],
            ":8: features[6].properties.endid: there is no node '9'",
        ),
        ("route.geojson", "[99, 99]", "[99]", [], ":5: features[3].geometry.coordinates"),
        ("route.geojson", '"id": 4', '"number": 4', [], "properties.id: is missing"),
        ("route.geojson", "features", "things", [], "not a map that can be imported"),
        ("route.geojson", "", "", ["--kind", "dock=door*"], "PATTERN=KIND"),
        (
            "nav_graph.yaml",
            "[1, 2,",
            "[1, -1,",
            [],
            ":7: levels.L1.lanes[2]: there is no vertex -1",
        ),
        ("nav_graph.yaml", "[1.5,", "[.nan,", [], ":10: levels.L1.vertices[0].x: must be a finite"),
        ("nav_graph.yaml", "", "", ["--level", "L2"], "--level may be L1"),
        ("site.building.yaml", "name: site", "coordinate_system: wgs84", [], "not a longitude"),
        ("site.lif.json", '"endNodeId": "m1"', '"endNodeId": "x"', [], "there is no node 'x'"),
        ("site.lif.json", "", "", ["--level", "inside"], "no layout 'inside' with lanes"),
    ],
)
def test_a_malformed_map_is_refused_and_nothing_written(
    command, save, name, old, new, options, message
):
    path = save((LAYOUTS / name).read_text().replace(old, new), name)
    status, output = command("import", path, "-o", "yard.yaml", *options)
    assert status == 2
    assert message in output
    assert not Path("yard.yaml").exists()


def test_the_starter_is_sound_and_is_never_overwritten(command):
    assert command("init")[0] == 0
    assert "warning" not in command("check", "scenario.yaml")[1]
    assert command("init") == (2, "error: scenario.yaml already exists; name another file\n")
    assert_runs_to_a_legal_finish(command)


def test_the_classes_and_rules_in_the_starters_comments_work(command):
    command("init")
    path = Path("scenario.yaml")
    text = re.sub(r"(?m)^# (?=rules:|- (?!\{at_s)|  \w)", "", path.read_text())
    path.write_text(text)
    assert "3 missions, 2 rules" in command("check", path)[1]
    status, output = command("simulate", path, "--no-report")
    assert (status, "T3 for m3" in output) == (0, True), output


def test_the_guide_works_as_written(command, tmp_path):
    shutil.copytree(DOCS / "examples", tmp_path, dirs_exist_ok=True)
    guide = (DOCS / "your-own-yard.md").read_text()
    calls = [
        shlex.split(line) for line in re.findall(r"(?m)^truck-fleet-planner (?!demo)(.*)", guide)
    ]
    for call in calls:
        status, output = command(*call)
        assert (status, "warning" in output) == (0, False), output
    assert "in-1,2,4711,departure,gate_out,on time" in Path("stops.csv").read_text("utf-8-sig")


@pytest.mark.skipif(not PUBLIC.is_dir(), reason=f"other projects' layouts are not in {PUBLIC}")
@pytest.mark.parametrize(
    ("name", "nodes", "directions", "chargers"),
    [
        ("nav2_depot_graph.geojson", 34, 78, 0),
        ("rmf_campus.building.yaml", 145, 154 + 27, 3),
        ("rmf_office_nav.yaml", 24, 54, 2),
        ("example.lif.json", 2, 2, 0),
    ],
)
def test_public_layouts_run(command, name, nodes, directions, chargers):
    assert command("import", PUBLIC / name, "-o", "yard.yaml")[0] == 0
    yard = load_yard("yard.yaml")
    kinds = Counter(node.kind for node in yard.nodes)
    assert (len(yard.nodes), len(yard.lane), kinds["charger"]) == (nodes, directions, chargers)
    assert command("init", "--yard", "yard.yaml")[0] == 0
    assert_runs_to_a_legal_finish(command)


def assert_runs_to_a_legal_finish(command):
    status, output = command("simulate", "scenario.yaml", "-o", "run.json", "--csv", "stops.csv")
    assert status == 0, output
    assert command("check", "scenario.yaml", "run.json")[0] == 0
    assert "not served" not in Path("stops.csv").read_text("utf-8-sig")
