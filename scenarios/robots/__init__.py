"""Robots from URDF and limit files. Internal."""
