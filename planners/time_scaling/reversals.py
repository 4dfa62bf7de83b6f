"""Counting how often each joint turns back."""

import numpy as np

from olocqs.trajectory.arrays import Ints
from olocqs.trajectory.trajectory import Trajectory

_SAMPLES = 8  # in each piece
_STANDSTILL = 1e-7  # of the joint's peak speed, or of 1


def reversals(trajectory: Trajectory, until: float) -> Ints:
    """`(dof,)` changes in the sign of each joint's velocity, up to the time `until`."""
    edges = np.minimum(trajectory.breakpoints, until)
    times = np.linspace(edges[:-1], edges[1:], _SAMPLES, endpoint=False).T.ravel()
    counts = []
    for velocity in trajectory(times, 1).T:
        speed = np.abs(velocity)
        moving = speed > _STANDSTILL * min(speed.max(), 1.0) + 1e-12
        counts.append(np.count_nonzero(np.diff(np.sign(velocity[moving]))))
    return np.array(counts, np.int64)
