"""The move-level MILP: one tour for each truck, so that no move is made twice."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from truck_fleet_planner.milp.program import Program
from truck_fleet_planner.milp.solver import solve
from truck_fleet_planner.model.plan import Status

_GAP = 0.002
_WHOLE = 1e-6


class Packing(NamedTuple):
    """The chosen tours by index, or None if the solver found nothing in time."""

    chosen: list[int] | None
    cut_short: bool


def pack(
    gains: NDArray[np.float64],
    uses: NDArray[np.intp],
    supply: Sequence[int],
    solver: str,
    time_limit_s: float,
) -> Packing:
    """Choose the tours of greatest total gain that use no more of anything than its supply.

    Each row of `uses` numbers the things that one tour takes up, padded with -1.
    """
    program = Program()
    for gain in gains.tolist():
        program.variable(-gain)
    for thing, count in enumerate(supply):
        if users := np.flatnonzero((uses == thing).any(axis=1)).tolist():
            program.require(((tour, 1.0) for tour in users), upper=count)
    # The relaxation is mostly whole already, and solving it is many times quicker.
    solve_within = partial(solve, program, solver=solver, time_limit_s=time_limit_s / 2, lean=True)
    solution = solve_within(relaxed=True)
    if solution.values is None or np.abs(solution.values - solution.values.round()).max() > _WHOLE:
        solution = solve_within(gap=_GAP)
    chosen = None if solution.values is None else np.flatnonzero(solution.values > 0.5).tolist()
    return Packing(chosen, solution.status is not Status.OPTIMAL)
