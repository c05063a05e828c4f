"""A verdict as the commands and the launch files show it."""

from typing import TYPE_CHECKING

from truck_fleet_planner.model.flaws import listed
from truck_fleet_planner.model.scenario import Scenario

if TYPE_CHECKING:
    from truck_fleet_planner.check.verdict import Verdict


def print_verdict(scenario: Scenario, verdict: "Verdict") -> None:
    """Print what the checker found, the trailer that each call took, and the figures."""
    print(verdict.summary())
    calls = {mission.id for mission in scenario.missions if not isinstance(mission.trailer, str)}
    taken = {x.mission: x.trailer for x in verdict.stops if x.mission in calls and x.trailer}
    if taken:
        print(f"{'Chosen':<14} {listed(f'{name} for {call}' for call, name in taken.items())}")
    for name, text in verdict.figures.lines().items():
        print(f"{name:<14} {text}")
