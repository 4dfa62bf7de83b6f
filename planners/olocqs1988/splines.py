"""The four-point cubic splines of one joint's first, middle and last segments (eqs. 9-14)."""

from typing import NamedTuple

from olocqs.trajectory.compiled import inner

Three = tuple[float, float, float]
Four = tuple[float, float, float, float]


class Spline(NamedTuple):
    """Three cubics that join with continuous acceleration.

    Attributes:
        positions: at the four knots.
        accelerations: at the four knots.
        lengths: of the three intervals [s].
    """

    positions: Four
    accelerations: Four
    lengths: Three


@inner
def middle_spline(positions: Four, lengths: Three, v1: float, v4: float) -> Spline:
    """Through four positions, with both end velocities given (eq. 14).

    The first row, 2h₁m₁ + h₁m₂ = b₁, is eliminated into the second.
    """
    p1, p2, p3, p4 = positions
    h1, h2, h3 = lengths
    s1, s2, s3 = (p2 - p1) / h1, (p3 - p2) / h2, (p4 - p3) / h3
    b1 = 6 * (s1 - v1)
    right = (6 * (s2 - s1) - b1 / 2, 6 * (s3 - s2), 6 * (v4 - s3))
    m2, m3, m4 = _solve(1.5 * h1 + 2 * h2, h2, h2, h3, right)
    return Spline(positions, ((b1 / h1 - m2) / 2, m2, m3, m4), lengths)


@inner
def first_spline(start: Three, p3: float, p4: float, lengths: Three, v4: float) -> Spline:
    """From a position, velocity and acceleration (eq. 12).

    The second knot is free: p₂ = base + h₁²m₂/6, where base = p₁ + h₁v₁ + h₁²m₁/3.
    """
    p1, v1, m1 = start
    h1, h2, h3 = lengths
    base = p1 + h1 * v1 + h1 * h1 * m1 / 3
    s1, s2, s3 = (base - p1) / h1, (p3 - base) / h2, (p4 - p3) / h3
    right = (6 * (s2 - s1) - h1 * m1, 6 * (s3 - s2), 6 * (v4 - s3))
    m2, m3, m4 = _solve(3 * h1 + 2 * h2 + h1 * h1 / h2, h2 - h1 * h1 / h2, h2, h3, right)
    return Spline((p1, base + h1 * h1 * m2 / 6, p3, p4), (m1, m2, m3, m4), lengths)


@inner
def last_spline(p1: float, p2: float, end: Three, lengths: Three, v1: float) -> Spline:
    """To a position, velocity and acceleration (eq. 13): a first spline, backwards in time."""
    h1, h2, h3 = lengths
    mirror = first_spline((end[0], -end[1], end[2]), p2, p1, (h3, h2, h1), -v1)
    m4, m3, m2, m1 = mirror.accelerations
    return Spline((p1, p2, mirror.positions[1], end[0]), (m1, m2, m3, m4), lengths)


@inner
def interval_start(spline: Spline, interval: int) -> Four:
    """Position, velocity, acceleration and jerk where an interval, 0 to 2, begins."""
    length = spline.lengths[interval]
    position, next_position = spline.positions[interval], spline.positions[interval + 1]
    first, last = spline.accelerations[interval], spline.accelerations[interval + 1]
    velocity = (next_position - position) / length - length * (2 * first + last) / 6
    return position, velocity, first, (last - first) / length


@inner
def _solve(corner: float, below: float, h2: float, h3: float, right: Three) -> Three:
    """The x of [[corner, h₂, 0], [below, 2(h₂ + h₃), h₃], [0, h₃, 2h₃]] x = right."""
    ratio = below / corner
    second = (right[1] - ratio * right[0] - right[2] / 2) / ((2 - ratio) * h2 + 1.5 * h3)
    return (right[0] - h2 * second) / corner, second, (right[2] / h3 - second) / 2
