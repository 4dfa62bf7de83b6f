"""The times at which a moving end lets the arm be at a knot, and the branches that they make."""

import numpy as np
import pytest
from scipy.optimize import linprog
from support.oracles import ARM, NO_JERK, path, stopping_time, verified
from support.timing_problems import data_for

from olocqs.planners.fastest.arrival_times import arrival_intervals
from olocqs.planners.fastest.branches import branches, unbranched

ONE = {"velocity": [2.0], "acceleration": [4.0]}


def test_a_joint_that_cannot_stop_short_has_a_gap_until_it_is_back():
    """From 1 rad/s, t + 2t² and t - 2t² are its farthest and nearest positions."""
    data = data_for([[0.0], [0.1], [5.0]], ONE, start_velocity=[1.0])
    expected = [[(1.8**0.5 - 1) / 4, (1 - 0.2**0.5) / 4], [(1 + 0.2**0.5) / 4, np.inf]]
    assert arrival_intervals(*data[:3], 0, 1) == pytest.approx(np.array(expected), rel=1e-6)
    backwards = data_for([[5.0], [0.1], [0.0]], ONE, end_velocity=[-1.0])
    assert arrival_intervals(*backwards[:3], 2, 1) == pytest.approx(np.array(expected), rel=1e-6)


def can_be_at(position, time, v0, a0, jerk, steps=40):
    """By a linear programme in the jerks of equal steps, and as many more to level off in."""
    lengths = np.repeat([time / steps, 2 * 4.0 / jerk / steps], steps)
    ends = lengths.cumsum()
    since, until = (ends[:, None] - ends + lengths).clip(0), (ends[:, None] - ends).clip(0)
    a, v, p = ((since**n - until**n) / factorial for n, factorial in ((1, 1), (2, 2), (3, 6)))
    free_v = v0 + a0 * ends
    return linprog(
        np.zeros(2 * steps),
        np.vstack((a, -a, v, -v)),
        np.r_[np.full(2 * steps, 4.0 - a0), np.full(2 * steps, 4.0 + a0), 2 - free_v, 2 + free_v],
        p[steps - 1 : steps],
        [position - v0 * time - a0 * time**2 / 2],
        bounds=(-jerk, jerk),
    ).success


@pytest.mark.parametrize("seed", range(12))
def test_the_intervals_are_those_of_a_linear_programme(seed):
    random = np.random.default_rng(seed)
    v0, a0, position = random.uniform((0, -4, -0.05), (1.2, 4, 0.15))
    start = {"start_velocity": [v0], "start_acceleration": [a0]}
    data = data_for([[0.0], [position], [9.0]], ONE | {"jerk": [12.0]}, **start)
    intervals = arrival_intervals(*data[:3], 0, 1)
    for edge in intervals.ravel()[:-1]:
        for time in edge * np.array([0.97, 1.03]):
            inside = ((intervals[:, 0] <= time) & (time <= intervals[:, 1])).any()
            assert can_be_at(position, time, v0, a0, 12.0) == inside, time
    for time in intervals[:-1].mean(axis=1):
        assert can_be_at(position, time, v0, a0, 12.0), time


@pytest.mark.parametrize("limits", [ARM, NO_JERK], ids=["jerk", "no jerk"])
@pytest.mark.parametrize("seed", range(20))
def test_a_part_of_a_valid_motion_keeps_the_bounds_of_exactly_one_branch(limits, seed):
    random = np.random.default_rng(seed)
    motion = verified(path(seed), limits)
    times = random.uniform(0, 0.6) * motion.duration + (10 ** random.uniform(-2, -0.7, 6)).cumsum()
    ends = {
        f"{end}_{name}": motion(times[row], order)
        for end, row in (("start", 0), ("end", -1))
        for order, name in enumerate(("velocity", "acceleration")[: len(limits) - 1], 1)
    }
    data, durations = data_for(motion(times), limits, **ends), np.diff(times)
    found = branches(data, unbranched(data))
    assert sum(((low <= durations) & (durations <= high)).all() for low, high in found) == 1


def test_a_problem_at_rest_has_one_branch():
    data = data_for(path(0), ARM)
    assert np.array_equal(branches(data, unbranched(data)), [[[0] * 5, [np.inf] * 5]])


def test_a_joint_that_cannot_stop_before_its_stop_must_arrive_while_it_brakes():
    """From 1 rad/s, a full stop takes 0.75 s and 0.375 rad, and a turn 0.370 rad."""
    limits = {"velocity": [2], "acceleration": [2], "jerk": [8], "position": [[-1, 0.372]]}
    data = data_for([[0], [0.372], [0]], limits, start_velocity=[1])
    assert arrival_intervals(*data[:3], 0, 1)[-1, 1] == pytest.approx(0.75)


@pytest.mark.filterwarnings("ignore::olocqs.OlocqsWarning")
def test_the_first_segment_waits_for_a_joint_that_returns_to_a_point_on_its_stop():
    points = [[-1, 0, 0], [0, 0.01, 0], [0.5, 0.5, 0], [1, 1, 0]]
    motion = verified(points, ARM | {"position": [[0, 2], [-2, 2], [-2, 2]]})
    assert motion.waypoint_times[1] >= stopping_time(points[:2]) * (1 - 1e-9)
    assert motion.duration < 0.9 * stopping_time(points)
