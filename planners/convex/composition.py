"""From a path and its x(u) to polynomials in time.

q(u(t)) is no polynomial. Each piece here is the quintic with its position, velocity and
acceleration at both ends, and is made short enough to keep to it in between.
"""

import math

import numpy as np

from olocqs.planners.convex.mesh import Cubic, Mesh, cubic_at, span_cubic, travel_time
from olocqs.planners.convex.stretch import Stretch, point_at, position_at
from olocqs.trajectory.arrays import Floats, Floats1, Floats2
from olocqs.trajectory.compiled import inline, inner, kernel, plain
from olocqs.trajectory.extremes import piece_range
from olocqs.trajectory.limits import ACCELERATION, JERK, LOWER, UPPER, VELOCITY
from olocqs.trajectory.pieces import AxisState
from olocqs.trajectory.polynomials import cubic_range, joint_state
from olocqs.trajectory.tolerances import ON_LIMIT_SLACK

# How far a piece may be from the path at its thirds [rad or m]; its peak is under 1.5 times that.
PATH_ERROR = 3.5e-7
_LIMIT_ERROR = 3e-4  # the share by which a piece's own error may take it over a limit
_MOST_PARTS = 1024  # of one span
_LIMIT_PARTS = 32  # of one span, for the sake of limits alone: slowing down is then cheaper
# Peaks of the second and third derivative of w³(1 − w)³ on [0, 1], over its value at a third.
_ACCELERATION_GAIN, _JERK_GAIN = 35.0, 550.0


@kernel
def compose(
    stretch: Stretch, mesh: Mesh, x: Floats1, table: Floats2
) -> tuple[Floats, Floats, Floats, Floats, float]:
    """The motion along a stretch.

    Returns its breakpoints and coefficients; `(spans + 1,)` the time at each node; `(spans, 3)`
    bounds on the share of the velocity, acceleration and jerk limits that each span uses; and the
    greatest distance from the path that was seen.
    """
    spans, dof = len(mesh.cell), table.shape[1]
    pieces, times = (
        np.empty((2 * spans + _MOST_PARTS, 6, 1, dof)),
        np.zeros(2 * spans + _MOST_PARTS + 1),
    )
    node_times, use, points = np.zeros(spans + 1), np.zeros((spans, 3)), np.empty((4, 4, dof))
    count, farthest = 0, 0.0
    for span in range(spans):
        if count + _MOST_PARTS > len(pieces):
            pieces, times = np.concatenate((pieces, pieces)), np.concatenate((times, times))
        parts = plain(1)
        while True:
            distance, excess = _fit_span(
                stretch, mesh, x, table, span, points, pieces[count : count + parts],
                times[count : count + parts + 1], use[span],
            )  # fmt: skip
            if not excess > 1 or parts == _MOST_PARTS:
                break
            parts = min(int(parts * min(1.1 * excess, _MOST_PARTS)) + 1, _MOST_PARTS)
        count, farthest = count + parts, max(distance, farthest)
        node_times[span + 1] = times[count]
    coefficients = np.empty((6, count, dof))
    for piece in range(count):
        for term in range(6):
            for joint in range(dof):
                coefficients[term, piece, joint] = pieces[piece, term, 0, joint]
    return times[: count + 1], coefficients, node_times, use, farthest


@inner
def _fit_span(
    stretch: Stretch,
    mesh: Mesh,
    x: Floats,
    table: Floats,
    span: int,
    points: Floats,
    pieces: Floats,
    times: Floats,
    use: Floats,
) -> tuple[float, float]:
    """Fill `pieces`, the `times` after the first, and `use`.

    Returns the distance from the path, and the factor by which the pieces are too long.
    """
    cubic, origin = span_cubic(mesh, x, span)
    parts, since, until = len(pieces), mesh.nodes[span], mesh.nodes[span + 1]
    farthest = excess = use[0] = use[1] = use[2] = 0.0
    for part in range(parts):
        left = since + (until - since) * part / parts
        right = until if part == parts - 1 else since + (until - since) * (part + 1) / parts
        third = (right - left) / 3
        _state_at(stretch, mesh.piece[span], left, cubic, origin, points[0])
        for sample in range(1, 3):
            position_at(stretch, mesh.piece[span], left + sample * third, points[sample, 0])
        _state_at(stretch, mesh.piece[span], right, cubic, origin, points[3])
        for end in range(2):  # a rest is exact, though q' may vanish only to rounding
            if (right == 1 if end else left == 0) and math.isnan(stretch.rates[end, 0]):
                for order in range(1, stretch.order + 1):
                    for joint in range(table.shape[1]):
                        points[3 * end, order, joint] = 0.0
        early = travel_time(cubic, left - origin, third)
        late = early + travel_time(cubic, left - origin + third, third)
        length = late + travel_time(cubic, left - origin + 2 * third, third)
        times[part + 1], piece, squares = times[part] + length, pieces[part], 0.0
        for joint in range(table.shape[1]):
            terms = piece[:, 0, joint]
            _hermite(_state(points[0], joint), _state(points[3], joint), length, terms)
            error = max(
                abs(_position(terms, early) - points[1, 0, joint]),
                abs(_position(terms, late) - points[2, 0, joint]),
            )
            squares += error * error
            v, a, j = _use(piece, joint, length, table)
            use[0], use[1], use[2] = max(use[0], v), max(use[1], a), max(use[2], j)
            if parts < _LIMIT_PARTS and error > 1e-12 and max(a, j) > 1 + _LIMIT_ERROR:
                a_error = _ACCELERATION_GAIN * error / length**2 / table[ACCELERATION, joint]
                j_error = _JERK_GAIN * error / length**3 / table[JERK, joint]
                too_long = (max(a_error, j_error) / _LIMIT_ERROR) ** (1 / 3)
                excess = max(excess, min(too_long, _LIMIT_PARTS / parts))
            if error > ON_LIMIT_SLACK and _near_range_end(points, joint, table):
                excess = max(excess, (error / ON_LIMIT_SLACK) ** (1 / 6))
        farthest = max(math.sqrt(squares), farthest)
    if farthest > PATH_ERROR:
        excess = max(excess, (farthest / PATH_ERROR) ** (1 / 6))
    return farthest, excess


@inner
def _state_at(
    stretch: Stretch, piece: int, u: float, cubic: Cubic, origin: float, point: Floats
) -> None:
    """Fill the first three rows of `point` with position, velocity and acceleration."""
    point_at(stretch, piece, u, point)
    x, slope, _ = cubic_at(cubic, u - origin)
    rate = math.sqrt(x)
    for joint in range(point.shape[1]):
        point[2, joint] = point[2, joint] * x + point[1, joint] * slope / 2
        point[1, joint] *= rate


@inline
def _state(point: Floats, joint: int) -> AxisState:
    return point[0, joint], point[1, joint], point[2, joint]


@inline
def _above(value: float, rounding: float) -> float:
    return value if abs(value) > rounding else 0.0


@inline
def _hermite(first: AxisState, last: AxisState, h: float, terms: Floats) -> None:
    """The quintic between two states, `h` [s] apart.

    It is the cubic that meets the acceleration, with a term to meet the velocity and one to meet
    the position. A term that only meets rounding is left out: in a short piece it is a large jerk.
    """
    (p, v, a), (p1, v1, a1) = first, last
    da = _above(a1 - a, 1e-11 * abs(a))
    dv = _above(v1 - v - h * (a + da / 2), 1e-12 * abs(v) + 1e-13)
    dp = _above(p1 - p - h * (v + h * (a / 2 + da / 6) + dv / 2), 2e-13 * (1 + abs(p)))
    terms[5], terms[4], terms[3] = p, v, a / 2
    rate = 1 / h
    terms[2] = (da * (1 / 6) + (dv + 10 * dp * rate) * rate) * rate
    terms[1] = -(dv / 2 + 15 * dp * rate) * rate**3
    terms[0] = 6 * dp * rate**5


@inline
def _position(terms: Floats, t: float) -> float:
    """`derivative_at` for order 0 of a quintic, unrolled for the innermost loop of the fit."""
    high = (terms[0] * t + terms[1]) * t + terms[2]
    return float(((high * t + terms[3]) * t + terms[4]) * t + terms[5])


@inline
def _use(piece: Floats, joint: int, h: float, table: Floats) -> AxisState:
    """Bounds on the shares of the velocity, acceleration and jerk limits; exact if over 1."""
    c5, c4, c3 = piece[0, 0, joint], piece[1, 0, joint], piece[2, 0, joint]
    a, v = 2 * piece[3, 0, joint], piece[4, 0, joint]
    low, high = cubic_range(0.0, 60 * c5, 24 * c4, 6 * c3, h)
    jerk = max(high, -low)
    _, v1, a1 = joint_state(piece, 0, joint, h)
    low, high = cubic_range(20 * c5, 12 * c4, 6 * c3, a, h) if low < 0 < high else (a, a1)
    acceleration = max(abs(low), abs(high))
    controls = v + a * h / 4, v + h * (a + c3 * h) / 2, v1 - a1 * h / 4  # Bernstein's
    speed = max(abs(v), abs(controls[0]), abs(controls[1]), abs(controls[2]), abs(v1))
    if speed > table[VELOCITY, joint]:
        low, high = piece_range(piece, plain(0), joint, plain(1), 0.0, h)
        speed = max(high, -low)
    return (
        speed / table[VELOCITY, joint],
        acceleration / table[ACCELERATION, joint],
        jerk / table[JERK, joint],
    )


@inline
def _near_range_end(points: Floats, joint: int, table: Floats) -> bool:
    low = high = points[0, 0, joint]
    for sample in range(1, 4):
        low, high = min(low, points[sample, 0, joint]), max(high, points[sample, 0, joint])
    room = min(low - table[LOWER, joint], table[UPPER, joint] - high)
    return bool(room < high - low + 2 * PATH_ERROR)
