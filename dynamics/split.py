"""Inverse dynamics of many samples at once, with dry friction apart from the smooth terms.

Dry friction jumps where a joint stops or turns round, so it cannot be interpolated like the rest.
"""

from typing import NamedTuple

import numpy as np

from olocqs.dynamics.newton_euler import REST_SPEED, joint_torques
from olocqs.kinematics.model import COULOMB_BACKWARD, COULOMB_FORWARD
from olocqs.trajectory.arrays import Floats


class Dynamics(NamedTuple):
    """An arm's dynamics and torque limits.

    Attributes:
        model: the robot model, without its dry (Coulomb) friction.
        forward, backward: `(dof,)` the size of that friction each way [N·m or N].
        limits: `(dof,)` [N·m or N]
    """

    model: Floats
    forward: Floats
    backward: Floats
    limits: Floats

    def smooth(self, position: Floats, velocity: Floats, acceleration: Floats) -> Floats:
        """The torques, but for dry friction, of `(..., dof)` arrays that broadcast together."""
        states = np.array(np.broadcast_arrays(position, velocity, acceleration), order="C")
        flat = states.reshape(3, -1, len(self.limits))
        return joint_torques(self.model, flat[0], flat[1], flat[2]).reshape(states.shape[1:])

    def dry(self, velocity: Floats) -> Floats:
        """The torques that overcome dry friction at `(..., dof)` velocities."""
        return self.forward * (velocity > REST_SPEED) - self.backward * (velocity < -REST_SPEED)

    def dry_range(self, velocity: Floats) -> tuple[Floats, Floats]:
        """The least and greatest `dry` of each sample and its neighbours, for `(..., samples,
        dof)` velocities that follow each other in time."""
        dry = self.dry(velocity)
        earlier = np.concatenate((dry[..., :1, :], dry[..., :-1, :]), axis=-2)
        later = np.concatenate((dry[..., 1:, :], dry[..., -1:, :]), axis=-2)
        around = np.array((earlier, dry, later))
        return around.min(axis=0), around.max(axis=0)


def split_dynamics(model: Floats, limits: Floats) -> Dynamics:
    """`limits` are the `(dof,)` torque limits, with `inf` for none."""
    smooth = model.copy()
    smooth[:, [COULOMB_FORWARD, COULOMB_BACKWARD]] = 0.0
    drives = model[: len(limits)]
    return Dynamics(smooth, drives[:, COULOMB_FORWARD], drives[:, COULOMB_BACKWARD], limits)
