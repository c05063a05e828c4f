"""Synthetic scenarios, and variants of given ones."""
