"""The short way to one move: the search's kernels, with next to no Python around them."""

import math
from typing import Any

import numpy as np

from olocqs.planners.point_to_point.moves import single_move
from olocqs.trajectory.arrays import Floats, Floats2
from olocqs.trajectory.compiled import kernel
from olocqs.trajectory.faults import scan
from olocqs.trajectory.limits import Limits
from olocqs.trajectory.problem import complete_if_plain
from olocqs.trajectory.trajectory import Trajectory, from_arrays


def quick_move(waypoints: Any, limits: Limits, rates: tuple[Any, ...]) -> Trajectory | None:
    """The checked move between two rows, with the start and end `rates` of a problem's boundary.

    None for anything that needs a word with the user or a search: the long way then sees to it.
    """
    table, names = limits._table, limits._names
    try:
        if len(waypoints) != 2 or limits._has_torque:
            return None
        ends, boundary = np.array(waypoints, float, order="C"), np.zeros((5, len(names)))
        for row, values in enumerate(rates):
            if values is not None:
                if len(values) != len(names):
                    return None
                boundary[row] = values
    except TypeError, ValueError, OverflowError:
        return None
    if ends.ndim != 2:
        return None
    passes, breakpoints, coefficients, times = _checked_move(table, ends, boundary)
    return from_arrays(breakpoints, coefficients, times, names) if passes else None


@kernel
def _checked_move(
    table: Floats2, ends: Floats2, boundary: Floats2
) -> tuple[bool, Floats, Floats, Floats]:
    """Whether the problem is plain and its move passes the checker, and the move's arrays."""
    if not complete_if_plain(table, ends, boundary):
        return False, np.empty(0), np.empty((0, 0, 0)), np.empty(0)
    breakpoints, coefficients, times = single_move(table, ends, boundary, math.inf)
    faults = scan(breakpoints, coefficients, times, table, ends, boundary, 0.0, math.inf)
    return not len(faults), breakpoints, coefficients, times
