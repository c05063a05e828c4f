"""Trucks with wheels and length, simulated by Gazebo. Only `node` needs ROS."""
