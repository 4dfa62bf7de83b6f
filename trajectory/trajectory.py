"""A motion of every joint, as a piecewise polynomial in time."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from olocqs.trajectory.arrays import Floats, as_floats, default_joint_names, read_only
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.polynomials import evaluate, padded

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from scipy.interpolate import PPoly

    from olocqs.trajectory.limits import Limits


class Trajectory:
    """A motion that starts at time 0. Read-only, in SI units.

    Args:
        breakpoints: `(pieces + 1,)` times [s] that start at 0 and never fall.
        coefficients: `(degree + 1, pieces, dof)`, as for `scipy.interpolate.PPoly`.
        waypoint_times: `(waypoints,)` when each waypoint is passed [s], the start first.
        joint_names: `joint_1`, `joint_2`... by default.

    A planned trajectory ends with a piece of no length that holds the exact end state.
    """

    __slots__ = ("_breakpoints", "_coefficients", "_names", "_waypoint_times")

    def __init__(
        self,
        breakpoints: ArrayLike,
        coefficients: ArrayLike,
        waypoint_times: ArrayLike,
        joint_names: Sequence[str] | None = None,
    ) -> None:
        self._breakpoints = _checked_times(breakpoints, "breakpoints", at_least=2)
        self._waypoint_times = _checked_times(waypoint_times, "waypoint_times", at_least=1)
        self._coefficients = _checked_coefficients(coefficients, len(self._breakpoints) - 1)
        dof = self._coefficients.shape[2]
        self._names = default_joint_names(dof) if joint_names is None else tuple(joint_names)
        if len(self._names) != dof:
            raise InputError(f"there are {len(self._names)} joint_names for {dof} joints")

    @property
    def duration(self) -> float:
        """The travel time [s]."""
        return float(self._breakpoints[-1])

    @property
    def dof(self) -> int:
        """The number of joints."""
        return len(self._names)

    @property
    def joint_names(self) -> tuple[str, ...]:
        return self._names

    @property
    def waypoint_times(self) -> Floats:
        """`(waypoints,)` [s]"""
        return read_only(self._waypoint_times)

    @property
    def breakpoints(self) -> Floats:
        """`(pieces + 1,)` [s]"""
        return read_only(self._breakpoints)

    @property
    def coefficients(self) -> Floats:
        """`(degree + 1, pieces, dof)`, highest power first."""
        return read_only(self._coefficients)

    def __call__(self, t: ArrayLike, order: int = 0) -> Floats:
        """Position (order 0), velocity (1), acceleration (2) or jerk (3) at time `t` [s].

        The result is `(dof,)` for one time and `(n, dof)` for `n`. Before 0 it is the start
        state, and past the end it is the end state.
        """
        if order not in (0, 1, 2, 3):
            raise InputError(f"order is {order!r}; it must be 0, 1, 2 or 3")
        times = as_floats(t, "times")
        if np.isnan(times).any():
            raise InputError("a time is nan")
        values = evaluate(self._breakpoints, self._coefficients, times.reshape(-1), int(order))
        return values.reshape(*times.shape, len(self._names))

    def to_ppoly(self) -> PPoly:
        """The same curve as a SciPy `PPoly`."""
        from scipy.interpolate import PPoly

        return PPoly(self._coefficients.copy(), self._breakpoints.copy())

    def plot(self, limits: Limits | None = None) -> Figure:
        """A Matplotlib figure of position to jerk, with the waypoints, and `limits` if given."""
        from olocqs.trajectory.plotting import plot_trajectory

        return plot_trajectory(self, limits)

    def save(self, path: str | os.PathLike[str], rate: float | None = None) -> None:
        """Write a file, in SI units, in the format that its extension names.

        `.json` is the exact curve. `.csv`, `.tsv` and `.yaml` (a ROS JointTrajectory) hold samples
        at `rate` [Hz], 1000 by default, and one more exactly at the end.
        """
        from olocqs.trajectory.files.formats import save_trajectory

        save_trajectory(self, path, rate)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> Trajectory:
        """Read a trajectory that was saved as JSON."""
        from olocqs.trajectory.files.formats import load_trajectory

        return load_trajectory(path, Trajectory)

    def __repr__(self) -> str:
        points = len(self._waypoint_times)
        return f"<Trajectory: {self.dof} joints, {points} waypoints, {self.duration:.6g} s>"


def from_arrays(
    breakpoints: Floats, coefficients: Floats, waypoint_times: Floats, names: tuple[str, ...]
) -> Trajectory:
    """Wrap a kernel's arrays as they are, with no copy and no check."""
    trajectory = Trajectory.__new__(Trajectory)
    trajectory._breakpoints = breakpoints
    trajectory._coefficients = coefficients
    trajectory._waypoint_times = waypoint_times
    trajectory._names = names
    return trajectory


def to_arrays(trajectory: Trajectory) -> tuple[Floats, Floats, Floats]:
    """Its own breakpoints, coefficients and waypoint times, for kernels: never write to them."""
    return trajectory._breakpoints, trajectory._coefficients, trajectory._waypoint_times


def _checked_times(values: ArrayLike, what: str, at_least: int) -> Floats:
    times = as_floats(values, what)
    if times.ndim != 1 or len(times) < at_least:
        raise InputError(f"{what} must be a list of {at_least} or more times")
    wrong = ~np.isfinite(times) | np.r_[times[0] != 0, times[1:] < times[:-1]]
    if wrong.any():
        row = int(wrong.argmax())
        raise InputError(f"{what}[{row}] is {times[row]:g}; times must start at 0 and never fall")
    return times


def _checked_coefficients(values: ArrayLike, pieces: int) -> Floats:
    coefficients = as_floats(values, "coefficients")
    if coefficients.ndim != 3 or coefficients.shape[1] != pieces or not coefficients.size:
        raise InputError(
            f"coefficients have shape {coefficients.shape}; "
            f"it must be (degree + 1, {pieces}, joints) for these breakpoints"
        )
    if not np.isfinite(coefficients).all():
        _, piece, joint = np.argwhere(~np.isfinite(coefficients))[0]
        raise InputError(f"a coefficient of piece {piece}, joint {joint + 1} is not finite")
    return padded(coefficients, 4)
