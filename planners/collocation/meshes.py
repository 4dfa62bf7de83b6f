"""Laying a mesh along a motion, and joining, refining and stretching meshes."""

import numpy as np
from numpy.typing import NDArray

from olocqs.planners.collocation.spline import PIECES, Spline, Stencil
from olocqs.planners.collocation.transcription import Mesh
from olocqs.trajectory.arrays import Floats, Ints
from olocqs.trajectory.limits import ACCELERATION, JERK, TORQUE, VELOCITY
from olocqs.trajectory.tolerances import PLANNING_SLACK
from olocqs.trajectory.trajectory import Trajectory

# A motion gets a cell for each segment, and these many for changes as large as its peaks.
_CELLS_A_SPEED, _CELLS_AN_ACCELERATION = 1.2, 0.4
# And these for each radian of travel, since torque and above all tool speed vary with posture.
_CELLS_A_RADIAN, _CELLS_A_RADIAN_OF_TOOL = 0.7, 6.0
# Times the median cell, or a tenth of the mean if that is more, which bounds the number of cells.
_LONGEST_TIMED_CELL = 2.0
_GRADE = 8.0  # the most by which a first cell is longer than its neighbour
_SAME_TIME = 1e-9  # of a motion's duration
_PROBES = 4  # in each piece of a motion


def along_motion(motion: Trajectory, times: Floats) -> Mesh:
    """With knots at `times`, which rise from 0. It holds the waypoints passed by the last."""
    states = np.stack([motion(times, order) for order in range(3)], axis=1)
    passed = motion.waypoint_times[motion.waypoint_times <= times[-1] * (1 + 1e-12)]
    places = np.interp(passed, times, np.arange(len(times)))
    snapped = np.where(np.abs(places - places.round()) < 1e-9, places.round(), places)
    return Mesh(Spline(states, np.diff(times)), snapped)


def knot_times(motion: Trajectory, table: Floats, with_tool: bool) -> Floats:
    """One at each waypoint, and others between that are closest where the motion changes most."""
    passes = _distinct(motion.waypoint_times)
    breakpoints = np.union1d(motion.breakpoints, passes)
    steps = np.arange((len(breakpoints) - 1) * _PROBES + 1) / _PROBES
    times = np.interp(steps, np.arange(len(breakpoints)), breakpoints)
    masses = np.diff(np.interp(times, passes, np.arange(len(passes))))
    for order, row, cells in (
        (1, VELOCITY, _CELLS_A_SPEED),
        (2, ACCELERATION, _CELLS_AN_ACCELERATION),
    ):
        use = motion(times, order) / table[row]
        masses += cells * np.abs(np.diff(use, axis=0)).max(axis=1) / (np.abs(use).max() + 1e-300)
    cells = (
        _CELLS_A_RADIAN_OF_TOOL if with_tool else _CELLS_A_RADIAN * (table[TORQUE].min() < np.inf)
    )
    masses += cells * np.abs(np.diff(motion(times), axis=0)).max(axis=1)
    gathered = np.append(0, masses.cumsum())
    marks = np.interp(passes, times, gathered)
    segments, shares = subdivide(np.diff(marks).round().astype(np.int64).clip(1))
    knots = np.interp(marks[segments] + shares * np.diff(marks)[segments], gathered, times)
    return graded(np.append(np.where(shares == 0, passes[segments], knots), passes[-1]))


def _distinct(times: Floats) -> Floats:
    """Rising times, less those that would leave a cell too short to cut. Both ends stay."""
    kept: Floats = times[np.append(True, np.diff(times) > _SAME_TIME * times[-1])]
    kept[-1] = times[-1]
    return kept


def graded(times: Floats) -> Floats:
    """With more knots, so that no cell is far longer than its neighbour."""
    while True:
        lengths = np.diff(times)
        rises, falls = lengths[1:] > _GRADE * lengths[:-1], lengths[:-1] > _GRADE * lengths[1:]
        after = (times[1:-1] + _GRADE / 2.5 * lengths[:-1])[rises]
        before = (times[1:-1] - _GRADE / 2.5 * lengths[1:])[falls]
        finer = np.union1d(times, np.append(after, before))
        if len(finer) == len(times):
            return finer
        times = finer


def remeshed(mesh: Mesh, knots: Floats) -> Mesh:
    """With knots at the places `knots`. Cutting cells into equal parts keeps the very motion."""
    spline = mesh.spline
    states = spline.sample(Stencil.at(knots, len(spline.durations))).values
    states[[0, -1]] = spline.states[[0, -1]]
    places = np.interp(mesh.places, knots, np.arange(len(knots)))
    return Mesh(Spline(states, np.diff(spline.times_at(knots))), places)


def can_split(mesh: Mesh) -> bool:
    """Not once a solve with no feasible point has drawn one cell out beyond all the others."""
    durations = mesh.spline.durations
    return bool(durations.min() > _SAME_TIME * durations.sum())


def split(mesh: Mesh, counts: Ints) -> Mesh:
    """Each cell cut into its count of equal ones."""
    cells, shares = subdivide(counts)
    return remeshed(mesh, np.append(cells + shares, len(counts)))


def finer(mesh: Mesh, stride: int) -> Mesh:
    """With one in `stride` of the cells that are longer than the mean halved.

    On line a mesh is handed from plan to plan, so halving all would double it with each new point.
    """
    long = mesh.spline.durations > mesh.spline.durations.mean()
    return split(mesh, 1 + (long & (long.cumsum() % stride == stride // 2)))


def with_end_ramps(mesh: Mesh, table: Floats, first: bool) -> Mesh:
    """With a short last cell, and `first` one, if acceleration can or must ramp so soon.

    It must where it soon takes an end's velocity, and so the next Bézier point, over its limit.
    """
    durations, ramp = mesh.spline.durations, PIECES * (table[ACCELERATION] / table[JERK]).max()
    v, a = mesh.spline.states[[0, -1], 1], mesh.spline.states[[0, -1], 2] * [[1], [-1]]
    room = np.maximum(table[VELOCITY] - np.sign(a) * v, PLANNING_SLACK * table[VELOCITY])
    to_limit = (room / np.maximum(np.abs(a), PLANNING_SLACK)).min(axis=1)
    shares = np.maximum(np.minimum(ramp, 2 * to_limit) / durations[[0, -1]], 0.05)
    added = np.array((shares[0], len(durations) - shares[1]))[(shares < 0.4) & (first, True)]
    knots = np.union1d(np.arange(len(durations) + 1.0), added)
    return remeshed(mesh, knots) if ramp and len(added) else mesh


def joined(first: Mesh, second: Mesh) -> Mesh:
    """One after the other. The start of the second is not counted as a waypoint."""
    states = np.concatenate((first.spline.states, second.spline.states[1:]))
    durations = np.append(first.spline.durations, second.spline.durations)
    places = np.append(first.places, second.places[1:] + len(first.spline.durations))
    return Mesh(Spline(states, durations), places)


def stretched(mesh: Mesh, least: Floats, pinned: NDArray[np.bool_]) -> Mesh:
    """Along the same path, with no segment quicker than its `least` duration [s].

    A cell keeps the time that it needs beyond its segments' least, and shares it among them.
    The `pinned` waypoints get knots.
    """
    spline = mesh.spline
    old_knots, old_passes = spline.knot_times, spline.times_at(mesh.places)
    asked = np.append(0, least.cumsum())
    spare = spline.durations - np.diff(np.interp(old_knots, old_passes, asked))
    if len(least) > len(spare) and least.all():  # a recording, whose noise makes this uneven
        spare = np.convolve(np.pad(spare, 1, "edge"), np.full(3, 1 / 3), "valid")
    spare = np.maximum(spare, 0.0)
    passes = asked + np.interp(old_passes, old_knots, np.append(0, spare.cumsum()))
    times = np.r_[0, np.interp(old_knots, old_passes, passes)[1:-1], passes[-1]]
    times = _distinct(np.union1d(times, passes[pinned]))
    lengths = np.diff(times)
    longest = _LONGEST_TIMED_CELL * max(np.median(lengths), lengths.mean() / 10)
    cells, shares = subdivide(np.ceil(lengths / longest).astype(np.int64))
    times = np.append(times[cells] + shares * lengths[cells], times[-1])
    places = np.interp(np.interp(times, passes, old_passes), old_knots, np.arange(len(old_knots)))
    states = remeshed(mesh, places).spline.states
    for order in (1, 2):
        states[1:-1, order] = np.gradient(states[:, order - 1], times, axis=0)[1:-1]
    return Mesh(Spline(states, np.diff(times)), np.interp(passes, times, np.arange(len(times))))


def subdivide(counts: Ints) -> tuple[Ints, Floats]:
    """For each part, the whole that it belongs to, and the fraction of that at which it starts."""
    wholes = np.repeat(np.arange(len(counts)), counts)
    return wholes, (np.arange(len(wholes)) - wholes.searchsorted(wholes)) / counts[wholes]
