"""The one list of work that every rolling planner is given: hauls and charges."""
