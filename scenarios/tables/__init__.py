"""Waypoints from CSV and TSV files, as people and their tools save them."""
