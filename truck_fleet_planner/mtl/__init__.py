"""Metric Temporal Logic over trailers: formulas, parser, monitor and progression."""
