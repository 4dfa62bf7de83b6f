"""Torque limits: as bounds on each segment, then by direct collocation."""
