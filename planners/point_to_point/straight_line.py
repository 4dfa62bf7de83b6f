"""Straight motion of the whole arm, as one axis s along the line.

`limits` is `(5, dof)`: each joint's `AxisLimits` in a column. A `state` is `(3, dof)`.
"""

import math
from typing import NamedTuple

import numpy as np

from olocqs.planners.point_to_point.s_curve import AxisLimits, axis_limits, mirrored_limits
from olocqs.trajectory.arrays import Floats, Floats2, Ints
from olocqs.trajectory.compiled import brief_kernel, inline, inner
from olocqs.trajectory.pieces import put_piece

# Motion across a line that is this small, relative to its limit or to max(1, |position|), is none.
_LATERAL_ROUNDING = 1e-11


class InverseLimits(NamedTuple):
    """One over each limit on s, for joints at s·direction: Sosodoro (2003), eqs. 3.28-3.30."""

    forward: float  # velocity
    backward: float
    acceleration: float
    jerk: float


UNLIMITED = InverseLimits(0.0, 0.0, 0.0, 0.0)


@inline
def with_joint(line: InverseLimits, own: AxisLimits, component: float) -> InverseLimits:
    """`line`, also keeping the limits of a joint with this signed component of the direction."""
    if component == 0:
        return line
    size = abs(component)
    if component < 0:
        own = mirrored_limits(own)
    return InverseLimits(
        max(line.forward, size / own.v_max),
        max(line.backward, size / own.minus_v_min),
        max(line.acceleration, size / min(own.a_max, own.minus_a_min)),
        max(line.jerk, size * own.inv_jerk),
    )


@inline
def as_axis_limits(line: InverseLimits) -> AxisLimits:
    a_max = 1 / line.acceleration
    return AxisLimits(1 / line.forward, 1 / line.backward, a_max, a_max, line.jerk)


@inner
def line_limits(limits: Floats, direction: Floats) -> AxisLimits:
    """The limits on s for joints at s·`direction`, `(dof,)`, which is not all 0."""
    line = UNLIMITED
    for joint in range(len(direction)):
        line = with_joint(line, joint_limits(limits, joint), direction[joint])
    return as_axis_limits(line)


@brief_kernel
def limits_along(limit_array: Floats2, directions: Floats2) -> Floats:
    """`(3, n)` velocity, acceleration and jerk limits along each of `(n, dof)` directions."""
    along = np.empty((3, len(directions)))
    for row in range(len(directions)):
        line = UNLIMITED
        for joint in range(directions.shape[1]):
            line = with_joint(line, axis_limits(limit_array, joint), directions[row, joint])
        along[0, row], along[1, row] = 1 / line.forward, 1 / line.acceleration
        along[2, row] = 1 / line.jerk if line.jerk else math.inf
    return along


@inner
def fill_limits(limits: Floats, limit_array: Floats, frame_velocity: Floats) -> None:
    """Fill `limits` for motion relative to a frame that moves at `frame_velocity`, `(dof,)`."""
    for joint in range(len(frame_velocity)):
        own, column = axis_limits(limit_array, joint), limits[:, joint]
        column[0] = own.v_max - frame_velocity[joint]
        column[1] = own.minus_v_min + frame_velocity[joint]
        column[2], column[3], column[4] = own.a_max, own.minus_a_min, own.inv_jerk


@inline
def joint_limits(limits: Floats, joint: int) -> AxisLimits:
    column = limits[:, joint]
    return AxisLimits(column[0], column[1], column[2], column[3], column[4])


@inline
def _offset(state: Floats, target: Floats, order: int, joint: int) -> float:
    return float(state[order, joint] - (target[joint] if order == 0 else 0.0))


@inline
def _scale(limits: Floats, target: Floats, order: int, joint: int) -> float:
    """What a joint's offset is measured against; acceleration is free with no jerk limit."""
    own = joint_limits(limits, joint)
    a_max = own.a_max if own.inv_jerk else math.inf
    return float((max(1.0, abs(target[joint])), max(own.v_max, own.minus_v_min), a_max)[order])


@inner
def find_line(limits: Floats, state: Floats, target: Floats, direction: Floats) -> int:
    """If `state` moves along a line through `target`, fill its `direction`.

    Returns a joint whose share of the direction is 1; -1 if there is no line, or no motion.
    """
    clearest, pivot, largest = 0, -1, 0.0
    for order in range(3):
        for joint in range(len(target)):
            size = abs(_offset(state, target, order, joint)) / _scale(limits, target, order, joint)
            if size > largest:
                clearest, pivot, largest = order, joint, size
    if pivot < 0:
        return -1
    for joint in range(len(target)):
        share = _offset(state, target, clearest, joint) / _offset(state, target, clearest, pivot)
        direction[joint] = share
        for order in range(3):
            along = share * _offset(state, target, order, pivot)
            lateral = abs(_offset(state, target, order, joint) - along)
            if lateral > _LATERAL_ROUNDING * _scale(limits, target, order, joint):
                return -1
    return pivot


@inner
def write_line(
    joint_pieces: Floats, counts: Ints, line: Floats, origin: Floats, direction: Floats
) -> None:
    """Append the `(n, 5)` pieces of s, `line`, to each joint's, as `origin` + s·`direction`."""
    for joint in range(len(counts)):
        share = direction[joint]
        for row in range(len(line)):
            state = (
                origin[joint] + share * line[row, 1],
                share * line[row, 2],
                share * line[row, 3],
            )
            counts[joint] = put_piece(
                joint_pieces[joint], counts[joint], line[row, 0], state, share * line[row, 4]
            )
