"""Straight motion of the whole arm, as one axis along the line.

`limits` is `(5, dof)`: each joint's `AxisLimits`, one field a row.
"""

from __future__ import annotations

import math

from olocqs.planners.point_to_point.s_curve import AxisLimits
from olocqs.trajectory.arrays import Floats, Ints
from olocqs.trajectory.compiled import inline, inner
from olocqs.trajectory.pieces import put_piece

# Motion across a line that is this small, relative to its limit or to max(1, |position|), is none.
_LATERAL_ROUNDING = 1e-11


@inline
def joint_limits(limits: Floats, joint: int) -> AxisLimits:
    column = limits[:, joint]
    return AxisLimits(column[0], column[1], column[2], column[3], column[4])


@inner
def line_limits(limits: Floats, direction: Floats) -> AxisLimits:
    """The limits on s for joints at s·`direction`: Sosodoro (2003), eqs. 3.28-3.30."""
    forward = backward = a_max = math.inf
    inv_jerk = 0.0
    for joint in range(len(direction)):
        own, share = joint_limits(limits, joint), abs(direction[joint])
        if share > 0:
            along = direction[joint] > 0
            forward = min(forward, (own.v_max if along else own.minus_v_min) / share)
            backward = min(backward, (own.minus_v_min if along else own.v_max) / share)
            a_max, inv_jerk = min(a_max, own.a_max / share), max(inv_jerk, own.inv_jerk * share)
    return AxisLimits(forward, backward, a_max, a_max, inv_jerk)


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
    """Add the one-axis track `line` to each joint's, as `origin` + s·`direction`."""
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
