"""Postures spread evenly over the joints' ranges, the same on every run."""

import math

import numpy as np

from olocqs.trajectory.arrays import Floats


def spread_postures(ranges: Floats, count: int) -> Floats:
    """`(count, dof)` within `(2, dof)` lower and upper limits, the middle first.

    A range wider than a turn is cut to the turn nearest to 0. Joint j advances by φ^−j of its
    range from one posture to the next, where φ^(dof + 1) = φ + 1: a low-discrepancy sequence.
    """
    width = np.minimum(ranges[1] - ranges[0], math.tau)
    lower = np.clip(-math.pi, ranges[0], ranges[1] - width)
    ratio = 2.0
    for _ in range(30):
        ratio = (1 + ratio) ** (1 / (len(width) + 1))
    strides = ratio ** -np.arange(1.0, len(width) + 1)
    postures: Floats = lower + width * ((0.5 + np.arange(count)[:, None] * strides) % 1)
    return postures
