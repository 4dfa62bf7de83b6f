"""A robot as its description gives it, before limit files and overrides complete it."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from olocqs.kinematics.robot import ClosedForm
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.limits import (
    ACCELERATION,
    JERK,
    LOWER,
    TORQUE,
    UPPER,
    VELOCITY,
    Limits,
    limit_table,
)
from olocqs.trajectory.soft_limits import hard_table

# The rows of `limit_table` that hold each kind of limit.
QUANTITIES = {
    "position": [LOWER, UPPER],
    "velocity": [VELOCITY],
    "acceleration": [ACCELERATION],
    "jerk": [JERK],
    "torque": [TORQUE],
}
# A draft's table has two more.
SOFT_LOWER, SOFT_UPPER = 6, 7


class Follower(NamedTuple):
    """A mimic joint, which is at `offset` + `ratio` × the planned joint `driver`."""

    name: str
    driver: int
    ratio: float
    offset: float
    prismatic: bool
    on_chain: bool


class RobotDraft(NamedTuple):
    """Geometry and masses, with whatever limits came with them.

    Attributes:
        source: the file or bundled name, as messages give it; empty when there is no robot.
        prismatic: `(dof,)`, true where a joint's unit is the metre.
        table: `(8, dof + len(followers))`, the rows of `limit_table` and then the soft range, with
            NaN for a limit that is not given.
        other_joints: the description's joints that are not planned.
        lacks_inertia: for each joint, a link that it moves whose mass is unknown, or "".
    """

    name: str
    source: str
    model: Floats
    joint_names: tuple[str, ...]
    prismatic: NDArray[np.bool_]
    table: Floats
    other_joints: tuple[str, ...] = ()
    lacks_inertia: tuple[str, ...] = ()
    closed_form: ClosedForm | None = None
    followers: tuple[Follower, ...] = ()


def draft_table(limits: Limits) -> Floats:
    """`(8, dof)`, with `±inf` for no limit."""
    hard, rows = hard_table(limits), slice(LOWER, UPPER + 1)
    soft = limit_table(limits)[rows]
    return np.vstack((hard, np.where(soft == hard[rows], np.nan, soft)))


def listed(names: Iterable[str], most: int = 32) -> str:
    """Names for a message, cut short after `most`."""
    items = list(names)
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return (", ".join(items[:most]) or "none") + rest
