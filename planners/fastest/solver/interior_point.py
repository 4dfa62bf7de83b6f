"""A primal-dual interior-point method for the timing problem of docs/fastest.md: minimise Σ T.

A phase is one value of the barrier parameter μ. Each segment's μ is in proportion to its duration:
an even one would drag short segments out. Steps pass a filter line search. The guess need not be
feasible, and the optimum found is local.

A run's progress is three arrays. `states` is `(2, knots, dof, 3)` and `durations` is `(2,
segments)`, each holding the `CURRENT` iterate and the `BEST` feasible one (an infinite total if
there is none yet). `duals` is `(2, constraints)`, the slacks s and the multipliers z; 0 at first.
"""

import math
from typing import NamedTuple

import numpy as np

from olocqs.planners.fastest.solver.banded import number_variables
from olocqs.planners.fastest.solver.constraints import DURATION, P1, UNIT, System, assemble, total
from olocqs.planners.fastest.solver.newton import (
    MULTIPLIER,
    MULTIPLIER_CHANGE,
    SLACK,
    SLACK_CHANGE,
    Step,
    factorise_damped,
    solve_direction,
    step_lengths,
    time_change,
)
from olocqs.planners.fastest.solver.settings import (
    RUNNING,
    SOLVED,
    STALLED,
    STEP_LIMIT,
    Result,
    Settings,
)
from olocqs.planners.fastest.solver.variable_bounds import BOUND_FIELDS, write_variable_bounds
from olocqs.trajectory.arrays import Floats, Floats2, Floats3, Floats4
from olocqs.trajectory.compiled import inline, inner, kernel

CURRENT, BEST = 0, 1


class _Point(NamedTuple):
    states: Floats  # (knots, dof, 3)
    times: Floats  # (segments,)


@kernel
def run_phases(
    boxes: Floats3,
    segments: Floats3,
    least_total: float,
    time_bounds: Floats2,
    states: Floats4,
    durations: Floats2,
    duals: Floats2,
    first: int,
    last: int,
    settings: Settings,
) -> Result:
    """Run phases `first` to `last - 1` in place, or until one stalls.

    The first three arguments are those of `ProblemData`; `time_bounds` are those of a `Guess`.
    A phase takes Newton steps until they no longer change ΣT, and then, while the iterate is
    infeasible, steps that only remove residuals. When the line search fails, slacks have jammed
    against their bounds, and they are centred again. A second failure in one phase is a stall.
    """
    count, dof, most, timed = len(segments), segments.shape[1], duals.shape[1], least_total > 0
    now, best = _Point(states[CURRENT], durations[CURRENT]), _Point(states[BEST], durations[BEST])
    before = _Point(np.empty((count + 1, dof, 3)), np.empty(count))
    bounds, index_map = (
        np.empty((count + 1, dof, BOUND_FIELDS)),
        np.empty((count, dof, 7), np.int64),
    )
    write_variable_bounds(bounds, boxes, segments, now.states)
    size, width = number_variables(index_map, bounds)
    step = Step(
        index_map, np.empty((size, width + 1)), np.empty(size), np.empty(size), np.empty((most, 4))
    )
    system = System(
        np.empty((count, dof, 8, 8)), np.empty((most, 8)), np.empty(most), duals[0], np.empty(most),
        duals[1], np.empty(count), np.empty((count, dof), np.int64),
    )  # fmt: skip
    iterate = (segments, bounds, time_bounds, now.states, now.times, least_total, settings)
    rejected = np.empty((settings.max_steps + 1, 2))  # the filter
    status, taken, feasible, residual, optimality = RUNNING, 0, False, math.inf, math.inf
    for phase in range(first, last):
        decay, mean = settings.barrier_decay ** float(phase), total(now.times) / count
        share, least = decay * settings.first_barrier, settings.least_weight * mean
        least_cost = decay * settings.least_damping * mean
        for segment in range(count):
            system.barriers[segment] = share * max(now.times[segment], least)
        if phase == first:
            feasible = assemble(system, *iterate)
        residual, objective = _measure(system, now.times)
        status, converged, restored, entries, damping = STEP_LIMIT, False, False, 0, 0.0
        for _ in range(settings.max_steps):
            drive = 0.0 if converged else 1.0
            weight = max(1 - system.multipliers[system.ends[-1, -1] - 1], 0.0) if timed else 1.0
            used = settings.most_damping if converged else damping
            used = factorise_damped(system, step, now.times, weight, used, least_cost, settings)
            curved = used < settings.most_damping
            solve_direction(system, step, drive, curved, timed, settings)
            length, dual = step_lengths(system, step, segments, now.times, drive, timed, settings)
            change = abs(time_change(step, step.solution)) / total(now.times)
            taken += 1

            _copy(now, before)
            rejected[entries, 0], rejected[entries, 1] = residual, objective
            accepted, longest = False, length
            while not accepted and length >= settings.least_length and change < math.inf:
                _move(system, step, bounds, time_bounds, before, now, length, dual, settings)
                feasible = assemble(system, *iterate)
                residual, objective = _measure(system, now.times)
                if converged:
                    accepted = feasible or residual < rejected[entries, 0]
                else:
                    accepted = _passes(rejected[: entries + 1], residual, objective, settings)
                length = length if accepted else length / 2
            if feasible and total(now.times) < total(best.times):
                _copy(now, best)

            if converged:
                converged = feasible or length > settings.converged_length
            else:
                entries += objective > rejected[entries, 1]
                optimality = change * (1 + used / 2 if curved else 1.0)
                # Where D⁺ is not twice differentiable, the line search cuts steps short for good.
                converged = length < longest and optimality < share
                if length > settings.converged_length:
                    converged = optimality < share * settings.optimality_tolerance
                damping = used * settings.damping_decay * (used > settings.first_damping / 2)
            if converged and feasible:
                status = SOLVED
                break
            if not (accepted or converged or drive == 0):
                if restored:
                    return Result(STALLED, taken, residual, optimality)
                for index in range(most):
                    system.predictions[index] = system.multipliers[index] = 0.0
                feasible = assemble(system, *iterate)
                residual, objective = _measure(system, now.times)
                restored, entries, damping = True, 0, 0.0
    return Result(status, taken, residual, optimality)


@inner
def _measure(system: System, times: Floats) -> tuple[float, float]:
    """The primal residual, and the barrier objective ΣT - Σ μ log s."""
    residual, objective, first = 0.0, total(times), 0
    for segment in range(len(times)):
        for joint in range(system.ends.shape[1]):
            product = 1.0
            for index in range(first, system.ends[segment, joint]):
                slack, unit = system.slacks[index], system.gradients[index, UNIT]
                residual += abs(system.values[index] - slack) * unit
                product *= slack
            first = system.ends[segment, joint]
            objective -= system.barriers[segment] * math.log(max(product, 1e-300))
    return residual, objective


@inner
def _passes(rejected: Floats, residual: float, objective: float, settings: Settings) -> bool:
    """Whether a point beats each entry of the filter, in residual or in objective."""
    passes = residual < math.inf
    for entry in range(len(rejected)):
        nearer = residual < (1 - settings.filter_margin) * rejected[entry, 0]
        passes &= nearer or objective < rejected[entry, 1] + 1e-9 * abs(objective)
    return passes


@inner
def _copy(source: _Point, target: _Point) -> None:
    for segment in range(len(source.times)):
        target.times[segment] = source.times[segment]
    for knot in range(len(source.states)):
        for joint in range(source.states.shape[1]):
            for order in range(3):
                target.states[knot, joint, order] = source.states[knot, joint, order]


@inner
def _move(
    system: System,
    step: Step,
    bounds: Floats,
    time_bounds: Floats,
    start: _Point,
    end: _Point,
    length: float,
    dual_length: float,
    settings: Settings,
) -> None:
    """Take these shares of the primal and the dual step, from `start` to `end`.

    Each slack, multiplier, duration and state stops short of its bound, whatever the others do.
    """
    first, spread = 0, settings.multiplier_spread
    for segment in range(len(start.times)):
        for index in range(first, system.ends[segment, -1]):
            row = step.duals[index]
            slack = max(row[SLACK] + length * row[SLACK_CHANGE], settings.least_slack * row[SLACK])
            multiplier = max(
                row[MULTIPLIER] + dual_length * row[MULTIPLIER_CHANGE],
                settings.least_multiplier * row[MULTIPLIER],
            )
            central = system.barriers[segment] / slack
            system.predictions[index] = slack
            system.multipliers[index] = min(
                max(multiplier, central * (1 / spread)), central * spread
            )
        first, time = system.ends[segment, -1], start.times[segment]
        change = step.solution[step.index_map[segment, 0, DURATION]]
        low, high = time_bounds[0, segment], time_bounds[1, segment]
        moved = time / (1 - length * change / time)
        end.times[segment] = _short_of_bounds(time, moved, low, high, settings)
        for joint in range(bounds.shape[1]):
            own = bounds[segment + 1, joint]
            for order in range(3):
                variable = step.index_map[segment, joint, P1 - order]
                if variable >= 0:
                    old = start.states[segment + 1, joint, order]
                    moved = old + length * step.solution[variable]
                    end.states[segment + 1, joint, order] = _short_of_bounds(
                        old, moved, own[2 * order], own[2 * order + 1], settings
                    )


@inline
def _short_of_bounds(old: float, new: float, low: float, high: float, settings: Settings) -> float:
    share = 1 - settings.least_slack
    return min(max(new, old + share * (low - old)), old + share * (high - old))
