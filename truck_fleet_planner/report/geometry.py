"""What a picture of a yard needs and the yard does not say: sizes and headings."""

from math import cos, dist, sin
from statistics import median
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from truck_fleet_planner.geometry.yard import geometry_of
from truck_fleet_planner.model.yard import Kind, Node, Yard

_BAY_ASPECT = 2.8


def gaps_m(points: list[tuple[float, float]]) -> np.ndarray:
    """Return each point's distance to the nearest other, infinite if it is alone."""
    return np.asarray(KDTree(points).query(points, k=2)[0][:, 1])


def close_gap_m(gaps: np.ndarray) -> float:
    """Return a gap that nine in ten reach, so that a few odd nodes do not set the scale."""
    return float(np.sort(gaps)[len(gaps) // 10])


def map_data(yard: Yard) -> dict[str, Any]:
    """Return the replay page's nodes, lanes, size of a bay and bounds."""
    nodes = [_node_data(yard, node) for node in yard.nodes]
    index = {node.id: number for number, node in enumerate(yard.nodes)}
    gap_m = close_gap_m(gaps_m(list({(node.x, node.y) for node in yard.nodes})))
    width_m = min(0.85 * gap_m, 0.18 * _usual_lane_m(yard))  # Bays apart, trailers within a lane.
    length_m = _BAY_ASPECT * width_m
    bends = [point for lane in yard.lanes for point in lane.shape]
    corners = np.array([*(point for node in nodes for point in _extent(node, length_m)), *bends])
    return {
        "nodes": nodes,
        "lanes": [(index[lane.source], index[lane.target], lane.oneway) for lane in yard.lanes],
        "shapes": [
            {"lane": number, "points": lane.shape, "width": lane.width_m}
            for number, lane in enumerate(yard.lanes)
            if lane.shape or lane.width_m
        ],
        "bay": {"width": width_m, "length": length_m, "gap": min(gap_m, 2 * length_m)},
        "bounds": [*(corners.min(axis=0) - width_m), *(corners.max(axis=0) + width_m)],
    }


def _node_data(yard: Yard, node: Node) -> dict[str, Any]:
    geometry = geometry_of(yard)
    return {
        "id": node.id,
        "kind": node.kind,
        "x": node.x,
        "y": node.y,
        "capacity": node.capacity,
        "labels": node.labels,
        "facing": round(geometry.pose[node.id].yaw, 4),
        "deadEnd": node.id in geometry.bays,
        "facesOut": node.id in geometry.bays and geometry.faces_out(node.id),
    }


def _usual_lane_m(yard: Yard) -> float:
    point = {node.id: (node.x, node.y) for node in yard.nodes}
    lanes_m = [dist(point[lane.source], point[lane.target]) for lane in yard.lanes]
    return median([length_m for length_m in lanes_m if length_m > 0] or [25.0])


def _extent(node: dict[str, Any], length_m: float) -> list[tuple[float, float]]:
    x, y, facing = node["x"], node["y"], node["facing"]
    behind_m = 0.0 if node["kind"] is Kind.ROAD else length_m
    return [(x, y), (x - behind_m * cos(facing), y - behind_m * sin(facing))]
