"""The search for the cuts: a coarse grid at each corner, then ever finer ones around the best."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from olocqs.planners.corners import corner as corners
from olocqs.planners.corners import cuts as column
from olocqs.planners.corners.assembly import assemble
from olocqs.planners.corners.bounds import dynamics_of, segments_of
from olocqs.planners.corners.cut_sequence import quickest_sequence, straights_between
from olocqs.planners.corners.polyline import Polyline, polyline_of
from olocqs.planners.method import Phase, Plan, Request, Search, Task
from olocqs.planners.point_to_point.straight_line import limits_along
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.edit import standing
from olocqs.trajectory.errors import InputError, PlanningError
from olocqs.trajectory.limits import JERK, limit_table
from olocqs.trajectory.pieces import velocity_at_zero_acceleration
from olocqs.trajectory.problem import START_ACCELERATION, START_VELOCITY, Problem
from olocqs.trajectory.tolerances import ON_LIMIT_SLACK
from olocqs.trajectory.trajectory import from_arrays, to_arrays

_SPREADS = (0.4, 0.25, 0.12, 0.06, 0.02)  # of the trials in each phase after the first


class CornerMemory(NamedTuple):
    """What a plan leaves for the one that extends it.

    Attributes:
        windows: `(k, 2)` the spans of time in which a new plan can take over.
        trials: `(waypoints, 3)` the u, w and λ of each cut; 0 where there is none.
        vertices: `(waypoints,)` 1 at each vertex, and 0 at a point on a straight run.
    """

    windows: Floats
    trials: Floats
    vertices: Floats


class _CutSequence(NamedTuple):
    """`(m + 1, COLUMNS)` cuts, the `(m, 7, 3)` pieces between them, and their total time [s]."""

    cuts: Floats
    pieces: Floats
    duration: float


class CornerSearch(Search):
    """An anytime search with one task for each corner in each phase. It begins from stops."""

    def __init__(self, request: Request) -> None:
        self._request = request
        problem = request.problem
        self._path = path = path_of(request)
        self._has_jerk = problem.limits.jerk is not None
        self._phase, self._over = 0, True
        self._stopping: _CutSequence | None = None
        self._best: _CutSequence | None = None
        self._start = start_along(problem, path)
        if self._start is None and request.committed is None:
            raise InputError(
                "the corners method keeps to straight segments, so start_velocity and "
                "start_acceleration must point along the first one, and be within the limits, but "
                "for noise that moves the arm by under a hundredth of the deviation"
            )
        if self._start is None or not len(path.lengths):
            return
        dynamics = dynamics_of(request.robot, problem.limits)
        self._segments = segments = segments_of(path, problem, request.robot, self._start[0])
        self._segment_array = np.column_stack(
            (path.lengths, [s.speed_limit for s in segments], [s.jerk_limit for s in segments])
        )
        self._stops = self._stops_at_vertices(*self._start)
        self._stopping = self._best = self._quickest({})
        self._corners = {
            vertex: corners.corner_at(
                path, vertex, segments, problem.limits, dynamics, request.robot
            )
            for vertex in (np.flatnonzero(path.deviation[1:-1] > 0) + 1).tolist()
        }
        self._speeds = corners.estimated_speeds(path, segments, problem.limits, self._start[0])
        self._over = not self._corners
        if kept := self._committed_cuts():
            self._improve(kept)

    def next_phase(self) -> Phase | None:
        if self._over or self._phase > len(_SPREADS):
            return None
        tasks = []
        for vertex, trials in self._trials().items():
            corner = self._corners[vertex]
            kind = "corner" if corner.dynamics is None else "corner with torque"
            tasks.append(Task(corners.cut_corner, (corner, trials), kind, len(trials), vertex))
        return Phase(f"corners {self._phase + 1}", tasks)

    def merge(self, results: Sequence[Any]) -> None:
        self._phase += 1
        offers = zip(self._corners, results, strict=True)
        self._improve({vertex: cuts for vertex, cuts in offers if cuts is not None})

    def wrap_up(self) -> None:
        self._over = True

    def plans(self) -> Iterator[Plan]:
        problem = self._request.problem
        if self._start is not None and not len(self._path.lengths):
            still = standing(problem.waypoints[0], problem.limits.joint_names)
            waypoint_times = np.zeros(len(problem.waypoints))
            yield Plan(from_arrays(*to_arrays(still)[:2], waypoint_times, still.joint_names))
            return
        if self._best is None:
            raise PlanningError(
                "from this start velocity, the arm cannot brake in time to keep to the segments"
            )
        yield self._plan(self._best)
        if self._stopping is not None and self._stopping is not self._best:
            yield self._plan(self._stopping)

    def _trials(self) -> dict[int, Floats]:
        """A grid where the arm stops so far, and trials near the best cut where it does not."""
        grid = corners.first_trials(self._has_jerk)
        grid[:, :2] *= 0.83**self._phase
        trials = {k: grid * (self._speeds[k], self._speeds[k], 1.0) for k in self._corners}
        if self._phase and self._best is not None:
            spread = _SPREADS[self._phase - 1]
            nearby = corners.nearby_trials(self._best.cuts[:, :3], spread, self._has_jerk)
            cut = self._best.cuts[:, column.DURATION] > 0
            trials |= {vertex: nearby[vertex] for vertex in trials if cut[vertex]}
        return trials

    def _committed_cuts(self) -> dict[int, Floats]:
        """The committed motion's own cuts, which are sure to be reachable from the start."""
        committed, memory = self._request.committed, self._request.memory
        if committed is None or not isinstance(memory, CornerMemory):
            return {}
        kept, rows = memory.trials[-len(committed.waypoint_times) :], self._path.rows
        return {
            vertex: corners.cut_corner(corner, trial)
            for vertex, corner in self._corners.items()
            if (trial := kept[rows[vertex] :][:1]).any()
        }

    def _improve(self, offers: dict[int, Floats]) -> None:
        sequence = self._quickest(offers)
        if sequence is not None and (self._best is None or sequence.duration < self._best.duration):
            self._best = sequence

    def _stops_at_vertices(self, speed: float, acceleration: float) -> Floats:
        stops = np.zeros((len(self._segments) + 1, column.COLUMNS))
        for k, segment in enumerate(self._segments):
            leaving = (speed, acceleration) if k == 0 else (0.0, 0.0)
            acceleration_limit = column.limit_from(corners.outgoing_side(segment, 0.0), *leaving)
            stops[k, column.ACCELERATION_LIMIT] = max(acceleration_limit, leaving[1])
            braking_limit = column.limit_from(corners.incoming_side(segment, 0.0), 0.0, 0.0)
            stops[k + 1, column.BRAKING_LIMIT] = braking_limit
        stops[0, [column.EXIT_SPEED, column.EXIT_ACCELERATION]] = speed, acceleration
        return stops

    def _quickest(self, offers: dict[int, Floats]) -> _CutSequence | None:
        """The best sequence of stops, the best cuts so far, and those offered at each vertex."""
        known = self._stops[:, None]
        if self._best is not None:
            known = np.stack((self._stops, self._best.cuts), axis=1)
        groups = [known[0, :1], *known[1:-1], known[-1, :1]]
        for vertex, cuts in offers.items():
            groups[vertex] = np.concatenate((groups[vertex], cuts))
        offered = np.concatenate(groups)
        chosen = quickest_sequence(offered, np.cumsum([0, *map(len, groups)]), self._segment_array)
        if chosen[0] < 0:
            return None
        cuts = offered[chosen]
        pieces = straights_between(cuts, self._segment_array)
        return _CutSequence(cuts, pieces, pieces[..., 0].sum() + cuts[:, column.DURATION].sum())

    def _plan(self, sequence: _CutSequence) -> Plan:
        problem = self._request.problem
        motion = assemble(self._path, sequence.cuts, sequence.pieces, problem)
        # A ramp can only be followed by another from acceleration 0, so under a jerk limit the
        # braking for a corner is left to run its course.
        windows = motion.straights[:, [0, 1 if self._has_jerk else 2]]
        trials = np.zeros((len(problem.waypoints), 3))
        trials[self._path.rows[1:]] = sequence.cuts[1:, :3]
        vertices = np.zeros(len(trials))
        vertices[self._path.rows] = 1.0
        return Plan(motion.trajectory, CornerMemory(windows, trials, vertices))


def path_of(request: Request) -> Polyline:
    """Its polyline. An arm under way keeps its next vertex, if the run without it would swerve."""
    problem, committed, memory = request.problem, request.committed, request.memory
    path = polyline_of(problem)
    if committed is None or not isinstance(memory, CornerMemory) or start_along(problem, path):
        return path
    ahead = memory.vertices[len(memory.vertices) - len(committed.waypoint_times) + 1 :]
    return polyline_of(problem, pinned=1 + int(np.r_[ahead, 1.0].argmax()))


def start_along(problem: Problem, path: Polyline) -> tuple[float, float] | None:
    """The start's speed and acceleration along the first segment; None if it points elsewhere.

    Only joints with a jerk limit have to carry their acceleration on.
    """
    limits = problem.limits
    limit_array = limit_table(limits)
    jerks = limit_array[JERK]
    velocity = problem.boundary[START_VELOCITY]
    held = np.where(np.isfinite(jerks), problem.boundary[START_ACCELERATION], 0.0)
    if not velocity.any() and not held.any():
        return 0.0, 0.0
    direction = path.directions[0] if len(path.lengths) else np.zeros(limits.dof)
    smooth = np.where(np.isfinite(jerks), direction, 0.0)
    speed = max(float(velocity @ direction), 0.0)
    acceleration = float(held @ smooth / (smooth @ smooth)) if smooth.any() else 0.0
    jerk = limits_along(limit_array, direction[None])[JERK, 0] if smooth.any() else math.inf
    settled = velocity_at_zero_acceleration(speed, acceleration, 1 / jerk)
    excesses = (
        np.abs(velocity - speed * direction) / limits.velocity,
        np.abs(held - acceleration * smooth) / limits.acceleration,
        np.abs(max(speed, settled) * direction) / limits.velocity - 1,
        np.abs(acceleration * direction) / limits.acceleration - 1,
        np.abs(min(settled, 0.0) * direction) / limits.velocity,
    )
    return (speed, acceleration) if np.max(excesses) <= ON_LIMIT_SLACK else None
