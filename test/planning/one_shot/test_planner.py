from dataclasses import replace

import pytest

import yards
from truck_fleet_planner.check.judge import check
from truck_fleet_planner.errors import InputError
from truck_fleet_planner.model.fleet import Trailer
from truck_fleet_planner.model.missions import Stop
from truck_fleet_planner.model.plan import Do, Presence, Status
from truck_fleet_planner.model.scenario import Handling
from truck_fleet_planner.model.yard import ExclusiveGroup
from truck_fleet_planner.mtl.parser import parse_formula
from truck_fleet_planner.planning.one_shot import Weights, plan
from yards import mission, scenario, truck

TWO_DOORS = "D1-a-b-D2 a-P1 b-P2"


@pytest.fixture(params=["HIGHS", "SCIP"])
def solver(request):
    if request.param == "SCIP":
        pytest.importorskip("pyscipopt")
    return request.param


def optimum(given, **options):
    result = plan(given, **{"tie_break_s": 0, "time_limit_s": 200} | options)
    verdict = check(given, result)
    assert (result.status, verdict.faults) == (Status.OPTIMAL, ())
    return result, verdict


def actions(result, do):
    return [action for each in result.trucks.values() for action in each if action.do is do]


def by(place, latest_s, **details):
    return Stop(place, latest_s=latest_s, **details)


def rivals(**details):
    """One truck, and time for only one of two trailers."""
    missions = [mission("A", by("D1", 4)), mission("B", by("D2", 4), **details)]
    return scenario(TWO_DOORS, "y@a", "A@P1 B@P2", missions)


def test_the_heavier_request_wins_though_it_costs_more(solver):
    result, verdict = optimum(rivals(priority=1.001), solver=solver)
    assert [stop.mission for stop in verdict.stops if stop.on_time] == ["mB"]
    assert (result.stats["weight"], result.stats["gap"]) == (1.001, 0)


def test_full_names_a_smallest_conflict(solver):
    given = rivals()
    idle = replace(given, trailers=(Trailer("E", "P3"), *given.trailers))
    idle = replace(idle, yard=yards.yard(f"{TWO_DOORS} b-P3"))
    idle = replace(idle, missions=(mission("E", by("D1", 30)), *given.missions))
    result = plan(idle, method="full", solver=solver, time_limit_s=200)
    assert result.status is Status.INFEASIBLE
    assert result.stats["conflict"] == ["mA, stop 1: A to D1 by 4 s", "mB, stop 1: B to D2 by 4 s"]
    assert result.stats["conflict_is_smallest"]


def test_a_request_that_is_out_of_reach_is_a_conflict_by_itself():
    given = scenario(TWO_DOORS, "y@a", "A@P1 B@P2", [mission("A", "D1"), mission("B", by("D1", 2))])
    assert plan(given, method="full").stats["conflict"] == ["mB, stop 1: B to D1 by 2 s"]


def test_one_truck_trades_two_doors_without_deadlines(solver):
    missions = [mission("A", "D2"), mission("B", "D1")]
    given = scenario("D1-a-D2 a-P1", "y@a", "A@D1 B@D2", missions, handling=Handling(1, 1, 1))
    result, verdict = optimum(given, method="full", solver=solver)
    assert verdict.on_time_stops == 2
    assert result.stats["horizon_s"] >= result.end_s


def test_a_trailer_on_the_way_is_shunted():
    given = scenario("D1-a-P1-P2 a-P3", "y@a", "A@P2 B@P1", [mission("A", by("D1", 12))])
    result, verdict = optimum(given)
    assert verdict.on_time_stops == 1
    assert {hitch.trailer for hitch in actions(result, Do.HITCH)} == {"A", "B"}


def test_a_stay_may_be_far_longer_than_the_model():
    given = scenario(
        TWO_DOORS, "y@a", "A@P1", [mission("A", by("D1", 5, stay_s=86_400), leaves=True)]
    )
    result, _ = optimum(given)
    assert 86_403 <= result.trailers["A"].leaves_s <= 86_405 <= result.stats["horizon_s"]


def test_a_late_stop_is_served_for_the_sake_of_the_next():
    given = scenario(TWO_DOORS, "y@a", "A@P1", [mission("A", by("D1", 1), by("D2", 9))])
    assert [(stop.served, stop.on_time) for stop in optimum(given)[1].stops] == [
        (True, False),
        (True, True),
    ]


def test_a_trailer_leaves_to_make_room_and_another_enters_when_it_can():
    trailers = [Trailer("A", "I"), Trailer("B", "I", arrives_s=0.5)]
    missions = [mission(name, by("O", 8), leaves=True) for name in "AB"]
    result, verdict = optimum(scenario("I-a-O", "y@a", trailers, missions))
    assert verdict.on_time_stops == 2
    assert result.trailers["A"] == Presence(leaves_s=3)
    assert result.trailers["B"].enters_s >= 2


def test_a_truck_charges_just_when_it_must(solver):
    def with_charge(soc):
        weak = truck("y", "a", battery_kwh=0.2, soc=soc)
        return scenario("D1-a-P1 a-C", [weak], "A@P1", [mission("A", by("D1", 9))])

    for soc, charges in ((0.2, True), (0.35, False)):
        result, verdict = optimum(with_charge(soc), solver=solver, tie_break_s=60)
        assert verdict.on_time_stops == 1
        assert bool(actions(result, Do.CHARGE)) is charges


def test_a_plan_ends_before_an_idle_truck_runs_down():
    idler = truck("z", "P2", battery_kwh=1.0, soc=0.15, aux_kw=36.0)
    missions = [mission("A", by("D1", 20, stay_s=10), by("P1", 30))]
    _, verdict = optimum(scenario(TWO_DOORS, [truck("y", "a"), idler], "A@P1", missions))
    assert verdict.on_time_stops == 1


def test_tie_breaks_leave_no_needless_drive():
    given = scenario(TWO_DOORS, "y@b z@P1", "A@P1 B@P2", [mission("A", by("D1", 12))])
    result, _ = optimum(given, tie_break_s=60)
    assert [(a.do, a.start_s) for a in result.trucks["z"]] == [
        (Do.HITCH, 0), (Do.DRIVE, 0), (Do.DRIVE, 1), (Do.UNHITCH, 2),
    ]  # fmt: skip
    assert not result.trucks["y"]
    assert result.stats["tie_break_gap"] < 0.01


def test_progress_brings_a_hopeless_trailer_closer():
    given = scenario(
        TWO_DOORS, "y@a", "A@P1 B@P2", [mission("A", by("D1", 9)), mission("B", by("D2", 1))]
    )
    for method, node in (("partial", "P2"), ("partial-progress", "D2")):
        _, verdict = optimum(given, method=method, tie_break_s=60, weights=Weights(energy=0.05))
        assert verdict.stands["B"][-1].node == node


def test_the_spec_holds_even_at_the_cost_of_a_request(solver):
    spec = parse_formula("G[0,20] !at(B, D2) & F[0,9] r(A, 2, D2)")
    given = replace(rivals(priority=5), spec=spec)
    _, verdict = optimum(given, solver=solver)
    assert (verdict.on_time_weight, verdict.spec_fraction) == (1, 1)


def test_no_trailer_stands_where_none_has_been():
    given = scenario(
        TWO_DOORS, "y@D1", "A@P1", spec=parse_formula("F[4,4] (at(A, D1) & at(A, P1))")
    )
    result = plan(given)
    assert result.status is Status.INFEASIBLE
    assert result.stats["conflict"][0].startswith("spec: F[4,4]")


@pytest.mark.parametrize(
    ("spacing", "on_time"),
    [
        ({}, 2),
        ({"headway_s": 1.0}, 2),
        ({"headway_s": 1.5}, 1),
        ({"vehicle_length_m": 10.0}, 2),
        ({"vehicle_length_m": 15.0}, 1),
        ({"exclusive": (ExclusiveGroup("g", ("a", "b"), (("a", "b"),)),)}, 1),
        ({"lane_capacity": 1}, 1),
    ],
)
def test_spacing_parts_a_convoy(spacing, on_time):
    spacing = dict(spacing)
    capacity = spacing.pop("lane_capacity", None)
    layout = yards.yard("P1-a-b-P2", capacity={"P1": 2, "P2": 2}, length_m=20.0, **spacing)
    layout = replace(layout, lanes=tuple(replace(lane, capacity=capacity) for lane in layout.lanes))
    given = scenario(
        layout, "y@P1 z@P1", "A@P1 B@P1", [mission(name, by("P2", 7)) for name in "AB"]
    )
    assert optimum(given)[1].on_time_stops == on_time


def test_a_ring_is_planned_only_if_a_request_needs_it():
    def merry_go_round(latest_s):
        missions = [
            mission(a, by(b, latest_s)) for a, b in zip("ABE", ("P2", "P3", "P1"), strict=True)
        ]
        return scenario("P1>P2>P3>P1 P1>a>P2", "x@P1 y@P2 z@P3", "A@P1 B@P2 E@P3", missions)

    for latest_s, together in ((1, True), (4, False)):
        result, verdict = optimum(merry_go_round(latest_s))
        starts = [
            drive.start_s
            for drive in actions(result, Do.DRIVE)
            if "a" not in (drive.source, drive.target)
        ]
        assert verdict.on_time_stops == 3
        assert any(starts.count(start_s) == 3 for start_s in starts) is together


def test_nothing_to_do_is_an_optimal_plan():
    result, _ = optimum(scenario(TWO_DOORS, "y@a"), tie_break_s=60)
    assert result.trucks == {"y": ()}


def test_no_time_is_not_infeasibility():
    assert plan(rivals(), method="full", time_limit_s=1e-9).status is Status.TIMED_OUT


def test_a_model_too_large_is_refused():
    given = scenario(TWO_DOORS, "y@a", "A@P1", [mission("A", Stop("D1", earliest_s=1e7))])
    with pytest.raises(InputError, match=r"about [\d,]+ variables.*`simulate`"):
        plan(given)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "ful"}, "did you mean 'full'"),
        ({"time_limit_s": float("nan")}, "time limit"),
        ({"tie_break_s": -1}, "tie-breaks"),
        ({"horizon_steps": 0}, "horizon"),
        ({"solver": "ECOS"}, "mixed-integer"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        plan(rivals(), **options)


def test_a_stop_without_a_deadline_does_not_hinder_the_proof():
    # B is missed for the sake of A, which is due later, and C makes the whole model too large.
    missions = [
        mission("A", by("D1", 6), priority=2),
        mission("B", by("D2", 5)),
        mission("C", Stop("P3", stay_s=20_000)),
    ]
    given = scenario("D1-a-b-D2 a-P1 b-P2 b-P3", "y@a", "A@P1 B@P2 C@P3", missions)
    assert optimum(given)[0].stats["weight"] == 3
