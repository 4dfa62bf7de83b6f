"""A long path in overlapping windows. They depend on the problem alone.

Windows lie end to end, and each is planned from rest to rest, so together they are already a valid
motion. A *seam* is a further window that overlaps two of them. It is planned from a state of the
one to a state of the other, and takes the place of the stop between them if it is valid and faster.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from olocqs.dynamics.newton_euler import holding_torques, joint_torques
from olocqs.kinematics.robot import model_of
from olocqs.planners import verify
from olocqs.planners.method import Request
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.edit import head, join, state_at, tail
from olocqs.trajectory.limits import ACCELERATION, JERK, TORQUE, VELOCITY, limit_table
from olocqs.trajectory.problem import Problem, sub_problem
from olocqs.trajectory.trajectory import Trajectory, from_arrays, to_arrays

# On each side of its stop, a seam has at least so many segments, and so many ramp lengths.
_SEAM_SEGMENTS, _SEAM_RAMPS = 4, 1.0
# A window is at least so many times as long as that, and has at least so many segments.
_WINDOW_SIDES = 12
_WINDOW_SEGMENTS, _WINDOW_SEGMENTS_WITH_TORQUE = 256, 48
_POSTURES = 16  # at which the arm's inertia is sampled


class Seam(NamedTuple):
    """Waypoint rows: where a seam starts, where its two windows meet, and where it ends."""

    first: int
    stop: int
    last: int

    @property
    def segments(self) -> int:
        return self.last - self.first


def seams_of(request: Request) -> list[Seam]:
    """Where to split the path, into an even number of windows; nowhere if it is too short.

    Nor is a motion split whose least time is given as a whole, as no part of it has a known share.
    """
    problem = request.problem
    fewest = _WINDOW_SEGMENTS if _torque_model(request) is None else _WINDOW_SEGMENTS_WITH_TORQUE
    if len(problem.waypoints) <= 2 * fewest or problem.min_total:
        return []
    sides = np.minimum(_ramp_lengths(request) / _SEAM_RAMPS, 1 / _SEAM_SEGMENTS)
    in_sides = np.r_[0, sides.cumsum()]
    in_windows = np.r_[0, np.minimum(sides / _WINDOW_SIDES, 1 / fewest).cumsum()]
    count = int(in_windows[-1]) // 2 * 2
    stops = in_windows.searchsorted(np.linspace(0, in_windows[-1], count + 1)[1:-1])
    firsts = in_sides.searchsorted(in_sides[stops] - 1, "right") - 1
    lasts = in_sides.searchsorted(in_sides[stops] + 1)
    return list(map(Seam, firsts.tolist(), stops.tolist(), lasts.tolist(), strict=True))


def seam_request(request: Request, seam: Seam, before: Trajectory, after: Trajectory) -> Request:
    """The seam's rows, between the states in which the two windows pass the first and the last.

    Those states may be off their waypoints, so each is a row of its own beside the true one.
    """
    leaves, arrives = _splice_times(seam, before, after)
    start, end = state_at(before, leaves), state_at(after, arrives)
    part = sub_problem(request.problem, seam.first, seam.last)
    problem = part._replace(
        waypoints=np.vstack((start[0], part.waypoints, end[0])),
        boundary=np.vstack((start[1:], end[1:], start[0])),
        tube=None if part.tube is None else np.pad(part.tube, 1, "edge"),
        tool_speed=None if part.tool_speed is None else np.pad(part.tool_speed, 1, "edge"),
        min_duration=None if part.min_duration is None else np.pad(part.min_duration, 1),
    )
    return request._replace(problem=problem)


def assemble(
    request: Request,
    seams: Sequence[Seam],
    windows: list[Trajectory],
    motions: Sequence[Trajectory | None],
) -> Trajectory:
    """The windows one after another, with those seams' motions that fit and save time.

    It empties `windows` as it goes, so that memory never holds the motion more than twice.
    """
    windows.reverse()
    parts = [windows.pop()]
    for seam, motion in zip(seams, motions, strict=True):
        pair = (parts.pop(), windows.pop())
        parts += (motion and _spliced(request, seam, *pair, motion)) or pair
    return join(parts)


def _spliced(
    request: Request, seam: Seam, before: Trajectory, after: Trajectory, motion: Trajectory
) -> tuple[Trajectory, ...] | None:
    """Two windows with the motion of their `seam_request` between them, if that is any good."""
    leaves, arrives = _splice_times(seam, before, after)
    if not motion.duration < before.duration - leaves + arrives:
        return None
    # The true first and last rows are passed at its very ends, where the windows passed them.
    breakpoints, coefficients, times = to_arrays(motion)
    times = np.r_[0, 0, times[2:-2], times[-1], times[-1]]
    problem, robot = seam_request(request, seam, before, after).problem, request.robot
    if not verify.passes_kinematics(
        from_arrays(breakpoints, coefficients, times, motion.joint_names), problem, robot
    ):
        return None
    before, after = head(before, leaves), tail(after, arrives)
    # A piece right on its torque limit may not be proven to keep it once it has been cut.
    cut = (tail(before, before.breakpoints[-2]), head(after, after.breakpoints[1]))
    if robot and not all(verify.passes_torque(piece, problem.limits, robot) for piece in cut):
        return None
    return before, from_arrays(breakpoints, coefficients, times[1:-1], motion.joint_names), after


def _splice_times(seam: Seam, before: Trajectory, after: Trajectory) -> tuple[float, float]:
    """When `before` passes the seam's first row, and `after` its last [s]."""
    leaves = before.waypoint_times[seam.first - seam.stop - 1]
    return float(leaves), float(after.waypoint_times[seam.last - seam.stop])


def _ramp_lengths(request: Request) -> Floats:
    """`(segments,)` lengths, as multiples of the distance over which a stop can slow the arm.

    Distances are measured in seconds at full speed. That one is about what the slowest joint needs
    to stop and regain its speed, and no more than the path's whole extent.
    """
    problem, table = request.problem, limit_table(request.problem.limits)
    acceleration = table[ACCELERATION]
    if (model := _torque_model(request)) is not None:
        acceleration = np.minimum(acceleration, _torque_acceleration(model, problem))
    seconds = problem.waypoints / table[VELOCITY]
    extents = np.ptp(seconds, axis=0)
    by_jerk = np.minimum(acceleration / table[JERK], np.sqrt(table[VELOCITY] / table[JERK]))
    ramps = np.maximum(table[VELOCITY] / acceleration, by_jerk) + by_jerk
    ramp = np.minimum(ramps, extents).max() or math.inf
    lengths: Floats = np.abs(np.diff(seconds, axis=0)).max(axis=1) / ramp
    return lengths


def _torque_model(request: Request) -> Floats | None:
    robot = request.robot
    return None if robot is None or request.problem.limits.torque is None else model_of(robot)


def _torque_acceleration(model: Floats, problem: Problem) -> Floats:
    """`(dof,)` about the acceleration that each joint's torque allows it, moving alone."""
    waypoints, dof = problem.waypoints, problem.limits.dof
    q = waypoints[:: len(waypoints) // _POSTURES].repeat(dof, axis=0)
    a = np.tile(np.eye(dof), (len(q) // dof, 1))
    holding = holding_torques(model, q)
    inertia = ((joint_torques(model, q, np.zeros_like(q), a) - holding) * a).max(axis=0)
    spare = limit_table(problem.limits)[TORQUE] - np.abs(holding).mean(axis=0)
    with np.errstate(divide="ignore"):
        return np.asarray(spare / inertia)
