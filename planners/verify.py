"""The gate that every motion passes: the exact checker, corner deviation and torque."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from olocqs.dynamics import torque
from olocqs.planners.method import Plan
from olocqs.trajectory import checker
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.deviation import deviation_faults
from olocqs.trajectory.edit import standing
from olocqs.trajectory.limits import Limits, limit_table
from olocqs.trajectory.problem import Problem, complete_if_plain, make_problem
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


def warm_up(with_torque: bool) -> None:
    """Run each kernel of these checks once, so that none compiles later."""
    limits = Limits(velocity=1, acceleration=1)
    rest = standing(np.zeros(1), limits.joint_names)
    passes(rest, make_problem([[0]], limits))
    limit_use(rest, limits)
    rest(0.0)
    complete_if_plain(limit_table(limits), np.zeros((1, 1)), np.zeros((5, 1)))
    if with_torque:
        torque.warm_up()
