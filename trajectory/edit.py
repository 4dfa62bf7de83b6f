"""Cutting, joining and slowing trajectories. Each result starts at its own time 0."""

from collections.abc import Sequence

import numpy as np

from olocqs.trajectory.arrays import Floats, Floats1, Floats3
from olocqs.trajectory.compiled import brief_kernel
from olocqs.trajectory.polynomials import derivative_at, padded, piece_at, write_state
from olocqs.trajectory.trajectory import Trajectory, from_arrays, to_arrays


def standing(position: Floats, names: tuple[str, ...], duration: float = 0.0) -> Trajectory:
    """Rest at `position`, `(dof,)`, which is its only waypoint."""
    coefficients = np.zeros((4, 1, len(names)))
    coefficients[3, 0] = position
    return from_arrays(np.array([0.0, duration]), coefficients, np.zeros(1), names)


def state_at(trajectory: Trajectory, time: float) -> Floats:
    """`(3, dof)` position, velocity and acceleration."""
    breakpoints, coefficients, _ = to_arrays(trajectory)
    state = np.empty((3, coefficients.shape[2]))
    write_state(breakpoints, coefficients, float(time), state)
    return state


def head(trajectory: Trajectory, time: float) -> Trajectory:
    """The motion up to `time`, with the waypoints passed by then, those at `time` included."""
    breakpoints, coefficients, times = to_arrays(trajectory)
    time = min(max(time, 0.0), trajectory.duration)
    pieces = max(int(breakpoints.searchsorted(time)), 1)
    kept = breakpoints[: pieces + 1].copy()
    kept[-1] = time
    passed = times[: times.searchsorted(time, "right")].copy()
    return from_arrays(kept, coefficients[:, :pieces].copy(), passed, trajectory.joint_names)


def tail(trajectory: Trajectory, time: float) -> Trajectory:
    """The motion from `time` on. Its waypoints are its start and those passed after `time`."""
    return from_arrays(*_tail(*to_arrays(trajectory), float(time)), trajectory.joint_names)


def join(parts: Sequence[Trajectory]) -> Trajectory:
    """One motion after another. The start of each later part is not counted as a waypoint."""
    rows = max(len(part.coefficients) for part in parts)
    starts, blocks, times, offset = [], [], [np.zeros(1)], 0.0
    for number, part in enumerate(parts, 1):
        breakpoints, coefficients, waypoint_times = to_arrays(part)
        pieces = len(breakpoints) - 1
        if number < len(parts) and breakpoints[-2] == breakpoints[-1]:
            pieces -= 1
        if len(coefficients) < rows:
            coefficients = padded(coefficients, rows)
        starts.append(breakpoints[:pieces] + offset)
        blocks.append(coefficients[:, :pieces])
        times.append(waypoint_times[1:] + offset)
        offset += breakpoints[-1]
    return from_arrays(
        _kept_apart(np.concatenate([*starts, [offset]])),
        np.ascontiguousarray(np.concatenate(blocks, axis=1)),
        np.concatenate(times),
        parts[0].joint_names,
    )


def _kept_apart(breakpoints: Floats) -> Floats:
    """A piece that is too short to show so late in a motion gets the clock's least step."""
    for lost in np.flatnonzero(breakpoints[1:-2] == breakpoints[2:-1])[::-1].tolist():
        piece = lost + 1
        while piece > 0 and breakpoints[piece] >= breakpoints[piece + 1] > 0:
            breakpoints[piece] = np.nextafter(breakpoints[piece + 1], 0.0)
            piece -= 1
    return breakpoints


def slowed(trajectory: Trajectory, factor: float) -> Trajectory:
    """The same path, taking `factor` times as long."""
    breakpoints, coefficients, times = to_arrays(trajectory)
    powers = np.arange(len(coefficients) - 1.0, -1.0, -1.0)[:, None, None]
    scaled = coefficients / factor**powers
    return from_arrays(breakpoints * factor, scaled, times * factor, trajectory.joint_names)


@brief_kernel
def _tail(
    breakpoints: Floats1, coefficients: Floats3, times: Floats1, time: float
) -> tuple[Floats, Floats, Floats]:
    time = min(max(time, 0.0), breakpoints[-1])
    first = piece_at(breakpoints, time)
    rows, pieces, dof = coefficients.shape
    kept = np.empty((rows, pieces - first, dof))
    factorial = 1.0
    for order in range(rows):
        row = rows - 1 - order
        for joint in range(dof):
            value = derivative_at(coefficients, first, joint, order, time - breakpoints[first])
            kept[row, 0, joint] = value / factorial
        for piece in range(first + 1, pieces):
            for joint in range(dof):
                kept[row, piece - first, joint] = coefficients[row, piece, joint]
        factorial *= order + 1
    passed = len(times) - 1
    while times[passed] > time:
        passed -= 1
    return _counted_from(breakpoints, first, time), kept, _counted_from(times, passed, time)


@brief_kernel
def _counted_from(times: Floats1, first: int, origin: float) -> Floats:
    shifted = np.zeros(len(times) - first)
    for row in range(1, len(shifted)):
        shifted[row] = times[first + row] - origin
    return shifted
