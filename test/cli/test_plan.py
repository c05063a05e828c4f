import json
import signal
import subprocess
import sys

import pytest

from truck_fleet_planner.api import METHODS
from truck_fleet_planner.cli.main import main
from truck_fleet_planner.formats.scenario import save_scenario
from truck_fleet_planner.model.missions import Stop
from yards import mission, scenario


@pytest.fixture
def rivals(tmp_path):
    missions = [mission("A", Stop("D1", latest_s=4)), mission("B", Stop("D2", latest_s=4))]
    save_scenario(
        scenario("D1-a-b-D2 a-P1 b-P2", "y@a", "A@P1 B@P2", missions), tmp_path / "s.yaml"
    )
    return str(tmp_path / "s.yaml")


@pytest.mark.parametrize("method", [method for method in METHODS if method != "full"])
def test_a_plan_is_written_and_passes_check(rivals, tmp_path, method):
    output = tmp_path / "plan.json"
    assert main(["plan", rivals, "--method", method, "-o", str(output)]) == 0
    assert main(["check", rivals, str(output)]) == 0
    status = json.loads(output.read_text())["status"]
    assert status == ("finished" if method.startswith("receding") else "optimal")


def test_infeasibility_exits_with_1_and_names_the_conflict(rivals, tmp_path, capsys):
    output = tmp_path / "plan.json"
    assert main(["plan", rivals, "--method", "full", "-o", str(output)]) == 1
    assert "mB, stop 1: B to D2 by 4 s" in capsys.readouterr().out
    assert json.loads(output.read_text())["status"] == "infeasible"


def test_a_time_out_exits_with_1(rivals, capsys):
    assert main(["plan", rivals, "--time-limit", "1e-9"]) == 1
    assert "timed_out" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("option", "message"),
    [
        (["--energy-weight", "2"], "energy weight must be from 0 to 1"),
        (["--solver", "nothing"], "not one of CVXPY's"),
        (["-o", "/no/such/folder/plan.json"], "/no/such/folder"),
    ],
)
def test_bad_options_exit_with_2(rivals, capsys, option, message):
    assert main(["plan", rivals, *option]) == 2
    assert message in capsys.readouterr().err


def test_ctrl_c_ends_a_running_solve():
    # The tie-breaks of this case take minutes to prove. The profiler tells when HiGHS begins,
    # and a slow shutdown gives it the time to return.
    program = """
import sys, threading, time
from truck_fleet_planner.cli.main import main
class Slow:
    def __del__(self, sleep=time.sleep):
        sleep(5)
sys.slow = Slow()
def announce(_, event, called):
    if event == "c_call" and called.__name__ == "run":
        sys.setprofile(None)
        print("solving", flush=True)
threading.setprofile(announce)
sys.argv[1:] = ["plan", "paper_case1", "--tie-break-time", "900", "--time-limit", "900"]
sys.exit(main())
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", program], **pipes) as process:
        try:
            assert process.stdout.readline() == "solving\n"
            process.send_signal(signal.SIGINT)
            assert process.wait(120) == 130
            assert process.stderr.read() == ""
        finally:
            process.kill()


def test_the_chosen_trailer_is_written_and_printed(tmp_path, capsys):
    path, output = str(tmp_path / "s.yaml"), str(tmp_path / "plan.json")
    calls = [mission({}, "D1", name="call")]
    save_scenario(scenario("D1-a-b-P2 a-P1", "y@a", "A@P2 B@P1", calls), path)
    for words in (["plan", path, "-o", output], ["check", path, output]):
        assert main(words) == 0
        assert "Chosen         B for call" in capsys.readouterr().out
