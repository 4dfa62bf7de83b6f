"""How far a motion gets from the straight segments between its waypoints.

Distances are Euclidean, in joint space. Distance from a segment is convex, so a Bézier curve's
control points bound it from above, and its ends from below. A curve is halved until the two agree.
"""

import math
from typing import NamedTuple

import numpy as np

from olocqs.trajectory.arrays import Floats, Floats1, Floats2, Floats3, Ints, Ints1
from olocqs.trajectory.compiled import inner, kernel
from olocqs.trajectory.trajectory import Trajectory, to_arrays

_POSITION_SLACK = 1e-8  # relative to the largest position, or to 1
_MOST_HALVINGS = 24  # each brings a control polygon four times nearer to its curve


class Spans(NamedTuple):
    """A motion's pieces, split at its waypoint times. None has length 0.

    Attributes:
        times: `(m + 1,)` where they begin and end [s].
        piece, segment: `(m,)` what each is a part of.
    """

    times: Floats1
    piece: Ints1
    segment: Ints1


def spans_of(trajectory: Trajectory) -> Spans:
    """The motion must have two waypoint times or more."""
    breakpoints, _, passes = to_arrays(trajectory)
    times = np.union1d(breakpoints, passes[passes < breakpoints[-1]])
    piece = breakpoints.searchsorted(times[:-1], "right") - 1
    segment = passes.searchsorted(times[:-1], "right") - 1
    return Spans(times, piece.clip(0, len(breakpoints) - 2), segment.clip(0, len(passes) - 2))


def position_slack(points: Floats) -> float:
    """How far a distance among these points may be off through rounding alone."""
    return _POSITION_SLACK * max(1.0, float(np.abs(points).max()))


def distances(positions: Floats, points: Floats, segment: Ints) -> Floats:
    """From `(..., m, dof)` positions to their `(m,)` segments of the polyline through `points`."""
    step = points[segment + 1] - points[segment]
    offset = positions - points[segment]
    along = (offset * step).sum(axis=-1) / np.maximum((step * step).sum(axis=-1), 1e-300)
    found: Floats = np.linalg.norm(offset - along.clip(0, 1)[..., None] * step, axis=-1)
    return found


def greatest_distances(
    trajectory: Trajectory, spans: Spans, points: Floats, floors: Floats, accuracy: float
) -> Floats:
    """`(m,)` a distance that each span reaches from its segment.

    The span's greatest is at most `accuracy` more than this, or than its entry of `floors`.
    """
    breakpoints, coefficients, _ = to_arrays(trajectory)
    return _sweep(breakpoints, coefficients, spans, np.array(points), floors, accuracy)


@kernel
def _sweep(
    breakpoints: Floats1,
    coefficients: Floats3,
    spans: Spans,
    points: Floats2,
    floors: Floats1,
    accuracy: float,
) -> Floats:
    count, _, dof = coefficients.shape
    reached = np.zeros(len(spans.piece))
    stack, depths = np.empty((_MOST_HALVINGS + 1, count, dof)), np.zeros(_MOST_HALVINGS + 1)
    for span in range(len(reached)):
        piece, segment, since = spans.piece[span], spans.segment[span], spans.times[span]
        length = spans.times[span + 1] - since
        _write_control_points(stack[0], coefficients, piece, since - breakpoints[piece], length)
        top, depths[0] = 0, 0.0
        while top >= 0:
            bound = 0.0
            for row in range(count):
                distance = _distance(stack[top, row], points[segment], points[segment + 1])
                bound = max(bound, distance)
                if row in (0, count - 1):
                    reached[span] = max(reached[span], distance)
            if not bound > max(reached[span], floors[span]) + accuracy:
                top -= 1
            elif depths[top] == _MOST_HALVINGS:
                reached[span], top = bound, top - 1
            else:
                _halve(stack[top], stack[top + 1])
                depths[top] = depths[top + 1] = depths[top] + 1
                top += 1
    return reached


@inner
def _write_control_points(
    control: Floats, coefficients: Floats, piece: int, offset: float, length: float
) -> None:
    """Fill `control`, `(degree + 1, dof)`, for `length` [s] of a piece from `offset` on."""
    degree = len(control) - 1
    for joint in range(control.shape[1]):
        for power in range(degree + 1):
            control[power, joint] = coefficients[degree - power, piece, joint]
        for lowest in range(degree):  # Taylor shift, by Horner's rule
            for power in range(degree - 1, lowest - 1, -1):
                control[power, joint] += offset * control[power + 1, joint]
        scale = 1.0  # length ** power / (degree choose power)
        for power in range(1, degree + 1):
            scale *= length * power / (degree - power + 1)
            control[power, joint] *= scale
        for lowest in range(1, degree + 1):  # Pascal's triangle
            for row in range(degree, lowest - 1, -1):
                control[row, joint] += control[row - 1, joint]


@inner
def _halve(control: Floats, first: Floats) -> None:
    """De Casteljau's rule: write the first half to `first`, and leave the second in `control`."""
    count = len(control)
    for joint in range(control.shape[1]):
        for level in range(count):
            first[level, joint] = control[0, joint]
            for row in range(count - level - 1):
                control[row, joint] = (control[row, joint] + control[row + 1, joint]) / 2


@inner
def _distance(position: Floats, start: Floats, end: Floats) -> float:
    along, square, total = 0.0, 1e-300, 0.0
    for joint in range(len(position)):
        along += (position[joint] - start[joint]) * (end[joint] - start[joint])
        square += (end[joint] - start[joint]) ** 2
    share = min(max(along / square, 0.0), 1.0)
    for joint in range(len(position)):
        total += (position[joint] - start[joint] - share * (end[joint] - start[joint])) ** 2
    return math.sqrt(total) if total >= 0 else math.inf  # NaN: overflow
