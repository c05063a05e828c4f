"""`demo` and the commands that talk to a running planner, as a user runs them."""

import shlex
import signal
import subprocess
import sys
from dataclasses import replace

import pytest

pytest.importorskip("rclpy")
pytest.importorskip("truck_fleet_planner.msg")

import ros_checks
from truck_fleet_planner.check.judge import check
from truck_fleet_planner.cli.main import main
from truck_fleet_planner.formats.plan import load_plan
from truck_fleet_planner.formats.scenario import load_scenario, save_scenario
from truck_fleet_planner.model.events import HoldDock
from truck_fleet_planner.model.missions import Mission, Stop
from truck_fleet_planner.model.rules import SiteRule
from truck_fleet_planner.mtl.parser import parse_formula
from truck_fleet_planner.ros.local_yard import LocalYard, private_domain
from truck_fleet_planner.runtime import processes

COMMAND = [sys.executable, "-P", "-m", "truck_fleet_planner"]


def demo(scenario, folder):
    save_scenario(scenario, folder / "yard.yaml")
    command = [*COMMAND, "demo", "yard.yaml", "--speed", "1000", "-o", "run.json"]
    command += ["--model", "move"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    return processes.start(command, cwd=folder, **pipes)


def test_the_demo_runs_in_any_folder_at_any_speed(tmp_path):
    (tmp_path / "random.py").write_text("raise SystemExit('a stray file was imported')")
    with demo(ros_checks.BUSY_YARD, tmp_path) as process:
        output, _ = process.communicate(timeout=200)
    assert process.returncode == 0, output
    assert "m1  done" in output
    assert "2 of 2 served" in output
    assert list(tmp_path.glob("*.html"))
    ros_checks.assert_served_the_busy_yard(load_plan(tmp_path / "run.json"))


def test_a_demo_that_cannot_finish_says_why(tmp_path):
    with demo(replace(ros_checks.BUSY_YARD, events=(HoldDock(0.0, "D1"),)), tmp_path) as process:
        output, _ = process.communicate(timeout=200)
    assert process.returncode == 1, output
    assert "held" in output


def test_ctrl_c_ends_the_demo_and_every_node(tmp_path):
    with demo(ros_checks.BUSY_YARD, tmp_path) as process:
        next(line for line in process.stdout if "running 2 trucks" in line)
        process.send_signal(signal.SIGINT)
        # The nodes share the pipe, so it ends only when the last of them has.
        output, _ = process.communicate(timeout=60)
    assert process.returncode == 130
    assert "Traceback" not in output


def test_an_operator_submits_steers_and_exports(tmp_path, capsys, monkeypatch):
    def run(*words):
        status = main([*words, "--timeout", "60"])
        return status, "".join(capsys.readouterr())

    monkeypatch.chdir(tmp_path)
    (tmp_path / "jobs.csv").write_text("id;trailer;to\nm2;T1;D0\n")
    with private_domain(), LocalYard(ros_checks.EMPTY_YARD, tmp_path) as yard:
        yard.start("planner", yard.planner_command(use_sim_time=False, state="state.db"))
        assert run("submit", "m1", "T0", "D1", "parking", "--stay", "60") == (0, "m1: accepted\n")
        assert run("submit", "--missions", "jobs.csv") == (0, "m2: accepted\n")
        assert run("tell", "hold-door", "D1")[0] == 0
        assert run("cancel", "m2", "m9")[0] == 1
        _, shown = run("status")
        assert "m1" in shown
        assert "m2" not in shown
        assert "STALE truck y0" in shown
        assert run("export", "asked.yaml", "done.json")[0] == 0
    assert run("export", "asked.yaml", "other.json")[0] == 2
    assert [mission.id for mission in load_scenario("asked.yaml").missions] == ["m1", "m2"]
    main(["check", "asked.yaml", "done.json"])
    assert "No rule is broken" in capsys.readouterr().out


def test_an_operator_works_with_attributes_calls_and_rules(tmp_path, capsys, monkeypatch):
    def run(line):
        assert main([*shlex.split(line), "--timeout", "60"]) == 0, capsys.readouterr()
        return " ".join(capsys.readouterr().out.split())

    monkeypatch.chdir(tmp_path)
    (tmp_path / "trailers.csv").write_text("id;at;type\nV;D1;dry\n")
    (tmp_path / "calls.csv").write_text("id;trailer;truck;to;sets\nm2;{type: dry};y1;P1;{a: b}\n")
    with private_domain(), LocalYard(ros_checks.EMPTY_YARD, tmp_path) as yard:
        yard.start("planner", yard.planner_command(use_sim_time=False))
        run("tell announce R D0 type=reefer 'carrier=a b'")
        run("submit --trailers trailers.csv --missions calls.csv")
        run("submit m1 '{type: tank}' D1 parking --truck y0 --sets load=full")
        run("tell add-rule cold '!at(it, P0)' '{type: reefer}'")
        run("tell add-rule brief true")
        run("tell withdraw-rule brief")
        shown = run("status")
        assert "m1 waiting (not chosen) 0/2" in shown
        assert "cold kept {type: reefer} !at(it, P0)" in shown
        assert "D0 {type: reefer, carrier: a b}" in shown
        assert "D1 {type: dry}" in shown
        assert "brief" not in shown
        assert "brief withdrawn" in run("status --all")
        run("export asked.yaml done.json")
    asked = [(x.trailer, x.truck, x.stops[0].sets) for x in load_scenario("asked.yaml").missions]
    assert asked == [
        ({"type": ("dry",)}, "y1", {"a": "b"}),
        ({"type": ("tank",)}, "y0", {"load": "full"}),
    ]


def test_the_demo_serves_a_call_and_goes_on_until_the_rule_is_kept(tmp_path):
    call = Mission("call", {"load": "empty"}, (Stop("D0", stay_s=10, sets={"load": "full"}),))
    rule = SiteRule("clear", parse_formula("F[0,400] !at(it, dock)"), {"load": "full"})
    scenario = replace(ros_checks.MIXED_YARD, missions=(call,), rules=(rule,))
    with demo(scenario, tmp_path) as process:
        output, _ = process.communicate(timeout=200)
    assert process.returncode == 0, output
    assert "T1 for call" in output
    assert check(scenario, load_plan(tmp_path / "run.json")).stands["T1"][-1].node[0] == "P"


def test_a_missing_planner_is_reported(capsys):
    with private_domain() as domain:
        assert main(["status", "--timeout", "0.2"]) == 1
    error = capsys.readouterr().err
    assert f"no planner answered in 0.2 s in namespace / of ROS domain {domain}" in error


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("demo --speed 0", "--speed must be above 0"),
        ("demo --external yy1", "did you mean"),
        ("submit m1 T0", "give ID TRAILER PLACE"),
        ("submit m1 T0 D1 --stay soon", "'soon' is not a number"),
        ("tell close-lane a", "close-lane takes NODE NODE"),
        ("submit m1 {load:} D1", "TRAILER: column 7"),
        ("submit m1 T0 D1 --sets full", "'full' is not an attribute such as load=full"),
        ("submit m1 --formula true --truck y0", "--truck and --sets go with"),
        ("tell announce T0 P0 a=b a=c", "'a' is given twice"),
        ("tell add-rule r", "add-rule takes RULE MTL [SELECTOR]"),
        ("tell add-rule r true reefer", "each: column 1"),
        ("status --namespace 9-", "namespace"),
    ],
)
def test_bad_arguments_are_refused(words, complaint, capsys):
    with private_domain():
        assert main(words.split()) == 2
    assert complaint in capsys.readouterr().err
