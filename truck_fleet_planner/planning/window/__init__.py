"""The parts of a rolling lane-level window."""
