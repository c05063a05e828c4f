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


class Packing(NamedTuple):
    """The chosen tours by index."""

    chosen: list[int]
    cut_short: bool = False
    fallback: str = ""
    """Why they were packed greedily, if the solver was meant to."""


def packing_program(
    gains: NDArray[np.float64], uses: NDArray[np.intp], supply: Sequence[int]
) -> Program:
    """Ask for the tours of greatest total gain that use no more of anything than its supply.

    Each row of `uses` numbers the things that one tour takes up, padded with -1.
    """
    program = Program()
    for gain in gains.tolist():
        program.variable(-gain)
    for thing, count in enumerate(supply):
        if users := np.flatnonzero((uses == thing).any(axis=1)).tolist():
            program.require(((tour, 1.0) for tour in users), upper=count)
    return program


def pack(program: Program, tours: int, solver: str, time_limit_s: float) -> Packing | None:
    """Solve a program whose first variables are tours. Return None if nothing is found in time."""
    # The relaxation is mostly whole already, and solving it is many times quicker.
    solve_within = partial(solve, program, solver=solver, time_limit_s=time_limit_s / 2, lean=True)
    solution = solve_within(relaxed=True)
    values = None if solution.values is None else solution.values[program.integer]
    if values is None or np.abs(values - values.round()).max() > _WHOLE:
        solution = solve_within(gap=_GAP)
    if solution.values is None:
        return None
    chosen = np.flatnonzero(solution.values[:tours] > 0.5).tolist()
    return Packing(chosen, solution.status is not Status.OPTIMAL)


def pack_greedily(
    gains: NDArray[np.float64], uses: NDArray[np.intp], supply: Sequence[int], fallback: str = ""
) -> Packing:
    """Take the best tour that still fits, until none does."""
    # The padding, -1, reads a last supply that never runs out.
    left, chosen = np.array([*supply, uses.size]), []
    for tour in np.argsort(-gains, kind="stable"):
        if (left[uses[tour]] > 0).all():
            left[uses[tour]] -= 1
            chosen.append(int(tour))
    return Packing(chosen, bool(fallback), fallback)
