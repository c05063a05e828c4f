import json
import unicodedata
from contextlib import suppress
from dataclasses import replace
from math import nan
from pathlib import Path

import jsonschema
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

import yards
from truck_fleet_planner.errors import InputError
from truck_fleet_planner.formats.bundled import bundled_scenarios, find_scenario
from truck_fleet_planner.formats.scenario import (
    load_scenario,
    parse_scenario,
    save_scenario,
    scenario_mapping,
)
from truck_fleet_planner.formats.schema import json_schema
from truck_fleet_planner.formats.yard import save_yard
from truck_fleet_planner.model import events
from truck_fleet_planner.model.missions import Stop
from truck_fleet_planner.model.validation import ros_namespace, validate_mission
from truck_fleet_planner.model.yard import ExclusiveGroup

TOP = Path(__file__).parents[2]


def test_values_and_defaults(save, scenario_text):
    scenario = load_scenario(save(scenario_text))
    assert [trailer.id for trailer in scenario.trailers] == ["NO", "4711"]
    assert scenario.missions[0].id == "12:30"
    assert scenario.missions[0].stops == (Stop("cold_dock", 0, 900, 60),)
    assert scenario.yard.lane["0042", "r1"].travel_s == 10
    assert scenario.yard.lane["r1", "C"].travel_s == 12
    assert [(truck.battery_kwh, truck.soc) for truck in scenario.trucks] == [(100, 0.8), (50, 1)]
    assert scenario.start.isoformat() == "2026-03-28T22:00:00+01:00"
    assert scenario.events == (
        events.Breakdown(10, "y1", 5),
        events.CloseLane(10, ("C", "r1")),
        events.HoldDock(10, "Tür"),
        events.Cancel(10, "12:30"),
        events.ReleaseTrailer(10, "NO"),
    )


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-le"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.replace("\n", "\r\n").encode("cp1252"),
        lambda text: text.replace("\n", "\r"),
        lambda text: unicodedata.normalize("NFD", text),
        lambda text: text.replace(": ", ":\xa0"),
        lambda text: f"---\n{text}---\n",
        lambda text: text.replace("kind: dock", "kind: DOCK").replace("id: r1", "id: ' r1 '"),
        lambda text: text.replace("soc: 0.8", "soc: 80%").replace("2.5", "'2,5'"),
        lambda text: text.replace("soc: 0.8", "soc: 0.8, namespace: null, aux_kw: "),
        lambda text: text.replace("{id: y1,", "&a {id: y1,").replace(
            "{id: y-2,", "{<<: *a, soc: 1, id: y-2,"
        ),
    ],
)
def test_files_as_people_save_them(save, scenario_text, resave):
    clean = load_scenario(save(scenario_text))
    assert load_scenario(save(resave(scenario_text))) == clean


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version: 1", "version: 2\nnovelty: 1", ":1: version: the file has version 2, newer"),
        ("version: 1\n", "", ": version: is missing"),
        ("step_s: 5", "step_s: 0", ":2: step_s: must be positive"),
        ("step_s: 5", "step_s: .nan", ":2: step_s: must be a finite number, not '.nan'"),
        ("step_s: 5", "step_s: inf", "must be a finite number, not 'inf'"),
        ("step_s: 5", "step_s: 1,500", "'1,500' is ambiguous"),
        ("step_s: 5", "step_s: 5\nstep_s: 6", ":3: cannot be read as YAML: duplicate key 'step_s'"),
        ("Europe/Berlin", "Europe/Berln", "(did you mean 'Europe/Berlin'?)"),
        ("2026-03-28 22:00", "03/04/2026", ":3: start: '03/04/2026' is ambiguous"),
        ("  nodes:", "\tnodes:", "indented with a tab"),
        (
            "stay_s: 60",
            "stay: 60",
            ":28: missions[0].stops[0].stay: unknown key 'stay' (did you mean 'stay_s'?)",
        ),
        (
            "soc: 0.8",
            "soc: 80",
            ":19: trucks[0].soc: must be a fraction from 0 to 1, not 80: for 80 % write 0.8",
        ),
        ("soc: 0.8", "soc: 0,8", "a decimal comma starts a new key"),
        ("kind: dock", "kind: dok", "not 'dok' (did you mean 'dock'?)"),
        ("capacity: 3", "capacity: 1.5", "capacity: must be a whole number"),
        (", charge_kw: 120", "", ":12: yard.nodes[3]: the charger 'C' needs charge_kw"),
        ("capacity: 3", "charge_kw: 3", "only a charger has power"),
        ("id: C,", "id: r1,", "nodes[3].id: duplicate id 'r1', already used by nodes[0]"),
        (
            "to: Tür}",
            "to: Tur}",
            ":14: yard.lanes[0].to: there is no node 'Tur' (did you mean 'Tür'?)",
        ),
        ("{from: r1, to: 0042}", "{from: Tür, to: r1}", "duplicates lanes[0]"),
        ("{from: r1, to: 0042}", "{from: r1, to: r1}", "ends where it starts"),
        ("x: 30, y: 40", "x: 0, y: 0", "has no length"),
        ("  speed_mps: 5\n", "", "yard.speed_mps: is missing"),
        (
            "  nodes:",
            "  vehicle_length_m: 26\n  nodes:",
            "is 25 m long, shorter than vehicle_length_m, 26",
        ),
        (
            "  nodes:",
            "  exclusive: [{id: g, lanes: [[C, Tür]]}]\n  nodes:",
            "no lane between 'C' and 'Tür'",
        ),
        (
            "  nodes:",
            "  exclusive: [{id: g, nodes: [C, r1]}]\n  nodes:",
            "start in the exclusive group 'g'",
        ),
        ("battery_kwh: 100, ", "", "trucks[0].battery_kwh: is missing, here and in truck_defaults"),
        ("at: C,", "at: r1,", ":20: trucks[1].at: 2 trucks start at 'r1', whose capacity is 1"),
        ("soc: 0.8", "namespace: y_2", "'y1' and 'y-2' have the same ROS name, 'y_2'"),
        ("soc: 0.8", "namespace: 1a", "'1a' is not a ROS name"),
        ("NO, at: 0042", "NO, at: r1", "cannot stand at 'r1', a road"),
        ("NO, at: 0042}", "NO, at: Tür}\n- {id: T, at: Tür}", "2 trailers start at 'Tür'"),
        ("  trailer: NO", "  trailer: No", "there is no trailer 'No' (did you mean 'NO'?)"),
        ("to: cold_dock", "to: departure", "there is no place 'departure'"),
        ("at(NO, dock)", "at(NO, dok)", ":29: spec: there is no place 'dok'"),
        ("at(NO, dock)", "at(NO dock)", ":29: spec: column"),
        ('"F[0,300] at(NO, dock)"', "!G at(NO, dock)", "put text with a ! in quotes"),
        ("breakdown: y1", "breakdown: y3", "events[0].breakdown: there is no truck 'y3'"),
        ("hold_dock: Tür", "hold_dock: C", "there is no dock 'C'"),
        ("hold_dock: Tür", "for_s: 3", "an event needs exactly one of"),
        ("cancel: 12:30", "cancel: 12:30, for_s: 1", "for_s does not apply to cancel"),
    ],
)
def test_flaws_are_named_with_their_place(save, scenario_text, old, new, message):
    assert old in scenario_text
    path = save(scenario_text.replace(old, new, 1))
    with pytest.raises(InputError) as raised:
        load_scenario(path)
    assert str(raised.value).startswith(str(path))
    assert message in str(raised.value)


@pytest.mark.parametrize(
    ("old", "new", "stop"),
    [
        ("to: cold_dock", "to: road", Stop("road", 0, 900, 60)),
        ("to: cold_dock", "to: Parking", Stop("parking", 0, 900, 60)),
        ("stay_s: 60", "earliest_s: 901", Stop("cold_dock", 901, 900)),
        ("stay_s: 60", "until_released: yes", Stop("cold_dock", 0, 900, until_released=True)),
    ],
)
def test_a_stop_need_not_be_possible(save, scenario_text, old, new, stop):
    assert load_scenario(save(scenario_text.replace(old, new))).missions[0].stops == (stop,)


BOMB = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        pytest.param("# nothing", "the file is empty", id="empty"),
        pytest.param("just words", "must be a mapping", id="prose"),
        pytest.param(b"\x89PNG\0\0\x81", "not a text file", id="binary"),
        pytest.param("a: \x07", "control character U+0007", id="bell"),
        pytest.param("a: 1\n---\nb: 2", "a second document", id="two documents"),
        pytest.param(BOMB, "limit of 1,000,000 values", id="alias bomb"),
        pytest.param("a: &a [*a]", "no finished anchor", id="alias loop"),
        pytest.param("a: " + "[" * 99, "limit of 50 levels", id="deep YAML"),
        pytest.param("[" * 100_000, "nested too deeply", id="deep JSON"),
        pytest.param("[" + "1," * 1_000_001, "limit of 1,000,000 values", id="long JSON"),
        pytest.param(" " * 20_000_001, "limit of 20 MB", id="large"),
        pytest.param('{"a": 1, "a": 2}', "duplicate key 'a'", id="repeated key"),
        pytest.param('{"a": 1,}', "remove the comma", id="trailing comma"),
        pytest.param('{"version": 1, "status": "optimal"}', "this is a plan", id="plan"),
        pytest.param("nodes: []", "this is a yard", id="yard"),
    ],
)
def test_files_that_are_no_scenario(save, content, message):
    with pytest.raises(InputError) as raised:
        load_scenario(save(content, "file.txt"))
    assert message in str(raised.value)


def test_a_yard_file_is_found_beside_the_scenario_and_its_flaws_name_it(save, scenario_text):
    scenario = load_scenario(save(scenario_text))
    path = save(json.dumps(scenario_mapping(scenario) | {"yard": "site.yaml"}), "split.json")
    site = path.with_name("site.yaml")
    save_yard(scenario.yard, site)
    assert load_scenario(path) == scenario
    site.write_bytes(site.read_bytes().replace(b"to: C", b"to: X"))
    with pytest.raises(InputError, match=r"site.yaml:10: lanes\[2\].to: there is no node 'X'"):
        load_scenario(path)


@pytest.mark.parametrize("name", ["saved.yaml", "saved.json"])
def test_saving_loses_nothing(save, scenario_text, tmp_path, name):
    scenario = load_scenario(save(scenario_text))
    yard = replace(
        scenario.yard,
        nodes=tuple(replace(node, yaw=0.0) for node in scenario.yard.nodes),
        lanes=tuple(replace(lane, capacity=2) for lane in scenario.yard.lanes),
        headway_s=1e-7,
        vehicle_length_m=20,
        exclusive=(ExclusiveGroup("null", ("r1",), (("r1", "0042"),)),),
    )
    save_scenario(scenario := replace(scenario, yard=yard), tmp_path / name)
    assert load_scenario(tmp_path / name) == scenario
    assert parse_scenario(yaml.safe_load((tmp_path / name).read_bytes())) == scenario


def test_any_value_in_any_place_is_read_or_refused(save, scenario_text):
    sound = json.dumps(scenario_mapping(load_scenario(save(scenario_text))))
    scalars = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4)

    @settings(max_examples=150, derandomize=True, deadline=None, database=None)
    @given(
        st.data(),
        scalars | st.lists(scalars, max_size=2) | st.dictionaries(scalars, scalars, max_size=1),
    )
    def damage(data, value):
        inner = mapping = json.loads(sound)
        while (
            inner
            and isinstance(inner, dict | list)
            and (inner is mapping or data.draw(st.integers(0, 5)))
        ):
            holder = inner
            key = data.draw(
                st.sampled_from(list(inner) if isinstance(inner, dict) else range(len(inner)))
            )
            inner = holder[key]
        holder[key] = value
        with suppress(InputError):
            scenario = parse_scenario(mapping)
            assert parse_scenario(scenario_mapping(scenario)) == scenario

    damage()


def test_the_bundled_scenarios_load_by_name():
    assert {"depot", "hub", "paper_case1", "paper_case2"} <= bundled_scenarios().keys()
    assert all(load_scenario(find_scenario(name)).missions for name in bundled_scenarios())


def test_the_published_schema_is_current():
    """Renew it with the scenario.schema.json that `init` writes."""

    def outline(schema):  # Versions of pydantic spell the same types in different ways.
        records = {"": schema, **schema["$defs"]}
        return {
            (name, key): (
                about.get("description"),
                about.get("default"),
                key in record.get("required", ()),
            )
            for name, record in records.items()
            for key, about in record.get("properties", {}).items()
        }

    published = json.loads((TOP / "docs/scenario.schema.json").read_text())
    assert outline(published) == outline(json.loads(json_schema()))


def test_the_published_schema_takes_good_files_and_finds_flaws():
    schema = json.loads((TOP / "docs/scenario.schema.json").read_text())
    validator = jsonschema.Draft202012Validator(schema)
    good = yaml.safe_load((TOP / "scenarios/paper_case1.yaml").read_text())
    validator.validate(good)
    validator.validate(good | {"yard": "site.yaml"})
    for change in ({"stepp": 1}, {"step_s": 0}, {"truck_defaults": {"soc": 80}}, {"version": 2}):
        assert not validator.is_valid(good | change)


@pytest.mark.parametrize(
    ("truck_id", "name"),
    [("y1", "y1"), ("y-1", "y_1"), ("07", "truck_07"), ("Zugé 2", "Zuge_2"), ("车", "u8f66")],
)
def test_ros_names(truck_id, name):
    assert ros_namespace(yards.truck(truck_id, "a")) == name


def test_a_submitted_mission_is_validated_like_one_in_a_file():
    yard = yards.yard("P1-a-D1")
    validate_mission(yards.mission("T", "dock"), yard, {"T"})
    with pytest.raises(InputError, match=r"stops\[0\].stay_s: must be a finite number"):
        validate_mission(yards.mission("T", Stop("D1", stay_s=nan)), yard, {"T"})
    with pytest.raises(InputError, match="at least one stop"):
        validate_mission(yards.mission("T"), yard, {"T"})
