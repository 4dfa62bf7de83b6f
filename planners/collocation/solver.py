"""A primal-dual interior-point method for the least total time, with Gauss-Newton steps.

Each constraint c ≥ 0 has a slack s > 0, from which c may differ until the end, and a multiplier.
A step is Mehrotra's predictor and corrector, with a second-order correction for the rate limits.
Its damping follows the error that the linear model made in the last one, as in Levenberg and
Marquardt's method. Once the time has settled, steps that only close the gaps c - s restore
feasibility.
"""

import enum
import itertools
from typing import NamedTuple

import numpy as np

from olocqs.planners.collocation import duals
from olocqs.planners.collocation.block_band import factorise, substitute
from olocqs.planners.collocation.constraints import Constraints, RateBounds
from olocqs.planners.collocation.spline import Spline
from olocqs.planners.collocation.transcription import Mesh, Transcription
from olocqs.trajectory.arrays import Floats


class Settings(NamedTuple):
    """The solver's tuning.

    Attributes:
        first_barrier, last_barrier: of a cell's duration, for each of its constraints.
        first_hold: a corridor's first multipliers are this many times the barrier's. Slowing down
            mends a rate at any step, but a turn that the first steps undo may never come back.
        barrier_decay: the factor on the barrier after each long step.
        barrier_worth: it stays above an undamped step's relative gain, divided by this.
        long_step: the least share of a Newton step that counts as long.
        least_gain: the time has settled once a long step changes it by less than this share.
        first_slack: the least with which a constraint starts.
        least_centrality: a multiplier is at least this share of the barrier over its slack.
        give: the share of its gap by which a constraint may yield; see `Duals`.
        to_boundary: the most of its slack that a constraint gives up in one step.
        most_change: of the logarithm of a duration in one step.
        most_excursion: across a tube in one step; see `TubeBounds.excursion`.
        first_damping, least_damping, most_damping: on that logarithm, in units of the duration.
        state_damping: that of a state, in units of its size, over that of a duration.
        rate_damping: what a cell's rate multipliers add to its duration's, as they curve the model.
            Each counts by its use of its limit, if that is over 1: so does the curvature.
        good_model, poor_model: errors, over the step's gain, that halve and double the damping.
        least_progress: it has stalled once `patience` steps add up to less than this length.
        most_steps, most_restoring: of each kind of step.
        leeway: the share of a constraint's allowance that a restoring step may use.
    """

    first_barrier: float = 1e-2
    last_barrier: float = 1e-4
    first_hold: float = 4.0
    barrier_decay: float = 0.5
    barrier_worth: float = 20.0
    long_step: float = 0.4
    least_gain: float = 1e-3
    first_slack: float = 0.2
    least_centrality: float = 0.1
    give: float = 0.3
    to_boundary: float = 0.9
    most_change: float = 0.4
    most_excursion: float = 1.0
    first_damping: float = 1.0
    least_damping: float = 0.1
    most_damping: float = 32.0
    state_damping: float = 0.01
    rate_damping: float = 0.3
    good_model: float = 0.1
    poor_model: float = 0.5
    least_progress: float = 0.02
    patience: int = 6
    most_steps: int = 80
    most_restoring: int = 14
    leeway: float = 0.9


class Status(enum.Enum):
    RUNNING = enum.auto()
    SETTLED = enum.auto()  # the time no longer falls
    STALLED = enum.auto()  # no step is long enough to matter
    STEP_LIMIT = enum.auto()


class Iterate(NamedTuple):
    """All that the solver needs in order to go on.

    Attributes:
        best: the quickest mesh so far that keeps every constraint.
        residuals: the gaps c - s that the linear model expects at `mesh`.
        gain: what the last step was worth [s], which its error is measured against.
        lengths: of the steps so far, as shares of Newton's, less what the constraints yielded.
    """

    mesh: Mesh
    best: Mesh | None
    slacks: Floats
    multipliers: Floats
    residuals: Floats
    barrier: float
    damping: float
    gain: float = np.inf
    lengths: tuple[float, ...] = ()
    status: Status = Status.RUNNING


def begin(problem: Transcription, settings: Settings) -> Iterate:
    model = _Model(problem, problem.start)
    inside = settings.first_slack
    slacks = np.concatenate(
        [own.values.ravel().clip(inside, max(own.greatest - inside, 1)) for own, _ in model.parts]
    )
    multipliers = settings.first_barrier * model.shares / slacks
    for family, part in model.parts:
        if family.holds_turns:
            multipliers[part] *= settings.first_hold
    return Iterate(
        model.mesh, None, slacks, multipliers, model.values - slacks,
        settings.first_barrier, settings.first_damping,
    )  # fmt: skip


# Singular equations give a step that is not finite, which `step_length` refuses.
_quietly = np.errstate(over="ignore", invalid="ignore")


@_quietly
def descend(problem: Transcription, iterate: Iterate, settings: Settings, steps: int) -> Iterate:
    """The iterate after this many steps, or after fewer if it ends."""
    for _ in range(steps):
        if iterate.status is not Status.RUNNING:
            break
        iterate = _step(problem, iterate, settings)
    return iterate


def _step(problem: Transcription, iterate: Iterate, settings: Settings) -> Iterate:
    mesh, best, slacks, multipliers, expected, barrier, damping, gain, lengths, _ = iterate
    model = _Model(problem, mesh)
    durations = model.mesh.spline.durations
    error = duals.model_error(model.values, slacks, multipliers, expected) / gain
    if error > settings.poor_model:
        damping = min(2 * damping, settings.most_damping)
    elif error < settings.good_model and lengths:
        damping = max(damping / 2, settings.least_damping)

    model.factorise(slacks, multipliers, damping, settings)
    targets = barrier * model.shares
    _, *falls = model.direction(targets, 1.0)
    duals.correct(model.duals, targets, 1 / max(1.0, *falls))
    step, fall, _ = model.direction(targets, 1.0)
    if not (length := model.step_length(step, fall, settings)):
        return iterate._replace(best=model.better(best), status=Status.STALLED)

    change, total = abs((step[model.durations] * durations).sum()), durations.sum()
    mesh = model.moved(length * step, settings)
    made = duals.advance(model.duals, length, model.shares, settings.least_centrality * barrier)
    lengths, long, status = (*lengths, made), made > settings.long_step, Status.RUNNING
    recent = lengths[-settings.patience :]
    if long and barrier <= settings.last_barrier and change < settings.least_gain * total:
        status = Status.SETTLED
    elif len(lengths) >= settings.most_steps:
        status = Status.STEP_LIMIT
    elif len(recent) == settings.patience and sum(recent) < settings.least_progress:
        status = Status.STALLED
    least = max(change * (1 + damping) / (settings.barrier_worth * total), settings.last_barrier)
    residuals, _, _, slacks, multipliers, _ = model.duals
    return Iterate(
        mesh,
        model.better(best),
        slacks,
        multipliers,
        residuals,
        min(max(settings.barrier_decay * barrier, least), barrier) if long else barrier,
        damping,
        length * change + 10 * barrier * total,
        lengths,
        status,
    )


@_quietly
def restore(problem: Transcription, iterate: Iterate, settings: Settings) -> Mesh | None:
    """The quickest feasible mesh, once the iterate has been moved as little as makes it one.

    It may draw on the constraints' allowances. A state of another plan may leave no other room.
    """
    mesh, slacks = iterate.mesh, iterate.slacks
    for taken in range(settings.most_restoring):
        model = _Model(problem, mesh)
        if model.is_feasible:
            return model.better(iterate.best)
        leeway = model.widen(settings.leeway)
        if not taken:
            problem, slacks = problem.holding(model.linearised), slacks + leeway
        model.factorise(slacks, iterate.multipliers, iterate.damping, settings)
        step, fall, _ = model.direction(slacks * iterate.multipliers, 0.0)
        if not (length := model.step_length(step, fall, settings)):
            break
        mesh = model.moved(length * step, settings)
        slacks = slacks + length * model.duals.by_slacks
        del model  # it is large, so it goes before the next is made
    return iterate.best


class _Model:
    """The constraints, linearised at one mesh, and Newton's equations for them."""

    def __init__(self, problem: Transcription, mesh: Mesh) -> None:
        self._problem = problem
        self.linearised = self.mesh, families, _ = problem.linearise(mesh)
        self.values = np.concatenate([family.values.ravel() for family in families])
        ends = itertools.accumulate((family.values.size for family in families), initial=0)
        self.parts: list[tuple[Constraints, slice]] = list(
            zip(families, itertools.starmap(slice, itertools.pairwise(ends)), strict=True)
        )
        self.is_feasible = all((family.values >= -family.allowance).all() for family in families)
        assert isinstance(families[0], RateBounds)
        self._rates, self._rate_part = families[0], self.parts[0][1]
        states, durations = mesh.spline
        self._stride = states[0].size + 1
        self.durations = slice(self._stride - 1, None, self._stride)  # among the unknowns
        self._scales = np.maximum(durations, 0.3 * durations.mean())
        self.shares = np.empty(len(self.values))  # of the barrier [s]
        for family, part in self.parts:
            family.values = self.values[part].reshape(family.values.shape)  # to hold them once
            own = self.shares[part].reshape(family.values.shape)
            own[:] = self._scales[family.cells] * family.density

    def better(self, best: Mesh | None) -> Mesh | None:
        to_beat = np.inf if best is None else best.spline.durations.sum()
        return (
            self.mesh if self.is_feasible and self.mesh.spline.durations.sum() < to_beat else best
        )

    def widen(self, share: float) -> Floats:
        """Move each bound out by a share of its allowance, and give what that adds to `values`."""
        added: Floats = share * np.concatenate(
            [np.broadcast_to(own.allowance, own.values.shape).ravel() for own, _ in self.parts]
        )
        self.values += added
        return added

    def factorise(
        self, slacks: Floats, multipliers: Floats, damping: float, settings: Settings
    ) -> None:
        problem, spline = self._problem, self.mesh.spline
        self._band = np.zeros((len(problem.free), 2 * self._stride - 1))
        changes = np.empty_like(slacks), np.empty_like(slacks)
        self.duals = duals.Duals(self.values, slacks, multipliers, *changes, settings.give)
        duals.write_weights(self.duals)
        self._rate_weights = self.duals.by_slacks[self._rate_part].copy()
        for family, part in self.parts:
            family.add_curvature(self.duals.by_slacks[part], multipliers[part], self._band)
        pull = problem.damping(spline, damping * settings.state_damping * self._scales)
        use = np.maximum(1 - self._rates.values, 1.0)
        forces = (use * multipliers[self._rate_part].reshape(use.shape)).sum(axis=(0, 2))
        forces = np.bincount(self._rates.cells[:, 0], settings.rate_damping * forces)
        pull[self.durations] = spline.durations + damping * (self._scales + forces)
        self._band[:, 0] += pull
        factorise(self._band, problem.free)

    def direction(self, targets: Floats, price: float) -> tuple[Floats, float, float]:
        """The change of the unknowns towards slack·multiplier = target, and `duals.complete`'s.

        With a `price` on time of 0 in place of 1, it only closes the gaps c - s.
        """
        step, changes = np.zeros(len(self._band)), self.duals.by_slacks
        step[self.durations] = -price * self.mesh.spline.durations
        duals.write_forces(self.duals, targets, price)
        for family, part in self.parts:
            family.add_forces(changes[part], step)
        substitute(self._band, step)
        for family, part in self.parts:
            changes[part] = family.changes(step)
        return step, *duals.complete(self.duals, targets)

    def step_length(self, step: Floats, fall: float, settings: Settings) -> float:
        """The longest share of a step that is safe, given its slacks' `fall`; 0 if not finite."""
        steepest = np.max((
            1.0,
            fall / settings.to_boundary,
            np.abs(step[self.durations]).max() / settings.most_change,
            *(family.excursion(step) / settings.most_excursion for family, _ in self.parts),
        ))  # fmt: skip
        return float(1 / steepest) if np.isfinite(steepest + step.sum()) else 0.0

    def moved(self, step: Floats, settings: Settings) -> Mesh:
        """After a step, and a second-order correction for what it did to the rates unforeseen.

        A short cell's jerk is a small difference of large terms, so the product of a change in
        velocity with one in duration can be many times its limit.
        """
        correction = np.zeros(len(step))
        self._rates.add_correction(self._rate_weights, step, self._along(step), correction)
        substitute(self._band, correction)
        reach = 2 * np.abs(correction[self.durations]).max() / settings.most_change
        if np.isfinite(correction.sum()):
            step = step + correction / max(reach, 1.0)
        return Mesh(self._along(step), self.mesh.places)

    def _along(self, step: Floats) -> Spline:
        """The change of a duration is made in 1/T, in which a cell's mean velocity is linear."""
        states, durations = self.mesh.spline
        changes = np.append(step, 0.0).reshape(-1, self._stride)[:, :-1].reshape(states.shape)
        return Spline(states + changes, durations / (1 - step[self.durations]))
