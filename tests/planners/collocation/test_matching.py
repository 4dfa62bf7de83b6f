"""The ordered matching of waypoints to a spline, against trying every matching."""

import itertools

import numpy as np
import pytest

from olocqs.planners.collocation.corridor import SAMPLES_A_CELL, Corridor
from olocqs.planners.collocation.matching import matched
from olocqs.planners.collocation.spline import Spline

CELLS, RADIUS = 3, 0.45
SAMPLES = np.arange(CELLS * SAMPLES_A_CELL + 1) / SAMPLES_A_CELL


def winding(seed, tube):
    """A spline, a corridor whose waypoints are near it, and places at random."""
    random = np.random.default_rng(seed)
    spline = Spline(random.uniform(-1, 1, (CELLS + 1, 3, 2)), np.ones(CELLS))
    motion = spline.trajectory(np.array([0.0, CELLS]), ("x", "y"))
    near, places = (np.r_[0, np.sort(random.uniform(0, CELLS, 3)), CELLS] for _ in range(2))
    points = motion(near)
    points[1:-1] += random.uniform(-0.4, 0.4, (3, 2))
    pinned = np.array([True, False, False, False, True])
    return Corridor.of(points, np.full(4, RADIUS), tube, pinned), spline, motion, places


def missed_waypoints(corridor, motion, places):
    norm = 2 if corridor.tube else np.inf
    return np.linalg.norm(motion(places) - corridor.points, norm, axis=1) > RADIUS


def missed_samples(corridor, positions, places):
    segments = places.searchsorted(SAMPLES[:-1], "right") - 1
    offsets, chords = positions - corridor.points[segments], np.diff(corridor.points, axis=0)
    chords = chords[segments]
    along = ((offsets * chords).sum(axis=1) / (chords**2).sum(axis=1)).clip(0, 1)
    return corridor.tube & (np.linalg.norm(offsets - along[:, None] * chords, axis=1) > RADIUS)


def match(corridor, spline, places, earliest=0.0, latest=CELLS):
    bounds = np.where(corridor.pinned, places, [[earliest], [latest]])
    return matched(corridor, spline, places, bounds, np.zeros(CELLS + 1))


@pytest.mark.parametrize("tube", [True, False])
@pytest.mark.parametrize("seed", range(30))
def test_no_ordered_matching_misses_less(seed, tube):
    corridor, spline, motion, places = winding(seed, tube)
    positions = motion(SAMPLES[:-1])

    def misses(places):
        waypoints = missed_waypoints(corridor, motion, places)
        return waypoints.sum() + missed_samples(corridor, positions, places).sum()

    held = np.array([~missed_waypoints(corridor, motion, np.full(5, one)) for one in SAMPLES])
    choices = [[places[row], *SAMPLES[held[:, row]]] for row in (1, 2, 3)]
    tried = (np.r_[0, inner, CELLS] for inner in itertools.product(*choices))
    found = match(corridor, spline, places)
    assert (np.diff(found) >= 0).all()
    assert misses(found) <= min(misses(one) for one in tried if (np.diff(one) >= 0).all())


@pytest.mark.parametrize("seed", range(10))
def test_nothing_moves_while_nothing_is_missed(seed):
    corridor, spline, _, places = winding(seed, True)
    wide = Corridor.of(corridor.points, np.full(4, 10.0), True, corridor.pinned)
    assert np.array_equal(match(wide, spline, places), places)


@pytest.mark.parametrize("seed", range(10))
def test_no_waypoint_leaves_its_bounds(seed):
    corridor, spline, _, places = winding(seed, True)
    found = match(corridor, spline, places, places[1], places[3])
    assert places[1] <= found[1] <= found[3] <= places[3]
