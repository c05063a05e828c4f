"""The lane-level model, which one-shot plans and rolling windows share."""
