"""The one geometry of a yard: where trucks stand, and the paths between."""
