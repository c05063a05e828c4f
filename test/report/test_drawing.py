from xml.etree import ElementTree

import pytest
from PIL import Image

import yards
from truck_fleet_planner.errors import InputError
from truck_fleet_planner.model.yard import Kind, Node, Yard
from truck_fleet_planner.report.drawing import draw_yard

SCENARIO = yards.scenario(yards.yard("I-a>b>c>a b-D1 c-P1 c-C c-O", capacity={"C": 2}), "y1@a")


def texts_in(path):
    return {text.text for text in ElementTree.parse(path).iterfind(".//{*}text")}


def test_the_drawing_names_every_node_and_kind(tmp_path):
    draw_yard(SCENARIO, tmp_path / "yard.svg")
    names = {"I", "a", "b", "c", "D1", "P1", "C (2)", "O"}
    assert names | set(Kind) <= texts_in(tmp_path / "yard.svg")


def test_odd_names_on_one_spot_stay_text(tmp_path):
    nodes = (Node(r"$\x$", Kind.DOCK, 5, 5, labels=("<冷>",)), Node("a\x01", Kind.ROAD, 5, 5))
    draw_yard(yards.scenario(Yard(nodes, ()), ()), tmp_path / "yard.svg")
    assert r"$\x$ [<冷>], a?" in texts_in(tmp_path / "yard.svg")


def test_the_suffix_picks_the_format(tmp_path):
    draw_yard(SCENARIO, tmp_path / "yard.PNG")
    with Image.open(tmp_path / "yard.PNG") as image:
        assert image.format == "PNG"
    with pytest.raises(InputError, match=r"yard\.bmp: .* \.svg, \.png or \.pdf"):
        draw_yard(SCENARIO, tmp_path / "yard.bmp")
