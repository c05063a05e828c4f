"""The run loop and the solver's process, free of ROS."""
