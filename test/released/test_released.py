"""What the first release wrote, and what was written against it, must keep working."""

import argparse
import json
import re
import shutil
import subprocess
import sys
from dataclasses import asdict, is_dataclass
from pathlib import Path

import pytest

from truck_fleet_planner import (
    RollingOptions,
    check_plan,
    load_plan,
    load_scenario,
    save_plan,
    save_scenario,
)
from truck_fleet_planner.cli.main import main
from truck_fleet_planner.dispatch import commands
from truck_fleet_planner.dispatch.coordinator import Coordinator
from truck_fleet_planner.dispatch.storage.database import Store
from truck_fleet_planner.planning.rolling import RollingPlanner
from truck_fleet_planner.protocol.follower import RouteFollower
from truck_fleet_planner.sim.truck import SimulatedTruck

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
DATABASES = ["state.db", "unapplied.db"]
FIGURES = (
    "status", "end_s", "ok", "passed", "faults", "stops", "cancelled", "spec_fraction",
    "served_stops", "on_time_stops", "late_stops", "on_time_weight", "mean_wait_s",
    "longest_wait_s", "empty_m", "loaded_m", "lowest_soc",
)  # fmt: skip


def pinned(name):
    return json.loads((HERE / name).read_text())


def plain(value):
    """Turn views and verdicts into JSON data."""
    if is_dataclass(value):
        return plain(asdict(value))
    if hasattr(value, "_asdict"):
        return plain(value._asdict())
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, frozenset | set):
        return sorted(map(plain, value))
    return [plain(each) for each in value] if isinstance(value, list | tuple) else value


def assert_keeps(new, old, where=""):
    """`new` may have more keys than `old`, at any depth, and differs in nothing else."""
    if isinstance(old, dict):
        for key, each in old.items():
            assert key in new, f"{where}/{key} is gone"
            assert_keeps(new[key], each, f"{where}/{key}")
    elif isinstance(old, list):
        assert len(new) == len(old), where
        for index, pair in enumerate(zip(new, old, strict=True)):
            assert_keeps(*pair, f"{where}/{index}")
    else:
        assert new == (pytest.approx(old) if isinstance(old, float) else old), where


def views(coordinator):
    now_s = coordinator.resumed_s
    coordinator.advance(now_s)
    yard = plain(coordinator.view())
    return {"now_s": now_s, "missions": plain(coordinator.missions(now_s)), **yard}


def figures(verdict):
    return {name: plain(getattr(verdict, name)) for name in FIGURES}


def declarations(path):
    """List the lines of a .msg or .srv file without comments and spacing."""
    lines = (" ".join(line.partition("#")[0].split()) for line in path.read_text().splitlines())
    return [re.sub(" ?= ?", "=", line) for line in lines if line]


def command_line():
    """Describe every command as `main` builds it."""
    parsers = []

    def catch(parser, _argv):
        parsers.append(parser)
        raise SystemExit

    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(argparse.ArgumentParser, "parse_args", catch)
        main([])
    return describe(parsers[0])


def describe(parser):
    found = {"required": 0, "positionals": {}, "flags": {}, "commands": {}}
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            found["commands"] = {name: describe(each) for name, each in action.choices.items()}
        elif not isinstance(action, argparse._HelpAction):
            about = {"nargs": action.nargs, "choices": dict.fromkeys(action.choices or (), True)}
            found["required"] += action.required
            found["flags"] |= dict.fromkeys(action.option_strings, about)
            if not action.option_strings:
                found["positionals"][str(len(found["positionals"]))] = about
    return found


@pytest.fixture
def scenario():
    return load_scenario(HERE / "scenario.yaml")


@pytest.fixture(params=DATABASES)
def coordinator(request, scenario, tmp_path):
    with Store(shutil.copy(HERE / request.param, tmp_path)) as store:
        yield Coordinator(scenario, store=store)


def test_the_state_opens_whole(coordinator):
    assert_keeps(views(coordinator), pinned("views.json"))


def test_the_state_exports_the_same_run(coordinator, tmp_path):
    save_plan(coordinator.record(coordinator.resumed_s), tmp_path / "record.json")
    save_scenario(coordinator.as_run(), tmp_path / "as_run.json")
    for name in ("record.json", "as_run.json"):
        old = {key: each for key, each in pinned(name).items() if key != "stats"}
        assert_keeps(json.loads((tmp_path / name).read_text()), old, name)


def test_a_resumed_run_finishes_legally(coordinator, scenario):
    now_s = coordinator.resumed_s
    planner = RollingPlanner(scenario, RollingOptions(policy="nearest"))
    trucks = {}
    for old in pinned("views.json")["trucks"]:
        trucks[old["id"]] = truck = SimulatedTruck(scenario, old["id"], now_s=now_s)
        truck.follower = RouteFollower(old["route"]["session"], old["node"], old["trailer"])
        truck.energy_kwh = old["soc"] * truck.truck.battery_kwh
    for command in (
        commands.EndStay("T2"),
        commands.SetDoor("D3", held=False),
        commands.SetLane(("r2", "P2"), closed=False),
        commands.SetService("y2", in_service=True),
    ):
        assert coordinator.command(command, now_s) == commands.Reply(True)
    while not coordinator.settled:
        assert now_s < 4000, coordinator.missions(now_s)
        coordinator.advance(now_s)
        for name, truck in trucks.items():
            truck.accept(coordinator.route(name), now_s)
            coordinator.hear_status(name, truck.status(now_s), now_s)
            coordinator.hear_battery(name, truck.soc(now_s), now_s, now_s)
        if coordinator.wants_plan(now_s):
            coordinator.adopt(planner.replan(coordinator.take_snapshot(now_s)), now_s, 0.0)
        now_s += 1
    verdict = check_plan(coordinator.as_run(), coordinator.record(now_s))
    assert verdict.passed, verdict.summary()
    assert verdict.status == "finished"
    assert verdict.spec_fraction == 1
    assert coordinator.mission("f1", now_s).phase == "done"


def test_the_record_is_judged_the_same():
    verdict = check_plan(load_scenario(HERE / "as_run.json"), load_plan(HERE / "record.json"))
    assert_keeps(figures(verdict), pinned("verdict.json"))


def test_the_program_runs(tmp_path):
    subprocess.run([sys.executable, HERE / "program.py"], cwd=tmp_path, check=True)


def test_no_message_or_service_has_changed():
    # Even a new field changes a ROS type, and cuts off the nodes built against the old one.
    old = pinned("interfaces.json")["ros"]
    assert {name: declarations(ROOT / name) for name in old} == old


def test_no_command_or_flag_is_gone():
    assert_keeps(command_line(), pinned("interfaces.json")["cli"])
