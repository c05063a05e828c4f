"""Thin ROS 2 nodes and bridges. The only importer of rclpy."""
