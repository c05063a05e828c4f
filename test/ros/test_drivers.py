"""`serve --real-drivers`, worked by the commands over ROS."""

import re
import sys

import pytest

pytest.importorskip("rclpy")
pytest.importorskip("truck_fleet_planner.msg")

from served import MIXED, free_port
from truck_fleet_planner.cli.main import main
from truck_fleet_planner.formats.scenario import save_scenario
from truck_fleet_planner.ros.local_yard import private_domain
from truck_fleet_planner.runtime import processes


def test_the_clock_runs_without_drivers_nodes_and_their_jobs_are_published(tmp_path, capsys):
    def run(*lines):
        for line in lines:
            assert main([*line.split(), "--timeout", "120"]) == 0
        return capsys.readouterr().out

    def shows(pattern):
        return any(re.search(pattern, run("status"), re.S) for _ in range(100))

    save_scenario(MIXED, yard := tmp_path / "yard.yaml")
    words = f"serve {yard} --state {tmp_path}/db --port {free_port()} --simulate-trucks"
    command = [sys.executable, "-m", "truck_fleet_planner", *words.split(), "--real-drivers"]
    with private_domain(), (tmp_path / "output").open("w") as output:
        serve = processes.start(command, stdout=output)
        try:
            run("tell on-duty y1", "submit m1 T1 D1")
            assert shows(r"yard time [1-9].*y1 +1 +T1 from P1 to D1 +hitched")
            run("tell job y1 1 hitched", "tell off-duty y1", "tell check-in R1 I")
            assert shows(r"D1 +dropped +off duty.*\nR1 ")
        finally:
            processes.stop([serve])
    assert re.search(r"y1 joins at http://\S+/driver/#code=", (tmp_path / "output").read_text())
