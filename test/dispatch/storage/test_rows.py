"""The stored form of commands and of the values in rows."""

import json
from dataclasses import fields
from typing import get_args

import pytest

from truck_fleet_planner.core.snapshot import Purpose, Step
from truck_fleet_planner.dispatch import commands
from truck_fleet_planner.dispatch.coordinator import Coordinator
from truck_fleet_planner.dispatch.state.live import LiveMission
from truck_fleet_planner.dispatch.storage import rows
from truck_fleet_planner.dispatch.storage.command_rows import decode_command, encode_command
from truck_fleet_planner.errors import InputError
from truck_fleet_planner.formats.scenario import scenario_mapping
from truck_fleet_planner.model.missions import Mission, Stop
from truck_fleet_planner.model.plan import Action
from truck_fleet_planner.model.rules import SiteRule
from truck_fleet_planner.mtl.parser import parse_formula
from yards import scenario

STOP = {"to": "D", "earliest_s": 1, "latest_s": 2, "stay_s": 3, "until_released": True}
MISSION = {
    "id": "m",
    "trailer": "T",
    "stops": [STOP],
    "release_s": 4,
    "priority": 5,
    "leaves": True,
}
SITE = scenario("P-a", "y1@P")
FORMS = {
    "SubmitMission": (
        commands.SubmitMission(Mission("m", "T", (Stop("D", 1, 2, 3, True),), 4, 5, True)),
        {"mission": MISSION},
    ),
    "SubmitFormula": (
        commands.SubmitFormula(id="f", formula=parse_formula("at(T, D)")),
        {"id": "f", "formula": "at(T, D)"},
    ),
    "AddRule": (
        commands.AddRule(SiteRule("r", parse_formula("at(it, D)"), {"type": ["a", "b"]})),
        {"id": "r", "always": "at(it, D)", "each": {"type": ["a", "b"]}},
    ),
    "WithdrawRule": (commands.WithdrawRule("r"), {"id": "r"}),
    "CancelMission": (commands.CancelMission(id="m"), {"id": "m"}),
    "ChangeMission": (
        commands.ChangeMission(id="m", latest_s=9, stop=0),
        {"id": "m", "latest_s": 9, "stop": 0},
    ),
    "SetLane": (commands.SetLane(("a", "b"), closed=True), {"lane": ["a", "b"], "closed": True}),
    "SetDoor": (commands.SetDoor(door="D", held=False), {"door": "D", "held": False}),
    "SetService": (commands.SetService("y", in_service=True), {"truck": "y", "in_service": True}),
    "AnnounceTrailer": (commands.AnnounceTrailer("T", at="I"), {"trailer": "T", "at": "I"}),
    "CorrectTrailer": (commands.CorrectTrailer("T", at="P"), {"trailer": "T", "at": "P"}),
    "CorrectTrailers": (commands.CorrectTrailers((("T", "P"),)), {"places": [["T", "P"]]}),
    "ExpectTrailer": (commands.ExpectTrailer("T", 2), {"trailer": "T", "visits": 2}),
    "RemoveTrailer": (commands.RemoveTrailer("T", key="k"), {"trailer": "T", "key": "k"}),
    "ReleaseStay": (commands.ReleaseStay("m", 1), {"mission": "m", "stop": 1}),
    "EditYard": (commands.EditYard(SITE), {"scenario": scenario_mapping(SITE), "dry_run": False}),
    "SetDuty": (commands.SetDuty("y", False, 9), {"truck": "y", "on_duty": False, "until_s": 9}),
    "ReportJob": (
        commands.ReportJob("y", 2, commands.JobEvent.DROPPED, "P"),
        {"truck": "y", "job": 2, "event": "dropped", "at": "P"},
    ),
    "EndStay": (commands.EndStay(trailer="T"), {"trailer": "T"}),
    "SetPause": (commands.SetPause(paused=True), {"paused": True}),
}


def test_every_command_keeps_its_json_form():
    assert {type(command) for command, _ in FORMS.values()} == set(get_args(commands.Command))
    for name, (command, keys) in FORMS.items():
        assert json.loads(json.dumps(encode_command(command))) == {"command": name} | keys
        assert decode_command({"command": name} | keys) == command


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"command": "SetPaws"}, "unknown command 'SetPaws' .did you mean 'SetPause'"),
        ({"paused": True}, "unknown command None"),
        ({"command": "SetPause"}, "paused: Field required"),
        ({"command": "SetPause", "paused": "no"}, "paused: .* boolean"),
        ({"command": "EndStay", "trailer": "T", "now": 1}, "now: Extra"),
        ({"command": "ChangeMission", "id": "m", "priority": float("nan")}, "priority: .* finite"),
        ({"command": "SubmitMission", "mission": MISSION | {"stops": [{}]}}, "mission.stops.0.to"),
    ],
)
def test_a_wrong_command_is_refused_with_key_and_cause(data, message):
    with pytest.raises(InputError, match=message):
        decode_command(data)


def test_a_command_that_could_not_be_read_back_is_not_carried_out():
    coordinator = Coordinator(scenario("P-a-D", "y1@P", "T@P"))
    reply = coordinator.command(commands.SetPause("perhaps"), 0)
    assert not reply.accepted
    assert "paused" in reply.reason
    assert not coordinator.view().paused


@pytest.mark.parametrize(
    ("kind", "row"),
    [
        (Stop, rows.StopRow),
        (Mission, rows.RequestRow),
        (LiveMission, rows.MissionRow),
        (Purpose, rows.PurposeRow),
        (Step, rows.StepRow),
        (Action, rows.ActionEntry),
    ],
)
def test_no_field_is_left_unstored(kind, row):
    names = getattr(kind, "_fields", None) or [field.name for field in fields(kind)]
    assert set(names) <= row.model_fields.keys()
