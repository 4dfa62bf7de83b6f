"""Least durations, for each segment and for the whole motion."""

import numpy as np
import pytest
from support.oracles import ARM, NO_JERK, faults, path, samples

import olocqs

both_arms = pytest.mark.parametrize("limits", [ARM, NO_JERK], ids=["jerk", "no jerk"])
any_ends = pytest.mark.parametrize(
    "ends",
    [{}, {"start_velocity": [0.5, -1, 0.2]}, {"end_velocity": [0.3, 0.4, -0.5]}],
    ids=["at rest", "moving start", "moving end"],
)
any_length = pytest.mark.parametrize("rows", [2, 6])


def timed(points, limits, least, **options):
    motion = olocqs.plan(points, olocqs.Limits(**limits), min_duration=least, **options)
    assert faults({"waypoints": points, "limits": limits, **options}, motion) == []
    return motion


def never_waits(motion):
    return (
        np.abs(samples(motion, 1, 0.1 * motion.duration, 0.9 * motion.duration)).max(axis=1).all()
    )


@both_arms
@any_ends
@any_length
@pytest.mark.parametrize("factor", [0.5, 1.1, 3])
def test_the_whole_motion_takes_as_long_as_asked(limits, ends, rows, factor):
    fastest = timed(path(1, rows), limits, None, **ends)
    motion = timed(path(1, rows), limits, factor * fastest.duration, **ends)
    assert motion.duration == pytest.approx(
        max(factor, 1) * fastest.duration, rel=1e-4 if factor < 1 else 1e-9
    )
    assert never_waits(motion)


@both_arms
@any_ends
@any_length
def test_spare_time_in_each_segment_goes_to_smoothness(limits, ends, rows):
    least = 4.0 + np.arange(rows - 1)
    motion = timed(path(2, rows), limits, least, **ends)
    assert np.diff(motion.waypoint_times) == pytest.approx(least, rel=1e-12)
    assert never_waits(motion)
    assert (np.abs(samples(motion, 2)) < 0.5 * np.array(limits["acceleration"])).all()


@both_arms
def test_the_other_segments_stay_fast(limits):
    points = path(3)
    fastest = np.diff(timed(points, limits, None).waypoint_times)
    motion = timed(points, limits, [0, 0, 5, 0, 0])
    assert np.diff(motion.waypoint_times)[2] == pytest.approx(5, rel=1e-12)
    assert motion.duration < fastest.sum() - fastest[2] + 5 + 1e-3


@both_arms
@pytest.mark.parametrize("rows", [[0, 1, 1, 2], [0, 0, 1], [0, 1, 1], [0, 0]])
def test_a_repeated_point_with_a_duration_is_a_dwell(limits, rows):
    points = path(4)[rows]
    motion = timed(points, limits, 2.0 * (np.diff(rows) == 0))
    first = int(np.argmin(np.diff(rows)))
    since, until = motion.waypoint_times[first : first + 2]
    assert until - since == pytest.approx(2)
    assert np.abs(samples(motion, 0, since, until) - points[first]).max() < 1e-12


@both_arms
def test_a_recording_keeps_its_own_times(limits):
    times = np.r_[0, np.cumsum(np.random.default_rng(0).uniform(0.01, 0.05, 200))]
    share = times / times[-1]
    points = np.sin(np.outer(share**3 * (10 - 15 * share + 6 * share**2), [1, 2, 3]))
    assert timed(points, limits, np.diff(times)).waypoint_times == pytest.approx(times, abs=1e-3)


def test_a_dense_path_from_a_moving_start_takes_as_long_as_asked():
    points = np.sin(np.outer(np.linspace(0, 1, 80), [2, 3, 4]))
    fastest = timed(points, ARM, None)
    time = fastest.waypoint_times[10]
    state = {"start_velocity": fastest(time, 1), "start_acceleration": fastest(time, 2)}
    assert timed(points[10:], ARM, 5.0, **state).duration == pytest.approx(5, rel=1e-6)
