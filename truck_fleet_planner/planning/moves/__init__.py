"""The move-level planner: who takes which trailer where, and who charges."""
