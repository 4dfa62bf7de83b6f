"""One corner's task: turn trial speeds into cuts that keep the deviation and every limit."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from olocqs.dynamics.split import Dynamics
from olocqs.dynamics.tool_speed import tool_speeds
from olocqs.kinematics.robot import Robot
from olocqs.planners.corners.assembly import cut_cubics
from olocqs.planners.corners.bounds import SegmentLimits, corner_bounds
from olocqs.planners.corners.cuts import DURATION, EXIT_SPEED, Side, fit_cuts
from olocqs.planners.corners.polyline import Polyline
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.limits import JERK, Limits, limit_table

_FIRST_FRACTIONS = (1.5, 1.0, 0.7, 0.45, 0.2)  # of a corner's estimated speed
_FIRST_RATIOS = (1.0, 1.4, 1 / 1.4)  # of entry speed to that
_CARRIES = (0.0, 1.0, 2.0)
_STEPS = (0.0, -1.0, 1.0)

# The bounds hold at the vertex alone, so a cut that needs too much torque is tried more gently.
_BOUND_FRACTIONS = (1.0, 0.96, 0.88, 0.75, 0.55, 0.3)
_SAMPLES = np.linspace(0, 1, 5)  # in each piece of a cut
_SAMPLED_USE = 0.999  # of the torque limits and the tool speed
_TOOL_SPEED_AIM = 0.997


class Corner(NamedTuple):
    """All that a corner's task needs; `bounds` and `jerk` are as for `fit_cuts`.

    It has a `robot` if there is a tool speed to keep: `tool_speeds`, before and after it [m/s].
    """

    vertex: Floats
    before: Side
    after: Side
    deviation: float
    bounds: Floats
    jerk: Floats
    dynamics: Dynamics | None
    robot: Robot | None
    tool_speeds: tuple[float, float]


def incoming_side(segment: SegmentLimits, max_length: float) -> Side:
    direction, speed_limit, jerk_limit, _, braking_limits, spacing, _ = segment
    return Side(direction, max_length, speed_limit, jerk_limit, braking_limits, spacing)


def outgoing_side(segment: SegmentLimits, max_length: float) -> Side:
    return incoming_side(segment, max_length)._replace(ramp_limits=segment.acceleration_limits)


def corner_at(
    path: Polyline,
    index: int,
    segments: list[SegmentLimits],
    limits: Limits,
    dynamics: Dynamics | None,
    robot: Robot | None,
) -> Corner:
    vertex, before, after = path.vertices[index], segments[index - 1], segments[index]
    length_before, length_after = path.max_length[index].tolist()
    return Corner(
        vertex,
        incoming_side(before, length_before),
        outgoing_side(after, length_after),
        float(path.deviation[index]),
        corner_bounds(vertex, before, after, limits, dynamics),
        limit_table(limits)[JERK],
        dynamics,
        robot if min(before.tool_speed, after.tool_speed) < math.inf else None,
        (before.tool_speed, after.tool_speed),
    )


def cut_corner(corner: Corner, trials: Floats) -> Floats:
    """`(n, COLUMNS)` cuts, for those of the trials (u, w, λ) that can be made to fit."""
    _, before, after, deviation, bounds, jerk, dynamics, robot, _ = corner
    found = []
    for bound_fraction in _BOUND_FRACTIONS:
        cuts = fit_cuts(trials, before, after, deviation, bounds, jerk, bound_fraction)
        sound = np.isfinite(cuts[:, DURATION])
        if robot is not None and sound.any():
            use = _tool_use(corner, robot, cuts[sound])
            slower = cuts[sound, :3]
            slower[:, : EXIT_SPEED + 1] *= np.where(use > _SAMPLED_USE, _TOOL_SPEED_AIM / use, 1)[
                :, None
            ]
            cuts[sound] = fit_cuts(slower, before, after, deviation, bounds, jerk, bound_fraction)
            sound = np.isfinite(cuts[:, DURATION])
            sound[sound] = _tool_use(corner, robot, cuts[sound]) <= _SAMPLED_USE
        if dynamics is not None and sound.any():
            sound[sound] = _keeps_torque(corner, dynamics, cuts[sound])
        found.append(cuts[sound])
        trials = trials[~sound]
        if dynamics is None or not len(trials):
            break
    return np.concatenate(found)


def first_trials(has_jerk: bool) -> Floats:
    """`(n, 3)` a coarse grid of trials (u, w, λ) for a corner whose estimated speed is 1."""
    grid = itertools.product(_FIRST_FRACTIONS, _FIRST_RATIOS, _CARRIES if has_jerk else (0.0,))
    return np.array(
        [(fraction * ratio, fraction / ratio, carry) for fraction, ratio, carry in grid]
    )


def nearby_trials(trials: Floats, spread: float, has_jerk: bool) -> Floats:
    """`(n, k, 3)` the trials around each of `(n, 3)`."""
    steps = spread * np.array(list(itertools.product(_STEPS, _STEPS, _STEPS[: 1 + 2 * has_jerk])))
    speeds = trials[:, None, :2] * np.exp(steps[1:, :2])
    carries = (trials[:, None, 2:] + steps[1:, 2:]).clip(_CARRIES[0], _CARRIES[-1])
    return np.concatenate((speeds, carries), axis=2)


def estimated_speeds(
    path: Polyline, segments: list[SegmentLimits], limits: Limits, start_speed: float
) -> Floats:
    """`(m + 1,)` roughly how fast each vertex can be passed, so that trials begin near it.

    A cut at the one speed v with no carry takes τ = v·|Δr|/A, or 2√(v·|Δr|/J), and uses vτ/2 of
    each side. The vertices are then made reachable from each other, from both ends.
    """
    speed_limits, jerks, accelerations = np.array(
        [
            (s.speed_limit, s.jerk_limit, min(s.acceleration_limits[-1], s.braking_limits[-1]))
            for s in segments
        ]
    ).T
    turns = np.abs(np.diff(path.directions, axis=0))
    size = np.linalg.norm(turns, axis=1).clip(min=1e-100)
    span = np.minimum(path.max_length[1:-1].min(axis=1), 8 * path.deviation[1:-1] / size)  # vτ
    by_acceleration = (turns / limits.acceleration).max(axis=1).clip(min=1e-100)
    by_jerk = (turns / limit_table(limits)[JERK]).max(axis=1).clip(min=1e-100)
    inner = np.minimum(np.sqrt(span / by_acceleration), np.cbrt(span**2 / (4 * by_jerk)))
    inner = np.minimum(inner, np.maximum(speed_limits[:-1], speed_limits[1:]))
    speeds = [start_speed, *inner.tolist(), 0.0]
    rows = list(zip(path.lengths.tolist(), accelerations.tolist(), jerks.tolist(), strict=True))
    for k, row in enumerate(rows[:-1]):
        speeds[k + 1] = min(speeds[k + 1], _reachable(speeds[k], *row))
    for k in range(len(rows) - 1, 0, -1):
        speeds[k] = min(speeds[k], _reachable(speeds[k + 1], *rows[k]))
    return np.array(speeds)


def _reachable(speed: float, length: float, acceleration: float, jerk: float) -> float:
    """About the speed that one S-curve reaches from `speed`, within `length`."""
    gain = (jerk * length**2) ** (1 / 3)
    gain = min(gain, jerk * (length / (2 * speed + gain)) ** 2) if gain < np.inf else gain
    return float(min(speed + gain, (speed**2 + 2 * acceleration * length) ** 0.5))


def _sampled(corner: Corner, cuts: Floats) -> tuple[Floats, Floats, Floats]:
    """Position, velocity and acceleration, `(n, pieces, samples, dof)`, symmetric in time."""
    directions = corner.before.direction, corner.after.direction
    durations, cubics = cut_cubics(cuts, corner.vertex, *directions)
    used = durations.any(axis=0)
    time = (durations[:, used, None] * _SAMPLES)[..., None]
    c3, c2, c1, c0 = cubics[:, :, used, None]
    position = ((c3 * time + c2) * time + c1) * time + c0
    return position, (3 * c3 * time + 2 * c2) * time + c1, 6 * c3 * time + 2 * c2


def _tool_use(corner: Corner, robot: Robot, cuts: Floats) -> Floats:
    """Each cut's use of the tool speed at its samples. Its middle belongs to both segments."""
    position, velocity, _ = _sampled(corner, cuts)
    count, dof = position.shape[1] * len(_SAMPLES), robot.dof
    speeds = tool_speeds(robot, position.reshape(-1, dof), velocity.reshape(-1, dof))
    speeds, (before, after) = speeds.reshape(len(cuts), count), corner.tool_speeds
    early, late = speeds[:, : (count + 1) // 2] / before, speeds[:, count // 2 :] / after
    use: Floats = np.hstack((early, late)).max(axis=1, initial=1e-100)
    return use


def _keeps_torque(corner: Corner, dynamics: Dynamics, cuts: Floats) -> np.ndarray:
    """Whether each cut keeps the torque limits at its samples."""
    position, velocity, acceleration = _sampled(corner, cuts)
    torques = dynamics.smooth(position, velocity, acceleration)
    least, greatest = dynamics.dry_range(velocity)
    peaks = np.maximum(torques + greatest, -torques - least).max(axis=(1, 2))
    sound: np.ndarray = (peaks <= _SAMPLED_USE * dynamics.limits).all(axis=1)
    return sound
