"""Getting a master ready, so that nothing compiles or is guessed once the arm moves."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from olocqs.dynamics import torque
from olocqs.farm import ik_branches
from olocqs.farm.config import Config
from olocqs.farm.dispatcher import Dispatcher
from olocqs.farm.events import Listener
from olocqs.farm.master.master import Master
from olocqs.farm.master.preemption import stop_from
from olocqs.farm.playback.committed_motion import CheckedPlan, Role
from olocqs.farm.stopwatch import Stopwatch
from olocqs.farm.workers import InProcessFarm
from olocqs.icu.control import Icu
from olocqs.kinematics.pose import is_pose
from olocqs.planners.method import CALIBRATION_STRIDE
from olocqs.planners.point_to_point.moves import brake, move
from olocqs.trajectory.arrays import joint_row
from olocqs.trajectory.edit import standing, state_at, tail
from olocqs.trajectory.errors import InputError, OlocqsError, PlanningError
from olocqs.trajectory.limits import LOWER, UPPER, limit_table
from olocqs.trajectory.problem import START_ACCELERATION, START_VELOCITY, make_problem
from olocqs.trajectory.start_warning import warn_if_outside


def first_plan(
    setup: Config,
    start: ArrayLike,
    velocity: ArrayLike | None = None,
    acceleration: ArrayLike | None = None,
) -> CheckedPlan:
    """What the arm does until it is given a point: it stands, or brakes."""
    if is_pose(start):
        raise InputError("the start must be joint positions, not a pose")
    limits, row = setup.limits, joint_row(start, setup.limits.joint_names, "the start")
    problem = make_problem([row], limits, start_velocity=velocity, start_acceleration=acceleration)
    if setup.robot is not None:
        torque.check_holding(row, setup.robot, limits)
    warn_if_outside(problem, stacklevel=3)
    if not problem.boundary[[START_VELOCITY, START_ACCELERATION]].any():
        return CheckedPlan(Role.STOP, standing(row, limits.joint_names), problem.waypoints, row)
    state = np.array((row, problem.boundary[START_VELOCITY], problem.boundary[START_ACCELERATION]))
    course = stop_from(setup, state, Role.PAUSE)
    if course is None:
        raise PlanningError("from its start, the arm cannot be brought to rest within its limits")
    return course._replace(origin=row)


def launch(
    setup: Config,
    first: CheckedPlan,
    cycle: float,
    dispatcher: Dispatcher,
    listeners: Sequence[Listener] = (),
    hurried: bool = True,
) -> Master:
    """A master whose kernels and workers are warm and, if `hurried`, whose ICU knows the costs."""
    setup.warm_up()
    dispatcher.farm.warm_up(setup.method.name, setup.robot is not None)
    if setup.robot is not None:
        torque.warm_up()  # even with no torque limits, as they may be set later
        ik_branches.warm_up(setup.robot)
    rest = state_at(tail(first.trajectory, 0.0), 0.0)
    brake(setup.limits, rest)
    move(setup.limits, rest, rest[0])
    if hurried:
        scratch = Icu()
        _rehearse(setup, first, Dispatcher(scratch, InProcessFarm(), Stopwatch(scratch.costs)))
        _rehearse(setup, first, dispatcher)
    master = Master(setup, first, cycle, dispatcher, listeners)
    master.hurried = hurried
    dispatcher.farm.report_to(master.record_fault)
    return master


def _rehearse(setup: Config, first: CheckedPlan, dispatcher: Dispatcher) -> None:
    """Plan a few made-up points near the start, on line, for an arm that does not exist."""
    table, names = limit_table(setup.limits), setup.limits.joint_names
    home = np.clip(first.waypoints[0], table[LOWER], table[UPPER])
    if setup.deviation is not None:
        setup = setup._replace(deviation=CALIBRATION_STRIDE / 10)
    master = Master(
        setup, CheckedPlan(Role.STOP, standing(home, names), home[None], home), 1, dispatcher
    )
    master.traced = True
    for row in setup.method.calibration_path(home, setup.limits):
        with contextlib.suppress(OlocqsError):
            master.push(row)
            while master.has_work:
                master.extend()
        if len(master.tip.passes) > 1:
            master.player.jump(master.tip.start + 1.01 * master.tip.passes[0])
