"""The whole product in the loop with the real Gazebo, headless."""

import re
import subprocess
import sys

import pytest

from truck_fleet_planner.check.judge import check
from truck_fleet_planner.formats.bundled import find_scenario
from truck_fleet_planner.formats.plan import load_plan
from truck_fleet_planner.formats.scenario import load_scenario
from truck_fleet_planner.model.plan import Do, Status


@pytest.mark.timeout(900)
@pytest.mark.usefixtures("gazebo", "ros_node")
def test_the_fleet_serves_the_shipped_yard_without_a_touch(tmp_path):
    command = [sys.executable, "-m", "truck_fleet_planner", "demo", "gazebo_yard", "--gazebo"]
    command += ["--headless", "--speed", "20", "--no-report", "-o", "run.json"]
    run = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert run.returncode == 0, run.stdout + run.stderr

    measured = re.search(r"no two vehicles touched .* within ([\d.]+) m", run.stderr)
    assert 0 < float(measured[1]) < 0.3

    scenario = load_scenario(find_scenario("gazebo_yard"))
    record = load_plan(tmp_path / "run.json")
    assert record.status is Status.FINISHED
    assert check(scenario, record).ok
    done = [(truck, action) for truck, actions in record.trucks.items() for action in actions]
    hitches = [(truck, action.trailer) for truck, action in done if action.do is Do.HITCH]
    shunted = {trailer for _, trailer in hitches} - {each.trailer for each in scenario.missions}
    assert len(scenario.missions) >= 5
    assert len({truck for truck, _ in hitches}) >= 3
    assert any(action.do is Do.CHARGE for _, action in done)
    assert shunted
