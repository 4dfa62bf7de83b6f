"""The gate that every motion passes: the exact checker, corner deviation and torque."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from olocqs.dynamics import torque
from olocqs.planners.method import Plan, Request
from olocqs.trajectory import checker
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.deviation import deviation_faults
from olocqs.trajectory.errors import PlanningError
from olocqs.trajectory.faults import scan
from olocqs.trajectory.limits import Limits
from olocqs.trajectory.problem import Problem
from olocqs.trajectory.trajectory import Trajectory

if TYPE_CHECKING:
    from olocqs.kinematics.robot import Robot


def passes(
    trajectory: Trajectory, problem: Problem, robot: Robot | None = None, step: float = 0.0
) -> bool:
    """Whether the motion solves the problem. `step` [s] is the finest spacing of ID."""
    return passes_kinematics(trajectory, problem) and (
        robot is None or passes_torque(trajectory, problem.limits, robot, step)
    )


def passes_kinematics(trajectory: Trajectory, problem: Problem) -> bool:
    return checker.is_valid(trajectory, problem) and (
        problem.deviation is None or not deviation_faults(trajectory, problem)
    )


def passes_torque(trajectory: Trajectory, limits: Limits, robot: Robot, step: float = 0.0) -> bool:
    return limits.torque is None or torque.keeps_torque(trajectory, robot, limits, step)


def passes_arrays(
    breakpoints: Floats,
    coefficients: Floats,
    waypoint_times: Floats,
    table: Floats,
    waypoints: Floats,
    boundary: Floats,
) -> bool:
    """`passes`, for callers that count microseconds: no tolerance, overshoot bound or torque.

    The arguments are a trajectory's arrays, a `limit_table`, and a problem's arrays, whose shapes
    the caller vouches for.
    """
    return not len(
        scan(breakpoints, coefficients, waypoint_times, table, waypoints, boundary, 0.0, math.inf)
    )


def first_valid(
    plans: Iterable[Plan],
    request: Request,
    torque_steps: Sequence[float] = (),
    on_check: Callable[[Plan, float | None], None] = lambda plan, step: None,
) -> tuple[int, Plan]:
    """The first of the plans that passes, and its index. Raises `PlanningError` if none does.

    Args:
        torque_steps: spacings of ID [s], finest first. The request's own may ask for more margin
            than any plan has left; the last plan that failed only on torque is then tried at
            each finer one, as being late is the lesser evil.
        on_check: called after each check, with its spacing of ID; None for the kinematic check.
    """
    problem, robot = request.problem, request.robot

    def keeps_torque(plan: Plan, step: float) -> bool:
        if robot is None or problem.limits.torque is None:
            return True
        kept = passes_torque(plan.trajectory, problem.limits, robot, step)
        on_check(plan, step)
        return kept

    plan, unproven = None, None
    for index, plan in enumerate(plans):
        valid = passes_kinematics(plan.trajectory, standard_for(plan, problem))
        on_check(plan, None)
        if valid and keeps_torque(plan, request.torque_step):
            return index, plan
        unproven = (index, plan) if valid else unproven
    for step in reversed(torque_steps):
        if unproven and step < request.torque_step and keeps_torque(unproven[1], step):
            return unproven
    if plan is None:
        raise PlanningError("no valid motion was found")
    reasons = "; ".join(faults(plan.trajectory, standard_for(plan, problem), robot)[:3])
    raise PlanningError(f"no valid motion was found. In the most cautious one tried, {reasons}")


def faults(trajectory: Trajectory, problem: Problem, robot: Robot | None = None) -> list[str]:
    """A sentence for each reason why the motion does not pass."""
    found = checker.find_faults(trajectory, problem)
    if trajectory.dof != problem.limits.dof or not np.isfinite(trajectory.coefficients).all():
        return found
    found += deviation_faults(trajectory, problem)
    if robot is not None and problem.limits.torque is not None:
        found += torque.torque_faults(trajectory, robot, problem.limits)
    return found


def standard_for(plan: Plan, problem: Problem) -> Problem:
    """The problem against which a plan is checked: with its own joint rows, if it found them."""
    return problem if plan.waypoints is None else problem._replace(waypoints=plan.waypoints)


def limit_use(
    trajectory: Trajectory, limits: Limits, robot: Robot | None = None
) -> dict[str, Floats]:
    """`(dof,)` peaks over their limits, for each of velocity to torque that is limited."""
    velocity, acceleration, jerk = checker.peak_use(trajectory, limits)
    use = {"velocity": velocity, "acceleration": acceleration}
    if limits.jerk is not None:
        use["jerk"] = jerk
    if robot is not None and limits.torque is not None:
        use["torque"] = torque.peak_torque_use(trajectory, robot, limits)
    return use
