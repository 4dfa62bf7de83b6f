"""Per-joint limits."""

from collections.abc import Iterable, Sequence, Sized
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from olocqs.trajectory.arrays import (
    Floats,
    as_floats,
    counted,
    default_joint_names,
    joint_label,
    read_only,
    wrong_count,
)
from olocqs.trajectory.errors import InputError

MAX_JOINTS = 32

# Rows of `limit_table`.
VELOCITY, ACCELERATION, JERK, LOWER, UPPER, TORQUE = range(6)
_ROWS = {"velocity": VELOCITY, "acceleration": ACCELERATION, "jerk": JERK, "torque": TORQUE}
_OPTIONAL = ("jerk", "torque")
_ARGUMENTS = ("velocity", "acceleration", "jerk", "position", "torque", "joint_names")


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

    A single number, or one `[lower, upper]` pair, stands for every joint. If no argument says how
    many joints there are, `dof` is 1 and the limits fit whatever arm they are used with.
    """

    __slots__ = ("_fits_any", "_hard", "_has_torque", "_names", "_table")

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
        magnitudes = {name: _magnitudes(name, values) for name, values in given.items()}
        ranges = _ranges(position)
        lengths = [len(values) for values in magnitudes.values() if values.ndim]
        lengths += [] if ranges.shape == (2,) else ranges.shape[:1]
        self._fits_any = joint_names is None and not lengths
        self._names = _names(joint_names, lengths[0] if lengths else 1)
        self._table = np.empty((6, len(self._names)))
        for name, values in magnitudes.items():
            self._table[_ROWS[name]] = _checked_magnitudes(name, values, self._names)
        self._table[LOWER : UPPER + 1] = _checked_ranges(ranges, self._names).T
        self._has_torque = bool(np.isfinite(self._table[TORQUE]).any())
        self._hard: Floats | None = None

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
        """`(dof, 2)`, or None when no joint has a position limit. A robot's soft limits count."""
        return _if_any_finite(self._table[LOWER : UPPER + 1].T)

    @property
    def torque(self) -> Floats | None:
        """`(dof,)`, or None when no joint has a torque limit."""
        return read_only(self._table[TORQUE]) if self._has_torque else None

    def replace(self, **changes: Any) -> Limits:
        """A copy with some of the constructor's arguments changed; None removes a limit."""
        for name in changes.keys() - _ARGUMENTS:
            raise InputError(f"{name!r:.40} is no argument of Limits: {', '.join(_ARGUMENTS)}")
        changed = Limits(**(self._arguments() | changes))
        changed._hard = None if "position" in changes else self._hard
        return changed

    def _arguments(self) -> dict[str, Any]:
        given = {name: getattr(self, name) for name in _ARGUMENTS}
        if self._fits_any:
            del given["joint_names"]
            return {name: None if each is None else each[0] for name, each in given.items()}
        return given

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


def hard_range(limits: Limits) -> Floats | None:
    """`(2, dof)` the range in which waypoints may lie, if the position limits are soft ones."""
    return limits._hard


def with_soft_range(limits: Limits, ranges: Floats) -> Limits:
    """`limits` with these `(2, dof)` soft position limits, within the hard ones that they have."""
    changed = limits.replace(position=ranges.T)
    changed._hard = limits._table[LOWER : UPPER + 1] if limits._hard is None else limits._hard
    return changed


def for_joints[Arm](limits: Arm | Limits, dof: int) -> Arm | Limits:
    """Limits that are all single numbers, repeated for `dof` joints; anything else as it is."""
    if isinstance(limits, Limits) and limits._fits_any and dof:
        return limits.replace(joint_names=default_joint_names(dof))
    return limits


def for_row[Arm](limits: Arm | Limits, row: object) -> Arm | Limits:
    """`for_joints`, with as many as a user's unchecked `row` has values."""
    listed = isinstance(row, Sized) and not isinstance(row, str) and getattr(row, "ndim", 1) == 1
    return for_joints(limits, len(row)) if listed else limits  # type: ignore[arg-type]


def for_rows[Arm](limits: Arm | Limits, rows: Any) -> Arm | Limits:
    """`for_row`, with the first of a user's unchecked `rows`."""
    if not (isinstance(limits, Limits) and limits._fits_any):
        return limits
    if getattr(rows, "ndim", 0) == 2:
        return for_joints(limits, rows.shape[1])
    return for_row(limits, rows[0]) if isinstance(rows, Sequence) and rows else limits


def _magnitudes(name: str, values: Any) -> Floats:
    """As given, but with `inf` for each None of a limit that may be left out."""
    if name in _OPTIONAL:
        values = _each(values, np.inf)
    elif values is None:
        raise InputError(f"{name} limits are needed; only jerk, position and torque may be None")
    return as_floats(values, f"{name} limits")


def _ranges(position: Any) -> Floats:
    """As given, but with `±inf` for a None in place of a bound, a pair or the whole."""

    def pair(bounds: Any) -> Any:
        if bounds is None:
            return -np.inf, np.inf
        if isinstance(bounds, list | tuple) and len(bounds) == 2:
            return _each(bounds[0], -np.inf), _each(bounds[1], np.inf)
        return bounds

    nested = isinstance(position, list | tuple) and any(isinstance(x, Sized) for x in position)
    return as_floats(list(map(pair, position)) if nested else pair(position), "position limits")


def _each(values: Any, for_none: float) -> Any:
    if isinstance(values, list | tuple):
        return [for_none if value is None else value for value in values]
    return for_none if values is None else values


def _if_any_finite(values: Floats) -> Floats | None:
    return read_only(values) if np.isfinite(values).any() else None


def _names(joint_names: Sequence[str] | None, dof: int) -> tuple[str, ...]:
    if joint_names is None:
        names = default_joint_names(dof)
    elif isinstance(joint_names, str) or not isinstance(joint_names, Iterable):
        raise InputError(f"joint_names must be a list of names, not {joint_names!r:.80}")
    else:
        names = tuple(str(name) for name in joint_names)
    if not 1 <= len(names) <= MAX_JOINTS:
        raise InputError(f"limits are for {len(names)} joints; 1 to {MAX_JOINTS} are supported")
    if len(set(names)) < len(names):
        raise InputError(f"joint names must differ from each other: {', '.join(names)}")
    return names


def _checked_magnitudes(name: str, values: Floats, names: tuple[str, ...]) -> Floats:
    if values.ndim > 1:
        raise InputError(
            f"{name} limits have shape {values.shape}; give one magnitude for each joint, "
            "which holds in both directions"
        )
    if values.ndim and len(values) != len(names):
        raise InputError(f"{name} limits have {wrong_count(len(values), len(names))}")
    optional = name in _OPTIONAL
    for joint, value in enumerate(np.broadcast_to(values, len(names)).tolist()):
        if not value > 0 or (value == np.inf and not optional):
            wanted = "above 0 (leave it out for no limit)" if optional else "finite and above 0"
            label = joint_label(names, joint)
            raise InputError(f"{name} limit of {label} is {value:g}; it must be {wanted}")
    return values


def _checked_ranges(ranges: Floats, names: tuple[str, ...]) -> Floats:
    if ranges.shape == (2,):
        ranges = np.tile(ranges, (len(names), 1))
    if ranges.shape != (len(names), 2):
        raise InputError(
            f"position limits have shape {ranges.shape}; "
            f"give one [lower, upper] pair for each of the {counted(len(names), 'joint')}"
        )
    for joint, (lower, upper) in enumerate(ranges.tolist()):
        if not lower <= upper or lower == np.inf or upper == -np.inf:
            raise InputError(
                f"position limits of {joint_label(names, joint)} are [{lower:g}, {upper:g}]; "
                "they must be numbers, the lower one first"
            )
    return ranges
