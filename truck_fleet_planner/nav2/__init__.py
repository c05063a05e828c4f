"""Turns routes into goals for Nav2's controller, free of ROS. `ros/nav2` is its node."""
