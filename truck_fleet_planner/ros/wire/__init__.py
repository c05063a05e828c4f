"""The topics and services between the nodes, in terms of the package's own types."""
