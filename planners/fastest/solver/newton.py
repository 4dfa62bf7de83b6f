"""One Newton step of the interior-point method: its direction, and how far it can be taken."""

from typing import NamedTuple

from olocqs.planners.convex.banded import factorise, substitute
from olocqs.planners.fastest.segments import PRETRAJECTORY_TIME
from olocqs.planners.fastest.solver.banded import scatter_matrix
from olocqs.planners.fastest.solver.constraints import DURATION, RHS, TIME_HESSIAN, System, give
from olocqs.planners.fastest.solver.settings import Settings
from olocqs.trajectory.arrays import Floats, Ints
from olocqs.trajectory.compiled import inline, inner

SLACK, MULTIPLIER, SLACK_CHANGE, MULTIPLIER_CHANGE = range(4)


class Step(NamedTuple):
    """The Newton equations and their solution."""

    index_map: Ints  # see `number_variables`
    band: Floats
    solution: Floats
    response: Floats  # the solution for a unit force on every T
    duals: Floats  # (constraints, 4): `SLACK` to `MULTIPLIER_CHANGE`


@inner
def factorise_damped(
    system: System,
    step: Step,
    times: Floats,
    weight: float,
    damping: float,
    least: float,
    settings: Settings,
) -> float:
    """Factorise the matrix with the least proximal term in T, from `damping` on, that is enough.

    The objective is `weight` times ΣT. Returns the damping. The problem is convex for fixed T, so
    no other variable needs any. A relative change of any T costs `least` [s] or more.
    """
    while True:
        curved = damping < settings.most_damping
        scatter_matrix(system.blocks, step.index_map, curved, step.band)
        for segment in range(len(times)):
            own = 2 * weight + damping if curved else 2.0
            own = max(own, least / times[segment])
            step.band[step.index_map[segment, 0, DURATION], 0] += own / times[segment]
        if factorise(step.band) or not curved:
            return damping
        damping = max(settings.damping_growth * damping, settings.first_damping)


@inner
def solve_direction(
    system: System, step: Step, drive: float, curved: bool, timed: bool, settings: Settings
) -> None:
    """Fill `step.solution` from the factors.

    With a `drive` of 0 in place of 1, neither objective nor barrier pulls, and the step only
    removes the residuals c - s. `timed` says that the last constraint is (8).
    """
    right, index_map, first = step.solution, step.index_map, 0
    for row in range(len(right)):
        right[row] = 0.0
    force = weight = 0.0
    for segment in range(len(index_map)):
        time, barrier = index_map[segment, 0, DURATION], drive * system.barriers[segment]
        right[time] -= drive
        for joint in range(index_map.shape[1]):
            block = system.blocks[segment, joint]
            p0, v0, a0, t = block[0, RHS], block[1, RHS], block[2, RHS], block[3, RHS]
            a1, v1, p1 = block[4, RHS], block[5, RHS], block[6, RHS]
            for index in range(first, system.ends[segment, joint]):
                slack, g = system.slacks[index], system.gradients[index]
                multiplier, soft = system.multipliers[index], give(system, index, settings)
                residual, inverse = system.values[index] - slack, 1 / (slack + soft)
                force = (barrier + multiplier * (drive * soft - residual)) * inverse
                weight = multiplier * inverse
                p0, v0, a0, t = (
                    p0 + force * g[0],
                    v0 + force * g[1],
                    a0 + force * g[2],
                    t + force * g[3],
                )
                a1, v1, p1 = a1 + force * g[4], v1 + force * g[5], p1 + force * g[6]
            first, sums = system.ends[segment, joint], (p0, v0, a0, t, a1, v1, p1)
            right[time] += block[TIME_HESSIAN, RHS] if curved else 0.0
            for variable in range(7):
                if index_map[segment, joint, variable] >= 0:
                    right[index_map[segment, joint, variable]] += sums[variable]
    substitute(step.band, right)
    if timed:
        _add_total(step, force, weight)


@inner
def _add_total(step: Step, force: float, weight: float) -> None:
    """Add (8), whose gradient is 1 on every T, by the Sherman-Morrison formula."""
    response = step.response
    for row in range(len(response)):
        response[row] = 0.0
    for segment in range(len(step.index_map)):
        response[step.index_map[segment, 0, DURATION]] = 1.0
    substitute(step.band, response)
    free, compliance = time_change(step, step.solution), time_change(step, response)
    share = (force - weight * free) / (1 + weight * compliance)
    for row in range(len(response)):
        step.solution[row] += share * response[row]


@inner
def time_change(step: Step, solution: Floats) -> float:
    """The change in ΣT, to first order."""
    change = 0.0
    for segment in range(len(step.index_map)):
        change += solution[step.index_map[segment, 0, DURATION]]
    return change


@inner
def step_lengths(
    system: System,
    step: Step,
    segments: Floats,
    times: Floats,
    drive: float,
    timed: bool,
    settings: Settings,
) -> tuple[float, float]:
    """Fill `step.duals`, and return the longest primal and dual step, as shares of the whole."""
    primal = dual = trust = 0.0
    first, last = 0, system.ends[-1, -1] - 1 if timed else -1
    for segment in range(len(times)):
        for joint in range(segments.shape[1]):
            x, own = step.solution, step.index_map[segment, joint]
            p0, v0, a0 = _entry(x, own[0]), _entry(x, own[1]), _entry(x, own[2])
            t, a1, v1, p1 = x[own[3]], _entry(x, own[4]), _entry(x, own[5]), _entry(x, own[6])
            relative = t / (times[segment] - segments[segment, joint, PRETRAJECTORY_TIME])
            trust = max(trust, -relative, relative * (1 + settings.trust_radius))  # as 1/T moves
            for index in range(first, system.ends[segment, joint]):
                slack, multiplier = system.slacks[index], system.multipliers[index]
                g, change = system.gradients[index], system.values[index] - slack
                change += (
                    g[0] * p0 + g[1] * v0 + g[2] * a0 + g[3] * t + g[4] * a1 + g[5] * v1 + g[6] * p1
                )
                if index == last:
                    change += time_change(step, x)
                soft, row = give(system, index, settings), step.duals[index]
                off_centre = drive * (system.barriers[segment] - multiplier * slack)
                growth = (off_centre / multiplier - change) / (slack + soft)  # of the multiplier
                change, gain = change + soft * growth, drive * multiplier * growth
                row[SLACK], row[MULTIPLIER] = slack, multiplier
                row[SLACK_CHANGE], row[MULTIPLIER_CHANGE] = change, gain
                primal, dual = max(primal, -change / slack), max(dual, -drive * growth)
            first = system.ends[segment, joint]
    primal = max(1.0, primal / settings.boundary_step, trust / settings.trust_radius)
    return 1 / primal, 1 / max(1.0, dual / settings.boundary_step)


@inline
def _entry(solution: Floats, row: int) -> float:
    return solution[row] if row >= 0 else 0.0
