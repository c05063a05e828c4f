"""`plan --method partial` against one solve of the layered flow, on variants of the paper yard."""

from argparse import ArgumentParser
from dataclasses import replace
from random import Random

from benchmarks.machine import describe
from benchmarks.paper import case, timed_command
from benchmarks.paper_reference import layered_flow
from benchmarks.tables import print_table
from truck_fleet_planner import Scenario, Status
from truck_fleet_planner.model.yard import Kind

_LIMIT_S = 60.0


def variation(seed: int) -> Scenario:
    """Keep some of a case's trucks and requests, and start the trucks on other roads."""
    random, scenario = Random(seed), case(1 + seed % 2)
    roads = [node.id for node in scenario.yard.nodes if node.kind is Kind.ROAD]
    starts = random.sample(roads, random.randint(2, len(scenario.trucks)))
    trucks = tuple(
        replace(truck, at=at) for truck, at in zip(scenario.trucks, starts, strict=False)
    )
    missions = random.sample(scenario.missions, random.randint(3, len(scenario.missions)))
    return replace(scenario, trucks=trucks, missions=tuple(missions))


def _row(seed: int) -> list[object]:
    scenario = variation(seed)
    command_s, stats = timed_command(scenario, "partial")
    flow = layered_flow(scenario, _LIMIT_S)
    proved = flow.status is Status.OPTIMAL
    return [
        len(scenario.trucks),
        len(scenario.missions),
        f"{command_s:.1f} s",
        f"{stats['solve_s']:.1f} s",
        f"{flow.seconds:.1f} s" if proved else f"not in {flow.seconds:.0f} s",
    ]


def main() -> None:
    """Print a row for each variation."""
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--yards", type=int, default=10)
    seeds = range(parser.parse_args().yards)
    print(f"{describe()}\n")
    titles = ["Trucks", "Requests", "Whole command", "Its planning", "Layered flow"]
    print_table(titles, map(_row, seeds))


if __name__ == "__main__":
    main()
