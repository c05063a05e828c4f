"""The move-level MILP: one tour for each truck, so that no move is made twice."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from truck_fleet_planner.milp.program import Program
from truck_fleet_planner.milp.solver import solve
from truck_fleet_planner.model.plan import Status

_GAP = 0.002
_WHOLE = 1e-6


class Column(NamedTuple):
    """A tour, as its worth and the things that it uses up: its truck, trailers and a charger."""

    gain: float
    uses: tuple[Hashable, ...]


class Packing(NamedTuple):
    """The chosen columns by index, or None if the solver found nothing in time."""

    chosen: list[int] | None
    cut_short: bool


def pack(
    columns: Sequence[Column], supply: Mapping[Hashable, int], solver: str, time_limit_s: float
) -> Packing:
    """Choose the columns of greatest total gain. There is one of each thing not in `supply`."""
    users: dict[Hashable, list[int]] = defaultdict(list)
    program = Program()
    for column in columns:
        variable = program.variable(-column.gain)
        for thing in column.uses:
            users[thing].append(variable)
    for thing, variables in users.items():
        program.require(((each, 1.0) for each in variables), upper=supply.get(thing, 1))
    # The relaxation is mostly whole already, and solving it is many times quicker.
    solution = solve(program, solver=solver, time_limit_s=time_limit_s / 2, relaxed=True)
    if solution.values is None or np.any(
        np.abs(solution.values - solution.values.round()) > _WHOLE
    ):
        solution = solve(program, solver=solver, time_limit_s=time_limit_s / 2, gap=_GAP)
    chosen = None if solution.values is None else np.flatnonzero(solution.values > 0.5).tolist()
    return Packing(chosen, solution.status is not Status.OPTIMAL)
