"""The two cubics that a segment keeps of its spline: their fit, scaling and contraction."""

from typing import NamedTuple

from olocqs.planners.olocqs1988.splines import (
    Spline,
    Three,
    first_spline,
    interval_start,
    last_spline,
    middle_spline,
)
from olocqs.trajectory.compiled import inner
from olocqs.trajectory.pieces import advanced
from olocqs.trajectory.polynomials import cubic_range

# Kinds of segment.
FIRST, MIDDLE, LAST = range(3)

# No interval is shorter than this share of the three together, since eq. 10 gives a zero step no
# time at all.
_SHORTEST_SHARE = 1e-3
_SAME_SPEED = 1 + 1e-9


class Pair(NamedTuple):
    """Two cubics, given by the state at the knot that they share.

    That knot is the look-ahead point, except in the last segment, which ends on it.

    Attributes:
        before, after: the cubics' lengths [s]; the paper's h_cub[1] and h_cub[2].
    """

    position: float
    velocity: float
    acceleration: float
    jerk_before: float
    jerk_after: float
    before: float
    after: float


@inner
def fit(kind: int, start: Three, knots: Three, v_max: float, runs_on: bool) -> Spline:
    """The spline from `start` through three more knots, each step timed at `v_max` (eq. 10).

    The paper does not give its end velocity. It is the slope of the last chord if the spline
    `runs_on`, and 0 otherwise; the last segment always ends at rest.
    """
    p1 = start[0]
    p2, p3, p4 = knots
    h1, h2, h3 = abs(p2 - p1) / v_max, abs(p3 - p2) / v_max, abs(p4 - p3) / v_max
    floor = _SHORTEST_SHARE * (h1 + h2 + h3) if h1 + h2 + h3 > 0 else 1.0
    lengths = (max(h1, floor), max(h2, floor), max(h3, floor))
    if kind == LAST:
        return last_spline(p1, p2, (p4, 0.0, 0.0), lengths, start[1])
    slope = (p4 - p3) / lengths[2] if runs_on else 0.0
    if kind == FIRST:
        return first_spline(start, p3, p4, lengths, slope)
    return middle_spline((p1, p2, p3, p4), lengths, start[1], slope)


@inner
def via_knots(kind: int, behind: float, ahead: float, shift: float) -> Three:
    """A segment's last three knots, with the via-points moved by `shift` (eq. 43).

    Positions count from the look-ahead point, whose neighbours lie at `behind` and `ahead`.
    Via-points divide the way to each neighbour in thirds.
    """
    if kind == LAST:
        return 2 * behind / 3 + shift, behind / 3 + shift, 0.0
    return behind / 3 + shift, 0.0, ahead / 3 + shift


@inner
def pair_of(spline: Spline) -> Pair:
    """The spline's second and third intervals."""
    position, velocity, acceleration, jerk_after = interval_start(spline, 2)
    jerk_before = interval_start(spline, 1)[3]
    _, before, after = spline.lengths
    return Pair(position, velocity, acceleration, jerk_before, jerk_after, before, after)


@inner
def entry_state(pair: Pair) -> Three:
    """Where the first cubic begins."""
    knot = (pair.position, pair.velocity, pair.acceleration)
    return advanced(knot, pair.jerk_before, -pair.before)


@inner
def exit_state(pair: Pair) -> Three:
    """Where the second cubic ends."""
    knot = (pair.position, pair.velocity, pair.acceleration)
    return advanced(knot, pair.jerk_after, pair.after)


@inner
def cubic_use(state: Three, jerk: float, length: float, limits: Three) -> Three:
    """K₁, K₂ and K₃ of one cubic: peak velocity, acceleration and jerk over their limits."""
    _, v, a = state
    slowest, fastest = cubic_range(0.0, jerk / 2, a, v, length)
    return (
        max(-slowest, fastest) / limits[0],
        max(abs(a), abs(a + jerk * length)) / limits[1],
        abs(jerk) / limits[2] if length > 0 else 0.0,
    )


@inner
def pair_use(pair: Pair, limits: Three) -> Three:
    """K₁, K₂ and K₃ of both cubics (eqs. 15-17)."""
    knot = (pair.position, pair.velocity, pair.acceleration)
    one = cubic_use(entry_state(pair), pair.jerk_before, pair.before, limits)
    two = cubic_use(knot, pair.jerk_after, pair.after, limits)
    return max(one[0], two[0]), max(one[1], two[1]), max(one[2], two[2])


@inner
def scaled(pair: Pair, factor: float) -> Pair:
    """The same curve, `factor` times as slow (eqs. 19-28)."""
    return Pair(
        pair.position,
        pair.velocity / factor,
        pair.acceleration / factor**2,
        pair.jerk_before / factor**3,
        pair.jerk_after / factor**3,
        pair.before * factor,
        pair.after * factor,
    )


@inner
def contracted(pair: Pair, first: bool, second: bool) -> Pair:
    """With the chosen cubics cut back to where their speed is greatest (section III.3.2)."""
    p, v, a, jerk_before, jerk_after, before, after = pair
    if first:
        before = _time_of_top_speed(v, -a, jerk_before, before)
    if second:
        after = _time_of_top_speed(v, a, jerk_after, after)
    return Pair(p, v, a, jerk_before, jerk_after, before, after)


@inner
def _time_of_top_speed(velocity: float, acceleration: float, jerk: float, length: float) -> float:
    """The first t in [0, length] at which |v + at + jt²/2| is greatest."""
    best, top = 0.0, abs(velocity)
    turn = -acceleration / jerk if jerk != 0 else 0.0
    for time in (min(max(turn, 0.0), length), length):
        speed = abs(velocity + time * (acceleration + time * jerk / 2))
        if speed > top * _SAME_SPEED:
            best, top = time, speed
    return best
