"""The warning about an arm that starts outside its limits."""

import warnings

import numpy as np

from olocqs.trajectory.arrays import joint_label
from olocqs.trajectory.errors import OlocqsWarning
from olocqs.trajectory.limits import ACCELERATION, JERK, LOWER, UPPER, VELOCITY, limit_table
from olocqs.trajectory.pieces import velocity_at_zero_acceleration
from olocqs.trajectory.problem import START_ACCELERATION, START_VELOCITY, Problem, complete_if_plain
from olocqs.trajectory.tolerances import ON_LIMIT_SLACK


def warn_if_outside(problem: Problem, stacklevel: int) -> bool:
    """Whether it warned. `stacklevel` counts from the caller, as for `warnings.warn`."""
    if (message := outside_warning(problem)) is not None:
        warnings.warn(message, OlocqsWarning, stacklevel=stacklevel + 1)
    return message is not None


def outside_warning(problem: Problem) -> str | None:
    """What to tell the user of the problem's start; None if it is within the limits."""
    limit_array, q = limit_table(problem.limits), problem.waypoints[0]
    if complete_if_plain(limit_array, problem.waypoints, problem.boundary.copy()):
        return None
    v, a = problem.boundary[START_VELOCITY], problem.boundary[START_ACCELERATION]
    v_zero_a = velocity_at_zero_acceleration(v, a, 1 / limit_array[JERK])
    speed, a_max = (
        limit_array[VELOCITY] * (1 + ON_LIMIT_SLACK),
        limit_array[ACCELERATION] * (1 + ON_LIMIT_SLACK),
    )
    outside = np.array(
        (
            (q < limit_array[LOWER] - ON_LIMIT_SLACK) | (q > limit_array[UPPER] + ON_LIMIT_SLACK),
            np.abs(v) > speed,
            np.abs(a) > a_max,
            (np.abs(v_zero_a) > speed) & (np.abs(v) <= speed),
        )
    )
    if not outside.any():
        return None
    found = []
    for joint, kind in np.argwhere(outside.T).tolist():
        speed_limit, a_max_limit, _, lower, upper, _ = limit_array[:, joint]
        what = (
            f"is at {q[joint]:.6g} (range [{lower:.6g}, {upper:.6g}])",
            f"has velocity {v[joint]:.6g} (limit {speed_limit:.6g})",
            f"has acceleration {a[joint]:.6g} (limit {a_max_limit:.6g})",
            f"cannot help reaching velocity {v_zero_a[joint]:.6g} (limit {speed_limit:.6g})",
        )[kind]
        found.append(f"{joint_label(problem.limits.joint_names, joint)} {what}")
    far = np.abs(q) > np.maximum(
        np.pi, 1.5 * np.abs(np.clip(q, limit_array[LOWER], limit_array[UPPER]))
    )
    advice = ". Positions are in radians or metres" if far.any() else ""
    return f"the start is outside the limits, and is brought back first: {'; '.join(found)}{advice}"
