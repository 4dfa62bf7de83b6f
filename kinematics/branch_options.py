"""The configurations in which each route of the beam search may reach the next pose.

`q`, `(n, dof)`, holds the routes' last configurations, and `frame` is the `(4, 4)` pose. The
options are `(n, k, dof)`, with NaN where there is none.
"""

import math

import numpy as np

from olocqs.kinematics.inverse import InverseKinematics
from olocqs.trajectory.arrays import Floats

_LONGEST_MOVE = 1.0  # [rad or m] of any joint, in a continuation
_BRANCH_RATIO = 3.0  # a branch this many times as far as the nearest is no continuation
_RANGE_MARGIN = 0.2  # the share of a range, at each end, that a redundant arm steers out of


def continuations(
    inverse: InverseKinematics, q: Floats, steps: Floats, frame: Floats, bias: Floats | None
) -> Floats:
    """Options that stay on each route's own branch. `steps` are the moves that led to `q`.

    Two branches meet at a singularity, so a route may go on through it as well as turn back.
    A redundant arm spends its freedom on staying clear of its range ends, or on nearing `bias`.
    """
    here = q[:, None]
    if not inverse.is_numerical:
        exact = inverse.exact_branches(frame, q[0])
        options = exact + math.tau * np.rint((here - exact) / math.tau)
    elif q.shape[1] <= 6:
        options = np.stack([inverse.follow(frame, q), inverse.follow(frame, q + steps)], 1)
    else:
        options = _steered(inverse, q, frame, bias)[:, None]
    moves = np.nan_to_num(np.abs(options - here).max(axis=2), nan=math.inf)
    longest = np.minimum(
        _BRANCH_RATIO * moves.min(axis=1, keepdims=True, initial=math.inf), _LONGEST_MOVE
    )
    options = inverse.nearest_turn(options, here)
    return np.where(np.abs(options - here) <= longest[..., None] + 1e-9, options, math.nan)


def _steered(inverse: InverseKinematics, q: Floats, frame: Floats, bias: Floats | None) -> Floats:
    """`(n, dof)` solutions, moved along the self-motion by about as much as the pose moves them."""
    plain = inverse.follow(frame, q)
    step_size = np.abs(plain - q).max(axis=1, keepdims=True).clip(max=_LONGEST_MOVE / 4)
    direction = _away_from_ends(q, inverse.ranges) if bias is None else (bias - q).clip(-1, 1)
    steered = inverse.follow(frame, plain + 2 * step_size * direction)
    return np.where(np.isnan(steered).any(axis=1, keepdims=True), plain, steered)


def _away_from_ends(q: Floats, ranges: Floats) -> Floats:
    """From 0 at the margin's inner edge to ±1 at the end of the range, pointing inwards."""
    margin = _RANGE_MARGIN * (ranges[1] - ranges[0]).clip(1e-9, math.tau)
    up, down = 1 - (q - ranges[0]) / margin, 1 - (ranges[1] - q) / margin
    direction: Floats = up.clip(0, 1) - down.clip(0, 1)
    return direction


def all_branches(
    inverse: InverseKinematics, q: Floats, frame: Floats, ahead: Floats | None
) -> Floats:
    """Every branch, by the short way and with one joint a whole turn from there.

    That may spare the joint a longer way later, or on the way to `ahead`, a later configuration.
    """
    here = q[:, None]
    options = inverse.nearest_turn(inverse.branches(frame, q[0]), here)
    if inverse.is_numerical:
        options = np.hstack([inverse.follow(frame, q)[:, None], options])
    away = np.where(options > here, -math.tau, math.tau)
    far_side = inverse.nearest_turn(options, options + away)
    a_turn_further = inverse.nearest_turn(options, options - away)
    far_side = np.where(np.abs(far_side - options) > 1, far_side, a_turn_further)
    differs = np.diag((np.abs(far_side - options) > 1).any(axis=(0, 1)))
    turned = [np.where(joint, far_side, options) for joint in differs if joint.any()]
    if ahead is not None:
        turned.append(inverse.nearest_turn(options, (here + ahead) / 2))
    fresh = [np.where((t == options).all(axis=2, keepdims=True), math.nan, t) for t in turned]
    return np.hstack([options, *fresh])
