"""Plug time, power and tariff in scenarios, plans and tables."""

import csv
from dataclasses import replace
from math import inf

import pytest

from truck_fleet_planner import (
    Action,
    Do,
    InputError,
    Plan,
    Status,
    Tariff,
    load_plan,
    load_scenario,
    save_plan,
    save_scenario,
    simulate,
)
from truck_fleet_planner.cli.main import main

TEXT = """\
version: 1
step_s: 5
start: 2026-03-02 06:00
handling: {plug_s: 60}
yard:
  power_kw: 200
  nodes: [{id: C, kind: charger, x: 0, y: 0, charge_kw: 120}]
trucks: [{id: y, at: C, soc: 0.5, battery_kwh: 100, empty_kwh_per_km: 1, loaded_kwh_per_km: 2}]
tariff:
- {from_s: 0, per_kwh: 0.1}
- {from_s: 30 min, per_kwh: -0.02}
- {from_s: 17:30, per_kwh: 0.4}
- {from_s: 2026-03-03 06:00:00, per_kwh: 0.2}
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "site.yaml").write_text(TEXT)
    return tmp_path / "site.yaml"


@pytest.mark.parametrize("name", ["copy.yaml", "copy.json"])
def test_the_keys_are_read_and_written(path, name):
    scenario = load_scenario(path)
    assert (scenario.handling.plug_s, scenario.yard.power_kw) == (60, 200)
    assert [each.from_s for each in scenario.tariff] == [0, 1800, 41400, 86400]
    save_scenario(scenario, path.with_name(name))
    assert load_scenario(path.with_name(name)) == scenario


@pytest.mark.parametrize(
    ("good", "bad", "complaint"),
    [
        ("plug_s: 60", "plug_s: -1", r":4: handling.plug_s: "),
        ("power_kw: 200", "power_kw: 0", r":6: yard.power_kw: "),
        ("from_s: 0,", "from_s: 5,", r":10: tariff\[0\].from_s: the first tariff must start at 0"),
        ("17:30", "06:30", r":12: tariff\[2\].from_s: must be later than the tariff before"),
        ("17:30", "noon", r":12: tariff\[2\].from_s: 'noon' is not a time"),
        ("0.4", ".nan", r":12: tariff\[2\].per_kwh: must be a finite number"),
        ("start: 2026-03-02 06:00", "", r":12: tariff\[2\].from_s: .* needs a `start`"),
    ],
)
def test_a_flaw_is_placed(path, good, bad, complaint):
    path.write_text(TEXT.replace(good, bad))
    with pytest.raises(InputError, match=complaint):
        load_scenario(path)


def test_a_scenario_made_in_python_is_validated_too(path):
    scenario = load_scenario(path)
    with pytest.raises(InputError, match=r"yard\.power_kw: must be a finite number above 0"):
        simulate(replace(scenario, yard=replace(scenario.yard, power_kw=0)))
    with pytest.raises(InputError, match=r"tariff\[0\]\.per_kwh"):
        simulate(replace(scenario, tariff=(Tariff(0, inf),)))


def test_a_charges_power_reaches_the_file_the_table_and_the_page(path, monkeypatch):
    monkeypatch.chdir(path.parent)
    charges = (Action(Do.CHARGE, "C", "C", 0, 660, kw=60), Action(Do.CHARGE, "C", "C", 700, 790))
    save_plan(Plan(Status.FINISHED, {"y": charges}), "run.json")
    assert load_plan("run.json").trucks["y"] == charges
    assert main(["check", "site.yaml", "run.json", "--csv", "stops.csv"]) == 0
    table = path.with_name("stops.charging.csv").read_text("utf-8-sig").splitlines()
    assert list(csv.reader(table))[1:] == [
        ["y", "C", "0", "660", "10", "60", "1", "1", "0"],
        ["y", "C", "700", "790", "1", "120", "0.1", "1", "1"],
        ["", "", "0", "790", "11", "120", "1.1", "2", "1"],
    ]
    assert main(["report", "site.yaml", "run.json", "-o", "page.html"]) == 0
    assert (
        '"Sessions":"2, 1 under 2 min","Energy cost":"1.10"'
        in path.with_name("page.html").read_text()
    )
