"""A mission's formula, the checker and the MILP's rows agree on which stops are on time."""

from random import Random

import pytest

import yards
from truck_fleet_planner.check.judge import check
from truck_fleet_planner.milp.program import Program
from truck_fleet_planner.milp.requests import RequestEncoder
from truck_fleet_planner.milp.solver import solve
from truck_fleet_planner.model.missions import Mission, Stop
from truck_fleet_planner.model.plan import Action, Do, Plan, Status
from truck_fleet_planner.model.scenario import Handling
from truck_fleet_planner.mtl.missions import mission_formula, request_formula, requests
from truck_fleet_planner.mtl.monitor import holds
from truck_fleet_planner.mtl.parser import parse_formula
from truck_fleet_planner.mtl.signals import signal_of
from truck_fleet_planner.mtl.ticks import contains

STEP_S, TICKS, NODES = 10.0, 16, ("D1", "D2", "P1")
UNTIL_S = 280.0


def random_plan(rng):
    """Haul one trailer about. A hitch takes a tick, so that some tick sees every move."""
    actions, node, tick = [], "P1", rng.randint(0, 3)
    while tick + 2 <= TICKS:
        target = rng.choice([each for each in NODES if each != node])
        start_s, hitched_s, end_s = (STEP_S * (tick + n) for n in range(3))
        actions += [
            Action(Do.HITCH, node, node, start_s, hitched_s, "T"),
            Action(Do.DRIVE, node, target, hitched_s, end_s),
            Action(Do.UNHITCH, target, target, end_s, end_s, "T"),
        ]
        node, tick = target, tick + 2 + rng.randint(0, 4)
    return Plan(Status.FEASIBLE, {"y": tuple(actions)})


def random_stop(rng):
    latest_s = rng.choice([None, 70, 95, 130])
    place = rng.choice(["dock", "D1", "P1"])
    return Stop(place, rng.choice([0, 0, 20, 70]), latest_s, rng.choice([0, 0, 10, 30]))


@pytest.mark.parametrize("seed", range(4))
def test_the_formula_holds_exactly_when_the_checker_and_the_rows_say_on_time(seed):
    rng, outcomes = Random(seed), set()
    for _ in range(20):
        missions = [
            yards.mission("T", *(random_stop(rng) for _ in range(count)), name=name, release_s=at_s)
            for name, count, at_s in (("a", rng.randint(1, 2), 0), ("b", 1, rng.choice([0, 30])))
        ]
        scenario = yards.scenario(
            "D1-D2-P1-D1", "y@P1", "T@P1", missions, step_s=STEP_S, handling=Handling(STEP_S)
        )
        verdict = check(scenario, random_plan(rng))
        assert verdict.ok
        signal, program = signal_of(verdict.stands, scenario.yard, STEP_S), Program()
        encoder = RequestEncoder(program, STEP_S, TICKS, lambda a, k, s=signal: contains(s(a), k))
        rows = {request: encoder.on_time(request) for request in requests(missions)}
        for variable in rows.values():
            program.cost[variable] = -1.0
        values = solve(program, time_limit_s=60).values
        for (request, variable), stop in zip(rows.items(), verdict.stops, strict=True):
            truth = holds(request_formula(request, STEP_S, UNTIL_S), signal, STEP_S)
            assert truth == stop.on_time == round(values[variable]), (verdict.stands, request)
            outcomes.add(truth)
        whole = holds(mission_formula(missions[0], STEP_S, UNTIL_S), signal, STEP_S)
        assert whole == all(stop.on_time for stop in verdict.stops if stop.mission == "a")
    assert outcomes == {False, True}


def test_a_first_stop_is_the_papers_request():
    [request] = requests([yards.mission("T", Stop("D1", 20, 95, 30))])
    assert request_formula(request, STEP_S, UNTIL_S) == parse_formula("F[20,90] r(T, 30, D1)")


def test_a_call_has_no_formula_until_its_trailer_is_chosen():
    with pytest.raises(ValueError, match="the trailer of m is still to be chosen"):
        mission_formula(Mission("m", {}, (Stop("D1"),)), STEP_S, UNTIL_S)
