"""A scenario's angles into radians. Lengths, times and torques are always in SI units."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from olocqs.trajectory.arrays import Floats, wrong_count
from olocqs.trajectory.errors import InputError

FULL_TURN = 2 * math.pi + 0.02  # as people round it


class Units(NamedTuple):
    """How to convert the numbers of one scenario.

    Attributes:
        angle: radians in one of its angle units.
        prismatic: `(dof,)`, true where a joint's unit is the metre.
    """

    angle: float
    prismatic: NDArray[np.bool_]

    @classmethod
    def named(cls, unit: str | None, prismatic: NDArray[np.bool_]) -> Units:
        return cls(math.pi / 180 if unit == "deg" else 1.0, prismatic)

    @property
    def joints(self) -> Floats:
        """`(dof,)` what each joint's positions, velocities and so on are multiplied by."""
        return np.where(self.prismatic, 1.0, self.angle)

    def per_joint(self, values: ArrayLike, what: str) -> Floats:
        """`(dof,)` in SI units, from one number or one for each joint."""
        given = np.asarray(values, dtype=np.float64)
        self._check_count(given, what)
        return given * self.joints

    def limits(self, given: dict[str, ArrayLike]) -> dict[str, Floats]:
        """Arguments for `Limits`, in SI units."""
        converted = {}
        for name, values in given.items():
            array = np.asarray(values, dtype=np.float64)
            self._check_count(array, f"the {name} limit")
            scale = np.ones_like(self.joints) if name == "torque" else self.joints
            if name != "position" and (array <= 0).any():
                scale = np.where(array > 0, scale, 1.0)  # its refusal quotes what the user wrote
            converted[name] = array * (scale[:, None] if name == "position" else scale)
        return converted

    def distance(self, value: float) -> float:
        """One number for every joint, such as a tolerance: an angle, unless no joint turns."""
        return value * self.angle if value > 0 and not self.prismatic.all() else value

    def _check_count(self, values: Floats, what: str) -> None:
        dof = len(self.prismatic)
        if values.ndim and len(values) != dof:
            raise InputError(f"{what} has {wrong_count(len(values), dof)}")
