"""`simulate` as a user calls it."""

import json
from dataclasses import replace

import pytest

from truck_fleet_planner.cli.main import main
from truck_fleet_planner.formats.scenario import save_scenario
from truck_fleet_planner.generator.variants import charging_places, resized
from truck_fleet_planner.model.events import Breakdown, HoldDock
from truck_fleet_planner.model.validation import validate
from yards import mission, scenario

YARD = scenario("P1-a-b-D a-C1 b-C2 a-P2 b-P3", "y1@C2 y2@P2", "T@P1", [mission("T", "D")])


@pytest.fixture
def call(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def simulate(*arguments, run=YARD):
        save_scenario(run, "yard.yaml")
        status = main(["simulate", "yard.yaml", *arguments])
        return status, *capsys.readouterr()

    return simulate


def test_a_run_writes_a_record_that_passes_check_and_a_page(call, tmp_path):
    status, out, _ = call("--delay", "0.3", "--seed", "4", "-o", "run.json")
    assert status == 0
    assert "1 of 1 served" in out
    assert "run.html" in out
    assert (tmp_path / "run.html").stat().st_size
    text = (tmp_path / "run.json").read_text()
    assert json.loads(text)["stats"]["replan_s"]
    assert "null" not in text
    assert main(["check", "yard.yaml", "run.json"]) == 0


def test_a_stalled_run_says_why_and_ends_with_status_1(call):
    status, out, err = call("--no-report", run=replace(YARD, events=(HoldDock(0, "D"),)))
    assert status == 1
    assert "mT (D is held)" in err
    assert "Replay" not in out


def test_a_comparison_has_a_row_for_every_combination(call):
    status, out, _ = call("--compare", "--trucks", "1,3", "--model", "move")
    rows = [[cell.strip() for cell in line.split("|")[1:5]] for line in out.splitlines()[2:]]
    assert status == 0
    policies = ("milp", "nearest", "baseline")
    assert rows == [[policy, n, "2", "1/1"] for n in "13" for policy in policies]


def test_a_comparison_varies_how_many_trucks_have_a_driver(call):
    status, out, _ = call("--drivers", "0,1", "--policy", "nearest", "--jobs", "1")
    rows = [[cell.strip() for cell in line.split("|")[3:6]] for line in out.splitlines()]
    assert status == 0
    assert [rows[0], *rows[2:]] == [
        ["Drivers", "Chargers", "Served"],
        ["0", "2", "1/1"],
        ["1", "2", "1/1"],
    ]


def test_seeds_show_their_spread_and_the_same_on_any_number_of_cores(call):
    arguments = ("--seeds", "3", "--delay", "1", "--policy", "baseline")
    status, out, _ = call(*arguments, "--jobs", "1")
    cells = [cell.strip() for cell in out.splitlines()[2].split("|")]
    least_s, _, most_s, _ = cells[-2].split()
    assert status == 0
    assert int(least_s) < int(most_s)
    assert int(least_s) <= int(cells[6].split()[0]) <= int(most_s)
    assert call(*arguments, "--jobs", "2")[1] == out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--delay", "-1"], "delay"),
        (["--time-limit", "0"], "time_limit_s"),
        (["--solver", "NONESUCH"], "NONESUCH"),
        (["-o", "missing/run.json"], "missing"),
        (["--compare", "-o", "run.json"], "only prints a table"),
        (["--seeds", "2"], "give --delay too"),
        (["--trucks", "500"], "no room for 500 trucks"),
    ],
)
def test_bad_options_end_with_status_2(call, arguments, message):
    status, _, err = call(*arguments)
    assert status == 2
    assert message in err


@pytest.mark.parametrize(("trucks", "chargers"), [(1, 1), (2, 2), (5, 3)])
def test_a_resized_scenario_is_valid(trucks, chargers):
    variant = resized(replace(YARD, events=(Breakdown(5, "y2"),)), trucks, chargers)
    validate(variant)
    assert (len(variant.trucks), charging_places(variant.yard)) == (trucks, chargers)
