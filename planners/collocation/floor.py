"""The motion in a corridor that needs no search: straight from rest to rest between its corners."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from olocqs.planners.collocation.corridor import Corridor
from olocqs.planners.collocation.decimation import Decimated, decimate
from olocqs.planners.straight_moves import straight_moves
from olocqs.trajectory.problem import Problem
from olocqs.trajectory.trajectory import Trajectory, from_arrays, to_arrays

if TYPE_CHECKING:
    from olocqs.kinematics.robot import Robot

_ROOM = 0.999  # of a radius
_BISECTIONS = 44


def corners_of(problem: Problem, corridor: Corridor) -> Decimated:
    """The waypoints at which that motion rests."""
    return decimate(problem.waypoints, _ROOM * corridor.radii, np.flatnonzero(corridor.pinned))


def between_corners(problem: Problem, corners: Decimated, robot: Robot | None) -> Trajectory:
    """For a problem from rest to rest, with no least duration for a segment. It is not checked."""
    rows, places = corners
    vertices, speeds = problem.waypoints[rows], problem.tool_speed
    fewer = problem._replace(
        waypoints=vertices, tube=None, tool_speed=None if speeds is None else speeds[rows[:-1]]
    )
    motion = straight_moves(fewer, robot)
    chord = np.minimum(places.astype(np.int64), len(rows) - 2)
    steps, (early, late) = (
        np.diff(vertices, axis=0)[chord],
        motion.waypoint_times[[chord, chord + 1]],
    )
    goals = vertices[chord] + (places - chord)[:, None] * steps
    for _ in range(_BISECTIONS):
        middle = (early + late) / 2
        short = ((motion(middle) - goals) * steps).sum(axis=1) < 0
        early, late = np.where(short, middle, early), np.where(short, late, middle)
    early[rows] = motion.waypoint_times
    return from_arrays(*to_arrays(motion)[:2], np.maximum.accumulate(early), motion.joint_names)
