"""Other tools' maps, read as yards."""
