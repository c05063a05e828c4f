"""Rules, calls and attributes on the real nodes, over DDS."""

from math import isnan

import pytest

pytest.importorskip("rclpy")
pytest.importorskip("truck_fleet_planner.msg")

import ros_checks
from truck_fleet_planner import msg
from truck_fleet_planner.check.judge import check
from truck_fleet_planner.cli.status import print_rules
from truck_fleet_planner.dispatch.commands import (
    AddRule,
    CorrectTrailer,
    SetPause,
    SubmitMission,
    WithdrawRule,
)
from truck_fleet_planner.formats.words import read_rule
from truck_fleet_planner.model.missions import Mission, Stop

NO_EMPTIES_AT_D0 = read_rule("ban", "!at(it, D0)", "{load: empty}")


@pytest.fixture
def yard(live_yard, tmp_path):
    yard = live_yard(ros_checks.MIXED_YARD)
    yard.start_planner(model="move", state=tmp_path / "state.db")
    yard.start_trucks()
    yard.until(lambda: yard.player.started)
    return yard


def tell(yard, *commands):
    for command in commands:
        reply = yard.client.command(command)
        assert reply.accepted, reply.reason


def await_rule(yard, phase):
    def found():
        states = yard.client.heard("rules", msg.RuleStates)
        return states and next((rule for rule in states.rules if rule.phase == phase), None)

    return yard.until(found)


def await_trailer(yard, name, wanted):
    def found():
        details = yard.client.heard("trailer_details", msg.TrailerDetails)
        return details and any(x.state.id == name and wanted(x) for x in details.trailers)

    yard.until(found)


def mission_state(yard, name):
    return next(each for each in yard.client.missions().missions if each.id == name)


def test_a_live_rule_holds_a_mission_back_until_it_is_withdrawn(yard):
    tell(yard, AddRule(NO_EMPTIES_AT_D0), SubmitMission(Mission("m", "T1", (Stop("D0"),))))
    rule = await_rule(yard, "kept")
    assert (rule.id, rule.always, rule.each) == ("ban", "!at(it, D0)", "{load: empty}")
    enough_s = yard.pulse.now_s + 60
    yard.until(lambda: yard.pulse.now_s > enough_s)
    assert mission_state(yard, "m").stops_done == 0
    tell(yard, WithdrawRule("ban"))
    await_rule(yard, "withdrawn")
    await_trailer(yard, "T1", lambda trailer: trailer.state.node == "D0")
    yard.finish()


def test_a_breach_by_correction_outlasts_a_restart_and_is_mended(yard, tmp_path, capsys):
    tell(yard, AddRule(NO_EMPTIES_AT_D0), SetPause(paused=True), CorrectTrailer("T1", "D0"))
    rule = await_rule(yard, "breached")
    [breach] = rule.breaches
    assert (breach.trailer, isnan(breach.until_s)) == ("T1", True)
    print_rules([rule], ended=False)
    assert f"ban T1 {breach.from_s:.0f} s now" in " ".join(capsys.readouterr().out.split())

    yard.start_planner(model="move", state=tmp_path / "state.db")
    tell(yard, SetPause(paused=False))
    [mended] = await_rule(yard, "kept").breaches
    assert mended.from_s == breach.from_s <= mended.until_s
    await_trailer(yard, "T1", lambda trailer: trailer.state.node not in ("", "D0"))
    yard.until(lambda: yard.player.over)
    assert [(x.rule, x.trailer) for x in check(*yard.client.export()).breaches] == [("ban", "T1")]


def test_a_call_keeps_its_trailer_and_sets_its_attributes_across_a_restart(yard, tmp_path):
    stop = Stop("D0", stay_s=10, sets={"load": "full"})
    tell(yard, SubmitMission(Mission("call", {"load": "empty"}, (stop,), truck="y0")))
    await_trailer(yard, "T1", lambda trailer: trailer.state.truck == "y0")
    yard.start_planner(model="move", state=tmp_path / "state.db")
    full = [msg.Attribute(key="load", value="full")]
    await_trailer(yard, "T1", lambda trailer: trailer.attributes == full)
    assert mission_state(yard, "call").trailer == "T1"
    _, record = yard.finish()
    assert record.extra["chosen"]["call"]["trailer"] == "T1"
