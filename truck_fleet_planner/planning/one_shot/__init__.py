"""One optimal plan for a whole scenario, from the lane-level model."""

from truck_fleet_planner.planning.one_shot.model import PAPER_WEIGHTS, Weights
from truck_fleet_planner.planning.one_shot.planner import METHODS, TIME_LIMIT_S, plan

__all__ = ["METHODS", "PAPER_WEIGHTS", "TIME_LIMIT_S", "Weights", "plan"]
