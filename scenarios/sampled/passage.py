"""Whether samples pass the waypoints in order, and keep each segment's bounds on the way.

Samples do not say when a waypoint is passed, so every step in which it may be is followed up.
Step j is the chord from sample j to sample j + 1.
"""

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from olocqs.kinematics.robot import Robot
from olocqs.scenarios.sampled.differences import recovery_time, tip_speeds
from olocqs.scenarios.sampled.samples import Samples
from olocqs.trajectory.arrays import Floats, Ints, joint_label
from olocqs.trajectory.problem import ORIGIN, Problem

MOST_BULGE = 0.02  # [rad or m] how far from a chord a waypoint may be, however sparse the samples

_MOST_FAULTS = 50
_POSITION_SLACK = 1e-8
_TOOL_SLACK = 2e-3  # of the limit
_FIRST_WINDOW = 32  # steps


def passage_faults(samples: Samples, problem: Problem, robot: Robot | None) -> list[str]:
    if len(samples.times) == 1:
        samples = Samples(np.array([0.0, 1e-9]), *(one.repeat(2, axis=0) for one in samples[1:]))
    passage = _Passage(samples, problem, robot)
    return [*_end_faults(samples, problem), *itertools.islice(passage.faults(), _MOST_FAULTS)]


def _end_faults(samples: Samples, problem: Problem) -> Iterator[str]:
    for end, row in ((0, 0), (-1, len(problem.waypoints) - 1)):
        missed = np.abs(samples.positions[end] - problem.waypoints[end])
        for joint in np.flatnonzero(missed > samples.errors[end] + 1e-6).tolist():
            label = joint_label(problem.limits.joint_names, joint)
            verb = "ends" if end else "starts"
            yield f"{label} {verb} {missed[joint]:.3g} from waypoint row {row}"
    if samples.times[-1] < problem.min_total * (1 - 1e-6):
        yield f"the motion takes {samples.times[-1]:.6g} s (at least {problem.min_total:.6g})"


def _distances(points: Floats, first: Floats, last: Floats) -> Floats:
    """Euclidean, from points to straight segments; either may be one or `(n, dof)`."""
    along = last - first
    share = ((points - first) * along).sum(axis=-1) / np.maximum((along**2).sum(axis=-1), 1e-300)
    nearest = first + np.clip(share, 0, 1)[..., None] * along
    return np.asarray(np.linalg.norm(points - nearest, axis=-1))


class _Passage:
    def __init__(self, samples: Samples, problem: Problem, robot: Robot | None) -> None:
        self._times, self._positions, errors = samples
        self._problem, self._points = problem, problem.waypoints
        self._errors = errors + _POSITION_SLACK
        self._steps = len(self._times) - 1
        # Within its acceleration limit, a joint strays from a chord by at most a·h²/8.
        bulges = np.diff(self._times)[:, None] ** 2 * problem.limits.acceleration / 8
        self._room = np.minimum(bulges, MOST_BULGE) + np.maximum(
            self._errors[1:], self._errors[:-1]
        )
        self._radii = self._ball_radii = None
        if problem.deviation is not None:
            balls = np.concatenate(([0.0], problem.deviation[1:-1], [0.0]))
            self._radii, self._ball_radii = np.maximum(balls[1:], balls[:-1]), balls
        elif problem.tube is not None:
            self._radii = problem.tube
            self._ball_radii = np.minimum(
                np.append(np.inf, self._radii), np.append(self._radii, np.inf)
            )
        self._speeds = None
        if (
            robot is not None
            and problem.tool_speed is not None
            and np.ptp(np.minimum(problem.tool_speed, 1e9))
        ):
            _, sizes, doubts = tip_speeds(samples, robot)
            speeds = np.pad((sizes - doubts)[:, 0], 1)
            self._speeds = np.minimum(speeds[1:], speeds[:-1])
        self._is_bounded = (
            self._radii is not None or self._speeds is not None or problem.overshoot < np.inf
        )
        self._excused = recovery_time(problem)

    def faults(self) -> Iterator[str]:
        entries, ready = np.zeros(1, dtype=np.int64), 0.0
        least = self._problem.min_duration
        for segment in range(len(self._points) - 1):
            due = ready + (0.0 if least is None else least[segment] * (1 - 1e-6))
            exits = self._exits(segment, entries, due, self._is_bounded)
            if not len(exits):
                exits = self._exits(segment, entries[:1], 0.0, False)
                yield self._fault(segment, entries, exits, due)
                exits, due = exits if len(exits) else entries, 0.0
            entries, ready = exits, max(due, self._times[exits[0]])

    def _exits(self, segment: int, entries: Ints, due: float, is_bounded: bool) -> Ints:
        """The steps in which the segment may end, at `due` [s] or later, if begun in `entries`."""
        first, size = int(entries[0]), _FIRST_WINDOW
        while True:
            steps = np.arange(first, min(int(entries[-1]) + size, self._steps))
            reached = np.ones(len(steps), dtype=bool)
            if is_bounded:
                broken = (
                    np.max([excess for _, excess in self._excesses(segment, steps)], axis=0) > 0
                )
                began = entries[np.searchsorted(entries, steps, side="right") - 1]
                reached = began >= np.maximum.accumulate(np.where(broken, steps, -1))
            is_late_enough = self._times[steps + 1] >= due
            exits = steps[reached & is_late_enough & self._passes(segment + 1, steps)]
            if len(exits) and not is_bounded:
                return exits[:1]
            if steps[-1] == self._steps - 1 or not reached[-1]:
                return exits
            size *= 4

    def _passes(self, row: int, steps: Ints) -> NDArray[np.bool_]:
        if row == len(self._points) - 1:
            return np.asarray(steps == self._steps - 1)
        point, first, last = self._points[row], self._positions[steps], self._positions[steps + 1]
        if self._ball_radii is not None:
            room = self._ball_radii[row] + np.linalg.norm(self._room[steps], axis=1)
            return np.asarray(_distances(point, first, last) <= room)
        room, along = self._room[steps] + self._problem.tolerance, last - first
        along = np.where(np.abs(along) < 1e-100, 1e-100, along)
        shares = np.sort([(point - room - first) / along, (point + room - first) / along], axis=0)
        return np.asarray(shares[0].max(axis=1, initial=0.0) <= shares[1].min(axis=1, initial=1.0))

    def _excesses(self, segment: int, rows: Ints) -> Iterator[tuple[str, Floats]]:
        """For each bound of the segment: what breaking it is called, and each sample's excess."""
        problem, positions, errors = self._problem, self._positions[rows], self._errors[rows]
        ends = self._points[segment : segment + 2]
        if self._radii is not None:
            room = self._radii[segment] + np.linalg.norm(errors, axis=1)
            words = f"the arm leaves the straight segment by over {self._radii[segment]:.6g}"
            yield words, _distances(positions, ends[0], ends[1]) - room
        if problem.overshoot < np.inf:
            ends = ends if segment else np.vstack((ends, problem.boundary[ORIGIN]))
            beyond = np.maximum(ends.min(axis=0) - positions, positions - ends.max(axis=0))
            words = f"a joint overshoots by over {problem.overshoot:.6g}"
            yield words, (beyond - errors).max(axis=1) - problem.overshoot
        if self._speeds is not None and problem.tool_speed is not None:
            limit = problem.tool_speed[segment]
            excess = self._speeds[rows] - limit * (1 + _TOOL_SLACK)
            words = f"the tool speed is over {limit:.6g} m/s"
            yield words, np.where(self._times[rows] < self._excused, 0.0, excess)

    def _fault(self, segment: int, entries: Ints, exits: Ints, due: float) -> str:
        row = segment + 1
        if not len(exits):
            rest = self._positions[entries[0] :]
            missed = _distances(self._points[row], rest[:-1], rest[1:]).min()
            return f"the samples miss waypoint row {row} by {missed:.3g}"
        rows = np.arange(entries[entries <= exits[0]][-1] + 1, exits[0] + 1)
        for words, excess in self._excesses(segment, rows):
            if excess.max(initial=0.0) > 0:
                when = self._times[rows[excess.argmax()]]
                return f"{words} before waypoint row {row}: {excess.max():.3g} more at {when:.6g} s"
        when = self._times[exits[0] + 1]
        return f"waypoint row {row} is passed by {when:.6g} s, but is not due until {due:.6g} s"
