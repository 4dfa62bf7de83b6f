"""A trajectory as samples: CSV, TSV, and a ROS 2 `trajectory_msgs/JointTrajectory` in YAML."""

import csv
import io
import json
import math
import re
from collections.abc import Iterator

import numpy as np

from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.curve import Curve
from olocqs.trajectory.errors import InputError

MAX_RATE = 1e6  # [Hz]
MAX_SAMPLES = 20_000_000

_NANOSECONDS = 10**9
_SAMPLES_AT_ONCE = 4096
_BARE_EXPONENT = re.compile(r"(?<![.\d])(\d)e")


def sample_times(duration: float, rate: float) -> Floats:
    """0, 1/rate, 2/rate and so on, then exactly `duration`.

    A tick within a thousandth of a period of the end is left out, so that times rise strictly
    even in whole nanoseconds.
    """
    if duration * rate > MAX_SAMPLES:
        raise InputError(
            f"{duration:g} s at {rate:g} Hz is over the limit of {MAX_SAMPLES:,} samples; "
            "lower the rate, or save as .json"
        )
    ticks = max(math.ceil(duration * rate - 1e-3), 1) if duration > 0 else 0
    return np.append(np.arange(ticks) / rate, duration)


def comma_separated(trajectory: Curve, times: Floats) -> Iterator[str]:
    return _table(trajectory, times, ",")


def tab_separated(trajectory: Curve, times: Floats) -> Iterator[str]:
    return _table(trajectory, times, "\t")


def ros_message(trajectory: Curve, times: Floats) -> Iterator[str]:
    """The message's fields, as `ros2 topic pub` takes them."""
    yield f"joint_names: {json.dumps(trajectory.joint_names, ensure_ascii=False)}\npoints:\n"
    last = -1
    for time, position, velocity, acceleration in _samples(trajectory, times):
        last = max(round(time * _NANOSECONDS), last + 1)
        yield (
            f"- positions: {_yaml_floats(position)}\n"
            f"  velocities: {_yaml_floats(velocity)}\n"
            f"  accelerations: {_yaml_floats(acceleration)}\n"
            f"  time_from_start: {{sec: {last // _NANOSECONDS}, nanosec: {last % _NANOSECONDS}}}\n"
        )


def spreadsheet_text(text: str) -> str:
    """`text` for a cell, so that a spreadsheet shows it and does not take it for a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _table(trajectory: Curve, times: Floats, separator: str) -> Iterator[str]:
    headings = [
        spreadsheet_text(name + suffix)
        for suffix in ("", "_velocity", "_acceleration")
        for name in trajectory.joint_names
    ]
    header = io.StringIO()
    csv.writer(header, delimiter=separator, lineterminator="\n").writerow(["time", *headings])
    yield header.getvalue()
    for time, position, velocity, acceleration in _samples(trajectory, times):
        yield separator.join(map(repr, [time, *position, *velocity, *acceleration])) + "\n"


def _samples(
    trajectory: Curve, times: Floats
) -> Iterator[tuple[float, list[float], list[float], list[float]]]:
    for first in range(0, len(times), _SAMPLES_AT_ONCE):
        block = times[first : first + _SAMPLES_AT_ONCE]
        states = ((trajectory(block, order) + 0.0).tolist() for order in range(3))  # no -0.0
        yield from zip(block.tolist(), *states, strict=True)


def _yaml_floats(values: list[float]) -> str:
    """ROS reads YAML 1.1, in which 1e-05 is text and 1.0e-05 is a number."""
    return _BARE_EXPONENT.sub(r"\1.0e", repr(values))
