"""The speed override, `Generator.speed`: proposals for the rate of the motion's clock.

The path stays as it is. A ramp of that rate is checked against the committed motion, which
therefore changes only after the ramp, or together with the rate.
"""

import math
from typing import Any

import numpy as np

from olocqs.farm.config import Config
from olocqs.farm.master.horizon import remainder, stopping_time
from olocqs.farm.master.snapshot import Moment, Proposal, RateCap, Snapshot
from olocqs.farm.playback.committed_motion import CheckedPlan, Role
from olocqs.planners.time_scaling.rate_change import change_rate, constant_rate, holds_rate
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.edit import head, join, standing, tail
from olocqs.trajectory.errors import PlanningError
from olocqs.trajectory.limits import Limits
from olocqs.trajectory.validation import fraction

_SLOW_RAMP = 2.0  # stopping times; the user is told of a ramp down that takes longer
_TOO_SLOW = "at speed {:.3g}, gravity would take the arm beyond its torque limits on this path"


class RampRefusedError(PlanningError):
    """No ramp reaches the rate that was requested, so the request is void."""


def accept_speed(config: Config, value: Any) -> float:
    """A user's speed, from 0 to 1, or an `InputError`."""
    speed = fraction(value, "speed")
    if speed != 1:
        config.method.check_retiming("speed")
    return speed


def holds(config: Config, plan: CheckedPlan, rate: float) -> bool:
    """Whether the arm can play the plan so slowly, against gravity."""
    return holds_rate(plan.trajectory, rate, config.limits, config.robot)


def playable(snapshot: Snapshot, plan: CheckedPlan) -> CheckedPlan:
    """The plan, or a `PlanningError` if it cannot be played at the speed in force."""
    if not holds(snapshot.config, plan, snapshot.scaling.speed):
        raise PlanningError(_TOO_SLOW.format(snapshot.scaling.speed))
    return plan


def propose_speed(snapshot: Snapshot, clock: float, speed: float) -> Proposal:
    """`propose_ramp`, under the cap and the limits in force."""
    scaling = snapshot.scaling
    limits = scaling.former_limits if snapshot.keeps_former_limits else snapshot.config.limits
    return propose_ramp(snapshot, clock, speed, scaling.cap, limits)


def propose_ramp(
    snapshot: Snapshot, clock: float, speed: float, cap: RateCap, limits: Limits
) -> Proposal:
    """The first ramp to `speed` from the real time `clock` [s] on, or a `RampRefusedError`."""
    for start in _ramp_starts(snapshot, clock):
        moment = snapshot.moment(start)
        if (ramp := _plan_ramp(snapshot, moment, speed, cap, limits)) is None:
            continue
        lifts = speed > 0 and cap.until > moment.splice.time
        law, ends = then_at_rate(ramp, cap.until, speed) if lifts else ramp, float(ramp[-1, 0])
        scaling, warning = snapshot.scaling.under(law), None
        scaling = scaling._replace(
            speed=speed, cap=cap, ramped_at=ends, steady_from=max(scaling.steady_from, cap.until)
        )
        if ramp[-1, 2] < moment.rate and ends - clock > _SLOW_RAMP * stopping_time(limits):
            warning = (
                f"slowing down on this path takes {ends - clock:.3g} s, as the motion already runs "
                "at its limits; a speed of 0.95 leaves room to slow down sooner"
            )
        return Proposal(moment.splice, None, law, scaling, warning=warning)
    reason = _TOO_SLOW.format(speed * cap.rate)
    raise RampRefusedError(
        f"the motion goes on as it was, at speed {snapshot.scaling.speed:g}: {reason}"
    )


def _ramp_starts(snapshot: Snapshot, clock: float) -> list[float]:
    """Real times to try. A ramp under way cannot always be left at once, but can when steady."""
    law = snapshot.player.time_law
    rows = [] if law is None else law.in_force_at(clock).rows
    steady = [row[0] for row in rows if row[0] > clock and row[3] == 0][:1]
    soon = [clock + part * (time - clock) for time in steady for part in (0.1, 0.4)]
    return [clock, *soon, *steady, max(clock, snapshot.scaling.ramped_at)]


def _plan_ramp(
    snapshot: Snapshot, moment: Moment, speed: float, cap: RateCap, limits: Limits
) -> Floats | None:
    robot, ahead = snapshot.config.robot, remainder(moment.splice).trajectory
    capped = cap.until - moment.splice.time
    if capped > 0:
        if not holds_rate(tail(ahead, capped), speed, limits, robot):
            return None
        ahead = join([head(ahead, capped), standing(ahead(capped), ahead.joint_names)])
    reading = (0.0, min(max(moment.rate, 0.0), 1.0), moment.slope)
    goal = speed * cap.rate if capped > 0 else speed
    if snapshot.last_motion.plan.role is Role.STOP and reading[1:] == (1, 0):
        law: Floats | None = then_at_rate(constant_rate(0.0, 1.0), ahead.duration, goal)
    else:
        law = change_rate(ahead, limits, robot, reading, goal)
    return None if law is None else placed(law, moment)


def then_at_rate(law: Floats, time: float, rate: float) -> Floats:
    """The time law, going over to `rate` at the motion time `time`, where the arm is at rest."""
    since, at, present = law[-1, :3].tolist()
    clock = since + (time - at) / present if time > at else since
    return np.vstack((law, (clock, max(time, at), rate, 0.0, 0.0)))


def placed(law: Floats, moment: Moment) -> Floats:
    """A time law that was planned from 0 on both clocks, moved to begin at the moment."""
    moved = law.copy()
    moved[:, :2] += moment.clock, moment.splice.time
    if len(law) > 1:  # a clock that stops on the motion's end may not be left short by rounding
        moved[-1, 1] += 8 * math.ulp(moved[-1, 1])
    return moved
