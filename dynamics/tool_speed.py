"""The greatest speed of the tip along a trajectory, bounded from above by adaptive sampling.

An interval of length h has samples of the tip's velocity v at its ends and middle. v stays within
h³·max|v‴| / (72√3) of the parabola through them, and the parabola within its Bézier control
points. An interval is halved until its bound is good enough.
"""

import math

import numpy as np

from olocqs.dynamics.derivative_bounds import ORDERS, bound_derivatives, bound_tip_snap
from olocqs.kinematics.forward import tip_in_base
from olocqs.kinematics.robot import Robot, model_of
from olocqs.kinematics.vectors import Vector, add, load, scale
from olocqs.trajectory.arrays import Floats, Floats1, Floats2, Floats3
from olocqs.trajectory.compiled import inline, inner, kernel
from olocqs.trajectory.limits import ACCELERATION, JERK, limit_table
from olocqs.trajectory.polynomials import derivative_at
from olocqs.trajectory.problem import END_VELOCITY, Problem
from olocqs.trajectory.segment_distance import Spans, spans_of
from olocqs.trajectory.trajectory import Trajectory, from_arrays, to_arrays

ACCURACY = 1e-4  # of the limit: how far above the true peak a fully refined bound may lie
ALLOWED_USE = 1 + ACCURACY  # use up to 1 always passes, and use above this never does

_PARABOLA_ERROR = 1 / (72 * math.sqrt(3))
_SHORTEST_INTERVAL = 1e-6  # of a span


def segment_tool_use(
    trajectory: Trajectory, robot: Robot, limits: Floats, floor: float = 0.0, since: float = 0.0
) -> Floats:
    """`(segments,)` upper bounds on the tip's speed over `limits`, `(segments,)` [m/s].

    Those under `floor` are left rough. The motion before the time `since` [s] does not count.
    """
    spans = spans_of(trajectory)
    spans = spans._replace(times=np.maximum(spans.times, min(since, trajectory.duration)))
    breakpoints, coefficients, _ = to_arrays(trajectory)
    own = np.where(np.diff(spans.times) > 0, limits[spans.segment], math.inf)
    use = np.zeros(len(limits))
    bounds = _sweep(model_of(robot), breakpoints, coefficients, spans, own, float(floor))
    np.maximum.at(use, spans.segment, bounds)
    return use


def cruising_tool_use(robot: Robot, rows: Floats, rates: Floats, limits: Floats) -> Floats:
    """`segment_tool_use` with a floor of 1, for steady motion between `(segments + 1, dof)` rows.

    `rates` are the share of each segment that is crossed in a second.
    """
    times, coefficients = np.r_[0.0, np.cumsum(1 / rates)], np.zeros((4, len(rates), robot.dof))
    coefficients[2], coefficients[3] = np.diff(rows, axis=0) * rates[:, None], rows[:-1]
    cruise = from_arrays(times, coefficients, times, robot.joint_names)
    return segment_tool_use(cruise, robot, limits, floor=1.0)


def tool_speeds(robot: Robot, positions: Floats, velocities: Floats) -> Floats:
    """`(n,)` the tip's speed in each of `(n, dof)` states [m/s]."""
    return _speeds(model_of(robot), np.array(positions, order="C"), np.array(velocities, order="C"))


def tool_speed_faults(trajectory: Trajectory, problem: Problem, robot: Robot) -> list[str]:
    """A line for each segment in which the problem's tool speed is not proven to hold."""
    if (limits := problem.tool_speed) is None:
        return []
    use = segment_tool_use(trajectory, robot, limits, ALLOWED_USE, _granted(problem, robot, limits))
    return [
        f"the tool speed reaches {use[k] * limits[k]:.6g} m/s on the way to waypoint row {k + 1} "
        f"(limit {limits[k]:.6g})"
        for k in np.flatnonzero(use > ALLOWED_USE)
    ]


def _granted(problem: Problem, robot: Robot, limits: Floats) -> float:
    """A start that is already too fast has as long to slow down as its joints need to stop [s]."""
    v, a = problem.boundary[:END_VELOCITY]
    if tool_speeds(robot, problem.waypoints[:1], v[None])[0] <= limits[0] * ALLOWED_USE:
        return 0.0
    a_max, jerk = limit_table(problem.limits)[[ACCELERATION, JERK]]
    return float(((abs(a) + 2 * a_max) / jerk + (abs(v) + a * a / (2 * jerk)) / a_max).max())


@kernel
def _speeds(model: Floats2, positions: Floats2, velocities: Floats2) -> Floats:
    speeds, jacobian = np.empty(len(positions)), np.empty((positions.shape[1], 6))
    for row in range(len(speeds)):
        speeds[row] = _norm(_tip_velocity(model, positions[row], velocities[row], jacobian))
    return speeds


@kernel
def _sweep(
    model: Floats2,
    breakpoints: Floats1,
    coefficients: Floats3,
    spans: Spans,
    limits: Floats1,
    floor: float,
) -> Floats:
    """A bound on each span's use of its entry of `limits`: under `floor`, or within `ACCURACY`."""
    orders, _, dof = coefficients.shape
    use, sizes = np.zeros(len(limits)), np.zeros((max(orders, ORDERS), dof))
    work = (model, coefficients, np.empty((2, dof)), np.empty((dof, 6)))
    for span in range(len(use)):
        piece, limit = spans.piece[span], limits[span]
        if limit == math.inf:
            continue
        bound_derivatives(coefficients, piece, breakpoints[piece + 1] - breakpoints[piece], sizes)
        error = _PARABOLA_ERROR * bound_tip_snap(model, sizes)
        end = spans.times[span + 1] - breakpoints[piece]
        left = interval = length = spans.times[span + 1] - spans.times[span]
        first, last = _sample(work, piece, end - left), _sample(work, piece, end)
        reached = _norm(first)
        while left > 0:
            middle = _sample(work, piece, end - left + interval / 2)
            reached = max(reached, _norm(middle), _norm(last))
            bound = _parabola_peak(first, middle, last) + error * interval**3
            enough = max(floor * limit, reached + ACCURACY * max(reached, limit))
            if not bound < math.inf:
                use[span], left = math.inf, 0.0
            elif bound > enough and interval > _SHORTEST_INTERVAL * length:
                interval, last = interval / 2, middle
            else:
                use[span], left = max(use[span], bound / limit), left - interval
                interval, first = min(1.25 * interval, left), last
                last = _sample(work, piece, end - left + interval)
    return use


@inner
def _sample(work: tuple[Floats, Floats, Floats, Floats], piece: int, time: float) -> Vector:
    model, coefficients, state, jacobian = work
    for order in range(2):
        for joint in range(state.shape[1]):
            state[order, joint] = derivative_at(coefficients, piece, joint, order, time)
    return _tip_velocity(model, state[0], state[1], jacobian)


@inner
def _tip_velocity(model: Floats, q: Floats, v: Floats, jacobian: Floats) -> Vector:
    tip_in_base(model, q, jacobian)
    velocity: Vector = (0.0, 0.0, 0.0)
    for joint in range(len(q)):
        velocity = add(velocity, scale(v[joint], load(jacobian, joint, 0)))
    return velocity


@inline
def _parabola_peak(first: Vector, middle: Vector, last: Vector) -> float:
    """The longest control point of the two halves of the parabola through three samples."""
    quarter = scale(0.25, add(last, scale(-1.0, first)))
    inside = max(_norm(add(middle, quarter)), _norm(add(middle, scale(-1.0, quarter))))
    return max(inside, _norm(first), _norm(last))


@inline
def _norm(u: Vector) -> float:
    return math.sqrt(u[0] * u[0] + u[1] * u[1] + u[2] * u[2])
