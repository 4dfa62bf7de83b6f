"""The tube's check and the least durations, against dense samples."""

import numpy as np
import pytest
from scipy.interpolate import PPoly, make_interp_spline

from olocqs import Limits, Trajectory
from olocqs.planners import verify
from olocqs.trajectory.problem import ORIGIN, make_problem, sub_problem
from olocqs.trajectory.segment_options import with_options
from olocqs.trajectory.tube import tube_faults

LOOSE = Limits(velocity=[1e3] * 3, acceleration=1e5)


def spline_through(points, degree):
    """From rest to rest, at one point a second. Its knots are not the waypoints' times."""
    times = np.arange(len(points), dtype=float)
    knots = np.r_[0, times[1:-1] + 0.3, times[-1]]
    rest = [(order, 0.0) for order in range(1, (degree + 1) // 2)]
    columns = [make_interp_spline(knots, q, degree, bc_type=(rest, rest)) for q in points.T]
    pieces = [PPoly.from_spline(column) for column in columns]
    used = np.diff(pieces[0].x) > 0
    return Trajectory(knots, np.stack([one.c[:, used] for one in pieces], axis=2), times)


def sampled_radii(motion, points):
    """The least radius of each segment that would do."""
    radii = []
    for k, step in enumerate(np.diff(points, axis=0)):
        offset = motion(np.linspace(k, k + 1, 4001)) - points[k]
        nearest = np.outer((offset @ step / (step @ step)).clip(0, 1), step)
        gaps = np.vstack((offset - nearest, offset[0], offset[-1] - step))
        radii.append(np.linalg.norm(gaps, axis=1).max())
    return np.array(radii)


@pytest.mark.parametrize("degree", [3, 5])
@pytest.mark.parametrize("seed", range(5))
def test_each_radius_is_held_to_a_hundred_thousandth(seed, degree):
    points = np.random.default_rng(seed).uniform(-1, 1, (7, 3))
    motion, problem = spline_through(points, degree), make_problem(points, LOOSE)
    radii = sampled_radii(motion, points) * (1 + 5e-6)
    wide = problem._replace(tube=radii)
    assert verify.faults(motion, wide) == []
    assert verify.limit_use(motion, LOOSE, None, wide)["tube"] == pytest.approx(1, abs=2e-4)
    for segment in range(6):
        narrow = problem._replace(tube=radii * np.where(np.arange(6) == segment, 1 - 1e-5, 1))
        assert not verify.passes(motion, narrow)
        assert any(f"row {segment + k}" in tube_faults(motion, narrow)[0] for k in (0, 1))


def test_the_first_segment_runs_from_the_origin():
    points = np.array([[0, 0.1, 0], [1, 0, 0]])
    motion, problem = spline_through(points, 3), make_problem(points, LOOSE)
    problem = problem._replace(tube=np.array([0.05]))
    assert tube_faults(motion, problem) == []
    problem.boundary[ORIGIN] = -1, 0, 0
    assert "0.1 off the straight segment" in tube_faults(motion, problem)[0]


def test_near_waypoints_may_share_a_time():
    line = spline_through(np.array([[0.0, 0, 0], [2, 0, 0]]), 3)
    motion = Trajectory(line.breakpoints, line.coefficients, [0, 0.5, 0.5, 1])
    problem = make_problem([[0, 0, 0], [1, 0.03, 0], [1, 0, 0.04], [2, 0, 0]], LOOSE)
    assert verify.passes(motion, with_options(problem, 0.041, None, None))
    assert "row 2" in verify.faults(motion, with_options(problem, 0.039, None, None))[0]


def test_least_durations_are_checked():
    points = np.array([[0.0, 0, 0], [1, 0, 0], [2, 0, 0]])
    motion, problem = spline_through(points, 3), make_problem(points, LOOSE, tolerance=1)
    for least, fault in ((2.0, None), (2.001, "takes 2 s"), (np.array([1, 1.001]), "row 2")):
        timed = with_options(problem, None, None, least)
        assert verify.passes(motion, timed) == (fault is None)
        assert fault is None or fault in verify.faults(motion, timed)[0]


def test_a_part_of_a_problem_keeps_its_own_segments_and_rests_where_it_was_cut():
    ones = np.ones(3)
    whole = make_problem(np.eye(4, 3), LOOSE, start_velocity=ones, end_velocity=ones)
    whole = with_options(whole, np.array([1.0, 2, 3]), np.array([4.0, 5, 6]), 9.0)
    part = sub_problem(whole, 1, 3)
    assert (part.tube.tolist(), part.tool_speed.tolist(), part.min_total) == ([2, 3], [5, 6], 0)
    assert part.boundary.tolist() == [[0] * 3, [0] * 3, [1] * 3, [0] * 3, [0, 1, 0]]
