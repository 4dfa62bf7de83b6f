"""The exact checker: a trajectory against its problem, on polynomial extremes, not samples.

It covers continuity, the boundary states, the waypoints, the overshoot, the least durations, and
the position, velocity, acceleration and jerk limits. Torque, tool speed, the tube and corner
deviation have checks of their own.
"""

import math

import numpy as np

from olocqs.trajectory import faults
from olocqs.trajectory.arrays import Floats, joint_label
from olocqs.trajectory.extremes import derivative_ranges
from olocqs.trajectory.limits import JERK, Limits, limit_table
from olocqs.trajectory.problem import Problem
from olocqs.trajectory.tolerances import CHECKER_SLACK
from olocqs.trajectory.trajectory import Trajectory, to_arrays

_QUANTITIES = ("position", "velocity", "acceleration", "jerk")


def is_valid(trajectory: Trajectory, problem: Problem) -> bool:
    return not (
        shape_fault(trajectory, problem)
        or len(_scan(trajectory, problem))
        or _duration_faults(trajectory, problem)
    )


def find_faults(trajectory: Trajectory, problem: Problem) -> list[str]:
    """One sentence for each kind of fault on each joint; empty when the trajectory is valid."""
    if (fault := shape_fault(trajectory, problem)) is not None:
        return [fault]
    names = problem.limits.joint_names
    return [
        f"{joint_label(names, int(joint))} {_describe(int(kind), *numbers)}"
        for kind, joint, *numbers in _scan(trajectory, problem).tolist()
    ] + _duration_faults(trajectory, problem)


def peak_use(trajectory: Trajectory, limits: Limits) -> Floats:
    """`(3, dof)` peak velocity, acceleration and jerk over their limits; 0 with no limit."""
    breakpoints, coefficients, _ = to_arrays(trajectory)
    peaks = np.abs(derivative_ranges(breakpoints, coefficients)[1:]).max(axis=1)
    use: Floats = peaks / limit_table(limits)[: JERK + 1]
    return use


def shape_fault(trajectory: Trajectory, problem: Problem) -> str | None:
    """Why the two cannot be compared at all; None if they can."""
    _, coefficients, waypoint_times = to_arrays(trajectory)
    count, dof = problem.waypoints.shape
    if coefficients.shape[2] != dof:
        return f"the trajectory has {coefficients.shape[2]} joints, not {dof}"
    if len(waypoint_times) != count:
        return f"the trajectory has {len(waypoint_times)} waypoint times for {count} waypoints"
    return None


def _scan(trajectory: Trajectory, problem: Problem) -> Floats:
    limits, waypoints, boundary, tolerance, overshoot = problem[:5]
    if problem.deviation is not None:
        tolerance = math.inf
    elif problem.tube is not None:
        tolerance = float(problem.tube.max())
    limit_array = limit_table(limits)
    return faults.scan(
        *to_arrays(trajectory), limit_array, waypoints, boundary, tolerance, overshoot
    )


def _duration_faults(trajectory: Trajectory, problem: Problem) -> list[str]:
    found, duration, least = [], trajectory.duration, problem.min_duration
    if duration < problem.min_total * (1 - CHECKER_SLACK):
        found.append(f"the motion takes {duration:.9g} s (min_duration {problem.min_total:.9g})")
    if least is None:
        return found
    times, rounding = np.diff(to_arrays(trajectory)[2]), 8 * math.ulp(duration)
    return found + [
        f"the way to waypoint row {k + 1} takes {times[k]:.9g} s (min_duration {least[k]:.9g})"
        for k in np.flatnonzero(times < least * (1 - CHECKER_SLACK) - rounding)
    ]


def _describe(kind: int, where: float, value: float, bound: float) -> str:
    if kind == faults.TIMES:
        return "has times that do not rise from 0 to the last waypoint, at the end"
    if kind == faults.NOT_FINITE:
        return "has a number that is not finite"
    if kind == faults.WAYPOINT:
        return f"misses waypoint row {where:.0f} by {value:.3g} (tolerance {bound:.3g})"
    if kind == faults.OVERSHOOT:
        return f"overshoots to {value:.9g} before waypoint row {where:.0f} (bound {bound:.9g})"
    if kind >= faults.LIMIT:
        return f"{_QUANTITIES[kind - faults.LIMIT]} reaches {value:.9g} (limit {bound:.9g})"
    return f"{_QUANTITIES[kind - faults.JUMP]} jumps by {value:.3g} at {where:.6g} s"
