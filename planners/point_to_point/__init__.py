"""One joint between two states, and single moves of the whole arm."""
