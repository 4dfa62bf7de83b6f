"""The times at which the arm can be at a knot, given only the state at one end of the motion.

A joint that is moving may reach a position at first, then be unable to stop short of it, and then
reach it again by coming back. So these times are a few intervals with gaps between them. The knots
on the way are left aside, which makes the intervals necessary but not sufficient.
"""

import math

import numpy as np

from olocqs.planners.fastest.segments import (
    A_MAX,
    INV_JERK,
    MINUS_V_MIN,
    PRETRAJECTORY_TIME,
    RESOLUTION,
    V_MAX,
)
from olocqs.planners.point_to_point.minimum_time import first_feasible
from olocqs.planners.point_to_point.s_curve import (
    AccelerationPhase,
    AxisLimits,
    BoundaryConditions,
    phase_distance,
    phase_duration,
    rising_curve,
    state_in_phase,
)
from olocqs.trajectory.arrays import Floats, Floats3
from olocqs.trajectory.compiled import inner, kernel, plain
from olocqs.trajectory.pieces import AxisState, velocity_at_zero_acceleration

_MAX_STEPS = 100
_TIME_ROUNDING = 1e-14


@kernel
def arrival_intervals(
    boxes: Floats3, segments: Floats3, states: Floats3, end: int, knot: int
) -> Floats:
    """`(n, 2)` rising intervals of the time between an `end` knot and another [s].

    The arrays are those of `ProblemData`. The last interval has no upper bound, unless a joint
    may not turn back on the segment at that end, and cannot stop within it.
    """
    dof, forwards = segments.shape[1], 1.0 if end == 0 else -1.0
    gaps, earliest = np.full((2 * dof, 2), math.inf), 0.0
    for joint in range(dof):
        p, v, a = states[end, joint, 0], forwards * states[end, joint, 1], states[end, joint, 2]
        limits = _widest_limits(segments, joint, v, a)
        delay = segments[0, joint, PRETRAJECTORY_TIME] if min(end, knot) == 0 else 0.0
        adjoining = segments[min(end, knot), joint]
        rounding = (abs(knot - end) + 1) * adjoining[RESOLUTION]
        for side in range(2 if limits.v_max else 0):
            sign = 1.0 - 2 * side
            distance = sign * (boxes[knot, joint, side] - p) - rounding
            first, closes, opens = _reaching_times((0.0, sign * v, sign * a), distance, limits)
            if abs(knot - end) == 1 and not adjoining[V_MAX if sign == forwards else MINUS_V_MIN]:
                phase = rising_curve(-sign * v, sign * a, limits.a_max, limits.inv_jerk)
                if phase_distance(sign * v, sign * a, phase, 0.0) < distance:
                    closes, opens = min(closes, phase_duration(phase)), math.inf
            earliest = max(earliest, delay + first)
            gaps[2 * joint + side, 0], gaps[2 * joint + side, 1] = delay + closes, delay + opens
        if abs(knot - end) == len(segments) and limits.v_max:
            first, last = states[0, joint, 0], states[-1, joint, 0]
            ends = BoundaryConditions(
                states[0, joint, 1], states[0, joint, 2], states[-1, joint, 1],
                states[-1, joint, 2], 0.0,
            )  # fmt: skip
            scale = max(abs(first), abs(last))
            earliest = max(earliest, delay + first_feasible(last - first, ends, limits, scale))
    intervals = np.empty((2 * dof + 1, 2))
    return intervals[: _between_gaps(gaps, earliest, intervals)]


@inner
def _widest_limits(segments: Floats, joint: int, v: float, a: float) -> AxisLimits:
    """Limits that hold on every segment, in both directions, and for an end's own (v, a)."""
    inv_jerk = segments[0, joint, INV_JERK]
    speed = max(abs(v), abs(velocity_at_zero_acceleration(v, a, inv_jerk)))
    for segment in range(len(segments)):
        speed = max(speed, segments[segment, joint, V_MAX], segments[segment, joint, MINUS_V_MIN])
    a_max = max(segments[0, joint, A_MAX], abs(a))
    return AxisLimits(speed, speed, a_max, a_max, inv_jerk)


@inner
def _reaching_times(
    start: AxisState, distance: float, limits: AxisLimits
) -> tuple[float, float, float]:
    """When a joint can first be at `distance` or beyond, and any gap in which it then cannot [s].

    Its farthest motion is the S-curve to full speed. That may first go on forwards to a `peak`,
    then back to a `trough`, and from there only forwards.
    """
    speed = limits.v_max
    phase = rising_curve(speed - start[1], start[2], limits.a_max, limits.inv_jerk)
    slowest, cruise = max(-start[2] * limits.inv_jerk, 0.0), phase_duration(phase)
    peak = trough = 0.0
    if state_in_phase(start, phase, speed, slowest)[1] < 0:
        trough = _crossing(start, phase, speed, plain(1), 0.0, slowest, cruise)
        if start[1] > 0:
            peak = _crossing(start, phase, speed, plain(1), 0.0, slowest, 0.0)
    first, closes, opens = 0.0, math.inf, math.inf
    if state_in_phase(start, phase, speed, trough)[0] < distance:
        opens = cruise + (distance - state_in_phase(start, phase, speed, cruise)[0]) / speed
        if opens < cruise:
            opens = _crossing(start, phase, speed, plain(0), distance, trough, cruise)
        if state_in_phase(start, phase, speed, peak)[0] < distance:
            return opens, math.inf, math.inf
        closes = _crossing(start, phase, speed, plain(0), distance, trough, peak)
    if distance > 0:
        first = _crossing(start, phase, speed, plain(0), distance, 0.0, peak)
    return first, closes, opens


@inner
def _crossing(
    start: AxisState,
    phase: AccelerationPhase,
    speed: float,
    order: int,
    level: float,
    below: float,
    above: float,
) -> float:
    """When the S-curve's position or velocity is at `level`, between a time on each side of it."""
    time = (below + above) / 2
    for _ in range(_MAX_STEPS):
        state = state_in_phase(start, phase, speed, time)
        below, above = (time, above) if state[order] < level else (below, time)
        following = time + (level - state[order]) / state[order + 1]
        if min(abs(following - time), abs(above - below)) <= _TIME_ROUNDING * time:
            break
        inside = min(below, above) < following < max(below, above)
        time = following if inside else (below + above) / 2
    return time


@inner
def _between_gaps(gaps: Floats, time: float, intervals: Floats) -> int:
    """Fill `intervals` with what the `(n, 2)` gaps leave from `time` on, and return their count."""
    count = 0
    while time < math.inf:
        closes = opens = math.inf
        for gap in range(len(gaps)):
            if gaps[gap, 1] > time and gaps[gap, 0] < closes:
                closes, opens = gaps[gap, 0], gaps[gap, 1]
        if closes > time:
            intervals[count, 0], intervals[count, 1] = time, closes
            count += 1
        time = opens
    return count
