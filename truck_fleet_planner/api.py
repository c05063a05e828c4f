"""The paper's five methods behind one function."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from time import monotonic

from truck_fleet_planner.errors import InputError, require_one_of
from truck_fleet_planner.model.plan import Plan
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.planning import one_shot
from truck_fleet_planner.planning.one_shot import Weights
from truck_fleet_planner.planning.options import RollingOptions
from truck_fleet_planner.sim.run import simulate

METHODS = (*one_shot.METHODS, "receding", "receding-progress")


def plan(
    scenario: Scenario,
    *,
    method: str = "partial",
    time_limit_s: float | None = None,
    tie_break_s: float | None = None,
    solver: str = "HIGHS",
    horizon_steps: int | None = None,
    weights: Weights = one_shot.PAPER_WEIGHTS,
) -> Plan:
    """Return a checked plan for the whole scenario.

    `full` puts every stop on time or names a conflict. `partial` puts the greatest weight of stops
    on time, and `partial-progress` also moves trailers towards their stops early. `receding` and
    `receding-progress` return the record of a rolling run on the lane-level model; for them the
    time limit and the horizon are those of each window, and the tie-break options play no part.
    """
    require_one_of("method", method, METHODS)
    if method in one_shot.METHODS:
        return one_shot.plan(
            scenario,
            method=method,
            time_limit_s=one_shot.TIME_LIMIT_S if time_limit_s is None else time_limit_s,
            tie_break_s=tie_break_s,
            solver=solver,
            horizon_steps=horizon_steps,
            weights=weights,
            rehearse=partial(_rehearse, solver),
        )
    options = RollingOptions(
        model="lane",
        solver=solver,
        time_limit_s=RollingOptions.time_limit_s if time_limit_s is None else time_limit_s,
        horizon_steps=horizon_steps,
        progress=method == "receding-progress",
    )
    return simulate(scenario, options=options)


def _rehearse(solver: str, scenario: Scenario, seconds: float) -> Iterator[Plan]:
    """Yield the record of a quick run and then of a better one, unless refused or out of time."""
    deadline = monotonic() + seconds

    def watch(_now_s: float, _ended: int) -> None:
        if monotonic() > deadline:
            raise TimeoutError

    with suppress(TimeoutError, InputError):
        yield simulate(scenario, options=RollingOptions(policy="nearest"), progress=watch)
        better = RollingOptions(model="move", solver=solver)
        yield simulate(scenario, options=better, progress=watch)
