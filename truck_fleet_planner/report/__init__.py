"""The replay page and pictures of a yard."""
