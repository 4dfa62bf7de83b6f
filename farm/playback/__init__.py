"""The control side of an on-line run: the committed motion, and its player."""
