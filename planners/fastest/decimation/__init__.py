"""Dense paths with a tolerance, planned through a subset of their waypoints."""
