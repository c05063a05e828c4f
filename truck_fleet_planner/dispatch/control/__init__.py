"""Everything that changes the live state."""
