"""Simulated trucks, disturbances and generated yards."""
