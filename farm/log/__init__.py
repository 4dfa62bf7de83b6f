"""The log of a run: writing it, reading it, and the whole motion that it holds."""
