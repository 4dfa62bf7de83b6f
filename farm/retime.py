"""Timing a curve that is to be followed exactly."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from olocqs.farm.config import configure
from olocqs.farm.dispatcher import Dispatcher
from olocqs.farm.stopwatch import Stopwatch
from olocqs.farm.workers import InProcessFarm
from olocqs.icu.budget import OfflineBudget
from olocqs.icu.control import Icu
from olocqs.planners import verify
from olocqs.planners.convex.curve_input import curve_problem, read_curve, with_end_velocity
from olocqs.planners.convex.path_timing import PathTiming
from olocqs.planners.method import Request
from olocqs.trajectory import compiled
from olocqs.trajectory.limits import Limits, for_joints
from olocqs.trajectory.problem import distance
from olocqs.trajectory.segment_options import with_options
from olocqs.trajectory.trajectory import Trajectory

if TYPE_CHECKING:
    from olocqs.kinematics.robot import Robot


def retime(
    curve: Any,
    limits: Limits | Robot,
    *,
    tool_speed: ArrayLike | None = None,
    min_duration: ArrayLike | None = None,
    deadline: float | None = None,
    start_velocity: ArrayLike | None = None,
    end_velocity: ArrayLike | None = None,
) -> Trajectory:
    """The fastest motion found along a curve, within 1e-6 of it and checked against every limit.

    Its `waypoint_times` are those of the curve's knots, or of a trajectory's waypoints. A segment
    lies between two of them.

    Args:
        curve: a SciPy `PPoly` or `BSpline` of joint positions [rad or m], or a `Trajectory`.
        limits: the joints' limits, or a robot from `load_robot`.
        tool_speed: the tip's greatest speed, or one for each segment [m/s]. It needs a robot.
        min_duration: the least time of the whole motion, or one for each segment [s].
        deadline: the search is cut short to return in about this long [s]. However short it is,
            a valid motion is still made and checked. Compilation does not count.
        start_velocity, end_velocity: `(dof,)` joint velocities along the curve, or one number,
            the rate of the curve's parameter [1/s]; 0 by default.

    Raises:
        InputError: a value is wrong; the message says where on the curve.
        PlanningError: no valid motion was found.
    """
    path = read_curve(curve)
    limits = for_joints(limits, path.coefficients.shape[2])
    config = configure(limits, "fastest", tool_speed=tool_speed, min_duration=min_duration)
    if deadline is not None:
        budget = OfflineBudget(distance(deadline, "deadline"))
        compiled.warm_up()
        icu = Icu()
        dispatcher = Dispatcher(icu, InProcessFarm(), Stopwatch(icu.costs))
    problem = curve_problem(path, config.limits, config.robot)
    problem = with_options(problem, None, config.tool_speed, config.min_duration)
    for end, given in enumerate((start_velocity, end_velocity)):
        problem = with_end_velocity(problem, path, given, end)
    search = PathTiming(path, problem, config.robot)
    if deadline is not None:
        dispatcher.run(search, budget.search_end - dispatcher.watch.now())
    plans = search.finish() if deadline is None else search.plans()
    return verify.first_valid(plans, Request(problem, config.robot))[1].trajectory
