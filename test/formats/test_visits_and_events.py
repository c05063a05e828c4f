import pytest

from truck_fleet_planner.errors import InputError
from truck_fleet_planner.formats.plan import parse_plan, plan_mapping
from truck_fleet_planner.formats.scenario import load_scenario, save_scenario
from truck_fleet_planner.model import events
from truck_fleet_planner.model.fleet import Return

MORE = """\
- {at_s: 1, out_of_service: y1, for_s: 5}
- {at_s: 1, pause: yes}
- {at_s: 1, change: {mission: 12:30, stop: 1, stops: [{to: Parking, until_released: yes}]}}
- {at_s: 1, change: {mission: 12:30, stops: []}}
- {at_s: 1, release_stay: {mission: 12:30, stop: 1}}
- {at_s: 1, correct: {NO: Tür, 4711: 0042}}
- {at_s: 1, expect_trailer: T9}
- {at_s: 1, remove_trailer: T9}
- {at_s: 1, formula: {id: f, spec: "F[0,9] at(NO, dock)"}}
- {at_s: 1, add_rule: {id: r, each: {}, always: "!at(it, dock)"}}
- {at_s: 1, withdraw_rule: r}
- {at_s: 2, cancel: f}
- {at_s: 3, stuck: y1}
- {at_s: 3, dead_charger: C, for_s: 5}
- {at_s: 3, tripping_charger: C}
- {at_s: 3, percent_readings: y1}
- {at_s: 3, false_reading: {truck: y1, value: 1.2, count: 2}}
- {at_s: 3, battery_drop: {truck: y1, soc: 0.11}}
- {at_s: 4, off_duty: y1}
- {at_s: 4, decline: y1}
- {at_s: 4, misplace: y1}
- {at_s: 4, silent: y1}
"""


def test_every_event_and_a_return_are_written_as_they_were_read(save, scenario_text, tmp_path):
    returns = "arrives_s: 300, returns: [{at: 0042, arrives_s: 900, attributes: {a: b}}]"
    text = scenario_text.replace("arrives_s: 300", returns).replace(
        "id: y1", "id: y1, driver: human"
    )
    scenario = load_scenario(save(text + MORE))
    assert {type(each) for each in scenario.events} == set(events.Event.__args__)
    assert scenario.trailers[1].returns == (Return("0042", 900, {"a": "b"}),)
    for name in ("again.yaml", "again.json"):
        save_scenario(scenario, tmp_path / name)
        assert load_scenario(tmp_path / name) == scenario


@pytest.mark.parametrize(
    ("event", "complaint"),
    [
        ("out_of_service: y3", r"events\[5\].out_of_service: there is no truck 'y3'"),
        ("pause: no", "pause must be true"),
        ("correct: {NO: r1}", "correct.NO: trailer 'NO' cannot stand at 'r1'"),
        ("correct: {}", "must not be empty"),
        ("remove_trailer: NO, for_s: 3", "for_s does not apply to remove_trailer"),
        ("change: {mission: 12:30}", "give a priority, a deadline or stops"),
        (
            "change: {mission: 12:30, stops: [{to: Tor}]}",
            r"change.stops\[0\].to: there is no",
        ),
        ("release_stay: {mission: 12:30}", "has no stop 0 that is until_released"),
        ("formula: {id: f, spec: 'F['}", "formula.spec: column"),
        ("withdraw_rule: r", "there is no rule 'r'"),
    ],
)
def test_a_wrong_event_is_refused_with_its_place(save, scenario_text, event, complaint):
    with pytest.raises(InputError, match=complaint):
        load_scenario(save(f"{scenario_text}- {{at_s: 1, {event}}}\n"))


def test_later_rows_of_a_trailer_are_its_returns(save, scenario_text):
    table = "id,at,arrives,load\nA,Tür,900,full\nNO,Tür,500,\nA,0042,100,empty\n"
    scenario = load_scenario(save(scenario_text), trailers=save(table, "trailers.csv"))
    known, _, new = scenario.trailers
    assert known.returns == (Return("Tür", 500),)
    assert (new.at, new.returns) == ("0042", (Return("Tür", 900, {"load": "full"}),))


@pytest.mark.parametrize(
    ("rows", "complaint"),
    [("A,Tür,9\nA,Tür,9", ":3: .* a return needs a later"), ("A,r1,9\nA,Tür,5", ":2: .* a road")],
)
def test_a_wrong_return_is_refused_with_its_row(save, scenario_text, rows, complaint):
    with pytest.raises(InputError, match=complaint):
        load_scenario(save(scenario_text), trailers=save(f"id,at,arrives\n{rows}", "trailers.csv"))


def test_a_record_lists_returns_only_where_there_are_any():
    gates = {
        "A": {"enters_s": 0, "leaves_s": 7, "returns": [{"enters_s": 9}]},
        "B": {},
    }
    record = parse_plan({"version": 1, "status": "finished", "trailers": gates})
    assert plan_mapping(record)["trailers"] == gates
    assert record.end_s == 9
