"""Where the solver starts: on the committed motion's own mesh, then along a guess."""

from typing import NamedTuple

import numpy as np

from olocqs.kinematics.robot import model_of
from olocqs.planners.collocation import meshes
from olocqs.planners.collocation.polyline_guess import along_polyline
from olocqs.planners.collocation.robot_limits import joint_speeds
from olocqs.planners.collocation.transcription import Mesh, corridor_of
from olocqs.planners.method import Request
from olocqs.planners.point_to_point.moves import brake, time_to_stop
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.edit import head, state_at, tail
from olocqs.trajectory.limits import ACCELERATION, JERK, VELOCITY, limit_table
from olocqs.trajectory.pieces import velocity_at_zero_acceleration
from olocqs.trajectory.problem import END_VELOCITY, ORIGIN, Problem, sub_problem
from olocqs.trajectory.tolerances import CHECKED_STATE_SLACK
from olocqs.trajectory.trajectory import Trajectory, from_arrays, to_arrays

_IMMINENT = 0.05  # of a stopping time: a waypoint this soon leaves nothing to choose before it
_NARROWEST = 1e-6  # of the path's extent: a narrower tube leaves no corner worth cutting
_BRAKE_PROBES = 200
_FEWEST_CELLS = 16  # an S-curve has seven pieces, a cell follows about one, and joints differ


class Memory(NamedTuple):
    """A collocated plan's knot times [s], and whether more steps would gain nothing."""

    knot_times: Floats
    converged: bool


class Start(NamedTuple):
    """A `prefix` that stays as it is, and the problem and first mesh for the motion after it."""

    prefix: Trajectory | None
    problem: Problem
    mesh: Mesh


def first_mesh(request: Request, guide: Trajectory | None) -> Start | None:
    """`guide` passes every waypoint, and begins with the committed motion if there is one.

    With none, the guess follows the polyline. None if there is nothing to optimise.
    """
    problem, committed = request.problem, request.committed
    if problem.tube is not None and problem.tube.min() <= _NARROWEST * np.ptp(problem.waypoints):
        return None
    table, knots, parts = limit_table(problem.limits), _kept_knots(request), []
    prefix = _brake_into_limits(problem) if committed is None else head(committed, knots[0])
    if prefix is not None and prefix.duration > 0:
        guide = guide and tail(guide, prefix.duration)
    else:
        prefix = None
    rest = beyond = _after(problem, prefix)
    if committed is not None and len(knots) > 1:
        parts.append(meshes.along_motion(tail(committed, knots[0]), knots - knots[0]))
        guide = guide and tail(guide, knots[-1] - knots[0])
        beyond = _after(problem, head(committed, knots[-1]))
    if len(beyond.waypoints) > 1:
        if guide is None:
            parts.append(_along_polyline(beyond, request))
        elif guide.duration > 0:
            times = meshes.knot_times(guide, table, problem.tool_speed is not None)
            parts.append(meshes.along_motion(guide, times))
    if not parts:
        return None
    mesh = meshes.joined(*parts) if len(parts) == 2 else parts[0]
    if (count := len(mesh.spline.durations)) < _FEWEST_CELLS:
        mesh = meshes.split(mesh, np.full(count, -(-_FEWEST_CELLS // count)))
    if len(beyond.waypoints) > 1:
        mesh = meshes.with_end_ramps(mesh, table, first=len(knots) == 1)
    fits = (
        len(mesh.places) == len(rest.waypoints)
        and (mesh.spline.durations > 0).all()
        and np.isfinite(mesh.spline.states).all()
    )
    return Start(prefix, rest, mesh) if fits else None


def _kept_knots(request: Request) -> Floats:
    """The times of the committed motion's knots that stay, from the end of the prefix on.

    A quickest motion brakes as late as it can, so another mesh might not hold the same braking.
    Only its last, to rest, is left out when new waypoints follow.
    """
    committed, memory = request.committed, request.memory
    if committed is None:
        return np.zeros(1)
    passes, table = committed.waypoint_times, limit_table(request.problem.limits)
    stopping = time_to_stop(table, table[ACCELERATION])
    if not isinstance(memory, Memory) or not len(memory.knot_times):
        imminent = passes[passes < min(_IMMINENT * stopping, committed.duration)]
        return np.array([imminent.max(initial=0.0)])
    knots = memory.knot_times - request.elapsed
    if len(passed := knots[knots <= 0]) and len(ahead := knots[knots > 0]):
        ends = np.linspace(passed[-1], ahead[0], 4)[1:-1]  # of the present cell's pieces
        cut = ends[ends > 0] if passed[-1] else ends[:0]
        knots = np.concatenate(([0.0], cut, ahead))
        knots = knots[int(knots[1] < (ahead[0] - passed[-1]) / 6) :]
    knots = np.minimum(knots, committed.duration)
    if len(passes) == len(request.problem.waypoints):
        return np.append(knots[:-1], committed.duration)
    braking = max(committed.duration - stopping, min(stopping, committed.duration) / 3)
    return knots[: max(int(knots.searchsorted(braking)), 1)]


def _after(problem: Problem, part: Trajectory | None) -> Problem:
    """What is left of a problem after the first `part` of a motion."""
    if part is None:
        return problem
    passes, state = part.waypoint_times, state_at(part, part.duration)
    rest = sub_problem(problem, len(passes) - 1, len(problem.waypoints))
    waypoints, boundary, least = rest.waypoints.copy(), rest.boundary.copy(), rest.min_duration
    waypoints[0], boundary[:END_VELOCITY] = state[0], state[1:]
    if least is not None and len(least):
        least = np.append(max(least[0] - part.duration + passes[-1], 0.0), least[1:])
    total = max(problem.min_total - part.duration, 0.0)
    return rest._replace(
        waypoints=waypoints, boundary=boundary, min_duration=least, min_total=total
    )


def _brake_into_limits(problem: Problem) -> Trajectory | None:
    """For a start that cannot keep its limits: the fastest stop, until it can."""
    table, start = limit_table(problem.limits), problem.boundary[:END_VELOCITY]

    def use(v: Floats, a: Floats) -> Floats:
        settled = velocity_at_zero_acceleration(v, a, 1 / table[JERK])
        speed = np.maximum(np.abs(v), np.abs(settled)) / table[VELOCITY]
        found: Floats = np.maximum(speed, np.abs(a) / table[ACCELERATION]).max(axis=-1)
        return found

    if use(*start) <= 1 + CHECKED_STATE_SLACK:
        return None
    stop = brake(problem.limits, np.vstack((problem.waypoints[0], start)))
    times = np.linspace(0, stop.duration, _BRAKE_PROBES)
    first = np.argmax(use(stop(times, 1), stop(times, 2)) <= 1 + CHECKED_STATE_SLACK)
    breakpoints, coefficients, passes = to_arrays(head(stop, times[first]))
    return from_arrays(breakpoints, coefficients, passes[:1], stop.joint_names)


def _along_polyline(problem: Problem, request: Request) -> Mesh:
    corridor, (waypoints, boundary) = corridor_of(problem), problem[1:3]
    assert corridor is not None
    ends = np.stack((waypoints[[0, -1]], boundary[:ORIGIN:2], boundary[1:ORIGIN:2]), axis=1)
    caps = np.full(len(corridor.radii), np.inf)
    if problem.tool_speed is not None and request.robot is not None:
        caps = joint_speeds(waypoints, model_of(request.robot), problem.tool_speed)
    return along_polyline(corridor, limit_table(problem.limits), ends, caps)
