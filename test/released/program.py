"""A user's program, written against the whole Python API of the first release."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from truck_fleet_planner import (
    Action,
    Always,
    And,
    At,
    Breakdown,
    Cancel,
    CloseLane,
    Constant,
    Do,
    Eventually,
    ExclusiveGroup,
    Formula,
    Handling,
    HoldDock,
    InputError,
    Kind,
    Lane,
    Mission,
    Node,
    Not,
    Or,
    Plan,
    PlannerError,
    Presence,
    ReleaseTrailer,
    RollingOptions,
    Scenario,
    Status,
    Stop,
    Trailer,
    Truck,
    Until,
    Verdict,
    Weights,
    Yard,
    check_plan,
    horizon_s,
    load_plan,
    load_scenario,
    parse_formula,
    plan,
    save_plan,
    save_scenario,
    simulate,
)


def build(kind, /, **fields):
    """Make a value by position and by keyword, and read each field back."""
    made = kind(*fields.values())
    assert made == kind(**fields)
    assert {name: getattr(made, name) for name in fields} == fields
    return made


# Formulas
docked = build(At, trailer="T1", place="D1")
true = build(Constant, value=True)
assert build(Not, part=docked) == ~docked == parse_formula("!at(T1, D1)")
assert build(And, parts=(docked, true)) == docked & true
assert build(Or, parts=(docked, true)) == docked | true
stay = build(Always, from_s=0, to_s=10, part=docked)
spec = build(Eventually, from_s=0, to_s=80, part=stay)
assert isinstance(spec, Formula)
assert parse_formula(text="F[0,80] r(T1, 10, D1)") == spec
assert horizon_s(formula=spec) == 90
assert horizon_s(build(Until, from_s=0, to_s=30, hold=true, goal=stay)) == 40

# A scenario
assert [Kind.ROAD, Kind.DOCK, Kind.PARKING] == ["road", "dock", "parking"]
assert [Kind.ARRIVAL, Kind.DEPARTURE, Kind.CHARGER] == ["arrival", "departure", "charger"]
door = build(
    Node, id="D1", kind=Kind.DOCK, x=25, y=5, capacity=1, labels=("cold",), charge_kw=0, yaw=0.5
)
lane = build(Lane, source="a", target="D1", length_m=30, speed_mps=5, oneway=False, capacity=1)
assert door.stores_trailers and lane.travel_s == 6
yard = build(
    Yard,
    nodes=(Node("a", Kind.ROAD, 0, 0), Node("P1", Kind.PARKING, -50, 0), door),
    lanes=(Lane("P1", "a", 50, 5), lane),
    headway_s=1,
    vehicle_length_m=2,
    exclusive=(build(ExclusiveGroup, id="apron", nodes=("D1",), lanes=(("a", "D1"),)),),
)
assert (yard.node["D1"], yard.lane["D1", "a"], yard.places["cold"]) == (door, lane, {"D1"})
truck = build(
    Truck,
    id="y1",
    at="a",
    battery_kwh=100,
    empty_kwh_per_km=1,
    loaded_kwh_per_km=2,
    soc=0.5,
    reserve_soc=0.25,
    aux_kw=0,
    namespace="one",
)
assert truck.reserve_kwh == 25
stop = build(Stop, to="cold", earliest_s=0, latest_s=80, stay_s=10, until_released=False)
mission = build(
    Mission, id="m1", trailer="T1", stops=(stop,), release_s=0, priority=3, leaves=False
)
scenario = build(
    Scenario,
    step_s=10,
    yard=yard,
    trucks=(truck,),
    trailers=(build(Trailer, id="T1", at="P1", arrives_s=None),),
    missions=(mission,),
    handling=build(Handling, hitch_s=10, unhitch_s=6, docking_s=4),
    spec=spec,
    events=(),
    start=datetime(2026, 3, 2, 6),
)
disturbed = replace(
    scenario,
    spec=None,
    missions=(
        replace(mission, stops=(replace(stop, until_released=True),)),
        Mission("m2", "T1", (Stop("P1"),)),
    ),
    events=(
        build(Breakdown, at_s=1, truck="y1", for_s=5),
        build(CloseLane, at_s=2, lane=("D1", "a"), for_s=5),
        build(HoldDock, at_s=3, dock="D1", for_s=5),
        build(Cancel, at_s=4, mission="m2"),
        build(ReleaseTrailer, at_s=100, trailer="T1"),
    ),
)

# A plan by hand, and its verdict
assert [Do.DRIVE, Do.HITCH, Do.UNHITCH, Do.CHARGE] == ["drive", "hitch", "unhitch", "charge"]
assert [Status.OPTIMAL, Status.FEASIBLE, Status.INFEASIBLE] == ["optimal", "feasible", "infeasible"]
assert [Status.TIMED_OUT, Status.FINISHED, Status.UNFINISHED] == [
    "timed_out",
    "finished",
    "unfinished",
]
actions = (
    Action(Do.DRIVE, "a", "P1", 0, 10),
    build(Action, do=Do.HITCH, source="P1", target="P1", start_s=10, end_s=20, trailer="T1"),
    Action(Do.DRIVE, "P1", "a", 20, 30),
    Action(Do.DRIVE, "a", "D1", 30, 40),
    Action(Do.UNHITCH, "D1", "D1", 40, 50, "T1"),
)
by_hand = build(
    Plan,
    status=Status.FEASIBLE,
    trucks={"y1": actions},
    trailers={},
    stats={"tries": 1},
    extra={"by": "me"},
)
assert by_hand.end_s == 50
assert Plan(Status.FINISHED, {}, {"T1": build(Presence, enters_s=5, leaves_s=9)}).end_s == 9

verdict = check_plan(scenario=scenario, plan=by_hand)
assert verdict.ok and verdict.passed, verdict.summary()
assert "1 of 1 served" in verdict.summary()
assert (verdict.served_stops, verdict.on_time_stops, verdict.late_stops) == (1, 1, 0)
assert (verdict.on_time_weight, verdict.mean_wait_s, verdict.longest_wait_s) == (3, 50, 50)
assert (verdict.empty_m, verdict.loaded_m, round(verdict.lowest_soc, 6)) == (50, 80, 0.4979)
assert verdict == build(
    Verdict,
    status=Status.FEASIBLE,
    end_s=50,
    faults=(),
    stops=verdict.stops,
    cancelled=(),
    trucks=verdict.trucks,
    stands=verdict.stands,
    spec_fraction=1,
)
(result,) = verdict.stops
assert (result.mission, result.index, result.trailer, result.place) == ("m1", 0, "T1", "cold")
assert (result.priority, result.latest_s, result.node) == (3, 80, "D1")
assert (result.ready_s, result.served_s, result.ends_s, result.wait_s) == (0, 50, 60, 50)
assert result.served and result.on_time and not result.late
driven = verdict.trucks["y1"]
assert (driven.empty_m, driven.loaded_m, driven.battery[0]) == (50, 80, (0, 0.5))
assert driven.lowest_soc == verdict.lowest_soc
stand = verdict.stands["T1"][-1]
assert (stand.node, stand.from_s, stand.to_s) == ("D1", 50, float("inf"))

too_fast = replace(by_hand, trucks={"y1": (replace(actions[0], end_s=1), *actions[1:])})
(fault,) = check_plan(scenario, too_fast).faults
assert (fault.rule, fault.who, fault.where, fault.time_s) == ("driving", ("y1",), ("a", "P1"), 0)
assert fault.message in str(fault)

# Planning
weights = Weights(energy=0.4, moves=0.2, progress=0.9)
assert (weights.energy, weights.moves, weights.progress) == (0.4, 0.2, 0.9)
assert check_plan(scenario, plan(scenario)).passed
for method in ("full", "partial", "partial-progress", "receding", "receding-progress"):
    made = plan(
        scenario=replace(scenario, spec=None),
        method=method,
        time_limit_s=30,
        tie_break_s=5,
        solver="HIGHS",
        horizon_steps=12,
        weights=weights,
    )
    assert check_plan(scenario, made).on_time_stops == 1, method

# Simulating
ticks = []
options = RollingOptions(
    model="move", policy="milp", solver="HIGHS", time_limit_s=5, horizon_steps=None, progress=True
)
record = simulate(
    scenario=disturbed,
    options=options,
    delay=0.2,
    seed=1,
    progress=lambda now_s, ended: ticks.append((now_s, ended)),
)
assert record.status is Status.FINISHED and ticks[-1][1] == 2
assert check_plan(disturbed, record).passed
assert check_plan(disturbed, record).cancelled == ("m2",)
assert check_plan(scenario, simulate(scenario)).passed
assert simulate(disturbed, options=RollingOptions(policy="nearest")).status is Status.FINISHED

# Files and errors
with TemporaryDirectory() as name:
    folder = Path(name)
    for each, path in ((scenario, folder / "site.yaml"), (disturbed, f"{name}/site.json")):
        save_scenario(scenario=each, path=path)
        assert load_scenario(path) == each
    save_plan(plan=by_hand, path=folder / "plan.json")
    assert load_plan(path=folder / "plan.json") == by_hand
    (folder / "trailers.csv").write_text("id,at,arrives\nT2,P1,5 min\n")
    (folder / "missions.csv").write_text("id,trailer,release,to\nm3,T2,5 min,dock\n")
    more = load_scenario(
        path=folder / "site.yaml",
        missions=folder / "missions.csv",
        trailers=folder / "trailers.csv",
    )
    assert more.trailers[-1] == Trailer("T2", "P1", 300)
    assert more.missions[-1] == Mission("m3", "T2", (Stop("dock"),), 300)

try:
    simulate(replace(scenario, trucks=(replace(truck, at="nowhere"),)))
except InputError as error:
    assert isinstance(error, PlannerError) and isinstance(error, ValueError)
    assert "nowhere" in str(error)
else:
    raise AssertionError("a truck outside the yard was accepted")
