"""Robots, drivers and road trucks in one yard: a busy day, and many runs in which drivers err."""

import argparse
import sys
from collections import Counter
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from time import process_time

from benchmarks.machine import describe
from benchmarks.tables import print_figures, print_table
from truck_fleet_planner.check.judge import check
from truck_fleet_planner.formats.scenario import parse_scenario, save_scenario
from truck_fleet_planner.model.plan import Status
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.planning.options import RollingOptions
from truck_fleet_planner.sim.run import simulate

_TESTS = Path(__file__).parents[1] / "test"
_HOUR_S = 3600


def busy_day(seed: int, hours: float, per_hour: float) -> Scenario:
    """Forty doors, three robots and three drivers, who each have two shifts with a break in each.

    A third of the arrivals are road trucks, which go to a door and out. The others are dropped at
    the gate, unloaded, and parked or sent out.
    """
    random, half_s = Random(seed), hours * _HOUR_S / 2
    trucks: list[dict] = [{"id": f"robot{n}", "at": f"B{n}"} for n in (1, 2, 3)]
    for n in (1, 2, 3):
        lunch_s = half_s * (0.3 + 0.12 * n)
        spans = (lunch_s, 1800), (half_s - 450, 900), (half_s + lunch_s, 1800)
        breaks = [{"from_s": from_s, "until_s": from_s + for_s} for from_s, for_s in spans]
        trucks.append({"id": f"driver{n}", "at": f"B{3 + n}", "driver": "human", "breaks": breaks})
    trailers, missions, at_s = [], [], 0.0
    while (at_s := at_s + random.expovariate(per_hour / _HOUR_S)) < 2 * half_s:
        name, is_road_truck = f"T{len(trailers) + 1}", len(trailers) % 3 == 0
        door = "cold" if random.random() < 0.15 else "dock"
        stops = [{"to": door, "latest_s": at_s + 1200, "stay_s": random.uniform(1500, 3600)}]
        if not is_road_truck and random.random() < 0.5:
            stops.append({"to": "parking", "stay_s": random.uniform(1800, 7200)})
        trailers.append(
            {"id": name, "at": "gate_in", "arrives_s": at_s, "self_driven": is_road_truck}
        )
        missions.append(
            {"id": f"m{name}", "trailer": name, "release_s": at_s, "leaves": True}
            | {"stops": [*stops, {"to": "departure"}]}
        )
    rating = {"battery_kwh": 150, "empty_kwh_per_km": 1.2, "loaded_kwh_per_km": 2.4, "aux_kw": 3}
    return parse_scenario(
        {"version": 1, "step_s": 5, "yard": str(_TESTS / "faults" / "forty_doors.yard.yaml")}
        | {"handling": {"hitch_s": 45, "unhitch_s": 35, "docking_s": 45}}
        | {"truck_defaults": rating | {"soc": 0.8}}
        | {"trucks": trucks, "trailers": trailers, "missions": missions}
    )


def _days(seeds: range, hours: float, per_hour: float) -> bool:
    rows, passed = [], True
    for seed in seeds:
        scenario, waits_s = busy_day(seed, hours, per_hour), []
        for policy in ("baseline", "milp"):
            began_s = process_time()
            record = simulate(scenario, options=RollingOptions(policy=policy), seed=seed)
            verdict = check(scenario, record)
            waits_s.append(verdict.mean_wait_s)
            passed &= verdict.passed and record.status is Status.FINISHED
            served = f"{verdict.served_stops} of {len(verdict.stops)}"
            figures = served, verdict.late_stops, len(verdict.faults), f"{waits_s[-1]:.0f} s"
            share, took = f"{waits_s[-1] / waits_s[0]:.2f}", f"{process_time() - began_s:.0f} s"
            on_site = f"{verdict.figures.totals()['mean_on_site_s'] / 60:.1f} min"
            rows.append([seed, policy, *figures, share, on_site, took])
    titles = "Served", "Late", "Broken rules", "Mean wait", "Of the baseline's"
    print_table(["Seed", "Policy", *titles, "Road trucks on site", "Processor time"], rows)
    return passed


def _mishaps(seeds: range) -> bool:
    """Run each of the tests' mixed yards twice: as `simulate` does, and with drivers by phone."""
    sys.path.insert(0, str(_TESTS))
    from phones import PhoneYard
    from random_yards import mixed_scenario

    totals = Counter[str]()
    for seed in seeds:
        scenario = mixed_scenario(seed)
        options = RollingOptions(policy="greedy" if seed % 5 else "milp")
        record = simulate(scenario, options=options, delay=seed % 2, seed=seed)
        with TemporaryDirectory() as folder:
            yard = PhoneYard(
                scenario, options, seed, Path(folder) / "state.db" if seed % 4 == 0 else None
            )
            runs = {
                "simulated": (scenario, record),
                "by phone": yard.run(restarts=2 * (seed % 4 == 0)),
            }
            yard.service.close()
        for name, (asked, done) in runs.items():
            verdict = check(asked, done)
            flaws = {
                "Broken rules": [*map(str, verdict.faults)],
                "Unfinished": [done.extra.get("stalled", "")]
                * (done.status is not Status.FINISHED),
                "Stops lost": [x.mission for x in verdict.stops if x.served_s is None],
                "Trailers given twice": [
                    x for x in yard.flaws if name == "by phone" and "twice" in x
                ],
                "Plans refused": [
                    x for x in done.stats["fallbacks"] if "refused" in x or "last" in x
                ],
            }
            for what, texts in flaws.items():
                if texts:
                    print(f"Seed {seed}, {name}: {what.lower()}: {texts[0]}", flush=True)
            totals.update({"Runs": 1, "Stops": len(verdict.stops)})
            totals.update({"Jobs taken back": len(done.extra.get("jobs_taken_back", ()))})
            said = [x for x in done.extra.get("changes", ()) if x["command"] == "ReportJob"]
            totals.update({"Reports of drivers": len(said)} | {x: len(y) for x, y in flaws.items()})
    print_figures(dict(totals))
    return not any(totals[what] for what in flaws)


def main() -> int:
    """Print the tables, and return 1 if a rule is broken or work is left."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=3)
    parser.add_argument("--hours", type=float, default=16)
    parser.add_argument("--per-hour", type=float, default=24, help="arrivals")
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--save", type=Path, help="write the first day as a scenario, and end")
    given = parser.parse_args()
    first = given.first_seed
    if given.save:
        save_scenario(busy_day(first, given.hours, given.per_hour), given.save)
        return 0
    print(f"{describe()}\n")
    days = not given.days or _days(range(first, first + given.days), given.hours, given.per_hour)
    return 0 if (not given.runs or _mishaps(range(first, first + given.runs))) and days else 1


if __name__ == "__main__":
    raise SystemExit(main())
