"""What every node shares: its start and end, its clock and its geometry."""
