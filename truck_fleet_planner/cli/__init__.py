"""The truck-fleet-planner command, one module for each subcommand."""
