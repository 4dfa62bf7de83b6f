"""Scenarios in which things happen while the arm moves."""
