"""Metric Temporal Logic over trailers: parser, monitor and progression."""
