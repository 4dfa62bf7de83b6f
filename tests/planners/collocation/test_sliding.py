"""Where a spline passes its waypoints, and the string that a first mesh follows."""

import numpy as np
import pytest

from olocqs.planners.collocation.corridor import Corridor
from olocqs.planners.collocation.margins import MARGIN
from olocqs.planners.collocation.sliding import place_bounds, slide
from olocqs.planners.collocation.spline import Spline
from olocqs.planners.collocation.taut_string import pulled, taut_string
from olocqs.trajectory.limits import Limits, limit_table

# Along x from 0 to 8, at one unit a cell.
LINE = Spline(np.array([[[x, 0.0], [1, 0], [0, 0]] for x in range(9)]), np.ones(8))


def corridor(points, radius, tube=True):
    pinned = np.zeros(len(points), bool)
    pinned[[0, -1]] = True
    return Corridor.of(np.array(points, float), np.full(len(points) - 1, radius), tube, pinned)


def slid(inner, places, radius, tube=True, acceleration=10.0):
    table = limit_table(Limits(velocity=[2, 2], acceleration=[acceleration] * 2))
    around, places = corridor([[0, 0], *inner, [8, 0]], radius, tube), np.r_[0.0, places, 8]
    bounds = place_bounds(around, LINE, places, table)
    return slide(around, LINE, places, bounds, np.full(9, MARGIN))[0][1:-1]


@pytest.mark.parametrize("tube", [True, False])
@pytest.mark.parametrize("seed", range(40))
def test_waypoints_are_held_in_order_whenever_one_place_holds_them_all(seed, tube):
    random, norm = np.random.default_rng(seed), 2 if tube else np.inf
    offsets = random.normal(size=(4, 2))
    offsets *= random.uniform(0.1, 0.29, (4, 1)) / np.linalg.norm(offsets, norm, 1, keepdims=True)
    inner = offsets + np.array([4.0, 0.0])
    places = slid(inner, np.sort(random.uniform(3.7, 4.3, 4)), 0.3, tube)
    assert (np.diff(places) >= 0).all()
    assert np.linalg.norm(np.outer(places, [1, 0]) - inner, norm, axis=1).max() <= 0.3


def test_two_waypoints_that_no_point_holds_are_parted():
    first, second = slid([[4.4, 0], [3.6, 0]], [4.0, 4.0], 0.3)
    assert first < 4 < second


def test_a_waypoint_behind_the_start_stays_where_a_step_can_reach_it():
    assert slid([[-0.5, 0]], [1.2], 0.3) == pytest.approx([1.0])


def test_nor_does_it_slide_to_before_the_start_could_have_stopped():
    assert slid([[-0.5, 0]], [2.7], 0.3, acceleration=0.4) == pytest.approx([2.5])


@pytest.mark.parametrize("tube", [True, False])
@pytest.mark.parametrize("far", [3.7, 5.9])
def test_waypoints_that_their_places_miss_go_on_to_where_they_are_held(far, tube):
    inner = np.array([[1.0, 0.0], [far, 0.0], [far + 0.1, 0.0], [far + 0.2, 0.0]])
    held = slid(inner, [1.0, 1.0, 1.0, far + 0.2], 0.3, tube)
    assert held == pytest.approx(inner[:, 0], abs=0.3)
    assert slid(inner, held, 0.3, tube) == pytest.approx(inner[:, 0], abs=0.01)


def resting(points):
    ends = np.zeros((2, 3, points.shape[1]))
    ends[:, 0] = points[[0, -1]]
    return ends, np.zeros(2)


@pytest.mark.parametrize("seed", range(20))
def test_a_taut_string_is_shorter_than_its_polyline_and_inside_its_tube(seed):
    points = np.random.default_rng(seed).uniform(-1, 1, (12, 3))
    vertices, rows, places = taut_string(corridor(points, 0.2), *resting(points))
    lengths = [np.linalg.norm(np.diff(own, axis=0), axis=1).sum() for own in (vertices, points)]
    assert lengths[0] < lengths[1] - 0.2
    assert np.linalg.norm(vertices - points[rows], axis=1).max() < 0.2
    assert (np.diff(places) >= 0).all()
    assert np.array_equal(places[rows], np.arange(len(rows)))


def test_waypoints_that_meet_on_a_string_are_pulled_on_together():
    """Every ball holds part of the straight line, so that is the shortest string."""
    points = np.array([[0, 0], [2, 0.9], [2.1, 0.95], [1.9, 0.9], [4, 0]])
    string = pulled(points, points, np.ones(5), True)
    assert np.linalg.norm(np.diff(string, axis=0), axis=1).sum() == pytest.approx(4, rel=0.01)


def test_two_waypoints_that_hold_a_string_at_one_point_each_get_a_vertex():
    points = np.array([[0, 0], [2, 1.76], [1.76, 2], [0, 0.1]])
    vertices, rows, _ = taut_string(corridor(points, 0.2), *resting(points))
    assert rows.tolist() == [0, 1, 2, 3]
    assert np.linalg.norm(vertices - points, axis=1).max() < 0.2


@pytest.mark.parametrize("seed", range(3))
def test_noise_that_fills_most_of_a_tolerance_adds_few_vertices_to_a_string(seed):
    clean = np.sin(np.outer(np.linspace(0, 1, 5000), [3, 5, 7, 4, 6, 8]) + np.arange(6))
    noisy = clean + np.random.default_rng(seed).normal(0, 0.002, clean.shape)
    few, many = (
        len(taut_string(corridor(points, 0.01, tube=False), *resting(points)).rows)
        for points in (clean, noisy)
    )
    assert many < 2 * few


def test_a_zigzag_wider_than_a_radius_but_within_the_tube_is_pulled_straight():
    points = np.array([[0, 0], [1.15, 0], [0.85, 0], [2, 0]])
    assert taut_string(corridor(points, 0.2), *resting(points)).rows.tolist() == [0, 3]


@pytest.mark.parametrize("seed", range(40))
def test_a_string_turns_back_just_where_every_motion_in_the_tube_must(seed):
    random = np.random.default_rng(seed)
    back = random.choice([random.uniform(0.1, 0.38), random.uniform(0.4, 0.8)])  # the width is 0.4
    x = [0, 2, 2 - back, 4]
    if seed % 2:
        x = np.r_[
            np.linspace(0, 2, 40), np.linspace(2, 2 - back, 10)[1:-1], np.linspace(2 - back, 4)
        ]
    points = np.outer(x, [1, 0])
    vertices = taut_string(corridor(points, 0.2), *resting(points)).vertices
    assert (np.diff(vertices[:, 0]) < 0).any() == (back > 0.4)


def test_a_string_makes_no_turn_for_a_waypoint_that_the_start_coasts_to():
    points = np.array([[0, 0], [0.23, 0], [-2, 0]])
    ends, _ = resting(points)
    ends[0, 1] = 1, 0
    strings = (taut_string(corridor(points, 0.2), ends, np.array([stop, 0])) for stop in (0, 0.4))
    assert [string.rows.tolist() for string in strings] == [[0, 1, 2], [0, 2]]


def test_waypoints_that_the_ends_only_just_hold_are_passed_there():
    points = np.array([[0, 0], [0.02, 0.198], [1.98, -0.198], [2, 0]])
    assert taut_string(corridor(points, 0.2), *resting(points)).places.tolist() == [0, 0, 1, 1]
