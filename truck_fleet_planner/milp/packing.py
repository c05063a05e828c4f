"""The move-level MILP: one tour for each truck, so that no haul is made twice."""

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
_TIMED_OUT = "the solver found no tours in time, so they were packed greedily"


class Packing(NamedTuple):
    """The chosen tours by index."""

    chosen: list[int]
    cut_short: bool = False
    fallback: str = ""
    """Why they were packed greedily, if the solver was meant to."""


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
    if solution.values is None:
        return Packing(pack_greedily(gains, uses, supply).chosen, True, _TIMED_OUT)
    chosen = np.flatnonzero(solution.values > 0.5).tolist()
    return Packing(chosen, solution.status is not Status.OPTIMAL)


def pack_greedily(
    gains: NDArray[np.float64], uses: NDArray[np.intp], supply: Sequence[int]
) -> Packing:
    """Take the best tour that still fits, until none does."""
    # The padding, -1, reads a last supply that never runs out.
    left, chosen = np.array([*supply, uses.size]), []
    for tour in np.argsort(-gains, kind="stable"):
        if (left[uses[tour]] > 0).all():
            left[uses[tour]] -= 1
            chosen.append(int(tour))
    return Packing(chosen)
