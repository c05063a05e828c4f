"""The move-level planner: which truck takes which task."""
