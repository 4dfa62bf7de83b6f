"""Direct collocation of a torque-limited motion from rest to rest.

Bounds per segment cannot follow the torque within a segment, nor fold an elbow to spare a shoulder.
Here every segment is split into intervals whose end states are free, and an interior-point method
with damped Gauss-Newton steps shortens the whole. Any iterate is valid once it is slowed down
enough, so the best one is kept.
"""

from __future__ import annotations

import contextlib
import copy
import math

import numpy as np

from olocqs.planners.fastest.problem import ProblemData
from olocqs.planners.fastest.segments import P_MAX, P_MIN
from olocqs.planners.fastest.torque import intervals
from olocqs.trajectory.arrays import Floats, Ints
from olocqs.trajectory.limits import ACCELERATION, TORQUE, VELOCITY, Limits, limit_table
from olocqs.trajectory.trajectory import Trajectory

MAX_SEGMENTS = 200
PHASE_STEPS = (1, 3, 4, 4, 6, 6, 6)  # short at first, while the ICU has yet to learn their cost

_INTERVALS_PER_SEGMENT, _MIN_INTERVALS_PER_SEGMENT, _MAX_INTERVALS = 6, 3, 100  # on average
_STRETCH = 1.1  # of the first iterate
_FIRST_BARRIER, _BARRIER_DECAY, _LAST_BARRIER = 3e-3, 0.6, 1e-4  # of an interval's mean duration
_START_INSIDE = 0.05
_TO_BOUNDARY = 0.9
_MAX_CHANGE = 0.3  # of a log duration in one step
_STATE_DAMPING = 0.03
_TORQUE_TARGET = 0.998  # of the limit: samples can miss a little
_UNBOUNDED = 1e6


class Collocation:
    """The solver's state, begun from `motion`. `advanced` is a task: it returns a new state."""

    def __init__(
        self, data: ProblemData, motion: Trajectory, limits: Limits, model: Floats
    ) -> None:
        table = limit_table(limits)
        self._states, self._durations, knots = _split(data, motion)
        self._bounds = _Bounds(table, data.segments, np.diff(knots))
        self._newton = _Newton(table, self._states, self._durations, knots)
        self._model, self._names, self._waypoint_knots = (
            model,
            limits.joint_names,
            knots[data.knot_of],
        )
        self._best: tuple[Floats, Floats] | None = None
        self.size = float(self._states.size)

    def advanced(self, steps: int) -> Collocation:
        moved = copy.copy(self)
        moved._newton = copy.copy(self._newton)
        with contextlib.suppress(np.linalg.LinAlgError):  # the best so far stands
            for _ in range(steps):
                moved._step()
        return moved

    def best(self) -> Trajectory | None:
        """A motion through the same knots, to be checked; None if no iterate came close."""
        return self._best and intervals.trajectory_of(
            *self._best, self._waypoint_knots, self._names
        )

    def _step(self) -> None:
        states, durations, bounds = self._states, self._durations, self._bounds
        kinematic, kinematic_gradients = intervals.kinematic_values(states, durations)
        torque, torque_gradients, gravity = intervals.torques(self._model, states, durations)
        values = np.concatenate((kinematic, torque), axis=1)
        margins = bounds.margins(values)
        factor = bounds.slowdown(values, margins, gravity)
        if factor * durations.sum() < (self._best[1].sum() if self._best else math.inf):
            self._best = (states / factor ** np.arange(3), durations * factor)
        gradients = (
            np.concatenate((kinematic_gradients, torque_gradients), axis=1)
            / bounds.scale[..., None]
        )
        self._states, self._durations = self._newton.step(states, durations, margins, gradients)


def _split(data: ProblemData, motion: Trajectory) -> tuple[Floats, Floats, Ints]:
    """`(intervals + 1, dof, 3)` states and durations along `motion`, and each knot's index."""
    waypoint_times = motion.waypoint_times[np.unique(data.knot_of, return_index=True)[1]]
    lengths = np.diff(waypoint_times)
    mean = min(
        max(_MAX_INTERVALS // len(lengths), _MIN_INTERVALS_PER_SEGMENT), _INTERVALS_PER_SEGMENT
    )
    counts = np.clip(np.ceil(mean * lengths / lengths.mean()), 1, 2 * mean).astype(np.int64)
    knots = np.concatenate(([0], np.cumsum(counts)))
    durations = np.repeat(lengths / counts, counts)
    times = np.concatenate(([0.0], np.cumsum(durations)))
    times[knots] = waypoint_times
    states = np.stack([motion(times, order) / _STRETCH**order for order in range(3)], axis=2)
    states[0, :, 2] = 0.0  # with no jerk limit, the motion begins with a jump
    return states, durations * _STRETCH, knots


class _Bounds:
    """`(intervals, rows, dof)` bounds on the rows of `kinematic_values`, then of `torques`."""

    def __init__(self, table: Floats, segments: Floats, counts: Ints) -> None:
        orders = intervals.BOUNDED_ORDERS
        torque = _TORQUE_TARGET * table[[TORQUE] * intervals.SAMPLES]
        self._high = np.tile(
            np.concatenate((table[np.maximum(orders - 1, 0)], torque)), (counts.sum(), 1, 1)
        )
        self._low = -self._high
        self.scale = np.where(np.isfinite(self._high), self._high, 1.0)
        self._positions = np.flatnonzero(orders == 0)
        self._low[:, self._positions] = np.repeat(segments[:, None, :, P_MIN], counts, axis=0)
        self._high[:, self._positions] = np.repeat(segments[:, None, :, P_MAX], counts, axis=0)
        self.scale[:, self._positions] = 1.0

    def margins(self, values: Floats) -> Floats:
        """`(2, intervals, rows, dof)` scaled distances to the lower and the upper bound."""
        distances = np.array((values - self._low, self._high - values)) / self.scale
        return np.minimum(distances, _UNBOUNDED)

    def slowdown(self, values: Floats, margins: Floats, gravity: Floats) -> float:
        """About how much longer the motion must take to keep every bound; `inf` if it cannot."""
        orders, torque = intervals.BOUNDED_ORDERS, values[:, -intervals.SAMPLES :]
        spare = self._high[:, -intervals.SAMPLES :] - np.sign(torque) * gravity
        if (spare <= 0).any() or (margins[:, :, self._positions] < 0).any():
            return 1.0 if (margins >= 0).all() else math.inf
        rows = np.flatnonzero(orders)
        torque_ratio = (np.abs(values[:, rows]) / self._high[:, rows]).max(axis=(0, 2))
        dynamic = max((np.sign(torque) * (torque - gravity) / spare).max(), 0.0)
        return max(float((torque_ratio ** (1 / orders[rows])).max()), math.sqrt(dynamic))


class _Newton:
    """Primal-dual steps, as in `solver/interior_point.py`, on intervals that share end states."""

    def __init__(self, table: Floats, states: Floats, durations: Floats, knots: Ints) -> None:
        count, mean = len(durations), durations.mean()
        self._stride = stride = states[0].size + 1
        free = np.ones_like(states)
        free[[0, -1]] = free[knots, :, 0] = free[:, np.ptp(states[..., 0], axis=0) == 0] = 0
        self._index_map = stride * np.arange(count)[:, None] + np.arange(2 * stride - 1)
        self._free = self._with_durations(free)[self._index_map][:, None]
        speed = table[VELOCITY]
        sizes = np.stack(
            (speed * mean, speed, np.minimum(table[ACCELERATION], 8 * speed / mean)), 1
        )
        self._damping = mean * self._with_durations(
            np.ones_like(states) * _STATE_DAMPING / sizes**2
        )
        self._lower = row, column = np.tril_indices(2 * stride - 1)
        self._in_band = ((row - column) * len(self._damping) + self._index_map[:, column]).ravel()
        self._share, self._slacks, self._multipliers = _FIRST_BARRIER, np.empty(0), np.empty(0)

    @staticmethod
    def _with_durations(per_state: Floats) -> Floats:
        """A value for every variable, in order: 1 for the durations."""
        knots = len(per_state)
        return np.hstack((per_state.reshape(knots, -1), np.ones((knots, 1)))).ravel()[:-1]

    def step(
        self, states: Floats, durations: Floats, margins: Floats, gradients: Floats
    ) -> tuple[Floats, Floats]:
        count, barrier = len(durations), self._share * durations.mean()
        margins = margins.reshape(2, count, -1)
        gradients = gradients.reshape(count, -1, self._index_map.shape[1]) * self._free
        if not self._slacks.size:
            self._slacks = np.maximum(margins, _START_INSIDE)
            self._multipliers = barrier / self._slacks
        slacks, multipliers = np.maximum(self._slacks, margins), self._multipliers
        forces = (barrier - multipliers * (margins - slacks)) / slacks
        move = self._solve(
            gradients, (multipliers / slacks).sum(axis=0), forces[0] - forces[1], durations
        )
        along = (gradients @ move[self._index_map][..., None])[..., 0]
        changes = np.array((along, -along)) + margins - slacks
        stretch = move[self._stride - 1 :: self._stride]
        steepest = max(
            (-changes / slacks).max() / _TO_BOUNDARY, np.abs(stretch).max() / _MAX_CHANGE
        )
        length = 1 / max(steepest, 1.0)
        wanted = (barrier - multipliers * changes) / slacks
        self._multipliers = np.maximum(
            multipliers + length * (wanted - multipliers), multipliers / 100
        )
        self._slacks = slacks + length * changes
        if length > 0.5:
            self._share = max(self._share * _BARRIER_DECAY, _LAST_BARRIER)
        moved = np.append(move, 0.0).reshape(count + 1, -1)[:, :-1].reshape(states.shape)
        return states + length * moved, durations * np.exp(length * stretch)

    def _solve(
        self, gradients: Floats, weights: Floats, forces: Floats, durations: Floats
    ) -> Floats:
        from scipy.linalg import solveh_banded

        blocks = (gradients * weights[..., None]).swapaxes(1, 2) @ gradients
        size, width = len(self._damping), self._index_map.shape[1]
        band = np.bincount(self._in_band, blocks[:, *self._lower].ravel(), width * size)
        band = band.reshape(width, size)
        band[0] += self._damping
        right = np.bincount(self._index_map.ravel(), (forces[:, None] @ gradients).ravel()).astype(
            float
        )
        right[self._stride - 1 :: self._stride] -= durations
        move: Floats = solveh_banded(band, right, lower=True, check_finite=False)
        return move
