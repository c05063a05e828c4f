"""The live facts of a yard: trucks, trailers, missions and locks."""
