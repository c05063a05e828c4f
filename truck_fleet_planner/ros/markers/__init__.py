"""The yard as RViz shows it."""

from truck_fleet_planner.ros.markers.publisher import MarkerPublisher

__all__ = ["MarkerPublisher"]
