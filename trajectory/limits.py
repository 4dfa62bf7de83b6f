"""Per-joint limits."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from olocqs.trajectory.arrays import Floats, as_floats, default_joint_names, joint_label, read_only
from olocqs.trajectory.errors import InputError

MAX_JOINTS = 32

# Rows of `limit_table`.
VELOCITY, ACCELERATION, JERK, LOWER, UPPER, TORQUE = range(6)
_ROWS = {"velocity": VELOCITY, "acceleration": ACCELERATION, "jerk": JERK, "torque": TORQUE}


class Limits:
    """What each joint may do, in SI units. Read-only.

    Args:
        velocity: `(dof,)` greatest speed [rad/s or m/s].
        acceleration: `(dof,)` greatest magnitude [rad/s² or m/s²].
        jerk: `(dof,)` greatest magnitude [rad/s³ or m/s³]; None or `inf` for no limit.
        position: `(dof, 2)` lower and upper bounds [rad or m]; None or `±inf` for no limit.
        torque: `(dof,)` greatest magnitude [N·m or N]; None or `inf` for no limit. It needs a
            robot with inertias.
        joint_names: used in messages and trajectory files; `joint_1`, `joint_2`... by default.

    A single number stands for every joint, once another argument says how many there are.
    """

    __slots__ = ("_has_torque", "_names", "_table")

    def __init__(
        self,
        *,
        velocity: ArrayLike,
        acceleration: ArrayLike,
        jerk: ArrayLike | None = None,
        position: ArrayLike | None = None,
        torque: ArrayLike | None = None,
        joint_names: Sequence[str] | None = None,
    ) -> None:
        given = {"velocity": velocity, "acceleration": acceleration, "jerk": jerk, "torque": torque}
        magnitudes = {
            name: as_floats(values, f"{name} limits")
            for name, values in given.items()
            if values is not None or name in ("velocity", "acceleration")
        }
        ranges = None if position is None else np.atleast_2d(as_floats(position, "position limits"))
        self._names = _names(joint_names, [*magnitudes.values(), ranges])
        self._table = np.full((6, len(self._names)), np.inf)
        self._table[LOWER] = -np.inf
        for name, values in magnitudes.items():
            self._table[_ROWS[name]] = _checked_magnitudes(name, values, self._names)
        if ranges is not None:
            self._table[LOWER : UPPER + 1] = _checked_ranges(ranges, self._names).T
        self._has_torque = bool(np.isfinite(self._table[TORQUE]).any())

    @property
    def dof(self) -> int:
        """The number of joints."""
        return len(self._names)

    @property
    def joint_names(self) -> tuple[str, ...]:
        return self._names

    @property
    def velocity(self) -> Floats:
        """`(dof,)`"""
        return read_only(self._table[VELOCITY])

    @property
    def acceleration(self) -> Floats:
        """`(dof,)`"""
        return read_only(self._table[ACCELERATION])

    @property
    def jerk(self) -> Floats | None:
        """`(dof,)`, or None when no joint has a jerk limit."""
        return _if_any_finite(self._table[JERK])

    @property
    def position(self) -> Floats | None:
        """`(dof, 2)`, or None when no joint has a position limit."""
        return _if_any_finite(self._table[LOWER : UPPER + 1].T)

    @property
    def torque(self) -> Floats | None:
        """`(dof,)`, or None when no joint has a torque limit."""
        return read_only(self._table[TORQUE]) if self._has_torque else None

    def replace(self, **changes: Any) -> Limits:
        """A copy with some of the constructor's arguments changed; None removes a limit."""
        return Limits(**(self._arguments() | changes))

    def _arguments(self) -> dict[str, Any]:
        names = ("velocity", "acceleration", "jerk", "position", "torque", "joint_names")
        return {name: getattr(self, name) for name in names}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Limits):
            return NotImplemented
        return self._names == other._names and np.array_equal(self._table, other._table)

    def __hash__(self) -> int:
        return hash((self._names, (self._table + 0.0).tobytes()))

    def __repr__(self) -> str:
        shown = {k: np.asarray(v).tolist() for k, v in self._arguments().items() if v is not None}
        return f"Limits({', '.join(f'{name}={value}' for name, value in shown.items())})"


def limit_table(limits: Limits) -> Floats:
    """`(6, dof)` for kernels, with rows `VELOCITY` to `TORQUE` and `±inf` for no limit.

    It is the array that `limits` itself holds: never write to it.
    """
    return limits._table


def _if_any_finite(values: Floats) -> Floats | None:
    return read_only(values) if np.isfinite(values).any() else None


def _names(joint_names: Sequence[str] | None, arrays: list[Floats | None]) -> tuple[str, ...]:
    if joint_names is None:
        dof = next((len(array) for array in arrays if array is not None and array.ndim), 1)
        names = default_joint_names(dof)
    else:
        names = tuple(str(name) for name in joint_names)
    if not 1 <= len(names) <= MAX_JOINTS:
        raise InputError(f"limits are for {len(names)} joints; 1 to {MAX_JOINTS} are supported")
    if len(set(names)) < len(names):
        raise InputError(f"joint names must differ from each other: {', '.join(names)}")
    return names


def _checked_magnitudes(name: str, values: Floats, names: tuple[str, ...]) -> Floats:
    if values.ndim and values.shape != (len(names),):
        found = f"{len(values)} values" if values.ndim == 1 else f"shape {values.shape}"
        raise InputError(f"{name} limits have {found}, but there are {len(names)} joints")
    optional = name in ("jerk", "torque")
    for joint, value in enumerate(np.broadcast_to(values, len(names)).tolist()):
        if not value > 0 or (value == np.inf and not optional):
            wanted = "above 0 (leave it out for no limit)" if optional else "finite and above 0"
            label = joint_label(names, joint)
            raise InputError(f"{name} limit of {label} is {value:g}; it must be {wanted}")
    return values


def _checked_ranges(ranges: Floats, names: tuple[str, ...]) -> Floats:
    if ranges.shape != (len(names), 2):
        raise InputError(
            f"position limits have shape {ranges.shape}; "
            f"give one [lower, upper] pair for each of the {len(names)} joints"
        )
    for joint, (lower, upper) in enumerate(ranges.tolist()):
        if not lower <= upper or lower == np.inf or upper == -np.inf:
            raise InputError(
                f"position limits of {joint_label(names, joint)} are [{lower:g}, {upper:g}]; "
                "they must be numbers, the lower one first"
            )
    return ranges
