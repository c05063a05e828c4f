"""The small yard of the trials over ROS."""

from truck_fleet_planner.model.fleet import Trailer, Truck
from truck_fleet_planner.model.missions import Mission, Stop
from truck_fleet_planner.model.scenario import Handling, Scenario
from truck_fleet_planner.model.yard import Kind, Lane, Node, Yard

_SPACING_M = 20.0


def shuttle_yard(trucks: int, lane_s: float = 2.0, handling_s: float = 6.0) -> Scenario:
    """Make a road with a door, a slot, a trailer and a truck's berth for each truck."""
    nodes, ends = [], []
    for index in range(trucks):
        x, road, lay_by = index * _SPACING_M, f"r{index}", f"s{index}"
        nodes += [
            Node(f"D{index}", Kind.DOCK, x, _SPACING_M),
            Node(road, Kind.ROAD, x, 0.0),
            Node(lay_by, Kind.ROAD, x, -_SPACING_M),
            Node(f"P{index}", Kind.PARKING, x, -2 * _SPACING_M),
        ]
        ends += [(f"D{index}", road), (road, lay_by), (lay_by, f"P{index}")]
        ends += [(f"r{index - 1}", road), (f"s{index - 1}", lay_by)] if index else []
    lanes = tuple(Lane(*pair, _SPACING_M, _SPACING_M / lane_s) for pair in ends)
    return Scenario(
        step_s=lane_s,
        yard=Yard(tuple(nodes), lanes),
        trucks=tuple(Truck(f"y{index}", f"r{index}", 1000.0, 1.0, 2.0) for index in range(trucks)),
        trailers=tuple(Trailer(f"T{index}", f"P{index}") for index in range(trucks)),
        handling=Handling(handling_s, handling_s),
    )


def shuttle(scenario: Scenario, number: int) -> Mission:
    """Make the next of endless missions: trailers in turn, to another's door and back."""
    count = len(scenario.trailers)
    lap, index = divmod(number, count)
    place = f"P{index}" if lap % 2 else f"D{(index + 1) % count}"
    return Mission(f"m{number}", f"T{index}", (Stop(place),))
