"""The deviation check, on motions written by hand."""

import numpy as np
import pytest
from scipy.interpolate import BPoly, PPoly

from olocqs import InputError, Limits, Trajectory
from olocqs.trajectory.deviation import deviation_faults, deviation_rows
from olocqs.trajectory.problem import make_problem

CORNER = [[0, 0], [1, 0], [1, 1]]
CUT = [(0.8, 0), (1, 0), (1, 0.2)]  # a parabola whose middle is 0.05·√2 from the corner


def faults(curves, times, deviation, waypoints=CORNER):
    """`curves` are Bézier control polygons of up to four points, each lasting 1 s."""
    coefficients = np.zeros((4, len(curves), 2))
    for piece, control in enumerate(curves):
        for joint, values in enumerate(np.transpose(control)):
            powers = PPoly.from_bernstein_basis(BPoly(values[:, None].astype(float), [0, 1])).c
            coefficients[4 - len(powers) :, piece, joint] = powers[:, 0]
    rows = deviation_rows(deviation, len(waypoints))
    problem = make_problem(waypoints, Limits(velocity=[9, 9], acceleration=9), deviation=rows)
    return deviation_faults(Trajectory(np.arange(len(curves) + 1), coefficients, times), problem)


def cut_corner(first=((0, 0), (0.8, 0))):
    return [first, CUT, [(1, 0.2), (1, 1)]]


def test_a_cut_is_held_to_its_exact_depth():
    depth = 0.05 * np.sqrt(2)
    assert faults(cut_corner(), [0, 1.5, 3], depth) == []
    (fault,) = faults(cut_corner(), [0, 1.5, 3], depth - 1e-6)
    assert "waypoint row 1 is missed by 0.0707107" in fault


def test_a_bulge_on_a_straight_is_found_though_it_is_within_the_deviation():
    bulging = [(0, 0), (0.2, 1e-5), (0.6, -1e-5), (0.8, 0)]  # on the line at its ends and middle
    (fault,) = faults(cut_corner(bulging), [0, 1.5, 3], 0.5)
    assert "off the straight segment from waypoint row 0 to 1, where 0 is allowed" in fault


def test_running_past_a_corner_counts_as_leaving_the_segment():
    past = [[(0, 0), (1, 0)], [(1, 0), (1.4, 0), (1, 0)], [(1, 0), (1, 1)]]
    assert "row 0 to 1" in faults(past, [0, 2, 3], 0.1)[0]


def test_a_wide_swing_is_found_though_the_corner_itself_is_met():
    wide = [[(0, 0), (0.5, 0)], [(0.5, 0), (0.7, -0.4), (0.98, 0.02)], [(0.98, 0.02), (1, 0.1)]]
    curves = [*wide, [(1, 0.1), (1, 1)]]
    assert "where 0.1 is allowed" in faults(curves, [0, 2, 4], 0.1)[0]
    assert faults(curves, [0, 2, 4], 0.2) == []


def test_a_segment_that_is_never_joined_is_found():
    square = [[0, 0], [1, 0], [1, 1], [0, 1]]
    curves = [[(0, 0), (0.95, 0)], [(0.95, 0), (0.95, 1)], [(0.95, 1), (0, 1)]]
    assert faults(curves, [0, 1, 2, 3], 0.1, square) == [
        "the motion never joins the straight segment from waypoint row 1 to 2"
    ]


@pytest.mark.parametrize(
    ("value", "words"),
    [(-1, "deviation is -1"), ([0, np.nan, 0], "row 1 is nan"), ([0, 1], "2 values"), ("a", "'a'")],
)
def test_a_bad_deviation_is_named(value, words):
    with pytest.raises(InputError, match=words):
        deviation_rows(value, 3)
