"""The planning methods, as pure functions and tasks. Internal."""
