"""Standing rules and breaches, with plans made by hand."""

from dataclasses import replace
from math import inf

import pytest

from by_hand import Rig
from truck_fleet_planner.core.snapshot import Schedule
from truck_fleet_planner.dispatch import commands
from truck_fleet_planner.dispatch.formulas.watch import Watch
from truck_fleet_planner.dispatch.storage.database import Store
from truck_fleet_planner.dispatch.views import Level
from truck_fleet_planner.model.fleet import Trailer
from truck_fleet_planner.model.missions import Stop
from truck_fleet_planner.model.rules import SiteRule
from truck_fleet_planner.model.scenario import Handling
from truck_fleet_planner.mtl.parser import parse_formula
from yards import mission, scenario

REEFER = {"type": "reefer"}
COLD = SiteRule("cold", parse_formula("F[0,100] (at(it, dock) | !present(it))"), REEFER)
ONE_DOOR = SiteRule("one", parse_formula("count({type: reefer}, dock) <= 1"))
TO_DOOR = "y P1 +R a D1 -R"


def rule(text, each=None):
    return SiteRule("r", parse_formula(text), each)


def site(*rules, spec=None, missions=(), reefers="R@P1"):
    """Ticks, hitches and unhitches take 10 s, and drives 1 s. T at P2 is no reefer."""
    trailers = [Trailer(*each.split("@"), None, REEFER) for each in reefers.split()]
    return scenario(
        "P1-a-D1 P2-a-D2 P3-a-D3 I-a",
        "y@P1 z@P3",
        [*trailers, Trailer("T", "P2")],
        missions,
        step_s=10.0,
        handling=Handling(10, 10),
        spec=spec and parse_formula(spec),
        rules=rules,
    )


def shown(rig):
    return rig.coordinator.rules(rig.now_s)[0]


def answer(rig, **verdicts):
    rig.coordinator.take_snapshot(rig.now_s)
    rig.coordinator.adopt(Schedule((), inf, "by hand", **verdicts), rig.now_s, 0.0)


def test_a_correction_into_a_banned_slot_is_recorded_and_raised_and_the_ban_lives_on():
    rig = Rig(site(spec="G[0,1000] (!at(R, D1) & !at(T, D1))"))
    rig.peek()
    rig.wait(25)
    rig.command(commands.CorrectTrailer("R", "D1"))
    rig.peek()
    rig.wait(15)
    assert rig.mission("spec").reason == "G[0,1000] !at(R, D1) is broken at 30 s"
    assert rig.health("rules")[1:3] == (Level.ERROR, "spec is breached since 30 s")
    assert (rig.coordinator.wants_plan(40), rig.coordinator.has_work) == (True, True)
    assert rig.record().extra["breaches"] == [{"rule": "spec", "from_s": 30}]
    assert list(rig.plan("y P1 a D1 +R a P1 -R +R a D1 -R").clauses) == ["spec#1", "spec#2"]
    rig.run("y", 9)
    assert rig.cleared("y") == []
    assert "G[0,1000] !at(R, D1) (formula spec)" in rig.health("truck y").message
    assert rig.health("rules").level is Level.OK
    assert rig.record().extra["breaches"] == [{"rule": "spec", "from_s": 30, "until_s": 40}]
    assert (rig.mission("spec").phase, len(rig.record().extra["failed_formulas"])) == ("failed", 1)


def test_a_countdown_is_told_to_the_planner_and_breached_when_it_runs_out():
    rig = Rig(site(COLD))
    rig.wait(45)
    [(key, clause)] = rig.peek().clauses.items()
    assert (clause.owner, clause.first, clause.last) == ("cold", 0, inf)
    assert sorted(clause.past.values()) == [(), ((0, 4),), ((0, 4),)]
    assert (shown(rig).phase, rig.coordinator.has_work) == ("kept", True)
    rig.wait(65)
    assert shown(rig)[3:] == ("breached", "breached for R since 0 s", (("cold", "R", 0, None),))
    assert not rig.coordinator.has_work
    assert rig.plan(TO_DOOR).clauses[key].first == 2
    rig.run("y", 4)
    assert shown(rig)[3:] == ("kept", "", (("cold", "R", 0, 30),))
    rig.wait(100)
    assert [rig.peek().clauses[key].first for _ in "ab"] == [24, 24]
    assert rig.record().status == "finished"


def test_a_restart_in_mid_countdown_keeps_the_deadline(tmp_path):
    with Store(tmp_path / "state.db") as store:
        rig = Rig(site(), store)
        rig.wait(15)
        rig.command(commands.AddRule(COLD))
        rig.wait(40)
        rig.command(commands.CorrectTrailer("R", "P3"))
        before = rig.peek().clauses
        rig.restart(store)
        assert rig.peek().clauses == before
        rig.wait(65)
        assert shown(rig).phase == "kept"
        rig.wait(10)
        rig.restart(store)
        assert shown(rig).breaches == (("cold", "R", 20, None),)
        rig.command(commands.WithdrawRule("cold"))
        rig.restart(store)
        assert shown(rig)[3:] == ("withdrawn", "", (("cold", "R", 20, 20),))
        assert rig.peek().clauses == {}
        assert [x["command"] for x in rig.record().extra["changes"]][::2] == [
            "AddRule",
            "WithdrawRule",
        ]


def test_a_rule_covers_a_trailer_while_sets_make_it_match():
    stops = Stop("P2", stay_s=25, sets=REEFER), Stop("P2", stay_s=30, sets={"type": "dry"})
    rig = Rig(site(rule("!at(it, P2)", REEFER), missions=[mission("T", *stops)], reefers=""))
    assert rig.peek().clauses == {}
    rig.wait(26)
    assert [each.first for each in rig.peek().clauses.values()] == [3]
    rig.wait(60)
    assert (rig.peek().clauses, shown(rig).breaches) == ({}, (("r", "T", 30, 50),))


def test_a_hitch_that_fails_is_no_breach():
    rig = Rig(site(rule("at(R, P1) | at(T, D2)")), attempts=1)
    rig.command(commands.CorrectTrailer("T", "D2"))
    rig.plan(TO_DOOR)
    rig.begin("y")
    rig.command(commands.CorrectTrailer("T", "P2"))
    rig.wait(25)
    rig.finish("y", "no kingpin")
    rig.wait(100)
    assert shown(rig).breaches == ()


def test_memory_and_work_are_only_for_the_trailers_in_the_yard(monkeypatch):
    rig = Rig(site(COLD, ONE_DOOR, reefers="R@D1"))
    for number in range(300):
        rig.command(commands.AnnounceTrailer(name := f"V{number}", "I", REEFER))
        rig.command(commands.SubmitMission(mission(name, Stop("I", stay_s=20), leaves=True)))
        rig.wait(30)
        rig.wait(1)
    tracker = rig.coordinator._formulas
    assert rig.coordinator.missions_ended == 300
    assert (len(tracker.history.traces) < 20, len(tracker.rules.watches.by_key)) == (True, 2)
    monkeypatch.setattr(Watch, "review", lambda *_: pytest.fail("nothing has changed"))
    for _ in range(100):
        rig.wait(10)
    assert shown(rig).breaches == ()


def test_the_shield_counts_what_another_truck_is_released_to_put_down():
    rig = Rig(site(ONE_DOOR, reefers="R@P1 S@P3"))
    rig.plan(TO_DOOR, "z P3 +S a D2 -S")
    rig.run("y", 3)
    rig.run("z", 3)
    assert (rig.cleared("y"), rig.cleared("z")) == (["unhitch"], [])
    assert rig.health("truck z").message.endswith("dock) <= 1 (rule one)")


def test_a_count_that_is_breached_may_be_mended_and_not_made_worse():
    rig = Rig(site(ONE_DOOR, reefers="R@P1 S@D2 U@D3"))
    rig.wait(20)
    rig.plan(TO_DOOR, "z P3 a D2 +S a P3 -S")
    rig.run("y", 3)
    assert rig.cleared("y") == []
    rig.run("z", 6)
    assert (rig.cleared("y"), shown(rig).breaches) == ([], (("one", None, 0, 30),))


def test_the_shield_leaves_time_for_a_stay_and_for_other_trailers_to_follow():
    stay = mission("R", Stop("D1", stay_s=300))
    rig = Rig(site(rule("at(R, D1) -> F[0,90] at(T, D2)"), missions=[stay]))
    rig.plan(TO_DOOR)
    rig.run("y", 3)
    assert rig.cleared("y") == ["unhitch"]


def test_a_count_keeps_a_trailer_outside_and_says_so_but_its_own_rule_never_does():
    rig = Rig(site(rule("!at(it, I)", REEFER)))
    rig.command(commands.AnnounceTrailer("V", "I", REEFER))
    assert not rig.peek().trailers["V"].outside
    rig = Rig(site(rule("count({type: reefer}, arrival) <= 0")))
    rig.command(commands.AnnounceTrailer("V", "I", REEFER))
    rig.command(commands.SubmitMission(mission("V", "D1")))
    assert rig.mission("mV").reason.startswith("V may not enter at I yet: count(")
    rig.command(commands.WithdrawRule("r"))
    assert not rig.peek().trailers["V"].outside


def test_what_a_planner_refuses_or_doubts_is_shown_and_stays_in_force():
    rig = Rig(site(COLD, spec="G[50,90] at(T, D2) & F[0,500] at(T, D3)"))
    keys = cold, always, eventually = list(rig.peek().clauses)
    answer(rig, doubts={cold: "no door is free", eventually: "D3 is taken"})
    assert shown(rig).phase == "at_risk"
    assert shown(rig).reason.endswith("for R is not met by the plan so far: no door is free")
    assert rig.mission("spec").reason.endswith("is not met by the plan so far: D3 is taken")
    for _ in range(2):
        answer(rig, refused={cold: "too far", always: "too far"})
    assert (shown(rig).phase, rig.health("rules").level) == ("at_risk", Level.WARN)
    assert [x["reason"] for x in rig.record().extra["failed_formulas"]] == [
        "G[50,90] at(T, D2) is refused: too far"
    ]
    assert (list(rig.peek().clauses), shown(rig).phase) == (keys, "kept")


@pytest.mark.parametrize(
    ("command", "accepted", "reason"),
    [
        (commands.AddRule(COLD), True, "cold was accepted before"),
        (commands.AddRule(replace(COLD, each={})), False, "belongs to a different rule"),
        (commands.AddRule(rule("at(it, D9)", REEFER)), False, "D9"),
        (commands.AddRule(replace(COLD, id="mT")), False, "belongs to a mission"),
        (commands.SubmitFormula("cold", parse_formula("true")), False, "belongs to a rule"),
        (commands.CancelMission("cold"), False, "cold is a rule; withdraw it instead"),
        (commands.WithdrawRule("colt"), False, "did you mean 'cold'"),
    ],
)
def test_commands_about_rules_are_vetted(command, accepted, reason):
    reply = Rig(site(COLD, missions=[mission("T", "D2")])).command(command)
    assert (reply.accepted, reason in reply.reason) == (accepted, True), reply
