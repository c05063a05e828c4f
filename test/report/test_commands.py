"""`generate` and `report`, as they are typed."""

import pytest

from truck_fleet_planner.cli.main import main
from truck_fleet_planner.formats.plan import save_plan
from truck_fleet_planner.formats.scenario import load_scenario
from truck_fleet_planner.generator.scenario import generate
from truck_fleet_planner.model.plan import Plan, Status


@pytest.fixture(autouse=True)
def _site_and_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["generate", "--doors", "4", "--hours", "0.2", "-o", "site.yaml"]) == 0
    save_plan(Plan(Status.UNFINISHED), "run.json")


def test_the_generated_file_holds_the_scenario():
    assert load_scenario("site.yaml") == generate(doors=4, hours=0.2)


def test_the_page_goes_beside_the_plan_by_default(tmp_path, capsys):
    assert main(["report", "site.yaml", "run.json"]) == 0
    assert "run.html" in capsys.readouterr().out
    assert '"title":"site"' in (tmp_path / "run.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("generate --trucks 0 -o other.yaml", "trucks must be"),
        ("report site.yaml missing.json", "no such file"),
        ("report site.yaml run.json -o run.json", "overwrite an input"),
        ("report site.yaml run.json -o missing/page.html", "cannot be written"),
    ],
)
def test_bad_input_is_explained_and_writes_nothing(command, cause, tmp_path, capsys):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert main(command.split()) == 2
    assert cause in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
