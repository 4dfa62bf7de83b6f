"""Users' values for the options that may differ from segment to segment.

They are `tube`, `tool_speed` and `min_duration`. Segment k leads to waypoint row k + 1.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from olocqs.trajectory.arrays import Floats, as_floats, counted
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.problem import Problem

# One number, or `(segments,)`; None if the option is not given.
OptionValue = float | Floats | None


def option_value(given: ArrayLike | None, name: str) -> OptionValue:
    """A user's value of the option `name`, checked but for its length."""
    if given is None:
        return None
    values = as_floats(given, name)
    if values.ndim > 1:
        raise InputError(f"{name} has shape {values.shape}; give one number, or one a segment")
    if not values.ndim:
        return segment_number(float(values), name)
    for segment in np.flatnonzero(~((values > 0) & (values < math.inf))).tolist():
        segment_number(values[segment], name, segment + 1)
    return values


def segment_number(value: float, name: str, row: int | None = None) -> float:
    """One value of the option `name`, for the segment that leads to waypoint `row` if given."""
    speed = name == "tool_speed"
    if not (value > 0 if speed else 0 <= value < math.inf):
        place = "" if row is None else f" on the way to waypoint row {row}"
        wanted = "above 0, or inf for no limit" if speed else "finite and 0 or more"
        raise InputError(f"{name}{place} is {value:g}; it must be {wanted}")
    return value


def with_options(
    problem: Problem, tube: OptionValue, tool_speed: OptionValue, min_duration: OptionValue
) -> Problem:
    """A problem that has none, with these values of `option_value`, if they bound anything."""
    if tube is tool_speed is min_duration is None:
        return problem
    count = len(problem.waypoints) - 1
    total = min_duration if isinstance(min_duration, float) else 0.0
    speeds = _each_segment(tool_speed, count, "tool_speed")
    times = _each_segment(None if total else min_duration, count, "min_duration")
    return problem._replace(
        tube=_each_segment(tube, count, "tube"),
        tool_speed=speeds if speeds is not None and np.isfinite(speeds).any() else None,
        min_duration=times if times is not None and times.any() else None,
        min_total=total,
    )


def _each_segment(value: OptionValue, count: int, name: str) -> Floats | None:
    if isinstance(value, np.ndarray) and len(value) != count:
        raise InputError(
            f"{name} has {counted(len(value), 'value')}, but {counted(count + 1, 'waypoint row')} "
            f"make {counted(count, 'segment')}; give one number, or one for each segment"
        )
    return None if value is None or not count else np.full(count, value)
