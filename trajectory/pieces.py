"""One axis's pieces of constant jerk, and building a trajectory from those of each joint.

`pieces` is `(n, 5)`: rows of start time [s], position, velocity, acceleration and jerk. Each piece
carries its own state, so rounding never builds up from one to the next. `joint_pieces` is `(dof, n,
5)`, of which `counts`, `(dof,)`, rows are in use.
"""

from collections.abc import Sequence

import numpy as np

from olocqs.trajectory.arrays import Floats, Floats2, Floats3, Ints, Ints1
from olocqs.trajectory.compiled import inline, inner, kernel
from olocqs.trajectory.trajectory import Trajectory, from_arrays

AxisState = tuple[float, float, float]  # one joint's position, velocity and acceleration

_JUST_BEFORE, _SAME_INSTANT = 1 - 2.0**-53, 1 + 2.0**-50


def from_joint_pieces(
    joint_pieces: Sequence[Floats],
    end_state: Floats,
    waypoint_times: Floats,
    names: tuple[str, ...],
) -> Trajectory:
    """The motion of each joint's pieces, which begin at time 0, up to `waypoint_times[-1]`.

    `end_state` is `(3, dof)`: the exact position, velocity and acceleration at the end.
    """
    counts = np.array([len(pieces) for pieces in joint_pieces])
    stacked = np.empty((len(joint_pieces), counts.max(), 5))
    for joint, pieces in enumerate(joint_pieces):
        stacked[joint, : len(pieces)] = pieces
    times = np.array(waypoint_times, dtype=np.float64)
    end = np.array(end_state, dtype=np.float64, order="C")
    return from_arrays(*merge_pieces(stacked, counts, times[-1], end), times, names)


@inline
def advanced(state: AxisState, jerk: float, time: float) -> AxisState:
    """The state after `time` at constant jerk."""
    position, velocity, acceleration = state
    return (
        position + time * (velocity + time * (acceleration / 2 + time * jerk * (1 / 6))),
        velocity + time * (acceleration + time * jerk / 2),
        acceleration + time * jerk,
    )


@inline
def velocity_at_zero_acceleration[Values: (float, Floats)](
    velocity: Values, acceleration: Values, inv_jerk: Values
) -> Values:
    """v + a|a|/2J: the velocity once the acceleration has been ramped to 0 at full jerk.

    `inv_jerk` is 1/J, so 0 with no jerk limit. From Python, the arguments may be arrays.
    """
    return velocity + acceleration * abs(acceleration) * inv_jerk / 2


@inline
def put_piece(pieces: Floats, row: int, time: float, state: AxisState, jerk: float) -> int:
    """Write one piece, and return the next free row."""
    pieces[row, 0] = time
    pieces[row, 1], pieces[row, 2], pieces[row, 3] = state
    pieces[row, 4] = jerk
    return row + 1


@inline
def state_in_piece(pieces: Floats, row: int, time: float) -> AxisState:
    """The state in piece `row` at `time`, which is on the same clock as the start times."""
    start = (pieces[row, 1], pieces[row, 2], pieces[row, 3])
    return advanced(start, pieces[row, 4], time - pieces[row, 0])


@kernel
def merge_pieces(
    joint_pieces: Floats3, counts: Ints1, end: float, end_state: Floats2
) -> tuple[Floats, Floats]:
    """Shared breakpoints and their coefficients, up to `end` [s] and `end_state`, `(3, dof)`."""
    times = np.empty(counts.sum() + 2)
    count = _shared_times(joint_pieces, counts, end, np.zeros(len(counts), np.int64), times)
    coefficients = np.empty((4, count + 1, len(counts)))
    _fill(joint_pieces, counts, times, end_state, coefficients)
    return times[: count + 2], coefficients


@kernel
def merge_at_rest(joint_pieces: Floats3, counts: Ints1) -> tuple[Floats, Floats, Floats]:
    """`merge_pieces` for joints whose last pieces are at rest, with the start and end times."""
    end_state, waypoint_times = np.zeros((3, len(counts))), np.zeros(2)
    for joint in range(len(counts)):
        last = joint_pieces[joint, counts[joint] - 1]
        waypoint_times[1], end_state[0, joint] = max(waypoint_times[1], last[0]), last[1]
    breakpoints, coefficients = merge_pieces(joint_pieces, counts, waypoint_times[1], end_state)
    return breakpoints, coefficients, waypoint_times


@inner
def keep_apart(joint_pieces: Floats, counts: Ints, end: float) -> None:
    """Give a piece that is too short for the clock to resolve its least step, so it is not lost."""
    for joint in range(len(counts)):
        following = end
        for row in range(counts[joint] - 1, 0, -1):
            if following <= joint_pieces[joint, row, 0] <= following * _SAME_INSTANT:
                joint_pieces[joint, row, 0] = following * _JUST_BEFORE
            following = min(joint_pieces[joint, row, 0], following)


@inner
def _shared_times(joint_pieces: Floats, counts: Ints, end: float, rows: Ints, times: Floats) -> int:
    """Write each distinct start time before `end`, then `end` twice; count the former."""
    count, time = 0, 0.0
    while time < end:
        times[count] = time
        count += 1
        following = end
        for joint in range(len(counts)):
            row = rows[joint]
            while row < counts[joint] and joint_pieces[joint, row, 0] <= time:
                row += 1
            rows[joint] = row
            if row < counts[joint] and joint_pieces[joint, row, 0] < following:
                following = joint_pieces[joint, row, 0]
        time = following
    times[count] = times[count + 1] = end
    return count


@inner
def _fill(
    joint_pieces: Floats, counts: Ints, times: Floats, end_state: Floats, coefficients: Floats
) -> None:
    last = coefficients.shape[1] - 1
    for joint in range(len(counts)):
        pieces, row = joint_pieces[joint], 0
        for piece in range(last):
            while row + 1 < counts[joint] and pieces[row + 1, 0] <= times[piece]:
                row += 1
            position, velocity, acceleration = state_in_piece(pieces, row, times[piece])
            coefficients[0, piece, joint] = pieces[row, 4] * (1 / 6)
            coefficients[1, piece, joint] = acceleration / 2
            coefficients[2, piece, joint] = velocity
            coefficients[3, piece, joint] = position
        coefficients[0, last, joint] = 0.0
        coefficients[1, last, joint] = end_state[2, joint] / 2
        coefficients[2, last, joint] = end_state[1, joint]
        coefficients[3, last, joint] = end_state[0, joint]
