"""Soft position limits, which bound the motion but give way to a waypoint within the hard ones."""

import numpy as np

from olocqs.trajectory.arrays import Floats, joint_label
from olocqs.trajectory.limits import LOWER, UPPER, Limits, hard_range, limit_table, with_soft_range
from olocqs.trajectory.notes import note_aside
from olocqs.trajectory.tolerances import ON_LIMIT_SLACK


def reaching(limits: Limits, rows: Floats, tell: bool = True) -> Limits:
    """`limits`, with the range widened to those of `rows`, `(..., dof)`, that the hard one allows.

    If there is nothing to widen, it is the same object. With `tell`, a note names each joint.
    """
    if (hard := hard_range(limits)) is None:
        return limits
    soft, rows = limit_table(limits)[LOWER : UPPER + 1], rows.reshape(-1, limits.dof)
    if ((soft[0] <= rows) & (rows <= soft[1])).all():
        return limits
    inside = np.clip(rows, *hard)
    allowed = np.isclose(inside, rows, rtol=0, atol=ON_LIMIT_SLACK)
    least = np.minimum(inside.min(axis=0, where=allowed, initial=np.inf), soft[0])
    greatest = np.maximum(inside.max(axis=0, where=allowed, initial=-np.inf), soft[1])
    beyond = (least < soft[0] - ON_LIMIT_SLACK) | (greatest > soft[1] + ON_LIMIT_SLACK)
    for joint in np.flatnonzero(beyond & tell).tolist():
        note_aside(
            f"{joint_label(limits.joint_names, joint)} is sent beyond a soft limit, though within "
            f"its hard range [{hard[0, joint]:.6g}, {hard[1, joint]:.6g}]; the motion may go as "
            "far, and a controller that enforces soft limits will not follow it"
        )
    wider = np.array((least, greatest))
    return limits if (wider == soft).all() else with_soft_range(limits, wider)


def hard_table(limits: Limits) -> Floats:
    """`limit_table`, with the hard range."""
    table, hard = limit_table(limits), hard_range(limits)
    return table if hard is None else np.concatenate((table[:LOWER], hard, table[UPPER + 1 :]))


def without_soft_limits(limits: Limits) -> Limits:
    """`limits` with their hard range; the same object if they have no other."""
    hard = hard_range(limits)
    return limits if hard is None else limits.replace(position=hard.T)
