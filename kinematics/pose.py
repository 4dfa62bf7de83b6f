"""The position and orientation of the tip."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from olocqs.kinematics.rotation import from_matrix, to_matrix
from olocqs.trajectory.arrays import Floats, as_floats, read_only
from olocqs.trajectory.errors import InputError

# A quaternion typed to one or two digits is this near to unit length; a mistake seldom is.
_QUATERNION_LENGTH_SLACK = 0.02


class Pose:
    """The tip's frame in the robot's base frame. Read-only.

    Args:
        xyz: `(3,)` position [m].
        quat_xyzw: `(4,)` unit quaternion, the scalar last. Rounded values are normalised.
    """

    __slots__ = ("_quat_xyzw", "_xyz")

    def __init__(self, xyz: ArrayLike, quat_xyzw: ArrayLike) -> None:
        self._xyz = _numbers(xyz, "xyz", 3)
        quaternion = _numbers(quat_xyzw, "quat_xyzw", 4)
        length = math.hypot(*quaternion)
        if abs(length - 1) > _QUATERNION_LENGTH_SLACK:
            raise InputError(f"quat_xyzw {quaternion.tolist()} has length {length:.4g}, not 1")
        self._quat_xyzw = quaternion / length

    @property
    def xyz(self) -> Floats:
        """`(3,)` [m]"""
        return read_only(self._xyz)

    @property
    def quat_xyzw(self) -> Floats:
        """`(4,)`"""
        return read_only(self._quat_xyzw)

    def __repr__(self) -> str:
        return f"Pose(xyz={self._xyz.tolist()}, quat_xyzw={self._quat_xyzw.tolist()})"


def is_pose(waypoint: object) -> bool:
    """Whether a waypoint is meant as a pose and not as joint positions."""
    return isinstance(waypoint, Pose | Mapping)


def as_pose(waypoint: object, what: str) -> Pose:
    """A `Pose`, or a mapping of its arguments; errors call it `what`."""
    if isinstance(waypoint, Pose):
        return waypoint
    if not isinstance(waypoint, Mapping) or set(waypoint) != {"xyz", "quat_xyzw"}:
        raise InputError(f"{what}: a pose has the keys xyz and quat_xyzw, not {waypoint!r:.80}")
    try:
        return Pose(**waypoint)
    except InputError as error:
        raise InputError(f"{what}: {error}") from None


def frame_of(pose: Pose) -> Floats:
    """The `(4, 4)` homogeneous transform."""
    first, second, third = to_matrix(pose._quat_xyzw.tolist())
    x, y, z = pose._xyz.tolist()
    return np.array([(*first, x), (*second, y), (*third, z), (0.0, 0.0, 0.0, 1.0)])


def pose_of(frame: Floats) -> Pose:
    """The pose of a `(4, 4)` transform, with a quaternion whose scalar is not negative."""
    return Pose(frame[:3, 3], from_matrix(frame[:3, :3].tolist()))


def _numbers(values: ArrayLike, what: str, count: int) -> Floats:
    numbers = as_floats(values, what)
    if numbers.shape != (count,) or not np.isfinite(numbers).all():
        raise InputError(f"{what} must be {count} finite numbers, not {numbers.tolist()!r:.80}")
    return numbers
