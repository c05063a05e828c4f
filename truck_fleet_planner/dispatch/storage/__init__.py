"""Saves the live state and its history, and restores them."""
