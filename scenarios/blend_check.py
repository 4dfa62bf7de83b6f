"""`olocqs check` for the blend method, whose waypoints are poses in frames that may move."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from olocqs.kinematics.pose_array import compose, displacement
from olocqs.planners.blend.arms import Arm, arms_at
from olocqs.planners.blend.limit_use import overloads
from olocqs.planners.blend.method import METHOD
from olocqs.planners.blend.path import Target
from olocqs.scenarios.scenario import Scenario
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.checker import find_faults
from olocqs.trajectory.problem import make_problem
from olocqs.trajectory.trajectory import Trajectory

_POSE_SLACK = 2e-5  # [m and rad]


def blend_faults(scenario: Scenario, trajectory: Trajectory) -> list[str]:
    """What is wrong with the joint limits, the torques, the load, the grips, the end, or the vias
    that must be passed."""
    limits, _, group = METHOD.adopt(scenario.limits, scenario.robot, scenario.options.get("blend"))
    start, *rows = scenario.waypoints
    problem = make_problem([start] * (1 + len(rows)), limits.replace(position=None))
    if problem.waypoints.shape != (len(trajectory.waypoint_times), trajectory.dof):
        return find_faults(trajectory, problem)
    passed = trajectory(trajectory.waypoint_times)
    joints = problem._replace(limits=limits, waypoints=np.vstack((start, passed[1:])))
    faults = find_faults(trajectory, joints._replace(tolerance=math.inf))
    arms = arms_at(group, problem.waypoints[0])
    targets = [METHOD.target(row, group, f"waypoint row {k}") for k, row in enumerate(rows, 1)]
    return [
        *faults,
        *_missed_vias(trajectory, targets, arms[0]),
        *_slipped_grips(trajectory, arms),
        *overloads(trajectory, group, arms),
    ]


def _missed_vias(trajectory: Trajectory, targets: Sequence[Target], lead: Arm) -> Iterator[str]:
    for target, time in zip(targets, trajectory.waypoint_times[1:].tolist(), strict=True):
        if target is targets[-1] or target.compensation == 0:
            distance, angle = _gap(lead.tip(trajectory(time)), target.pose_at(time))
            if max(distance, angle) > _POSE_SLACK:
                yield f"the tip misses {target.name} by {distance:.3g} m and {angle:.3g} rad"


def _slipped_grips(trajectory: Trajectory, arms: Sequence[Arm]) -> Iterator[str]:
    knots = trajectory.breakpoints
    times = np.union1d(knots, (knots[:-1] + knots[1:]) / 2).tolist()
    for number, arm in enumerate(arms[1:], 2):
        for time in times:
            q = trajectory(time)
            distance, angle = _gap(arm.tip(q), compose(arms[0].tip(q), arm.grip))
            if max(distance, angle) > _POSE_SLACK:
                gap = f"{distance:.3g} m and {angle:.3g} rad"
                yield f"arm {number} is {gap} off its grip at {time:.6g} s"
                break


def _gap(first: Floats, second: Floats) -> list[float]:
    sizes: list[float] = np.linalg.norm(displacement(first, second).reshape(2, 3), axis=1).tolist()
    return sizes
