"""Collocation intervals: cubic splines of three equal pieces between free states.

An interval is one such spline for every joint. Its variables are (p, v, a) of each joint at its
start, the logarithm of its duration T, then the same states at its end. Any derivative of order m,
at a fixed fraction of the interval, is a constant combination of (p0, v0·T, a0·T², p1, v1·T,
a1·T²), over Tᵐ. `states` is `(intervals + 1, dof, 3)`, and `durations` is `(intervals,)` [s].
"""

from __future__ import annotations

import itertools

import numpy as np

from olocqs.dynamics.newton_euler import holding_torques, joint_torques, mass_matrices
from olocqs.trajectory.arrays import Floats, Ints
from olocqs.trajectory.pieces import from_joint_pieces
from olocqs.trajectory.trajectory import Trajectory

SAMPLES = 6  # of torque in an interval: in the middle and at the end of each piece

_NUDGE = 1e-6


def _unit_interval() -> Floats:
    """`(4, 4, 6)`: each derivative at the ends of the pieces, in an interval of duration 1."""
    p0, v0, a0, p1, v1, a1 = np.eye(6)
    total = 3 * (v1 - v0) - (a0 + a1) / 2
    difference = 18 * (p1 - p0) - 9 * (v0 + v1) - 7 * (a0 - a1) / 6
    levels = [a0, (total + difference) / 2, (total - difference) / 2, a1, a1]
    rows, p, v = [], p0, v0
    for a, following in itertools.pairwise(levels):
        rows.append((p, v, a, 3 * (following - a)))
        p, v = p + v / 3 + (2 * a + following) / 54, v + (a + following) / 6
    return np.array(rows).swapaxes(0, 1)


_P, _V, _A, _J = _unit_interval()
# A polynomial stays within the hull of its Bézier points, so bounding them bounds the motion.
_BOUNDED = np.concatenate(
    (_P[:3] + _V[:3] / 9, _P[1:] - _V[1:] / 9, _V[:3] + _A[:3] / 6, _A[1:], _J[:3])
)
BOUNDED_ORDERS = np.repeat([0, 1, 2, 3], [6, 3, 3, 3])
_HALFWAY = (
    _P[:3] + _V[:3] / 6 + _A[:3] / 72 + _J[:3] / 1296,
    _V[:3] + _A[:3] / 6 + _J[:3] / 72,
    _A[:3] + _J[:3] / 6,
)
_SAMPLED = np.concatenate((_HALFWAY[0], _P[1:], _HALFWAY[1], _V[1:], _HALFWAY[2], _A[1:]))
_SAMPLED_ORDERS = np.repeat([0, 1, 2], SAMPLES)


def _combine(
    weights: Floats, orders: Ints, states: Floats, durations: Floats
) -> tuple[Floats, Floats]:
    """`(intervals, rows, dof)` values, and `(intervals, rows, dof, variables)` gradients."""
    dof, powers = states.shape[1], np.tile([0, 1, 2], 2) - orders[:, None]
    factors = weights * durations[:, None, None] ** powers
    ends = np.concatenate((states[:-1], states[1:]), axis=2).swapaxes(1, 2)
    gradients = np.zeros((len(durations), len(weights), dof, 6 * dof + 1))
    for joint in range(dof):
        gradients[:, :, joint, 3 * joint : 3 * joint + 3] = factors[..., :3]
        after = 3 * (dof + joint) + 1
        gradients[:, :, joint, after : after + 3] = factors[..., 3:]
    gradients[..., 3 * dof] = (factors * powers) @ ends
    return factors @ ends, gradients


def kinematic_values(states: Floats, durations: Floats) -> tuple[Floats, Floats]:
    """The Bézier points of the derivatives of `BOUNDED_ORDERS`, and their gradients."""
    return _combine(_BOUNDED, BOUNDED_ORDERS, states, durations)


def torques(model: Floats, states: Floats, durations: Floats) -> tuple[Floats, Floats, Floats]:
    """`(intervals, SAMPLES, dof)` torques [N·m], their gradients, and gravity's part."""
    values, partials = _combine(_SAMPLED, _SAMPLED_ORDERS, states, durations)
    count, dof = len(durations), states.shape[1]
    q, v, a = (
        values[:, SAMPLES * order : SAMPLES * (order + 1)].reshape(-1, 1, dof) for order in range(3)
    )
    # Dry friction must not change sign under a nudge.
    away = np.where(v < 0, -_NUDGE, _NUDGE)
    none, each = np.zeros((dof, dof)), np.eye(dof)
    nudged_q = q + _NUDGE * np.concatenate((none[:1], each, none))
    nudged_v = v + away * (1 + np.concatenate((none[:1], none, each)))
    flat = (
        np.broadcast_to(x, nudged_q.shape).reshape(-1, dof).copy() for x in (nudged_q, nudged_v, a)
    )
    found = joint_torques(model, *flat).reshape(nudged_q.shape)
    changes = (found[:, 1:] - found[:, :1]).swapaxes(1, 2)
    positions = q[:, 0].copy()
    by_order = (
        changes[..., :dof] / _NUDGE,
        changes[..., dof:] / away,
        mass_matrices(model, positions),
    )
    gradients = sum(
        matrix.reshape(count, SAMPLES, dof, dof)
        @ partials[:, SAMPLES * order : SAMPLES * (order + 1)]
        for order, matrix in enumerate(by_order)
    )
    shape = (count, SAMPLES, dof)
    return (
        found[:, 0].reshape(shape),
        np.asarray(gradients),
        holding_torques(model, positions).reshape(shape),
    )


def trajectory_of(
    states: Floats, durations: Floats, knots: Ints, names: tuple[str, ...]
) -> Trajectory:
    """The motion, with a waypoint at each of the states that `knots` indexes."""
    weights = np.concatenate((_P[:3], _V[:3], _A[:3], _J[:3]))
    values, _ = _combine(weights, np.repeat([0, 1, 2, 3], 3), states, durations)
    times = np.concatenate(([0.0], np.cumsum(durations)))
    starts = (times[:-1, None] + durations[:, None] * np.arange(3) / 3).reshape(-1, 1)
    pieces = (
        values.reshape(len(durations), 4, 3, -1).transpose(3, 0, 2, 1).reshape(len(names), -1, 4)
    )
    per_joint = [np.hstack((starts, own)) for own in pieces]
    return from_joint_pieces(per_joint, states[-1].T, times[knots], names)
