"""Lays out a synthetic distribution centre.

From north to south: the doors, an apron, two through roads in opposite directions, and aisles
with slots on both sides. All these rows are one-way, and two-way cross streets join them.
"""

from dataclasses import dataclass
from itertools import pairwise, product
from math import ceil, sqrt
from random import Random

from truck_fleet_planner.model.yard import Kind, Lane, Node, Yard

_APRON, _NEAR_ROAD, _FAR_ROAD, _FIRST_AISLE = range(4)
_SPEED_MPS = 5.0
_PITCH_M = 25.0
_CHARGE_KW = 120.0
_TRUCKS_PER_GATE = 8


@dataclass(frozen=True)
class _RoadGrid:
    """The road nodes, in rows from the warehouse and in columns from the west."""

    rows: int
    columns: int
    cross_streets: frozenset[int]
    per_bay: int
    """How many doors, or slots on one side, share a road node."""

    @property
    def bays(self) -> list[int]:
        """The columns that have room for doors and slots."""
        return [column for column in range(self.columns) if column not in self.cross_streets]


def lay_out(doors: int, slots: int, trucks: int, chargers: int, random: Random) -> Yard:
    """Return a yard in which every node can be reached from every other."""
    grid = _choose_grid(doors, slots, random)
    roads = [_road(row, column) for row, column in product(range(grid.rows), range(grid.columns))]
    spurs = [
        *_doors(grid, doors),
        *_slots(grid, slots),
        *_gates(grid, trucks, random),
        *_chargers(grid, chargers),
    ]
    return Yard(
        (*roads, *(node for _, node in spurs)),
        (
            *_rows(grid, random),
            *_crossings(grid, random),
            *(Lane(road.id, node.id, _PITCH_M, _SPEED_MPS) for road, node in spurs),
        ),
    )


def _choose_grid(doors: int, slots: int, random: Random) -> _RoadGrid:
    per_bay = random.choice((4, 5, 5, 6))
    slot_bays = ceil(slots / (2 * per_bay))
    bays = max(ceil(doors / per_bay), ceil(sqrt(slot_bays)))
    blocks = ceil(bays / random.choice((10, 16, 30)))
    cross_streets = {block + round(block * bays / blocks) for block in range(blocks + 1)}
    rows = _FIRST_AISLE + ceil(slot_bays / bays)
    return _RoadGrid(rows, bays + blocks + 1, frozenset(cross_streets), per_bay)


def _road(row: int, column: int) -> Node:
    depth = row + 2 * max(0, row - _FAR_ROAD)  # An aisle has a line of slots on either side.
    return Node(f"r{row}_{column}", Kind.ROAD, column * _PITCH_M, -depth * _PITCH_M)


def _link(source: Node, target: Node, oneway: bool = False) -> Lane:
    length_m = abs(source.x - target.x) + abs(source.y - target.y)
    return Lane(source.id, target.id, length_m, _SPEED_MPS, oneway)


def _rows(grid: _RoadGrid, random: Random) -> list[Lane]:
    apron_eastward = random.random() < 0.5
    lanes = []
    for row in range(grid.rows):
        eastward = apron_eastward == (row == _APRON or row % 2 == 1)
        columns = range(grid.columns)[:: 1 if eastward else -1]
        lanes += [_link(_road(row, a), _road(row, b), oneway=True) for a, b in pairwise(columns)]
    return lanes


def _crossings(grid: _RoadGrid, random: Random) -> list[Lane]:
    every = {_APRON: 1, _NEAR_ROAD: random.choice((2, 2, 3))}
    return [
        _link(_road(row, column), _road(row + 1, column))
        for row, column in product(range(grid.rows - 1), range(grid.columns))
        if column in grid.cross_streets or (row in every and column % every[row] == 0)
    ]


def _beside(grid: _RoadGrid, road: Node, place: int, side: int) -> tuple[float, float]:
    offset = (place + 0.5) / grid.per_bay - 0.5
    return round(road.x + offset * _PITCH_M, 2), road.y + side * _PITCH_M


def _doors(grid: _RoadGrid, doors: int) -> list[tuple[Node, Node]]:
    spots = product(grid.bays, range(grid.per_bay))
    spurs = []
    for number, (column, place) in zip(range(1, doors + 1), spots, strict=False):
        road = _road(_APRON, column)
        spurs.append((road, Node(f"D{number:03}", Kind.DOCK, *_beside(grid, road, place, 1))))
    return spurs


def _slots(grid: _RoadGrid, slots: int) -> list[tuple[Node, Node]]:
    spots = product(range(_FIRST_AISLE, grid.rows), grid.bays, (1, -1), range(grid.per_bay))
    spurs = []
    for number, (row, column, side, place) in zip(range(1, slots + 1), spots, strict=False):
        road = _road(row, column)
        spurs.append((road, Node(f"P{number:04}", Kind.PARKING, *_beside(grid, road, place, side))))
    return spurs


def _row_end(grid: _RoadGrid, row: int, east: bool) -> tuple[Node, float]:
    """Return the road node at one end of a row, and the x of a spot beyond it."""
    road = _road(row, grid.columns - 1 if east else 0)
    return road, road.x + (_PITCH_M if east else -_PITCH_M)


def _gates(grid: _RoadGrid, trucks: int, random: Random) -> list[tuple[Node, Node]]:
    """Put an entry and an exit at opposite ends of a row, for as many rows as the fleet needs."""
    rows = range(_FAR_ROAD, grid.rows)[: ceil(trucks / _TRUCKS_PER_GATE)]
    capacity = max(_TRUCKS_PER_GATE, ceil(trucks / len(rows)))
    entry_east, alternate = random.random() < 0.5, random.random() < 0.3
    spurs = []
    for number, row in enumerate(rows):
        for name, kind, east in (
            ("in", Kind.ARRIVAL, entry_east),
            ("out", Kind.DEPARTURE, not entry_east),
        ):
            road, x = _row_end(grid, row, east)
            spurs.append((road, Node(f"{name}{number}", kind, x, road.y, capacity)))
        entry_east ^= alternate
    return spurs


def _chargers(grid: _RoadGrid, plugs: int) -> list[tuple[Node, Node]]:
    rows = (_NEAR_ROAD,) if plugs <= 8 else (_NEAR_ROAD, _APRON)
    stations = list(product(rows, (False, True)))[:plugs]
    spurs = []
    for number, (row, east) in enumerate(stations):
        road, x = _row_end(grid, row, east)
        capacity = len(range(number, plugs, len(stations)))
        charger = Node(f"C{number}", Kind.CHARGER, x, road.y, capacity, charge_kw=_CHARGE_KW)
        spurs.append((road, charger))
    return spurs
