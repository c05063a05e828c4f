"""`--config`: the planner node's parameter file, as `simulate` and `demo` read it."""

import json
from argparse import ArgumentParser
from dataclasses import fields
from pathlib import Path

import pytest
import yaml

from truck_fleet_planner.cli.main import main
from truck_fleet_planner.cli.rolling import add_rolling_arguments, rolling_options
from truck_fleet_planner.planning.options import RollingOptions
from truck_fleet_planner.planning.weights import RollingWeights
from truck_fleet_planner.runtime.parameters import as_options, as_parameters

SHIPPED = Path(__file__).parents[2] / "config" / "planner.yaml"
HEAD = "/**:\n  ros__parameters:\n    "


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Path("site.yaml").write_text


def options(*flags, config="site.yaml"):
    add_rolling_arguments(parser := ArgumentParser())
    return rolling_options(parser.parse_args(["--config", str(config), *flags]))


def test_the_shipped_file_has_every_weight_at_its_default_with_unit_and_reason():
    text = SHIPPED.read_text()
    assert options(config=SHIPPED) == RollingOptions()
    assert yaml.safe_load(text)["/**"]["ros__parameters"]["weights"] == vars(RollingWeights())
    words = " ".join(text.replace("#", " ").split())
    for each in fields(RollingWeights):
        assert "{reason} {0.name}: {0.default} {unit}".format(each, **each.metadata) in words


def test_options_survive_being_passed_as_parameters():
    chosen = RollingOptions(policy="greedy", horizon_steps=9, weights=RollingWeights(firm=7))
    assert set(vars(chosen)) == {name.split(".")[0] for name in as_parameters(chosen)}
    assert as_options(as_parameters(chosen)) == chosen


def test_flags_win_over_the_file(write):
    write(HEAD + "{policy: nearest, model: move, progress: false, solver: X, weights.firm: 7}")
    assert options("--policy", "milp", "--progress", "--solver", "HIGHS") == RollingOptions(
        model="move", weights=RollingWeights(firm=7)
    )


@pytest.mark.parametrize("node", ["planner", "/north/planner", "/**/planner", "north:\n planner"])
def test_only_the_planners_sections_count(write, node):
    write(
        f"{HEAD}model: move\n{node}:\n  ros__parameters: {{weights: {{firm: 7}}}}\n"
        "bridge:\n  ros__parameters: {model: other, port: 1}\n"
    )
    assert options() == RollingOptions(model="move", weights=RollingWeights(firm=7))


def test_a_run_follows_the_file(write):
    write(HEAD + "policy: nearest")
    assert main(["simulate", "paper_case1", "--config", "site.yaml", "-o", "run.json"]) == 0
    assert list(json.loads(Path("run.json").read_text())["stats"]["models"]) == ["nearest"]


@pytest.mark.parametrize("command", ["simulate", "demo"])
@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        (HEAD + "weights:\n      frim: 3", ":4", "did you mean 'weights.firm'"),
        (HEAD + "weight: {firm: 3}", ":3", "did you mean 'weights.firm'"),
        (HEAD + "weights: 3", ":3", "must hold names with values"),
        (HEAD + "weights.firm: -1", ":3", "must be a number from"),
        (HEAD + "weights.firm: .nan", ":3", "finite number"),
        (HEAD + "weights.firm: [1]", ":3", "finite number"),
        (HEAD + "time_limit: 1", ":3", "did you mean 'time_limit_s'"),
        (HEAD + "horizon_steps: 1.5", ":3", "whole number"),
        (HEAD + "policy: gredy", ":3", "greedy"),
        (HEAD + "solver: HIHGS", ":3", "did you mean 'HIGHS'"),
        (HEAD + "progress: maybe", ":3", "true or false"),
        (HEAD + "model: [", ":", "cannot be read as YAML"),
        ("/**:\n  ros_parameters: {model: move}", ":2", "did you mean 'ros__parameters'"),
        ("model: move", ":1", "ros__parameters"),
        ("- model", ":", "ros__parameters"),
        ("planer: {ros__parameters: {model: move}}", ":", "under planner or /**"),
        (
            "".join(f"{n}/planner: {{ros__parameters: {{state: a}}}}\n" for n in "ab"),
            ":2",
            "second",
        ),
        ("", ":", "empty"),
    ],
)
def test_a_bad_file_is_refused_with_place_and_cause(write, capsys, command, text, place, cause):
    write(text)
    assert main([command, "paper_case1", "--config", "site.yaml"]) == 2
    message = capsys.readouterr().err
    assert f"site.yaml{place}" in message
    assert cause in message
