"""`olocqs check` for the blend method, whose waypoints are poses in frames that may move."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from olocqs.dynamics.torque import torque_faults
from olocqs.planners.blend.crew import Arm, Crew, arms_at
from olocqs.planners.blend.demands import load_wrench
from olocqs.planners.blend.method import METHOD
from olocqs.planners.blend.options import Load
from olocqs.planners.blend.path import Target
from olocqs.planners.blend.poses import composed, displacement
from olocqs.scenarios.scenario import Scenario
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.checker import find_faults
from olocqs.trajectory.problem import make_problem
from olocqs.trajectory.trajectory import Trajectory

_POSE_SLACK = 2e-5  # [m and rad]
_LOAD_SLACK = 1e-3  # relative, since force and moment are sampled
_PIECE_FRACTIONS = np.linspace(0, 1 - 1e-9, 13)


def blend_faults(scenario: Scenario, trajectory: Trajectory) -> list[str]:
    """What is wrong with the joint limits, the torques, the load, the grips, the end, or the vias
    that must be passed."""
    limits, _, crew = METHOD.adopt(scenario.limits, scenario.robot, scenario.options.get("blend"))
    start, *rows = scenario.waypoints
    problem = make_problem([start] * (1 + len(rows)), limits.replace(position=None))
    if problem.waypoints.shape != (len(trajectory.waypoint_times), trajectory.dof):
        return find_faults(trajectory, problem)
    passed = trajectory(trajectory.waypoint_times)
    joints = problem._replace(limits=limits, waypoints=np.vstack((start, passed[1:])))
    faults = find_faults(trajectory, joints._replace(tolerance=math.inf))
    arms = arms_at(crew, problem.waypoints[0])
    for number, arm in enumerate(arms, 1):
        prefix = f"arm {number}, " if len(arms) > 1 else ""
        faults += [prefix + fault for fault in torque_faults(arm.part_of(trajectory), arm.robot)]
    targets = [METHOD.target(row, crew, f"waypoint row {k}") for k, row in enumerate(rows, 1)]
    return [
        *faults,
        *_missed_vias(trajectory, targets, arms[0]),
        *_slipped_grips(trajectory, arms),
        *_overloads(trajectory, crew, arms[0]),
    ]


def _missed_vias(trajectory: Trajectory, targets: Sequence[Target], lead: Arm) -> Iterator[str]:
    for target, time in zip(targets, trajectory.waypoint_times[1:].tolist(), strict=True):
        if target is targets[-1] or target.compensation == 0:
            distance, angle = _gap(lead.tip(trajectory(time)), target.pose_at(time))
            if max(distance, angle) > _POSE_SLACK:
                yield f"the tip misses {target.name} by {distance:.3g} m and {angle:.3g} rad"


def _slipped_grips(trajectory: Trajectory, arms: Sequence[Arm]) -> Iterator[str]:
    for number, arm in enumerate(arms[1:], 2):
        for time in _sample_times(trajectory)[:, ::6].ravel().tolist():
            q = trajectory(time)
            distance, angle = _gap(arm.tip(q), composed(arms[0].tip(q), arm.grip))
            if max(distance, angle) > _POSE_SLACK:
                gap = f"{distance:.3g} m and {angle:.3g} rad"
                yield f"arm {number} is {gap} off its grip at {time:.6g} s"
                break


def _overloads(trajectory: Trajectory, crew: Crew, lead: Arm) -> Iterator[str]:
    load: Load | None = crew.blend._load
    if load is None:
        return
    states = np.array([trajectory(_sample_times(trajectory), order) for order in range(3)])
    force, moment = (np.linalg.norm(one, axis=-1).max() for one in load_wrench(load, lead, states))
    if force > load._max_force * (1 + _LOAD_SLACK):
        yield f"the force on the load reaches {force:.6g} N (max_force {load._max_force:g})"
    if moment > load._max_moment * (1 + _LOAD_SLACK):
        yield f"the moment on the load reaches {moment:.6g} N·m (max_moment {load._max_moment:g})"


def _sample_times(trajectory: Trajectory) -> Floats:
    knots = trajectory.breakpoints
    return knots[:-1, None] + np.outer(np.diff(knots), _PIECE_FRACTIONS)


def _gap(first: Floats, second: Floats) -> list[float]:
    sizes: list[float] = np.linalg.norm(displacement(first, second).reshape(2, 3), axis=1).tolist()
    return sizes
