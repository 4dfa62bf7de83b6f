"""A trajectory from anywhere, checked against a scenario."""

import math
from pathlib import Path

import numpy as np

from olocqs.farm.offline import make_request
from olocqs.kinematics.inverse import InverseKinematics
from olocqs.kinematics.pose import Pose, frame_of
from olocqs.kinematics.robot import Robot
from olocqs.planners import verify
from olocqs.scenarios.arm import Overrides
from olocqs.scenarios.load import load_scenario
from olocqs.scenarios.sampled.check import Verdict, check_sampled_file
from olocqs.scenarios.sampled.samples import is_sampled
from olocqs.scenarios.scenario import Scenario
from olocqs.trajectory.arrays import Floats, default_joint_names
from olocqs.trajectory.limits import LOWER, UPPER
from olocqs.trajectory.notes import note
from olocqs.trajectory.soft_limits import hard_table, without_soft_limits
from olocqs.trajectory.trajectory import Trajectory

_POSE_TOLERANCE = 2e-6  # [m and rad]; numerical IK promises half of this


def check_file(source: str, path: Path, overrides: Overrides) -> tuple[Scenario, Verdict]:
    """The scenario that `source` names, and how the motion in the file at `path` meets it."""
    if is_sampled(path):
        return check_sampled_file(source, path, overrides)
    scenario, trajectory = load_scenario(source, overrides), Trajectory.load(path)
    with scenario.named_in_errors():
        limits = scenario.setup().limits
        trajectory = in_joint_order(trajectory, limits.joint_names)
        faults = scenario_faults(scenario, trajectory)
    use = scenario_limit_use(scenario, trajectory) if trajectory.dof == limits.dof else {}
    return scenario, Verdict(faults, use, trajectory.duration, trajectory.joint_names)


def in_joint_order(trajectory: Trajectory, names: tuple[str, ...]) -> Trajectory:
    """The same motion with its joints in the order of `names`, if it has those names."""
    own = trajectory.joint_names
    if own != names and sorted(own) == sorted(names):
        coefficients = trajectory.coefficients[:, :, [own.index(name) for name in names]]
        return Trajectory(trajectory.breakpoints, coefficients, trajectory.waypoint_times, names)
    if (
        own != names
        and len(own) == len(names)
        and default_joint_names(len(own)) not in (own, names)
    ):
        note(f"the trajectory's joints {', '.join(own)} are taken to be {', '.join(names)}")
    return trajectory


def scenario_faults(scenario: Scenario, trajectory: Trajectory) -> list[str]:
    """A sentence for each way in which the motion fails the scenario; empty if it is valid."""
    if scenario.find_faults is not None:
        return scenario.find_faults(scenario, trajectory)
    if scenario.method == "blend":
        from olocqs.scenarios.blend_check import blend_faults

        return blend_faults(scenario, trajectory)
    setup = scenario.setup()
    rows, pose_faults = _joint_rows(scenario, trajectory)
    problem = make_request(setup, rows, scenario.ends).problem
    return pose_faults + verify.faults(trajectory, problem, setup.robot)


def scenario_limit_use(scenario: Scenario, trajectory: Trajectory) -> dict[str, Floats]:
    """`verify.limit_use`, with the scenario's tube and tool speed unless events change its path."""
    setup, problem = scenario.setup(), None
    if scenario.find_faults is None and (setup.tube is not None or setup.tool_speed is not None):
        problem = make_request(setup, _joint_rows(scenario, trajectory)[0], scenario.ends).problem
    return verify.limit_use(trajectory, setup.limits, setup.robot, problem)


def _joint_rows(scenario: Scenario, trajectory: Trajectory) -> tuple[list[Floats], list[str]]:
    """The waypoints with each pose as the joint row that the trajectory chose for it."""
    rows, robot, faults = list(scenario.waypoints), scenario.robot, []
    posed = [number for number, row in enumerate(rows) if isinstance(row, Pose)]
    if robot is None or not posed:
        return rows, []
    if (len(rows), robot.dof) != (len(trajectory.waypoint_times), trajectory.dof):
        return [_in_range(rows[0], robot)] * len(rows), []  # the checker reports the mismatch
    may_miss = any(
        np.any(scenario.options.get(key, 0)) for key in ("tolerance", "deviation", "tube")
    )
    solver = InverseKinematics(robot, without_soft_limits(scenario.limits))
    for number in posed:
        pose, passed = rows[number], trajectory(trajectory.waypoint_times[number])
        distance, angle = _miss(robot.forward(passed), pose)
        rows[number] = _in_range(passed, robot)
        if max(distance, angle) <= _POSE_TOLERANCE:
            continue
        exact = solver.follow(frame_of(pose), passed[None])[0] if may_miss else None
        if exact is not None and np.isfinite(exact).all():
            rows[number] = exact
        else:
            faults.append(
                f"the tip misses the pose of waypoint row {number} by {distance:.3g} m and "
                f"{angle:.3g} rad"
            )
    return rows, faults


def _in_range(row: Floats, robot: Robot) -> Floats:
    table = hard_table(robot.limits)
    return np.clip(row, table[LOWER], table[UPPER])


def _miss(reached: Pose, wanted: Pose) -> tuple[float, float]:
    """Distance [m] and angle [rad]. Unit quaternions a chord c apart differ by 4·asin(c/2)."""
    chord = min(math.dist(reached.quat_xyzw, sign * wanted.quat_xyzw) for sign in (1, -1))
    return math.dist(reached.xyz, wanted.xyz), 4 * math.asin(chord / 2)
