"""Small runs with calls, classes and rules that once stalled or wasted hauls."""

import pytest

from truck_fleet_planner import Handling, RollingOptions, Stop, Trailer, check_plan, simulate
from truck_fleet_planner.model.events import Cancel
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.model.rules import SiteRule
from truck_fleet_planner.mtl.parser import parse_formula
from truck_fleet_planner.planning import deadline
from truck_fleet_planner.planning.formulas.model import ItineraryModel
from yards import mission, scenario, truck, yard

HAZMAT = {"c": "h"}
QUICK = Handling(1, 1)
PLANNERS = {"move": RollingOptions(model="move"), "greedy": RollingOptions(policy="greedy")}


@pytest.fixture(params=PLANNERS)
def finish(request):
    def run(case, delay=0.0):
        record = simulate(case, options=PLANNERS[request.param], delay=delay)
        verdict = check_plan(case, record)
        assert verdict.passed, (verdict.summary(), record.extra.get("stalled"))
        return record

    return run


def rule(text, each=None):
    return (SiteRule("r", parse_formula(text), each),)


def drops(record, trailer):
    actions = (action for each in record.trucks.values() for action in each)
    return [x.target for x in actions if x.do is Do.UNHITCH and x.trailer == trailer]


def test_a_call_borrows_the_trailer_that_a_count_keeps_in_its_slot(finish):
    call = mission(HAZMAT, Stop("D1", stay_s=40), name="m", release_s=25)
    trailers = [Trailer("A", "P0", attributes=HAZMAT)]
    buffer = rule("F[0,200] count({}, P1) >= 1")
    record = finish(scenario("P0-a-b-c-D1 b-P1 c-P2", "y@b", trailers, [call], rules=buffer))
    assert drops(record, "A")[-2:] == ["D1", "P1"]


def test_a_call_is_answered_though_a_rule_wants_every_match_parked(finish):
    trailers = [Trailer("A", "D0"), *(Trailer(f"H{n}", f"P{n}", attributes=HAZMAT) for n in "12")]
    call = mission(HAZMAT, Stop("D0", stay_s=5), name="m", release_s=15)
    parked = rule("F[0,300] (at(it, parking) | !present(it))", HAZMAT)
    layout = "D0-a-b-c-P0 b-P1 b-P2"
    record = finish(scenario(layout, "y@c", trailers, [call], rules=parked, handling=QUICK))
    assert drops(record, record.extra["chosen"]["m"]["trailer"])[0] == "D0"


def test_an_idle_trailer_under_a_rule_is_shunted_off_a_door(finish):
    work = [mission("B", Stop("D0", stay_s=40), "parking")]
    layout, rules = "D0-a-b-P1 a-P3 b-P0 b-P2", rule("F[0,200] !at(it, P0)", {})
    case = scenario(layout, "y@b", "A@D0 B@P3", work, rules=rules, handling=QUICK)
    assert len(drops(finish(case, delay=0.4), "A")) == 1


def test_an_idle_yard_wakes_for_a_stop_that_is_not_ready_yet(finish):
    layout = yard("a-b-c-d-e-f-a c-D0 f-P0 d-P1 e-P2 e-I e-O", length_m=17, capacity={"P0": 2})
    trailers = [Trailer("A", "P1"), Trailer("M", "I", 16.75), Trailer("N", "I", 12.36)]
    stops = Stop("dock", earliest_s=32.96, stay_s=5), "departure"
    work = [
        mission("A", Stop("dock", earliest_s=3.45, latest_s=120, stay_s=40)),
        mission("N", *stops, release_s=12.36, priority=3, leaves=True),
    ]
    record = finish(scenario(layout, "y@P0", trailers, work, events=(Cancel(8, "mA"),)))
    assert drops(record, "N")[-2:] == ["D0", "O"]


def test_a_scarce_slot_is_left_free_while_a_plain_one_is(finish):
    accepts = dict.fromkeys(["P1", "P2", "P5"], HAZMAT)
    layout = yard("I-a-b-c-d-e-P4 a-D1 b-P1 b-P2 b-P5 c-P3", accepts=accepts)
    trailers = [Trailer("A", "D1", attributes=HAZMAT), Trailer("B", "I", attributes=HAZMAT)]
    record = finish(scenario(layout, "y@a", trailers, [mission("B", "D1", "parking")]))
    assert {*drops(record, "A"), *drops(record, "B")} == {"D1", "P3", "P4"}


def test_no_trailer_is_put_back_while_a_count_gives_its_door_to_another(finish):
    roads = "a-b-c-d-e-f a-d b-e c-f c-D0 f-P0 d-P1 a-P2 c-I a-O"
    layout = yard(roads, length_m=17, capacity={"a": 2}, accepts={"P2": {"c": "n"}})
    trailers = [Trailer("A", "P1", attributes=HAZMAT)]
    trailers += [Trailer(x, "I", at_s, attributes=HAZMAT) for x, at_s in [("M", 6.9), ("N", 24.5)]]
    work = [
        mission("A", Stop("D0", 40.6, 120), priority=3),
        mission("M", Stop("D0", 46.3, 120, 5), "O", release_s=6.9, leaves=True),
        mission("N", Stop("D0", latest_s=120), "O", release_s=24.5, leaves=True, truck="x"),
    ]
    trucks = [truck("x", "c"), truck("y", "f", hauls=HAZMAT), truck("z", "e")]
    one_door = rule("count({c: h}, dock) <= 1")
    record = finish(scenario(layout, trucks, trailers, work, rules=one_door, handling=QUICK))
    for actions in record.trucks.values():
        ends = [x.source for x in actions if x.do in (Do.HITCH, Do.UNHITCH)]
        assert all(origin != target for origin, target in zip(ends[::2], ends[1::2], strict=True))


@pytest.mark.parametrize("place", ["dock", "D2"])
@pytest.mark.parametrize("wanted", ["A", {"c": "n"}], ids=["by name", "by call"])
def test_a_trailer_that_makes_up_a_count_gives_way_to_a_mission(finish, place, wanted):
    trailers = [Trailer("A", "P1", attributes={"c": "n"}), Trailer("H", "D2", attributes=HAZMAT)]
    work = [mission(wanted, Stop("D2", stay_s=5), name="m")]
    rules = rule(f"F[0,90] count({{c: h}}, {place}) >= 1")
    record = finish(scenario("D1-a-b-D2 a-P1 b-P2", "y@a", trailers, work, rules=rules))
    assert drops(record, "A")[0] == "D2"


def tight_gap():
    trailers = [Trailer("N", "I"), Trailer("H", "D1", attributes=HAZMAT)]
    work = [mission("N", Stop("D1", stay_s=30), release_s=20)]
    layout = "a-b-c-d-a a-D1 b-D2 c-P1 d-P2 a-P3 b-P4 c-I"
    rules = rule("F[0,90] count({c: h}, D1) >= 1")
    return scenario(layout, "y@a", trailers, work, rules=rules, handling=Handling(2, 2))


def test_a_search_that_ran_out_of_time_is_made_again(finish, monkeypatch):
    solve, solves = ItineraryModel.solve, []

    def counted(*arguments):
        solves.append(solve(*arguments))
        return solves[-1]

    monkeypatch.setattr(ItineraryModel, "solve", counted)
    monkeypatch.setattr(deadline, "monotonic", lambda: 100 if solves else 0)
    assert finish(tight_gap()).stats["cut_short"] == 1


def test_a_stay_that_only_just_fits_in_a_rules_gap_is_made(finish):
    record = finish(tight_gap())
    assert drops(record, "H")[-1] == "D1"


def test_a_parked_trailer_that_makes_room_for_another_is_parked_again(finish):
    spec = parse_formula("G[300,400] (at(A, parking) & at(B, P0))")
    case = scenario("P0-a-b-c-P1 b-P2 c-P3", "y@b", "A@P0 B@P1", spec=spec, handling=QUICK)
    assert drops(finish(case), "B") == ["P0"]
