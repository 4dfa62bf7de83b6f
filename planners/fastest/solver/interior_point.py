"""A primal-dual interior-point method for the timing problem of docs/fastest.md: minimise Σ T.

A phase is one value of the barrier parameter μ; each is a tenth of the last. Each segment's μ is in
proportion to its duration: an even one would drag short segments out. The optimum found is local.

A run's progress is three arrays. `states` is `(2, knots, dof, 3)` and `durations` is `(2,
segments)`, each holding the `CURRENT` iterate and the `BEST` feasible one (an infinite total if
there is none yet). `duals` is `(2, constraints)`, the slacks s and the multipliers z.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from olocqs.planners.fastest.segments import PRETRAJECTORY_TIME, segment_limits
from olocqs.planners.fastest.solver.banded import number_variables, solve_banded
from olocqs.planners.fastest.solver.constraints import (
    A1,
    DURATION,
    P1,
    RHS,
    V1,
    System,
    assemble,
)
from olocqs.planners.fastest.solver.feasibility import can_slow_down, is_feasible
from olocqs.planners.fastest.solver.variable_bounds import BOUND_FIELDS, write_variable_bounds
from olocqs.trajectory.arrays import Floats, Floats2, Floats3, Floats4, Ints
from olocqs.trajectory.compiled import inline, inner, kernel

CURRENT, BEST = 0, 1
PHASES = 4
FIRST_BARRIER = 1e-2  # of the duration of a segment

_MAX_STEPS = 60  # in a phase
_TO_BOUNDARY = 0.9  # the most of its slack that a constraint gives up in one step
# A soft constraint's slack is held at that, while the step goes on to this many times as far.
_OVERSTEP = 1.5
_LEAST_WEIGHT = 0.2  # a segment's μ is that of one at least this share of the mean duration
# Up to this many segments μ is even, and no step oversteps: from a moving start, a bolder
# search can jump a gap in the feasible times and never come back.
_FEW_SEGMENTS = 3
_MAX_CHANGE = 0.5  # of 1/T in one step
_LEAST_MULTIPLIER_SHARE = 0.01
# The shares of the curvature in T that are tried, until the matrix is positive definite.
_TIME_CURVATURES = (1.0, 0.7, 0.0)
# Newton's method can circle a point where D⁺ is not twice differentiable, and never land on
# the feasible side. After this many idle steps in the last phase, steps are damped ever harder.
_PATIENCE = 3
# The slack of a broken constraint can dwindle until it lets no step through. After so short a
# step, one that is below this share of the breach is set to a multiple of it.
_STALLED_LENGTH, _STALLED_SHARE, _RELEASE = 0.03, 0.01, 3.0
_STUCK_LENGTH = 1e-4
_MOST_SLOWDOWN = 2.0


class Workspace(NamedTuple):
    """The arrays that Newton steps reuse."""

    variable_bounds: Floats
    index_map: Ints
    band: Floats
    solution: Floats
    steps: Floats  # (segments, dof, 8)
    changes: Floats  # of each slack


@kernel
def run_phases(
    boxes: Floats3,
    segments: Floats3,
    states: Floats4,
    durations: Floats2,
    duals: Floats2,
    first: int,
    last: int,
    first_barrier: float,
) -> int:
    """Run phases `first` to `last - 1` in place. Returns the number of Newton steps.

    `boxes` and `segments` are those of `ProblemData`. `first_barrier` is μ/T in phase 0.
    """
    count, dof, most = len(segments), segments.shape[1], duals.shape[1]
    variable_bounds, index_map = (
        np.empty((count + 1, dof, BOUND_FIELDS)),
        np.empty((count, dof, 7), np.int64),
    )
    write_variable_bounds(variable_bounds, boxes, segments, states[CURRENT])
    size, width = number_variables(index_map, variable_bounds)
    band, steps = np.empty((size, width + 2)), np.empty((count, dof, 8))
    work = Workspace(variable_bounds, index_map, band, np.empty(size), steps, np.empty(most))
    blocks, ends = np.empty((count, dof, 8, 8)), np.empty((count, dof), np.int64)
    gradients, values, soft = np.empty((most, 8)), np.empty(most), np.empty(most, np.bool_)
    system = System(blocks, gradients, values, duals[0], duals[1], soft, np.empty(count), ends)
    taken = 0
    for phase in range(first, last):
        barrier = first_barrier * 0.1**phase
        taken += _run_phase(system, work, segments, states, durations, barrier, phase == PHASES - 1)
        _restore_feasibility(segments, states, durations, barrier)
    return taken


@inner
def _run_phase(
    system: System,
    work: Workspace,
    segments: Floats,
    states: Floats,
    durations: Floats,
    share: float,
    final: bool,
) -> int:
    """Step until a nearly full step changes the total time by little more than the barrier does.

    The final phase goes on until the iterate is feasible too.
    """
    state, times = states[CURRENT], durations[CURRENT]
    settled, idle, stuck = False, 0, 0
    for taken in range(_MAX_STEPS):
        total = _sum(times)
        mean = total / len(times)
        for segment in range(len(times)):
            weight = (
                max(times[segment], _LEAST_WEIGHT * mean) if len(times) > _FEW_SEGMENTS else mean
            )
            system.barriers[segment] = share * weight
        feasible = assemble(system, segments, work.variable_bounds, state, times)
        if feasible and total < _sum(durations[BEST]):
            _keep(states, durations, 1.0)
        if settled and feasible:
            return taken
        _add_objective(
            system.blocks, segments, times, 0.01 * 3.0 ** (idle - _PATIENCE) * (idle >= _PATIENCE)
        )
        time_curvature = 0.0
        for time_curvature in _TIME_CURVATURES:
            if solve_banded(
                system.blocks, work.index_map, time_curvature, work.band, work.solution, work.steps
            ):
                break
        change = _sum(work.steps[:, 0, DURATION])
        length = _step_length(system, work, segments, times)
        stuck = stuck + 1 if length < _STUCK_LENGTH else 0
        if stuck > _PATIENCE or not (length > 0 and abs(change) < np.inf):
            return taken
        _step(system, work, state, times, length)
        small = (10.0 if time_curvature == 1 else 1.0) * share * total
        settled = length > 0.9 and abs(change) < small
        idle += final and length * abs(change) < 10 * share * total
        if settled and not final:
            return taken + 1
    return _MAX_STEPS


@inline
def _sum(values: Floats) -> float:
    total = 0.0
    for value in values:
        total += value
    return total


@inner
def _keep(states: Floats, durations: Floats, factor: float) -> None:
    """Make the iterate the best, slowed down by `factor`."""
    for segment in range(durations.shape[1]):
        durations[BEST, segment] = durations[CURRENT, segment] * factor
        for joint in range(states.shape[2]):
            current, best = states[CURRENT, segment, joint], states[BEST, segment, joint]
            best[0], best[1], best[2] = current[0], current[1] / factor, current[2] / factor**2


@inner
def _restore_feasibility(segments: Floats, states: Floats, durations: Floats, share: float) -> None:
    """Keep a nearly feasible iterate, slowed down until feasible: that is like raising limits."""
    worthwhile = _sum(durations[BEST]) / _sum(durations[CURRENT])
    factor, most = 1.0, _MOST_SLOWDOWN if can_slow_down(segments, states[CURRENT]) else 1.0
    while factor < worthwhile and factor <= most:
        if is_feasible(segments, states[CURRENT], durations[CURRENT], factor):
            _keep(states, durations, factor)
            return
        factor = 1 + max(2 * (factor - 1), share)


@inner
def _add_objective(blocks: Floats, segments: Floats, times: Floats, damping: float) -> None:
    """Add Σ T as a function of each 1/T, and a proximal term of weight `damping`."""
    for segment in range(len(segments)):
        blocks[segment, 0, DURATION, RHS] -= 1
        blocks[segment, 0, DURATION, DURATION] += (2 + damping) / times[segment]
        for joint in range(segments.shape[1] if damping else 0):
            v_max, minus_v_min, a_max, _, _ = segment_limits(segments, segment, joint)
            blocks[segment, joint, V1, V1] += (
                damping * times[segment] / max(v_max, minus_v_min, 1e-100) ** 2
            )
            blocks[segment, joint, A1, A1] += damping * times[segment] / a_max**2


@inner
def _step_length(system: System, work: Workspace, segments: Floats, times: Floats) -> float:
    """Fill in each slack's change, and return the longest step that they all allow."""
    steepest, index = 1.0, 0
    for segment in range(len(segments)):
        for joint in range(segments.shape[1]):
            step = work.steps[segment, joint]
            for constraint in range(index, system.ends[segment, joint]):
                change = system.values[constraint] - system.slacks[constraint]
                for variable in range(7):
                    change += system.gradients[constraint, variable] * step[variable]
                work.changes[constraint] = change
            index = system.ends[segment, joint]
            own_time = times[segment] - segments[segment, joint, PRETRAJECTORY_TIME]
            steepest = max(steepest, abs(step[DURATION]) / (_MAX_CHANGE * own_time))
    overstep = _OVERSTEP if len(segments) > _FEW_SEGMENTS else 1.0
    for constraint in range(index):
        allowed = _TO_BOUNDARY * (overstep if system.soft[constraint] else 1.0)
        steepest = max(steepest, -work.changes[constraint] / (allowed * system.slacks[constraint]))
    return 1 / steepest


@inner
def _step(system: System, work: Workspace, state: Floats, times: Floats, length: float) -> None:
    """Move the states, durations, slacks and multipliers by `length` of the Newton step."""
    slacks, multipliers, changes, first = system.slacks, system.multipliers, work.changes, 0
    for segment in range(len(times)):
        for index in range(first, system.ends[segment, -1]):
            slack, multiplier = slacks[index], multipliers[index]
            change = (system.barriers[segment] - multiplier * changes[index]) / slack - multiplier
            least = _LEAST_MULTIPLIER_SHARE * multiplier
            multipliers[index] = max(multiplier + length * change, least)
            slacks[index] = max(slack + length * changes[index], (1 - _TO_BOUNDARY) * slack)
            breach = -system.values[index] if system.soft[index] else 0.0
            if length < _STALLED_LENGTH and slacks[index] < _STALLED_SHARE * breach:
                multipliers[index] *= slacks[index] / (_RELEASE * breach)
                slacks[index] = _RELEASE * breach
        first = system.ends[segment, -1]
        times[segment] /= 1 - length * work.steps[segment, 0, DURATION] / times[segment]
        for joint in range(state.shape[1]):
            for order in range(3):
                state[segment + 1, joint, order] += length * work.steps[segment, joint, P1 - order]
