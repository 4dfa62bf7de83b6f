"""What narrows a planned joint's own limits: its soft limits, and the joints that mimic it."""

import math

import numpy as np
from numpy.typing import NDArray

from olocqs.scenarios.robots.draft import SOFT_LOWER, SOFT_UPPER, Follower, RobotDraft, listed
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.limits import (
    ACCELERATION,
    JERK,
    LOWER,
    UPPER,
    VELOCITY,
    Limits,
    with_soft_range,
)
from olocqs.trajectory.notes import note

_RATES = [VELOCITY, ACCELERATION, JERK]
_HARD_ROWS = [*range(SOFT_LOWER), LOWER, UPPER]  # what stands for a soft bound that is not given
_ROUNDING = 1e-3  # a mimic joint's limit that is within this fraction of its driver's is the same


def under_followers(draft: RobotDraft, table: Floats, overridden: NDArray[np.bool_]) -> Floats:
    """The planned joints' columns of `table`, whose others are those of `draft.followers`.

    A limit that is `overridden`, `(8, dof)`, stays as it is.
    """
    dof = len(draft.joint_names)
    own, remarks = table[:, :dof].copy(), []
    for follower, column in zip(draft.followers, table.T[dof:], strict=True):
        name, driver = follower.name, follower.driver
        bounds, present = _on_driver(follower, column), own[:, driver]
        least = np.fmax.reduce([*bounds[[LOWER, SOFT_LOWER]], present[LOWER]])
        if least >= np.fmin.reduce([*bounds[[UPPER, SOFT_UPPER]], present[UPPER]]):
            if present[LOWER] != present[UPPER]:
                note(f"{draft.source}: the range of {name} leaves its driver none, and is ignored")
            bounds[[LOWER, UPPER, SOFT_LOWER, SOFT_UPPER]] = math.nan
        outwards = np.where(np.isin(np.arange(8), (LOWER, SOFT_LOWER)), -1.0, 1.0)
        with np.errstate(invalid="ignore"):
            so_far = np.where(np.isnan(present), present[_HARD_ROWS], present)
            looser = outwards * (bounds - so_far) >= -_ROUNDING * np.abs(bounds)
        tighter = np.isfinite(bounds) & ~looser & ~overridden[:, driver]
        present[tighter] = bounds[tighter]
        if tighter.any():
            remarks.append(f"{name} bounds {draft.joint_names[driver]}")
    if remarks:
        note(f"{draft.source}: the limits of a mimic joint are the tighter: {listed(remarks, 6)}")
    return own


def _on_driver(follower: Follower, column: Floats) -> Floats:
    """`(8,)` the limits on its driver that keep a follower's own; NaN for none."""
    bounds = np.full(8, math.nan)
    bounds[_RATES] = column[_RATES] / abs(follower.ratio)
    for rows in ([LOWER, UPPER], [SOFT_LOWER, SOFT_UPPER]):
        ends = (column[rows] - follower.offset) / follower.ratio
        bounds[rows] = ends if follower.ratio > 0 else ends[::-1]
    if not follower.on_chain:
        # Makers' files give a balancer's piston a careless range, so a waypoint may overrule it.
        bounds[SOFT_LOWER] = np.fmax(bounds[SOFT_LOWER], bounds[LOWER])
        bounds[SOFT_UPPER] = np.fmin(bounds[SOFT_UPPER], bounds[UPPER])
        bounds[[LOWER, UPPER]] = math.nan
    return bounds


def with_soft_limits(limits: Limits, hard: Floats, soft: Floats) -> Limits:
    """Both ranges are `(2, dof)`; `soft` has NaN for a bound that is not given."""
    ranges = np.array((np.fmax(hard[0], soft[0]), np.fmin(hard[1], soft[1])))
    empty = (ranges[0] >= ranges[1]) & (ranges != hard).any(axis=0)
    if empty.any():
        names = listed(limits.joint_names[joint] for joint in np.flatnonzero(empty))
        note(f"soft limits that leave no room in the range are ignored: {names}")
    ranges = np.where(empty, hard, ranges)
    return limits if (ranges == hard).all() else with_soft_range(limits, ranges)
