"""The master, the generator and the workers. Internal."""
