"""Whole simulated yards on real nodes."""
