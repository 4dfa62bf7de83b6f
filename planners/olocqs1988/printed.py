"""The paper's arithmetic as printed. It breaks the limits, so it never becomes a `Trajectory`.

The spline systems are the corrected ones, since the misprinted ones give no spline. Everything
else follows the page: the square root of K₃ (eq. 18), a bridge timed from its change of velocity
alone (eq. 29), the system of eqs. 36-37, and a first segment with no time compensation.
"""

import math
from typing import NamedTuple

import numpy as np

from olocqs.planners.olocqs1988.climb import Climb, Settings
from olocqs.planners.olocqs1988.pairs import (
    FIRST,
    LAST,
    MIDDLE,
    Pair,
    contracted,
    cubic_use,
    entry_state,
    exit_state,
    fit,
    pair_of,
    pair_use,
    scaled,
    via_knots,
)
from olocqs.planners.olocqs1988.splines import Three, interval_start
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.limits import JERK, LOWER, UPPER, limit_table
from olocqs.trajectory.problem import Problem

# The l of eq. 34, which the paper leaves open. Fewer sub-intervals break the limits by less.
SUB_INTERVALS = 4

# Length, then position, velocity, acceleration and jerk at its start.
Cubic = tuple[float, float, float, float, float]


class Printed(NamedTuple):
    """What the printed arithmetic gives.

    Attributes:
        segment_times: `(n - 1,)` by the joint that ends each one first (eqs. 54-59) [s].
        cubics: for each joint, `(pieces, 5)` rows of `Cubic`.
        arrivals: `(n, dof)` when each joint passes each waypoint [s].
        use: `(3, dof)` peak velocity, acceleration and jerk over their limits.
        acceleration_jump: `(dof,)` the greatest, over the acceleration limit.
    """

    segment_times: Floats
    cubics: list[Floats]
    arrivals: Floats
    use: Floats
    acceleration_jump: Floats


class _Candidate(NamedTuple):
    """One joint's candidate: a first cubic or else a bridge, `lead` seconds long; then a pair."""

    opening: Cubic | None
    lead: float
    pair: Pair


def as_printed(problem: Problem, settings: Settings) -> Printed:
    """Follow the page, for a problem of three or more waypoints from rest to rest."""
    points, limit_array = problem.waypoints, limit_table(problem.limits)
    joints = range(problem.limits.dof)
    cubics: list[list[Cubic]] = [[] for _ in joints]
    states = [(float(position), 0.0, 0.0) for position in points[0]]
    arrivals, ends, remaining = (
        np.zeros(points.shape),
        np.zeros(points.shape),
        np.zeros(len(joints)),
    )
    for point in range(1, len(points)):
        best = [
            _search(points[:, j], point, states[j], limit_array[:, j], settings) for j in joints
        ]
        pairs = np.array([segment.pair[-2:] for segment in best])
        after = pairs[:, 1] * (point < len(points) - 1)
        spans = remaining + [segment.lead for segment in best] + pairs.sum(axis=1) - after
        added = spans.max() - spans if point > 1 else np.zeros(len(joints))  # eqs. 30-32
        arrivals[point] = arrivals[point - 1] + spans + added
        ends[point], remaining = arrivals[point] + after, after
        for j, (opening, lead, pair) in enumerate(best):
            entry = entry_state(pair)
            cubics[j] += [opening] if opening else hermite(states[j], entry, lead + added[j])
            cubics[j].append((pair.before, *entry, pair.jerk_before))
            cubics[j].append((pair.after, *pair[:3], pair.jerk_after))
            states[j] = exit_state(pair)
    kept = [np.array([cubic for cubic in joint if cubic[0] > 0]) for joint in cubics]
    use = [_use(kept[j], _joint_limits(limit_array[:, j])) for j in joints]
    jumps = np.array([_acceleration_jump(joint) for joint in kept]) / problem.limits.acceleration
    return Printed(np.diff(ends.min(axis=1)), kept, arrivals, np.array(use).T, jumps)


def hermite(start: Three, end: Three, length: float, count: int = SUB_INTERVALS) -> list[Cubic]:
    """The quadratic's approximation by `count` Hermite cubics (eqs. 34-38 and B.1).

    Knot velocities lie on a straight line. Knot positions solve eq. B.6 as printed:
    θₖ₋₁ − 2θₖ + θₖ₊₁ = h(−vₖ₋₁ − vₖ + 2vₖ₊₁)/3. They are the exact quadratic's if eq. 33 holds.
    """
    step = length / count
    speeds = np.linspace(start[1], end[1], count + 1)
    matrix = np.eye(count - 1, k=-1) - 2 * np.eye(count - 1) + np.eye(count - 1, k=1)
    right = step * (-speeds[:-2] - speeds[1:-1] + 2 * speeds[2:]) / 3
    right[0] -= start[0]
    right[-1] -= end[0]
    positions = np.r_[start[0], np.linalg.solve(matrix, right), end[0]]
    slopes = np.diff(positions) / step
    accelerations = (6 * slopes - 4 * speeds[:-1] - 2 * speeds[1:]) / step
    jerks = 6 * (speeds[:-1] + speeds[1:] - 2 * slopes) / step**2
    return [(step, positions[k], speeds[k], accelerations[k], jerks[k]) for k in range(count)]


def _search(
    path: Floats, point: int, start: Three, column: Floats, settings: Settings
) -> _Candidate:
    """The via-point search, by the times of eqs. 39-42."""
    kind = FIRST if point == 1 else LAST if point == len(path) - 1 else MIDDLE
    here = path[point]
    behind, ahead = path[point - 1] - here, path[min(point + 1, len(path) - 1)] - here
    built: dict[float, _Candidate] = {}

    def time_of(shift: float) -> float:
        knots = np.array(via_knots(kind, behind, ahead, shift)) + here
        p2, p3, p4 = np.clip(knots, column[LOWER], column[UPPER]).tolist()
        _, lead, pair = built[shift] = _segment(kind, start, (p2, p3, p4), _joint_limits(column))
        return lead + pair.before + pair.after

    climb = Climb(settings, math.inf)
    while shifts := climb.shifts():
        climb.take([time_of(shift) for shift in shifts])
    return built[climb.best]


def _segment(kind: int, start: Three, knots: Three, limits: Three) -> _Candidate:
    spline = fit(kind, start, knots, limits[0], runs_on=True)
    pair = pair_of(spline)
    use = pair_use(pair, limits)
    p, v, a, jerk = interval_start(spline, 0)
    length = spline.lengths[0]
    if kind == FIRST:
        third = cubic_use((p, v, a), jerk, length, limits)
        use = (max(use[0], third[0]), max(use[1], third[1]), max(use[2], third[2]))
    factor = max(use[0], math.sqrt(use[1]), math.sqrt(use[2]))  # eq. 18
    pair = contracted(scaled(pair, factor), kind != FIRST, kind != LAST)
    if kind == FIRST:
        opening = (length * factor, p, v / factor, a / factor**2, jerk / factor**3)
        return _Candidate(opening, opening[0], pair)
    return _Candidate(None, abs(entry_state(pair)[1] - start[1]) / limits[1], pair)  # eq. 29


def _joint_limits(column: Floats) -> Three:
    velocity, acceleration, jerk = column[: JERK + 1].tolist()
    return velocity, acceleration, jerk


def _use(cubics: Floats, limits: Three) -> Floats:
    uses = [cubic_use((p, v, a), jerk, length, limits) for length, p, v, a, jerk in cubics]
    peaks: Floats = np.max(uses, axis=0)
    return peaks


def _acceleration_jump(cubics: Floats) -> float:
    lengths, _, _, accelerations, jerks = cubics.T
    return float(np.abs((accelerations + jerks * lengths)[:-1] - accelerations[1:]).max())
