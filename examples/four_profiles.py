"""Four ways to make one move, compared as in Table 2.1 of Sosodoro (2003).

The two trapezoids are what the planner and the tracker make, without and with a jerk limit. The
polynomials are stretched until they keep the same limits.

The thesis's total jerk of 4a holds with each profile's own peak as a. Its eq. 2.58, for a move too
short to reach the acceleration limit, should read T = ∛(32 q/j).
"""

import math

import numpy as np

import olocqs

DISTANCE, VELOCITY, ACCELERATION, JERK = 0.01, 0.01, 0.2, 10.0  # the thesis's example, in metres


def polynomial(shape, duration):
    """The move `shape(t / duration)`, from coefficients with the highest power first."""
    powers = np.arange(len(shape))[::-1]
    coefficients = DISTANCE * np.array(shape) / duration**powers
    return olocqs.Trajectory([0, duration], coefficients[:, None, None], [0, duration])


def profiles():
    cubic_time = max(1.5 * DISTANCE / VELOCITY, math.sqrt(6 * DISTANCE / ACCELERATION))
    quintic_time = max(
        1.875 * DISTANCE / VELOCITY,
        math.sqrt(10 / math.sqrt(3) * DISTANCE / ACCELERATION),
        math.cbrt(60 * DISTANCE / JERK),
    )
    limits = olocqs.Limits(velocity=VELOCITY, acceleration=ACCELERATION)
    return {
        "cubic": polynomial([-2, 3, 0, 0], cubic_time),
        "quintic": polynomial([6, -15, 10, 0, 0, 0], quintic_time),
        "trapezoidal velocity": olocqs.plan([[0], [DISTANCE]], limits),
        "trapezoidal acceleration": olocqs.plan([[0], [DISTANCE]], limits.replace(jerk=JERK)),
    }


def measures(move):
    """Time, peak velocity and acceleration, total jerk ∫|j|dt, and energy ∫|a|dt."""
    times = np.linspace(0, move.duration, 100_001)
    velocity, acceleration = (np.r_[0, move(times, order)[:, 0], 0] for order in (1, 2))
    changes = np.abs(np.diff(acceleration))
    jumps = changes.max() > 2 * JERK * times[1]
    total_jerk = math.inf if jumps else changes.sum()
    energy = np.abs(np.diff(velocity)).sum()
    return move.duration, velocity.max(), np.abs(acceleration).max(), total_jerk, energy


if __name__ == "__main__":
    headings = ("time [s]", "peak v", "peak a", "total jerk", "energy")
    print(f"{'':24}" + "".join(f"{heading:>12}" for heading in headings))
    for name, move in profiles().items():
        print(f"{name:24}" + "".join(f"{value:12.4g}" for value in measures(move)))
