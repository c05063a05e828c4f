"""Simulated trucks, and whole runs on them without ROS."""
