"""One-shot plans with attributes, calls and rules: by hand, and against every plan there is."""

from dataclasses import replace
from itertools import product
from random import Random

import pytest

import yards
from truck_fleet_planner import api
from truck_fleet_planner.check.judge import check
from truck_fleet_planner.check.verdict import Rule
from truck_fleet_planner.model.fleet import Trailer
from truck_fleet_planner.model.missions import Mission, Stop
from truck_fleet_planner.model.plan import Action, Do, Plan, Status
from truck_fleet_planner.model.rules import SiteRule
from truck_fleet_planner.model.scenario import Handling
from truck_fleet_planner.mtl.parser import parse_formula
from truck_fleet_planner.planning.one_shot import plan

EMPTY, FULL, REEFER = {"load": "empty"}, {"load": "full"}, {"type": "reefer"}
STAR = "P1-a-D1 P2-a-D2 P3-a"


def accepting(paths, capacity=None, **accepts):
    layout = yards.yard(paths, capacity=capacity)
    nodes = (replace(node, accepts=accepts.get(node.id, {})) for node in layout.nodes)
    return replace(layout, nodes=tuple(nodes))


def rule(text, each=None, name="r"):
    return SiteRule(name, parse_formula(text), each)


def solved(scenario, weight, **options):
    result = plan(scenario, **{"tie_break_s": 60} | options)
    verdict = check(scenario, result)
    assert (result.status, verdict.faults) == (Status.OPTIMAL, ())
    assert verdict.on_time_weight == result.stats["weight"] == weight
    return result, verdict


def hitches(result):
    return {(y, x.trailer) for y, each in result.trucks.items() for x in each if x.do is Do.HITCH}


def test_a_trailer_is_dropped_only_where_it_is_accepted():
    layout = accepting("P1-a-D1 a-b-c-D2", D1=REEFER)
    scenario = yards.scenario(layout, "y@a", "T@P1", [yards.mission("T", "dock")])
    assert solved(scenario, 1)[1].stops[0].node == "D2"


@pytest.mark.parametrize(("latest_s", "weight"), [(7, 1), (8, 2)])
def test_a_node_accepts_a_trailer_only_after_the_stay_that_changes_it(latest_s, weight):
    stops = Stop("D1", stay_s=3, sets=FULL), Stop("P2", latest_s=latest_s)
    trailers, missions = [Trailer("T", "P1", attributes=EMPTY)], [yards.mission("T", *stops)]
    solved(yards.scenario(accepting(STAR, P2=FULL), "y@a", trailers, missions), weight)


def test_a_truck_hands_over_a_trailer_that_it_may_no_longer_haul():
    trucks = [yards.truck("light", "P1", hauls=EMPTY), yards.truck("heavy", "P3", hauls=FULL)]
    missions = [yards.mission("T", Stop("D1", sets=FULL), "P2")]
    scenario = yards.scenario(STAR, trucks, [Trailer("T", "P1", attributes=EMPTY)], missions)
    assert hitches(solved(scenario, 2)[0]) == {("light", "T"), ("heavy", "T")}


@pytest.mark.parametrize(("latest_s", "weight"), [(3, 0), (4, 1)])
def test_only_the_missions_truck_makes_the_last_haul(latest_s, weight):
    missions = [yards.mission("T", Stop("D1", latest_s=latest_s), truck="far")]
    layout = yards.yard(STAR, capacity={"P1": 2})
    result, _ = solved(yards.scenario(layout, "near@P1 far@P3", "T@P1", missions), weight)
    assert (("far", "T") in hitches(result)) == bool(weight)


def test_a_missions_truck_need_not_have_made_a_haul_for_an_earlier_mission():
    missions = [
        yards.mission("T", Stop("D1", latest_s=2), name="first"),
        yards.mission("T", Stop("dock", latest_s=2), truck="far"),
    ]
    solved(yards.scenario(STAR, "near@P1 far@P3", "T@P1", missions), 2)


def test_a_call_takes_the_nearest_match_and_names_its_hitch():
    trailers = [Trailer("far", "P3", None, EMPTY), Trailer("near", "P2", None, EMPTY)]
    trailers.append(Trailer("full", "P1", None, FULL))
    call = Mission("m", EMPTY, (Stop("D1"),))
    result, _ = solved(yards.scenario("P1-a-D1 a-b-P2 b-c-P3", "y@a", trailers, [call]), 1)
    assert result.extra["chosen"] == {"m": {"trailer": "near", "at_s": 2}}


@pytest.mark.parametrize("older", ["A", "B"])
def test_between_equals_a_call_takes_the_trailer_longest_in_the_yard(older):
    trailers = [Trailer(x, at, None if x == older else 1.0) for x, at in (("A", "P1"), ("B", "P2"))]
    scenario = yards.scenario(STAR, "y@P3", trailers, [Mission("m", {}, (Stop("D1"),))])
    assert solved(scenario, 1)[0].extra["chosen"]["m"]["trailer"] == older


def test_a_call_waits_for_the_trailer_that_another_mission_empties_and_takes_it_away():
    unload = yards.mission("T", Stop("D1", stay_s=2.5, sets=EMPTY))
    call = Mission("call", EMPTY, (Stop("O"),), leaves=True)
    trailers = [Trailer("T", "P1", None, FULL)]
    result, _ = solved(yards.scenario("P1-a-D1 a-O", "y@P1", trailers, [call, unload]), 2)
    assert result.extra["chosen"] == {"call": {"trailer": "T", "at_s": 5}}
    assert result.trailers["T"].leaves_s >= 7


@pytest.mark.parametrize(("release_s", "weight"), [(0, 3), (100, 1)])
def test_a_call_leaves_alone_a_trailer_whose_mission_is_open(release_s, weight):
    call = Mission("call", {}, (Stop("P1", latest_s=110),), release_s=release_s, priority=2)
    booked = yards.mission("T", Stop("D1", earliest_s=150), release_s=10)
    scenario = yards.scenario(STAR, "y@a", "T@P1", [call, booked], step_s=10.0)
    solved(scenario, weight)


def test_a_call_with_no_match_is_the_conflict():
    scenario = yards.scenario(STAR, "y@a", "T@P1", [Mission("m", REEFER, (Stop("D1"),))])
    assert plan(scenario, method="full").stats["conflict"] == ["m, stop 1: {type: reefer} to D1"]
    solved(scenario, 0)


def test_a_rule_has_a_trailer_moved_that_no_mission_wants():
    trailers = [Trailer("R", "P1", None, REEFER), Trailer("V", "P2")]
    rules = (rule("F[0,12] at(it, P2)", REEFER),)
    _, verdict = solved(yards.scenario(STAR, "y@a", trailers, rules=rules), 0)
    assert verdict.stands["R"][-1].node == "P2"


def test_a_rule_holds_after_a_stay_that_outlasts_the_plan():
    trailers = [Trailer("T", "P1", None, EMPTY)]
    missions = [yards.mission("T", Stop("D1", stay_s=30, sets=FULL))]
    rules = (rule("F[0,5] !at(it, dock)", FULL),)
    scenario = yards.scenario(STAR, "y@a", trailers, missions, rules=rules)
    solved(scenario, 0, horizon_steps=10)
    assert solved(scenario, 1)[1].stands["T"][-1].node.startswith("P")


def test_a_conflict_names_the_rule_that_takes_part():
    trailers = [Trailer("A", "P1", None, REEFER), Trailer("B", "P2", None, REEFER)]
    missions = [yards.mission(x, Stop(y, 10, 10, 2)) for x, y in (("A", "D1"), ("B", "D2"))]
    rules = rule("!at(it, P3)", {}, "idle"), rule("count({type: reefer}, dock) <= 1", name="one")
    scenario = yards.scenario(STAR, "y@a", trailers, missions, rules=rules)
    result = plan(scenario, method="full", horizon_steps=14)
    assert result.status is Status.INFEASIBLE
    assert [each.split(":")[0] for each in result.stats["conflict"]] == [
        "mA, stop 1",
        "mB, stop 1",
        "rule one",
    ]
    solved(scenario, 1, horizon_steps=14)


def test_a_spec_reads_presence_and_counts():
    trailers = [Trailer("A", "P1", None, REEFER), Trailer("N", "I", 2.0, REEFER)]
    spec = parse_formula("F[0,12] count({type: reefer}, dock) >= 2 & G[0,4] !present(N)")
    scenario = yards.scenario("P1-a-D1 I-a-D2", "y@a", trailers, spec=spec)
    assert solved(scenario, 0)[0].trailers["N"].enters_s >= 5


def test_the_public_function_plans_calls_under_a_rule():
    trailers = [Trailer(f"T{n}", f"P{n}", None, REEFER if n > 1 else {}) for n in (1, 2, 3)]
    calls = [Mission(f"m{n}", REEFER, (Stop(f"D{n}", stay_s=20),)) for n in (1, 2)]
    rules = (rule("count({type: reefer}, dock) <= 1"),)
    scenario = yards.scenario(
        STAR, "y@a", trailers, calls, step_s=5.0, rules=rules, handling=Handling(5, 5, 0)
    )
    result = api.plan(scenario, method="full")
    verdict = check(scenario, result)
    assert (result.status, verdict.faults, verdict.on_time_weight) == (Status.OPTIMAL, (), 2)


STEPS, STEP_S = 4, 25.0
RULES = (
    ("count({load: full}, D1) <= 0", None),
    ("count({load: empty}, parking) >= 1", None),
    ("F[0,50] !at(it, D1)", FULL),
    ("at(it, P1) -> F[0,75] present(it, {load: full})", EMPTY),
)


def tiny_scenario(seed):
    dice = Random(seed)

    def stop():
        sets, stay_s = dice.choice(({}, EMPTY, FULL)), dice.choice((0, 0, 10, 25))
        latest_s = dice.choice((None, 50, 75, 110))
        return Stop(dice.choice(("P1", "D1")), dice.choice((0, 0, 30)), latest_s, stay_s, sets=sets)

    missions = [
        Mission(
            f"m{number}",
            dice.choice(("A", "B", EMPTY, FULL, {}) if number != 1 else "AB"),
            tuple(stop() for _ in range(dice.choice((1, 1, 2)))),
            release_s=dice.choice((0, 0, 25, 70)),
            priority=dice.choice((1, 2)),
        )
        for number in range(dice.choice((2, 3)))
    ]
    classes = ({}, {}, {}, EMPTY, FULL)
    return yards.scenario(
        accepting("P1-D1", {"P1": 2, "D1": 2}, D1=dice.choice(classes)),
        [yards.truck("y", "P1", hauls=dice.choice(classes))],
        [Trailer(x, dice.choice(("P1", "D1")), None, dice.choice((EMPTY, FULL))) for x in "AB"],
        missions,
        step_s=STEP_S,
        rules=(rule(*dice.choice(RULES)),) if dice.random() < 0.4 else (),
    )


def every_tour(where, node="P1", tick=0):
    """Yield all that one truck can do between two nodes. It drops what it hauls on arrival."""
    yield ()
    other = "D1" if node == "P1" else "P1"
    for start, hauled in product(range(tick, STEPS), (None, *where)):
        from_s, to_s = start * STEP_S, (start + 1) * STEP_S
        leg, then = (Action(Do.DRIVE, node, other, from_s, to_s),), where
        if hauled:
            hitch = Action(Do.HITCH, node, node, from_s, from_s, hauled)
            leg = (hitch, *leg, Action(Do.UNHITCH, other, other, to_s, to_s, hauled))
            then = where | {hauled: other}
        if not hauled or where[hauled] == node:
            yield from (leg + rest for rest in every_tour(then, other, start + 1))


def every_choice(scenario, tour, chosen, calls):
    """Yield the plans that choose, for each call, no trailer or one at a hitch or a stay."""
    candidate = Plan(Status.FEASIBLE, {"y": tour}, extra={"chosen": chosen})
    verdict = check(scenario, candidate)
    if any(fault.rule is Rule.CHOICE for fault in verdict.faults):
        return
    yield verdict
    moments = {x.end_s for x in tour} | {x.start_s for x in tour if x.do is Do.HITCH}
    moments |= {stop.ends_s for stop in verdict.stops if stop.ends_s is not None}
    since_s = max((each["at_s"] for each in chosen.values()), default=0)
    for call, trailer in product(calls, "AB"):
        for at_s in moments | {call.release_s, call.stops[0].earliest_s}:
            more = chosen | {call.id: {"trailer": trailer, "at_s": at_s}}
            if at_s >= max(since_s, call.release_s):
                yield from every_choice(scenario, tour, more, [x for x in calls if x is not call])


@pytest.mark.parametrize("seed", range(11))
def test_no_plan_that_the_checker_passes_beats_the_optimum(seed):
    scenario = tiny_scenario(seed)
    result = plan(scenario, horizon_steps=STEPS, tie_break_s=0)
    assert result.status in (Status.OPTIMAL, Status.INFEASIBLE)
    calls = [each for each in scenario.missions if not isinstance(each.trailer, str)]
    weights = {
        verdict.on_time_weight
        for tour in every_tour({each.id: each.at for each in scenario.trailers})
        for verdict in every_choice(scenario, tour, {}, calls)
        if verdict.ok
    }
    assert max(weights, default=-1) <= result.stats.get("weight", -1)
    assert result.status is Status.INFEASIBLE or check(scenario, result).ok
