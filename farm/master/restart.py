"""Restarts: going on toward the same targets from a measured state, or under new limits.

The first plan is made at once, so the arm makes way however often it is restarted. It is a short
fit of the stream, or a move to the next waypoint, or else a stop; `extend` plans the rest.
"""

import contextlib
import math
from typing import Any, NamedTuple

import numpy as np

from olocqs.dynamics.newton_euler import joint_torques
from olocqs.dynamics.torque import torque_limits
from olocqs.farm.config import Config
from olocqs.farm.master import preemption
from olocqs.farm.master.direct_moves import move_from, stop_from
from olocqs.farm.master.following import follows_stream, plan_window
from olocqs.farm.master.horizon import remainder
from olocqs.farm.master.snapshot import Moment, Proposal, Snapshot
from olocqs.farm.master.speed_override import holds, placed, then_at_rate
from olocqs.farm.master.stream import Stream
from olocqs.farm.master.waypoint_queue import WaypointQueue
from olocqs.farm.playback.committed_motion import CheckedPlan, Point, Role
from olocqs.farm.playback.scaled_clock import rescale
from olocqs.kinematics.pose import is_pose
from olocqs.kinematics.robot import model_of
from olocqs.planners.point_to_point.moves import brake
from olocqs.planners.time_scaling.rate_change import constant_rate
from olocqs.trajectory.arrays import Floats, joint_row
from olocqs.trajectory.errors import InputError, PlanningError
from olocqs.trajectory.extremes import derivative_ranges
from olocqs.trajectory.limits import ACCELERATION, LOWER, UPPER, limit_table
from olocqs.trajectory.problem import Problem
from olocqs.trajectory.start_warning import outside_warning
from olocqs.trajectory.trajectory import to_arrays

_FIRST_WINDOW = 1.0  # [s]
# A measured state beyond this many times what the speed override allows first brakes in full.
_MOST_SCALED_USE = 1.5
_EASED = (1.0, 0.95, 0.9, 0.8)  # shares of a measured acceleration
_MOST_OVERRUN = 0.01  # [rad or m] past a position limit, that is put down to the measurement


class Restart(NamedTuple):
    """What the master asks for.

    Attributes:
        state: `(3, dof)` as measured; None to go on from the committed motion.
        stopping: the limits' `stopping_time`.
    """

    state: Floats | None
    queue: WaypointQueue
    stopping: float


def accept_state(
    config: Config, position: Any, velocity: Any, acceleration: Any
) -> tuple[Floats, str | None]:
    """A measured state as `(3, dof)`, and a warning if it is beyond the limits; or an error."""
    if is_pose(position):
        raise InputError("position must be joint positions, not a pose")
    names, state = config.limits.joint_names, np.zeros((3, config.limits.dof))
    state[0] = joint_row(position, names, "position")
    for row, what, values in ((1, "velocity", velocity), (2, "acceleration", acceleration)):
        if values is not None:
            state[row] = joint_row(values, names, what)
    boundary = np.concatenate((state[1:], np.zeros_like(state)))
    warning = outside_warning(Problem(config.limits, state[:1], boundary))
    return _with_room_to_stop(config, _within_torque(config, state)), warning


def _within_torque(config: Config, state: Floats) -> Floats:
    """The state, with its acceleration eased if it takes a little more torque than there is."""
    if (robot := config.dynamics) is None:
        return state
    q, v = (np.tile(row, (len(_EASED), 1)) for row in state[:2])
    eased = np.outer(_EASED, state[2])
    torques = np.abs(joint_torques(model_of(robot), q, v, eased))
    use = (torques / torque_limits(robot, config.limits)).max(axis=1)
    return np.vstack((state[:2], eased[(use <= 1).argmax()]))


def _with_room_to_stop(config: Config, state: Floats) -> Floats:
    """The state, with each joint set back that could not help passing its limit by a little.

    A joint that is braking onto its limit has no room to spare, so any noise would do that.
    """
    table = limit_table(config.limits)
    if np.isinf(table[LOWER : UPPER + 1]).all():
        return state
    least, greatest = derivative_ranges(*to_arrays(brake(config.limits, state))[:2])[0]
    overrun = np.maximum(greatest - table[UPPER], 0) + np.minimum(least - table[LOWER], 0)
    inside = (table[LOWER] <= state[0]) & (state[0] <= table[UPPER])
    if not overrun[inside].any() or stop_from(Config(config.method, config.limits), state):
        return state
    moved = state.copy()
    moved[0] -= np.where(inside & (np.abs(overrun) <= _MOST_OVERRUN), overrun, 0.0)
    return moved


def propose(snapshot: Snapshot, clock: float, restart: Restart) -> Proposal | None:
    """The first plan from the real time `clock` [s] on; None if no valid one begins there.

    Its `requeued` and `stream` are all that the queue is then to hold.
    """
    moment, scaling = snapshot.moment(clock), snapshot.scaling
    queued = restart.queue.first(len(restart.queue))
    points = remainder(moment.splice).points + queued
    stream = _stream_ahead(snapshot, moment, restart.queue, bool(points))
    config, speed, jump = snapshot.config, scaling.speed, restart.state is not None
    plan, state, now = None, restart.state, moment.splice.time
    if state is not None:
        state = _on_motion_clock(config, state, speed)
    elif speed == 1 == moment.rate or clock >= scaling.steady_at:
        state = moment.state(speed)
    if state is not None:
        if stream is not None and not (points and stream.comes_after(points[0], now)):
            with contextlib.suppress(PlanningError):
                plan, until = plan_window(
                    config, stream, state, (now, _FIRST_WINDOW), restart.stopping
                )
                stream = stream._replace(fitted_until=until)
                points = [point for point in points if point.number >= stream.number]
        elif points:
            plan = _move_to(config, state, points[0])
        if plan is None or not holds(config, plan, speed):
            stream = stream and stream._replace(fitted_until=-math.inf)
            role = _braking_role(config, bool(points or stream))
            plan = stop_from(config, state, role) if jump else None
    if plan is not None and holds(config, plan, speed):
        proposal: Proposal | None = _played(snapshot, moment, plan._replace(jump=jump), speed)
    elif restart.state is None:
        proposal = preemption.propose_stop(snapshot, clock, Role.STOP)
        if proposal is not None and proposal.splice.time > now:
            points = remainder(proposal.splice).points + queued
    else:
        plan = stop_from(config, restart.state)
        proposal = plan and _played(snapshot, moment, plan._replace(jump=True), 1.0)
    if proposal is None or proposal.plan is None:
        return None
    return proposal._replace(requeued=points[len(proposal.plan.points) :], stream=stream)


def _stream_ahead(
    snapshot: Snapshot, moment: Moment, queue: WaypointQueue, has_points: bool
) -> Stream | None:
    """The stream that is still to be followed. A target that was reached is its one late sample."""
    stream, last = queue.stream, snapshot.last_motion.plan
    if stream is not None and (stream.is_due or follows_stream(moment.splice.parent)):
        return stream._replace(fitted_until=-math.inf, delay=0.0)
    if has_points or last.role in (Role.STOP, Role.PAUSE):
        return None
    past, row = np.array([-1.0]), last.waypoints[-1:].copy()
    return Stream(past, row, 0.0, queue.next_number, -1.0)


def _on_motion_clock(config: Config, state: Floats, speed: float) -> Floats | None:
    """The state of a motion that has this one when played at `speed`; None if it is too fast."""
    if speed == 1:
        return state
    if speed == 0:
        return None
    scaled = state.copy()
    rescale(scaled, 1 / speed, 0.0)
    use = np.abs(scaled[1:]) / limit_table(config.limits)[: ACCELERATION + 1]
    return scaled if use.max() <= _MOST_SCALED_USE else None


def _move_to(config: Config, state: Floats, point: Point) -> CheckedPlan | None:
    plain = config.method.accepts_any_state and point.tube is None
    return move_from(config, state, point) if plain and point.min_duration is None else None


def _braking_role(config: Config, has_target: bool) -> Role:
    return Role.PAUSE if has_target and config.method.accepts_any_state else Role.STOP


def _played(snapshot: Snapshot, moment: Moment, plan: CheckedPlan, rate: float) -> Proposal:
    """The plan from the moment on at `rate`, and what follows it at the speed in force."""
    scaling = snapshot.scaling
    if snapshot.player.time_law is None:
        return Proposal(moment.splice, plan)
    law = constant_rate(0.0, rate)
    if rate != scaling.speed:
        law = then_at_rate(law, plan.trajectory.duration, scaling.speed)
    law = placed(law, moment)
    return Proposal(moment.splice, plan, law, scaling.under(law))
