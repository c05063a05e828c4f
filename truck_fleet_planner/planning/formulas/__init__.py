"""What the formulas ask of a replan."""
