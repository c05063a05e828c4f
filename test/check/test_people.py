"""Road trucks, time off, reserved lanes, and what a live record shows of people."""

from dataclasses import replace
from datetime import datetime

import pytest

from plans import judge
from truck_fleet_planner import Break, Driver, InputError, OffDuty, Only, Shift
from truck_fleet_planner.check.advice import advise
from truck_fleet_planner.model.events import Breakdown, CloseLane, HoldDock
from truck_fleet_planner.model.fleet import Return, Trailer
from truck_fleet_planner.model.missions import Mission, Stop
from truck_fleet_planner.model.plan import Presence, Status
from truck_fleet_planner.model.scenario import Handling
from truck_fleet_planner.mtl.parser import parse_formula
from yards import mission, scenario, truck

ROAD = Trailer("R", "I", 5, self_driven=True)
VISIT = mission("R", Stop("D", stay_s=20), "O", leaves=True)
SITE = scenario(
    "I-a-O a-D a-C P-a-P2",
    "y@P",
    [ROAD, Trailer("T", "P2")],
    [VISIT],
    handling=Handling(hitch_s=3, unhitch_s=3, docking_s=4),
)
IN, OUT = "I>a 10 11, a>D 11 16", "D>a 36 37, a>O 37 38"
GATE = {"R": Presence(8, 40)}


def complaints(verdict):
    return " | ".join(str(fault) for fault in verdict.faults)


def reserved(case, only, *names):
    nodes = [replace(x, only=only) if x.id in names else x for x in case.yard.nodes]
    lanes = [replace(x, only=only) if x.source + x.target in names else x for x in case.yard.lanes]
    return replace(case, yard=replace(case.yard, nodes=tuple(nodes), lanes=tuple(lanes)))


def test_a_road_truck_serves_its_stops_and_is_none_of_the_fleet():
    spec = parse_formula("G[16,36] at(R, D) & G[11,15] !at(R, I) & G[41,50] !present(R)")
    verdict = judge(replace(SITE, spec=spec), gate=GATE, R=f"{IN}, {OUT}")
    assert verdict.passed, verdict.summary()
    assert verdict.stands["R"] == (("I", 8, 10), ("D", 16, 36), ("O", 38, 40))
    totals = verdict.figures.totals()
    assert (list(verdict.trucks), totals["moves"], totals["loaded_m"]) == (["y"], 0, 0)
    assert (totals["road_visits"], totals["mean_on_site_s"], totals["mean_dwell_s"]) == (1, 35, 32)
    assert verdict.figures.waits[0].parts == {
        "trailer": 5,
        "door_taken": 3,
        "traffic": 2,
        "haul": 6,
    }
    assert "on site for a mean of 35 s" in verdict.figures.lines()["Road trucks"]


@pytest.mark.parametrize(
    ("moves", "complaint"),
    [
        ({"R": f"I>a 10 11, a>D 11 12, {OUT}"}, "takes 1 s for a drive that needs 5 s"),
        ({"R": f"I>a 6 7, a>D 11 16, {OUT}"}, "R sets off, but has not yet entered"),
        ({"R": f"{IN}, {OUT}, O>a 41 42"}, "R leaves, but does not stand"),
        ({"R": f"{IN}, D>a 30 31, a>O 37 38"}, "the stay of R for mR must last until 36 s"),
        ({"R": f"{IN}, P>a 36 37, a>O 37 38"}, "R sets off, but stands at D"),
        ({"R": f"I>a 10 11, P>a 11 12, a>D 12 17, {OUT}"}, "is at a, not where its drive begins"),
        ({"R": "I>a 10 11, a>C 11 12"}, "R drives into a charger"),
        ({"R": "I>a 10 11, a>P 11 12"}, "the trucks y, R share a node"),
        ({"R": "I>a 10 11, a>P2 11 12"}, "the trailers T, R share a node"),
        ({"R": "~I 10 11"}, "R is self-driven, so it cannot charge"),
        ({"y": "P>a 0 1, a>I 1 2"}, "the trucks y, R share a node"),
        ({"y": "P>a 0 1, a>I 1 2, +R@I 9 12"}, "y hitches R, which is self-driven"),
        ({"R": IN, "y": "P>a 12 13"}, "y is there while R docks at D"),
    ],
)
def test_a_road_truck_keeps_the_rules_of_a_loaded_truck(moves, complaint):
    assert complaint in complaints(judge(SITE, gate=GATE, **moves))


def test_a_road_truck_takes_room_only_during_its_visits():
    again = replace(SITE, trailers=(replace(ROAD, returns=(Return("I", 30),)),))
    again = replace(again, missions=(VISIT, mission("R", "O", name="m2", leaves=True)))
    gate = {"R": Presence(8, 40, (Presence(60, 70),))}
    tour = "P>a 41 42, a>O 42 43, O>a 43 44, a>I 44 45, I>a 45 46, a>P 46 47"
    verdict = judge(again, gate=gate, R=f"{IN}, {OUT}, I>a 61 62, a>O 62 63", y=tour)
    assert verdict.passed, verdict.summary()
    assert verdict.figures.on_site_s == (35, 30)
    assert "is not in the yard" in complaints(judge(SITE, R=IN))


def test_an_excerpt_may_begin_and_end_with_a_road_truck_under_way():
    span = {"from_s": 11, "trucks": {"R": {"node": "a", "since_s": 11, "trailer": "R"}}}
    leaving = [{"truck": "R", "do": "drive", "to": "a", "start_s": 36}]
    notes = {"span": span, "unfinished_actions": leaving}
    verdict = judge(SITE, Status.UNFINISHED, {"R": Presence(8)}, notes, R="a>D 11 16")
    assert verdict.ok, verdict.summary()
    assert verdict.stands["R"] == (("D", 16, 36),)
    assert verdict.figures.waits[0].parts["haul"] == 5


@pytest.mark.parametrize(
    ("event", "complaint"),
    [(HoldDock(-60, "D"), "into a held door"), (CloseLane(-60, ("I", "a")), "on a closed lane")],
)
def test_closures_bind_a_road_truck(event, complaint):
    case = replace(SITE, events=(event,))
    assert complaint in complaints(judge(case, gate=GATE, R=f"{IN}, {OUT}"))


def test_a_selector_never_takes_a_road_truck():
    case = replace(SITE, missions=(Mission("m", {}, (Stop("I"),)),))
    chosen = {"chosen": {"m": {"trailer": "R", "at_s": 8}}}
    assert "which is self-driven" in complaints(judge(case, gate={"R": Presence(8)}, extra=chosen))


def resting(events=(), **keys):
    start, moved = datetime(2026, 3, 2, 13, 58), [mission("T", "D")]
    return scenario("P-D", [truck("y", "P", **keys)], "T@P", moved, events=events, start=start)


def haul_at(time_s):
    return f"+T@P {time_s} {time_s}, P>D {time_s} {time_s + 1}, -T@D {time_s + 1} {time_s + 1}"


MORNINGS = (Shift((0,), 6 * 3600, 14 * 3600), Shift((0,), 14 * 3600 + 180, 0))


@pytest.mark.parametrize(
    "case",
    [
        resting(breaks=(Break(120, 300),)),
        resting(shifts=MORNINGS),
        resting((OffDuty(120, "y", 180),)),
    ],
)
def test_no_hitch_starts_from_a_minute_into_time_off(case):
    rules = [[x.rule for x in judge(case, y=haul_at(s)).faults] for s in (179, 180, 299, 300)]
    assert rules == [[], ["duty"], ["duty"], []]
    assert judge(case, y="+T@P 0 0, P>D 200 201, -T@D 250 250").passed
    figures = judge(case, y=haul_at(359)).figures
    assert figures.totals()["truck_hours"] == pytest.approx(180 / 3600)
    assert figures.waits[0].parts == {"haul": 1, "no_truck": 179, "off_duty": 180}


def test_a_one_shot_plan_is_bound_by_breaks_but_not_by_events():
    assert not judge(resting(breaks=(Break(0),)), Status.OPTIMAL, y=haul_at(60)).ok
    assert judge(resting((OffDuty(0, "y"),)), Status.OPTIMAL, y=haul_at(60)).ok


def test_a_break_explains_a_wait_only_if_no_other_truck_is_on_duty():
    case = resting((Breakdown(0, "z", 50),), breaks=(Break(0, 100),))
    case = replace(case, trucks=(*case.trucks, truck("z", "D")))
    assert judge(case, z="D>P 99 100").figures.waits[0].parts == {"fault": 50, "no_truck": 50}


@pytest.mark.parametrize("names", [["a"], ["Ia", "Pa"]])
def test_reserved_nodes_and_lanes_keep_the_other_kind_out(names):
    moves = {"gate": {"R": Presence(8)}, "R": IN, "y": "P>a 20 21"}
    for only, culprit in ((Only.ROBOTS, "R"), (Only.PEOPLE, "y")):
        faults = judge(reserved(SITE, only, *names), **moves).faults
        assert [(x.rule, x.who) for x in faults] == [("reserved", (culprit,))]
    driven = replace(SITE, trucks=(truck("y", "P", driver=Driver.HUMAN),))
    assert judge(reserved(driven, Only.PEOPLE, *names), **moves).ok


def test_advice_names_what_reservations_put_out_of_reach():
    case = replace(SITE, missions=(VISIT, mission("T", "D")))
    assert not [x for x in advise(case) if "reserved" in x]
    assert advise(reserved(case, Only.ROBOTS, "D"))[-1].endswith("reach: mR to D")
    assert advise(reserved(case, Only.PEOPLE, "aD"))[-1].endswith("reach: mT to D")
    assert "trucks that may drive to no charger: y" in advise(reserved(case, Only.PEOPLE, "C"))


LIVE = replace(
    SITE,
    trucks=(truck("y", "P"), truck("h", "a", driver=Driver.HUMAN, breaks=(Break(500, 900),))),
    missions=(VISIT, mission("T", "D", release_s=50)),
)


def milestone(name, do, at, start_s, end_s=None):
    times = {"start_s": start_s, "end_s": end_s or start_s}
    return {"truck": name, "do": do, "at": at, **times} | ({"trailer": "T"} if name == "h" else {})


def live(*more, hitch_s=50, drop=("D", 90), kept=(), case=LIVE, notes=None, **robots):
    steps = [("set_off", "I", 10), ("arrive", "D", 16), ("set_off", "D", 36), ("arrive", "O", 38)]
    milestones = [milestone("R", *step) for step in steps]
    milestones += [milestone("h", "hitch", "P2", hitch_s), milestone("h", "unhitch", *drop), *more]
    keys = ("at", "why", "at_s", "held")
    kept = [{"truck": "h", **dict(zip(keys, each, strict=True))} for each in kept]
    extra = {"milestones": milestones, "kept_clear": kept, **(notes or {})}
    return judge(case, gate=GATE, extra=extra, **robots)


def test_trailers_follow_milestones_and_people_take_no_room():
    verdict = live(y="P>a 11 12, a>P2 60 61")
    assert verdict.passed, verdict.summary()
    assert verdict.summary().splitlines()[1].endswith("speed or battery: R, h")
    assert (verdict.end_s, verdict.figures.totals()["moves"]) == (90, 1)
    assert verdict.figures.waits[2].parts == {"haul": 12, "traffic": 28}
    assert "milestones" not in judge(SITE).summary()


def test_a_person_who_has_confirmed_nothing_is_nowhere():
    assert not judge(LIVE, y="P>a 0 1").ok
    assert judge(LIVE, extra={"kept_clear": []}, y="P>a 0 1").ok


def test_a_wrong_drop_is_an_unhitch_and_a_correction():
    verdict = live(notes={"corrected": [{"trailer": "T", "at": "I", "at_s": 90}]})
    assert verdict.ok, verdict.summary()
    assert verdict.stands["T"][-1].node == "I"


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"hitch_s": 20, "drop": ("D", 30)}, "the trailers R, T share a node"),
        ({"drop": ("a", 90)}, "unhitches T on a road"),
        ({"drop": ("C", 90)}, "brings T into a charger"),
        ({"hitch_s": 600, "drop": ("D", 700)}, "h hitches T while on a break since 500 s"),
        ({"y": "P>a 0 1, a>P2 1 2, +T@P2 60 63"}, "which is hitched to another truck"),
    ],
)
def test_milestones_keep_the_rules_of_trailers(keys, complaint):
    assert complaint in complaints(live(**keys))


@pytest.mark.parametrize(
    ("kept", "drive_s", "is_fault"),
    [
        ([("C", "sent", 100, True)], 100, False),
        ([("C", "sent", 100, True)], 101, True),
        ([("C", "sent", 100, True), ("C", "sent", 110, False)], 110, False),
        ([("a", "sent", 0, True)], 101, False),
        ([("C", "seen", 100, True)], 159, False),
        ([("C", "seen", 100, True), ("C", "sent", 110, False)], 161, True),
        ([("a", "seen", 0, True)], 101, True),
    ],
)
def test_robots_stay_out_of_nodes_that_are_kept_clear(kept, drive_s, is_fault):
    verdict = live(kept=kept, y=f"P>a {drive_s - 1} {drive_s}, a>C {drive_s} {drive_s + 1}")
    assert [x.rule for x in verdict.faults] == ["reserved"] * is_fault


@pytest.mark.parametrize(("capacity", "is_fault"), [(1, True), (2, False)])
def test_a_robot_may_pass_where_a_person_was_sent_but_not_work_there(capacity, is_fault):
    case = scenario("a-P-b", [truck("y", "a"), truck("h", "b", driver=Driver.HUMAN)], "T@P")
    nodes = tuple(replace(node, capacity=capacity) for node in case.yard.nodes)
    case = replace(case, yard=replace(case.yard, nodes=nodes))
    kept = {"kept_clear": [{"truck": "h", "at": "P", "why": "sent", "at_s": 0, "held": True}]}
    assert judge(case, extra=kept, y="a>P 1 2, P>b 2 3").ok
    assert judge(case, extra=kept, y="a>P 1 2, +T@P 2 3").ok != is_fault


def test_malformed_notes_are_refused_with_their_place():
    with pytest.raises(InputError, match=r"milestones\[6\]: do must be one of set_off, arrive"):
        live(milestone("R", "hitch", "O", 99))
    with pytest.raises(InputError, match=r"kept_clear\[0\].at: there is no node 'X'"):
        live(kept=[("X", "sent", 0, True)])
