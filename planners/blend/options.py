"""What users tell the `blend` method: `Blend`, `Via`, `Load` and `Partner`."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from olocqs.kinematics.model import Mass
from olocqs.kinematics.pose import Pose, as_pose
from olocqs.kinematics.robot import Robot
from olocqs.trajectory.arrays import Floats, as_floats
from olocqs.trajectory.errors import InputError

Frame = Callable[[float], Pose]
Accommodation = Callable[[float, Pose], Pose]

_UPRIGHT_SLACK = 1e-6  # of a quaternion's x and y


class Via:
    """A waypoint of the `blend` method, with settings of its own.

    Args:
        pose: the tip's pose in `frame`.
        frame: a function from the time [s] to the `Pose` of a frame in the robot's base; None
            for the base itself. It is asked about the future, and must be smooth.
        speed: the tip's greatest speed in `frame` on the way here [m/s].
        duration: the least time for the way here [s]. A via that is repeated with a duration
            makes the tip ride along with its frame.
        preview, compensation: as for `Blend`.

    `speed`, `preview` and `compensation` are the `Blend`'s unless they are given.
    """

    __slots__ = ("_compensation", "_duration", "_frame", "_pose", "_preview", "_speed")

    def __init__(
        self,
        pose: Pose,
        *,
        frame: Frame | None = None,
        speed: float | None = None,
        duration: float = 0.0,
        preview: float | None = None,
        compensation: float | None = None,
    ) -> None:
        self._pose = as_pose(pose, "a Via's pose")
        self._frame: Frame | None = _function(frame, "frame", "the time")
        self._speed = None if speed is None else _limit(speed, "speed")
        self._duration = _amount(duration, "duration")
        self._preview = None if preview is None else _share(preview, "preview")
        self._compensation = None if compensation is None else _share(compensation, "compensation")

    def __repr__(self) -> str:
        return f"<Via of the blend method, at {self._pose.xyz.tolist()}>"


class Load:
    """An object that the arm, or the arms together, hold rigidly.

    Args:
        mass: [kg]
        xyz: `(3,)` its centre of mass in the frame of the first arm's tip [m].
        inertia: `(3,)` or `(3, 3)` about that centre, in the same axes [kg·m²].
        max_force: the greatest force that the grip may put on it, its weight included [N].
        max_moment: the greatest moment about its centre [N·m].
    """

    __slots__ = ("_mass", "_max_force", "_max_moment")

    def __init__(
        self,
        mass: float,
        *,
        xyz: ArrayLike = (0.0, 0.0, 0.0),
        inertia: ArrayLike = (0.0, 0.0, 0.0),
        max_force: float | None = None,
        max_moment: float | None = None,
    ) -> None:
        centre = as_floats(xyz, "the load's xyz")
        if centre.shape != (3,) or not np.isfinite(centre).all():
            raise InputError(f"the load's xyz must be 3 finite numbers, not {xyz!r:.80}")
        self._mass = Mass(_amount(mass, "the load's mass"), centre, _inertia(inertia))
        self._max_force = _limit(max_force, "max_force")
        self._max_moment = _limit(max_moment, "max_moment")
        if max_force is not None and not self._mass.mass:
            raise InputError("max_force needs the load's mass, which is 0")
        if max_moment is not None and not self._mass.inertia.any():
            raise InputError("max_moment needs the load's inertia, which is 0")


class Partner:
    """A further arm that holds the same object, and keeps the grip that it starts with.

    Args:
        robot: the arm, with its limits.
        base: its base in the first arm's base. It stands upright, so turns about z alone.
        share: how much of the load it carries, from 0 to 1. The first arm carries what is left.
    """

    __slots__ = ("_base", "_robot", "_share")

    def __init__(self, robot: Robot, *, base: Pose, share: float) -> None:
        self._robot = _instance(robot, Robot, "a Partner's robot")
        self._base = as_pose(base, "a Partner's base")
        self._share = _share(share, "share")
        if np.abs(self._base.quat_xyzw[:2]).max() > _UPRIGHT_SLACK:
            raise InputError(
                f"a Partner's base has quat_xyzw {self._base.quat_xyzw.tolist()}, but may turn "
                "about z alone; put any other tilt in its URDF"
            )


class Blend:
    """The settings of the `blend` method.

    Args:
        speed, turn_rate: the tip's greatest speed [m/s] and rate of turn [rad/s] on a segment,
            in that segment's frame; None for whatever the joints allow.
        preview: π, from 0 to 1: the share of a transition that comes before its via.
        compensation: κ, from 0 to 1: 0 passes through each via, and 1 cuts the corner.
        load: the object that is held.
        partners: the other arms that hold it. Their joints follow the first arm's, in the start
            configuration and in the trajectory.
        accommodate: a smooth function from the time [s] and the tip's nominal `Pose` to the
            `Pose` to take in its place.
    """

    __slots__ = (
        "_accommodate",
        "_compensation",
        "_load",
        "_partners",
        "_preview",
        "_speed",
        "_turn_rate",
    )

    def __init__(
        self,
        *,
        speed: float | None = None,
        turn_rate: float | None = None,
        preview: float = 0.5,
        compensation: float = 1.0,
        load: Load | None = None,
        partners: Sequence[Partner] = (),
        accommodate: Accommodation | None = None,
    ) -> None:
        self._speed = _limit(speed, "speed")
        self._turn_rate = _limit(turn_rate, "turn_rate")
        self._preview = _share(preview, "preview")
        self._compensation = _share(compensation, "compensation")
        self._load: Load | None = None if load is None else _instance(load, Load, "load")
        if not isinstance(partners, Sequence):
            raise InputError(f"partners must be a list of olocqs.Partner, not {partners!r:.60}")
        self._partners = tuple(_instance(one, Partner, "each partner") for one in partners)
        self._accommodate: Accommodation | None = _function(
            accommodate, "accommodate", "the time and a Pose"
        )
        if (shared := sum(partner._share for partner in self._partners)) > 1 + 1e-9:
            raise InputError(f"the partners' shares add up to {shared:g}, which is more than 1")


def _number(value: Any, what: str, fits: Callable[[float], bool], wanted: str) -> float:
    try:
        number = float(value)
    except TypeError, ValueError, OverflowError:
        raise InputError(f"{what} must be one number, not {value!r:.60}") from None
    if not fits(number):
        raise InputError(f"{what} is {number:g}; it must be {wanted}")
    return number


def _limit(value: float | None, what: str) -> float:
    if value is None:
        return math.inf
    return _number(value, what, lambda number: number > 0, "above 0 (leave it out for no limit)")


def _amount(value: float, what: str) -> float:
    return _number(value, what, lambda number: 0 <= number < math.inf, "finite, and 0 or more")


def _share(value: float, what: str) -> float:
    return _number(value, what, lambda number: 0 <= number <= 1, "from 0 to 1")


def _function(value: Any, what: str, arguments: str) -> Any:
    if value is not None and not callable(value):
        raise InputError(f"{what} must be a function from {arguments} to a Pose, not {value!r:.60}")
    return value


def _instance(value: Any, kind: type, what: str) -> Any:
    if not isinstance(value, kind):
        raise InputError(f"{what} must be an olocqs.{kind.__name__}, not {value!r:.60}")
    return value


def _inertia(values: ArrayLike) -> Floats:
    given = as_floats(values, "the load's inertia")
    matrix = np.diag(given) if given.shape == (3,) else given
    sound = matrix.shape == (3, 3) and np.isfinite(matrix).all() and np.allclose(matrix, matrix.T)
    if not sound or np.linalg.eigvalsh(matrix)[0] < -1e-9 * np.abs(matrix).max():
        raise InputError(
            "the load's inertia must be 3 moments, or a symmetric 3×3 matrix, with none below 0; "
            f"it is {given.tolist()!r:.80}"
        )
    return matrix
