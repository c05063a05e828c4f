"""The public API as the manual shows it."""

import subprocess
import sys

import truck_fleet_planner as tfp
from yards import mission, scenario


def test_every_public_name_exists():
    assert [name for name in tfp.__all__ if not hasattr(tfp, name)] == []


def test_load_plan_simulate_and_check(tmp_path):
    built = scenario("P1-a-b-D1", "y1@a", "T1@P1", [mission("T1", tfp.Stop("D1", latest_s=9))])
    tfp.save_scenario(built, tmp_path / "yard.yaml")
    loaded = tfp.load_scenario(tmp_path / "yard.yaml")
    for made in (tfp.plan(loaded), tfp.simulate(loaded, options=tfp.RollingOptions(model="move"))):
        tfp.save_plan(made, tmp_path / "plan.json")
        verdict = tfp.check_plan(loaded, tfp.load_plan(tmp_path / "plan.json"))
        assert verdict.passed
        assert verdict.on_time_stops == 1


def test_reading_and_checking_load_no_solver():
    code = (
        "import sys; from truck_fleet_planner import check_plan, load_scenario;"
        "print('cvxpy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
