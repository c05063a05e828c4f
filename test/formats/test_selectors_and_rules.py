"""Attributes, selectors and rules in scenario files, and in scenarios built in Python."""

import json
from dataclasses import replace
from math import inf
from pathlib import Path

import jsonschema
import pytest
import yaml

from truck_fleet_planner.errors import InputError
from truck_fleet_planner.formats.scenario import load_scenario, save_scenario, scenario_mapping
from truck_fleet_planner.model.fleet import Trailer
from truck_fleet_planner.model.formula import Always, At, Count, Present
from truck_fleet_planner.model.missions import Mission, Stop
from truck_fleet_planner.model.rules import SiteRule
from truck_fleet_planner.model.validation import validate, validate_mission, validate_rule

TEXT = """\
version: 1
step_s: 5
yard:
  speed_mps: 5
  nodes:
  - {id: r1, kind: road, x: 0, y: 0, capacity: 3}
  - {id: D1, kind: dock, x: 0, y: 25}
  - {id: P1, kind: parking, x: 25, y: 0, labels: [plug], accepts: {type: [reefer, dry]}}
  lanes:
  - {from: r1, to: D1}
  - {from: r1, to: P1}
truck_defaults: {battery_kwh: 100, empty_kwh_per_km: 1, loaded_kwh_per_km: 2, hauls: {type: dry}}
trucks:
- {id: y1, at: r1}
- {id: y2, at: r1, hauls: {}}
trailers:
- {id: T1, at: P1, attributes: {type: reefer, sealed: yes, wet: no, seal: 007, size: 1.10}}
missions:
- id: m1
  trailer: {type: reefer, size: [1.10, 1.1]}
  truck: y2
  stops: [{to: D1, stay_s: 600, sets: {sealed: no}}]
- {id: m2, trailer: {}, stops: [{to: plug}]}
rules:
- {id: cold, each: {type: reefer}, always: "F[0,1800] (at(it, plug) | !present(it))"}
- {id: all, each: {}, always: "!at(it, r1)"}
- {id: one-door, always: "count({sealed: yes}, dock) <= 1"}
"""


@pytest.fixture
def scenario(save):
    return load_scenario(save(TEXT))


def test_values_keep_their_spelling(scenario):
    assert scenario.trailers[0].attributes == {
        "type": "reefer", "sealed": "yes", "wet": "no", "seal": "007", "size": "1.10",
    }  # fmt: skip
    assert scenario.missions[0].trailer == {"type": ("reefer",), "size": ("1.10", "1.1")}
    assert scenario.missions[0].stops[0].sets == {"sealed": "no"}
    assert scenario.missions[0].truck == "y2"
    assert scenario.yard.node["P1"].accepts == {"type": ("reefer", "dry")}
    assert [truck.hauls for truck in scenario.trucks] == [{"type": ("dry",)}, {}]
    assert [rule.each for rule in scenario.rules] == [{"type": ("reefer",)}, {}, None]
    assert scenario.rules[2].always == Count({"sealed": "yes"}, "dock", "<=", 1)


@pytest.mark.parametrize("name", ["again.yaml", "again.json"])
def test_a_saved_scenario_reads_back(scenario, tmp_path, name):
    save_scenario(scenario, tmp_path / name)
    assert load_scenario(tmp_path / name) == scenario
    assert yaml.safe_load((tmp_path / name).read_text()) == scenario_mapping(scenario)


def test_the_published_schema_takes_the_keys(scenario):
    schema = json.loads((Path(__file__).parents[2] / "docs/scenario.schema.json").read_text())
    jsonschema.validate(yaml.safe_load(TEXT), schema)
    jsonschema.validate(scenario_mapping(scenario), schema)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[reefer, dry]", "[]", ":8: yard.nodes[2].accepts.type: an empty list matches no"),
        ("[reefer, dry]", "reefer, dry", "accepts: the attribute 'dry' has no value"),
        ("[reefer, dry]", "{a: b}", ":8: yard.nodes[2].accepts.type: must be one value"),
        ("capacity: 3", "accepts: {a: b}", ":6: yard.nodes[0].accepts: no trailer is unhitched"),
        ("hauls: {type: dry}", "hauls: dry", ":12: truck_defaults.hauls: must be a mapping such"),
        ("hauls: {type: dry}", "hauls: {type: []}", ":12: truck_defaults.hauls.type: an empty"),
        ("seal: 007", "seal: [1, 2]", ":17: trailers[0].attributes.seal: must be one value"),
        ("seal: 007", "seal:007", "'seal:007' has no value: give one, or put a space after"),
        ("seal: 007", "' wet': x", "attributes: names the attribute 'wet' twice"),
        ("seal: 007", "'': x", "attributes: an attribute's name must not be empty"),
        ("truck: y2", "truck: y22", ":21: missions[0].truck: there is no truck 'y22' (did you"),
        ("[1.10, 1.1]", "[]", ":20: missions[0].trailer.size: an empty list"),
        ("sets: {sealed: no}", "sets: full", "missions[0].stops[0].sets: must be a mapping"),
        ("each: {}, ", "", ":26: rules[1].always: 'it' names a trailer only in a rule with each"),
        ("at(it, plug)", "at(it, plugs)", ":25: rules[0].always: there is no place 'plugs' (did"),
        ("present(it)", "present(T9)", "rules[0].always: there is no trailer 'T9'"),
        ("dock) <= 1", "docks) <= 1", "rules[2].always: there is no place 'docks'"),
        ("<= 1", "< 1", ":27: rules[2].always: column 28: expected '<=' or '>='"),
        ("1800", "1e999", "rules[0].always: column 5: a time is at most"),
        ("id: all", "id: cold", ":26: rules[1].id: duplicate id 'cold'"),
        ("id: all", "id: m2", "rules[1].id: 'm2' is already the id of a mission"),
        ("id: all", "id: spec", "rules[1].id: 'spec' is the id of the scenario's formula"),
        ("rules:", "spec: present(it)\nrules:", "spec: 'it' names a trailer only in a rule"),
    ],
)
def test_a_flaw_is_named_with_its_place(save, old, new, message):
    with pytest.raises(InputError) as error:
        load_scenario(save(TEXT.replace(old, new)))
    assert message in str(error.value)


def test_a_json_truth_value_is_not_text(save, scenario):
    text = json.dumps(scenario_mapping(scenario)).replace('"wet": "no"', '"wet": false')
    with pytest.raises(InputError, match=r"attributes\.wet: must be text, not False: put it in"):
        load_scenario(save(text, "file.json"))


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (SiteRule("r", Count({}, "dock", "<", 1)), "always: a count is compared by <= or >="),
        (SiteRule("r", Count({}, "dock", "<=", -1)), "always: a count's bound is a whole number"),
        (SiteRule("r", Count({}, "dock", "<=", 1.5)), "always: a count's bound is a whole number"),
        (SiteRule("r", Count({"a": []}, "dock", ">=", 1)), "always: selector.a: an empty list"),
        (SiteRule("r", Present("T1", {"a": 1})), "always: selector.a: must be text"),
        (SiteRule("r", Always(0, inf, At("T1", "D1"))), "always: the interval [0,inf] must be"),
        (SiteRule("r", "at(T1, D1)"), "always: 'at(T1, D1)' is not a formula"),
        (SiteRule("r", At("it", "D1"), "reefer"), "each: must be a selector"),
        (SiteRule(" ", At("T1", "D1")), "id: must not be empty"),
    ],
)
def test_a_rule_built_in_python_is_validated(scenario, rule, message):
    with pytest.raises(InputError) as error:
        validate_rule(rule, scenario.yard, ["T1"])
    assert message in str(error.value)


def test_attributes_built_in_python_are_text(scenario):
    with pytest.raises(InputError, match=r"trailers\[0\]\.attributes\.size: must be text"):
        validate(replace(scenario, trailers=(Trailer("T1", "P1", attributes={"size": 53}),)))
    mission = Mission("m", {"type": "dry"}, (Stop("D1", sets={"full": True}),), truck="y1")
    with pytest.raises(InputError, match=r"^stops\[0\]\.sets\.full: must be text"):
        validate_mission(mission, scenario.yard, [], ["y1"])
