"""A bridge that makes VDA 5050 vehicles look like any other truck to the planner.

Only `node` knows ROS and only `broker` knows MQTT.
"""
