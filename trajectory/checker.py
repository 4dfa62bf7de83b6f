"""The exact checker: a trajectory against its problem, on polynomial extremes, not samples.

It covers continuity, the boundary states, the waypoints, the overshoot, and the position,
velocity, acceleration and jerk limits. Torque and corner deviation have checks of their own.
"""

from __future__ import annotations

import math

import numpy as np

from olocqs.trajectory import faults
from olocqs.trajectory.arrays import Floats, joint_label
from olocqs.trajectory.extremes import derivative_ranges
from olocqs.trajectory.limits import JERK, Limits, limit_table
from olocqs.trajectory.problem import Problem
from olocqs.trajectory.trajectory import Trajectory, to_arrays

_QUANTITIES = ("position", "velocity", "acceleration", "jerk")


def is_valid(trajectory: Trajectory, problem: Problem) -> bool:
    return _shape_fault(trajectory, problem) is None and not len(_scan(trajectory, problem))


def find_faults(trajectory: Trajectory, problem: Problem) -> list[str]:
    """One sentence for each kind of fault on each joint; empty when the trajectory is valid."""
    if (fault := _shape_fault(trajectory, problem)) is not None:
        return [fault]
    names = problem.limits.joint_names
    return [
        f"{joint_label(names, int(joint))} {_describe(int(kind), *numbers)}"
        for kind, joint, *numbers in _scan(trajectory, problem).tolist()
    ]


def peak_use(trajectory: Trajectory, limits: Limits) -> Floats:
    """`(3, dof)` peak velocity, acceleration and jerk over their limits; 0 with no limit."""
    breakpoints, coefficients, _ = to_arrays(trajectory)
    peaks = np.abs(derivative_ranges(breakpoints, coefficients)[1:]).max(axis=1)
    use: Floats = peaks / limit_table(limits)[: JERK + 1]
    return use


def _shape_fault(trajectory: Trajectory, problem: Problem) -> str | None:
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
    limit_array = limit_table(limits)
    return faults.scan(
        *to_arrays(trajectory), limit_array, waypoints, boundary, tolerance, overshoot
    )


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
