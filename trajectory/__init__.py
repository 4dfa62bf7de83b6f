"""Limits, trajectories, the checker and the errors. Internal."""
