"""A guess that passes through the knots without stopping. It is seldom feasible, and need not be.

Stopping at a knot that is close to a moving end means overshooting and coming back, and no local
search finds its way from that to passing straight through. So the speed along the polyline is
guessed from its curvature, in a forward and a backward pass, and the states by differences.
"""

import math

import numpy as np

from olocqs.planners.collocation.decimation import at_places, decimate
from olocqs.planners.collocation.taut_string import pulled
from olocqs.planners.fastest.problem import ProblemData
from olocqs.planners.fastest.segments import MIN_DURATION, MINUS_V_MIN, V_MAX, segment_limits
from olocqs.planners.point_to_point.minimum_time import rest_to_rest
from olocqs.planners.point_to_point.s_curve import phase_duration
from olocqs.trajectory.arrays import Floats, Floats3
from olocqs.trajectory.compiled import inner, kernel, plain

_PACE = 0.5  # the share of the greatest speed that the guess takes
# No segment takes more than this share of its time from rest to rest. It errs on the short side, so
# that the solver comes to the feasible times from below, and meets the shortest first.
_MOST_OF_A_STOP = 0.55
# Knots that a chord leaves out go this share of the way from their nearest places on it to places
# by arc length, so that no two are passed at once.
_SPREAD = 0.2
_PROBES = 32  # of a chord, for the times at which those knots are passed

# Columns of `lines`: a segment's length, and the inverses of the limits along it.
_LENGTH, _BY_SPEED, _BY_ACCELERATION, _BY_JERK = range(4)


def passing_guess(data: ProblemData) -> tuple[Floats, Floats]:
    """The `(knots, dof, 3)` states and `(segments,)` durations [s].

    A zigzag within the tolerance is no reason to slow down. So the guess pulls the polyline taut,
    and follows the chords that leave out each knot whose box still reaches them.
    """
    if not data.tolerance:
        return _through_knots(data.segments, data.states)
    states, times = _along_chords(data)
    # The solver holds an idle joint where the guess has it, so that must be one place.
    idle, joints = np.nonzero(data.segments[:, :, [V_MAX, MINUS_V_MIN]].max(axis=2) == 0)
    for knots in (idle, idle + 1):
        states[knots, joints, 0] = data.states[knots, joints, 0]
    return states, times


def _along_chords(data: ProblemData) -> tuple[Floats, Floats]:
    segments, resting = data.segments, data.states.copy()
    points, (count, dof) = resting[:, :, 0].copy(), segments.shape[:2]
    radii = np.full(count + 1, data.tolerance)
    resting[:, :, 0] = string = pulled(points, points, radii, False)
    rows, places = decimate(string, math.sqrt(dof) * radii[1:], np.array([0, count]))
    states, times = _through_knots(segments[rows[:-1]], resting[rows])
    if len(times) == count:
        return states, times
    lengths = np.append(0.0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum())
    places += _SPREAD * (np.interp(lengths, lengths[rows], np.arange(len(rows))) - places)
    moments = _in_time(places, states, times)
    guess = at_places(states, moments)
    guess[:, :, 0] = at_places(states[:, :, 0], places)
    return guess, np.diff(at_places(np.append(0.0, times.cumsum()), moments))


def _in_time(places: Floats, states: Floats, times: Floats) -> Floats:
    """Places along chords, with fractions of their `times` in place of their lengths.

    The distance is a cubic in time that meets the `states`' speeds, as far as it still rises.
    """
    lengths = np.linalg.norm(np.diff(states[:, :, 0], axis=0), axis=1)
    speeds = np.linalg.norm(states[:, :, 1], axis=1)
    slopes = np.fmin(times * (speeds[:-1], speeds[1:]), 3 * lengths) / (lengths + 1e-300)
    (entry, leaving), x = slopes[..., None], np.linspace(0, 1, _PROBES + 1)
    covered = x * (1 - x) * (entry * (1 - x) - leaving * x) + x * x * (3 - 2 * x)
    chords = np.arange(len(times))[:, None]
    moments: Floats = np.interp(places, (chords + covered).ravel(), (chords + x).ravel())
    return moments


@kernel
def _through_knots(segments: Floats3, resting: Floats3) -> tuple[Floats, Floats]:
    """`passing_guess` through the very positions of `resting`, whose ends' states are given."""
    count, dof = len(segments), segments.shape[1]
    states, times, speeds = resting.copy(), np.empty(count), np.zeros(count + 1)
    lines, directions = np.zeros((count, 4)), np.empty((count, dof))
    for end in (plain(0), count):
        for joint in range(dof):
            speeds[end] = math.hypot(speeds[end], states[end, joint, 1])
    _measure_lines(segments, states, lines, directions)
    for knot in range(1, count):
        speeds[knot] = _PACE * _greatest_speed(segments, lines, directions, knot)
        for segment in range(knot - 1, knot + 1):
            if segments[segment, 0, MIN_DURATION] > 0:
                mean = lines[segment, _LENGTH] / segments[segment, 0, MIN_DURATION]
                speeds[knot] = min(speeds[knot], mean)
    for knot in range(1, count):
        speeds[knot] = min(speeds[knot], _reachable(speeds[knot - 1], lines[knot - 1]))
    for knot in range(count - 1, 0, -1):
        speeds[knot] = min(speeds[knot], _reachable(speeds[knot + 1], lines[knot]))
    for segment in range(count):
        time = _duration(speeds[segment], speeds[segment + 1], lines[segment])
        times[segment] = max(time, segments[segment, 0, MIN_DURATION])
    for knot in range(1, count):
        before, after = times[knot - 1], times[knot]
        for joint in range(dof):
            state = states[knot, joint]
            behind = (state[0] - states[knot - 1, joint, 0]) / before
            ahead = (states[knot + 1, joint, 0] - state[0]) / after
            state[1] = (behind * after + ahead * before) / (before + after)
            state[2] = 2 * (ahead - behind) / (before + after)
    return states, times


@inner
def _measure_lines(segments: Floats, states: Floats, lines: Floats, directions: Floats) -> None:
    for segment in range(len(segments)):
        line, direction, square = lines[segment], directions[segment], 0.0
        for joint in range(len(direction)):
            direction[joint] = states[segment + 1, joint, 0] - states[segment, joint, 0]
            square += direction[joint] * direction[joint]
        line[_LENGTH] = math.sqrt(square)
        for joint in range(len(direction)):
            if direction[joint]:
                direction[joint] /= line[_LENGTH]
                limits, share = segment_limits(segments, segment, joint), abs(direction[joint])
                speed = max(limits.v_max, limits.minus_v_min)
                line[_BY_SPEED] = max(line[_BY_SPEED], share / speed if speed else 0.0)
                line[_BY_ACCELERATION] = max(line[_BY_ACCELERATION], share / limits.a_max)
                line[_BY_JERK] = max(line[_BY_JERK], share * limits.inv_jerk)


@inner
def _curvature(lines: Floats, directions: Floats, knot: int, joint: int) -> float:
    turn = directions[knot, joint] - directions[knot - 1, joint]
    return 2 * turn / (lines[knot - 1, _LENGTH] + lines[knot, _LENGTH]) if turn else 0.0


@inner
def _greatest_speed(segments: Floats, lines: Floats, directions: Floats, knot: int) -> float:
    """The steady speed at which the path's first three derivatives at a knot keep the limits."""
    second = third = square = 0.0
    for joint in range(directions.shape[1]):
        limits = segment_limits(segments, knot, joint)
        curvature = _curvature(lines, directions, knot, joint)
        second, square = max(second, abs(curvature) / limits.a_max), square + curvature * curvature
        for other in range(max(knot - 1, 1), min(knot + 2, len(lines))):
            if other != knot:
                middle = min(knot, other)
                span = (
                    lines[middle - 1, _LENGTH] + lines[middle, _LENGTH] + lines[middle + 1, _LENGTH]
                )
                change = abs(_curvature(lines, directions, other, joint) - curvature)
                third = max(third, 3 * change * limits.inv_jerk / span if change else 0.0)
    third = max(third, square * lines[knot, _BY_JERK])
    first = max(lines[knot - 1, _BY_SPEED], lines[knot, _BY_SPEED])
    return float(1 / max(first, math.sqrt(second), third ** (1 / 3)))


@inner
def _reachable(speed: float, line: Floats) -> float:
    """About the speed at the other end of a segment, at `_PACE`. From rest, v³ = 9Js²/2."""
    if line[_LENGTH] == 0:
        return speed
    by_acceleration = math.sqrt(
        speed * speed + 2 * _PACE**2 * line[_LENGTH] / line[_BY_ACCELERATION]
    )
    gain = math.sqrt(4.5 * _PACE**3 / line[_BY_JERK]) * line[_LENGTH]
    return min(by_acceleration, float((speed**1.5 + gain) ** (2 / 3)))


@inner
def _duration(entry: float, leaving: float, line: Floats) -> float:
    """A segment's time between these speeds. On a long one, the arm speeds up in the middle.

    Under a jerk limit the speed is a parabola in time, level at the slower end.
    """
    if line[_LENGTH] == 0 or line[_BY_SPEED] == 0:
        return 0.0
    lingering = min(entry, leaving) if line[_BY_JERK] else (entry + leaving) / 2
    steady = 3 * line[_LENGTH] / (entry + leaving + lingering)
    phase, cruise = rest_to_rest(
        line[_LENGTH], 1 / line[_BY_SPEED], 1 / line[_BY_ACCELERATION], line[_BY_JERK]
    )
    return float(min(steady, _MOST_OF_A_STOP * (2 * phase_duration(phase) + cruise)))
