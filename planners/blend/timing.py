"""Stretching the legs and transitions until every arm, and the load, keeps its limits.

Each round follows the path, measures the worst demand in each region, and has a new timing
scheduled from that. The first rounds may also shorten what has room to spare; later ones only
stretch, so that they come to an end.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from olocqs.dynamics.torque import keeps_torque
from olocqs.planners.blend import refusals
from olocqs.planners.blend.crew import Arm, Crew
from olocqs.planners.blend.demands import Demand, demands_of
from olocqs.planners.blend.path import Course, Path
from olocqs.planners.blend.sampling import Fit, Lost, Sampler
from olocqs.planners.blend.schedule import (
    SHORTEST_STRAIGHT,
    SHORTEST_TRANSITION,
    Model,
    Timing,
    quickest,
    room_needed,
)
from olocqs.planners.blend.spline import FRACTIONS, as_coefficients
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.checker import peak_use
from olocqs.trajectory.errors import PlanningError
from olocqs.trajectory.trajectory import Trajectory, from_arrays

_FIRST_SPEED = 2.0  # [m/s and rad/s] at which a leg with no speed of its own is first tried
_ROUNDS, _SHORTENING_ROUNDS = 60, 8
_AIM, _ACCEPTED = 0.975, 0.995  # shares of the limits
_STRAIGHT_SHARE = 0.8  # of acceleration and jerk, which leaves the transitions some
_SETTLED = 0.995  # another round is worth its time if it promises less than this share of the best
_NEAR_SPREAD, _WIDE_SPREAD = 4.0, 3000.0  # by which one round may change a duration
_DRIFTING_SPEED_SHARE = 0.998  # of a set speed, since a leg's length changes with its timing
_RETREATS, _RETREAT = 6, 1.5  # times, and factor, for a transition that swings out of reach


class Timed(NamedTuple):
    """A path that keeps every limit, and its joint motion."""

    path: Path
    trajectory: Trajectory


def timed(course: Course, crew: Crew, arms: Sequence[Arm], start: Floats) -> Timed:
    """The quickest that is found from the `(3, dof)` state `start`, or a `PlanningError`."""
    regions = range(1 if course.under_way else 0, 2 * len(course.targets) + 1)
    sampler, timing = Sampler(arms, start, regions, course.order), _first_timing(course)
    best: Timed | None = None
    retreats, caution, best_span = 0, 1.0, np.inf
    for number in range(_ROUNDS):
        path = Path(course, *timing)
        fit = sampler.fit(path)
        if isinstance(fit, Lost) or refusals.out_of_range(fit, crew).any():
            region, message = refusals.obstacle(course, crew, arms, fit)
            retreats += 1
            if best is not None:
                return best
            if region % 2 or retreats > _RETREATS:
                raise PlanningError(message)
            timing = _retreated(course, timing, region // 2)
            continue
        demands = demands_of(fit.states, crew, arms)
        refusals.check_bearable(course, fit, demands)
        least = np.array([leg.least_duration() for leg in path.legs])
        worst = caution * max(demand.use.max() for demand in demands)
        if worst <= _ACCEPTED and (least <= timing.durations * (1 + 1e-9)).all():
            found = Timed(path, _trajectory(path, fit, crew))
            if not _keeps_limits(found.trajectory, crew, arms):
                caution /= _AIM  # the peak lay between the samples
            elif best is None or found.trajectory.duration < best.trajectory.duration:
                best, best_span = found, _span(timing)
        uses = caution * _worst_uses(fit, demands, len(path.bounds) - 1) / _AIM
        refusals.check_pace(course, crew, fit, demands, timing.durations * _straight_needs(uses))
        shorten = number < _SHORTENING_ROUNDS and not retreats
        following = _retimed(course, path, timing, uses, shorten)
        if best is not None and (not shorten or _span(following) > _SETTLED * best_span):
            return best
        timing, message = following, refusals.unmet(course, fit, demands)
    raise PlanningError(message)


def _span(timing: Timing) -> float:
    return float(timing.durations.sum() + timing.transitions[[0, -1]].mean())


def _first_timing(course: Course) -> Timing:
    transitions = np.full(len(course.targets) + 1, SHORTEST_TRANSITION)
    durations = np.zeros(len(course.targets))
    for _ in range(2):  # a leg from a moving frame depends on when it begins
        timing = _fitting(course, durations, transitions)
        legs = Path(course, *timing).legs
        durations = np.array(
            [max(leg.least_duration(), np.linalg.norm(leg.step) / _FIRST_SPEED) for leg in legs]
        )
    return _fitting(course, durations, transitions)


def _worst_uses(fit: Fit, demands: Sequence[Demand], regions: int) -> Floats:
    """`(3, regions, 2)`: the worst use of each order, in each half of each region."""
    firsts = np.searchsorted(fit.regions, fit.regions)
    lasts = np.searchsorted(fit.regions, fit.regions, side="right")
    times = fit.knots[:-1, None] + np.outer(np.diff(fit.knots), FRACTIONS)
    late = times > (fit.knots[firsts] + fit.knots[lasts])[:, None] / 2
    uses = np.zeros((3, 2 * regions))
    for demand in demands:
        np.maximum.at(
            uses[demand.order - 1], 2 * fit.regions[:, None] + late, demand.use.max(axis=2)
        )
    return uses.reshape(3, regions, 2)


def _straight_needs(uses: Floats) -> Floats:
    """`(n,)` the factor on each leg's duration that its straight and its speed call for."""
    velocity, acceleration, jerk = uses[:, 1::2].max(axis=2)
    before, after = uses[0, :-1:2, 1].copy(), uses[0, 2::2, 0].copy()
    before[0], after[-1] = uses[0, 0].max(), uses[0, -1].max()
    curved = np.sqrt(acceleration / _STRAIGHT_SHARE), np.cbrt(jerk / _STRAIGHT_SHARE)
    needs: Floats = np.max((velocity, before, after, *curved), axis=0)
    return needs


def _retimed(course: Course, path: Path, timing: Timing, uses: Floats, shorten: bool) -> Timing:
    _, acceleration, jerk = uses[:, ::2].max(axis=2)
    share = _DRIFTING_SPEED_SHARE if course.moves else 1.0
    least = [leg.least_duration(share) for leg in path.legs]
    floors = Timing(
        np.maximum(timing.durations * _straight_needs(uses), least).clip(min=SHORTEST_STRAIGHT),
        np.full(len(timing.transitions), SHORTEST_TRANSITION),
    )
    if not shorten:
        floors = Timing(np.maximum(floors.durations, timing.durations), timing.transitions)
    leg = course.under_way
    model = Model(
        timing.durations,
        np.array([one.twists(course.clock) for one in path.legs]),
        timing.transitions * np.array((acceleration, np.sqrt(jerk))),
        floors,
        course.previews(),
        None if leg is None else leg.begin + leg.duration,
    )
    found = quickest(model, _NEAR_SPREAD) or quickest(model, _WIDE_SPREAD)
    if leg is not None and found is not None:  # squeezing a corner in can cost more than a stop
        free = quickest(model._replace(first_room=np.inf), _WIDE_SPREAD)
        if free is not None and (found.durations - free.durations).sum() > free.transitions[1]:
            found = None
    if found is None:
        raise PlanningError(f"there is no time for the transition at {course.targets[0].name}")
    return found


def _retreated(course: Course, timing: Timing, transition: int) -> Timing:
    """A transition swings out by about Δv·ΔT, so make both smaller."""
    durations, transitions = timing.durations.copy(), timing.transitions.copy()
    durations[max(transition - 1, 0) : transition + 1] *= _RETREAT
    transitions[transition] = max(transitions[transition] / _RETREAT, SHORTEST_TRANSITION)
    return _fitting(course, durations, transitions)


def _fitting(course: Course, durations: Floats, transitions: Floats) -> Timing:
    """With each leg long enough for its transitions, but for a leg under way, which is fixed."""
    previews = course.previews()
    durations = np.maximum(durations, room_needed(previews, transitions))
    if (leg := course.under_way) is not None:
        durations[0] = leg.duration
        if previews[1] * transitions[1] > leg.begin + leg.duration - SHORTEST_STRAIGHT / 2:
            raise PlanningError(f"there is no time for the transition at {leg.target.name}")
    return Timing(durations, transitions)


def _trajectory(path: Path, fit: Fit, crew: Crew) -> Trajectory:
    end = fit.knots[-1:]
    passes = np.concatenate(([0.0], path.via_times[1:-1], end))
    coefficients = as_coefficients(fit.quintics, fit.knots, fit.end)
    return from_arrays(np.append(fit.knots, end), coefficients, passes, crew.limits.joint_names)


def _keeps_limits(trajectory: Trajectory, crew: Crew, arms: Sequence[Arm]) -> bool:
    return peak_use(trajectory, crew.limits).max() <= 1 and all(
        keeps_torque(arm.part_of(trajectory), arm.robot) for arm in arms
    )
