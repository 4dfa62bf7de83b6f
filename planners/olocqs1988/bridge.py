"""The bridge between two pairs of cubics (eqs. 29 and 33-38), made to cover its distance."""

import math

from olocqs.planners.olocqs1988.joint_problem import PositionBounds
from olocqs.planners.olocqs1988.pairs import cubic_use
from olocqs.planners.point_to_point.fixed_time import (
    MAX_ROWS,
    SCRATCH_ROWS,
    FixedTimeProblem,
    write_fixed_time,
)
from olocqs.planners.point_to_point.minimum_time import first_feasible
from olocqs.planners.point_to_point.reachable_set import max_displacement, min_displacement
from olocqs.planners.point_to_point.s_curve import AxisLimits, BoundaryConditions, write_profile
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.compiled import inner
from olocqs.trajectory.pieces import AxisState, advanced, put_piece
from olocqs.trajectory.polynomials import cubic_range

# The l of eq. 34. More sub-intervals come closer to a quadratic, but need more jerk at the ends.
SUB_INTERVALS = 6
BRIDGE_ROWS = MAX_ROWS + SCRATCH_ROWS

_BOUND_ROUNDING = 1e-11


@inner
def bridge_time(start: AxisState, end: AxisState, limits: AxisLimits, at_least: float) -> float:
    """The least time, from `at_least` on, in which a bridge can join two states.

    It replaces eq. 29, which takes no account of distance or jerk.
    """
    conditions = BoundaryConditions(start[1], start[2], end[1], end[2], at_least)
    return first_feasible(end[0] - start[0], conditions, limits, max(abs(start[0]), abs(end[0])))


@inner
def quickest_time(
    start: AxisState, end: AxisState, limits: AxisLimits, bounds: PositionBounds, scratch: Floats
) -> float:
    """The duration of the quickest bridge [s]; `inf` if that one leaves the position bounds.

    `scratch` is `(7, 5)`, for its constant-jerk pieces.
    """
    time = bridge_time(start, end, limits, 0.0)
    if time == 0 or (bounds.lower == -math.inf and bounds.upper == math.inf):
        return time
    conditions, distance = (
        BoundaryConditions(start[1], start[2], end[1], end[2], time),
        end[0] - start[0],
    )
    short, far = min_displacement(conditions, limits), max_displacement(conditions, limits)
    profile = far if abs(far.distance - distance) < abs(short.distance - distance) else short
    rows = write_profile(scratch, 0, 0.0, start, profile, end[2], limits.inv_jerk)
    for row in range(rows):
        length = (scratch[row + 1, 0] if row + 1 < rows else time) - scratch[row, 0]
        state = (scratch[row, 1], scratch[row, 2], scratch[row, 3])
        if not keeps_bounds(state, scratch[row, 4], length, bounds):
            return math.inf
    return time


@inner
def write_bridge(
    pieces: Floats, row: int, bridge_problem: FixedTimeProblem, limits: AxisLimits
) -> tuple[int, bool]:
    """Write a bridge from `row` on; return the next free row, and whether it keeps its bounds.

    It is the approximated quadratic where that keeps the limits. Otherwise it is two quadratics
    with a steady speed between them, joined by cubics.
    """
    if bridge_problem.duration > 0 and write_hermite(pieces, row, bridge_problem, limits):
        return row + SUB_INTERVALS, True
    return write_fixed_time(pieces, row, bridge_problem, limits)


@inner
def write_hermite(
    pieces: Floats, row: int, bridge_problem: FixedTimeProblem, limits: AxisLimits
) -> bool:
    """Write l cubics of equal length h that approximate a quadratic; say if they keep the limits.

    The inner knots have accelerations c + s(w − l/2). The level c gives the change of velocity, as
    the quadratic's would, and the tilt s makes up the distance by which eq. 33 fails to hold.
    Acceleration is continuous at every knot, which is what eq. B.5 is meant to say.
    """
    state, end, time, length, lower, upper = bridge_problem
    count, step = SUB_INTERVALS, length / SUB_INTERVALS
    level = ((end[1] - state[1]) / step - (state[2] + end[2]) / 2) / (count - 1)
    # A unit of acceleration at inner knot w moves the end by h²(l − w).
    missing = (end[0] - state[0] - state[1] * length) / step**2 - end[2] / 6
    missing -= state[2] * (count / 2 - 1 / 6) + level * count * (count - 1) / 2
    tilt = -12 * missing / (count * (count - 1) * (count - 2))
    maxima = (limits.v_max, limits.a_max, 1 / limits.inv_jerk if limits.inv_jerk else math.inf)
    for knot in range(1, count + 1):
        acceleration = end[2] if knot == count else level + tilt * (knot - count / 2)
        jerk = (acceleration - state[2]) / step
        use = cubic_use(state, jerk, step, maxima)
        if not (max(use) <= 1 and keeps_bounds(state, jerk, step, PositionBounds(lower, upper))):
            return False
        row = put_piece(pieces, row, time + (knot - 1) * step, state, jerk)
        state = advanced(state, jerk, step)
    return True


@inner
def keeps_bounds(state: AxisState, jerk: float, length: float, bounds: PositionBounds) -> bool:
    """Whether a cubic that lasts `length` seconds stays within the position bounds."""
    low, high = cubic_range(jerk / 6, state[2] / 2, state[1], state[0], length)
    slack = _BOUND_ROUNDING * max(abs(state[0]), 1.0)
    return low >= bounds.lower - slack and high <= bounds.upper + slack
