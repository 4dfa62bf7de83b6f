"""A first guess that carries a moving start or end through the nearest waypoints.

Stopping at them could mean overshooting and coming back, and no local search finds its way from
that to passing straight through. The end is the start of the motion run backwards.
"""

from __future__ import annotations

import math

from olocqs.planners.fastest.segments import INV_JERK, PRETRAJECTORY_TIME, segment_limits
from olocqs.planners.fastest.solver.feasibility import rests_at
from olocqs.planners.point_to_point.s_curve import AxisLimits, mirrored_limits, rising_curve
from olocqs.trajectory.arrays import Floats, Floats1, Floats3
from olocqs.trajectory.compiled import inner, kernel
from olocqs.trajectory.pieces import AxisState, advanced

_SCAN_RATIO, _MAX_SCAN_STEPS = 1.03, 400
_NARROWINGS = 30
# Margins, as shares of the range of positions that a joint can get to in the time.
_AMPLE, _HOPELESS = 0.2, -0.1


@kernel
def guess_moving_ends(legs: Floats3, states: Floats3, durations: Floats1) -> bool:
    """Fill in the states and durations near each moving end. False if there was nothing to do."""
    count, changed = len(legs), False
    for end, step in ((0, 1), (count, -1)):
        leg = min(end, end + step)
        if count > 1 and not rests_at(states, end) and durations[leg] == 0:
            durations[leg] = _passing_time(legs, states, end, step)
            if durations[leg]:
                _pass(legs, states, end, step, durations[leg])
                _coast(legs, states, durations, end + step, step)
                changed = True
    return changed


@inner
def _rising(velocity: float, acceleration: float, rates: AxisLimits, time: float) -> AxisState:
    """The state after `time` of a joint that heads for its upper speed limit from position 0."""
    curve = rising_curve(rates.v_max - velocity, acceleration, rates.a_max, rates.inv_jerk)
    jerk = 1 / rates.inv_jerk if rates.inv_jerk else 0.0
    state = (0.0, velocity, acceleration if rates.inv_jerk else curve.peak)
    for length, own in ((curve.ramp, jerk), (curve.hold, 0.0), (curve.release, -jerk)):
        state = advanced(state, own, min(length, time))
        time -= min(length, time)
    return advanced((state[0], state[1], 0.0), 0.0, time) if time > 0 else state


@inner
def _extremes(
    legs: Floats, states: Floats, knot: int, step: int, joint: int, time: float
) -> tuple[float, AxisState, AxisState]:
    """The joint's lowest and highest state after `time`, and how far between the next knot lies."""
    leg = min(knot, knot + step)
    up, down, push, pull, lag = segment_limits(legs, leg, joint)
    rates = (
        AxisLimits(up, down, push, pull, lag) if step > 0 else AxisLimits(down, up, push, pull, lag)
    )
    velocity, acceleration = step * states[knot, joint, 1], states[knot, joint, 2]
    time = max(time - legs[leg, joint, PRETRAJECTORY_TIME], 0.0)
    high = _rising(velocity, acceleration, rates, time)
    p, v, a = _rising(-velocity, -acceleration, mirrored_limits(rates), time)
    distance = states[knot + step, joint, 0] - states[knot, joint, 0]
    share = (distance + p) / (high[0] + p) if high[0] + p > 0 else (math.inf if distance else 0.5)
    return share, (-p, -v, -a), high


@inner
def _margin(legs: Floats, states: Floats, knot: int, step: int, time: float) -> float:
    """How easily every joint gets to the next knot in `time`, in whatever state."""
    margin = 0.5
    for joint in range(legs.shape[1]):
        share = _extremes(legs, states, knot, step, joint, time)[0]
        margin = min(margin, share, 1 - share)
    return margin


@inner
def _passing_time(legs: Floats, states: Floats, knot: int, step: int) -> float:
    """The first time with an ample margin, or with the best of a narrow one; 0 if there is none."""
    leg, time = min(knot, knot + step), 0.0
    for joint in range(legs.shape[1]):
        rates = segment_limits(legs, leg, joint)
        distance = abs(states[knot + step, joint, 0] - states[knot, joint, 0])
        if distance:
            least = distance / max(rates.v_max, rates.minus_v_min, abs(states[knot, joint, 1]))
            time = max(time, legs[leg, joint, PRETRAJECTORY_TIME] + least / _SCAN_RATIO)
    before, margin = -math.inf, _margin(legs, states, knot, step, time)
    for _ in range(_MAX_SCAN_STEPS if time else 0):
        after = _margin(legs, states, knot, step, time * _SCAN_RATIO)
        if margin >= _AMPLE:
            return time
        if before <= margin > after:
            early, late = time / _SCAN_RATIO, time * _SCAN_RATIO
            for _ in range(_NARROWINGS):
                one, other = (2 * early + late) / 3, (early + 2 * late) / 3
                rises = _margin(legs, states, knot, step, one) < _margin(
                    legs, states, knot, step, other
                )
                early, late = (one, late) if rises else (early, other)
            if _margin(legs, states, knot, step, early) > _HOPELESS:
                return early
        before, margin, time = margin, after, time * _SCAN_RATIO
    return 0.0


@inner
def _pass(legs: Floats, states: Floats, knot: int, step: int, time: float) -> None:
    """Give the next knot the state of the mix of both extremes that passes through it."""
    for joint in range(legs.shape[1]):
        share, low, high = _extremes(legs, states, knot, step, joint, time)
        share, state = min(max(share, 0.0), 1.0), states[knot + step, joint]
        state[1] = step * (low[1] + share * (high[1] - low[1]))
        state[2] = low[2] + share * (high[2] - low[2]) if legs[0, joint, INV_JERK] else 0.0


@inner
def _coast(legs: Floats, states: Floats, durations: Floats, knot: int, step: int) -> None:
    """Brake along the path, through the knots at which it is too soon to stop."""
    dof, speed = legs.shape[1], 0.0
    for joint in range(dof):
        speed = math.hypot(speed, states[knot, joint, 1])
    while 0 < knot + step < len(legs) and durations[min(knot, knot + step)] == 0:
        leg, length, softness, lag = min(knot, knot + step), 0.0, 0.0, 0.0
        for joint in range(dof):
            own = abs(states[leg + 1, joint, 0] - states[leg, joint, 0])
            rates, length = segment_limits(legs, leg, joint), math.hypot(length, own)
            softness, lag = max(softness, own / rates.minus_a_min), max(lag, own * rates.inv_jerk)
        push = min(length / softness, math.sqrt(speed * length / lag)) / 2
        if not speed * speed > 2 * push * length:
            return
        left = math.sqrt(speed * speed - 2 * push * length)
        durations[leg], speed, knot = 2 * length / (speed + left), left, knot + step
        for joint in range(dof):
            own = states[leg + 1, joint, 0] - states[leg, joint, 0]
            states[knot, joint, 1] = left * own / length
