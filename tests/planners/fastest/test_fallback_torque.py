"""The fallback under torque, which is what the arm gets when there is no time to search."""

import numpy as np

from olocqs.planners import verify
from olocqs.planners.fastest.fallback import fallback_motion
from olocqs.planners.method import Request
from olocqs.scenarios.load import load_scenario
from olocqs.trajectory.problem import make_problem


def test_it_keeps_its_speed_where_only_acceleration_takes_too_much_torque():
    case = load_scenario("puma560-torque")
    problem = make_problem(case.waypoints, case.limits)
    motion = fallback_motion(Request(problem, case.robot))
    cruising = (np.abs(np.diff(case.waypoints, axis=0)) / case.limits.velocity).max(axis=1).sum()
    assert motion.duration < 1.15 * cruising
    assert verify.faults(motion, problem, case.robot) == []
