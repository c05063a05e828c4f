"""What planners and the coordinator must agree on: resources, distances, energy and stays."""
