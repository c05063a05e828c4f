"""Formulas that need a choice, a helping haul or a mission to wait, judged by the checker."""

from collections import Counter
from dataclasses import replace

import pytest

from benchmarks.formulas import trial
from truck_fleet_planner import (
    CloseLane,
    Do,
    RollingOptions,
    Stop,
    check_plan,
    load_scenario,
    parse_formula,
    simulate,
)
from yards import FAULTS, mission

MODELS = pytest.mark.parametrize("model", ["move", "lane"])


def run(case, model="auto", delay=0.0):
    record = simulate(case, options=RollingOptions(model=model), delay=delay)
    return record, check_plan(case, record)


def three_doors(text, *missions):
    given = load_scenario(FAULTS / "enabler.yaml")
    return replace(given, spec=parse_formula(text), missions=missions)


def hitches(record):
    return Counter(a.trailer for each in record.trucks.values() for a in each if a.do is Do.HITCH)


@MODELS
@pytest.mark.parametrize("delay", [0.0, 1.0])
@pytest.mark.parametrize("name", ["enabler", "handover", "mutex_both", "late_long_stay"])
def test_a_formula_that_needs_forethought_holds(name, model, delay):
    record, verdict = run(load_scenario(FAULTS / f"{name}.yaml"), model, delay)
    assert verdict.passed, verdict.summary()
    assert (record.status, record.stats["fallbacks"]) == ("finished", {})


def test_a_booked_trailer_is_left_to_its_mission():
    _, verdict = run(load_scenario(FAULTS / "takes_booked_trailer.yaml"))
    assert (verdict.passed, verdict.late_stops) == (True, 0)


def test_two_doors_get_two_trailers_with_one_hitch_each():
    record, verdict = run(load_scenario(FAULTS / "hitches_twice.yaml"))
    assert verdict.passed
    assert list(hitches(record).values()) == [1, 1]


@MODELS
def test_another_trailer_is_brought_so_that_a_mission_need_not_wait(model):
    case = three_doors("G[0,7200] (at(T0,D0) -> at(T1,D1))", mission("T0", "D0"))
    record, verdict = run(case, model)
    assert verdict.passed
    assert hitches(record) == {"T0": 1, "T1": 1}
    assert verdict.longest_wait_s < 300


def test_a_clause_that_pins_a_trailer_hands_over_for_a_mission():
    case = three_doors("G[0,7200] (at(T0,P0) | at(T1,D1))", mission("T0", Stop("D0", stay_s=60)))
    _, verdict = run(case)
    assert (verdict.passed, verdict.longest_wait_s < 300) == (True, True)


@pytest.mark.parametrize(
    ("text", "missions", "reason"),
    [
        ("F[0,20] at(T0,D2)", [], "T0 cannot be at D2 before"),
        (
            "G[0,900] !at(T0,dock) & F[0,600] at(T0,D1)",
            [],
            "along with G[0,900] !at(T0, dock) (of spec)",
        ),
        (
            "F[0,600] at(T0,D0)",
            [mission("T0", Stop("P0", stay_s=3600), name="loading")],
            "T0 stays at P0 for loading until 3600 s",
        ),
    ],
)
def test_cannot_be_met_comes_with_its_proof(text, missions, reason):
    record, _ = run(three_doors(text, *missions))
    (failure,) = record.extra["failed_formulas"]
    assert "cannot be met" in failure["reason"]
    assert reason in failure["reason"]
    assert failure["at_s"] < 10


def test_a_closed_way_is_no_proof():
    given = three_doors("F[0,900] at(T0,D2)")
    case = replace(given, events=(CloseLane(0.0, ("r2", "D2"), 400.0),))
    record, verdict = run(case)
    assert (verdict.passed, record.status) == (True, "finished")


@pytest.mark.parametrize("seed", [*range(8), 38, 53])
def test_a_formula_read_off_a_slow_run_holds(seed):
    result = trial(seed)
    assert (result.passed, result.called_impossible) == (True, False), result.text
