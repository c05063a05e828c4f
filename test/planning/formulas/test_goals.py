import random
from math import inf

from formulas import random_formula
from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.snapshot import Ban, Goal, Snapshot, TrailerState, TruckState
from truck_fleet_planner.model.formula import At
from truck_fleet_planner.model.scenario import Handling
from truck_fleet_planner.mtl.parser import parse_formula
from truck_fleet_planner.planning.formulas.goals import with_obligations
from yards import scenario

SITE = Network(scenario("P1-a-D1 a-P2 a-b-c-D2", "y@a", handling=Handling(4, 4, 0)))
D1, D2 = frozenset(["D1"]), frozenset(["D2"])


def oblige(*texts, **trailers):
    states = {"T1": TrailerState("P1"), "T2": TrailerState("P2")} | trailers
    formulas = {f"f{number}": parse_formula(text) for number, text in enumerate(texts)}
    snapshot = Snapshot(
        100, {"y": TruckState("a", 50)}, states, formulas=formulas, formulas_from_s=100
    )
    result, refused = with_obligations(SITE, snapshot)
    return result.trailers, refused


def places(trailer):
    return [(*goal.nodes, goal.firm) for goal in trailer.goals]


def test_a_snapshot_without_formulas_is_untouched():
    snapshot = Snapshot(0, {}, {})
    assert with_obligations(SITE, snapshot)[0] is snapshot


def test_a_ban_and_a_request():
    trailers, refused = oblige("G[0,600] !at(T1, D2) & F[0,300] r(T2, 60, D1)")
    (goal,) = trailers["T2"].goals
    assert (trailers["T1"].bans, refused) == ((Ban(D2, 100, 700),), {})
    assert (goal.nodes, goal.ready_s, goal.latest_s, goal.firm) == (D1, 100, 400, True)
    assert 60 <= goal.stay_s <= 61


def test_the_nearer_side_is_chosen_unless_a_stay_takes_its_door():
    either = "F[0,300] r(T1, 60, D2) | F[0,300] r(T1, 60, D1)"
    assert places(oblige(either)[0]["T1"]) == [("D1", True)]
    staying = TrailerState("D1", 90, (Goal("m", D1, 0, stay_s=900),))
    assert places(oblige(either, T2=staying)[0]["T1"]) == [("D2", True)]


def test_a_mission_goes_first_only_with_time_to_spare():
    busy = TrailerState("P1", goals=(Goal("m", D1, 0, stay_s=100),))
    assert places(oblige("F[0,300] at(T1, D2)", T1=busy)[0]["T1"]) == [("D1", False), ("D2", True)]
    assert places(oblige("F[0,130] at(T1, D2)", T1=busy)[0]["T1"]) == [("D2", True), ("D1", False)]


def test_a_stay_under_way_is_never_cut_short():
    staying = TrailerState("D1", 90, (Goal("m", D1, 0, stay_s=100),))
    assert list(oblige("G[80,99] !at(T1, D1)", "G[95,99] !at(T1, D1)", T1=staying)[1]) == ["f0"]


def test_what_cannot_be_reached_in_time_is_refused():
    assert oblige("F[0,11] at(T1, D1)")[1] == {}
    assert "in the time left" in oblige("F[0,10] at(T1, D1)")[1]["f0"]
    assert list(oblige("F[0,900] at(T1, road)")[1]) == ["f0"]


def test_safety_wins_over_an_older_wish():
    trailers, refused = oblige("F[0,100] at(T1, D1)", "G[0,200] !at(T1, dock)")
    assert list(refused) == ["f0"]
    assert "other clauses" in refused["f0"]
    assert (trailers["T1"].goals, len(trailers["T1"].bans)) == ((), 1)


def test_any_formula_gives_sound_goals_or_a_refusal():
    rng, answers = random.Random(0), set()
    atoms = (At("T1", "D1"), At("T1", "parking"), At("T2", "dock"), At("T3", "D2"))
    busy = TrailerState("P1", goals=(Goal("m", D1, 0, stay_s=20),))
    for _ in range(60):
        formulas = {"f": random_formula(rng, 3, 80, atoms)}
        trailers = {"T1": busy, "T2": TrailerState("P2")}
        snapshot = Snapshot(0, {"y": TruckState("a", 50)}, trailers, formulas=formulas)
        result, refused = with_obligations(SITE, snapshot)
        answers.add(bool(refused))
        assert busy.goals[0] in result.trailers["T1"].goals
        for goal in (goal for each in result.trailers.values() for goal in each.goals):
            assert goal.nodes
            assert goal.ready_s <= goal.latest_s
            assert 0 <= goal.stay_s < inf
    assert answers == {False, True}
