"""The brake pre-trajectory, which takes a joint that starts outside its limits back inside."""

import math

from olocqs.planners.point_to_point.braking import (
    NO_BRAKE,
    Brake,
    after_brake,
    brake_into_limits,
    hardest_brake,
    mirrored_brake,
    write_brake,
)
from olocqs.planners.point_to_point.minimum_time import first_feasible
from olocqs.planners.point_to_point.reachable_set import max_displacement, min_displacement
from olocqs.planners.point_to_point.s_curve import AxisLimits, BoundaryConditions, write_profile
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.compiled import inline, inner, plain
from olocqs.trajectory.pieces import AxisState, state_in_piece, velocity_at_zero_acceleration
from olocqs.trajectory.tolerances import ON_LIMIT_SLACK, STOP_NOISE

PRETRAJECTORY_ROWS = 9

_BISECTIONS = 60


@inner
def write_pretrajectory(
    pieces: Floats, start: AxisState, target: float, lower: float, upper: float, limits: AxisLimits
) -> tuple[int, float, AxisState]:
    """Write the fastest way back from row 0 on. Returns the next row, time [s] and state.

    From outside its range, `lower` to `upper`, the joint follows its fastest move to `target` until
    it is inside; one that cannot help just leaving it turns round first. Any other start within
    the limits needs no rows.
    """
    brake = brake_into_limits(start[1], start[2], limits)
    slack = ON_LIMIT_SLACK * max(1.0, abs(start[0]))
    inside = lower - slack <= start[0] <= upper + slack
    if inside and brake.ramp + brake.hold == 0:
        # A plan that brakes onto the stop from afar may end beyond it by rounding.
        parked = min(start[0] - lower, upper - start[0]) <= 0
        brake = _turn_beyond_stop(start, lower, upper, limits, 0.0 if parked else 2 * slack)
        inside = brake.ramp + brake.hold == 0
    rows = write_brake(pieces, plain(0), 0.0, start, brake, limits.inv_jerk)
    time, state = brake.ramp + brake.hold, _clip_acceleration(after_brake(start, brake), limits)
    if inside or lower <= state[0] <= upper or not lower <= target <= upper:
        return rows, time, state

    distance, scale = target - state[0], max(abs(target), abs(state[0]))
    duration = first_feasible(
        distance, BoundaryConditions(state[1], state[2], 0.0, 0.0, 0.0), limits, scale
    )
    conditions = BoundaryConditions(state[1], state[2], 0.0, 0.0, duration)
    short, far = min_displacement(conditions, limits), max_displacement(conditions, limits)
    fastest = far if abs(far.distance - distance) < abs(short.distance - distance) else short
    following = write_profile(pieces, rows, time, state, fastest, 0.0, limits.inv_jerk)
    sign, bound = (1.0, lower) if state[0] < lower else (-1.0, upper)
    for row in range(rows, following):
        until = pieces[row + 1, 0] if row + 1 < following else time + duration
        if sign * (state_in_piece(pieces, row, until)[0] - bound) > 0:
            since = pieces[row, 0]
            for _ in range(_BISECTIONS):
                middle = (since + until) / 2
                inside = sign * (state_in_piece(pieces, row, middle)[0] - bound) >= 0
                since, until = (since, middle) if inside else (middle, until)
            return row + 1, until, _clip_acceleration(state_in_piece(pieces, row, until), limits)
    return following, time + duration, (target, 0.0, 0.0)


@inner
def _turn_beyond_stop(
    start: AxisState, lower: float, upper: float, limits: AxisLimits, slack: float
) -> Brake:
    """The hardest brake, if it turns between `slack` and `STOP_NOISE` out of range; else none."""
    _, v, a = start
    v_zero_a = velocity_at_zero_acceleration(v, a, limits.inv_jerk)
    if max(v, v_zero_a) > 0:
        brake = hardest_brake(v, a, limits.minus_a_min, limits.inv_jerk)
        if slack < after_brake(start, brake)[0] - upper <= STOP_NOISE:
            return brake
    if min(v, v_zero_a) < 0:
        brake = mirrored_brake(hardest_brake(-v, -a, limits.a_max, limits.inv_jerk))
        if slack < lower - after_brake(start, brake)[0] <= STOP_NOISE:
            return brake
    return NO_BRAKE


@inline
def _clip_acceleration(state: AxisState, limits: AxisLimits) -> AxisState:
    """The state with its acceleration clipped to the limits, or 0 with no jerk limit."""
    acceleration = min(max(state[2], -limits.minus_a_min), limits.a_max)
    return (
        state[0],
        state[1],
        acceleration if limits.inv_jerk and math.isfinite(acceleration) else 0.0,
    )
