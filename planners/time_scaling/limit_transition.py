"""The transition from one set of limits to another while the arm moves."""

from collections.abc import Sequence

import numpy as np

from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.edit import state_at
from olocqs.trajectory.limits import (
    ACCELERATION,
    JERK,
    LOWER,
    UPPER,
    VELOCITY,
    Limits,
    limit_table,
    with_soft_range,
)
from olocqs.trajectory.pieces import velocity_at_zero_acceleration
from olocqs.trajectory.soft_limits import hard_table
from olocqs.trajectory.tolerances import CHECKED_STATE_SLACK
from olocqs.trajectory.trajectory import Trajectory


def can_keep(limits: Limits, state: Floats) -> bool:
    """Whether the velocity and acceleration limits can be kept from `state`, `(3, dof)`, on."""
    limit_array = limit_table(limits) * (1 + CHECKED_STATE_SLACK)
    settled = velocity_at_zero_acceleration(state[1], state[2], 1 / limit_array[JERK])
    speed = np.maximum(np.abs(state[1]), np.abs(settled))
    return bool(
        ((speed <= limit_array[VELOCITY]) & (np.abs(state[2]) <= limit_array[ACCELERATION])).all()
    )


def time_within(trajectory: Trajectory, limits: Limits) -> float:
    """The first breakpoint at which a motion that began outside its limits is back."""
    times: list[float] = trajectory.breakpoints.tolist()
    return next((time for time in times if can_keep(limits, state_at(trajectory, time))), times[-1])


def loosest(several: Sequence[Limits]) -> Limits:
    """For each joint, the most that any of them allow."""
    limit_arrays = np.array([limit_table(limits) for limits in several])
    velocity, acceleration, jerk, _, _, torque = limit_arrays.max(axis=0)
    soft, hard = (
        np.array((tables[:, LOWER].min(axis=0), tables[:, UPPER].max(axis=0)))
        for tables in (limit_arrays, np.array([hard_table(limits) for limits in several]))
    )
    most = several[0].replace(
        velocity=velocity, acceleration=acceleration, jerk=jerk, position=hard.T, torque=torque
    )
    return most if (soft == hard).all() else with_soft_range(most, soft)


def transition_limits(old: Limits, new: Limits, state: Floats) -> Limits:
    """`new`, but with the old jerk limit for a joint that needs it to end its acceleration.

    Without it, the joint would coast to a higher speed than allowed, or on past a standstill.
    """
    velocity, speed = state[1], limit_table(new)[VELOCITY]
    jerks = np.array((limit_table(old)[JERK], limit_table(new)[JERK]))
    before, after = velocity_at_zero_acceleration(velocity, state[2], 1 / jerks)
    needs = (np.abs(after) > np.maximum(speed, np.abs(before))) | (after * velocity < 0)
    needs &= jerks[1] < jerks[0]
    return new.replace(jerk=np.where(needs, *jerks)) if needs.any() else new
