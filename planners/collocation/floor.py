"""The motion in a corridor that needs no search: straight to rest at each of its corners."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from olocqs.planners.collocation.corridor import Corridor
from olocqs.planners.collocation.decimation import Decimated, at_places, decimate
from olocqs.planners.straight_moves import straight_move, straight_moves
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.edit import join
from olocqs.trajectory.limits import JERK, limit_table
from olocqs.trajectory.problem import END_VELOCITY, ORIGIN, Problem, sub_problem
from olocqs.trajectory.tolerances import ON_LIMIT_SLACK
from olocqs.trajectory.trajectory import Trajectory, from_arrays, to_arrays

if TYPE_CHECKING:
    from olocqs.kinematics.robot import Robot

_ROOM = 0.999  # of a radius
_BISECTIONS = 44


def corners_of(problem: Problem, corridor: Corridor) -> Decimated:
    """The waypoints at which that motion rests."""
    return decimate(problem.waypoints, _ROOM * corridor.radii, np.flatnonzero(corridor.pinned))


def between_corners(problem: Problem, corners: Decimated, robot: Robot | None) -> Trajectory:
    """For a problem with no least duration for a segment. It is not checked."""
    rows, speeds = corners.rows, problem.tool_speed
    vertices = problem.waypoints[rows]
    fewer = problem._replace(
        waypoints=vertices, tube=None, tool_speed=None if speeds is None else speeds[rows[:-1]]
    )
    return passing_all(_going_on(fewer, robot) or straight_moves(fewer, robot), vertices, corners)


def passing_all(motion: Trajectory, vertices: Floats, corners: Decimated) -> Trajectory:
    """A motion through the corners' `vertices`, with a time for each waypoint between them too."""
    rows, places = corners
    chord = np.minimum(places.astype(np.int64), len(rows) - 2)
    steps, goals = np.diff(vertices, axis=0)[chord], at_places(vertices, places)
    early, late = motion.waypoint_times[[chord, chord + 1]]
    for _ in range(_BISECTIONS if len(rows) < len(places) else 0):
        middle = (early + late) / 2
        short = ((motion(middle) - goals) * steps).sum(axis=1) < 0
        early, late = np.where(short, middle, early), np.where(short, late, middle)
    early[rows] = motion.waypoint_times
    return from_arrays(*to_arrays(motion)[:2], np.maximum.accumulate(early), motion.joint_names)


def _going_on(problem: Problem, robot: Robot | None) -> Trajectory | None:
    """`straight_moves`, but for a start that moves along the first segment and need not stop first.

    A quickest move is on its limits throughout, so a state of one leaves a solver no room.
    """
    limits, rows, boundary = problem[:3]
    rates, step = boundary[:END_VELOCITY], rows[1] - rows[0]
    slowed_later = limits.torque is not None or problem.min_total
    if not (rates.any() and step.any()) or boundary[END_VELOCITY:ORIGIN].any() or slowed_later:
        return None
    across = rates - np.outer(rates @ step / (step @ step), step)
    if (np.abs(across) > ON_LIMIT_SLACK * limit_table(limits)[:JERK]).any():
        return None
    speed = math.inf if problem.tool_speed is None else problem.tool_speed[0]
    moves = [straight_move(limits, robot, rows[:2], speed, rates)]
    if len(rows) > 2:
        moves.append(straight_moves(sub_problem(problem, 1, len(rows)), robot))
    return join(moves)
