"""The gate that every motion passes: the exact checker, the path, tool speed and torque."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from olocqs.dynamics import torque
from olocqs.dynamics.tool_speed import segment_tool_use, tool_speed_faults
from olocqs.planners.method import Plan, Request
from olocqs.trajectory import checker
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.deviation import deviation_faults
from olocqs.trajectory.errors import PlanningError
from olocqs.trajectory.limits import Limits
from olocqs.trajectory.problem import Problem
from olocqs.trajectory.trajectory import Trajectory
from olocqs.trajectory.tube import tube_faults, tube_use

if TYPE_CHECKING:
    from olocqs.kinematics.robot import Robot


def passes(
    trajectory: Trajectory, problem: Problem, robot: Robot | None = None, step: float = 0.0
) -> bool:
    """Whether the motion solves the problem. `step` [s] is the finest spacing of ID."""
    return passes_kinematics(trajectory, problem, robot) and (
        robot is None or passes_torque(trajectory, problem.limits, robot, step)
    )


def passes_kinematics(trajectory: Trajectory, problem: Problem, robot: Robot | None = None) -> bool:
    """`passes`, torque aside. Without the robot, tool speed is left aside too."""
    return checker.is_valid(trajectory, problem) and not _path_faults(trajectory, problem, robot)


def _path_faults(trajectory: Trajectory, problem: Problem, robot: Robot | None) -> list[str]:
    found = [] if problem.deviation is None else deviation_faults(trajectory, problem)
    found += tube_faults(trajectory, problem)
    return found if robot is None else found + tool_speed_faults(trajectory, problem, robot)


@functools.lru_cache(maxsize=1)  # a search checks its best plan, and its caller then does too
def passes_torque(trajectory: Trajectory, limits: Limits, robot: Robot, step: float = 0.0) -> bool:
    return limits.torque is None or torque.keeps_torque(trajectory, robot, limits, step)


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
        valid = passes_kinematics(plan.trajectory, standard_for(plan, problem), robot)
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
    if checker.shape_fault(trajectory, problem) is None:
        found += _path_faults(trajectory, problem, robot)
    if robot is not None and problem.limits.torque is not None:
        found += torque.torque_faults(trajectory, robot, problem.limits)
    return found


def standard_for(plan: Plan, problem: Problem) -> Problem:
    """The problem against which a plan is checked: with its own joint rows, if it found them."""
    return problem if plan.waypoints is None else problem._replace(waypoints=plan.waypoints)


def limit_use(
    trajectory: Trajectory,
    limits: Limits,
    robot: Robot | None = None,
    problem: Problem | None = None,
) -> dict[str, Floats]:
    """`(dof,)` peaks over their limits, for each of velocity to torque that is limited.

    A problem's `tube` and `tool_speed` each add one number.
    """
    velocity, acceleration, jerk = checker.peak_use(trajectory, limits)
    use = {"velocity": velocity, "acceleration": acceleration}
    if limits.jerk is not None:
        use["jerk"] = jerk
    if robot is not None and limits.torque is not None:
        use["torque"] = torque.peak_torque_use(trajectory, robot, limits)
    if problem is None or checker.shape_fault(trajectory, problem) is not None:
        return use
    if problem.tube is not None:
        use["tube"] = np.array(tube_use(trajectory, problem, problem.tube))
    if problem.tool_speed is not None and robot is not None:
        use["tool_speed"] = segment_tool_use(trajectory, robot, problem.tool_speed).max()
    return use
