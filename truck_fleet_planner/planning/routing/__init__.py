"""Turns tasks into conflict-free steps through space and time."""
