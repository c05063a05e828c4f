"""The MILP policy: the best set of tours, of which each truck begins the first task."""

from collections.abc import Hashable

from truck_fleet_planner.milp.tours import Column, pack
from truck_fleet_planner.planning.moves.board import Board, Orders
from truck_fleet_planner.planning.moves.tours import Tour, TourBuilder
from truck_fleet_planner.planning.options import RollingOptions
from truck_fleet_planner.planning.routing.tasks import Haul


class Assignment:
    """Remembers its last tours, as the next ones are improvements of them."""

    def __init__(self, options: RollingOptions) -> None:
        self._options = options
        self._tours: list[Tour] = []

    def orders(self, board: Board) -> Orders | None:
        """Return the orders, or None if the solver found none in time."""
        tours = TourBuilder(board, self._tours).tours() if board.trucks else []
        if not tours:
            self._tours = []
            return Orders()
        supply: dict[Hashable, int] = {
            ("charger", name): count for name, count in board.plugs().items()
        }
        options = self._options
        packing = pack(list(map(_column, tours)), supply, options.solver, options.time_limit_s)
        if packing.chosen is None:
            return None
        self._tours = [tours[number] for number in packing.chosen]
        queued = {
            task.trailer: tour.truck
            for tour in self._tours
            for task in tour.tasks
            if isinstance(task, Haul)
        }
        return Orders(
            {tour.truck: tour.tasks[0] for tour in self._tours}, queued, packing.cut_short
        )


def _column(tour: Tour) -> Column:
    things = (
        ("trailer", task.trailer) if isinstance(task, Haul) else ("charger", task.target)
        for task in tour.tasks
    )
    return Column(tour.gain, (("truck", tour.truck), *things))
