"""Planning a whole motion whose waypoints are all known."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from olocqs.dynamics.torque import check_holding
from olocqs.farm.cluster.sharing import check_farm, keep_farm, open_farm
from olocqs.farm.config import Config, configure
from olocqs.farm.dispatcher import Dispatcher
from olocqs.farm.long_paths import plan_in_windows
from olocqs.farm.progress import progress_shown
from olocqs.farm.soft_limits import with_room_for_ends
from olocqs.farm.stopwatch import Stopwatch
from olocqs.farm.workers import Farm, InProcessFarm
from olocqs.icu.budget import OfflineBudget
from olocqs.icu.control import Icu
from olocqs.kinematics.continuous import note_wraps
from olocqs.kinematics.pose import is_pose
from olocqs.planners import verify
from olocqs.planners.method import Request
from olocqs.planners.noise import note_noise
from olocqs.planners.registry import method_named
from olocqs.planners.windows import seams_of
from olocqs.trajectory import compiled
from olocqs.trajectory.deviation import deviation_rows
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.limits import Limits, for_rows
from olocqs.trajectory.problem import distance, make_problem, sub_problem
from olocqs.trajectory.segment_options import with_options
from olocqs.trajectory.start_warning import warn_if_outside
from olocqs.trajectory.trajectory import Trajectory

if TYPE_CHECKING:
    from olocqs.kinematics.robot import Robot


def plan(
    waypoints: ArrayLike | Sequence[Any],
    limits: Limits | Robot,
    *,
    method: str = "fastest",
    deadline: float | None = None,
    start_velocity: ArrayLike | None = None,
    start_acceleration: ArrayLike | None = None,
    end_velocity: ArrayLike | None = None,
    end_acceleration: ArrayLike | None = None,
    tolerance: float = 0.0,
    overshoot: float | None = None,
    deviation: ArrayLike | None = None,
    blend: Any = None,
    tube: ArrayLike | None = None,
    tool_speed: ArrayLike | None = None,
    min_duration: ArrayLike | None = None,
    workers: int = 0,
    address: str | None = None,
) -> Trajectory:
    """The fastest motion found through the waypoints, checked against every limit.

    Args:
        waypoints: `(n, dof)` joint positions [rad or m], the start first. With a robot, a later
            row may be a `Pose`.
        limits: the joints' limits, or a robot from `load_robot`.
        method: "fastest", "olocqs1988", "corners" or "blend".
        deadline: the search is cut short to return in about this long [s]. However short it is,
            a valid motion is still made and checked. Compilation does not count.
        start_velocity, start_acceleration, end_velocity, end_acceleration: `(dof,)`, 0 by default.
        tolerance: how near each joint must pass each intermediate waypoint [rad or m].
        overshoot: how far a joint may leave the span of the two waypoints that it is between.
        deviation: for "corners", how far a corner may be cut: one number, or one for each row.
        blend: for "blend", its settings.
        tube: how far the arm may be from the straight segments, and from each waypoint at its
            time: a Euclidean radius in joint space, or one for each segment [rad or m].
        tool_speed: the tip's greatest speed, or one for each segment [m/s]. It needs a robot.
        min_duration: the least time of the whole motion, or one for each segment [s].
        workers, address: as for `Generator`. Only the windows of a long path go to workers, and
            the motion is the same without them. They stay warm for a minute after the call.

    Raises:
        InputError: a value is wrong; the message names its row and joint.
        PlanningError: no valid motion was found.
    """
    limits = for_rows(limits, waypoints)
    plain = deadline is overshoot is deviation is blend is None and type(tolerance) is float
    plain = plain and tube is tool_speed is min_duration is address is None and workers == 0
    if plain and type(method) is str and tolerance == 0 and type(limits) is Limits:
        rates = (start_velocity, start_acceleration, end_velocity, end_acceleration)
        if (move := method_named(method).single_move(waypoints, limits, rates)) is not None:
            return move
    config = configure(
        limits, method, tolerance=tolerance, overshoot=overshoot, deviation=deviation, blend=blend,
        tube=tube, tool_speed=tool_speed, min_duration=min_duration,
    )  # fmt: skip
    return plan_with(
        config,
        waypoints,
        deadline=deadline,
        workers=workers,
        address=address,
        show_progress=True,
        start_velocity=start_velocity,
        start_acceleration=start_acceleration,
        end_velocity=end_velocity,
        end_acceleration=end_acceleration,
    )


def plan_with(
    config: Config,
    waypoints: ArrayLike | Sequence[Any],
    *,
    deadline: float | None = None,
    farm: Farm | None = None,
    workers: int = 0,
    address: str | None = None,
    show_progress: bool = False,
    **ends: ArrayLike | None,
) -> Trajectory:
    """`plan`, with its tasks on a `farm` if one is given. `ends` are its start and end rates."""
    if address is not None and workers == 0:
        workers = config.limits.dof
    check_farm(workers, address)
    budget = OfflineBudget(math.inf if deadline is None else distance(deadline, "deadline"))
    dispatcher = None
    if deadline is not None or farm is not None:
        compiled.warm_up()
        icu = Icu(always_workers=deadline is None)
        dispatcher = Dispatcher(icu, farm or InProcessFarm(), Stopwatch(icu.costs))
    request = make_request(config, waypoints, ends, dispatcher, budget.poses_end)
    warn_if_outside(request.problem, stacklevel=3)
    if config.method.in_windows and (seams := seams_of(request)):
        seconds = budget.search_end - (dispatcher.watch.now() if dispatcher else 0.0)
        with contextlib.ExitStack() as stack:
            farm = farm or stack.enter_context(_warm_farm(config, workers, address))
            advance = stack.enter_context(progress_shown("Planning")) if show_progress else None
            motion = plan_in_windows(config.method, request, seams, farm, seconds, advance)
    elif dispatcher is None:
        motion = verify.first_valid(config.method.solve(request), request)[1].trajectory
    else:
        motion = _dispatched(config, request, dispatcher, budget, deadline is not None)
    if deadline is None:
        note_noise(config.method, request, motion)
    return motion


def _dispatched(
    config: Config, request: Request, dispatcher: Dispatcher, budget: OfflineBudget, timed: bool
) -> Trajectory:
    segments = len(request.problem.waypoints) - 1
    if timed and not request.targets and (sample := budget.sample(segments)):
        count, seconds = sample
        beginning = request._replace(problem=sub_problem(request.problem, 0, count))
        dispatcher.run(config.method.search(beginning), seconds, count)  # the ICU learns the costs
    search = config.method.search(request)
    dispatcher.run(search, budget.search_end - dispatcher.watch.now(), segments)
    return verify.first_valid(search.plans(), request)[1].trajectory


@contextlib.contextmanager
def _warm_farm(config: Config, workers: int, address: str | None) -> Iterator[Farm]:
    with open_farm(workers, address) as farm:
        if workers:
            compiled.warm_up()  # here first, or each worker would compile for itself
            farm.warm_up(config.method.name)
        yield farm
        if workers:
            keep_farm(workers, address)


def make_request(
    config: Config,
    waypoints: Any,
    ends: dict[str, Any],
    dispatcher: Dispatcher | None = None,
    budget: float = math.inf,
) -> Request:
    """Check the waypoints, and turn poses into joint rows within `budget` [s]."""
    method, limits, robot, tolerance, overshoot, deviation, options = config[:7]
    if isinstance(waypoints, Iterator):
        waypoints = list(waypoints)
    listed = isinstance(waypoints, list | tuple) and len(waypoints) > 0
    if listed and is_pose(waypoints[0]):
        raise InputError("waypoint row 0 is the start: it must be joint positions, not a pose")
    if targets := method.targets(waypoints, options):
        waypoints = [waypoints[0]] * len(waypoints)
    elif listed and any(map(is_pose, waypoints)):
        waypoints = _joint_rows(config, waypoints, ends, dispatcher, budget)
    problem = make_problem(waypoints, limits, tolerance=tolerance, overshoot=overshoot, **ends)
    if deviation is not None:
        problem = problem._replace(deviation=deviation_rows(deviation, len(problem.waypoints)))
    problem = with_options(
        with_room_for_ends(problem), config.tube, config.tool_speed, config.min_duration
    )
    if robot is not None:
        check_holding(problem.waypoints, robot, limits)
        note_wraps(problem.waypoints, robot)
    return Request(problem, robot, options=options, targets=targets)


def _joint_rows(
    config: Config,
    rows: Sequence[Any],
    ends: dict[str, Any],
    dispatcher: Dispatcher | None,
    budget: float,
) -> Any:
    from olocqs.farm.ik_branches import PoseSearch

    start = make_problem(
        rows[:1], config.limits, tolerance=config.tolerance, overshoot=config.overshoot, **ends
    )
    search = PoseSearch(start, rows[1:], config.robot, config.method, options=config.options)
    if dispatcher is None:
        icu = Icu()
        dispatcher = Dispatcher(icu, InProcessFarm(), Stopwatch(icu.costs))
    dispatcher.run(search, budget - dispatcher.watch.now(), segments=None)
    return np.concatenate((start.waypoints, search.rows()))
