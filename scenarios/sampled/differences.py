"""A sampled motion's limits, judged by divided differences.

The k-th divided difference of any k + 1 samples, times k!, is a mean of the k-th derivative between
them. So however uneven the times, a motion within its limits has no difference beyond them.

Rounding adds to a difference, the more the closer the samples. A fault is an excess that it cannot
explain; and so that it hides none, differences are also taken over every 2nd, 4th, 8th... sample.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from olocqs.dynamics.newton_euler import joint_torques, mass_matrices
from olocqs.dynamics.tool_speed import tool_speeds
from olocqs.kinematics.robot import Robot, model_of
from olocqs.scenarios.sampled.samples import Samples
from olocqs.trajectory.arrays import Floats, joint_label
from olocqs.trajectory.limits import ACCELERATION, JERK, LOWER, UPPER, VELOCITY, limit_table
from olocqs.trajectory.notes import note
from olocqs.trajectory.problem import END_VELOCITY, ORIGIN, Problem

SLACK = 1e-6  # of a limit
_MODEL_SLACK = 2e-3  # of a torque or tool speed, which is not linear in the samples
_NEGLIGIBLE = 1e-3  # of a limit


class Estimate(NamedTuple):
    """Values between samples.

    Attributes:
        times: `(n,)` [s].
        sizes: `(n, columns)` magnitudes.
        errors: `(n, columns)` how much of each may be rounding.
    """

    times: Floats
    sizes: Floats
    errors: Floats


def difference(samples: Samples, order: int) -> tuple[Floats, Floats, Floats]:
    """The times, values and rounding errors of a derivative: `order` fewer than the samples."""
    times, values, errors = samples
    for k in range(1, order + 1):
        weights = k / (times[k:] - times[:-k])[:, None]
        values, errors = np.diff(values, axis=0) * weights, (errors[1:] + errors[:-1]) * weights
    return (times[order:] + times[: max(len(times) - order, 0)]) / 2, values, errors


def limit_faults(
    samples: Samples, problem: Problem, robot: Robot | None
) -> tuple[list[str], dict[str, Floats]]:
    """A sentence for each limit that is broken, and the peak use of each between neighbours."""
    limits = problem.limits
    labels = [joint_label(limits.joint_names, joint) for joint in range(limits.dof)]
    faults, use = list(_range_faults(samples, problem, labels)), {}

    def judge(name: str, limit: Floats, estimate: Callable[[Samples], Estimate]) -> None:
        own = labels if name != "tool_speed" else ["the"]
        found, use[name] = _judged(name, own, limit, estimate, samples, problem)
        faults.extend(found)

    judge("velocity", limits.velocity, lambda some: _derivative(some, problem, 1))
    judge("acceleration", limits.acceleration, lambda some: _derivative(some, problem, 2))
    if limits.jerk is not None:
        judge("jerk", limits.jerk, lambda some: _derivative(some, problem, 3))
    if robot is not None and limits.torque is not None:
        judge("torque", limits.torque, lambda some: _torques(some, robot))
    if robot is not None and problem.tool_speed is not None and len(problem.tool_speed):
        judge("tool_speed", problem.tool_speed.max()[None], lambda some: tip_speeds(some, robot))
        use.pop("tool_speed")
    return faults, use


def _judged(
    name: str,
    labels: list[str],
    limit: Floats,
    estimate: Callable[[Samples], Estimate],
    samples: Samples,
    problem: Problem,
) -> tuple[list[str], Floats]:
    slack = _MODEL_SLACK if name in ("torque", "tool_speed") else SLACK
    excused = recovery_time(problem) if name in ("velocity", "acceleration", "tool_speed") else 0.0
    faults: dict[int, str] = {}
    peaks = doubts = np.zeros(len(limit))
    for power in range(max(len(samples.times) - 1, 1).bit_length()):
        stride = 2**power
        times, sizes, errors = estimate(_every(samples, stride))
        if not power:
            peaks, doubts = sizes.max(axis=0, initial=0.0), errors.max(axis=0, initial=0.0)
        certain = np.where(times[:, None] >= excused if excused else True, sizes - errors, 0.0)
        for k in np.flatnonzero(certain.max(axis=0, initial=0.0) > limit * (1 + slack)).tolist():
            worst, apart = certain[:, k].argmax(), f", between samples {stride} apart" * (power > 0)
            faults.setdefault(
                k,
                f"{labels[k]} {name.replace('_', ' ')} reaches {sizes[worst, k]:.6g} at "
                f"{max(times[worst], 0):.6g} s (limit {limit[k]:.6g}){apart}; rounding explains "
                f"at most {errors[worst, k]:.2g}",
            )
        if not len(times) or (np.median(errors, axis=0) < _NEGLIGIBLE * limit).all():
            break
    over = {*np.flatnonzero(peaks > limit * (1 + slack + _NEGLIGIBLE)).tolist()} - faults.keys()
    if over and not excused:
        k = max(over, key=lambda k: float(peaks[k] / limit[k]))
        note(
            f"{labels[k]} {name.replace('_', ' ')} reaches {peaks[k]:.6g} (limit {limit[k]:.6g}), "
            f"but the rounding of the file's numbers can explain up to {doubts[k]:.2g}; a "
            "controller that is sent them would see it, so write more digits"
        )
    return [faults[k] for k in sorted(faults)], peaks / limit


def _every(samples: Samples, stride: int) -> Samples:
    rows = np.append(np.arange(0, len(samples.times) - 1, stride), len(samples.times) - 1)
    return Samples(*(array[rows] for array in samples))


def _derivative(samples: Samples, problem: Problem, order: int) -> Estimate:
    times, values, errors = difference(_extended(samples, problem, order - 1), order)
    return Estimate(times, np.abs(values), errors)


def _extended(samples: Samples, problem: Problem, count: int) -> Samples:
    """With `count` more at each end, in the start and end states: a controller comes from rest.

    Their spacing is the usual one, so a jump in velocity or acceleration counts as over one step.
    """
    times, positions, errors = samples
    step = float(np.median(np.diff(times))) if len(times) > 1 else 1.0
    after = step * np.arange(1.0, count + 1)[:, None]
    before = -after[::-1]
    v0, a0, v1, a1 = problem.boundary[:ORIGIN]
    return Samples(
        np.concatenate((before[:, 0], times, times[-1] + after[:, 0])),
        np.vstack(
            (
                positions[0] + before * (v0 + before * a0 / 2),
                positions,
                positions[-1] + after * (v1 + after * a1 / 2),
            )
        ),
        np.pad(errors, ((count, count), (0, 0)), mode="edge"),
    )


def recovery_time(problem: Problem) -> float:
    """How long a start outside its limits may take to come within them [s]; 0 if it is inside."""
    v, a = problem.boundary[:END_VELOCITY]
    v_max, a_max, jerk = limit_table(problem.limits)[[VELOCITY, ACCELERATION, JERK]]
    peak = np.maximum(np.abs(v), np.abs(v + a * np.abs(a) / (2 * jerk)))
    needed = np.maximum(peak - v_max, 0) / a_max + (np.abs(a) + 2 * a_max) / jerk
    is_outside = (peak > v_max * (1 + SLACK)) | (np.abs(a) > a_max * (1 + SLACK))
    return float(needed[is_outside].max(initial=0.0))


def _range_faults(samples: Samples, problem: Problem, labels: list[str]) -> Iterator[str]:
    """A start outside its range may come back from there, but go no further out."""
    table, start = limit_table(problem.limits), problem.waypoints[0]
    lower, upper = np.minimum(table[LOWER], start), np.maximum(table[UPPER], start)
    times, positions, errors = samples
    beyond = np.maximum(lower - positions, positions - upper) - errors
    for joint in np.flatnonzero(beyond.max(axis=0) > 1e-8):
        worst = beyond[:, joint].argmax()
        bound = np.clip(positions[worst, joint], table[LOWER, joint], table[UPPER, joint])
        yield (
            f"{labels[joint]} position reaches {positions[worst, joint]:.9g} at "
            f"{times[worst]:.6g} s (limit {bound:.9g})"
        )


def _torques(samples: Samples, robot: Robot) -> Estimate:
    """A second difference is a mean over two steps, so take the least torque of their states."""
    model, q = model_of(robot), np.ascontiguousarray(samples.positions)
    times, a, a_errors = difference(samples, 2)
    if not len(times):
        return Estimate(times, a, a_errors)
    v = difference(samples, 1)[1]
    middle = (v[:-1] + v[1:]) / 2
    states = ((q[:-2], 2 * v[:-1] - middle), (q[1:-1], middle), (q[2:], 2 * v[1:] - middle))
    torques = np.array([joint_torques(model, *state, a) for state in states])
    sizes = np.abs(np.clip(0.0, torques.min(axis=0), torques.max(axis=0)))
    inertia = np.abs(mass_matrices(model, q[:: math.ceil(len(q) / 1000)].copy())).max(axis=0)
    return Estimate(times, sizes, a_errors @ inertia)


def tip_speeds(samples: Samples, robot: Robot) -> Estimate:
    """`(n - 1, 1)` the length of each of the tip's steps over its time [m/s]."""
    times, _, errors = difference(samples, 1)
    tips = np.array([robot.forward(row).xyz for row in samples.positions])
    speeds = np.linalg.norm(np.diff(tips, axis=0), axis=1) / np.diff(samples.times)
    some = samples.positions[:: math.ceil(len(tips) / 100)]
    arms = [tool_speeds(robot, some, np.tile(axis, (len(some), 1))) for axis in np.eye(robot.dof)]
    return Estimate(times, speeds[:, None], errors @ np.max(arms, axis=1)[:, None])
