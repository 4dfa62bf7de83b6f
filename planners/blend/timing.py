"""Stretching the segments and transitions until every arm, and the load, keeps its limits.

Each iteration follows the path, measures the worst use of the limits in each region, and schedules
a new timing from that. The first iterations may also shorten what is under its limits; later ones
only stretch, so that they come to an end.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from olocqs.planners.blend import diagnostics
from olocqs.planners.blend.arms import Arm, ArmGroup
from olocqs.planners.blend.limit_use import LimitUse, limit_uses, overloads
from olocqs.planners.blend.path import CartesianPath, CartesianRequest
from olocqs.planners.blend.sampling import IkFailure, JointFit, Sampler
from olocqs.planners.blend.schedule import (
    SHORTEST_STRAIGHT,
    SHORTEST_TRANSITION,
    BlendTiming,
    TransitionModel,
    least_durations,
    quickest,
)
from olocqs.planners.blend.spline import FRACTIONS, as_coefficients
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.checker import peak_use
from olocqs.trajectory.errors import PlanningError
from olocqs.trajectory.limits import ACCELERATION, JERK, limit_table
from olocqs.trajectory.trajectory import Trajectory, from_arrays

_FIRST_SPEED = 2.0  # [m/s and rad/s] at which a segment with no speed of its own is first tried
_ITERATIONS, _SHORTENING_ITERATIONS = 60, 8
_AIM, _ACCEPTED = 0.975, 0.995  # shares of the limits
_AIM_DECAY = 0.98  # the aim's factor in each iteration after the shortening ones
_STRAIGHT_SHARE = 0.8  # of acceleration and jerk, which leaves the transitions some
_SETTLED = 0.995  # iterate again only if that promises under this share of the best time
_NEAR_SPREAD, _WIDE_SPREAD = 4.0, 3000.0  # by which one iteration may change a duration
_MOVING_FRAME_SPEED_SHARE = 0.998  # of a set speed, since timing changes a segment's length
_UNIFORM_SLOWING = 1.1  # the most by which everything is slowed alike, to end the iterations
_RETREATS, _RETREAT = 6, 1.5  # times, and factor, for a transition that swings out of reach


class TimedPath(NamedTuple):
    """A path that keeps every limit, and its joint motion."""

    path: CartesianPath
    trajectory: Trajectory


class _Iteration(NamedTuple):
    """A timing that the arms can follow, and its worst `uses`, as shares of the aim."""

    timing: BlendTiming
    path: CartesianPath
    fit: JointFit
    ratios: Sequence[LimitUse]
    uses: Floats


def time_path(
    request: CartesianRequest, group: ArmGroup, arms: Sequence[Arm], start: Floats
) -> TimedPath:
    """The quickest that is found from the `(3, dof)` state `start`, or a `PlanningError`."""
    regions = range(1 if request.under_way else 0, 2 * len(request.targets) + 1)
    sampler, timing = Sampler(arms, start, regions, request.order), _first_timing(request)
    best: TimedPath | None = None
    earlier: _Iteration | None = None
    retreats, best_time = 0, np.inf
    for number in itertools.count():
        path = CartesianPath(request, *timing)
        fit = sampler.fit(path)
        if isinstance(fit, IkFailure) or diagnostics.out_of_range(fit, group).any():
            region, message = diagnostics.describe_obstacle(request, group, arms, fit)
            retreats += 1
            if best is not None or region % 2 or retreats > _RETREATS:
                break
            timing = _retreated(request, timing, region // 2)
            continue
        ratios = limit_uses(fit.states, group, arms)
        diagnostics.check_static_torque(request, fit, ratios)
        aim = _AIM * _AIM_DECAY ** max(number - _SHORTENING_ITERATIONS, 0)
        now = _Iteration(timing, path, fit, ratios, _worst_uses(fit, ratios, regions.stop) / aim)
        if _travel_time(timing) < best_time and (found := _accepted(now, group, arms)) is not None:
            best, best_time = found, _travel_time(timing)
        message = diagnostics.describe_worst_use(request, fit, ratios)
        if number >= _ITERATIONS or (
            request.moves and earlier and _slowing_is_futile(earlier, now)
        ):
            break
        asked = np.array([segment.least_duration() for segment in path.segments])
        diagnostics.check_singularity(
            request, group, fit, ratios, timing.durations * _straight_needs(now.uses), asked
        )
        shorten = number < _SHORTENING_ITERATIONS and not retreats
        earlier, timing = now, _retimed(request, group, now, shorten)
        if best is not None and (not shorten or _travel_time(timing) > _SETTLED * best_time):
            break
    if best is None:
        raise PlanningError(message)
    return best


def _accepted(now: _Iteration, group: ArmGroup, arms: Sequence[Arm]) -> TimedPath | None:
    """The iteration's motion, if it keeps every limit: at the samples first, and then exactly."""
    least = np.array([segment.least_duration() for segment in now.path.segments])
    worst = max(ratio.use.max() for ratio in now.ratios)
    if worst > _ACCEPTED or (least > now.timing.durations * (1 + 1e-9)).any():
        return None
    trajectory = _trajectory(now.path, now.fit, group)
    if peak_use(trajectory, group.limits).max() > 1:
        return None
    return None if overloads(trajectory, group, arms) else TimedPath(now.path, trajectory)


def _slowing_is_futile(earlier: _Iteration, now: _Iteration) -> bool:
    """Whether slowing a straight has not helped, so that its frame's motion breaks the limit."""
    before, after = (one.uses[:, 1::2].max(axis=(0, 2)) for one in (earlier, now))
    slowed = now.timing.durations > 1.5 * earlier.timing.durations
    return bool((slowed & (after > 1.5) & (after > 0.9 * before)).any())


def _travel_time(timing: BlendTiming) -> float:
    return float(timing.durations.sum() + timing.transitions[[0, -1]].mean())


def _first_timing(request: CartesianRequest) -> BlendTiming:
    transitions = np.full(len(request.targets) + 1, SHORTEST_TRANSITION)
    durations = np.zeros(len(request.targets))
    for _ in range(2):  # a segment from a moving frame depends on when it begins
        timing = _lengthened(request, durations, transitions)
        segments = CartesianPath(request, *timing).segments
        durations = np.array(
            [
                max(segment.least_duration(), np.linalg.norm(segment.step) / _FIRST_SPEED)
                for segment in segments
            ]
        )
    return _lengthened(request, durations, transitions)


def _worst_uses(fit: JointFit, ratios: Sequence[LimitUse], regions: int) -> Floats:
    """`(3, regions, 2)`: the worst use of each order, in each half of each region."""
    firsts = np.searchsorted(fit.regions, fit.regions)
    lasts = np.searchsorted(fit.regions, fit.regions, side="right")
    times = fit.knots[:-1, None] + np.outer(np.diff(fit.knots), FRACTIONS)
    late = times > (fit.knots[firsts] + fit.knots[lasts])[:, None] / 2
    uses = np.zeros((3, 2 * regions))
    for ratio in ratios:
        np.maximum.at(uses[ratio.order - 1], 2 * fit.regions[:, None] + late, ratio.use.max(axis=2))
    return uses.reshape(3, regions, 2)


def _straight_needs(uses: Floats) -> Floats:
    """`(n,)` the factor on each segment's duration that its straight and its speed call for."""
    velocity, acceleration, jerk = uses[:, 1::2].max(axis=2)
    before, after = uses[0, :-1:2, 1].copy(), uses[0, 2::2, 0].copy()
    before[0], after[-1] = uses[0, 0].max(), uses[0, -1].max()
    curved = np.sqrt(acceleration / _STRAIGHT_SHARE), np.cbrt(jerk / _STRAIGHT_SHARE)
    needs: Floats = np.max((velocity, before, after, *curved), axis=0)
    return needs


def _retimed(
    request: CartesianRequest, group: ArmGroup, now: _Iteration, shorten: bool
) -> BlendTiming:
    """The timing for the next iteration. Unless `shorten`, no part of it gets shorter."""
    timing, path, fit, _, uses = now
    _, acceleration, jerk = uses[:, ::2].max(axis=2)
    share = _MOVING_FRAME_SPEED_SHARE if request.moves else 1.0
    least = [segment.least_duration(share) for segment in path.segments]
    floors = BlendTiming(
        np.maximum(timing.durations * _straight_needs(uses), least).clip(min=SHORTEST_STRAIGHT),
        np.full(len(timing.transitions), SHORTEST_TRANSITION),
    )
    if not shorten and not request.moves and request.under_way is None:
        # Slowing everything alike keeps the path's shape, and so is sure to do.
        factor = (uses.max(axis=(1, 2)) ** (1 / np.arange(1, 4))).max()
        if 1 < factor < _UNIFORM_SLOWING and (least <= timing.durations * factor).all():
            return BlendTiming(timing.durations * factor, timing.transitions * factor)
    if not shorten:
        floors = BlendTiming(np.maximum(floors.durations, timing.durations), timing.transitions)
    segment = request.under_way
    model = TransitionModel(
        timing.durations,
        np.array([one.twists(request.clock) for one in path.segments]),
        timing.transitions * np.array((acceleration, np.sqrt(jerk))),
        _stopping_times(fit, group, request.order),
        floors,
        request.previews(),
        None if segment is None else segment.begin + segment.duration,
    )
    found = quickest(model, _NEAR_SPREAD) or quickest(model, _WIDE_SPREAD)
    if segment is not None and found is not None:  # squeezing a corner in can cost more than a stop
        free = quickest(model._replace(time_left=np.inf), _WIDE_SPREAD)
        if free is not None and (found.durations - free.durations).sum() > free.transitions[1]:
            found = None
    if found is None:
        raise PlanningError(f"there is no time for the transition at {request.targets[0].name}")
    return found


def _stopping_times(fit: JointFit, group: ArmGroup, order: int) -> Floats:
    """`(2, n + 1)` how long the symmetric blend would take to stop the arm in each transition.

    Its peak acceleration is v/ΔT for order 1 and 1.5·v/ΔT for order 2; its peak jerk is 6·v/ΔT².
    """
    speeds = np.zeros((fit.regions[-1] + 1, group.limits.dof))
    np.maximum.at(speeds, fit.regions, np.abs(fit.states[1]).max(axis=1))
    limits = limit_table(group.limits)[[ACCELERATION, JERK], None]
    by_acceleration, by_jerk = (speeds[::2] / limits).max(axis=2)
    return np.array(((1 + order) / 2 * by_acceleration, np.sqrt(6 * by_jerk)))


def _retreated(request: CartesianRequest, timing: BlendTiming, transition: int) -> BlendTiming:
    """A transition swings out by about Δv·ΔT, so make both smaller."""
    durations, transitions = timing.durations.copy(), timing.transitions.copy()
    durations[max(transition - 1, 0) : transition + 1] *= _RETREAT
    transitions[transition] = max(transitions[transition] / _RETREAT, SHORTEST_TRANSITION)
    return _lengthened(request, durations, transitions)


def _lengthened(request: CartesianRequest, durations: Floats, transitions: Floats) -> BlendTiming:
    """Lengthen each segment to hold its transitions. A segment under way keeps its duration."""
    previews = request.previews()
    durations = np.maximum(durations, least_durations(previews, transitions))
    if (segment := request.under_way) is not None:
        durations[0] = segment.duration
        if previews[1] * transitions[1] > segment.begin + segment.duration - SHORTEST_STRAIGHT / 2:
            raise PlanningError(f"there is no time for the transition at {segment.target.name}")
    return BlendTiming(durations, transitions)


def _trajectory(path: CartesianPath, fit: JointFit, group: ArmGroup) -> Trajectory:
    end = fit.knots[-1:]
    waypoint_times = np.concatenate(([0.0], path.via_times[1:-1], end))
    coefficients = as_coefficients(fit.quintics, fit.knots, fit.end)
    return from_arrays(
        np.append(fit.knots, end), coefficients, waypoint_times, group.limits.joint_names
    )
