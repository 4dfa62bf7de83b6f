"""An arm: its geometry, its masses and its limits."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from olocqs.kinematics.forward import frame_and_jacobian
from olocqs.kinematics.model import DRIVER, SLIDES
from olocqs.kinematics.pose import Pose, pose_of
from olocqs.trajectory.arrays import Floats, joint_row
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.limits import Limits

# (tip frame, nearby joints, limits) -> `(branches, dof)`, whether inside the ranges or not.
ClosedForm = Callable[[Floats, Floats, Limits], Floats]


class Robot:
    """A serial arm on a fixed base, with gravity along the base's −z. Read-only.

    Make one with `load_robot`.
    """

    __slots__ = ("_closed_form", "_limits", "_model", "_name")

    def __init__(
        self, name: str, model: Floats, limits: Limits, closed_form: ClosedForm | None = None
    ) -> None:
        self._name = name
        self._model = model
        self._limits = limits
        self._closed_form = closed_form

    @property
    def name(self) -> str:
        return self._name

    @property
    def limits(self) -> Limits:
        return self._limits

    @property
    def joint_names(self) -> tuple[str, ...]:
        """The planned joints, from the base to the tip."""
        return self._limits.joint_names

    @property
    def dof(self) -> int:
        """The number of planned joints."""
        return self._limits.dof

    def forward(self, q: ArrayLike) -> Pose:
        """The tip's pose at joint positions `q`, `(dof,)` [rad or m]."""
        q = joint_row(q, self.joint_names, "q")
        return pose_of(frame_and_jacobian(self._model, q)[0])

    def __repr__(self) -> str:
        return f"<Robot {self._name}: {', '.join(self.joint_names)}>"


def model_of(robot: Robot) -> Floats:
    """The robot's own model (see `kinematics.model`), for kernels: never write to it."""
    return robot._model


def closed_form_of(robot: Robot) -> ClosedForm | None:
    return robot._closed_form


def with_limits(robot: Robot, limits: Limits) -> Robot:
    """The same arm under other limits."""
    if limits.dof != robot.dof:
        raise InputError(f"limits are for {limits.dof} joints, but {robot.name} has {robot.dof}")
    return Robot(robot._name, robot._model, limits, robot._closed_form)


def prismatic_joints(robot: Robot) -> NDArray[np.bool_]:
    """`(dof,)`, true where a joint's unit is the metre."""
    bodies = robot._model[:-1]
    return np.isin(np.arange(robot.dof), bodies[bodies[:, SLIDES] != 0, DRIVER])
