"""What planner and truck say to each other, free of any transport."""
