"""From a sequence of cuts, and the straights between them, to a trajectory."""

from typing import NamedTuple

import numpy as np

from olocqs.planners.corners import cuts as column
from olocqs.planners.corners.polyline import Polyline
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.problem import Problem
from olocqs.trajectory.trajectory import Trajectory, from_arrays

_STRAIGHT_PIECES, _CUT_PIECES = 7, 3
_BRAKING_PIECE = 4
_PASSING_HALVINGS = 60


class AssembledMotion(NamedTuple):
    """A trajectory, and `(m, 3)` when each straight begins, begins to brake, and ends."""

    trajectory: Trajectory
    straights: Floats


def assemble(path: Polyline, sequence: Floats, pieces: Floats, problem: Problem) -> AssembledMotion:
    """The motion of `(m + 1, COLUMNS)` cuts and the `(m, 7, 3)` pieces between them."""
    durations, names = pieces[..., 0], problem.limits.joint_names
    left = sequence[:-1, column.EXIT_LENGTH], sequence[:-1, column.EXIT_SPEED]
    along = _integrated(*left, pieces[..., 1], pieces[..., 2], durations)
    straights = along[..., None] * path.directions[:, None]
    straights[3] += path.vertices[:-1, None]
    cut_durations, cuts = _cut_cubics(path, sequence[1:])
    lengths = np.hstack((durations, cut_durations)).ravel()
    ends = np.concatenate(([0.0], np.cumsum(lengths)))
    starts = ends[:-1].reshape(len(durations), _STRAIGHT_PIECES + _CUT_PIECES)

    cubics = np.concatenate((straights, cuts), axis=2).reshape(4, len(lengths), len(names))
    last = np.zeros((4, 1, len(names)))
    last[3] = problem.waypoints[-1]  # the last vertex may stand for several, a rounding apart
    used = lengths > 0
    coefficients = np.ascontiguousarray(np.concatenate((cubics[:, used], last), axis=1))
    breakpoints = np.concatenate((ends[:-1][used], ends[-1:], ends[-1:]))

    middles = starts[:, _STRAIGHT_PIECES] + sequence[1:, column.DURATION] / 2
    waypoint_times = np.concatenate(([0.0], middles))[path.segment]
    between = np.flatnonzero(path.along > 0)
    if len(between):
        segment = path.segment[between]
        waypoint_times[between] = _passing_times(
            along[:, segment], starts[segment], path.along[between]
        )
    trajectory = from_arrays(
        breakpoints, coefficients, np.maximum.accumulate(waypoint_times), names
    )
    return AssembledMotion(trajectory, starts[:, [0, _BRAKING_PIECE, _STRAIGHT_PIECES]])


def cut_cubics(
    cuts: Floats, vertices: Floats, incoming: Floats, outgoing: Floats
) -> tuple[Floats, Floats]:
    """`(n, 3)` durations and `(4, n, 3, dof)` cubics of `n` cuts, whose vertices and directions
    are each `(n, dof)` or `(dof,)`."""
    ramp, carry = cuts[:, [column.RAMP_TIME]], cuts[:, [column.CARRY]]
    whole = cuts[:, [column.DURATION]]
    durations = np.hstack((ramp, np.maximum(whole - 2 * ramp, 0), ramp))
    time = np.where(whole > 0, whole - ramp * (1 - carry / 2), np.inf)
    old, new = cuts[:, [column.ENTRY_SPEED]] * incoming, cuts[:, [column.EXIT_SPEED]] * outgoing
    accelerations = np.stack((-carry * old, new - old, new - old), axis=1) / time[..., None]
    # These differences can cancel almost wholly, so they are written just as `fit_cuts` has them.
    jerks = np.stack((new - (1 - carry) * old, 0 * old, old - (1 - carry) * new), axis=1)
    jerks /= (time * np.where(ramp > 0, ramp, np.inf))[..., None]
    entry = vertices - cuts[:, [column.ENTRY_LENGTH]] * incoming
    return durations, _integrated(entry, old, accelerations, jerks, durations[..., None])


def _cut_cubics(path: Polyline, cuts: Floats) -> tuple[Floats, Floats]:
    outgoing = np.roll(path.directions, -1, axis=0)  # the last vertex is a stop, and needs none
    return cut_cubics(cuts, path.vertices[1:], path.directions, outgoing)


def _integrated(
    position: Floats, speed: Floats, accelerations: Floats, jerks: Floats, durations: Floats
) -> Floats:
    """Cubics, highest power first, for pieces that follow each other along axis 1."""
    gains = durations * (accelerations + durations * jerks / 2)
    speeds = np.cumsum(np.concatenate((speed[:, None], gains[:, :-1]), axis=1), axis=1)
    steps = durations * (speeds + durations * (accelerations / 2 + durations * jerks / 6))
    positions = np.cumsum(np.concatenate((position[:, None], steps[:, :-1]), axis=1), axis=1)
    return np.array((jerks / 6, accelerations / 2, speeds, positions))


def _passing_times(cubics: Floats, starts: Floats, distances: Floats) -> Floats:
    """When each of `n` straights, given as `(4, n, 7)` cubics, has come its distance."""
    rows = np.arange(len(distances))
    piece = np.maximum((cubics[3] <= distances[:, None]).sum(axis=1) - 1, 0)
    begin = starts[rows, piece]
    low, high = np.zeros(len(rows)), starts[rows, piece + 1] - begin
    c3, c2, c1, c0 = cubics[:, rows, piece]
    for _ in range(_PASSING_HALVINGS):
        middle = (low + high) / 2
        short = ((c3 * middle + c2) * middle + c1) * middle + c0 < distances
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    times: Floats = begin + low
    return times
