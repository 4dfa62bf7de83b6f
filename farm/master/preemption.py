"""Pre-emption: proposals to leave the committed motion at once, for a stop or a new target.

They need no search, so they are made in the caller's thread. `clock` is the real time [s] from
which one may take over.
"""

from bisect import bisect_right
from collections.abc import Iterator

from olocqs.farm.config import Config
from olocqs.farm.master.direct_moves import move_from, stop_from
from olocqs.farm.master.following import follows_stream, tool_speed_of
from olocqs.farm.master.path_stop import slow_to_rest, stop_on_path
from olocqs.farm.master.snapshot import Moment, Proposal, Snapshot
from olocqs.farm.master.speed_override import holds, placed, then_at_rate
from olocqs.farm.playback.committed_motion import CheckedPlan, Point, Role
from olocqs.icu.lead_times import next_stop_delay
from olocqs.planners.time_scaling.rate_change import constant_rate
from olocqs.trajectory.arrays import Floats


def propose_move(snapshot: Snapshot, clock: float, point: Point) -> Proposal | None:
    """One move to the point, at the speed in force. None if there has to be a stop first."""
    config, scaling, moment = snapshot.config, snapshot.scaling, snapshot.moment(clock)
    if not config.method.accepts_any_state or _in_transition(snapshot, moment):
        return None
    if point.tube is not None or (scaling.speed != 1 and clock < scaling.steady_at):
        return None
    plan = move_from(config, moment.state(scaling.speed), point)
    if plan is None or not holds(config, plan, scaling.speed):
        return None
    return _played_at(snapshot, moment, plan, scaling.speed)


def stop_delays(snapshot: Snapshot) -> Iterator[float]:
    """How far ahead to look for a stop [s], in turn. The motion's own end is the last resort."""
    last, delay = snapshot.last_motion, 0.0
    if last.plan.role is Role.STOP:
        return
    yield delay
    # A stop on the path is looked for all along it at once.
    anywhere = snapshot.config.method.accepts_any_state or follows_stream(snapshot.player.motion)
    while anywhere and snapshot.player.time + delay < last.end:
        delay = next_stop_delay(delay)
        yield delay


def propose_stop(snapshot: Snapshot, clock: float, role: Role) -> Proposal | None:
    """The quickest stop, which is played at full speed; None if no valid one begins there.

    A method that takes over only from its own plans stops on its path instead, at the speed in
    force, and whatever the `role` that stop runs to its end. So does a stop within a tube, or one
    where braking would swing the tip too fast: it slows the committed motion down to rest.
    """
    moment = snapshot.moment(clock)
    if not snapshot.config.method.accepts_any_state:
        if moment.splice.parent.plan.role is not Role.STREAM:
            return _propose_path_stop(snapshot, clock)
        role = Role.STOP
    state = moment.state()
    config, tool_speed = _braking_config(snapshot, state), _tool_speed_at(snapshot, moment)
    plan = stop_from(config, state, role, tool_speed) if config.tube is None else None
    if plan is None and (config.tube is not None or tool_speed is not None):
        plan = slow_to_rest(config, moment)
    return None if plan is None else _played_at(snapshot, moment, plan, 1.0)


def _tool_speed_at(snapshot: Snapshot, moment: Moment) -> float | None:
    """That of the segment under way [m/s]; None if it has none."""
    motion, elapsed, _ = moment.splice
    if motion.plan.role is Role.STREAM:
        return tool_speed_of(snapshot.config, motion.passed + 1)
    ahead = motion.plan.points[bisect_right(motion.point_times, elapsed) :]
    return ahead[0].tool_speed if ahead else None


def _propose_path_stop(snapshot: Snapshot, clock: float) -> Proposal | None:
    moment = snapshot.moment(max(clock, snapshot.scaling.ramped_at))
    config = _braking_config(snapshot, moment.state(moment.rate or 1.0))
    if (found := stop_on_path(config, moment.splice, paused=not moment.rate)) is None:
        return None
    plan, splice = found
    wait = (splice.time - moment.splice.time) / moment.rate if moment.rate else 0.0
    moment = moment._replace(clock=moment.clock + wait, splice=splice)
    return _played_at(snapshot, moment, plan, moment.rate or 1.0)


def _played_at(snapshot: Snapshot, moment: Moment, plan: CheckedPlan, rate: float) -> Proposal:
    """The plan from the moment on at `rate`, with a time law unless the present one will do."""
    scaling = snapshot.scaling
    runs_out = rate != scaling.speed or _in_transition(snapshot, moment)
    if moment.clock >= scaling.steady_at and rate > 0 and not runs_out:
        return Proposal(moment.splice, plan)
    law = constant_rate(0.0, rate)
    if runs_out:
        law = then_at_rate(law, plan.trajectory.duration, scaling.speed)
    law = placed(law, moment)
    return Proposal(moment.splice, plan, law, scaling.under(law))


def _in_transition(snapshot: Snapshot, moment: Moment) -> bool:
    changed = snapshot.scaling.former_limits is not snapshot.requested_limits
    return changed and snapshot.in_transition(moment.state())


def _braking_config(snapshot: Snapshot, state: Floats) -> Config:
    """A stop on the way to new limits keeps the former ones, lest it turn a joint back."""
    if snapshot.in_transition(state):
        return snapshot.config._replace(limits=snapshot.scaling.former_limits)
    return snapshot.config
