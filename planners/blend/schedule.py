"""The shortest durations for the segments, under a model of how long each transition must be.

A transition's acceleration goes as Δv/ΔT and its jerk as Δv/ΔT², and the change of velocity Δv
depends on the durations of the two segments beside it. Each segment must be long enough for its
share of the transitions at both of its ends, which couples three segments at a time. Dynamic
programming over a grid of durations finds the best.
"""

from typing import NamedTuple

import numpy as np

from olocqs.trajectory.arrays import Floats

SHORTEST_TRANSITION, SHORTEST_STRAIGHT = 0.01, 0.005  # [s]

_GRID = np.linspace(-1, 1, 15)
_LEAST_SPREAD = 1.03
_TWIST_WEIGHTS = np.array([1.0, 1.0, 1.0, 0.4, 0.4, 0.4])  # a turn counts as at this radius [m]
_LEAST_CHANGE = 0.1  # the share of the speed that counts as Δv even between segments in line


class BlendTiming(NamedTuple):
    """`(n,)` durations of the segments, and `(n + 1,)` of the transitions [s]."""

    durations: Floats
    transitions: Floats


class TransitionModel(NamedTuple):
    """What one iteration has measured.

    Attributes:
        twists: `(n, 2, 2, 6)` at each segment's start and end, its frame's velocity there, and its
            own velocity times its duration.
        required: `(2, n + 1)` the transition times that acceleration and jerk need at `durations`.
        stops: `(2, n + 1)` the same, if each transition had to take away all of the arm's speed.
        floors: the least that each duration and transition may be.
        time_left: for a segment that is under way, the time left on it; it cannot change.
    """

    durations: Floats
    twists: Floats
    required: Floats
    stops: Floats
    floors: BlendTiming
    previews: Floats
    time_left: float | None


def quickest(model: TransitionModel, spread: float) -> BlendTiming | None:
    """The best within a factor `spread` of the model's durations, by ever finer grids."""
    durations = np.maximum(model.durations, model.floors.durations)
    timing = None
    while timing is None or spread > _LEAST_SPREAD:
        options = np.maximum(durations[:, None] * spread**_GRID, model.floors.durations[:, None])
        if model.time_left is not None:
            options[0] = model.durations[0]
        transitions = _transitions(model, options)
        found = _best_on_grid(model, options, transitions)
        if found is None:
            return timing
        timing, durations, spread = found, found.durations, spread**0.25
    return timing


def least_durations(previews: Floats, transitions: Floats) -> Floats:
    """`(n,)` the least duration of each segment."""
    before = previews * transitions
    return (transitions - before)[:-1] + before[1:] + SHORTEST_STRAIGHT


def _transitions(model: TransitionModel, options: Floats) -> Floats:
    """`(n + 1, k, k)` transition times, for each pair of `(n, k)` durations before and after.

    The measured need is scaled with Δv. Between segments that are in line it says little, so there
    any added Δv is charged as a share of a stop.
    """
    known, known_speed = _changes(model, model.durations[:, None])
    change, speed = _changes(model, options)
    blurred = known + _LEAST_CHANGE * known_speed
    scaled = (change + _LEAST_CHANGE * speed) / blurred
    added = _LEAST_CHANGE * (change - known).clip(min=0) / blurred
    required, stops = model.required[..., None, None], model.stops[..., None, None]
    by_acceleration = required[0] * scaled + stops[0] * added
    by_jerk = np.sqrt(required[1] ** 2 * scaled + stops[1] ** 2 * added)
    least = model.floors.transitions[:, None, None]
    transitions: Floats = np.maximum(np.maximum(by_acceleration, by_jerk), least)
    return transitions


def _changes(model: TransitionModel, options: Floats) -> tuple[Floats, Floats]:
    """`(n + 1, k, k)` the size of Δv, and the greater of the two speeds."""
    twists = model.twists * _TWIST_WEIGHTS
    velocities = twists[:, :, None, 0] + twists[:, :, None, 1] / options[:, None, :, None]
    rest = np.zeros((1, options.shape[1], 6))
    before = np.concatenate((rest, velocities[:, 1]))[:, :, None]
    after = np.concatenate((velocities[:, 0], rest))[:, None]
    speeds = np.maximum(np.linalg.norm(before, axis=3), np.linalg.norm(after, axis=3))
    return np.linalg.norm(after - before, axis=3), speeds + 1e-9


def _best_on_grid(
    model: TransitionModel, options: Floats, transitions: Floats
) -> BlendTiming | None:
    """A shortest path whose states are the options of two neighbouring segments."""
    before = model.previews[:, None, None] * transitions
    after = transitions - before
    available, cost = options - SHORTEST_STRAIGHT, before[0]
    if model.time_left is not None:
        available[0], after[0] = model.time_left - SHORTEST_STRAIGHT / 2, 0.0
    earlier = []
    for segment in range(len(options)):
        fits = after[segment][:, :, None] + before[segment + 1] <= available[segment][:, None]
        costs = np.where(fits, cost[:, :, None], np.inf)
        earlier.append(costs.argmin(axis=0))
        cost = costs.min(axis=0) + options[segment][:, None]
    cost = cost + after[-1]
    if np.isinf(cost.min()):
        return None
    picks = [int(index) for index in np.unravel_index(cost.argmin(), cost.shape)][::-1]
    for choice in reversed(earlier):
        picks.append(int(choice[picks[-1], picks[-2]]))
    chosen, vias = np.array(picks[::-1]), np.arange(len(transitions))
    return BlendTiming(options[vias[:-1], chosen[1:-1]], transitions[vias, chosen[:-1], chosen[1:]])
