"""The dialogue with VDA 5050 vehicles over MQTT, free of ROS."""
