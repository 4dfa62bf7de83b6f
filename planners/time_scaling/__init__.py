"""Playing a motion at another rate along the same path: the speed override's ramps."""
