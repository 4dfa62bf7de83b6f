"""The outer iteration: evaluate a motion's position bounds and torque, and set the next bounds."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from olocqs.planners.fastest import stages
from olocqs.planners.fastest.position_bounds import tighten_position_constraints
from olocqs.planners.fastest.problem import ProblemData
from olocqs.planners.fastest.smoothing import SWEEPS
from olocqs.planners.fastest.solver.interior_point import PHASES
from olocqs.planners.fastest.stages import Profiles, Timing
from olocqs.planners.fastest.torque.bound_allocation import allocate_bounds
from olocqs.planners.fastest.torque.linearisation import linearise, peak_ratio
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.limits import TORQUE, Limits, limit_table
from olocqs.trajectory.trajectory import Trajectory, to_arrays


class TorqueTarget(NamedTuple):
    """The arguments of `allocate_bounds` for the next iteration. No `model`, no torque limits."""

    limits: Limits
    model: Floats | None
    target: float
    growth: float


class Evaluation(NamedTuple):
    """One outer iteration's result.

    Attributes:
        out_of_bounds: the motion breaks a position bound.
        torque_ratio: the highest sampled |τ|/τ_max.
        slowdown: about the factor on its duration that would bring that down to 1.
        segments: the bounds for another iteration; None if there is nothing to change.
    """

    trajectory: Trajectory
    out_of_bounds: bool
    torque_ratio: float
    slowdown: float
    segments: Floats | None


def evaluate(
    data: ProblemData, timed: Timing, profiles: Profiles, torque_target: TorqueTarget
) -> Evaluation:
    """Join the profiles into a trajectory, and measure what the solver does not constrain."""
    trajectory = stages.trajectory_of(data, timed, profiles, torque_target.limits.joint_names)
    out_of_bounds = bool(np.count_nonzero(profiles.violations))
    if not out_of_bounds and torque_target.model is None:
        return Evaluation(trajectory, False, 0.0, 1.0, None)
    segments, torque_ratio, slowdown = data.segments.copy(), 0.0, 1.0
    if torque_target.model is not None:
        table, (breakpoints, coefficients, _) = (
            limit_table(torque_target.limits),
            to_arrays(trajectory),
        )
        since = 0.0
        for segment, duration in enumerate(timed.durations.tolist()):
            until = since + duration
            constraints, peaks = linearise(
                torque_target.model, table[TORQUE], breakpoints, coefficients, since, until
            )
            own_ratio, own_slowdown = peak_ratio(constraints)
            torque_ratio, slowdown, since = (
                max(torque_ratio, own_ratio),
                max(slowdown, own_slowdown),
                until,
            )
            if own_ratio > torque_target.target or torque_target.growth:
                allocate_bounds(
                    table,
                    segments,
                    timed.states,
                    duration,
                    segment,
                    constraints,
                    peaks,
                    torque_target.target,
                    torque_target.growth,
                )
    if out_of_bounds:
        tighten_position_constraints(segments, data.states, profiles.violations)
    return Evaluation(
        trajectory,
        out_of_bounds,
        torque_ratio,
        slowdown,
        None if np.array_equal(segments, data.segments) else segments,
    )


def iterate(
    data: ProblemData, guide: Trajectory | None, torque_target: TorqueTarget
) -> Evaluation | bool:
    """A whole outer iteration in one task. False if it finds no feasible timing."""
    boxes, segments = data.boxes, data.segments
    for followed in (guide, None) if guide else (None,):
        starts = stages.initial_guesses(data, followed)
        searches = [stages.advance(boxes, segments, start, 0, PHASES) for start in starts]
        if timed := stages.best_timing(searches):
            return evaluate(data, timed, stages.smooth(data, timed, SWEEPS), torque_target)
    return False
