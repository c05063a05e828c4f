"""Random formulas that can be met by construction, and how many a rolling run does meet.

Each is true of a legal run at half speed, and false if nothing moves.
"""

import argparse
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from multiprocessing import get_context
from random import Random
from time import process_time
from typing import NamedTuple

from benchmarks.machine import describe
from benchmarks.tables import print_table
from truck_fleet_planner import (
    Always,
    And,
    At,
    Eventually,
    Formula,
    Handling,
    Mission,
    RollingOptions,
    Scenario,
    Stop,
    Trailer,
    Until,
    check_plan,
    simulate,
)
from truck_fleet_planner.generator.scenario import generate
from truck_fleet_planner.mtl.monitor import holds
from truck_fleet_planner.mtl.parser import format_formula
from truck_fleet_planner.mtl.signals import Stand, signal_of

Stands = Mapping[str, Sequence[Stand]]


class Trial(NamedTuple):
    """How one formula fared."""

    seed: int
    yard: str
    held: bool
    passed: bool
    """It held, no rule was broken and every mission was done."""
    called_impossible: bool
    cpu_s: float
    text: str


def case(seed: int) -> Scenario:
    """Return a yard with a formula and up to two missions. Odd seeds have about 100 nodes."""
    random = Random(seed)
    size = {"doors": 20, "slots": 50, "trucks": 3} if seed % 2 else {"doors": 4, "slots": 7}
    size.setdefault("trucks", random.randint(1, 3))
    made = generate(hours=0.1, seed=seed, **size)
    stores = [node.id for node in made.yard.nodes if node.kind in ("dock", "parking")]
    starts = random.sample(stores, len(stores) // 2)
    trailers = tuple(Trailer(f"T{number}", at) for number, at in enumerate(starts))
    trucks = tuple(replace(truck, soc=1.0) for truck in made.trucks)
    missions = [_mission(random, x.id, stores) for x in trailers[: random.randint(2, 4)]]
    yard = replace(made, trucks=trucks, trailers=trailers, missions=tuple(missions), events=())
    slow = _at_half_speed(yard)
    verdict = check_plan(slow, simulate(slow, options=RollingOptions(policy="nearest")))
    assert verdict.passed, verdict.summary()
    spec = _Reader(random, yard, verdict.stands, verdict.end_s).formula()
    return replace(yard, missions=tuple(missions[: random.choice([0, 0, 1, 2])]), spec=spec)


def _mission(random: Random, trailer: str, stores: list[str]) -> Mission:
    places = random.sample(stores, random.randint(1, 3))
    stops = tuple(Stop(place, stay_s=random.choice([30, 120, 600])) for place in places)
    return Mission(f"m{trailer}", trailer, stops)


def _at_half_speed(scenario: Scenario) -> Scenario:
    lanes = tuple(replace(lane, speed_mps=lane.speed_mps / 2) for lane in scenario.yard.lanes)
    handling = Handling(*(2 * seconds for seconds in vars(scenario.handling).values()))
    return replace(scenario, yard=replace(scenario.yard, lanes=lanes), handling=handling)


class _Reader:
    """Draws formulas until one is true of a run."""

    def __init__(self, random: Random, scenario: Scenario, stands: Stands, end_s: float) -> None:
        self._random, self._scenario, self._end_s = random, scenario, end_s
        still = {x.id: [Stand(x.at, 0.0, float("inf"))] for x in scenario.trailers}
        self._run, self._still = (
            signal_of(x, scenario.yard, scenario.step_s) for x in (stands, still)
        )
        self._stands = [(x, each) for x in stands if len(stands[x]) > 1 for each in stands[x]]

    def formula(self) -> Formula:
        """Return one to three clauses, of which the first is false if nothing moves."""
        step_s, count, found = self._scenario.step_s, self._random.randint(1, 3), list[Formula]()
        while len(found) < count:
            shape = self._random.randrange(10)
            for clause in (self._clause(shape) for _ in range(200)):
                idle = holds(clause, self._still, step_s)
                if holds(clause, self._run, step_s) and (found or not idle):
                    found.append(clause)
                    break
        return And(tuple(found)) if count > 1 else found[0]

    def _clause(self, shape: int) -> Formula:
        atom, window, whole = self._atom, self._window, (0.0, self._time_s(2.0))
        stay = Always(0, self._random.choice([0, 30, 120]), atom())
        return [
            Eventually(*window(), stay),
            Always(*window(), atom()),
            Eventually(*window(), stay) | Eventually(*window(), atom()),
            Eventually(*window(), atom() & Eventually(*window(), stay)),
            Until(*window(), ~atom(), atom()),
            Always(*whole, ~atom() | Eventually(0, self._time_s(), atom())),
            Always(*whole, ~(atom() & atom())),
            Always(*window(), atom() | atom()),
            self._any(2),
            self._any(3),
        ][shape]

    def _any(self, depth: int) -> Formula:
        if depth == 0:
            return self._atom() if self._random.random() < 0.7 else ~self._atom()
        one, other, window = self._any(depth - 1), self._any(depth - 1), self._window()
        timed = [Always(*window, one), Eventually(*window, one), Until(*window, one, other)]
        return self._random.choice([one & other, one | other, *timed])

    def _atom(self) -> At:
        trailer, stand = self._random.choice(self._stands)
        kind = self._scenario.yard.node[stand.node].kind.value
        return At(trailer, stand.node if self._random.random() < 0.7 else kind)

    def _time_s(self, share: float = 1.0) -> float:
        return round(self._random.uniform(0, share * self._end_s), -1)

    def _window(self) -> tuple[float, float]:
        first_s = self._random.choice([0.0, self._time_s()])
        return first_s, first_s + self._time_s()


def trial(seed: int, model: str = "auto") -> Trial:
    """Run one case at full speed, and judge it with the checker."""
    scenario, began_s = case(seed), process_time()
    record = simulate(scenario, options=RollingOptions(model=model))
    verdict, failures = check_plan(scenario, record), record.extra.get("failed_formulas", ())
    assert scenario.spec is not None
    return Trial(
        seed,
        "about 100 nodes" if seed % 2 else "small",
        verdict.spec_fraction == 1,
        verdict.passed,
        any("cannot be met" in each["reason"] for each in failures),
        process_time() - began_s,
        format_formula(scenario.spec),
    )


def main() -> None:
    """Print each formula that failed, and then the totals."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--formulas", type=int, default=500)
    parser.add_argument("--first-seed", type=int, default=20_000)
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()
    print(f"{describe()}\n")
    totals: dict[str, Counter[str]] = {}
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.formulas)
    with get_context("spawn").Pool(arguments.jobs) as pool:
        for each in pool.imap_unordered(trial, seeds):
            if not each.passed or each.called_impossible:
                print(each, flush=True)
            figures = (1, each.held, each.passed, each.called_impossible, each.cpu_s)
            titles = ("Formulas", "Held", "And missions done", "Called impossible", "CPU seconds")
            totals.setdefault(each.yard, Counter()).update(dict(zip(titles, figures, strict=True)))
    rows = ([yard, *map(round, each.values())] for yard, each in sorted(totals.items()))
    print_table(["Yards", *titles], rows)


if __name__ == "__main__":
    main()
