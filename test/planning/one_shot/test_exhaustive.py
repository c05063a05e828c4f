"""The one-shot optimum equals that of an exhaustive search on seeded tiny yards."""

from dataclasses import replace
from importlib.util import find_spec
from random import Random

import pytest

import yards
from exhaustive import best_weight
from truck_fleet_planner.check.judge import check
from truck_fleet_planner.model.fleet import Trailer
from truck_fleet_planner.model.missions import Stop
from truck_fleet_planner.model.plan import Status
from truck_fleet_planner.model.scenario import Handling
from truck_fleet_planner.planning.one_shot import plan

HORIZON = 9
LAYOUTS = (
    "P1-a-D1 a-C",
    "P1-a-D1 a-P2",
    "C-P1-D1-P2",
    "D1-a-D2 a-P1",
    "P1>a>D1>P2>P1 a-C",
    "D1-P1-D2 P1-C",
)


def tiny_scenario(seed):
    dice = Random(seed)
    roomy = {name: dice.choice((1, 1, 2)) for name in ("a", "P1", "P2")}
    layout = yards.yard(dice.choice(LAYOUTS), capacity=roomy, charge_kw=7200.0)
    lanes = [replace(lane, length_m=dice.choice((10.0, 10.0, 20.0, 25.0))) for lane in layout.lanes]
    layout = replace(layout, lanes=tuple(lanes))
    slots = [node.id for node in layout.nodes if node.stores_trailers]
    trucks = [
        yards.truck(
            f"y{number}",
            node.id,
            battery_kwh=10.0,
            soc=dice.choice((0.15, 0.4, 0.6, 1.0)),
            reserve_soc=0.2,
            empty_kwh_per_km=50.0,
            loaded_kwh_per_km=100.0,
            aux_kw=dice.choice((0.0, 0.0, 900.0)),
        )
        for number, node in enumerate(dice.sample(layout.nodes, dice.choice((1, 2, 2))))
    ]
    first, second = dice.sample(slots, 2)
    trailers = [Trailer("A", first), Trailer("B", second)]
    if dice.random() < 0.25:
        trailers[1] = Trailer("B", dice.choice(slots), arrives_s=dice.randint(0, 3))

    def stop():
        earliest_s = dice.choice((0, 0, 3))
        latest_s = dice.choice((None, earliest_s + dice.randint(2, 6)))
        return Stop(dice.choice(slots), earliest_s, latest_s, stay_s=dice.choice((0, 0, 1, 2)))

    missions = [
        yards.mission(
            name,
            *(stop() for _ in range(dice.randint(1, 2))),
            priority=dice.choice((1, 2, 2.5)),
            leaves=dice.random() < 0.3,
        )
        for name in "AB"[: dice.choice((1, 2, 2))]
    ]
    handling = Handling(*(dice.choice((0, 0, 1)) for _ in range(3)))
    return yards.scenario(layout, trucks, trailers, missions, handling=handling)


def thirsty_scenario(seed):
    """One truck that must charge, maybe from below its reserve, before late deadlines."""
    dice, base = Random(seed), tiny_scenario(seed)
    layout = yards.yard("P1-a-D1 C-a-P2", charge_kw=dice.choice((5400.0, 14400.0)))
    weak = replace(base.trucks[0], at=dice.choice("aC"), soc=dice.choice((0.1, 0.15, 0.3)))
    missions = [
        yards.mission(name, Stop(place, latest_s=dice.randint(6, 20)), priority=dice.choice((1, 2)))
        for name, place in (("A", "D1"), ("B", "P1"))
    ]
    return yards.scenario(layout, [weak], "A@P1 B@P2", missions, handling=base.handling)


def assert_optimal(scenario, seed, searched_steps, horizon_steps):
    solver = "SCIP" if seed % 4 == 0 and find_spec("pyscipopt") else "HIGHS"
    result = plan(
        scenario, horizon_steps=horizon_steps, solver=solver, tie_break_s=0, time_limit_s=280
    )
    verdict = check(scenario, result)
    assert (result.status, verdict.faults) == (Status.OPTIMAL, ())
    assert verdict.on_time_weight == best_weight(scenario, searched_steps)


@pytest.mark.parametrize("seed", range(19, 43))
def test_the_optimum_is_that_of_an_exhaustive_search(seed):
    assert_optimal(tiny_scenario(seed), seed, HORIZON, HORIZON)


@pytest.mark.parametrize("seed", [1, 2, *range(5, 12)])
def test_charging_is_exact_and_the_default_horizon_loses_nothing(seed):
    assert_optimal(thirsty_scenario(seed), seed, 24, None)
