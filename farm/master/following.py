"""One refit of a stream: a window of its samples on the farm, an ending at rest, and the gate."""

import contextlib
import math
from collections.abc import Callable, Iterator

import numpy as np

from olocqs.dynamics.scaling import slowdown_factor
from olocqs.dynamics.tool_speed import segment_tool_use
from olocqs.farm.config import Config
from olocqs.farm.dispatcher import Dispatcher
from olocqs.farm.master.snapshot import Snapshot
from olocqs.farm.master.stream import Stream
from olocqs.farm.playback.committed_motion import CheckedPlan, Motion, Role, Splice
from olocqs.farm.records import PhaseRecord, Replan
from olocqs.icu.costs import REFIT
from olocqs.icu.lead_times import next_stop_delay
from olocqs.planners import verify
from olocqs.planners.convex.stream_fit import (
    StreamFit,
    knot_spacing,
    memory_time,
    open_window,
    smooth_ending,
)
from olocqs.planners.point_to_point.moves import brake, move
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.checker import peak_use
from olocqs.trajectory.edit import join, state_at
from olocqs.trajectory.errors import PlanningError
from olocqs.trajectory.limits import LOWER, UPPER, Limits, limit_table
from olocqs.trajectory.problem import Problem
from olocqs.trajectory.segment_options import with_options
from olocqs.trajectory.trajectory import Trajectory, from_arrays, to_arrays

_LONGEST_STOP = 30.0  # [s]; limits that allow a longer one are not meant to be reached
_LONGEST_OVERLAP = 4.0  # [s] of one window that the next fits again, unless smoothing needs more
_OVERLAPS_A_WINDOW = 3
_SHORTEST_ENDING = 3.0  # smoothing times
# Torque and tool speed couple the joints, so a motion that breaks them is made again with lower
# limits for each joint: its own peaks, over the slow-down that is needed and this much more.
_ROUNDS, _EXTRA_SLOWDOWN, _MOST_SLOWDOWN = 8, 1.03, 30.0
_LEAST_USE = 0.02  # of its limits, that is left to a joint that hardly moves


def overlap(stream: Stream, stopping: float) -> float:
    """How long before the end of the last fit the next one begins [s]."""
    return memory_time(stream.smoothing, min(stopping, _LONGEST_OVERLAP / 2))


def links(motion: Motion | None) -> Iterator[Motion]:
    while motion is not None:
        yield motion
        motion = motion.successor


def follows_stream(motion: Motion) -> bool:
    """Whether a stream is part of the chain from this link on."""
    return any(link.plan.role is Role.STREAM for link in links(motion))


def tool_speed_of(config: Config, number: int) -> float | None:
    """The generator's own, on the way to the waypoint of this number [m/s]."""
    if config.tool_speed is None:
        return None
    speeds = np.atleast_1d(config.tool_speed)
    return float(speeds[min(number, len(speeds)) - 1]) if len(speeds) else None


class Refit:
    """`run` does the work; the attributes say how far it came, even if it raised.

    Args:
        earliest: the splice may not come before this time on the arm's clock [s].
        stopping: the limits' `stopping_time`.
    """

    def __init__(
        self, snapshot: Snapshot, stream: Stream, earliest: float, stopping: float
    ) -> None:
        self.stream, self._stopping, self._config = stream, stopping, snapshot.config
        motion, self._last = snapshot.player.motion, snapshot.last_motion
        self._now, self._budget = snapshot.player.time, math.inf
        time = max(earliest, stream.fitted_until - overlap(stream, stopping))
        time = max(time, _last_point_before(motion, stream))
        self.splice: Splice = motion.splice_at(max(time, min(time + stream.delay, self._last.end)))
        self._fitted_until = -math.inf
        self._phases: list[PhaseRecord] | None = None

    @property
    def from_rest(self) -> bool:
        return self.splice.time >= self._last.end

    def run(self, dispatcher: Dispatcher, under_deadline: bool, traced: bool) -> CheckedPlan:
        """A checked plan from `self.splice`. Raises `PlanningError` if there is none."""
        if under_deadline:
            self._budget = self.splice.time - self._now

        def on_farm(fit: StreamFit) -> None:
            if dispatcher.farm.size or traced:
                phases = dispatcher.run(fit, self._budget - dispatcher.watch.now(), None)
                self._phases = [*(self._phases or ()), *phases]

        parent, elapsed, time = self.splice
        length = _OVERLAPS_A_WINDOW * overlap(self.stream, self._stopping)
        plan, self._fitted_until = plan_window(
            self._config, self.stream, state_at(parent.plan.trajectory, elapsed), (time, length),
            self._stopping, on_farm,
        )  # fmt: skip
        dispatcher.watch.charge(REFIT, 1.0, 0.0)
        return plan

    def stream_after(self, outcome: str) -> Stream:
        """The stream once this refit has had this outcome."""
        if outcome == "committed":
            return self.stream._replace(fitted_until=self._fitted_until, delay=0.0)
        if outcome == "invalid":
            return self.stream._replace(delay=next_stop_delay(self.stream.delay))
        return self.stream

    def record(self, t_exec: float, outcome: str) -> Replan:
        t_travel = max(self._last.end - self._now, 0.0)
        return Replan(self._now, 0, 1, t_travel, self._budget, t_exec, outcome, self._phases, [], 0)


def plan_window(
    config: Config,
    stream: Stream,
    state: Floats,
    span: tuple[float, float],
    stopping: float,
    run: Callable[[StreamFit], None] = lambda fit: None,
) -> tuple[CheckedPlan, float]:
    """A checked plan from `state`, `(3, dof)`, and the stream's `fitted_until` with it.

    Args:
        span: when the plan begins, and how long a window of dense samples is [s].
        run: runs a fit's phase; whatever it leaves is done here.

    Raises:
        PlanningError: there is no valid plan from this state.
    """
    (start, length), gate = span, _Gate(config, tool_speed_of(config, stream.number))
    until, shortest = math.inf, _SHORTEST_ENDING * stream.smoothing
    row: Floats | None = stream.rows[-1]
    if stream.times[-1] <= start:
        return _checked(_ending(gate, state, row, shortest), state, row), until
    window, values = open_window(
        (stream.times, stream.rows), start, state[0], stream.smoothing,
        min(stopping, _LONGEST_STOP), math.ceil(length / knot_spacing(stream.smoothing)),
    )  # fmt: skip
    if window.end < stream.times[-1] - start:
        until, row = start + window.end, None

    def fitted(limits: Limits) -> Trajectory:
        run(fit := StreamFit(window, values, limits, state, _braking(limits, state)))
        return fit.trajectory()

    def fitted_and_stopped(limits: Limits) -> Trajectory:
        fit = fitted(limits)
        return _joined([fit, _braking(limits, state_at(fit, math.inf))])

    fit = gate.passed(fitted, state)
    try:
        ending = _ending(gate, state_at(fit, math.inf), row, shortest)
    except PlanningError:  # torque or tool speed leaves no way out of the fit's last state
        fit = gate.passed(fitted_and_stopped, state)
        ending = _ending(gate, _at_rest(state_at(fit, math.inf)[0]), row, shortest)
    return _checked([fit, *ending], state, row), until


def _checked(parts: list[Trajectory], state: Floats, row: Floats | None) -> CheckedPlan:
    """The plan of parts that have each passed the gate, from the state where the last ended."""
    whole = _joined(parts)
    ends = np.array((state[0], state_at(whole, math.inf)[0] if row is None else row))
    return CheckedPlan(Role.STREAM, whole, ends, ends[1])


def _joined(parts: list[Trajectory]) -> Trajectory:
    breakpoints, coefficients, _ = to_arrays(join(parts))
    return from_arrays(breakpoints, coefficients, breakpoints[[0, -1]], parts[0].joint_names)


def _at_rest(row: Floats) -> Floats:
    state = np.zeros((3, len(row)))
    state[0] = row
    return state


def _ending(gate: _Gate, state: Floats, row: Floats | None, shortest: float) -> list[Trajectory]:
    """Checked moves from `state` to rest on `row`, or anywhere if that is None.

    The fastest move would mend the last sample's noise at full jerk, so if it is quicker than
    `shortest` [s], a smooth one of that length comes first.
    """

    def move_from(start: Floats, target: Floats) -> Trajectory:
        return gate.passed(lambda limits: move(limits, start, target), start, target)

    if row is not None:
        moves = [move(gate.limits, state, row)]
        if 0 < moves[0].duration < shortest:
            moves.insert(0, smooth_ending(state, row, shortest, gate.limits.joint_names))
        for motion in moves:
            if gate.passes(motion, state, row):
                return [motion]
        with contextlib.suppress(PlanningError):
            return [move_from(state, row)]
    stop = gate.passed(lambda limits: _braking(limits, state), state)
    return [stop] if row is None else [stop, move_from(_at_rest(state_at(stop, math.inf)[0]), row)]


def _braking(limits: Limits, state: Floats) -> Trajectory:
    """The fastest stop. A joint with room only to turn back comes to rest on its limit."""
    stop, table = brake(limits, state), limit_table(limits)
    rest = to_arrays(stop)[1][-1, -1]
    inside = np.minimum(np.maximum(rest, table[LOWER]), table[UPPER])
    return stop if (inside == rest).all() else move(limits, state, inside)


class _Gate:
    """The gate, for motions that are made joint by joint."""

    def __init__(self, config: Config, tool_speed: float | None) -> None:
        self.limits, self._robot, self._tool_speed = config.limits, config.robot, tool_speed

    def passes(self, motion: Trajectory, state: Floats, rest: Floats | None) -> bool:
        """The motion begins in `state`, `(3, dof)`, and ends at `rest`, or anyhow with None."""
        return verify.passes(motion, self._problem(motion, state, rest), self._robot)

    def passed(
        self, make: Callable[[Limits], Trajectory], state: Floats, rest: Floats | None = None
    ) -> Trajectory:
        """What `make` gives for the highest limits with which it passes, or a `PlanningError`."""
        limits = self.limits
        for number in range(_ROUNDS):
            if self.passes(motion := make(limits), state, rest):
                return motion
            if (lower := self._lowered(motion, limits, number)) is None:
                break
            limits = lower
        faults = verify.faults(motion, self._problem(motion, state, rest), self._robot)
        raise PlanningError(f"no valid motion was found: {'; '.join(faults[:3])}")

    def _problem(self, motion: Trajectory, state: Floats, rest: Floats | None) -> Problem:
        end = state_at(motion, math.inf) if rest is None else _at_rest(rest)
        boundary = np.concatenate((state[1:], end[1:], state[:1]))
        problem = Problem(self.limits, np.array((state[0], end[0])), boundary)
        speed = self._tool_speed
        return problem if speed is None else with_options(problem, None, speed, None)

    def _lowered(self, motion: Trajectory, limits: Limits, number: int) -> Limits | None:
        """The limits for the round after this `number`; None if lower ones would not help."""
        robot, full, for_torque, for_tool = self._robot, self.limits, 1.0, 1.0
        if robot is not None and full.torque is not None:
            for_torque = slowdown_factor(motion, robot, full)
            for_torque = for_torque if for_torque < math.inf else 1.5
        if robot is not None and self._tool_speed is not None:
            for_tool = float(segment_tool_use(motion, robot, np.array([self._tool_speed]))[0])
        if not max(for_torque, for_tool) > 1:
            return None
        use = np.maximum(peak_use(motion, full), _LEAST_USE)
        velocity, acceleration = limits.velocity, limits.acceleration
        extra = _EXTRA_SLOWDOWN ** (2**number) if number < 5 else 2.0
        # Velocity is spared at first, since torque goes mostly into acceleration.
        if (slowdown := max(for_tool, for_torque if number else 1.0)) > 1:
            velocity = np.minimum(velocity, use[0] * full.velocity)
            velocity /= min(slowdown * extra, _MOST_SLOWDOWN)
        if for_torque > 1:
            acceleration = np.minimum(acceleration, use[1] * full.acceleration)
            acceleration /= min(for_torque**2 * extra, _MOST_SLOWDOWN)
        return full.replace(velocity=velocity, acceleration=acceleration)


def _last_point_before(motion: Motion, stream: Stream) -> float:
    """Just after the chain passes the last waypoint that comes before the stream [s]."""
    found = -math.inf
    for link in links(motion):
        if link.start > stream.begins:
            break
        until = min(stream.begins, link.successor.start if link.successor else math.inf)
        for point, local in zip(link.plan.points, link.point_times, strict=False):
            if point.number < stream.number and link.start + local <= until:
                found = link.start + local + 4 * math.ulp(link.start + local)
    return found
