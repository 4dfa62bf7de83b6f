"""Getting a master ready, so that nothing compiles or is guessed once the arm moves."""

import contextlib

import numpy as np
from numpy.typing import ArrayLike

from olocqs.dynamics import torque
from olocqs.farm.config import Config
from olocqs.farm.dispatcher import Dispatcher
from olocqs.farm.master.direct_moves import stop_from
from olocqs.farm.master.master import Master, Modes
from olocqs.farm.master.stream import DEFAULT_SMOOTHING
from olocqs.farm.playback.committed_motion import CheckedPlan, Role
from olocqs.farm.stopwatch import Stopwatch
from olocqs.farm.workers import Farm, InProcessFarm
from olocqs.icu.control import Icu
from olocqs.kinematics.inverse import InverseKinematics
from olocqs.kinematics.pose import frame_of, is_pose
from olocqs.planners.method import CALIBRATION_STRIDE
from olocqs.trajectory import compiled
from olocqs.trajectory.arrays import joint_row
from olocqs.trajectory.edit import standing
from olocqs.trajectory.errors import InputError, OlocqsError, PlanningError
from olocqs.trajectory.limits import LOWER, UPPER, limit_table
from olocqs.trajectory.problem import START_ACCELERATION, START_VELOCITY, make_problem
from olocqs.trajectory.start_warning import warn_if_outside

_CHUNKS, _CHUNK_ROWS, _CHUNK_TIME = 2, 16, 0.5  # a made-up stream [s]


def first_plan(
    config: Config,
    start: ArrayLike,
    velocity: ArrayLike | None = None,
    acceleration: ArrayLike | None = None,
) -> CheckedPlan:
    """What the arm does until it is given a point: it stands, or brakes."""
    if is_pose(start):
        raise InputError("the start must be joint positions, not a pose")
    limits, row = config.limits, joint_row(start, config.limits.joint_names, "the start")
    problem = make_problem([row], limits, start_velocity=velocity, start_acceleration=acceleration)
    if config.robot is not None:
        torque.check_holding(row, config.robot, limits)
    warn_if_outside(problem, stacklevel=3)
    if not problem.boundary[[START_VELOCITY, START_ACCELERATION]].any():
        return CheckedPlan(Role.STOP, standing(row, limits.joint_names), problem.waypoints, row)
    state = np.array((row, problem.boundary[START_VELOCITY], problem.boundary[START_ACCELERATION]))
    plan = stop_from(config, state, Role.PAUSE)
    if plan is None:
        raise PlanningError("from its start, the arm cannot be brought to rest within its limits")
    return plan._replace(origin=row)


def warm_up(config: Config, farm: Farm) -> None:
    """Load every kernel and library that the master or its workers can call."""
    compiled.warm_up()
    farm.warm_up(config.method.name)
    if (robot := config.robot) is not None:  # the closed-form IK is set up at its first use
        rest = np.zeros((1, robot.dof))
        InverseKinematics(robot, robot.limits).follow(frame_of(robot.forward(rest[0])), rest)


def calibrate(config: Config, first: CheckedPlan, dispatcher: Dispatcher) -> None:
    """Teach the dispatcher's ICU the costs. A first run, which is slow, goes to another ICU."""
    scratch = Icu()
    _dry_run(config, first, Dispatcher(scratch, InProcessFarm(), Stopwatch(scratch.costs)))
    _dry_run(config, first, dispatcher)


def _dry_run(config: Config, first: CheckedPlan, dispatcher: Dispatcher) -> None:
    """Plan a few made-up points near the start, on line, for an arm that does not exist."""
    table, names = limit_table(config.limits), config.limits.joint_names
    home = np.clip(first.waypoints[0], table[LOWER], table[UPPER])
    if config.deviation is not None:
        config = config._replace(deviation=CALIBRATION_STRIDE / 10)
    at_home = CheckedPlan(Role.STOP, standing(home, names), home[None], home)
    master = Master(config, at_home, 1, dispatcher, Modes(under_deadline=True, traced=True))
    for row in config.method.calibration_path(home, config.limits):
        with contextlib.suppress(OlocqsError):
            master.push(row)
            master.plan_before_start()
        if len(master.last_motion.point_times) > 1:
            master.player.jump(master.last_motion.start + 1.01 * master.last_motion.point_times[0])
    master = Master(config, at_home, 1, dispatcher, Modes(traced=True))
    times = np.linspace(0.0, _CHUNK_TIME, _CHUNK_ROWS)
    for _ in range(_CHUNKS):
        with contextlib.suppress(OlocqsError):
            master.follow(times, np.tile(home, (_CHUNK_ROWS, 1)), DEFAULT_SMOOTHING)
            master.plan_before_start()
