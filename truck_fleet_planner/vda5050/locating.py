"""Where a state puts a vehicle: by its position if it has one, else by its last node."""

from math import sqrt

from truck_fleet_planner.geometry.curves import distance_m
from truck_fleet_planner.geometry.yard import geometry_of
from truck_fleet_planner.model.yard import Yard
from truck_fleet_planner.protocol.messages import Waypoint
from truck_fleet_planner.vda5050.state import VehicleState


def is_at(state: VehicleState, yard: Yard, node_id: str, tolerance_m: float) -> bool:
    """Whether the vehicle stands at a node."""
    if state.agv_position is None:
        return state.last_node_id == node_id
    return state.agv_position.distance_to(yard.node[node_id]) <= tolerance_m


def locate(state: VehicleState, yard: Yard, tolerance_m: float) -> str | None:
    """Find the node at which the vehicle stands, if there is one."""
    if state.last_node_id in yard.node and is_at(state, yard, state.last_node_id, tolerance_m):
        return state.last_node_id
    if state.agv_position is None:
        return None
    nearest = min(yard.nodes, key=state.agv_position.distance_to)
    return nearest.id if is_at(state, yard, nearest.id, tolerance_m) else None


def is_on_lane(state: VehicleState, yard: Yard, drive: Waypoint, tolerance_m: float) -> bool:
    """Whether the vehicle is somewhere on a drive, its ends included."""
    if state.agv_position is None:
        return state.last_node_id == drive.source
    ends, at = (drive.source, drive.target), state.agv_position
    # A path swings out by how the vehicle came to its start.
    for came_from in (None, *yard.neighbours[drive.source]):
        path = geometry_of(yard).manoeuvre(drive.do, *ends, bool(drive.trailer), came_from).path
        if distance_m(path, at.x, at.y) <= tolerance_m:
            return True
    source, target = yard.node[drive.source], yard.node[drive.target]
    chord = complex(target.x - source.x, target.y - source.y)
    here = complex(state.agv_position.x - source.x, state.agv_position.y - source.y)
    share = min(1.0, max(0.0, (here / chord).real)) if chord else 0.0
    # A lane that is longer than its chord may bend away from it by this much.
    length_m = yard.lane[drive.source, drive.target].length_m
    bend_m = sqrt(max(0.0, length_m**2 - abs(chord) ** 2)) / 2
    return abs(here - share * chord) <= tolerance_m + bend_m
