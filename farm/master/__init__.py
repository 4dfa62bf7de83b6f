"""The planning side of an on-line run: the master, and the parts that it calls."""
