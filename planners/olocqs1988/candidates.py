"""One candidate of the search: fit a spline, scale and contract it, and time it (eqs. 39-42)."""

import math

import numpy as np

from olocqs.planners.olocqs1988.bridge import bridge_time, keeps_bounds, quickest_time
from olocqs.planners.olocqs1988.joint_problem import (
    AHEAD,
    BEHIND,
    BOUNDS_AFTER,
    BOUNDS_BEFORE,
    CARRY_LENGTH,
    HERE,
    LIMITS,
    PAIR,
    POOL_COLUMNS,
    TIME_IN,
    TIME_OUT,
    bounds_of,
    bridge_start,
    limits_of,
)
from olocqs.planners.olocqs1988.pairs import (
    FIRST,
    LAST,
    Pair,
    contracted,
    entry_state,
    exit_state,
    fit,
    pair_of,
    pair_use,
    scaled,
    via_knots,
)
from olocqs.planners.olocqs1988.splines import Spline
from olocqs.trajectory.arrays import Floats, Floats1, Floats2
from olocqs.trajectory.compiled import inner, kernel
from olocqs.trajectory.pieces import velocity_at_zero_acceleration

# A pair at full performance may be too fast for its bridges, so these multiples of K are kept too.
SLOWDOWNS = (1.0, 1.2, 1.5, 2.0, 3.0, 5.0, 10.0, 25.0)

_PROFILE_ROWS = 7
_INSIDE_LIMITS = 1 + 1e-12


def evaluate(kind: int, joint_problem: tuple[float, ...], shift: float) -> Floats:
    """A farm task: the candidates of one `shift` of the via-points [rad or m].

    Returns `(n, POOL_COLUMNS)`, without those that break a bound.
    """
    return _evaluate(kind, np.array(joint_problem), shift)


def least_time(rows: Floats) -> float:
    """The least time in plus time out of `(n, POOL_COLUMNS)` candidates [s]; `inf` if n is 0."""
    return min((row[TIME_IN] + row[TIME_OUT] for row in rows.tolist()), default=math.inf)


@inner
def candidate_spline(kind: int, joint_problem: Floats, shift: float, runs_on: bool) -> Spline:
    """The spline through the shifted via-points, with positions from the look-ahead point.

    But for the first, it starts at the slope of its first chord: a bridge replaces that interval.
    """
    here, v_max = joint_problem[HERE], joint_problem[LIMITS]
    before, after = bounds_of(joint_problem, BOUNDS_BEFORE), bounds_of(joint_problem, BOUNDS_AFTER)
    if kind == LAST:
        after = before
    p2, p3, p4 = via_knots(kind, joint_problem[BEHIND] - here, joint_problem[AHEAD] - here, shift)
    p2 = min(max(p2, before.lower - here), before.upper - here)
    p4 = min(max(p4, after.lower - here), after.upper - here)
    position, velocity, acceleration = bridge_start(joint_problem)
    position -= here
    if kind != FIRST:
        velocity = math.copysign(v_max, p2 - position) if p2 != position else 0.0
    return fit(kind, (position, velocity, acceleration), (p2, p3, p4), v_max, runs_on)


@inner
def quickest_pair(kind: int, joint_problem: Floats, spline: Spline) -> Pair:
    """Contracted, then scaled by K = max(K₁, √K₂, ∛K₃) so that one limit is just met (eq. 18)."""
    pair = contracted(pair_of(spline), True, kind != LAST)
    use = pair_use(
        pair, (joint_problem[LIMITS], joint_problem[LIMITS + 1], joint_problem[LIMITS + 2])
    )
    factor = max(use[0], math.sqrt(use[1]), use[2] ** (1 / 3)) * _INSIDE_LIMITS
    p, v, a, jerk_before, jerk_after, before, after = scaled(pair, factor if factor > 0 else 1.0)
    return Pair(p + joint_problem[HERE], v, a, jerk_before, jerk_after, before, after)


@kernel
def stop_rows(joint_problems: Floats2) -> Floats:
    """`(dof, POOL_COLUMNS)`: for each joint, the candidate that rests on the look-ahead point."""
    rows = np.zeros((len(joint_problems), POOL_COLUMNS))
    for joint in range(len(joint_problems)):
        joint_problem = joint_problems[joint]
        limits, rest = limits_of(joint_problem), (joint_problem[HERE], 0.0, 0.0)
        bridge = bridge_time(bridge_start(joint_problem), rest, limits, 0.0)
        rows[joint, TIME_IN] = joint_problem[CARRY_LENGTH] + bridge
        rows[joint, TIME_OUT] = bridge_time(rest, (joint_problem[AHEAD], 0.0, 0.0), limits, 0.0)
        rows[joint, PAIR] = joint_problem[HERE]
    return rows


@kernel
def _evaluate(kind: int, joint_problem: Floats1, shift: float) -> Floats:
    rows, scratch = np.empty((2 * len(SLOWDOWNS), POOL_COLUMNS)), np.empty((_PROFILE_ROWS, 5))
    count = 0
    for ending in range(1 if kind == LAST else 2):
        quickest = quickest_pair(
            kind, joint_problem, candidate_spline(kind, joint_problem, shift, ending == 1)
        )
        for slowdown in SLOWDOWNS:
            pair = scaled(quickest, slowdown)
            time_in, time_out = _times(kind, joint_problem, pair, scratch)
            if time_in + time_out < math.inf:
                rows[count, TIME_IN], rows[count, TIME_OUT] = time_in, time_out
                for field in range(len(pair)):
                    rows[count, PAIR + field] = pair[field]
                count += 1
    return rows[:count]


@inner
def _times(kind: int, joint_problem: Floats, pair: Pair, scratch: Floats) -> tuple[float, float]:
    """The least times up to the look-ahead point, and from there to rest on the next."""
    limits, before = limits_of(joint_problem), bounds_of(joint_problem, BOUNDS_BEFORE)
    after = before if kind == LAST else bounds_of(joint_problem, BOUNDS_AFTER)
    entry, leaving = entry_state(pair), exit_state(pair)
    knot = (pair.position, pair.velocity, pair.acceleration)
    if not (
        abs(velocity_at_zero_acceleration(entry[1], -entry[2], limits.inv_jerk)) <= limits.v_max
        and abs(velocity_at_zero_acceleration(leaving[1], leaving[2], limits.inv_jerk))
        <= limits.v_max
        and keeps_bounds(entry, pair.jerk_before, pair.before, before)
        and keeps_bounds(knot, pair.jerk_after, pair.after, after)
    ):
        return math.inf, math.inf
    bridge = quickest_time(bridge_start(joint_problem), entry, limits, before, scratch)
    time_in = joint_problem[CARRY_LENGTH] + bridge + pair.before
    if kind == LAST:
        return time_in + pair.after, 0.0
    rest = (joint_problem[AHEAD], 0.0, 0.0)
    return time_in, pair.after + quickest_time(leaving, rest, limits, after, scratch)
