"""Changes of `Generator.limits`: proposals that bring the committed motion within new limits.

New limits get a new plan if that turns no joint back more often. Otherwise the rate is capped so
that the old plan keeps them, and a new plan is tried again from where the cap is reached.
"""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from olocqs.dynamics.scaling import slowdown_factor
from olocqs.dynamics.torque import check_holding
from olocqs.farm.config import Config
from olocqs.farm.master.horizon import USUAL_SEGMENTS, Horizon, Remainder, open_horizon, remainder
from olocqs.farm.master.snapshot import Moment, Proposal, RateCap, Scaling, Snapshot
from olocqs.farm.master.speed_override import holds, placed, propose_ramp
from olocqs.farm.playback.committed_motion import CheckedPlan, Motion, Point, Role, Splice
from olocqs.kinematics.robot import with_limits
from olocqs.planners import verify
from olocqs.planners.method import Plan
from olocqs.planners.time_scaling.limit_transition import loosest, time_within
from olocqs.planners.time_scaling.rate_change import constant_rate, rate_within
from olocqs.planners.time_scaling.reversals import reversals
from olocqs.planners.tracking.interception import interceptions
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.checker import peak_use
from olocqs.trajectory.errors import InputError, OlocqsError
from olocqs.trajectory.limits import JERK, LOWER, UPPER, VELOCITY, Limits, limit_table
from olocqs.trajectory.notes import note_aside
from olocqs.trajectory.soft_limits import reaching
from olocqs.trajectory.tolerances import ON_LIMIT_SLACK
from olocqs.trajectory.trajectory import Trajectory, from_arrays
from olocqs.trajectory.validation import successor


class Fit(NamedTuple):
    """How the committed motion from `moment` on fits the new limits.

    Attributes:
        rate: the greatest rate, up to 1, at which it keeps them; 0 if there is none.
        has_points: it passes a point, and is not just a stop.
    """

    moment: Moment
    rate: float
    has_points: bool


def accept_limits(snapshot: Snapshot, value: Any) -> Limits:
    """A user's new limits, or an `InputError`."""
    snapshot.config.method.check_retiming("limits")
    limits = successor(value, snapshot.requested_limits)
    old = limit_table(snapshot.requested_limits)[LOWER : UPPER + 1]
    limits = reaching(limits, old, tell=False)  # a waypoint may have widened soft limits
    if not np.array_equal(limit_table(limits)[LOWER : UPPER + 1], old):
        raise InputError(
            "position limits cannot change while a generator runs; "
            "change the others with generator.limits.replace(velocity=...)"
        )
    if snapshot.config.robot is None and limits.torque is not None:
        raise InputError("torque limits need the arm's dynamics: give the generator a robot")
    return limits


def check_can_hold(snapshot: Snapshot, limits: Limits, points: Sequence[Point]) -> None:
    """Raise an `InputError` unless the arm can stand on each point, and where it is to rest."""
    if (robot := snapshot.config.robot) is not None:
        for point in points:
            check_holding(point.row, robot, limits, point.number)
        check_holding(snapshot.last_motion.plan.waypoints[-1], robot, limits)


def adopt(snapshot: Snapshot, clock: float) -> tuple[Scaling, Config]:
    """The state in which plans keep the requested limits, from the real time `clock` [s] on."""
    config, scaling, limits = snapshot.config, snapshot.scaling, snapshot.requested_limits
    former = config.limits
    if snapshot.in_transition(snapshot.moment(clock).state()):
        former = loosest([scaling.former_limits, former])
    robot = config.robot and with_limits(config.robot, limits)
    return (
        scaling._replace(former_limits=former, limits_pending=True),
        config._replace(limits=limits, robot=robot),
    )


def assess(snapshot: Snapshot, clock: float) -> Fit:
    """The fit of the committed motion from the real time `clock` [s] on."""
    config, moment = snapshot.config, snapshot.moment(clock)
    ahead = remainder(moment.splice)
    rate = min(rate_within(ahead.trajectory, config.limits) * (1 + ON_LIMIT_SLACK), 1.0)
    if config.dynamics is not None:
        rate = min(rate, 1 / slowdown_factor(ahead.trajectory, config.dynamics, config.limits))
    was, now = (limit_table(one)[JERK] for one in (snapshot.scaling.former_limits, config.limits))
    if ahead.points and (np.isinf(was) & np.isfinite(now)).any():
        rate = 0.0  # no slowing takes away a jump in acceleration
    return Fit(moment, rate, bool(ahead.points))


def propose(snapshot: Snapshot, fit: Fit) -> Proposal | None:
    """A new plan, or else a ramp to a capped rate. None if the motion is best left as it is."""
    scaling, (moment, rate, has_points) = snapshot.scaling, fit
    if moment.clock >= scaling.steady_at and (new := _propose_plan(snapshot, moment, rate < 1)):
        return new
    if rate == 1 and scaling.cap.until <= moment.splice.time:
        return None
    # A stop runs to its end, and so does a motion that no slowing brings within the limits.
    cap = RateCap(rate if has_points and rate > 0 else 1.0, snapshot.last_motion.end, rate == 0)
    ramp = propose_ramp(snapshot, moment.clock, scaling.speed, cap, scaling.former_limits)
    ramped = ramp.scaling or scaling
    return ramp._replace(scaling=ramped._replace(transition_ends_at=ramped.ramped_at))


def propose_after_ramp(snapshot: Snapshot, fit: Fit) -> Proposal | None:
    """A new plan from where the committed ramp ends; None if there is none."""
    new = _propose_plan(snapshot, snapshot.moment(snapshot.scaling.ramped_at), fit.rate < 1)
    if new is None and fit.has_points and fit.rate == 0:
        note_aside(
            "no slowing brings the motion under way within the new limits, and no other was "
            "found; the arm keeps the former ones until it is next at rest"
        )
    return new


def _propose_plan(snapshot: Snapshot, moment: Moment, lowered: bool) -> Proposal | None:
    config, speed, old = snapshot.config, snapshot.scaling.speed, remainder(moment.splice)
    if not (old.points and config.method.accepts_any_state):
        return None
    for plan in _replacements(config, moment.state(speed), old, lowered):
        if holds(config, plan, speed):
            law = placed(constant_rate(0.0, speed), moment)
            # Until it is within the limits, another plan would brake in its own way.
            within = moment.splice.time + time_within(plan.trajectory, config.limits)
            scaling = snapshot.scaling.under(law)._replace(steady_from=within)
            return Proposal(moment.splice, plan, law, scaling, old.points[len(plan.points) :])
    return None


def _replacements(
    config: Config, state: Floats, old: Remainder, lowered: bool
) -> Iterator[CheckedPlan]:
    """Checked motions from `state` through the first of the old points, best first.

    If the limits are `lowered`, no joint may turn back more often than it was going to, nor be
    carried to a higher speed by a lower jerk limit. Otherwise, the new motion must be the faster.
    """
    points = old.points[:USUAL_SEGMENTS]
    horizon = _horizon_from(config, state, old.origin, points)
    problem, until = horizon.request.problem, old.times[len(points) - 1]
    turns = reversals(old.trajectory, until)
    speeds = np.maximum(peak_use(old.trajectory, config.limits)[VELOCITY], 1.0) * (
        1 + ON_LIMIT_SLACK
    )

    def is_better(new: Trajectory) -> bool:
        if not lowered:
            return new.duration < until
        calm = peak_use(new, config.limits)[VELOCITY] <= speeds
        return bool((calm & (reversals(new, new.duration) <= turns)).all())

    with contextlib.suppress(OlocqsError):
        for role, plan in _plans(config, state, horizon):
            new = plan.trajectory
            if is_better(new) and verify.passes(new, problem, config.robot):
                yield horizon.checked(plan)._replace(role=role)


def _plans(config: Config, state: Floats, horizon: Horizon) -> Iterator[tuple[Role, Plan]]:
    """For one point, the tracker's moves come first: they ease on to a lower speed limit."""
    if len(horizon.points) == 1:
        target = horizon.points[0].row
        for move in interceptions(config.limits, state, target, 0 * target, True):
            yield Role.MOVE, Plan(move)
    for plan in config.method.solve(horizon.request):
        yield Role.PLANNED, plan


def _horizon_from(config: Config, state: Floats, origin: Floats, points: list[Point]) -> Horizon:
    """A horizon opens on a motion, so the state is dressed up as one."""
    terms = np.array((0 * state[0], state[2] / 2, state[1], state[0]))[:, None]
    instant = from_arrays(np.arange(2.0), terms, np.zeros(1), config.limits.joint_names)
    parent = Motion(CheckedPlan(Role.PAUSE, instant, state[:1], origin))
    return open_horizon(config, Splice(parent, 0.0, 0.0), points)
