"""A calm motion for one joint between two states, in a given time and within a box.

The plain mix of the farthest and nearest motions always exists, but it wanders and uses full jerk
for nothing. So these are tried first, in order: the gentle three-piece cubic; a cruise at a steady
velocity, with S-curves as soft as will do; the same between hard turns at the walls of the box.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from olocqs.planners.point_to_point.braking import (
    NO_BRAKE,
    Brake,
    after_brake,
    hardest_brake,
    mirrored_brake,
    write_brake,
)
from olocqs.planners.point_to_point.reachable_set import (
    is_reachable,
    max_displacement,
    min_displacement,
)
from olocqs.planners.point_to_point.s_curve import (
    AccelerationPhase,
    AxisLimits,
    BoundaryConditions,
    Profile,
    cruising,
    joined,
    velocity_at_zero_acceleration,
    write_profile,
)
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.compiled import inline, inner
from olocqs.trajectory.pieces import AxisState, put_piece, state_in_piece
from olocqs.trajectory.polynomials import cubic_range

MAX_ROWS = 18  # that one call leaves in the track
SCRATCH_ROWS = 16  # that it needs free beyond those

_POSITION_ROUNDING = 1e-13
_BOX_ROUNDING = 1e-11
_SOFTENINGS = (0.25, 0.5)
_SNUG_SHARE = 0.005  # of the step
_SNUG_TURN = 1.5  # times the hardest turn
_CRUISE_STEPS = 40
_GAP_STEPS = 4


class FixedTimeProblem(NamedTuple):
    """What one joint has to do in one segment."""

    start: AxisState
    end: AxisState
    time: float  # when it begins [s]
    duration: float
    lower: float
    upper: float


@inner
def write_fixed_time(
    track: Floats, row: int, passage: FixedTimeProblem, rates: AxisLimits
) -> tuple[int, bool]:
    """Write a motion from `row` on; return the next free row, and whether it keeps to its box.

    The end must be within reach of the start.
    """
    if passage.duration <= 0:
        return row, True
    leg, distance = _leg_of(passage), passage.end[0] - passage.start[0]
    snug = _snug(passage, rates)
    gentle = _gentlest(distance, leg, rates.inv_jerk)
    if _keeps_rates(gentle, leg, rates):
        following = write_profile(
            track, row, passage.time, passage.start, gentle, leg.a1, rates.inv_jerk
        )
        if not bound_violation(track, row, following, snug):
            return following, True
    for share in _SOFTENINGS:
        softer = _softened(rates, leg, share)
        if _can_keep_speed(leg, softer) and is_reachable(distance, leg, softer):
            following = _write_steady(track, row, passage, softer)
            if not bound_violation(track, row, following, snug):
                return following, True
    following = _write_steady(track, row, passage, rates)
    if not bound_violation(track, row, following, passage):
        return following, True
    for turns in range(1, 4):
        following = _write_with_turns(track, row, passage, rates, turns)
        if following > row and not bound_violation(track, row, following, passage):
            return following, True
    return _write_steady(track, row, passage, rates), False


@inner
def _snug(passage: FixedTimeProblem, rates: AxisLimits) -> FixedTimeProblem:
    """The box cut down to little more than the joint needs: a soft motion must not wander."""
    start, end, time, duration, lower, upper = passage
    least, greatest = min(start[0], end[0]), max(start[0], end[0])
    spare = _SNUG_SHARE * (greatest - least)
    for state in (start, (end[0], -end[1], end[2])):
        for upwards in (True, False):
            excursion = after_brake(state, turn(state[1], state[2], rates, upwards))[0] - state[0]
            turning = state[0] + _SNUG_TURN * excursion
            least, greatest = min(least, turning), max(greatest, turning)
    return FixedTimeProblem(
        start, end, time, duration, max(lower, least - spare), min(upper, greatest + spare)
    )


@inline
def _leg_of(passage: FixedTimeProblem) -> BoundaryConditions:
    start, end = passage.start, passage.end
    return BoundaryConditions(start[1], start[2], end[1], end[2], passage.duration)


@inner
def _gentlest(distance: float, leg: BoundaryConditions, inv_jerk: float) -> Profile:
    """The cubic spline of three equal pieces; with no jerk limit, a single cubic."""
    v0, a0, v1, a1, duration = leg
    mean, skew = (v1 - v0) / duration, (distance / duration - (v0 + v1) / 2) / duration
    if inv_jerk == 0:
        ramp, total, difference = 0.0, 2 * mean, 12 * skew
    else:
        ramp, total, difference = (
            duration / 3,
            3 * mean - (a0 + a1) / 2,
            18 * skew - 7 * (a0 - a1) / 6,
        )
    peak, trough, release = (total + difference) / 2, (total - difference) / 2, duration / 2 - ramp
    return joined(
        leg,
        AccelerationPhase(ramp, 0.0, release, peak),
        AccelerationPhase(ramp, 0.0, release, -trough),
        total / 2,
    )


@inner
def _keeps_rates(gentle: Profile, leg: BoundaryConditions, rates: AxisLimits) -> bool:
    ramp, fall = gentle.first.ramp, 2 * gentle.first.release
    levels = (leg.a0, gentle.first.peak, -gentle.last.peak, leg.a1)
    velocity = leg.v0
    for piece in range(3):
        length, before, after = (fall if piece == 1 else ramp), levels[piece], levels[piece + 1]
        extreme = velocity
        if before * after < 0:
            extreme += before * before * length / (2 * (before - after))
        velocity += length * (before + after) / 2
        if not (
            abs(after - before) * rates.inv_jerk <= length
            and -rates.minus_a_min <= after <= rates.a_max
            and -rates.minus_v_min <= extreme <= rates.v_max
        ):
            return False
    return True


@inner
def bound_violation(track: Floats, first: int, following: int, passage: FixedTimeProblem) -> float:
    """How far rows `first:following` rise above the box (positive) or fall below it; or 0."""
    if passage.lower == -math.inf and passage.upper == math.inf:
        return 0.0
    below, above, size = 0.0, 0.0, 1.0
    for row in range(first, following):
        until = track[row + 1, 0] if row + 1 < following else passage.time + passage.duration
        low, high = cubic_range(
            track[row, 4] / 6,
            track[row, 3] / 2,
            track[row, 2],
            track[row, 1],
            until - track[row, 0],
        )
        below, above = max(below, passage.lower - low), max(above, high - passage.upper)
        size = max(size, high, -low)
    if max(below, above) <= _BOX_ROUNDING * size:
        return 0.0
    return above if above > below else -below


@inline
def _softened(rates: AxisLimits, leg: BoundaryConditions, share: float) -> AxisLimits:
    up, down = share * rates.a_max, share * rates.minus_a_min
    if rates.inv_jerk:
        up, down = max(up, leg.a0, leg.a1), max(down, -leg.a0, -leg.a1)
    return AxisLimits(rates.v_max, rates.minus_v_min, up, down, rates.inv_jerk / share)


@inline
def _can_keep_speed(leg: BoundaryConditions, rates: AxisLimits) -> bool:
    leaving = velocity_at_zero_acceleration(leg.v0, leg.a0, rates.inv_jerk)
    arriving = velocity_at_zero_acceleration(leg.v1, -leg.a1, rates.inv_jerk)
    return (
        max(leaving, arriving, leg.v0) <= rates.v_max
        and min(leaving, arriving, leg.v0) >= -rates.minus_v_min
    )


@inner
def _write_steady(track: Floats, row: int, passage: FixedTimeProblem, rates: AxisLimits) -> int:
    """Cruise at the velocity that covers the distance, found by Newton's method.

    S-curves do not fit for every velocity. Then mix the two closest motions that were found, one
    too short and one too far.
    """
    leg, distance = _leg_of(passage), passage.end[0] - passage.start[0]
    scale = max(abs(passage.start[0]), abs(passage.end[0]), abs(distance))
    slack = _POSITION_ROUNDING * scale
    short, far = min_displacement(leg, rates), max_displacement(leg, rates)
    slowest, fastest = -rates.minus_v_min, rates.v_max
    velocity, gaps = min(max(distance / leg.duration, slowest), fastest), 0
    for _ in range(_CRUISE_STEPS):
        if min(far.distance - distance, distance - short.distance) <= slack or gaps == _GAP_STEPS:
            break
        trial = cruising(leg, rates, velocity)
        too_far = trial.distance > distance
        slowest, fastest = (slowest, velocity) if too_far else (velocity, fastest)
        if trial.cruise < 0:
            gaps += 1
            velocity = (slowest + fastest) / 2
            continue
        short, far = (short, trial) if too_far else (trial, far)
        slope = trial.cruise + (trial.first.release + trial.last.release) / 2
        velocity += (distance - trial.distance) / max(slope, 1e-300)
        if not slowest < velocity < fastest:
            velocity = (slowest + fastest) / 2
    start, time = passage.start, passage.time
    if min(far.distance - distance, distance - short.distance) <= slack:
        closer = far if abs(far.distance - distance) < abs(distance - short.distance) else short
        return write_profile(track, row, time, start, closer, leg.a1, rates.inv_jerk)
    scratch = row + MAX_ROWS - 2
    between = write_profile(track, scratch, time, start, short, leg.a1, rates.inv_jerk)
    following = write_profile(track, between, time, start, far, leg.a1, rates.inv_jerk)
    weight = (distance - short.distance) / (far.distance - short.distance)
    return _write_mix(track, row, scratch, between, following, weight)


@inner
def _write_mix(
    track: Floats, row: int, first: int, between: int, following: int, weight: float
) -> int:
    """Mix the motion in rows `first:between` with `weight` of that in `between:following`."""
    one, other, time = first, between, track[first, 0]
    while time < math.inf:
        p0, v0, a0 = state_in_piece(track, one, time)
        p1, v1, a1 = state_in_piece(track, other, time)
        state = (p0 + weight * (p1 - p0), v0 + weight * (v1 - v0), a0 + weight * (a1 - a0))
        jerk = track[one, 4] + weight * (track[other, 4] - track[one, 4])
        row = put_piece(track, row, time, state, jerk)
        one_ends = track[one + 1, 0] if one + 1 < between else math.inf
        other_ends = track[other + 1, 0] if other + 1 < following else math.inf
        time = min(one_ends, other_ends)
        one, other = one + (one_ends == time), other + (other_ends == time)
    return row


@inline
def turn(velocity: float, acceleration: float, rates: AxisLimits, upwards: bool) -> Brake:
    """The hardest braking that ends a motion up (or down); none if the joint makes none."""
    sign = 1.0 if upwards else -1.0
    velocity, acceleration = sign * velocity, sign * acceleration
    if max(velocity, velocity_at_zero_acceleration(velocity, acceleration, rates.inv_jerk)) <= 0:
        return NO_BRAKE
    brake = hardest_brake(
        velocity, acceleration, rates.minus_a_min if upwards else rates.a_max, rates.inv_jerk
    )
    return brake if upwards else mirrored_brake(brake)


@inner
def _write_with_turns(
    track: Floats, row: int, passage: FixedTimeProblem, rates: AxisLimits, turns: int
) -> int:
    """Turn as hard as possible after the start (bit 0 of `turns`) or before the end (bit 1).

    Writes nothing if there is no such turn, or if the rest is then out of reach.
    """
    start, end, time, duration, lower, upper = passage
    backwards = (end[0], -end[1], end[2])
    opening = turn(start[1], start[2], rates, start[1] > 0) if turns & 1 else NO_BRAKE
    closing = turn(backwards[1], end[2], rates, backwards[1] > 0) if turns & 2 else NO_BRAKE
    opens, closes = opening.ramp + opening.hold, closing.ramp + closing.hold
    if (turns & 1 and opens == 0) or (turns & 2 and closes == 0) or opens + closes >= duration:
        return row
    position, velocity, acceleration = after_brake(backwards, closing)
    turned = (position, -velocity, acceleration)
    rest = FixedTimeProblem(
        after_brake(start, opening), turned, time + opens, duration - opens - closes, lower, upper
    )
    leg = _leg_of(rest)
    if not (_can_keep_speed(leg, rates) and is_reachable(position - rest.start[0], leg, rates)):
        return row
    row = write_brake(track, row, time, start, opening, rates.inv_jerk)
    row = _write_steady(track, row, rest, rates)
    if closing.hold > 0:
        row = put_piece(track, row, time + duration - closes, turned, 0.0)
    if closing.ramp > 0:
        position, velocity, level = after_brake(backwards, Brake(closing.ramp, 0.0, closing.level))
        jerk = math.copysign(1 / rates.inv_jerk, end[2] - level)
        ramp_begins = time + duration - closing.ramp
        row = put_piece(track, row, ramp_begins, (position, -velocity, level), jerk)
    return row
