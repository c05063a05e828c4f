"""Lets `python -m truck_fleet_planner` stand in for the command."""

import sys

from truck_fleet_planner.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
