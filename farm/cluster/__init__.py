"""The farm of Ray workers, and the child process that drives it."""
