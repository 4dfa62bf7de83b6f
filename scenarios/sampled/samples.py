"""A sampled motion, with how far rounding may have moved each of its numbers."""

import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

from olocqs.kinematics.robot import Robot, prismatic_joints
from olocqs.scenarios.recordings.bags import is_bag
from olocqs.scenarios.recordings.read import Choice, read_recording, text_of
from olocqs.scenarios.recordings.ros_text import has_messages
from olocqs.scenarios.scenario import errors_naming
from olocqs.scenarios.tables.clock import Clock
from olocqs.scenarios.tables.path import KnownJoints
from olocqs.scenarios.tables.rounding import rounding_errors
from olocqs.trajectory.arrays import Floats, default_joint_names
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.files.text import MAX_FILE_BYTES, read_text
from olocqs.trajectory.limits import Limits

# Numbers such as 0.5 or 2 are more likely exact than rounded, so rounding never explains more.
MOST_ROUNDING = 5e-4  # [rad, m or s]

_ARITHMETIC = 1e-13  # what evaluating a curve may lose, of its largest position
_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".yaml", ".yml", ".npy", ".npz")


class Samples(NamedTuple):
    """Joint positions at rising times.

    Attributes:
        times: `(n,)` [s] from 0.
        positions: `(n, dof)`.
        errors: `(n, dof)` how far each position may be from the planner's own at that time.
    """

    times: Floats
    positions: Floats
    errors: Floats

    def at(self, rows: slice) -> Samples:
        return Samples(self.times[rows], self.positions[rows], self.errors[rows])


def is_sampled(path: Path) -> bool:
    """Whether it is anything but trajectory JSON."""
    if is_bag(path) or path.suffix.lower() in _SUFFIXES:
        return True
    if not path.is_file() or path.stat().st_size > MAX_FILE_BYTES:
        return False
    return has_messages(read_text(path))


def read_samples(
    path: Path, limits: Limits, robot: Robot | None, start: Floats, choice: Choice
) -> Samples:
    """A file whose first sample comes one step after time 0 is taken to begin at `start`."""
    names = limits.joint_names
    has_names = robot is not None or names != default_joint_names(limits.dof)
    prismatic = None if robot is None else prismatic_joints(robot)
    known = KnownJoints(names if has_names else (), limits.dof, prismatic)
    with errors_naming(str(path)), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "columns ignored|the file's angles")
        table = read_recording(path, text_of(path), known, choice)
        positions, clock = table.waypoints, table.clock
        if isinstance(positions, list) or positions.shape[1] != limits.dof:
            raise InputError(f"each row needs a position for each of {', '.join(names)}")
        if clock is None:
            raise InputError(
                "the samples have no times that go forward; add a column headed time, or "
                "time_from_start to each point"
            )
        repeated = np.diff(clock.times, prepend=-1.0) == 0
        for row in np.flatnonzero(repeated[1:] & np.diff(positions, axis=0).any(axis=1)) + 1:
            place = f"line {table.lines[row]}" if table.lines else f"sample {row + 1}"
            raise InputError(f"{place}: the joints move, but the time does not; write more digits")
    sizes, written = np.abs(positions).max(axis=0), np.abs(table.written).max(axis=0)
    scales = np.divide(sizes, written, out=np.ones(limits.dof), where=written > 0)
    errors = np.minimum(rounding_errors(table.written) * scales, MOST_ROUNDING)
    errors += _ARITHMETIC * np.maximum(sizes, 1.0) + _time_errors(clock)[:, None] * limits.velocity
    times, positions, errors = clock.times[~repeated], positions[~repeated], errors[~repeated]
    if 0 < clock.origin <= 1.5 * np.diff(times).max(initial=0.0) and not np.allclose(
        positions[0], start, rtol=0, atol=errors[0].min()
    ):
        times = np.append(0.0, times + clock.origin)
        positions, errors = np.vstack((start, positions)), np.vstack((errors[0], errors))
    return Samples(times, positions, errors)


def _time_errors(clock: Clock) -> Floats:
    """Even steps are a controller's cycle, and exact. Only the last may then be a rounded one."""
    errors = np.minimum(clock.errors, MOST_ROUNDING)
    steps, least = np.diff(clock.times), 4 * np.spacing(abs(clock.origin) + clock.times[-1])
    is_even = np.abs(steps - steps[:1]) <= 2 * least
    if is_even[:-1].all():
        errors[: len(errors) - int(not is_even.all())] = 0.0
    return np.asarray(np.maximum(errors, least))
