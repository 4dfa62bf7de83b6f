"""Torque limits, linearised in each segment's velocity and acceleration bounds.

Kim and Shin derive local acceleration bounds from the dynamics; see docs/fastest.md. Here each
outer iteration samples the motion just planned, and finds how each torque answers to a relative
change δ of each bound. `bound_allocation.py` then chooses δ.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from olocqs.dynamics.newton_euler import (
    GRAVITY,
    WORK_COLUMNS,
    coulomb_friction,
    inverse_dynamics,
    mass_matrix,
    smooth_torque,
)
from olocqs.planners.fastest.segments import A_MAX, MINUS_A_MIN, MINUS_V_MIN, V_MAX
from olocqs.trajectory.arrays import Floats, Floats1, Floats2, Floats3
from olocqs.trajectory.compiled import inline, inner, kernel, plain
from olocqs.trajectory.polynomials import derivative_at

BOUNDS = 4  # the fields V_MAX to MINUS_A_MIN of a segment

_SAMPLES_PER_SEGMENT = 24  # besides those at the ends of pieces
_NEAR = 0.75  # torque below this share of its limit restrains nothing
_NEGLIGIBLE = 0.02  # velocity terms below this share of the limit are taken as constant
_NUDGE = 0.01

# Rows of a sample.
_POSITION, _VELOCITY, _ACCELERATION, _TOTAL, _STATIC, _NUDGED, _ZERO = range(7)


class Scratch(NamedTuple):
    sample: Floats
    work: Floats
    mass: Floats
    velocity_terms: Floats  # [j, i]: v_j times the derivative of torque i by v_j


@kernel
def linearise(
    model: Floats2,
    limits: Floats1,
    breakpoints: Floats1,
    coefficients: Floats3,
    since: float,
    until: float,
) -> tuple[Floats, Floats]:
    """The linearised torque constraints from `since` to `until` [s] of a trajectory's arrays.

    `limits` is `(dof,)` τ_max. Returns `(rows, dof * BOUNDS + 2)` constraints, and each joint's
    `(dof, BOUNDS)` peaks of v, -v, a and -a. A row is one joint at one sample, over its τ_max: the
    torque's derivative by each δ, then its static part, then the whole torque.
    """
    dof = len(limits)
    first, last = np.searchsorted(breakpoints, since), np.searchsorted(breakpoints, until)
    constraints = np.empty(
        ((2 * (last - first) + _SAMPLES_PER_SEGMENT + 1) * dof, dof * BOUNDS + 2)
    )
    work, peaks = np.empty((len(model), WORK_COLUMNS)), np.zeros((dof, BOUNDS))
    scratch = Scratch(np.zeros((7, dof)), work, np.empty((dof, dof)), np.empty((dof, dof)))
    count = plain(0)
    for piece in range(first, last):
        length = breakpoints[piece + 1] - breakpoints[piece]
        steps = 1 + int(_SAMPLES_PER_SEGMENT * length / (until - since))
        for step in range(steps + 1):
            if _take_sample(scratch.sample, peaks, coefficients, piece, length * step / steps):
                count = _add_constraints(constraints, count, model, limits, scratch)
    return constraints[:count], peaks


@inner
def _take_sample(
    sample: Floats, peaks: Floats, coefficients: Floats, piece: int, time: float
) -> bool:
    """Update `sample` and `peaks`. False if it repeats the last, as at a smooth breakpoint."""
    differs = False
    for joint in range(sample.shape[1]):
        for order in range(3):
            value = derivative_at(coefficients, piece, joint, order, time)
            differs |= abs(value - sample[order, joint]) > 1e-6 * abs(value)
            sample[order, joint] = value
        velocity, acceleration = sample[_VELOCITY, joint], sample[_ACCELERATION, joint]
        signed = (velocity, -velocity, acceleration, -acceleration)
        for bound in range(BOUNDS):
            peaks[joint, bound] = max(peaks[joint, bound], signed[bound])
    return differs


@inner
def _add_constraints(
    constraints: Floats, count: int, model: Floats, limits: Floats, scratch: Scratch
) -> int:
    """Add a row for each joint near its limit at this sample. Returns the new row count."""
    sample, work, mass, velocity_terms = scratch
    q, v, a, total = sample[_POSITION], sample[_VELOCITY], sample[_ACCELERATION], sample[_TOTAL]
    inverse_dynamics(model, q, v, a, work, total)
    known = has_velocity_terms = False
    for joint in range(len(q)):
        if abs(total[joint]) < _NEAR * limits[joint]:
            continue
        if not known:
            mass_matrix(model, q, work, mass)
            smooth_torque(model, q, sample[_ZERO], sample[_ZERO], GRAVITY, work, sample[_STATIC])
            known = True
        scale, row = np.sign(total[joint]) / limits[joint], constraints[count]
        row[-2] = scale * (sample[_STATIC, joint] + coulomb_friction(model, joint, v[joint]))
        row[-1] = scale * total[joint]
        from_speed = row[-1] - row[-2]
        for other in range(len(q)):
            term = scale * mass[joint, other] * a[other]
            _put(row, other, A_MAX, MINUS_A_MIN, a[other], term)
            from_speed -= term
        if abs(from_speed) > _NEGLIGIBLE and not has_velocity_terms:
            _write_velocity_terms(model, scratch)
            has_velocity_terms = True
        for other in range(len(q)):
            term = scale * velocity_terms[other, joint] if has_velocity_terms else 0.0
            _put(row, other, V_MAX, MINUS_V_MIN, v[other], term)
        count += 1
    return count


@inline
def _put(row: Floats, joint: int, up: int, down: int, rate: float, term: float) -> None:
    row[joint * BOUNDS + up] = term if rate > 0 else 0.0
    row[joint * BOUNDS + down] = 0.0 if rate > 0 else term


@inner
def _write_velocity_terms(model: Floats, scratch: Scratch) -> None:
    sample, work, _, velocity_terms = scratch
    q, v, a = sample[_POSITION], sample[_VELOCITY], sample[_ACCELERATION]
    for joint in range(len(q)):
        velocity = v[joint]
        v[joint] = velocity * (1 + _NUDGE)
        inverse_dynamics(model, q, v, a, work, sample[_NUDGED])
        v[joint] = velocity
        for other in range(len(q)):
            velocity_terms[joint, other] = (sample[_NUDGED, other] - sample[_TOTAL, other]) / _NUDGE


def peak_ratio(constraints: Floats) -> tuple[float, float]:
    """The highest |τ|/τ_max, and about the factor on the duration that would bring it to 1."""
    if not len(constraints):
        return 0.0, 1.0
    static, total = constraints[:, -2], constraints[:, -1]
    if total.max() > 1 and static.max() >= 1:
        return float(total.max()), math.inf
    over = total > 1
    return float(total.max()), math.sqrt(
        ((total - static)[over] / (1 - static[over])).max(initial=1.0)
    )
