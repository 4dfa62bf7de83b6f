"""One joint between two states, and single moves of the whole arm.

v, a and J are velocity, acceleration and the jerk limit, A an acceleration limit and T a duration,
all in SI units. A suffix 0 is the start and 1 the end. `inv_jerk` is 1/J, so 0 with no jerk limit.
Each `write_` function fills an array of constant-jerk pieces (see `trajectory/pieces.py`).
"""
