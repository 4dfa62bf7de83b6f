"""Trajectory files. The name's extension chooses the format, and all are in SI units."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from olocqs.trajectory.curve import Curve
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.files import exact, sampled
from olocqs.trajectory.files.atomic import check_writable, write_atomically
from olocqs.trajectory.files.text import FilePath

DEFAULT_RATE = 1000.0  # [Hz]

_SAMPLED = {
    ".csv": sampled.comma_separated,
    ".tsv": sampled.tab_separated,
    ".yaml": sampled.ros_message,
    ".yml": sampled.ros_message,
}


def check_destination(path: FilePath, rate: float | None = None) -> None:
    """Refuse now whatever `save_trajectory` would refuse for any trajectory."""
    suffix = Path(path).suffix.lower()
    check_writable(path)
    if suffix != ".json" and suffix not in _SAMPLED:
        raise InputError(
            f"cannot tell the format of {path}; end its name in .json (exact), .csv or .tsv "
            "(samples), or .yaml (ROS JointTrajectory)"
        )
    if rate is not None and suffix == ".json":
        raise InputError(f"{path} will hold the exact curve; a rate is for .csv, .tsv and .yaml")
    if rate is not None and not _is_rate(rate):
        raise InputError(
            f"the rate is {rate!r:.40}; it must be above 0 and at most {sampled.MAX_RATE:,.0f} Hz"
        )


def save_trajectory(trajectory: Curve, path: FilePath, rate: float | None = None) -> None:
    check_destination(path, rate)
    write = _SAMPLED.get(Path(path).suffix.lower())
    if write is None:
        write_atomically(path, exact.as_json(trajectory))
    else:
        times = sampled.sample_times(trajectory.duration, float(rate or DEFAULT_RATE))
        write_atomically(path, write(trajectory, times))


def load_trajectory[CurveT: Curve](path: FilePath, make: Callable[..., CurveT]) -> CurveT:
    if Path(path).suffix.lower() in _SAMPLED:
        raise InputError(f"{path}: samples cannot be read back; save the trajectory as .json")
    return exact.read_json(path, make)


def _is_rate(rate: Any) -> bool:
    return isinstance(rate, int | float | np.number) and bool(0 < rate <= sampled.MAX_RATE)
