"""Describes the live state, and changes none of it."""
