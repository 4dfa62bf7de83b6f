"""One way to cut one corner: the change from one segment to the next.

The speed along the incoming direction r₀ falls from u to 0 while the speed along the outgoing
direction r₁ rises from 0 to w, so the arm stays in the triangle that the cut spans. With no jerk
limit the acceleration is the constant (w·r₁ - u·r₀)/M, as in Kim and Shin. With one, it goes
linearly from -λu·r₀/M to that value in a time ρ, holds, and goes on to λw·r₁/M in another ρ. The
carry λ, from 0 to 2, lets the braking before a corner run on into it. The cut takes
τ = M + ρ(1 - λ/2).
"""

import math
from typing import NamedTuple

import numpy as np

from olocqs.planners.corners.straight import Ramp, ramp_limit
from olocqs.trajectory.arrays import Floats, Floats1, Floats2
from olocqs.trajectory.compiled import inner, kernel
from olocqs.trajectory.pieces import velocity_at_zero_acceleration

# Columns of an array of cuts. The first three, u, w and λ, are a trial; the rest follow from it.
ENTRY_SPEED, EXIT_SPEED, CARRY = range(3)
DURATION, RAMP_TIME, ENTRY_LENGTH, EXIT_LENGTH, ENTRY_BRAKING, EXIT_ACCELERATION = range(3, 9)
BRAKING_LIMIT, ACCELERATION_LIMIT = range(
    9, 11
)  # acceleration limits of the ramps before and after
COLUMNS = 11

_SHORTEST_CUT = 1e-9  # [s]
_SHRINK_STEPS = 24
_SHRINK_AIM = 1 - 2e-4  # just inside, since the steps approach it from outside


class Side(NamedTuple):
    """The segment on one side of a corner.

    Attributes:
        direction: `(dof,)` a unit vector, in the direction of travel.
        max_length: how much of the segment the cut may take.
        ramp_limits, spacing: as for `ramp_limit`.
    """

    direction: Floats1
    max_length: float
    speed_limit: float
    jerk_limit: float
    ramp_limits: Floats1
    spacing: float


@inner
def _least_time(bounds: Floats, entry: float, exit_speed: float) -> float:
    """The least M for which (leave·r₁ - entry·r₀)/M is within `bounds`."""
    time = 0.0
    for row in range(bounds.shape[1]):
        change = exit_speed * bounds[1, row] - entry * bounds[0, row]
        time = max(time, change / bounds[2, row], change / bounds[3, row])
    return time


@inner
def _quickest(
    before: Side, after: Side, bounds: Floats, jerk: Floats, bound_fraction: float, cut: Floats
) -> float:
    """Complete the trial in `cut` with the least M and ρ, and return its deviation.

    Acceleration bounds M from below, jerk bounds Mρ, and both ramps fit if M ≥ ρ(1 + λ/2).
    """
    entry, exit_speed, carry = cut[ENTRY_SPEED], cut[EXIT_SPEED], cut[CARRY]
    carried = max(
        _least_time(bounds, entry, 0.0),
        _least_time(bounds, 0.0, exit_speed),
        entry / before.ramp_limits[0],
        exit_speed / after.ramp_limits[0],
    )
    product, change = 0.0, 0.0
    for joint in range(len(jerk)):
        old, new = entry * before.direction[joint], exit_speed * after.direction[joint]
        steepest = max(abs((1 - carry) * old - new), abs(old - (1 - carry) * new))
        product = max(product, steepest / jerk[joint])
        change += (new - old) ** 2
    time = max(_least_time(bounds, entry, exit_speed), carry * carried) / bound_fraction
    time = max(time, math.sqrt(product * (1 + carry / 2)), _SHORTEST_CUT)
    ramp = product / time
    level = max(time - ramp * (1 + carry / 2), 0.0)
    length_per_speed = (ramp**2 * (1 + carry / 6) + 1.5 * ramp * level + level**2 / 2) / time
    cut[DURATION], cut[RAMP_TIME] = level + 2 * ramp, ramp
    cut[ENTRY_LENGTH], cut[EXIT_LENGTH] = entry * length_per_speed, exit_speed * length_per_speed
    cut[ENTRY_BRAKING], cut[EXIT_ACCELERATION] = carry * entry / time, carry * exit_speed / time
    return math.sqrt(change) * (ramp**2 / 6 + ramp * level / 4 + level**2 / 8) / time


@inner
def _excess(side: Side, speed: float, acceleration: float, length: float) -> float:
    """Above 1 if the cut takes too much of a side, or leads to too high a speed on it."""
    peak = velocity_at_zero_acceleration(speed, acceleration, 1 / side.jerk_limit)
    return max(length / side.max_length, (peak / side.speed_limit) ** 3)


@inner
def _limit_beyond(side: Side, speed: float, acceleration: float, length: float) -> float:
    """The acceleration limit of the ramp that adjoins a cut, `length` from the vertex."""
    ramp = Ramp(speed, acceleration, math.inf, 1 / side.jerk_limit)
    return ramp_limit(side.ramp_limits, side.spacing, length, ramp, side.speed_limit)


@kernel
def fit_cuts(
    trials: Floats2,
    before: Side,
    after: Side,
    deviation: float,
    bounds: Floats2,
    jerk: Floats1,
    bound_fraction: float,
) -> Floats:
    """`(len(trials), COLUMNS)` cuts: each trial, slowed until it fits. NaN duration if it fails.

    Args:
        bounds: `(4, k)`. An acceleration x·r₀ + y·r₁ is allowed if x·bounds[0] + y·bounds[1]
            lies between bounds[2], which is negative, and bounds[3].
        jerk: `(dof,)` limits.
        bound_fraction: the fraction of the acceleration bounds to use.
    """
    cuts = np.zeros((len(trials), COLUMNS))
    for row in range(len(trials)):
        cut = cuts[row]
        cut[ENTRY_SPEED] = min(trials[row, ENTRY_SPEED], before.speed_limit)
        cut[EXIT_SPEED] = min(trials[row, EXIT_SPEED], after.speed_limit)
        cut[CARRY] = trials[row, CARRY]
        excess = math.inf
        for _ in range(_SHRINK_STEPS):
            excess = max(
                _quickest(before, after, bounds, jerk, bound_fraction, cut) / deviation,
                _excess(before, cut[ENTRY_SPEED], cut[ENTRY_BRAKING], cut[ENTRY_LENGTH]),
                _excess(after, cut[EXIT_SPEED], cut[EXIT_ACCELERATION], cut[EXIT_LENGTH]),
            )
            if excess <= 1:
                break
            shrink = math.sqrt(_SHRINK_AIM / excess)  # lengths grow as speed^1.5 to speed²
            cut[ENTRY_SPEED] *= shrink
            cut[EXIT_SPEED] *= shrink
        braking_limit = _limit_beyond(
            before, cut[ENTRY_SPEED], cut[ENTRY_BRAKING], cut[ENTRY_LENGTH]
        )
        acceleration_limit = _limit_beyond(
            after, cut[EXIT_SPEED], cut[EXIT_ACCELERATION], cut[EXIT_LENGTH]
        )
        cut[BRAKING_LIMIT], cut[ACCELERATION_LIMIT] = braking_limit, acceleration_limit
        steep = (
            max(cut[ENTRY_BRAKING] / braking_limit, cut[EXIT_ACCELERATION] / acceleration_limit)
            > 1 + 1e-12
        )
        if steep or not excess <= 1:
            cut[DURATION] = math.nan
    return cuts


@kernel
def limit_from(side: Side, speed: float, acceleration: float) -> float:
    """The acceleration limit of a ramp that begins at the side's vertex."""
    return _limit_beyond(side, speed, acceleration, 0.0)
