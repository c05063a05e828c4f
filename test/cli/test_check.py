import subprocess
import sys

import pytest

from truck_fleet_planner.cli.main import main
from truck_fleet_planner.formats.plan import save_plan
from truck_fleet_planner.formats.scenario import save_scenario
from truck_fleet_planner.model.plan import Action, Do, Plan, Status
from yards import mission, scenario

DELIVERY = (
    Action(Do.HITCH, "P1", "P1", 0, 0, "T"),
    Action(Do.DRIVE, "P1", "D1", 0, 1),
    Action(Do.UNHITCH, "D1", "D1", 1, 1, "T"),
)


@pytest.fixture(autouse=True)
def in_a_folder_with_a_scenario(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_scenario(scenario("P1-D1", "y@P1", "T@P1", [mission("T", "D1")]), "yard.yaml")


@pytest.mark.parametrize(
    ("status", "actions", "exit_status", "text"),
    [
        (Status.FINISHED, DELIVERY, 0, "1 of 1 served"),
        (Status.OPTIMAL, (), 0, "mT, stop 1: T to D1"),
        (Status.FINISHED, (), 1, "0 of 1 served"),
        (Status.OPTIMAL, DELIVERY[1:], 1, "trailers at 1 s, D1: y unhitches T without having it"),
    ],
)
def test_a_plan_is_judged(capsys, tmp_path, status, actions, exit_status, text):
    save_plan(Plan(status, {"y": actions}), "plan.json")
    assert main(["check", "yard.yaml", "plan.json", "--csv", "stops.csv"]) == exit_status
    assert text in capsys.readouterr().out
    assert "mT" in (tmp_path / "stops.csv").read_text()


def test_a_scenario_alone_is_described_and_drawn(capsys, tmp_path):
    assert main(["check", "yard.yaml", "--draw", "yard.svg"]) == 0
    assert "valid: 2 nodes, 1 lane, 1 truck" in capsys.readouterr().out
    assert "<svg" in (tmp_path / "yard.svg").read_text()


@pytest.mark.parametrize("rest", [["absent.json"], ["--csv", "stops.csv"]])
def test_bad_input_is_status_2(capsys, rest):
    assert main(["check", "yard.yaml", *rest]) == 2
    assert rest[0] in capsys.readouterr().err


def test_the_solver_is_not_imported(pytestconfig, tmp_path):
    save_plan(Plan(Status.FINISHED, {"y": DELIVERY}), "plan.json")
    code = (
        "import sys; from truck_fleet_planner.cli.main import main; "
        "sys.exit(main(sys.argv[1:]) or 'cvxpy' in sys.modules)"
    )
    command = [sys.executable, "-c", code, "check", tmp_path / "yard.yaml", tmp_path / "plan.json"]
    assert subprocess.run(command, cwd=pytestconfig.rootpath, check=False).returncode == 0
