"""Speed and acceleration bounds along a segment and around a corner, from the arm's dynamics."""

import math
from typing import NamedTuple

import numpy as np

from olocqs.dynamics.split import Dynamics, split_dynamics
from olocqs.dynamics.tool_speed import cruising_tool_use
from olocqs.kinematics.robot import Robot, model_of
from olocqs.planners.corners.polyline import Polyline, run_lengths
from olocqs.planners.point_to_point.straight_line import limits_along
from olocqs.trajectory.arrays import Floats, joint_label
from olocqs.trajectory.errors import PlanningError
from olocqs.trajectory.limits import TORQUE, Limits, limit_table
from olocqs.trajectory.problem import Problem

# The fraction of the torque left over by gravity that is planned with; the rest pays for sampling.
_SPARE_TORQUE_USE = 0.995
_SAMPLE_SPACING = 0.02  # [rad or m]
_MOST_SAMPLES = 1024
_SPEED_FRACTIONS = 0.88 ** np.arange(23.0, -1.0, -1.0)
_LEAST_SPEED_FRACTION = 1e-9


class SegmentLimits(NamedTuple):
    """Limits on the distance travelled along one straight segment.

    Attributes:
        direction: `(dof,)` a unit vector.
        tool_speed: the tip's limit on it [m/s], which `speed_limit` keeps.
        acceleration_limits, braking_limits: entry k limits the acceleration within `k * spacing` of
            the segment's start, and the braking within that of its end. The last holds on all of
            it.
    """

    direction: Floats
    speed_limit: float
    jerk_limit: float
    acceleration_limits: Floats
    braking_limits: Floats
    spacing: float
    tool_speed: float


def dynamics_of(robot: Robot | None, limits: Limits) -> Dynamics | None:
    """None when there are no torque limits."""
    if robot is None or limits.torque is None:
        return None
    return split_dynamics(model_of(robot), limit_table(limits)[TORQUE])


def segments_of(
    path: Polyline, problem: Problem, robot: Robot | None, start_speed: float
) -> list[SegmentLimits]:
    """Each segment's limits: the joints' projected on it, and lowered for tool speed and torque."""
    limits, dynamics = problem.limits, dynamics_of(robot, problem.limits)
    along = limits_along(limit_table(limits), path.directions)
    tool_speeds = np.full(len(path.lengths), math.inf)
    if robot is not None and problem.tool_speed is not None:
        tool_speeds = np.minimum.reduceat(problem.tool_speed[: path.rows[-1]], path.rows[:-1])
        use = cruising_tool_use(robot, path.vertices, along[0] / path.lengths, tool_speeds)
        along[0] /= np.maximum(use, 1.0)
    accelerations = along[1].reshape(-1, 1)
    segments = [
        SegmentLimits(direction, speed, jerk, ramp_limits, ramp_limits, 0.0, tool_speed)
        for direction, speed, jerk, ramp_limits, tool_speed in zip(
            path.directions,
            along[0].tolist(),
            along[2].tolist(),
            accelerations,
            tool_speeds.tolist(),
            strict=True,
        )
    ]
    if dynamics is None:
        return segments
    runs = run_lengths(path)
    return [
        _within_torque(path, k, segment, dynamics, limits, runs[k], 0.0 if k else start_speed)
        for k, segment in enumerate(segments)
    ]


def corner_bounds(
    vertex: Floats,
    before: SegmentLimits,
    after: SegmentLimits,
    limits: Limits,
    dynamics: Dynamics | None,
) -> Floats:
    """The polygon of allowed accelerations in a corner's plane, as `fit_cuts` takes it.

    From the torque limits, -u - h - g ≤ D·a ≤ u - h - g at the vertex, with the worst h of both
    top speeds and their mean (Kim and Shin's eqs. 5 and 6) and of rest.
    """
    directions = np.array((before.direction, after.direction))
    bounds = np.vstack((directions, -limits.acceleration, limits.acceleration))
    if dynamics is None:
        return bounds
    tops = directions * [[before.speed_limit], [after.speed_limit]]
    velocities = np.vstack((np.zeros((3, len(vertex))), tops, tops.mean(axis=0)))
    accelerations = np.zeros_like(velocities)
    accelerations[1:3] = directions
    torques = dynamics.smooth(vertex, velocities, accelerations)
    gravity = torques[0]
    bias = np.vstack((gravity, torques[3:] + dynamics.dry(velocities[3:])))
    usable = _usable(dynamics, gravity)
    # Where the top speeds leave nothing, slower cuts may still do; each is checked in the end.
    least = 0.05 * np.maximum(usable - np.abs(gravity), 1e-12)
    lower = np.minimum(-usable - bias.min(axis=0), -least)
    upper = np.maximum(usable - bias.max(axis=0), least)
    return np.hstack((bounds, np.vstack((torques[1:3] - gravity, lower, upper))))


def _within_torque(
    path: Polyline,
    index: int,
    segment: SegmentLimits,
    dynamics: Dynamics,
    limits: Limits,
    run_length: float,
    least_speed: float,
) -> SegmentLimits:
    """`segment` with the speed limit that crosses its run soonest, and the ramps left at it.

    At the speed v and acceleration a along the line, the torque is m·a + c₂·v² + c₁·v + g, plus
    dry friction, which is counted where it hinders and not where it helps: at rest it is gone.
    """
    count = min(math.ceil(path.lengths[index] / _SAMPLE_SPACING) + 2, _MOST_SAMPLES)
    positions = np.linspace(path.vertices[index], path.vertices[index + 1], count)
    top = segment.speed_limit
    velocities = np.outer([0, 0, top / 2, top], segment.direction)[:, None]
    accelerations = np.outer([0, 1, 0, 0], segment.direction)[:, None]
    gravity, accelerated, half, full = dynamics.smooth(positions, velocities, accelerations)
    usable, inertia = _usable(dynamics, gravity), accelerated - gravity
    dry = dynamics.dry(top * segment.direction)
    _check_passable(path, index, np.maximum(abs(gravity), abs(gravity + dry)), usable, limits)
    linear, square = 4 * half - 3 * gravity - full, 2 * (full + gravity) - 4 * half
    # Along the first axis: accelerating, then braking.
    signs = np.where(inertia < 0, -1, 1) * np.array([1, -1])[:, None, None, None]
    headroom = usable - np.maximum(signs * dry, 0)
    fractions = np.concatenate(([0.0], _SPEED_FRACTIONS))[:, None, None]
    while True:
        bias = gravity + fractions * (linear + fractions * square)
        spare = (headroom - signs * bias) / np.maximum(np.abs(inertia), 1e-100)
        ramps = np.minimum.accumulate(spare.min(axis=3), axis=1).clip(
            max=segment.acceleration_limits[0]
        )
        worst = ramps[:, 1:].min(axis=2)
        speeds = fractions[1:, 0, 0] * top
        times = run_length / speeds + speeds * (0.5 / worst.clip(min=1e-100)).sum(axis=0)
        possible = (worst > 0).all(axis=0)
        times[~possible] = np.inf
        too_slow = speeds < min(least_speed * (1 - 1e-9), speeds[possible].max(initial=0))
        best = int(np.where(too_slow, np.inf, times).argmin())
        if best or fractions[-1] < _LEAST_SPEED_FRACTION:
            break
        fractions = fractions * _SPEED_FRACTIONS[1]  # a loose speed limit: look further down
    acceleration_limits, braking_limits = ramps[:, best + 1]
    return segment._replace(
        speed_limit=float(speeds[best]),
        acceleration_limits=np.minimum.accumulate(acceleration_limits),
        braking_limits=np.minimum.accumulate(braking_limits[::-1]),
        spacing=float(path.lengths[index] / (count - 1)),
    )


def _usable(dynamics: Dynamics, gravity: Floats) -> Floats:
    """The torque to plan with, where holding the arm takes `gravity`."""
    usable: Floats = _SPARE_TORQUE_USE * dynamics.limits + (1 - _SPARE_TORQUE_USE) * abs(gravity)
    return usable


def _check_passable(
    path: Polyline, index: int, needed: Floats, usable: Floats, limits: Limits
) -> None:
    """Raise `PlanningError` if a `(samples, dof)` static torque is not below the usable one."""
    if (needed < usable).all():
        return
    sample, joint = np.unravel_index((needed / usable).argmax(), needed.shape)
    raise PlanningError(
        f"on the straight segment from waypoint row {path.rows[index]} to "
        f"{path.rows[index + 1]}, {joint_label(limits.joint_names, int(joint))} needs a torque "
        f"of {needed[sample, joint]:.4g} at the lowest speed; its limit is "
        f"{limit_table(limits)[TORQUE, joint]:.4g}"
    )
