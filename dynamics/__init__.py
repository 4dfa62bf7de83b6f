"""Inverse dynamics, torque scaling and torque-to-acceleration bounds. Internal."""
