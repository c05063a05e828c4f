from dataclasses import replace

import pytest

from plans import actions, judge
from truck_fleet_planner.check.judge import StartState, TrailerStart, TruckStart, window_faults
from truck_fleet_planner.errors import InputError
from truck_fleet_planner.formats.plan import load_plan, save_plan
from truck_fleet_planner.model.events import Cancel
from truck_fleet_planner.model.fleet import Trailer
from truck_fleet_planner.model.missions import Mission, Stop
from truck_fleet_planner.model.plan import Plan, Presence, Status
from yards import mission, scenario, truck, yard

EMPTY, FULL = {"load": "empty"}, {"load": "full"}
LOADING = Stop("D1", stay_s=10, sets=FULL)


def site(*missions, accepts=None, hauls=None, **rest):
    layout = yard("P1-D1-P2-P3", capacity={"P1": 2, "D1": 2, "P2": 2})
    nodes = tuple(replace(x, accepts=(accepts or {}).get(x.id, {})) for x in layout.nodes)
    trucks = [truck("y", "P1", hauls=hauls or {}), truck("z", "P3")]
    trailers = [Trailer("T", "P1", None, EMPTY), Trailer("U", "P2"), Trailer("V", "P3", 500, EMPTY)]
    return scenario(replace(layout, nodes=nodes), trucks, trailers, missions, **rest)


def haul(source, target, at_s):
    end_s = at_s + 1
    return (
        f"+T@{source} {at_s} {at_s}, {source}>{target} {at_s} {end_s}, -T@{target} {end_s} {end_s},"
    )


def faults(case, **details):
    return [str(fault) for fault in judge(case, **details).faults]


def chose(trailer, at_s, name="call"):
    return {"chosen": {name: {"trailer": trailer, "at_s": at_s}}}


def test_a_node_accepts_a_trailer_as_it_is_before_its_stay_sets_anything():
    visit = mission("T", Stop("D1", sets=FULL))
    assert faults(site(visit, accepts={"D1": EMPTY}), y=haul("P1", "D1", 0)) == []
    assert faults(site(visit, accepts={"D1": FULL}), y=haul("P1", "D1", 0)) == [
        "trailers at 1 s, D1: y unhitches T, which has load empty, where only {load: full} may go"
    ]


def test_a_trailer_may_start_at_and_pass_through_a_node_that_does_not_accept_it():
    case = site(accepts={"P1": FULL, "D1": FULL})
    assert faults(case, y="+T@P1 0 0, P1>D1 0 1, D1>P2 1 2, -T@P2 2 2") == []


def test_sets_apply_from_the_end_of_the_stay():
    case, there = (
        site(mission("T", LOADING), hauls=EMPTY, accepts={"P2": FULL}),
        haul("P1", "D1", 0),
    )
    assert faults(case, y=there + haul("D1", "P2", 11)) == [
        "trailers at 11 s, D1: y hauls only {load: empty}, but hitches T, which has load full"
    ]
    [early] = faults(case, status=Status.FEASIBLE, y=there + haul("D1", "P2", 10))
    assert "unhitches T, which has load empty" in early
    assert judge(case, y=there).attributes["T"] == ((0, EMPTY), (11, FULL))


@pytest.mark.parametrize(("cancelled_s", "last"), [(5, EMPTY), (11, FULL)])
def test_a_stay_that_is_cancelled_sets_nothing(cancelled_s, last):
    case = site(mission("T", LOADING, "P2"), events=(Cancel(cancelled_s, "mT"),))
    assert judge(case, y=haul("P1", "D1", 0)).attributes["T"][-1][1] == last


def test_a_window_is_not_judged_by_attributes():
    start = StartState({"y": TruckStart("P1", 0, None, 50, 0)}, {"T": TrailerStart("P1")})
    case = site(accepts={"D1": FULL}, hauls=FULL)
    assert window_faults(case, start, {"y": actions(haul("P1", "D1", 0))}) == []


def test_a_missions_truck_makes_the_last_haul_before_each_stop():
    relay = {"y": haul("P1", "D1", 0), "z": "P3>P2 0 1, P2>D1 1 2," + haul("D1", "P2", 5)}
    assert faults(site(mission("T", "P2", truck="z")), **relay) == []
    assert faults(site(mission("T", "P2", truck="y")), **relay) == [
        "trailers at 5 s, D1: z brings T for mT, whose truck is y"
    ]
    assert len(faults(site(mission("T", "D1", "P2", truck="z")), **relay)) == 1


def test_a_missions_truck_does_not_bind_a_haul_that_was_made_for_something_else():
    there = haul("P1", "D1", 0)
    after = site(mission("T", "D1"), mission("T", "D1", name="m2", truck="z"))
    later = site(mission("T", "D1", truck="z", release_s=50))
    assert faults(after, y=there) == faults(later, y=there) == []
    assert len(faults(later, status=Status.FEASIBLE, y=there)) == 1  # A plan knows of it all along.


CALL = Mission("call", EMPTY, (LOADING,), release_s=20)


@pytest.mark.parametrize("status", [Status.FINISHED, Status.OPTIMAL])
def test_a_calls_first_wait_counts_from_its_own_release(status):
    verdict = judge(site(CALL), status, extra=chose("T", 100), y=haul("P1", "D1", 100))
    [stop] = verdict.stops
    assert verdict.passed
    assert (stop.trailer, stop.ready_s, stop.served_s, stop.wait_s) == ("T", 20, 101, 81)


def test_a_call_without_a_choice_is_unserved():
    verdict = judge(site(CALL), y=haul("P1", "D1", 100))
    assert verdict.ok and not verdict.passed
    assert "call, stop 1: no trailer chosen to go to D1" in verdict.summary()


def test_a_call_takes_its_turn_as_if_released_when_it_chose():
    case = site(CALL, mission("T", Stop("D1", stay_s=5), release_s=90))
    verdict = judge(case, extra=chose("T", 100), y=haul("P1", "D1", 100))
    assert verdict.passed
    assert [(stop.ready_s, stop.served_s) for stop in verdict.stops] == [(20, 106), (90, 101)]


def test_a_trailer_that_need_not_move_is_chosen_as_its_stay_begins():
    case = site(Mission("call", EMPTY, (Stop("parking", earliest_s=30, sets=FULL),)))
    verdict = judge(case, extra=chose("T", 40))
    assert verdict.passed and verdict.stops[0].served_s == 40
    assert "neither hitched then nor begins" in faults(case, extra=chose("T", 10))[0]


@pytest.mark.parametrize(
    ("others", "choice", "why"),
    [
        ([], ("U", 100), "which has no load and so is not {load: empty}"),
        ([], ("V", 100), "which is not in the yard"),
        ([], ("W", 100), "which is not in the yard"),
        ([], ("T", 10), "before its release at 20 s"),
        ([], ("T", 90), "which is neither hitched then nor begins its first stay"),
        ([mission("T", Stop("P1", sets=FULL))], ("T", 100), "which has load full"),
        ([mission("T", "P3", release_s=39)], ("T", 100), "which still has the mission mT"),
        ([mission("T", "P3", release_s=40)], ("T", 100), None),
        ([mission("T", Stop("P1", stay_s=100))], ("T", 100), None),
    ],
)
def test_a_chosen_trailer_must_be_free_to_take(others, choice, why):
    found = faults(site(CALL, *others), extra=chose(*choice), y=haul("P1", "D1", 100))
    assert [why in fault for fault in found] == [True] * bool(why)


def test_a_cancelled_mission_frees_its_trailer_and_a_trailer_that_left_is_gone():
    case = site(CALL, mission("T", "P3"), events=(Cancel(100, "mT"),))
    assert judge(case, extra=chose("T", 100), y=haul("P1", "D1", 100)).passed
    case = site(CALL, mission("T", "P1", leaves=True))
    [fault] = faults(case, extra=chose("T", 100), gate={"T": Presence(None, 50)})
    assert fault == "choice at 100 s: call takes T, which is not in the yard"


def test_a_hitch_that_is_under_way_is_a_moment_of_choice():
    under_way = {"unfinished_actions": [{"truck": "y", "do": "hitch", "start_s": 100}]}
    assert faults(site(CALL), extra=chose("T", 100) | under_way) == []


def test_choices_name_missions_that_have_a_selector():
    assert "unknown mission 'x'" in faults(site(), extra=chose("T", 0, "x"))[0]
    assert "but is for T" in faults(site(mission("T", "P1")), extra=chose("U", 0, "mT"))[0]


@pytest.mark.parametrize("chosen", [[], {"call": "T"}, {"call": {"trailer": "T"}}])
def test_a_malformed_choice_is_refused(chosen):
    with pytest.raises(InputError, match=r"^chosen"):
        judge(site(CALL), extra={"chosen": chosen})


def test_a_plan_file_keeps_its_choices(tmp_path):
    save_plan(Plan(Status.OPTIMAL, extra=chose("007", 420.5)), tmp_path / "plan.json")
    assert load_plan(tmp_path / "plan.json").extra == chose("007", 420.5)
