"""The rounds that time one stretch. Each is a pure task, and one call of the banded solver.

The unknowns are the coefficients of x(u) = (du/dt)², each over its last value. The objective is a
quadratic model of the travel time ∫ du/√x, and the rows are those of `timing_rows`.
"""

import math
from typing import NamedTuple

import numpy as np

from olocqs.dynamics.scaling import slowdown_factor
from olocqs.dynamics.tool_speed import segment_tool_use
from olocqs.dynamics.torque import ALLOWED_USE, piece_torque_use
from olocqs.planners.convex import path
from olocqs.planners.convex.composition import PATH_ERROR, compose
from olocqs.planners.convex.mesh import Mesh, mesh_on, refined, sample_spline
from olocqs.planners.convex.sampling import Job, first_guess, sample_job
from olocqs.planners.convex.solver import SOLVED, Program, solve
from olocqs.planners.convex.stretch import SAMPLES
from olocqs.planners.convex.timing_rows import Samples, limit_rows
from olocqs.planners.convex.timing_settings import RESTING_SETTINGS, ROUND_SETTINGS, TIMING
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.edit import slowed
from olocqs.trajectory.limits import ACCELERATION, limit_table
from olocqs.trajectory.tolerances import PLANNING_SLACK
from olocqs.trajectory.trajectory import Trajectory, from_arrays

_PROBES = 48  # cells on which the first guess is made
_RAMP = 8  # spans over which the margin grows from a moving end, which may be on a limit


class Timing(NamedTuple):
    """A stretch's time law after some rounds.

    Attributes:
        x: `(n,)` the coefficients of (du/dt)².
        margins: `(spans, SAMPLES)` the share of each limit that the next round keeps clear of.
        fine: the mesh has its full count of cells.
        change: the mean squared relative change of x in the last round, with more for what
            its reach held back.
        joined: x has the given values at the moving ends.
        motion: the best valid motion that has been made, with a waypoint where segments meet.
        settled: further rounds would gain little.
    """

    mesh: Mesh
    samples: Samples
    x: Floats
    margins: Floats
    fine: bool = False
    rounds: int = 0
    change: float = math.inf
    joined: bool = False
    motion: Trajectory | None = None
    settled: bool = False


def first_timing(job: Job) -> Timing:
    """A guess. Slowed down, it is valid from rest to rest."""
    probes = mesh_on(job.stretch, np.linspace(0.0, 1.0, _PROBES + 1))
    samples = sample_job(job, probes)
    x = first_guess(samples, limit_table(job.limits))
    times = np.diff(probes.nodes) / np.sqrt(x).mean(axis=1)
    return _remeshed(job, probes, samples, np.array((x, 0 * x)), times, fine=job.linear)


def next_timing(job: Job, last: Timing | None) -> Timing:
    """One more round. The mesh follows the motion until that changes little."""
    timing = last or first_timing(job)
    steady = last and (last.change < TIMING.coarse_change or 2 * last.rounds >= TIMING.rounds)
    if last is not None and not (last.fine and steady):
        fine = bool(last.fine or steady)
        timing = _remeshed(job, last.mesh, last.samples, *sample_spline(last.mesh, last.x), fine)
        timing = timing._replace(change=last.change, motion=last.motion)
    timing = solve_round(job, timing)._replace(rounds=last.rounds + 1 if last else 1)
    final = timing.rounds >= TIMING.rounds
    enough = TIMING.coarse_change if job.linear else TIMING.fine_change
    if not (final or (timing.fine and timing.joined and timing.change < enough)):
        return timing
    motion, factor, margins = checked_motion(job, timing)
    if motion is None or (timing.motion and timing.motion.duration < motion.duration):
        motion = timing.motion
    settled = final or factor <= 1 + TIMING.slow_down
    return timing._replace(motion=motion, margins=margins, settled=settled)


def _remeshed(
    job: Job, old: Mesh, samples: Samples, spline: Floats, times: Floats, fine: bool
) -> Timing:
    """Carry x and x', `(2, spans, SAMPLES)`, to a mesh whose cells go where the motion changes."""
    x, slope = spline[..., None]
    scale = 1 / limit_table(job.limits)[ACCELERATION]
    tangent, bend = samples.points[:, :, 1] * scale, samples.points[:, :, 2] * scale
    velocity, acceleration = tangent * np.sqrt(x), bend * x + tangent * (slope / 2)
    speed, logs = path.size(velocity[:, 1]), np.log(spline[0])

    def variation(values: Floats) -> Floats:
        total: Floats = path.size(np.diff(values, axis=1)).sum(axis=1)
        return total

    wanted = TIMING.cells_by_velocity * variation(velocity) / (speed + speed.max() / 4)
    wanted += (
        TIMING.cells_by_acceleration
        * variation(acceleration)
        / path.size(acceleration).max(initial=0.1)
    )
    wanted += TIMING.cells_by_rate * variation(logs[..., None])
    if job.paced:
        segment = job.stretch.segment[old.piece]
        wanted += TIMING.cells_by_segment * times / np.bincount(segment, times)[segment]
    mesh = refined(job.stretch, old, times, wanted, 1.0 if fine else TIMING.coarse)
    carried = np.exp(np.interp(mesh.centres(), old.samples().ravel(), logs.ravel()))
    margins = TIMING.margin * _margin_ramp(job, len(mesh.cell)) ** 2
    return Timing(mesh, sample_job(job, mesh), carried, margins, fine, joined=not job.moving.any())


def _margin_ramp(job: Job, spans: int) -> Floats:
    """`(spans, SAMPLES)`: 0 for the two rows next to a moving end, and rising from there to 1."""
    ramp = np.clip((np.arange(spans * SAMPLES) - 1) / (_RAMP * SAMPLES), 0.0, 1.0)
    start, end = job.moving
    both: Floats = np.minimum(np.maximum(ramp, 1 - start), np.maximum(ramp[::-1], 1 - end))
    return both.reshape(spans, SAMPLES)


def solve_round(job: Job, timing: Timing, target: tuple[Floats, Floats] | None = None) -> Timing:
    """Move x toward the least time, or toward a `target`.

    That is `(n,)` coefficients, `inf` where there is none, and the weight of each beside time.
    If the moving ends' states are out of this round's reach, it comes as near to them as it can.
    """
    mesh, x = timing.mesh, timing.x.copy()
    size, knots = len(x), mesh.knots
    near = timing.fine and timing.change < TIMING.coarse_change
    reach = TIMING.fine_reach if near else TIMING.reach
    fixed, tied = np.full(size, math.nan), []
    for end in np.flatnonzero(job.moving).tolist():
        (value, slope), outer, second = job.stretch.rates[end], -end, 1 - 3 * end
        x[outer] = value if timing.joined else min(x[outer], value)
        fixed[outer] = value / x[outer]
        if not math.isnan(slope):
            step = (knots[-5] - 1 if end else knots[4]) / 3
            x[second], fixed[second] = x[outer] * max(1 + step * slope / value, 1e-3), fixed[outer]
            tied.append(end)
    table = limit_table(job.limits)
    first, rows, upper, even = limit_rows(mesh, timing.samples, table, timing.margins, x, reach)

    weights = (knots[4:] - knots[:-4]) / np.sqrt(x)
    goal, hessian = np.full(size, TIMING.reach), np.zeros((size, 4))
    hessian[:, 0] = weights
    if target is not None:
        goal = np.minimum(target[0] / x, goal)
        hessian[:, 0] *= target[1]
    lower = np.full(len(first), -math.inf)
    lower[-size:] = np.minimum(min(max(even, 1e-9), 1.0), np.maximum(goal, 0.03)) / reach
    program = Program(hessian, -hessian[:, 0] * goal, first, rows, lower, upper, fixed)
    y = np.ones(size)
    settings = RESTING_SETTINGS if job.linear and not job.moving.any() else ROUND_SETTINGS
    joined = solved = solve(program, y, settings).status == SOLVED
    if not solved and job.moving.any():
        y = np.ones(size)
        solved = solve(_toward_ends(program, job, tied), y, ROUND_SETTINGS).status == SOLVED
    if not solved:
        return timing._replace(change=0.0)
    held_back = y > 0.99 * reach
    change = float(weights @ ((y - 1) ** 2 + 50 * held_back) / weights.sum())
    return timing._replace(x=x * y, change=change, joined=joined)


def _toward_ends(program: Program, job: Job, tied: list[int]) -> Program:
    """The program with its ends' speeds bounded and rewarded, not fixed. Slow motions solve it."""
    size = len(program.fixed)
    gradient, upper = program.gradient.copy(), program.upper.copy()
    for end in np.flatnonzero(job.moving).tolist():
        gradient[-end] += 10 * program.gradient.sum()
        row = -1 if end else -size
        upper[row] = min(upper[row], program.fixed[-end])
    ties = np.array([[1.0, -1.0, 0.0, 0.0], [0.0, 0.0, -1.0, 1.0]])[tied]
    zeros = np.zeros(len(tied))
    return Program(
        program.hessian,
        gradient,
        np.append(program.first, np.array([0, size - 4])[tied]),
        np.concatenate((program.rows, ties)),
        np.append(program.lower, zeros),
        np.append(upper, zeros),
        np.full(size, math.nan),
    )


def checked_motion(job: Job, timing: Timing) -> tuple[Trajectory | None, float, Floats]:
    """The motion, slowed until it keeps every limit; that factor; and margins that would avoid it.

    With a moving end it cannot be slowed, so the motion may be None and the factor `inf`.
    """
    stretch, limits, robot = job.stretch, job.limits, job.robot
    mesh, names = timing.mesh, limits.joint_names
    times, coefficients, node_times, use, distance = compose(
        stretch, mesh, timing.x, limit_table(limits)
    )
    motion = from_arrays(times, coefficients, node_times, names)
    if robot is not None and job.tool_speed is not None:
        own = job.tool_speed[stretch.segment[mesh.piece]]
        use[:, 0] = np.maximum(use[:, 0], segment_tool_use(motion, robot, own, 1.0) / (1 + 5e-5))
    factor = float((use.max(axis=0) ** (1, 1 / 2, 1 / 3)).max())
    factor = factor * (1 + PLANNING_SLACK) if factor > 1 + PLANNING_SLACK else 1.0
    excess = np.maximum(use[:, 0] ** 2, use[:, 1:].max(axis=1)) - 1
    if robot is not None and limits.torque is not None:
        torque = piece_torque_use(motion, robot, limits, floor=ALLOWED_USE).max(axis=1)
        if factor > 1 or torque.max() > ALLOWED_USE:
            firsts = np.minimum(times.searchsorted(node_times[:-1]), len(torque) - 1)
            excess = np.maximum(excess, np.maximum.reduceat(torque, firsts) - ALLOWED_USE)
            factor *= slowdown_factor(slowed(motion, factor), robot, limits)
    wider = np.where(
        excess > PLANNING_SLACK, np.minimum(1.5 * excess + TIMING.margin / 4, 0.2), 0.0
    )
    wider[1:] = np.maximum(wider[1:], wider[:-1])  # a span's last row is the next one's first
    margins = timing.margins + wider[:, None] * (_margin_ramp(job, len(wider)) > 0)
    strays = not distance <= PATH_ERROR
    if strays or not timing.joined or not factor < math.inf or (factor > 1 and job.moving.any()):
        return None, math.inf, margins
    motion = from_arrays(times, coefficients, node_times[job.segment_nodes(mesh)], names)
    return slowed(motion, factor) if factor > 1 else motion, factor, margins
