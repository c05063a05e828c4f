"""The MILP policy: the best set of tours, of which each truck begins the first task."""

from collections.abc import Mapping

import numpy as np

from truck_fleet_planner.milp.tours import pack
from truck_fleet_planner.planning.moves.board import Board, Orders
from truck_fleet_planner.planning.moves.openings import Openings
from truck_fleet_planner.planning.moves.tours import Earlier, Ints, TourBuilder, Tours
from truck_fleet_planner.planning.options import RollingOptions
from truck_fleet_planner.planning.routing.tasks import Task


class Assignment:
    """Remembers its last tours, as the next ones are improvements of them."""

    def __init__(self, options: RollingOptions) -> None:
        self._options = options
        self._earlier: Earlier = {}

    def orders(self, board: Board) -> Orders | None:
        """Return the orders, or None if the solver found none in time."""
        if not board.trucks:
            return Orders()
        openings = Openings(board)
        builder = TourBuilder(board, openings.all, self._earlier)
        tours = builder.tours()
        if not tours.gain.size:
            return Orders()
        uses, supply = _uses(board, openings.places, builder, tours)
        packing = pack(tours.gain, uses, supply, self._options.solver, self._options.time_limit_s)
        if packing.chosen is None:
            return None
        tasks: dict[str, Task] = {}
        self._earlier = chosen = {}
        for row in packing.chosen:
            opening = builder.openings[tours.opening[row]]
            hauls = [builder.hauls[number] for number in tours.hauls[row] if number >= 0]
            chosen[opening.truck] = list(zip(hauls, tours.gains[row], strict=False))
            tasks[opening.truck] = opening.task or hauls[0]
        queued = {haul.trailer: truck for truck, tour in chosen.items() for haul, _ in tour}
        return Orders(tasks, queued, packing.cut_short)


def _uses(
    board: Board, places: Mapping[str, int], builder: TourBuilder, tours: Tours
) -> tuple[Ints, list[int]]:
    """Number the trailers, then the trucks, then the places, and say which each tour takes up."""
    singles = len(board.hauls) + len(board.trucks)
    numbers = {node: singles + number for number, node in enumerate(places)}
    place = np.array([numbers[each.node] if each.takes_place else -1 for each in builder.openings])
    truck = len(board.hauls) + builder.truck
    uses = [builder.trailer[tours.hauls], truck[tours.opening], place[tours.opening]]
    return np.column_stack(uses), [*[1] * singles, *places.values()]
