"""The arithmetic of a step on slacks s and multipliers z, in place.

Each array has an entry for every constraint. A chain of NumPy operations would hold many more of
them at once, and a control process keeps the heap that its largest solve needed.
"""

from typing import NamedTuple

from olocqs.trajectory.arrays import Floats1
from olocqs.trajectory.compiled import inline, kernel


class Duals(NamedTuple):
    """The constraints' values c, s and z, and the changes of s and z along a direction.

    Far from a solution the linear models contradict each other, and a step that met them all would
    jam a slack against 0. So each yields `give` of its gap |c - s| for each relative change of z.
    """

    values: Floats1
    slacks: Floats1
    multipliers: Floats1
    by_slacks: Floats1
    by_multipliers: Floats1
    give: float


@inline
def _yielding(duals: Duals, row: int) -> float:
    return float(duals.give * abs(duals.values[row] - duals.slacks[row]))


@kernel
def write_weights(duals: Duals) -> None:
    """Put the weight of each constraint's ∇c·∇cᵀ in Newton's matrix in `by_slacks`."""
    for row in range(len(duals.values)):
        duals.by_slacks[row] = duals.multipliers[row] / (duals.slacks[row] + _yielding(duals, row))


@kernel
def model_error(values: Floats1, slacks: Floats1, multipliers: Floats1, expected: Floats1) -> float:
    """What it costs that the gaps c - s are not the `expected` ones [s]."""
    error = 0.0
    for row in range(len(values)):
        error += multipliers[row] * abs(values[row] - slacks[row] - expected[row])
    return error


@kernel
def write_forces(duals: Duals, targets: Floats1, pull: float) -> None:
    """Put each constraint's force in `by_slacks`. With a `pull` of 0, it only closes its gap."""
    values, slacks, multipliers, forces, _, _ = duals
    for row in range(len(values)):
        slack, soft = slacks[row], _yielding(duals, row)
        force = pull * targets[row] + multipliers[row] * (pull * soft - values[row] + slack)
        forces[row] = force / (slack + soft)


@kernel
def complete(duals: Duals, targets: Floats1) -> tuple[float, float]:
    """From ∇c·step in `by_slacks`, fill in both changes. Returns the steepest relative falls."""
    values, slacks, multipliers, by_slacks, by_multipliers, _ = duals
    of_slacks = of_multipliers = 0.0
    for row in range(len(values)):
        slack, multiplier = slacks[row], multipliers[row]
        change, soft = by_slacks[row] + (values[row] - slack), _yielding(duals, row)
        by_multipliers[row] = gain = (targets[row] - multiplier * (change + slack)) / (slack + soft)
        by_slacks[row] = change = change + soft * gain / multiplier
        if -change > of_slacks * slack:
            of_slacks = -change / slack
        if -gain > of_multipliers * multiplier:
            of_multipliers = -gain / multiplier
    return of_slacks, of_multipliers


@kernel
def correct(duals: Duals, targets: Floats1, reach: float) -> None:
    """Take from each target for s·z what a predictor step of this `reach` adds to second order."""
    for row in range(len(targets)):
        targets[row] -= reach * duals.by_slacks[row] * duals.by_multipliers[row]


@kernel
def advance(duals: Duals, length: float, shares: Floats1, least: float) -> float:
    """Turn the changes into s and z after a step, and the values into the gaps that it leaves.

    Each s·z is at least `least` times its entry of `shares`. Returns the step's progress: its
    `length`, less the share of the gaps that the constraints yield.
    """
    values, slacks, multipliers, by_slacks, by_multipliers, _ = duals
    gaps, given = 1e-300, 0.0
    for row in range(len(values)):
        gap = values[row] - slacks[row]
        yielded = _yielding(duals, row) * by_multipliers[row] / multipliers[row]
        gaps, given = gaps + abs(gap), given + abs(yielded)
        values[row] = (1 - length) * gap - length * yielded
        by_slacks[row] = slack = slacks[row] + length * by_slacks[row]
        multiplier = multipliers[row] + length * by_multipliers[row]
        by_multipliers[row] = max(multiplier, least * shares[row] / slack)
    return length * max(1 - given / gaps, 0.0)
