"""The lane-level window, alone and as the only planner of a run."""

from dataclasses import replace
from math import inf

import pytest

import yards
from truck_fleet_planner.check.judge import check
from truck_fleet_planner.core.snapshot import (
    Ban,
    Duty,
    Goal,
    Snapshot,
    TrailerState,
    TruckState,
)
from truck_fleet_planner.model.fleet import Trailer
from truck_fleet_planner.model.missions import Stop
from truck_fleet_planner.model.plan import Do, Status
from truck_fleet_planner.model.scenario import Handling
from truck_fleet_planner.model.yard import ExclusiveGroup
from truck_fleet_planner.planning.options import RollingOptions
from truck_fleet_planner.planning.rolling import RollingPlanner
from truck_fleet_planner.sim.run import simulate
from yards import mission, scenario, truck

OPTIONS = RollingOptions(model="lane", time_limit_s=120)
TWO_DOORS = "D1-a-b-D2 a-P1 b-P2"


def road(length):
    return "-".join(f"r{number}" for number in range(length))


def bound_for(node, target, bans=(), **details):
    return TrailerState(
        node, 0.0, (Goal("m", frozenset([target]), **{"ready_s": 0} | details),), bans
    )


def window(layout, trucks, trailers, options=OPTIONS, **state):
    """Plan one window, with no help from the other model."""
    trucks = {
        name: TruckState(at, 100.0) if isinstance(at, str) else at for name, at in trucks.items()
    }
    case = scenario(layout, [truck(name, each.node) for name, each in trucks.items()])
    schedule = RollingPlanner(case, options).replan(Snapshot(0.0, trucks, trailers, **state))
    assert (schedule.model, schedule.fallback) == ("lane", "")
    return schedule


def drops(result):
    return [(step.trailer, step.target) for step in result.steps if step.do is Do.UNHITCH]


def test_idle_trucks_stay_where_they_are():
    result = window(TWO_DOORS, {"y": "a", "z": "P2"}, {"A": bound_for("P1", "D1")})
    assert drops(result) == [("A", "D1")]
    assert {step.truck for step in result.steps} == {"y"}
    idle = window(TWO_DOORS, {"y": "a"}, {"A": TrailerState("P1")})
    assert (idle.steps, idle.replan_at_s) == ((), inf)


def test_a_firm_goal_comes_before_a_heavy_mission():
    trailers = {"A": bound_for("P1", "D1", weight=50), "B": bound_for("P2", "D2", firm=True)}
    assert drops(window(TWO_DOORS, {"y": "a"}, trailers))[0] == ("B", "D2")


def test_a_deadline_that_can_be_met_comes_first():
    trailers = {"A": bound_for("P1", "D1"), "B": bound_for("P2", "D2", latest_s=4)}
    assert drops(window(TWO_DOORS, {"y": "a"}, trailers))[0] == ("B", "D2")


def test_a_trailer_is_taken_from_where_it_will_be_banned():
    bans = (Ban(frozenset(["D1", "P1"]), 8, 100),)
    assert drops(window(TWO_DOORS, {"y": "a"}, {"A": TrailerState("D1", bans=bans)})) == [
        ("A", "P2")
    ]


def test_a_banned_goal_waits_for_the_end_of_the_ban():
    trailers = {"A": bound_for("P1", "D1", (Ban(frozenset(["D1"]), 0, 500),))}
    result = window(TWO_DOORS, {"y": "a"}, trailers)
    assert not result.steps
    assert 400 < result.replan_at_s < 500


def test_closures_and_stopped_trucks_are_driven_round():
    trucks = {"y": "P1", "z": TruckState("c", 100.0, duty=Duty.STOPPED)}
    closed = frozenset([("a", "b")])
    result = window(
        "P1-a-b-D1 a-c-b a-d-e-b", trucks, {"A": bound_for("P1", "D1")}, closed_lanes=closed
    )
    assert [step.target for step in result.steps if step.do is Do.DRIVE] == [
        "a",
        "d",
        "e",
        "b",
        "D1",
    ]


def test_a_truck_off_duty_only_ends_its_haul():
    trucks = {"y": TruckState("a", 100.0, "A", Duty.OFF)}
    trailers = {"A": bound_for(None, "D2"), "B": bound_for("P2", "D1")}
    assert drops(window(TWO_DOORS, trucks, trailers)) == [("A", "D2")]


def test_no_ring_is_planned():
    ring = {"x": ("a", "A", "D2"), "y": ("b", "B", "D3"), "z": ("c", "E", "D1")}
    trucks = {name: TruckState(at, 100.0, load) for name, (at, load, _) in ring.items()}
    trailers = {load: bound_for(None, door) for _, load, door in ring.values()}
    assert window("a>b>c>a a-D1 b-D2 c-D3", trucks, trailers).steps


def test_only_the_progress_term_sees_a_far_trailer():
    far = f"P1-{road(40)}-D1", {"y": "r39"}, {"A": bound_for("P1", "D1")}
    assert [step.target for step in window(*far).steps][:2] == ["r38", "r37"]
    assert not any(step.pinned for step in window(*far).steps)
    assert all(step.pinned for step in window(*far, replace(OPTIONS, progress=False)).steps)


def nearly_empty():
    layout = yards.yard("D1-a-b-c-D2 a-P1 b-C c-P2", length_m=100)
    trucks = [truck(name, at, battery_kwh=5, soc=0.17, aux_kw=1) for name, at in ("ya", "zc")]
    missions = [mission("A", *["D2", "P1"] * 3), mission("B", *["D1", "P2"] * 3)]
    return scenario(layout, trucks, "A@P1 B@P2", missions)


def spaced():
    group = ExclusiveGroup("crossing", ("a", "b"), (("a", "b"),))
    layout = yards.yard(TWO_DOORS, headway_s=1.5, vehicle_length_m=8, exclusive=(group,))
    return scenario(layout, "y@P1 z@P2", "A@P1 B@P2", [mission("A", "D2"), mission("B", "D1")])


TRADE = "A@D1 B@D2", [mission("A", "D2"), mission("B", "D1")]
HARD_YARDS = {
    "far away": scenario(f"P1-{road(15)}-D1", "y@r14", "A@P1", [mission("A", "D1")]),
    "trade with one truck": scenario("D1-a-b-D2 a-c-P1", "y@c", *TRADE),
    "trade with no slot": scenario("D1-a-b-D2 a-c-b", "y@c z@a", *TRADE),
    "blocked door": scenario(
        "D1-a-b-P1 b-P2", "y@a", "A@P1 B@D1", [mission("A", "D1")], handling=Handling(3, 2, 2)
    ),
    "blocked row": scenario("D1-a-P1-P2 a-P3", "y@a", "A@P2 B@P1", [mission("A", "D1")]),
    "idle trucks in the lane": scenario(
        f"P1-{road(9)}-D1 r0-P2 r0-P3", "y@P1 i@r4 j@r7", "A@P1", [mission("A", "D1")]
    ),
    "head on": scenario(
        f"P1-{road(14)}-P2 r0-D1 r13-D2",
        "y@P1 z@P2",
        "A@P1 B@P2",
        [mission("A", "D2"), mission("B", "D1")],
    ),
    "queue for a door": scenario(
        "D1-a-b-c a-P1 b-P2 c-P3",
        "y@c z@b",
        "A@P1 B@P2 E@P3",
        [mission(name, Stop("D1", stay_s=300)) for name in "ABE"],
    ),
    "full gate": scenario(
        "I-a-D1 a-P1", "y@a", [Trailer("B", "I"), Trailer("A", "I", 2.0)], [mission("A", "D1")]
    ),
    "nearly empty": nearly_empty(),
    "spaced": spaced(),
}


@pytest.mark.parametrize(
    ("name", "solver"), [*((name, "HIGHS") for name in HARD_YARDS), ("blocked door", "SCIP")]
)
def test_a_hard_yard_is_finished_without_the_other_model(name, solver):
    if solver == "SCIP":
        pytest.importorskip("pyscipopt")
    run = simulate(HARD_YARDS[name], options=replace(OPTIONS, solver=solver))
    assert check(HARD_YARDS[name], run).passed
    assert (run.status, run.stats["fallbacks"]) == (Status.FINISHED, {})
