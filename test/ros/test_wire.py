"""Conversions and clocks, without a network."""

from datetime import datetime

import pytest

pytest.importorskip("rclpy")
pytest.importorskip("truck_fleet_planner.msg")

from rclpy.clock import ROSClock
from rclpy.serialization import deserialize_message, serialize_message
from rclpy.time import Time

from truck_fleet_planner import msg, srv
from truck_fleet_planner.dispatch import commands
from truck_fleet_planner.dispatch.views import Phase, RulePhase, TrailerPhase
from truck_fleet_planner.errors import InputError
from truck_fleet_planner.model.missions import Mission, Stop
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.model.rules import SiteRule
from truck_fleet_planner.mtl.parser import parse_formula
from truck_fleet_planner.protocol.messages import Result, Route, TruckStatus, Waypoint
from truck_fleet_planner.ros.common.timeline import Timeline
from truck_fleet_planner.ros.wire import conversions
from truck_fleet_planner.ros.wire.services import (
    SERVICE_TYPES,
    json_request,
    read_request,
    request_for,
)
from yards import scenario

COMMANDS = [
    commands.SubmitMission(Mission("m", "T", (Stop("D"), Stop("P", 1, 0, 3, True)), 4, 2, True)),
    commands.SubmitFormula("f", parse_formula("G[0,60] !at(T, D) | F[5,9] at(T, P)")),
    commands.CancelMission("m"),
    commands.ChangeMission("m", priority=3),
    commands.ChangeMission("m", latest_s=0, stop=0),
    commands.SetLane(("a", "b"), closed=True),
    commands.SetDoor("D", held=True),
    commands.SetService("y", in_service=False),
    commands.AnnounceTrailer("Tü", "in"),
    commands.CorrectTrailer("T", "P"),
    commands.EndStay("T"),
    commands.SetPause(paused=True),
    commands.WithdrawRule("r"),
    commands.AddRule(SiteRule("r", parse_formula("count({a: b}, dock) <= 1"))),
    commands.AddRule(SiteRule("r", parse_formula("!at(it, D)"), {})),
    commands.AddRule(SiteRule("r", parse_formula("!at(it, D)"), {"a, b": ["c: d", '"e"']})),
]
COMMANDS += [
    commands.ReleaseStay("m", 1),
    commands.ExpectTrailer("T", 2),
    commands.RemoveTrailer("T"),
    commands.EndStay("T", key="k"),
    commands.CorrectTrailers((("T", "P"), ("U", "D"))),
    commands.ChangeMission("m", stops=(Stop("D", sets={"a": "b"}),)),
    commands.AnnounceTrailer("T", "in", returning=True),
    commands.EditYard(scenario("P-a", "y@P"), dry_run=True),
    commands.SetDuty("y", on_duty=False, until_s=900),
    commands.ReportJob("y", 3, commands.JobEvent.DROPPED, at="D", reason="slot taken"),
]
DETAILED = [
    commands.SubmitMission(Mission("m", {}, (Stop("D"),))),
    commands.SubmitMission(Mission("m", {"a": ["b", "c"]}, (Stop("D", 1, 2, 3),), 4, 2, True)),
    commands.SubmitMission(Mission("m", "T", (Stop("D"),), truck="y")),
    commands.SubmitMission(Mission("m", "T", (Stop("D"), Stop("P", sets={"load": "full"})))),
    commands.AnnounceTrailer("T", "in", {"type": "reefer"}),
]


def sent(message):
    return deserialize_message(serialize_message(message), type(message))


@pytest.fixture
def clock():
    simulated = ROSClock()
    simulated._set_ros_time_is_active(True)
    return simulated


def test_every_command_survives_its_service():
    assert {type(each) for each in COMMANDS} == set(commands.Command.__args__)
    for command in COMMANDS + DETAILED:
        service, request = request_for(command)
        assert ("detailed" in service) == (command in DETAILED)
        assert read_request(service, sent(request)) == command


def test_the_typed_services_say_what_json_does():
    stops = [msg.DetailedStop(stop=msg.Stop(to="D"))]
    for service, fields, command in (
        (
            "change_stops",
            {"id": "m", "stops": stops},
            commands.ChangeMission("m", stops=(Stop("D"),)),
        ),
        (
            "correct_trailers",
            {"trailers": ["T"], "at": ["P"]},
            commands.CorrectTrailers((("T", "P"),)),
        ),
        ("expect_trailer", {"trailer": "T", "key": "k"}, commands.ExpectTrailer("T", key="k")),
    ):
        assert read_request(service, sent(SERVICE_TYPES[service].Request(**fields))) == command


def test_a_command_may_give_clock_times():
    stop = {"to": "D", "latest_s": "10:00", "stay_s": "40 min", "sets": {"stay_s": "1h"}}
    command = {"command": "SubmitMission", "mission": {"id": "m", "trailer": "T", "stops": [stop]}}
    service, request = json_request(command)
    [read] = read_request(service, request, datetime(2026, 3, 2, 6), 86_400).mission.stops
    assert read == Stop("D", 0, 28 * 3600, 2400, sets={"stay_s": "1h"})
    with pytest.raises(InputError, match=r"mission.stops.latest_s: .* needs a `start`"):
        read_request(service, request)


def test_fields_left_out_of_a_request_mean_what_they_do_in_a_file():
    request = srv.SubmitMission.Request(id="m", trailer="T", stops=[msg.Stop(to="D")])
    assert read_request("submit_mission", request).mission == Mission("m", "T", (Stop("D"),))


@pytest.mark.parametrize("fields", [{"formula": "G[0,"}, {"formula": "true", "trailer": "T"}])
def test_a_malformed_submission_is_refused(fields):
    with pytest.raises(InputError):
        read_request("submit_mission", srv.SubmitMission.Request(id="m", **fields))


TWICE = [msg.Attribute(key="a", value=value) for value in "bc"]


@pytest.mark.parametrize(
    ("service", "fields", "complaint"),
    [
        ("submit_detailed_mission", {}, "either a trailer or a selector"),
        ("submit_detailed_mission", {"trailer": "T", "selector": "{}"}, "either a trailer or"),
        ("submit_detailed_mission", {"selector": "{a b}"}, "selector: column 5: expected ':'"),
        (
            "submit_detailed_mission",
            {"trailer": "T", "stops": [msg.DetailedStop(sets=TWICE)]},
            r"stops\[0\].sets: the attribute 'a' is given twice",
        ),
        ("announce_detailed_trailer", {"attributes": TWICE}, "attributes: the attribute 'a'"),
        ("send_command", {"command": "pause"}, "not JSON"),
        ("send_command", {"command": "[]"}, "a JSON object"),
        ("correct_trailers", {"trailers": ["T"]}, "at: has 0 nodes for 1 trailers"),
        ("edit_yard", {"scenario": '{"yard": "map.yaml"}'}, "the map itself"),
        ("add_rule", {"always": "at(it"}, "always: column 6"),
        ("add_rule", {"always": "true", "each": "reefer"}, "each: column 1: expected a selector"),
    ],
)
def test_a_malformed_detail_is_refused_with_its_place(service, fields, complaint):
    with pytest.raises(InputError, match=complaint):
        read_request(service, SERVICE_TYPES[service].Request(**fields))


def test_routes_and_statuses_keep_their_times_on_a_wall_clock(clock):
    timeline = Timeline(clock, origin_ns=1_800_000_000_123_456_789)
    waypoints = tuple(
        Waypoint(number, do, "a", "b", 1.0, -2.0, 0.000001, 7.25, 5.0, "T" if number else None)
        for number, do in enumerate(Do)
    )
    route = Route("s", 3, 86400.000001, released=2, acknowledged=1, waypoints=waypoints)
    message = sent(conversions.route_message(route, timeline, "map"))
    assert conversions.read_route(message, timeline) == route
    status = TruckStatus("s", 9, 8.5, 3, None, "T", 2, 7.5, (Result(1, 0.0, 7.5, "stuck"),), "flat")
    message = sent(conversions.status_message(status, timeline))
    assert conversions.read_status(message, timeline) == status


def test_every_phase_has_its_constant():
    kinds = {Phase: msg.MissionState, TrailerPhase: msg.TrailerState, RulePhase: msg.RuleState}
    for phases, kind in kinds.items():
        assert all(getattr(kind, phase.name) == phase.value for phase in phases)


def test_yard_time_goes_on_when_the_clock_jumps_back(clock):
    timeline = Timeline(clock)
    readings = []
    for seconds in (0, 100, 0, 1, 11):
        clock.set_ros_time_override(Time(seconds=seconds))
        readings.append(timeline.now_s())
    assert readings == [0, 100, 100, 100, 110]
    assert timeline.stamp(110.0).sec == 11


def test_a_resumed_timeline_waits_for_its_clock(clock):
    timeline = Timeline(clock, resume_s=50.0)
    assert not timeline.known
    clock.set_ros_time_override(Time(seconds=60))
    assert timeline.known
    assert timeline.now_s() == 60
