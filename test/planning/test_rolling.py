"""What holds of every rolling planner's answers."""

import pytest

from truck_fleet_planner import InputError, RollingOptions, RollingWeights, check_plan, simulate
from truck_fleet_planner.core.snapshot import (
    Goal,
    Purpose,
    Snapshot,
    TaskKind,
    TrailerState,
    TruckState,
)
from truck_fleet_planner.milp import packing
from truck_fleet_planner.milp.solver import Solution
from truck_fleet_planner.model.plan import Status
from truck_fleet_planner.planning.rolling import RollingPlanner
from yards import mission, scenario, truck

YARD = "D1-a-b-D2 a-P1 b-P2"
LATE = mission("A", "D1", release_s=100)


def replan(model, trailers):
    planner = RollingPlanner(scenario(YARD, "y@b"), RollingOptions(model=model))
    return planner.replan(Snapshot(0.0, {"y": TruckState("b", 100.0)}, trailers))


def bound_for(node, target):
    return TrailerState(node, 0.0, (Goal("m", frozenset([target]), 0.0),))


@pytest.mark.parametrize("model", ["lane", "move"])
def test_the_drive_to_a_trailer_already_names_its_mission(model):
    steps = replan(model, {"A": bound_for("P1", "D1")}).steps
    assert (steps[0].trailer, steps[0].purpose) == (None, Purpose(TaskKind.HAUL, "D1", "A", "m"))
    assert all(step.purpose for step in steps)


@pytest.mark.parametrize("model", ["lane", "move"])
def test_a_shunt_names_the_mission_that_it_makes_room_for(model):
    steps = replan(model, {"A": bound_for("P1", "D1"), "B": TrailerState("D1")}).steps
    assert steps[0].purpose == Purpose(TaskKind.SHUNT, "P2", "B", "m")


def test_tours_are_packed_greedily_when_the_solver_finds_nothing_in_time(monkeypatch):
    monkeypatch.setattr(packing, "solve", lambda *_, **__: Solution(Status.TIMED_OUT))
    case = scenario(YARD, "y@a z@b", "A@P1 B@P2", [mission("A", "D2"), mission("B", "D1")])
    hurried = simulate(case, options=RollingOptions(model="move"))
    assert check_plan(case, hurried).passed
    assert hurried.trucks == simulate(case, options=RollingOptions(policy="greedy")).trucks
    assert ["greedily" in cause for cause in hurried.stats["fallbacks"]] == [True]


@pytest.mark.parametrize(
    "bad", [{"empty_second": -1}, {"keep_plug_soc": 70}, {"tour_length": 2.5}, {"firm": "high"}]
)
def test_a_bad_weight_is_refused_by_name(bad):
    with pytest.raises(InputError, match=f"weights.{next(iter(bad))} must be"):
        RollingWeights(**bad)


def test_a_weight_changes_what_is_planned():
    case = scenario("C1-a-b-c-D1 b-P1", [truck("y", "c", soc=0.8)], "A@P1", [LATE])

    def charges(**weights):
        options = RollingOptions(model="move", weights=RollingWeights(**weights))
        return [a for a in simulate(case, options=options).trucks["y"] if a.do == "charge"]

    assert charges(idle_charge_second=5, empty_second=0)
    assert not charges(top_up_below_soc=0.5)
